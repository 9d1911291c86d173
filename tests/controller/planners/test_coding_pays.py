"""Both planners with their defaults, in packets, beside the bound and their rivals."""

from itertools import combinations

import pytest
from harness import Watched, example, line, small, summaries, summary

import cachebed
from cachebed.bounds.bound import bound_of
from cachebed.league.entrants import built_in
from dataplane.core.packets import DIRECT


def league(name, changes=None):
    return cachebed.Scenario(built_in(name).data).with_values(changes or {})


def bound(scenario):
    return bound_of(scenario._resolved.experiment(scenario.strategies[0]))


def test_where_each_user_sees_three_of_six_caches_both_reach_the_coded_bound():
    caches = {f"h{number}": {"cache": 15} for number in range(6)}
    users = {"+".join(seen): seen for seen in combinations(caches, 3)}
    links = [{"between": [user, cache]} for user, seen in users.items() for cache in seen]
    links += [{"between": ["server", name], "cost": 21} for name in (*caches, *users)]
    topology = {"links": links, "routers": caches | {user: {"host": True} for user in users}}
    changes = {"topology": topology, "catalogue.chunks": 3, "duration": "100s", "warmup": "50s"}
    scenario = small(changes | {"workload": {"rate": 3, "zipf": 0.6, "consumers": "hosts"}})
    least = bound(scenario)
    assert least.coding_gain > 0.35
    for run in summaries(scenario, "mincost", "nccm").values():
        assert run.link_cost < 1.12 * least.link_cost
        assert (run.completion_ratio, run.packets.nack) == (1, 0)


def test_on_the_leagues_helpers_mincost_beats_the_best_uncoded_placement():
    assert summary(league("overlapping"), "mincost").link_cost < 0.95 * bound(league("overlapping")).placement_link_cost


def test_behind_a_far_origin_caches_cooperate():
    strategies = {"mincost": {}, "nccm": {}, "lfu": {}, "hashed": {"use": "hash-routing", "eviction": "lfu"}}
    cost = {name: run.link_cost for name, run in summaries(league("far-origin", {"strategies": strategies})).items()}
    assert cost["mincost"] < cost["hashed"]
    assert cost["nccm"] < 0.5 * cost["lfu"]


@pytest.mark.parametrize("name", ["abilene", "geant"])
def test_nccm_beats_lfu_on_steady_demand_with_full_caches(name):
    scenario = league("steady", {"topology.name": name, "duration": "29s", "warmup": "15s"})
    nccm, lfu = cachebed.run(scenario, backend="sim", strategies=["nccm", "lfu"])
    assert nccm.summary.link_cost < 1.02 * lfu.summary.link_cost
    assert sum(row["chunks"] for row in nccm.rows("caches")) == 20 * len(scenario._resolved.network.names)
    assert ("plans_without_sharing" in nccm.summary.metrics) == (name == "geant")


def test_nccm_keeps_its_plan_while_no_other_repays_its_filling():
    changes = {"duration": "400s", "warmup": "100s", "workload.zipf": 1.5, "strategies": {"nccm": {}}}
    assert summary(small(changes)).bytes.fill == 0


def test_nccm_follows_a_shift_in_popularity():
    changes = {"duration": "100s", "warmup": "70s", "workload.zipf": 1.2, "strategies": {"nccm": {}}}
    steady, shifted = (
        summary(small(changes | {"events": each})) for each in ([], [{"at": "40s", "popularity": "reshuffle"}])
    )
    assert shifted.link_cost < 1.05 * steady.link_cost


@pytest.mark.parametrize(("name", "arrivals", "cost"), [("butterfly", "burst", 3.5), ("fig1", "poisson", 2.0)])
def test_nccm_finds_the_papers_examples_by_itself(name, arrivals, cost):
    changes = {"strategies": {"nccm": {"coding": "deterministic"}}, "duration": "60s", "warmup": "25s"}
    assert summary(example(name, changes | {"workload.arrivals": arrivals})).link_cost == pytest.approx(cost, rel=0.02)


def test_a_lone_request_takes_no_detour_to_share_a_link():
    changes = {"duration": "60s", "warmup": "25s", "workload.arrivals": "poisson"}
    literal = example("butterfly", changes)
    assert (
        summary(literal.with_values({"strategies": {"nccm": {}}})).link_cost < 4.01 < 4.7 < summary(literal).link_cost
    )


@pytest.mark.parametrize("strategy", ["mincost", "nccm"])
@pytest.mark.parametrize("routes", ["proactive", "reactive"])
@pytest.mark.parametrize(("loss", "detour"), [("100%", "m"), ("60%", "m"), ("60%", "mnpqrtuv")])
def test_requests_and_fills_go_round_a_lossy_link_whether_cached_or_not(strategy, routes, loss, detour):
    topology = {"cache": 10, "link": {"delay": "10ms"}, "links": line("user", *detour, "server")}
    changes = {"topology": topology, "catalogue.contents": 1000, "duration": "20s", "controller.routes": routes}
    perfect = small(changes | {"strategies": {strategy: {}}})
    beside = summary(perfect.with_values({"topology.links": topology["links"] + line("user", "server", loss=loss)}))
    assert (beside.completion_ratio, beside.packets.lost) == (1, 0)
    assert beside.delay_ms.mean == pytest.approx(summary(perfect).delay_ms.mean, rel=0.02)


def test_a_link_that_turns_lossy_is_left_and_taken_again():
    events = [
        {"at": at, "link": {"between": ["user", "server"], "loss": loss}} for at, loss in (("3s", "70%"), ("6s", 0))
    ]
    changes = {"topology.links": line("user", "c1", "server", "user"), "topology.cache": 0, "events": events}
    (result,) = cachebed.run(small(changes | {"strategies": {"mincost": {}}}), backend="sim")
    delays = {
        (row["issued_s"] // 3, round(row["delay_ms"])) for row in result.rows("requests") if row["issued_s"] % 3 > 0.1
    }
    assert delays == {(0, 2), (1, 4), (2, 2), (3, 2)}


def test_a_fill_takes_the_plans_way_where_that_is_not_the_default_route():
    links = [*line("c1", "server", cost=50), *line("user", "c1", "c2", "server")]
    changes = {"topology.links": links, "topology.routing.metric": "hops", "topology.routers.c2": {"cache": 0}}
    run = Watched(small(changes | {"strategies": {"mincost": {"decide": "centrally"}}}))
    run.advance(5.5)
    fills = {
        match.subject: flow.face
        for match, flow in run.fabric.stations["c1"].table.flows.listed.items()
        if match.detail == DIRECT
    }
    assert fills == dict.fromkeys(run.routers["c1"].store.pinned, run.experiment.network.faces["c1"]["c2"])
    assert len(fills) == 5
