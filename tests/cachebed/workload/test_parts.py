"""Workloads of several parts."""

import numpy as np
import pytest
from harness import command, line, small, summary

import cachebed
from cachebed.bounds.bound import bound_of
from cachebed.runs.strategy_setup import expected_rates

BACKGROUND = {"rate": 300, "consumers": {"random": 2}}
CROWD = {"start": "20s", "stop": "40s", "rate": {"user": 50, "c1": 5}, "contents": {"min": 18, "max": 20}}


def drawn(*parts, number=0, **changes):
    scenario = small({"duration": "60s", "workload": list(parts)} | changes)
    requests = np.concatenate(list(scenario._resolved.workload.blocks()))
    assert (np.diff(requests["time"]) >= 0).all()
    return requests[requests["traffic_class"] == number][["time", "router", "content"]]


@pytest.mark.parametrize("other", [CROWD, {"arrivals": "closed"}, {"name": "more", "rate": 900}])
@pytest.mark.parametrize("own", [{}, {"shots": {"lifetime": "2s"}}, {"demands": 3}, {"regions": 2}])
def test_a_further_part_changes_no_draw_of_the_others_wherever_it_is_listed(own, other):
    alone = drawn(BACKGROUND | own).tolist()
    assert drawn(BACKGROUND | own, other).tolist() == alone == drawn(other, BACKGROUND | own, number=1).tolist()


def test_two_parts_that_are_alike_draw_apart():
    assert drawn(BACKGROUND).tolist() == drawn(BACKGROUND, BACKGROUND).tolist()
    assert not set(drawn(BACKGROUND)["time"]) & set(drawn(BACKGROUND, BACKGROUND, number=1)["time"])


@pytest.mark.parametrize("kind", [{}, {"shots": {"lifetime": "0.1s"}}, {"regions": 2}])
def test_a_part_asks_from_its_start_to_its_stop_at_each_consumers_own_rate(kind):
    crowd = drawn(CROWD | kind)
    assert 20 <= crowd["time"].min() < 21 < 39 < crowd["time"].max() < 40
    assert set(crowd["content"]) == {18, 19, 20}
    index = small().network.index
    counts = [np.count_nonzero(crowd["router"] == index[name]) for name in ("user", "c1")]
    assert counts == [pytest.approx(1000, abs=130), pytest.approx(100, abs=40)]


def test_a_part_comes_again_every_day():
    times = drawn({"start": "8h", "stop": "20h", "every": "1d", "rate": 0.01}, duration="6d")["time"] / 3600
    assert set((times % 24).astype(int)) == set(range(8, 20))
    assert np.bincount((times // 24).astype(int)).tolist() == [pytest.approx(4 * 432, rel=0.1)] * 6


def test_a_trace_begins_at_its_start_over_background_load(tmp_path):
    (tmp_path / "log.csv").write_text(
        "time,object\n" + "".join(f"{100 + second},/{second % 2}\n" for second in range(5))
    )
    data = small().to_dict() | {"duration": "trace", "catalogue": {"origins": ["server"]}}
    data["workload"] = [{"rate": 3}, {"trace": {"file": "log.csv"}, "start": "7s", "consumers": ["user"]}]
    (result,) = cachebed.run(cachebed.Scenario(data, tmp_path), backend="sim")
    assert [row["issued_s"] for row in result.rows("requests") if row["class"] == 1] == [7, 8, 9, 10, 11]
    assert result.summary.measured_seconds == 12


def test_a_late_part_asks_only_for_contents_that_live_then():
    changes = {"catalogue.lifetime": "10s", "catalogue.born_within": "50s"}
    catalogue, requests = small(changes)._resolved.catalogue, drawn({"start": "30s", "rate": 50}, **changes)
    assert len(requests) > 100
    assert all(catalogue.births[content] <= time < catalogue.expiry(content) for time, _, content in requests.tolist())


def test_results_are_split_by_part_and_a_crowd_has_a_time_to_recover():
    crowd = {"name": "crowd", "start": "30s", "rate": {"user": 100}, "contents": {"min": 91, "max": 100}, "zipf": 0}
    changes = {"duration": "90s", "warmup": "10s", "catalogue.contents": 100, "topology.cache": 10}
    changes |= {"workload": [{"rate": {"user": 100}, "zipf": 1.2}, crowd], "strategies": {"lfu": {}, "lru": {}}}
    runs = {label: summary(small(changes), label) for label in ("lfu", "lru")}
    for run in runs.values():
        assert [(part.name, part.issued) for part in run.parts] == [
            ("part 0", pytest.approx(8000, rel=0.05)),
            ("crowd", pytest.approx(6000, rel=0.05)),
        ]
        assert [(each.at, each.event) for each in run.recovery] == [(30, "crowd starts")]
        weighed = sum(part.issued * part.delay_ms.mean for part in run.parts) / run.requests.issued
        assert weighed == pytest.approx(run.delay_ms.mean)
    assert runs["lru"].recovery[0].seconds <= 1 < runs["lfu"].recovery[0].seconds


def test_a_crowd_that_only_fills_a_queue_shows_in_the_recovery_of_delay(tmp_path):
    """For 10 s it asks for 1.3 times what the link carries, and the backlog then drains in about 4 s."""
    parts = [{"rate": {"user": 20}}, {"name": "crowd", "start": "10s", "stop": "20s", "rate": {"user": 125}}]
    changes = {"duration": "40s", "workload": [part | {"zipf": 0} for part in parts], "catalogue.contents": 100_000}
    scenario = small(changes | {"topology.link.rate": "1Mbit", "strategies": {"none": {}}})
    (result,) = cachebed.run(scenario, backend="sim", out=tmp_path)
    starts, stops = result.summary.recovery
    assert starts.delay_seconds is None and starts.delay_ms_after > 20 * starts.delay_ms_before
    assert 2 <= stops.delay_seconds <= 6 and stops.delay_ms_after == pytest.approx(starts.delay_ms_before, rel=0.1)
    assert command("report", tmp_path).returncode == 0
    assert "delay x " in (tmp_path / "report.html").read_text()


def test_known_rates_and_the_bound_follow_the_parts():
    resolved = small({"duration": "60s", "warmup": "25s", "workload": [{"rate": {"user": 4}}, CROWD]})._resolved
    rates = [expected_rates(resolved.workload, at, resolved.network, resolved.catalogue) for at in (0, 20, 40)]
    assert [sum(each[name]) for each in rates for name in ("user", "c1")] == pytest.approx([4, 0, 54, 5, 4, 0])
    assert bound_of(resolved.experiment("lce")).kind == "best fixed placement"
    assert bound_of(small({"workload": {"arrivals": "closed"}})._resolved.experiment("lce")).kind == "left out"


def test_a_stored_scenario_with_parts_gives_the_same_run():
    parts = [CROWD | {"every": "25s"}, {"arrivals": "closed", "think": {"mean": "1s"}, "users": 2, "name": "few"}]
    (first,) = cachebed.run(small({"duration": "50s", "workload": parts}), backend="sim")
    assert cachebed.run(first.folder / "scenario.yaml", backend="sim")[0].summary == first.summary


@pytest.mark.parametrize(
    ("part", "message"),
    [
        ({"start": "5s", "stop": "5s"}, "stop: 5s is not after the start"),
        ({"start": "10s"}, "start: at 10s it would never start"),
        ({"every": "3s"}, "every: .* needs a 'stop'"),
        ({"stop": "4s", "every": "3s"}, "every: .* it lasts 4s"),
        ({"rate": {"usr": 3}}, "rate.*user"),
        ({"rate": {"user": -3}}, "rate.user: -3 will not do"),
        ({"rate": {"user": 3}, "consumers": "all"}, "consumers: the keys of 'rate' are the consumers"),
        ({"rate": {"user": 3}, "arrivals": "burst"}, "cannot have rates of their own"),
        ({"arrivals": "closed", "rate": 3}, "rate: a closed loop decides for itself"),
        ({"think": "1s"}, "'think' belongs to 'arrivals: closed'"),
        ({"app": "lru"}, "app: there is no application 'lru'"),
        ([{"name": "a"}, {"name": "a"}], "workload.1.name: two parts are called 'a'"),
    ],
)
def test_a_part_that_makes_no_sense_is_refused(part, message):
    with pytest.raises(cachebed.InputError, match=message):
        small({"workload": part, "topology.links": line("user", "c1", "c2", "server")})
