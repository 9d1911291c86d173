from itertools import islice, pairwise

import networkx
import pytest
from harness import Watched, line, small, summary

from cachebed_base.errors import InputError
from dataplane.strategies.lossy.multipath import Multipath
from dataplane.strategies.lossy.paths import read_faces, shortest_paths, write_faces
from topologies import named
from topologies.routing import Routes

WAYS = [
    *line("user", "a", "server"),
    *line("user", "b", "server", cost=2),
    *line("user", "c1", "c2", "server", cost=2),
    *line("user", "far", "server", cost=9),
]


def several(strategy, changes=None):
    return small({"topology.links": WAYS, "topology.cache": 0, "strategies": {"it": strategy}, **(changes or {})})


def data_to_user(scenario):
    links = Watched(scenario).run().end.links
    return {name: links[name, "user"].data for name in ("a", "b", "c1", "far")}


def test_paths_are_the_shortest_without_a_loop():
    routes = Routes(named.load("geant"))
    graph, origin = networkx.Graph(routes.network.pairs), routes.network.names[0]
    for router in routes.network.names[1:]:
        found = shortest_paths(routes, tuple(routes.path(router, [origin], 1)), [origin], 5)
        expected = islice(networkx.shortest_simple_paths(graph, router, origin), 5)
        assert list(map(len, found)) == list(map(len, expected))
        assert len(set(found)) == 5
        assert all(len(set(path)) == len(path) and networkx.is_path(graph, path) for path in found)


def test_a_path_ends_at_the_first_origin_and_there_may_be_few():
    routes = Routes(small()._resolved.network)
    assert shortest_paths(routes, ("c1", "user"), ["user", "c2", "server"], 3) == [("c1", "user"), ("c1", "c2")]


def test_small_faces_take_one_byte():
    assert len(write_faces([1, 127])) == 2
    assert read_faces(write_faces([1, 128, 9000])) == [1, 128, 9000]


def test_every_strategy_sends_the_same_requests_along_the_same_three_paths():
    plain, pot, pga = (data_to_user(several({"use": use, "paths": 3})) for use in (Multipath, "pot", "pga"))
    assert plain == pot == pga
    assert plain.pop("far") == 0
    assert [count / sum(plain.values()) for count in plain.values()] == pytest.approx([1 / 3] * 3, abs=0.1)


@pytest.mark.parametrize("replication", ["lce", "lcd"])
def test_on_one_path_it_is_the_standard_baseline(replication):
    strategies = {"ours": {"use": Multipath, "replication": replication}, "standard": {"use": replication}}
    scenario = small({"strategies": strategies, "topology.link.loss": "5%"})
    ours, standard = summary(scenario, "ours"), summary(scenario, "standard")
    assert (ours.served, ours.bytes) == (standard.served, standard.bytes)


@pytest.mark.parametrize(("options", "share"), [({}, 0.1), ({"p": 0.5}, 0.5)])
def test_bernoulli_offers_a_share_of_the_contents(options, share):
    strategy = {"use": "pot", "replication": "bernoulli", **options}
    changes = {"catalogue.contents": 100_000, "workload.zipf": 0, "workload.rate": 100, "topology.cache": 2000}
    held = Watched(small({"strategies": {"it": strategy}, **changes})).run().holdings
    assert len(held["c1"]) / 1000 == pytest.approx(share, abs=0.05)


def test_a_probability_that_would_do_nothing_is_refused():
    with pytest.raises(InputError, match="'p' would do nothing under lce"):
        summary(small({"strategies": {"pot": {"p": 0.3}}}))


@pytest.mark.parametrize("use", ["pot", "pga"])
def test_requests_avoid_a_link_that_failed_further_on(use):
    events = [{"at": "2s", "link_down": ["c2", "server"]}]
    scenario = several({"use": use, "paths": 3}, {"events": events, "workload.retries": 0, "warmup": "3s"})
    assert summary(scenario).completion_ratio == 1
    assert data_to_user(scenario)["far"] > 30


@pytest.mark.parametrize(
    "events",
    [
        [{"link_down": ["a", "server"]}],
        [{"link_down": ["a", "server"]}, {"link_up": ["a", "server"]}],
        [{"link": {"between": ["far", "server"], "cost": 0.5}}, {"link": {"between": ["far", "user"], "cost": 0.5}}],
        [{"link": {"between": ["a", "server"], "loss": "20%"}}],
        [{"router_down": "c1"}, {"link_down": ["a", "server"]}, {"router_up": "c1"}],
        [{"router_down": "c1"}, {"router_down": "c2"}, {"router_up": "c2"}, {"router_up": "c1"}],
    ],
)
def test_every_chart_follows_the_network(events):
    timed = [{"at": f"{at}s", **event} for at, event in enumerate(events, 1)]
    run = Watched(several("pot", {"events": timed, "topology.link.loss": "10%"}))
    run.run()
    network = run.conditions.network.without(run.conditions.dead)
    for name, router in run.routers.items():
        path = Routes(network).path(name, ["server"], 1)
        assert router.strategy._chart.downward(1, b"") == tuple(network.links[b, a] for a, b in pairwise(path))


def test_charts_say_nothing_while_nothing_changes():
    assert summary(several({"use": "pot", "paths": 3})).bytes.signals == 0
