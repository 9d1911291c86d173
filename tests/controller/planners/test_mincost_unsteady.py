"""mincost beyond steady, independent requests on free links."""

from itertools import pairwise

import pytest
from harness import Watched, example, line, small, summaries, summary

import cachebed
from cachebed.bounds.bound import bound_of
from cachebed.league.entrants import built_in
from dataplane.strategies.mincost.notes import pack, unpack


def league(name, **changes):
    return cachebed.Scenario(built_in(name).data).with_values({"duration": "30s", "warmup": "15s"} | changes)


def test_a_digest_arrives_as_it_was_sent():
    counts, holders = {3: 0, 70_000: 300, 9: 1}, {9: 1 << 99 | 5}
    assert list(unpack(pack(counts, holders, 100), 100)) == [(3, 0, 0), (9, 1, 1 << 99 | 5), (70_000, 300, 0)]
    assert not list(unpack(pack({}, {}, 3), 3))


def test_on_drifting_demand_routers_decide_and_beat_s3_fifo():
    runs = summaries(league("drifting"), "mincost", "s3-fifo")
    assert runs["mincost"].metrics["bulletins"] >= 14
    assert runs["mincost"].link_cost < 0.97 * runs["s3-fifo"].link_cost


def test_demand_digests_are_not_installed_as_plans():
    found = summary(small({"warmup": "3s", "strategies": {"mincost": {"decide": "at-routers"}}}))
    assert found.metrics["bulletins"] >= 6
    assert found.overhead.install_ms is None
    assert not any("No plan" in warning for warning in found.warnings)


def test_caches_stay_full_and_useful_when_the_routers_take_over_from_a_plan():
    flash = {"rate": 20, "contents": {"min": 19, "max": 20}, "shots": {"lifetime": "1s", "cycle": "30s"}}
    steady = {"rate": 30, "zipf": 1.5, "contents": {"min": 1, "max": 18}}
    classes = [{"consumers": ["user"], **each} for each in (steady, flash)]
    run = Watched(small({"duration": "30s", "workload": classes, "strategies": {"mincost": {}}}))
    store, planned = run.routers["c1"].store, []
    for second in range(3, 30):
        run.advance(second + 0.1)
        planned.append(bool(store.pinned))
        assert 1 in store.contents
        assert len(store.contents) == 5
    assert (True, False) in pairwise(planned)


def test_in_bursts_it_keeps_up_with_lfu():
    runs = summaries(league("bursty", duration="50s"), "mincost", "lfu")
    assert runs["mincost"].link_cost < 1.04 * runs["lfu"].link_cost


def test_on_steady_demand_it_plans_and_comes_near_the_bound():
    scenario = example(
        "coded-abilene", {"catalogue.chunks": 1, "topology.cache": 20, "duration": "70s", "warmup": "40s"}
    )
    ratios = []
    for seeded in (scenario.with_values({"seed": seed}) for seed in (1, 2, 3)):  # One seed's ratio varies by 0.02.
        found = summary(seeded, "mincost")
        assert not found.metrics
        ratios.append(found.link_cost / bound_of(seeded._resolved.experiment("none")).link_cost)
    assert 1 < sum(ratios) / len(ratios) < 1.08


def test_requests_go_round_a_link_that_is_full():
    links = [{"between": ["user", "server"], "rate": "400kbit"}, *line("user", "c1", "server")]
    changes = {"topology.links": links, "topology.routers": {}, "topology.cache": 0, "catalogue.contents": 50}
    changes |= {"workload.rate": 60, "workload.zipf": 0.3, "duration": "30s", "warmup": "15s"}
    runs = summaries(small(changes), "mincost", "none")
    assert runs["mincost"].completion_ratio == 1
    assert runs["mincost"].delay_ms.mean < 0.3 * runs["none"].delay_ms.mean
    assert runs["mincost"].link_cost < 1.7


def test_routers_cannot_be_told_to_decide_where_caches_have_a_price():
    with pytest.raises(cachebed.InputError, match="only the planner weighs a cache_cost"):
        small({"topology.cache_cost": 1, "strategies": {"mincost": {"decide": "at-routers"}}})


@pytest.mark.emulation
def test_digests_work_in_real_packets():
    changes = {"duration": "5s", "warmup": "2s", "topology.link.delay": "5ms", "workload.consumers": ["user", "c2"]}
    scenario = small(changes | {"strategies": {"mincost": {"decide": "at-routers"}}})
    real, simulated = (summary(scenario, backend=backend, timed=False) for backend in ("emu", "sim"))
    assert real.metrics["bulletins"] >= 2
    assert real.link_cost == pytest.approx(simulated.link_cost, rel=0.1)
