from dataclasses import replace
from random import Random

import networkx
import pytest

from topologies import route_table
from topologies.network import Link, Network, Node
from topologies.route_table import RouteTable
from topologies.routing import Routes


def drawn(seed):
    """A graph with ties, free links, unequal directions and failures, which may cut it in parts."""
    random = Random(seed)
    graph = networkx.gnm_random_graph(routers := random.randint(1, 25), random.randint(0, 2 * routers), seed)
    costs = random.choice([[1], [0], [0.1, 0.2, 0.3], [0, 1, 2], [1e-3, 1 / 3, 1e9]])
    links = {
        (str(a), str(b)): Link(random.choice([0.001, 0.002]), random.choice([None, 1e6]), cost=random.choice(costs))
        for pair in graph.edges
        for a, b in (pair, pair[::-1])
    }
    network = Network({str(node): Node() for node in graph}, links)
    network = network.without(random.sample(sorted(links), len(links) // 8))
    origin_sets = [random.sample(network.names, random.randint(1, min(routers, 3))) for _ in range(19)]
    return Routes(network, random.choice(["cost", "cost", "hops", "delay"])), origin_sets


def with_hosts_and_loss(routes, seed):
    random, network = Random(seed), routes.network
    routers = {name: Node(host=random.random() < 0.3) for name in network.names}
    links = {arc: replace(link, loss=random.choice([0, 0, 0.1, 0.5, 0.8, 1])) for arc, link in network.links.items()}
    return Routes(Network(routers, links, network.down), routes.metric, avoid_loss=bool(seed % 3))


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("has_hosts", [False, True])
def test_the_table_has_the_routes_that_dijkstra_finds(has_hosts, seed, monkeypatch):
    monkeypatch.setattr(route_table, "_AT_ONCE", 1)
    routes, origin_sets = drawn(seed)
    routes = with_hosts_and_loss(routes, seed) if has_hosts else routes
    table, network = RouteTable(routes, origin_sets, 1000), routes.network

    def trip(tree, name):
        ways = [(network.links[name, hop], network.links[hop, name], hop) for hop in tree.next_hops.get(name, ())]
        trips = (out.delay + back.delay + (0.008 if back.rate else 0) + trip(tree, hop) for out, back, hop in ways)
        return max(trips, default=0)

    trees = [routes.toward(origins) for origins in origin_sets]
    for number, name in enumerate(network.names):
        for home, tree in enumerate(trees):
            assert table.faces(name, home) == [network.faces[name][hop] for hop in tree.next_hops.get(name, ())]
            assert table.hops[home, number] == tree.hops.get(name, 0)
        assert table.farthest[number] == max(trip(tree, name) for tree in trees)
