"""`{use: coded, paths: 2}`, and the paths that the controller gives for it."""

from itertools import pairwise

import pytest
from harness import Watched, example, line, summaries, summary

from controller.core.further_ways import further_paths
from dataplane.control.entries import Kind
from topologies.routing import Routes, lane_of

SHORT = {"catalogue.chunks": 600, "workload.rate": 1, "duration": "3s", "warmup": "0.9s"}


def test_two_paths_are_nearly_twice_as_fast():
    runs = summaries(example("two-paths", SHORT))
    assert runs["one"].delay_ms.mean > 1.7 * runs["two"].delay_ms.mean


@pytest.mark.parametrize("strategy", ["hash-routing", "edge", "nearest-replica"])
def test_an_origin_answers_a_further_path_though_the_strategy_skips_its_cache(strategy):
    entry = {"use": strategy, "transport": {"use": "coded", "paths": 2}}
    changes = {"strategies": {"it": entry}, "topology.link.loss": 0, "catalogue.chunks": 100, "topology.cache": 100}
    result = summary(example("two-paths", SHORT | changes))
    assert (result.completion_ratio, result.packets.nack) == (1, 0)


def test_each_path_carries_as_much_as_it_delivers():
    links = [*line("user", "a", "origin"), *line("user", "b", "other", rate="2.5Mbit")]
    changes = {"topology.links": links, "catalogue.origins": ["origin", "other"], "catalogue.copies": 2}
    run = Watched(example("two-paths", SHORT | changes), "two")
    carried = run.run().end.links
    assert carried["a", "user"].data / carried["b", "user"].data == pytest.approx(4, rel=0.2)
    assert {outcome.status for outcome in run.outcomes} == {"completed"}


def test_a_short_content_is_not_held_up_by_a_long_way_round():
    links = [*line("user", "a", "origin"), *line("user", "b", "origin", delay="50ms", cost=5)]
    changes = {"topology.links": links, "topology.link.loss": 0, "catalogue.chunks": 16, "workload.rate": 5}
    runs = summaries(example("two-paths", SHORT | changes))
    assert runs["two"].delay_ms.mean == pytest.approx(runs["one"].delay_ms.mean, rel=0.05)


@pytest.mark.parametrize(
    ("link", "how"), [(("user", "a"), "rerouted"), (("b", "origin"), "not rerouted"), (("a", "origin"), "silently")]
)
def test_a_path_that_fails_in_mid_download_does_not_stall_it(link, how):
    event = {"link": {"between": link, "loss": 1}} if how == "silently" else {"link_down": link}
    changes = {"events": [{"at": "1.1s", **event}], "controller.reroute": how == "rerouted"}
    run = summary(example("two-paths", SHORT | changes), "two")
    assert run.requests.completed == run.requests.issued == 2
    assert run.delay_ms.p99 < 1.5 * 600 * 0.9


def test_every_consumer_of_abilene_has_two_paths_that_share_no_link():
    resolved = example("coded-abilene")._resolved
    network, catalogue = resolved.network, resolved.catalogue
    routes = Routes(network)
    entries, sizes = further_paths(routes, catalogue, 2), set()
    for content in range(1, 60):
        home, origins = catalogue.homes[content], catalogue.origins(content)
        for consumer in set(network.names) - set(origins):
            paths = [routes.path(consumer, origins, content)]
            for label, lanes in entries[consumer][Kind.PATHS, home, 0]:
                if lanes >> lane_of(content) & 1:
                    paths.append(path := [consumer])
                    while path[-1] not in origins:
                        path.append(list(network.faces[path[-1]])[entries[path[-1]][Kind.HOP, home, label] - 1])
            one, other = (set(map(frozenset, pairwise(path))) for path in paths[-2:])
            assert not one & other
            sizes.add(len(paths))
    assert sizes == {2, 3}  # Some shortest paths cut across both of the others.
