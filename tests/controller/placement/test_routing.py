from collections import Counter
from dataclasses import replace
from math import inf

import networkx
import pytest

from cachebed_base.errors import InputError
from controller.placement.baselines import random_cache
from controller.placement.graph import graph_of
from controller.placement.problem import Item, Problem
from controller.placement.routing import holders, score, whole_flows
from controller.placement.solvers import solve
from controller.placement.uncoded import uncoded_cost


def link_cost(problem, flows):
    return sum(
        cost * max((flow.get(arc, 0) for flow in flows.values()), default=0) for arc, cost in problem.arcs.items()
    )


def directed(arcs, item):
    arcs = {tuple(pair): cost for pair, cost in arcs.items()}
    return Problem({name: 0 for arc in arcs for name in arc}, arcs, (item,))


def test_fig1_costs_fourteen_without_caches_and_nine_with_coding(fig1):
    assert score(fig1(), {}) == pytest.approx(14)
    assert score(fig1(), {name: {"f1": 1} for name in ("v2", "v4", "v7")}) == pytest.approx(9)


@pytest.mark.parametrize(
    ("placement", "message"),
    [
        ({"c": {}}, "unknown node 'c'"),
        ({"a": {"z": 1}}, "unknown content 'z'"),
        ({"b": {"x": 1.5}}, "1.5 chunks"),
        ({"b": {"x": True}}, "True chunks"),
        ({"b": {"x": -1}}, "outside 0 to 3"),
        ({"b": {"x": 4}}, "outside 0 to 3"),
        ({"s": {"x": 1}}, "is a server"),
        ({"b": {"x": 3, "y": 2}}, "5 chunks exceed its capacity of 4"),
    ],
)
def test_an_impossible_placement_is_refused(line, placement, message):
    with pytest.raises(InputError, match=message):
        score(line, placement)


def test_the_butterfly_shares_its_middle_arc():
    item = Item("f", 2, ("o",), ("x", "y"))
    problem = directed({"ou": 100, "ov": 100} | dict.fromkeys(["ux", "vy", "ur", "vr", "rs", "sx", "sy"], 1), item)
    flows = whole_flows(problem, item, {"u": 1, "v": 1})
    assert flows["x"] == dict.fromkeys(map(tuple, ["ux", "vr", "rs", "sx"]), 1)
    assert link_cost(problem, flows) == 7


def test_a_chunk_is_not_split_although_halves_would_be_cheaper():
    item = Item("f", 1, ("s",), ("x", "y", "z"))
    problem = directed(dict.fromkeys(["sa", "sb", "sc", "ax", "ay", "by", "bz", "cz", "cx"], 1), item)
    assert score(problem, {}) == pytest.approx(4.5)
    assert link_cost(problem, whole_flows(problem, item, {})) == 5


def test_a_requester_takes_its_own_chunks_although_a_shared_link_offers_more(line):
    flows = whole_flows(line, line.items[0], {"a": 1})
    assert flows == {"s": {}, "a": {("s", "a"): 2}, "b": {("s", "a"): 2, ("a", "b"): 3}}
    flows = whole_flows(line, line.items[0], {"b": 1})
    assert flows["b"] == {("s", "a"): 2, ("a", "b"): 2}


def test_a_lone_requester_draws_the_nearest_chunks(line):
    item = replace(line.items[0], requesters=("b",))
    assert whole_flows(line, item, {"a": 1, "b": 1}) == {"b": {("a", "b"): 2, ("s", "a"): 1}}
    assert whole_flows(line, item, {"b": 3}) == {"b": {}}


def test_an_unreachable_requester_is_named(line):
    with pytest.raises(InputError, match="requester 'a' is unreachable"):
        whole_flows(replace(line, arcs={}), line.items[0], {})


@pytest.mark.parametrize("seed", range(60))
def test_flows_are_whole_acyclic_sufficient_and_no_cheaper_than_the_lp(awkward, seed):
    problem = awkward(seed)
    placement = random_cache(problem, seed) if seed % 3 else {}
    for item in problem.items:
        held = holders(placement, item)
        flows = whole_flows(problem, item, held)
        assert set(flows) == set(item.requesters)
        for requester, flow in flows.items():
            assert networkx.is_directed_acyclic_graph(networkx.DiGraph(list(flow)))
            sent = Counter()
            for (a, b), chunks in flow.items():
                assert type(chunks) is int and chunks > 0
                sent[a] += chunks
                sent[b] -= chunks
            supply = held | dict.fromkeys(item.servers, item.chunks)
            assert -sent.pop(requester, 0) == item.chunks - supply.get(requester, 0)
            assert all(0 <= chunks <= supply.get(router, 0) for router, chunks in sent.items())
        alone = replace(problem, items=(replace(item, cache_cost={}),))
        bound = score(alone, {router: {item.name: chunks} for router, chunks in held.items()})
        assert bound * (1 - 1e-9) <= link_cost(problem, flows) <= bound * 1.15


def test_a_host_sends_what_it_holds_and_relays_nothing():
    item = Item("f", 2, ("s",), ("h", "x"))
    problem = replace(directed({"sh": 1, "hx": 1, "sx": 10}, item), capacity={"s": 0, "h": 1, "x": 0})
    assert score(problem, {}) == pytest.approx(4)
    problem = replace(problem, hosts=frozenset("h"))
    assert score(problem, {}) == uncoded_cost(problem, item, {}) == pytest.approx(22)
    assert score(problem, {"h": {"f": 1}}) == pytest.approx(12)
    assert whole_flows(problem, item, {"h": 1}) == {"h": {("s", "h"): 1}, "x": {("h", "x"): 1, ("s", "x"): 1}}


def test_a_host_that_a_server_reaches_for_nothing_is_still_worth_a_copy():
    problem = directed({"sh": 0, "hx": 1, "sx": 10}, Item("f", 1, ("s",), ("x",)))
    problem = replace(problem, capacity={"s": 1, "h": 1, "x": 0}, hosts=frozenset("sh"))
    assert solve(problem, "exact").placement == {"h": {"f": 1}}


def test_a_cache_that_a_host_keeps_from_the_servers_gets_nothing():
    problem = directed({"sh": 10, "hc": 1, "ch": 1}, Item("f", 1, ("s",), ("h",)))
    problem = replace(problem, capacity={"s": 0, "h": 0, "c": 1})
    assert solve(problem, "exact").placement == {"c": {"f": 1}}
    assert solve(replace(problem, hosts=frozenset("h")), "exact").placement == {}


@pytest.mark.parametrize("seed", range(30))
def test_with_hosts_no_flow_crosses_one_and_every_solver_is_honest(awkward, seed):
    problem = awkward(seed)
    problem = replace(problem, hosts=frozenset(list(problem.capacity)[seed % 3 :: 3]))
    graph = graph_of(problem)

    def reached(item):
        distance = graph.distance_from(graph.numbers(item.servers))
        return replace(item, requesters=tuple(name for name in item.requesters if distance[graph.index[name]] < inf))

    problem = replace(problem, items=tuple(map(reached, problem.items)))
    optimum = solve(problem, "exact").cost
    for solver in ("exact", "lp", "lagrangian"):
        solution, routed = solve(problem, solver), 0
        for item in problem.items:
            held = holders(solution.placement, item)
            flows = whole_flows(problem, item, held)
            assert all(b == name or b not in problem.hosts for name, flow in flows.items() for _, b in flow)
            routed += link_cost(problem, flows) + sum(item.cache_cost.get(name, 0) * held[name] for name in held)
        assert solution.lower_bound * (1 - 1e-8) <= optimum <= solution.cost * (1 + 1e-8)
        assert solution.cost * (1 - 1e-8) <= routed <= solution.cost * 1.15
