from random import Random

import networkx
import pytest

from dataplane.codec import ndn
from dataplane.control.ways import Ways, centre
from dataplane.core.packets import CONTROLLER, PARCEL, Interest, Outbox
from dataplane.forwarding.courier import MAX_BODY, Courier, Parcel
from topologies.network import Link, Network, Node


def network_of(graph, hosts=()):
    links = {(str(a), str(b)): Link() for edge in graph.edges for a, b in (edge, edge[::-1])}
    return Network({str(router): Node(host=router in hosts) for router in graph}, links)


def hops_taken(network, ways, dead, start, goal):
    """Return how many links a parcel crosses, as real frames; None if it does not arrive."""
    outbox, here, hops = Outbox(), start, 0
    packet = Interest((0, PARCEL, 0, 0), 0, 0, 0, mark=Parcel(network.index[goal], (), bytes(MAX_BODY)).packed())
    while True:
        courier = Courier(network.index[here], ways, outbox)
        courier.sense({face for other, face in network.faces[here].items() if {here, other} in dead})
        courier.intercept(ndn.decode(ndn.encode(packet)), 1, 0.0)
        if outbox.first is None:
            return None
        ((face, packet),) = outbox
        outbox.clear()
        if face == CONTROLLER:
            assert (here, packet.mark) == (goal, bytes(MAX_BODY))
            return hops
        other = list(network.faces[here])[face - 1]
        assert {here, other} not in dead
        here, hops = other, hops + 1


@pytest.mark.parametrize("seed", range(20))
def test_a_parcel_arrives_exactly_when_there_is_a_path_and_by_the_shortest_if_no_link_is_down(seed):
    graph = networkx.connected_watts_strogatz_graph(12, 4, 0.4, seed=seed)
    network, failed = network_of(graph), Random(seed).sample(list(graph.edges), seed % 15)
    ways, dead = [Ways(network, "0")], [set(map(str, edge)) for edge in failed]
    distances = networkx.shortest_path_length(networkx.restricted_view(graph, [], failed), 0)
    for router in graph:
        for ends in (("0", str(router)), (str(router), "0")):
            hops = hops_taken(network, ways, dead, *ends)
            assert (hops is not None) == (router in distances)
            assert failed or hops == distances[router]


@pytest.mark.parametrize("mark", [b"", b"\0\0\0\0\x09abc", Parcel(99, (7,), b"").packed()])
def test_a_damaged_parcel_is_dropped(mark):
    outbox = Outbox()
    courier = Courier(1, [Ways(network_of(networkx.path_graph(3)), "0")], outbox)
    assert courier.intercept(Interest((0, PARCEL, 0, 0), 0, 0, 0, mark=mark), 1, 0.0)
    assert list(outbox) == []


def test_the_centre_has_the_fewest_hops_to_all_others():
    graph = networkx.barabasi_albert_graph(40, 1, seed=3)
    assert int(centre(network_of(graph))) in networkx.barycenter(graph)


def test_a_parcel_may_begin_or_end_at_a_host_but_does_not_cross_one():
    network = network_of(networkx.cycle_graph(6), hosts={0, 1})
    ways = [Ways(network, "0")]
    assert [hops_taken(network, ways, [], "0", goal) for goal in "12345"] == [1, 4, 3, 2, 1]
    assert hops_taken(network, ways, [{"0", "1"}], "1", "0") == 5
    assert hops_taken(network, ways, [{"0", "5"}], "2", "0") is None


def test_the_centre_reaches_all_others_without_crossing_a_host():
    assert centre(network_of(networkx.path_graph(5), hosts={1})) == "1"
