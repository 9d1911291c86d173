import json
from itertools import combinations, product

import numpy as np
import pytest
import yaml
from harness import command, example, line, small, summary

from cachebed.bounds.bound import bound_of
from controller.placement.by_rate import linear


def bound(scenario):
    return bound_of(scenario._resolved.experiment(scenario.strategies[0]))


def zipf(contents, exponent=0.8):
    weights = np.arange(1, contents + 1) ** -exponent
    return weights / weights.sum()


@pytest.mark.parametrize(("contents", "cache", "chunks"), [(20, 5, 1), (5000, 100, 1), (50, 10, 4), (8, 5, 1)])
def test_on_a_line_the_most_popular_chunks_lie_nearest(contents, cache, chunks):
    found = bound(small({"catalogue.contents": contents, "catalogue.chunks": chunks, "topology.cache": cache}))
    by_chunk = zipf(contents).repeat(chunks)
    assert found.link_cost == pytest.approx(by_chunk @ np.minimum(1 + np.arange(len(by_chunk)) // cache, 3), rel=1e-5)
    assert (found.kind, found.method) == ("bound", "linear program")


def test_a_lossy_link_costs_what_repair_on_that_link_alone_would():
    changes = {"topology.cache": 0, "topology.link": {"loss": "20%", "cost": 2, "delay": "10us"}}
    assert bound(small(changes)).link_cost == pytest.approx(3 * 2 / 0.8)


def test_no_placement_on_a_ring_costs_less_and_the_best_one_is_found():
    names = ["server", "a", "b", "c", "d"]
    changes = {"topology.links": line(*names, "server"), "topology.routers": {"server": {"cache": 0}}}
    changes |= {"topology.cache": 2, "catalogue.contents": 4, "workload.consumers": names[1:], "workload.rate": 1}
    hops = np.array([[min((a - b) % 5, (b - a) % 5) for a in range(1, 5)] for b in range(5)])

    def cost(held):
        sources = ([0, *(at for at, own in enumerate(held, 1) if content in own)] for content in range(4))
        return zipf(4) @ [hops[own].min(axis=0).mean() for own in sources]

    best, found = min(map(cost, product(combinations(range(4), 2), repeat=4))), bound(small(changes))
    assert 0.97 * best < found.link_cost <= best + 1e-6
    assert found.placement_link_cost == pytest.approx(best, rel=1e-5)


def test_three_caches_that_are_each_seen_in_pairs_gain_from_coding_and_hosts_relay_nothing():
    """Each of 3 users sees 2 of 3 caches, which hold one chunk each of the only content, of 2 chunks."""
    links = [*line("a", "ab", "b", "bc", "c", "ca", "a"), *({"between": ["o", name], "cost": 10} for name in "abc")]
    routers = {name: {"host": True, "cache": 0} for name in ("ab", "bc", "ca")} | {"o": {"cache": 0}}
    changes = {"topology": {"links": links, "routers": routers, "cache": 1}, "workload.consumers": "hosts"}
    found = bound(small(changes | {"catalogue": {"contents": 1, "chunks": 2, "origins": ["o"]}, "workload.rate": 0.1}))
    assert (found.link_cost, found.coded_link_cost) == pytest.approx((2, 2))
    assert found.placement_link_cost == pytest.approx((2 + 2 + 1 + 11) / 3)
    assert found.coding_gain == pytest.approx(1 - 6 / 16)


def test_a_content_larger_than_a_cache_is_no_gain_of_coding():
    found = bound(small({"catalogue.contents": 1, "catalogue.chunks": 10}))
    assert (found.placement_link_cost, found.coding_gain) == (pytest.approx(5 * 1 + 5 * 2), 0)


def test_the_lagrangian_bound_lies_just_below_the_linear_programs(monkeypatch):
    scenario = example("coded-abilene", {"catalogue.chunks": {"min": 1, "max": 6}, "workload.regions": 2})
    exact = bound(scenario)
    monkeypatch.setattr(linear, "MOST_ROWS", 0)
    relaxed = bound(scenario)
    assert (exact.method, relaxed.method) == ("linear program", "Lagrangian relaxation")
    assert 0.997 * exact.link_cost < relaxed.link_cost <= exact.link_cost < relaxed.placement_link_cost
    assert relaxed.placement_link_cost < 1.03 * relaxed.link_cost


def test_without_caches_it_is_what_a_simulation_measures():
    changes = {"topology.cache": 0, "catalogue.chunks": 1, "duration": "20s", "warmup": 0, "topology.link.loss": 0}
    scenario = example("coded-abilene", changes | {"topology.link.delay": "10us", "workload.regions": 3})
    assert bound(scenario).link_cost == pytest.approx(summary(scenario, "none").link_cost, rel=0.03)


def test_a_reshuffle_counts_for_as_long_as_it_holds():
    sizes = {"catalogue.chunks": {"min": 1, "max": 9}}
    before, half, after = (
        bound(small(sizes | {"warmup": warmup, "events": events})).link_cost
        for warmup, events in (("5s", []), *((at, [{"at": "5s", "popularity": "reshuffle"}]) for at in ("0s", "5s")))
    )
    assert before != after
    assert half == pytest.approx((before + after) / 2)


@pytest.mark.parametrize(
    ("changes", "kind", "reason"),
    [
        ({"workload.shots": {"lifetime": "1s"}}, "best fixed placement", "changes over time"),
        ({"events": [{"at": "1s", "router_down": "c1"}]}, "best fixed placement", "links or routers change"),
        ({"workload.rate": 5000}, "best fixed placement", "merge"),
        ({"workload.retries": 0, "topology.link.loss": "5%"}, "best fixed placement", "requests fail"),
        ({"workload.arrivals": "burst", "workload.consumers": "all"}, "left out", "burst"),
        ({"catalogue.contents": 6_000_000}, "left out", "over the limit"),
    ],
)
def test_it_says_where_it_is_no_bound(changes, kind, reason):
    found = bound(small(changes))
    assert found.kind == kind
    assert reason in found.reasons[0]
    assert (found.link_cost is None) == (kind == "left out")


def test_the_command_gives_a_traces_best_fixed_placement(tmp_path):
    (tmp_path / "ids.txt").write_text("\n".join(f"/{name}" for name in "aabacabdab"))
    data = small({"topology.cache": 1}).to_dict() | {"catalogue": {"origins": ["server"]}}
    data["workload"] = {"consumers": ["user"], "rate": 1, "trace": {"file": "ids.txt"}}
    del data["duration"]
    (tmp_path / "it.yaml").write_text(yaml.safe_dump(data))
    found = json.loads(command("bound", tmp_path / "it.yaml", "--json").stdout)
    assert (found["link_cost"], found["kind"]) == (pytest.approx((5 * 1 + 3 * 2 + 2 * 3) / 10), "best fixed placement")
