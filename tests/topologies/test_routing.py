from collections import Counter
from itertools import permutations

import networkx
import pytest

from topologies import named
from topologies.network import Link, Network, Node
from topologies.routing import Routes


def network(links, hosts=()):
    arcs = {arc: link for (a, b), link in links.items() for arc in ((a, b), (b, a))} | links
    return Network({name: Node(host=name in hosts) for arc in links for name in arc}, arcs)


def fan(width):
    return network({arc: Link() for n in range(width) for arc in (("a", f"m{n}"), (f"m{n}", "z"))})


def test_every_named_topology_loads_with_its_size():
    sizes = {name: len(named.load(name).names) for name in named.names()}
    assert (sizes["abilene"], sizes["geant"], sizes["sndlib/zib54"]) == (11, 22, 54)


def test_delays_follow_lengths_only_on_the_globe():
    assert named.load("abilene").links["New York", "Chicago"].delay == pytest.approx(0.00573, abs=1e-5)
    assert {link.delay for link in named.load("sndlib/zib54").links.values()} == {Link().delay}


def test_distances_match_networkx():
    geant = named.load("geant")
    graph = networkx.Graph([(a, b, {"weight": 2 * link.delay}) for (a, b), link in geant.links.items()])
    expected = networkx.multi_source_dijkstra_path_length(graph, {"at1.at", "uk1.uk"})
    assert Routes(geant, "delay").toward(["at1.at", "uk1.uk"]).distance == pytest.approx(expected)


def test_cost_is_that_of_the_datas_direction():
    links = {("a", "z"): Link(cost=1), ("z", "a"): Link(cost=9), ("a", "m"): Link(), ("m", "z"): Link()}
    routes = Routes(network(links))
    assert (routes.path("a", ["z"], 1), routes.path("z", ["a"], 1)) == (["a", "m", "z"], ["z", "a"])


def test_free_links_make_no_loop():
    routes = Routes(network({arc: Link(cost=0) for arc in [("a", "b"), ("b", "c"), ("c", "a"), ("c", "z")]}))
    assert routes.path("a", ["z"], 1) == ["a", "c", "z"]


@pytest.mark.parametrize("width", [2, 3, 5])
def test_ties_are_spread_by_content(width):
    routes = Routes(fan(width))
    shares = Counter(routes.next_hop("a", ["z"], content) for content in range(1, 3001))
    assert [count / 3000 for count in shares.values()] == pytest.approx([1 / width] * width, abs=0.07)


def test_ties_can_go_to_the_first():
    assert {Routes(fan(3), ties="first").next_hop("a", ["z"], content) for content in range(99)} == {"m0"}


def test_a_failed_link_keeps_its_face():
    broken = fan(2).without([("m0", "a")])
    assert (broken.faces["a"], broken.neighbours["a"]) == ({"m0": 1, "m1": 2}, ("m1",))
    assert broken.without([]).links == fan(2).links


def test_a_path_may_begin_or_end_at_a_host_but_does_not_cross_one():
    links = {("a", "h"): Link(), ("h", "z"): Link(), ("a", "z"): Link(cost=5), ("h", "behind"): Link()}
    routes = Routes(network(links, hosts={"h"}))
    assert routes.path("a", ["z"], 1) == ["a", "z"]
    assert (routes.path("h", ["z"], 1), routes.path("a", ["h", "z"], 1)) == (["h", "z"], ["a", "h"])
    assert routes.path("behind", ["z"], 1) == []


@pytest.mark.parametrize(
    ("loss", "detour", "path"),
    [(0.2, 1, ["a", "z"]), (0.4, 1, ["a", "m", "z"]), (0.5, 2.5, ["a", "z"]), (0.6, 5, ["a", "m", "z"])],
)
def test_avoiding_loss_weighs_a_link_by_its_tries_and_shuns_one_that_takes_over_four(loss, detour, path):
    lossy = network({("a", "z"): Link(loss=loss), ("a", "m"): Link(cost=detour), ("m", "z"): Link(cost=detour)})
    assert Routes(lossy, avoid_loss=True).path("a", ["z"], 1) == path
    assert Routes(lossy).path("a", ["z"], 1) == ["a", "z"]


def test_a_link_that_loses_everything_is_still_a_route_where_there_is_no_other():
    assert Routes(network({("a", "z"): Link(loss=1)}), avoid_loss=True).path("a", ["z"], 1) == ["a", "z"]


@pytest.mark.parametrize("hosts", [(), ("0", "3", "4", "7")])
def test_betweenness_counts_only_the_paths_that_cross_no_host(hosts):
    graph = networkx.relabel_nodes(networkx.connected_watts_strogatz_graph(12, 4, 0.4, seed=1), str)
    expected = dict.fromkeys(graph, 0.0)
    for a, b in permutations(graph, 2):
        open_part = networkx.restricted_view(graph, set(hosts) - {a, b}, [])
        paths = list(networkx.all_shortest_paths(open_part, a, b)) if networkx.has_path(open_part, a, b) else []
        for name in (name for path in paths for name in path[1:-1]):
            expected[name] += 1 / len(paths) / (11 * 10)
    assert network(dict.fromkeys(graph.edges, Link()), hosts).betweenness() == pytest.approx(expected)
