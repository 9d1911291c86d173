from itertools import combinations
from random import Random

import networkx
import pytest
from harness import line, small, summary

import cachebed
from controller.cluster import sites


def mean_delays(network):
    """Return a function of some sites, worked out by another library."""
    graph = networkx.Graph((a, b, {"weight": link.delay}) for (a, b), link in network.links.items())
    delay = dict(networkx.all_pairs_dijkstra_path_length(graph))
    return lambda chosen: sum(min(delay[site][name] for site in chosen) for name in graph) / len(graph)


@pytest.mark.parametrize("count", [1, 2, 3])
def test_the_best_sites_on_geant_are_those_of_brute_force(count):
    data = {"duration": "1s", "topology": {"name": "geant"}, "controller": {"at": {"best": count}}}
    scenario = cachebed.Scenario(data | {"strategies": {"none": {}}})
    control, mean = summary(scenario).control, mean_delays(scenario.network)
    least = min(map(mean, combinations(scenario.network.names, count)))
    assert mean(control.at if count > 1 else [control.at]) == pytest.approx(least)
    assert control.distance_ms == pytest.approx(1000 * least)


@pytest.mark.parametrize("seed", range(20))
def test_the_best_sites_on_random_graphs_are_those_of_brute_force(seed):
    random, graph = Random(seed), networkx.connected_watts_strogatz_graph(15, 4, 0.2, seed=seed)
    delays = [1] if seed % 2 else [0, 1, 2.5, 7, 11]
    links = [{"between": list(edge), "delay": f"{random.choice(delays)}ms"} for edge in graph.edges]
    network, count = cachebed.Scenario({"topology": {"links": links}}).network, 2 + seed % 4
    found, mean = sites.best_sites(network, count), mean_delays(network)
    assert (len(set(found.routers)), found.gap) == (count, 0)
    assert mean(found.routers) == pytest.approx(min(map(mean, combinations(network.names, count))))


def test_a_search_that_gives_up_says_how_far_it_may_be_from_the_best(monkeypatch):
    monkeypatch.setattr(sites, "_MOST_WORK", 0)
    links = [{"between": [str(a), str(b)]} for a, b in networkx.grid_2d_graph(13, 13).edges]
    scenario = cachebed.Scenario({"topology": {"links": links}, "controller": {"at": {"best": 11}}})
    assert any("not proved to be the best" in each and "at most" in each for each in scenario._resolved.warnings)


def test_control_takes_the_quickest_path_and_not_the_one_of_fewest_hops():
    links = [*line("user", "c1", "c2", "server"), {"between": ["user", "server"], "delay": "50ms"}]
    (result,) = cachebed.run(small({"topology.links": links, "controller.at": "server"}), backend="sim")
    assert result.summary.control.distance_ms == (0 + 1 + 2 + 3) / 4
    used = {frozenset((row["source"], row["target"])) for row in result.rows("links") if row["control_bytes"]}
    assert len(used) == 3
    assert {"user", "server"} not in used


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"controller.at": ["c1", "c3"]}, r"controller\.at.*no router 'c3'"),
        ({"controller.at": ["c1", "c1"]}, "'c1' is listed twice"),
        ({"controller.at": []}, "list from 1 to 64 routers"),
        ({"controller.at": {"best": 5}}, "5 controllers need as many routers, and there are 4"),
        ({"controller.at": {"best": 0}}, r"controller\.at\.best"),
        ({"controller.at": {"bets": 2}}, "best"),
        ({"controller.planning": "domains"}, "'planning' is for several controllers"),
        ({"controller": {"at": "c1", "heartbeat": "1s"}}, "'heartbeat' is for several controllers"),
        ({"events": [{"at": "1s", "controller_down": "c1"}]}, "no controller at 'c1'.*write 'true'"),
        ({"controller.at": ["c1", "c2"], "events": [{"at": "1s", "controller_down": "user"}]}, "gives 'c1', 'c2'"),
        ({"controller.at": ["c1", "c2"], "events": [{"at": "1s", "controller_up": "c2"}]}, "at 'c2' is not down"),
        (
            {
                "controller": {"at": ["c1", "c2"], "routes": "reactive"},
                "events": [{"at": "1s", "controller_down": name} for name in ("c1", "c2")],
            },
            "reactive routes need their controller",
        ),
    ],
)
def test_a_wrong_value_is_refused(changes, message):
    with pytest.raises(cachebed.InputError, match=message):
        small(changes)
