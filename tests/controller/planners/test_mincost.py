from collections import Counter
from dataclasses import replace
from itertools import pairwise
from random import Random

import numpy as np
import pytest
from bench import Bench, network_of, row
from harness import Watched, example, small, summaries

from controller.planners.mincost import detours
from topologies.network import Link, Node
from topologies.routing import Routes


def test_a_cache_holds_what_is_requested_most_often_and_not_by_most_routers():
    assert Bench(row("smab", m=1)).hear({"a": {1: 1}, "b": {1: 1, 2: 9}}, 3) == {"m": {2}}


def test_neighbours_hold_different_contents_and_fetch_from_each_other():
    bench = Bench(row("sxyzab", a=1, b=1))
    held = bench.hear({"a": {1: 10, 2: 8}, "b": {1: 10, 2: 8}}, 3)
    assert held["a"] | held["b"] == {1, 2}
    assert bench.path("a", *held["b"]) == ["a", "b"]


def test_a_move_waits_until_it_pays_for_its_fill():
    for horizon, held in ((0.1, {1}), (1000, {2})):
        bench = Bench(row("sa", a=1), horizon=horizon)
        bench.hear({"a": {1: 100}})
        assert bench.hear({"a": {1: 100, 2: 105}}, 100) == {"a": held}


def test_a_cache_that_costs_more_than_it_saves_stays_empty():
    network = replace(row("sa"), routers={"s": Node(), "a": Node(cache=2, cache_cost=5)})
    assert Bench(network).hear({"a": {1: 9, 2: 3}}, 5) == {"a": {1}}


def test_a_cache_that_shrinks_gives_up_what_is_worth_least():
    bench = Bench(row("sa", a=32), chunks=16)
    assert bench.hear({"a": {1: 9, 2: 3}}, 3) == {"a": {1, 2}}
    for size, held in ((16, {"a": {1}}), (0, {}), (32, {"a": {1, 2}})):
        bench.view = replace(bench.view, routes=Routes(row("sa", a=size)))
        assert bench.hear({"a": {1: 9, 2: 3}}) == held


@pytest.mark.parametrize(("loss", "way"), [(0.25, ["a", "s"]), (0.35, ["a", "m", "s"])])
def test_requests_avoid_a_link_whose_retries_cost_more_than_a_detour(loss, way):
    bench = Bench(network_of({("s", "a"): Link(loss=loss), ("s", "m"): Link(), ("m", "a"): Link()}))
    bench.hear({"a": {1: 5}})
    assert bench.path("a", 1) == way


def test_no_way_to_a_copy_leads_through_a_host():
    network = network_of(dict.fromkeys([*pairwise("sxyza"), *pairwise("ahb"), *pairwise("sb")], Link()), b=1)
    bench = Bench(replace(network, routers={**network.routers, "h": Node(host=True)}))
    assert bench.hear({"a": {1: 5}, "b": {1: 5}, "h": {1: 5}}, 3) == {"b": {1}}
    assert (bench.path("a", 1), bench.path("h", 1)) == (list("azyxs"), ["h", "b"])


def test_a_part_that_is_cut_off_keeps_its_copies_and_takes_no_new_ones():
    bench = Bench(row("sabc", b=1))
    assert bench.hear({"c": {1: 5}}, 3) == {"b": {1}}
    bench.cut(("s", "a"))
    assert bench.hear({"a": {1: 5, 2: 50}, "c": {2: 50}}, 5) == {"b": {1}}
    assert bench.path("a", 1) == ["a", "b"]
    bench.cut()
    assert bench.hear({"c": {2: 50}}, 5) == {"b": {2}}


@pytest.mark.parametrize("most", [50, 10**6])
def test_routes_on_a_lossy_grid_reach_a_copy_within_the_entries_allowed(most, monkeypatch):
    monkeypatch.setattr(detours, "MOST_ROUTED", most)
    random, cells = Random(1), [(x, y) for x in range(9) for y in range(9)]
    pairs = [(f"{x}{y}", f"{x + a}{y + b}") for x, y in cells for a, b in ((0, 1), (1, 0)) if max(x + a, y + b) < 9]
    links = {pair: Link(cost=random.choice([0, 1, 1]), loss=random.choice([0, 0, 0.2])) for pair in pairs}
    network = network_of(links, **{f"{x}{y}": 1 for x, y in cells})
    bench = Bench(network, contents=60, origin="00")
    for _ in range(4):
        bench.hear({name: Counter(random.choices(range(1, 61), 1 / np.arange(1, 61), k=9)) for name in network.names})
        plan = bench.view.current
        assert 0 < sum(map(len, plan.hops.values())) <= 2 * most
        for name in network.names:
            for content in range(1, 61):
                end = bench.path(name, content)[-1]
                assert end == "00" or content in plan.cache[end]


def test_mincost_beats_lfu_and_lru_with_its_fill_counted():
    changes = {"duration": "30s", "warmup": "15s", "catalogue.chunks": 1, "topology.cache": 20}
    results = summaries(example("coded-abilene", changes), "mincost", "lfu", "lru")
    assert results["mincost"].link_cost < min(0.88 * results["lfu"].link_cost, 0.7 * results["lru"].link_cost)


@pytest.mark.parametrize(("cache_cost", "held"), [(0, {1, 2}), (1000, set())])
def test_room_that_the_plan_leaves_keeps_passing_contents_if_that_is_free(cache_cost, held):
    changes = {"catalogue.contents": 2, "topology.cache_cost": cache_cost, "duration": "0.9s"}
    assert set(Watched(small({**changes, "strategies": {"mincost": {}}})).run().holdings["c1"]) == held


def test_contents_larger_than_a_cache_are_held_in_parts_and_arrive_intact():
    catalogue = {"contents": 6, "chunks": {"min": 1, "max": 12}, "generation": 4}
    changes = {"duration": "8s", "warmup": 0, "catalogue": catalogue, "topology.cache": 5, "workload.rate": 4}
    lossy = {"topology.link.loss": "10%", "workload.retries": 40, "strategies": {"mincost": {}}}
    run = Watched(example("coded-abilene", changes | lossy))
    assert all(0 < sum(held.values()) <= 5 for held in run.run().holdings.values())
    assert {outcome.status for outcome in run.outcomes} == {"completed"}
    assert not run.core.warnings
    assert any(router.consumer.planned.draws for router in run.routers.values())
