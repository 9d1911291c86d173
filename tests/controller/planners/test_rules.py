"""Each of the planners' thresholds and limits, in a case that goes wrong without it."""

from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pytest
from bench import Bench, network_of, row
from harness import Watched, small

from controller.delivery import market
from controller.placement import lagrangian
from controller.placement.by_rate.distances import Distances
from controller.planners.mincost import digests, planner
from controller.planners.mincost.conditions import Conditions
from controller.planners.nccm import planner as nccm
from controller.planners.nccm.planner import Nccm
from dataplane.strategies.mincost import ways, worth
from dataplane.strategies.mincost.notes import DIGEST, MAP, Digest, Status, unpack
from topologies import named
from topologies.network import Link, Node


def zipf(contents, rate, exponent=0.8):
    shares = np.arange(1, contents + 1) ** -exponent
    return rate * shares / shares.sum()


def abilene(cache):
    network = named.load("abilene")
    return replace(network, routers=dict.fromkeys(network.names, Node(cache=cache)))


def far_origin(cache=8):
    network = abilene(cache)
    far = dict.fromkeys([("s", "New York"), ("New York", "s")], Link(cost=20))
    return replace(network, routers={**network.routers, "s": Node()}, links={**network.links, **far})


def star(leaves, cache=1):
    names = [f"r{number}" for number in range(leaves)]
    return network_of({("s", name): Link() for name in names}, **dict.fromkeys(names, cache)), names


@pytest.mark.parametrize(("kind", "most"), [(planner.MinCost, 30), (Nccm, 16)])
def test_plans_grow_rare_under_a_steady_demand(kind, most):
    assert 5 < len(Bench(row("sa", a=3), 20, planner=kind).poisson({"a": zipf(20, 30)}, 200)) < most


def test_plans_are_rarer_still_on_a_large_problem(monkeypatch):
    monkeypatch.setattr(planner, "_MOST_RATES", 10)
    assert len(Bench(row("sa", a=3), 20).poisson({"a": zipf(20, 30)}, 200)) < 10


def test_the_first_plan_looks_further_ahead_than_the_one_report_behind_it():
    bench = Bench(row("sxyab", b=30), 10)
    bench.hear({"a": {1: 1}, "b": dict.fromkeys(range(1, 11), 2)})
    assert len(bench.view.current.hops["a"]) == 10


def test_huge_caches_do_not_get_routes_for_every_single_request():
    bench = Bench(row("sxyab", b=10**6), 1000, decide="centrally")
    bench.hear({"a": dict.fromkeys(range(1, 101), 1), "b": dict.fromkeys(range(1, 1001), 30)})
    assert len(bench.view.current.hops.get("a", {})) < 10


def test_only_the_most_requested_contents_are_considered_beyond_a_size(monkeypatch):
    monkeypatch.setattr(market, "_MOST_CELLS", 2 * 4)
    assert Bench(row("sa", a=50), 20).hear({"a": {n: 100 - n for n in range(1, 21)}}) == {"a": {1, 2, 3, 4}}


def test_chance_in_the_first_counts_makes_no_coded_plan():
    bench = Bench(far_origin(), 30, chunks=4)
    bench.poisson(dict.fromkeys(bench.view.network.names[:8], zipf(30, 2, 0.6)), 40)
    assert not bench.view.current.recipes


def test_a_route_comes_only_where_it_will_be_used_and_then_stays_with_less_use():
    bench = Bench(row("sxyab", b=1), horizon=10)
    bench.hear({"b": {1: 50}}, 30)
    bench.hear({"a": {1: 1}, "b": {1: 49}})
    bench.hear({"b": {1: 50}}, 12)
    assert bench.path("a", 1) == list("ayxs")
    bench.hear({"a": {1: 1}, "b": {1: 49}}, 12)
    assert bench.path("a", 1) == ["a", "b"]
    bench.hear({"b": {1: 50}}, 85)
    assert bench.path("a", 1) == ["a", "b"]


def test_routes_cannot_loop_over_free_links():
    distances = Distances(network_of(dict.fromkeys(pairwise("sabcs"), Link(cost=0))))
    assert (np.diff(distances.exact[0, :3]) > 0).all()


def test_a_nearer_copy_is_cheaper_even_where_all_interests_merge():
    assert (np.diff(Distances(row("sabc"), merging=np.ones(4)).cost[:, -1]) < 0).all()


def heard(conditions, network, status, looks=1):
    for _ in range(looks):
        conditions.advance(network, [("a", status)])
        distances = conditions.distances(network)
    return distances


@pytest.mark.parametrize(("passed", "merged", "is_heeded"), [(100, 20, False), (2, 2, False), (100, 60, True)])
def test_merging_is_heeded_only_if_it_is_common_and_is_forgotten_when_it_ends(passed, merged, is_heeded):
    network, conditions = row("sab"), Conditions(3)
    assert heard(conditions, network, Status(passed, merged)).merging.any() == is_heeded
    heard(conditions, network, Status(passed, merged), 100)
    assert not heard(conditions, network, Status(100, 0), 10).merging.any()


def test_a_toll_rises_on_a_full_link_up_to_a_limit_and_ends_soon_after_the_load():
    network, conditions = row("sab"), Conditions(3)
    assert not heard(conditions, network, Status(busy=[(2, 70)]), 50).tolls
    assert heard(conditions, network, Status(busy=[(2, 100)]), 500).exact[1, 2] == pytest.approx(9, abs=0.25)
    assert not heard(conditions, network, Status(), 35).tolls


def test_distances_are_worked_out_again_only_after_a_change_that_matters():
    network, conditions = row("sab"), Conditions(3)
    first = heard(conditions, network, Status())
    assert heard(conditions, network, Status(busy=[(2, 80)])) is first
    assert heard(conditions, network, Status(busy=[(2, 100)])) is not first


def test_on_a_large_network_that_also_waits_for_several_reports():
    network = row(["s", "a", *map(str, range(198))])
    conditions = Conditions(200)
    assert len({heard(conditions, network, Status(busy=[(2, 100)])) for _ in range(16)}) == 2


@pytest.mark.parametrize(("routers", "decide"), [(20, True), (40, False)])
def test_on_sparse_counts_routers_decide_only_in_a_small_network(routers, decide):
    network, names = star(routers, cache=10)
    bench = Bench(network, 20_000)
    bench.poisson(dict.fromkeys(names, zipf(20_000, 30)), 5)
    assert bench.view.demand.forecast.sparse
    assert bool(bench.view.changed_notes) == decide


@pytest.mark.parametrize(("routers", "chunks", "decide"), [(5, 1, True), (129, 1, False), (5, 8, False)])
def test_on_drifting_demand_routers_decide_unless_they_are_many_or_contents_are_large(routers, chunks, decide):
    network, names = star(routers, cache=10)
    bench = Bench(network, 300, chunks)
    for second in range(6):
        bench.poisson(dict.fromkeys(names, np.roll(zipf(300, 300 / routers, 1.2), 20 * second)), 1)
    assert bool(bench.view.changed_notes) == decide


def test_a_digest_names_only_the_most_requested_contents(monkeypatch):
    monkeypatch.setattr(digests, "_MOST_NEWS", 2)
    bench = Bench(row("sa", a=1), 3, decide="at-routers")
    bench.hear({"a": {1: 5, 2: 1, 3: 9}})
    assert [content for content, _, _ in unpack(Digest(*bench.view.changed_notes["a"][DIGEST]).news, 2)] == [1, 3]


def test_the_map_is_sent_again_only_when_the_requests_have_moved():
    bench = Bench(row("sab", a=1), decide="at-routers")
    maps = []
    for counts in ({"a": {1: 50}, "b": {1: 49}}, {"a": {1: 55}, "b": {1: 45}}, {"a": {1: 500}}):
        bench.hear(counts, 5)
        maps.append(bench.view.changed_notes["a"][MAP])
    assert maps[0] == maps[1] != maps[2]


def test_nccm_tries_all_cutoffs_again_only_when_it_knows_much_more():
    bench = Bench(far_origin(), 30, chunks=4, planner=Nccm)
    bench.poisson(dict.fromkeys(bench.view.network.names[:4], zipf(30, 8, 0.6)), 17)
    assert sum(work > 0.05 for work in bench.work) in (2, 3)
    assert len(bench.work) > 5


def test_nccm_moves_few_copies_where_p_is_solved_without_sharing(monkeypatch):
    monkeypatch.setattr(nccm, "_LP_FLOWS", 0)
    bench = Bench(abilene(3), 40, origin="Denver", planner=Nccm)
    first, *later = bench.poisson(dict.fromkeys(bench.view.network.names, zipf(40, 10)), 60)
    assert sum(later) < 0.6 * first


def test_nccm_also_tries_cutoffs_between_its_first_ones():
    """Each user sees two of six caches, so a content takes three copies' room, and 10 contents fit."""
    caches = [f"h{number}" for number in range(6)]
    users = {a + b: (a, b) for a, b in combinations(caches, 2)}
    links = {(user, cache): Link() for user, seen in users.items() for cache in seen}
    network = network_of(
        links | {("s", name): Link(cost=20) for name in (*caches, *users)}, **dict.fromkeys(caches, 10)
    )
    network = replace(network, routers={**network.routers, **dict.fromkeys(users, Node(host=True))})
    bench = Bench(network, 40, chunks=2, planner=Nccm)
    held = bench.hear({user: {n: 1000 - 20 * n + at for n in range(1, 41)} for at, user in enumerate(users)})
    assert all(own <= set(range(1, 13)) and len(own) >= 9 for own in held.values())


def test_where_requests_come_in_step_nccm_lets_each_router_hold_the_most_popular():
    bench = Bench(abilene(10), 100, origin="Denver", planner=Nccm)
    held = bench.hear({name: {n: round(200 / n) for n in range(1, 101)} for name in bench.view.network.names})
    assert all(own >= set(range(1, 10)) for own in held.values())


def test_a_router_that_decides_remembers_only_so_many_contents_and_ways(monkeypatch):
    monkeypatch.setattr(worth, "_MOST_COUNTED", 50)
    monkeypatch.setattr(ways, "_MOST_REMEMBERED", 2)
    changes = {"catalogue.contents": 1000, "workload.zipf": 0.5, "topology.cache": 5, "workload.consumers": "all"}
    run = Watched(small(changes | {"strategies": {"mincost": {"decide": "at-routers"}}}))
    run.advance(8.1)
    kept = run.routers["c1"].store.eviction.worth
    assert 25 <= len(kept._counts) < 60
    assert len(kept.ways._outlooks) <= 2


def test_the_literal_rule_adds_no_iterations_to_a_large_problem_and_takes_the_lp_for_a_larger_one(monkeypatch):
    def work():
        bench = Bench(far_origin(4), 8, chunks=2, planner=Nccm, threshold=0)
        bench.hear({name: dict.fromkeys(range(1, 9), 1) for name in bench.view.network.names[:5]})
        return bench.work[-1]

    monkeypatch.setattr(lagrangian, "PROMISED_GAP", 0)
    monkeypatch.setattr(lagrangian, "MOST_ITERATIONS", 60)
    longest = work()
    monkeypatch.setattr(lagrangian, "MOST_WORK", 1)
    papers = work()
    monkeypatch.setattr(nccm, "_LAGRANGIAN_FLOWS", 1)
    assert longest > papers > work()
