from collections import Counter

import numpy as np
import pytest

import cachebed
from cachebed_base.errors import InputError
from tests.support.harness import small

GRID = {"use": "grid", "rows": 3, "columns": 4}
RANGES = {
    "delay": {"min": "1ms", "max": "5ms"},
    "rate": {"min": "1Mbit", "max": "9Mbit"},
    "loss": {"min": "0%", "max": "2%"},
    "cost": {"min": 1, "max": 3},
    "queue": {"min": "1s", "max": "2s"},
}


def network(folder=".", seed=1, **topology):
    return cachebed.Scenario({"seed": seed, "topology": topology}, folder).network


def requests(scenario):
    return np.concatenate(list(scenario._resolved.workload.blocks()))


def test_the_seed_fixes_a_generated_graph():
    generator = {"use": "erdos-renyi", "routers": 12, "probability": 0.3}
    assert network(generator=generator) == network(generator=generator) != network(generator=generator, seed=2)


def test_ranges_are_drawn_for_each_link_and_hold_both_ways():
    links = network(generator=GRID, link=RANGES).links
    assert all(link == links[b, a] and 0.001 <= link.delay <= 0.005 for (a, b), link in links.items())
    assert all(len({getattr(link, key) for link in links.values()}) == 17 for key in RANGES)
    assert links != network(generator=GRID, link=RANGES, seed=2).links


def test_back_draws_its_own_value_and_leaves_other_links_alone():
    before = network(generator=GRID, link=RANGES).links
    entry = {"between": ["v1", "v2"], "back": {"cost": RANGES["cost"]}}
    after = network(generator=GRID, link=RANGES, links=[entry]).links
    assert [arc for arc in before if before[arc] != after[arc]] == [("v2", "v1")]


def test_a_file_in_parts_names_the_key_that_keeps_the_largest(tmp_path):
    (tmp_path / "net.txt").write_text("a b\nb c\nx y\n")
    with pytest.raises(InputError, match=r"2 parts.*topology\.largest_component"):
        network(tmp_path, file="net.txt")
    assert network(tmp_path, file="net.txt", largest_component=True).names == ("a", "b", "c")
    assert len(network(tmp_path, file="net.txt", links=[{"between": ["c", "x"]}]).names) == 5
    with pytest.raises(InputError, match="'x' is not in the largest"):
        network(tmp_path, file="net.txt", largest_component=True, routers={"x": {"cache": 1}})


def test_a_changed_file_is_read_again(tmp_path):
    for text, routers in (("a b\n", 2), ("a b\nb c\n", 3)):
        (tmp_path / "net.txt").write_text(text)
        assert len(network(tmp_path, file="net.txt").names) == routers


@pytest.mark.parametrize(
    ("topology", "message"),
    [
        ({"generator": {"use": "gird"}}, "generator.use.*'grid'"),
        ({"generator": GRID | {"colums": 2}}, "unknown key 'colums'"),
        ({"generator": GRID, "name": "abilene"}, "not both"),
        ({"name": "abilene", "format": "gml"}, "needs a 'file'"),
        ({"name": "abilene", "link": {"delay": {"min": "5ms", "max": "1ms"}}}, "delay.min: 5ms is more"),
        ({"name": "abilene", "link": {"delay": {"min": "5ms", "max": "99s"}}}, "link.delay"),
        ({"name": "abilene", "link": {"cost": {"min": 1}}}, "'max' is missing"),
    ],
)
def test_a_faulty_source_is_explained(topology, message):
    with pytest.raises(InputError, match=message):
        network(**topology)


def test_the_resolved_scenario_gives_the_same_network_and_requests(tmp_path):
    events = [{"at": "5s", "popularity": "reshuffle"}]
    scenario = cachebed.Scenario({"topology": {"generator": GRID, "link": RANGES}, "events": events})
    (tmp_path / "again.yaml").write_text(scenario._resolved.text("lce"))
    again = cachebed.Scenario.load(tmp_path / "again.yaml")
    assert again.network == scenario.network
    assert np.array_equal(requests(again), requests(scenario))


def test_a_reshuffle_permutes_the_contents_from_its_time_on():
    steady = small({"workload.rate": 2000, "workload.contents": {"min": 3, "max": 18}})
    plain, moved = requests(steady), requests(steady.with_values({"events": [{"at": "6s", "popularity": "reshuffle"}]}))
    late = plain["time"] >= 6
    assert np.array_equal(plain[~late], moved[~late])
    assert np.array_equal(plain["time"], moved["time"])
    pairs = Counter(zip(plain["content"][late].tolist(), moved["content"][late].tolist(), strict=True))
    assert sorted(new for _, new in pairs) == list(range(3, 19))
    assert sum(old != new for old, new in pairs) > 8


@pytest.mark.parametrize(
    ("event", "message"), [({"at": "1s"}, "does nothing"), ({"at": "10s", "popularity": "reshuffle"}, "never happen")]
)
def test_an_event_without_effect_is_refused(event, message):
    with pytest.raises(InputError, match=message):
        small({"events": [event]})
