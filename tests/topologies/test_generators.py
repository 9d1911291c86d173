import math
from collections import Counter
from statistics import mean

import pytest
from pydantic import TypeAdapter, ValidationError

from cachebed_base.errors import InputError
from topologies.generators import GENERATORS, nccm_graph
from topologies.routing import Routes

RANDOM = {
    "erdos-renyi": {"routers": 20, "probability": 0.15},
    "barabasi-albert": {"routers": 20},
    "watts-strogatz": {"routers": 20, "rewiring": 0.5},
    "waxman": {"routers": 20},
    "nccm": {},
    "helpers": {},
}


def build(name, seed=1, **options):
    return TypeAdapter(GENERATORS[name]).validate_python(options).build(seed)


@pytest.mark.parametrize(
    ("name", "options", "degrees"),
    [
        ("path", {"routers": 1}, {0: 1}),
        ("path", {"routers": 5}, {1: 2, 2: 3}),
        ("cycle", {"routers": 6}, {2: 6}),
        ("tree", {"depth": 2, "branching": 3}, {3: 1, 4: 3, 1: 9}),
        ("grid", {"rows": 3, "columns": 4}, {2: 4, 3: 6, 4: 2}),
        ("fat-tree", {"k": 4}, {4: 12, 2: 8}),
        ("fat-tree", {"k": 4, "hosts": True}, {4: 20, 1: 16}),
        ("watts-strogatz", {"routers": 9, "rewiring": 0}, {4: 9}),
        ("erdos-renyi", {"routers": 5, "probability": 1}, {4: 5}),
    ],
)
def test_regular_graphs_have_their_degrees(name, options, degrees):
    network = build(name, **options)
    assert Counter(map(len, network.neighbours.values())) == degrees
    assert network.names == tuple(f"v{number + 1}" for number in range(sum(degrees.values())))
    assert len(network.components()) == 1


def test_a_tree_is_numbered_from_its_root():
    assert build("tree", depth=2).neighbours["v2"] == ("v1", "v4", "v5")


def test_each_core_of_a_fat_tree_reaches_every_pod():
    assert build("fat-tree").neighbours["v3"] == ("v6", "v8", "v10", "v12")


@pytest.mark.parametrize("name", RANDOM)
def test_a_seed_gives_one_connected_graph(name):
    graphs = [build(name, seed, **RANDOM[name]) for seed in range(10)]
    assert all(len(graph.components()) == 1 for graph in graphs)
    assert graphs[3] == build(name, 3, **RANDOM[name]) != graphs[4]


def test_nccm_graphs_have_the_papers_size_and_costs():
    graphs = [nccm_graph(0.05, 0.7, 0.7, seed) for seed in range(100)]
    assert mean(len(graph.routers) for graph in graphs) == pytest.approx(20, abs=1.5)
    costs = [link.cost for graph in graphs for link in graph.links.values()]
    assert mean(costs) == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("count", [1, 2, 7, 9])
def test_users_are_hosts_that_reach_the_origin_and_the_helpers_within_range(count):
    network = build("helpers", users=20, helpers=count, range=0.4, cache=7, origin_cost=12)
    helpers, users = [f"h{n + 1}" for n in range(count)], [f"u{n + 1}" for n in range(20)]
    place = {name: node.position for name, node in network.routers.items()}
    near = [(user, helper) for user in users for helper in helpers if math.dist(place[user], place[helper]) <= 0.4]
    costs = dict.fromkeys(near, 1) | {(name, "o"): 12 for name in helpers + users}
    costs |= {(b, a): cost for (a, b), cost in costs.items()}
    assert {arc: link.cost for arc, link in network.links.items()} == costs
    assert {name: node.cache for name, node in network.routers.items() if node.cache} == dict.fromkeys(helpers, 7)
    assert (network.hosts, len(set(place.values()))) == (set(users), 21 + count)
    assert {Routes(network).toward(["o"]).next_hops[user] for user in users} == {("o",)}


def test_a_square_number_of_helpers_stands_on_a_grid():
    routers = build("helpers", helpers=4).routers
    assert [routers[f"h{n}"].position for n in (1, 2, 3, 4)] == [(0.25, 0.75), (0.75, 0.75), (0.25, 0.25), (0.75, 0.25)]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("erdos-renyi", {"routers": 10, "probability": 0}, "Raise probability"),
        ("fat-tree", {"k": 3}, "must be even"),
        ("tree", {"depth": 5000}, "more than 10,000 routers"),
        ("watts-strogatz", {"routers": 9, "neighbours": 3}, "must be even"),
        ("barabasi-albert", {"routers": 2}, "fewer than routers"),
        ("helpers", {"users": 9999}, "more than 10,000 routers"),
        ("helpers", {"users": 1000, "helpers": 1000, "range": 2}, "more than 500,000 links"),
        ("cycle", {"routers": 2}, "greater than or equal to 3"),
    ],
)
def test_impossible_options_are_refused(name, options, message):
    with pytest.raises((InputError, ValidationError), match=message):
        build(name, **options)
