"""Transports against theory: queueing formulas, the links' rates, and the least cost."""

from types import SimpleNamespace

import pytest
from harness import Watched, line, small, summary
from lines import FRAME_BITS, lossy_line, path

import cachebed
from dataplane.transports.fixed import Fixed

TRANSPORTS = pytest.mark.parametrize("transport", ["adaptive", "aimd", "fixed"])


def test_a_busy_link_has_the_delay_of_an_m_d_1_queue():
    service, load = FRAME_BITS / 1e6, 0.85
    result = summary(path(1, {"rate": "1Mbit", "delay": "5ms"}, duration="300s", rate=load / service))
    theory = 0.0105 + service + load * service / (2 * (1 - load))
    assert result.delay_ms.mean == pytest.approx(1000 * theory, rel=0.1)
    assert (result.transport.retransmissions, result.warnings) == (0, ())


@pytest.mark.parametrize(
    ("mbit", "delay", "queue", "chunks", "chunk_size"),
    [(1, 10, 20, 64, 1024), (10, 10, 20, 1000, 1024), (8, 50, 20, 1000, 1024), (1, 10, 1000, 100, 50_000)],
)
def test_a_download_through_a_short_queue_is_nearly_ideal(mbit, delay, queue, chunks, chunk_size):
    link = {"rate": f"{mbit}Mbit", "delay": f"{delay}ms", "queue": f"{queue}ms"}
    result = summary(path(1, link, chunks, "300s", {"catalogue.chunk_size": chunk_size}, rate=0.01, arrivals="burst"))
    ideal = 2 * delay + chunks * 8 * cachebed.frame_sizes(chunk_size)[1] / (1000 * mbit)
    assert result.completion_ratio == 1
    assert ideal < result.delay_ms.p99 < 1.35 * ideal
    assert result.link_cost < 1.08 * chunks


def test_a_download_may_last_far_longer_than_the_duration():
    result = summary(path(1, {"rate": "100kbit"}, 3000, "1s", rate=1, arrivals="burst"))
    assert result.delay_ms.mean == pytest.approx(3000 * FRAME_BITS / 100, rel=0.01)


@pytest.mark.parametrize("consumers", [1, 12])
def test_an_overloaded_link_stays_busy_with_useful_data_and_the_run_warns(consumers):
    names = [f"c{number}" for number in range(consumers)]
    links = [{"between": [name, "r"], "delay": f"{1 + 3 * number}ms"} for number, name in enumerate(names)]
    links.append({"between": ["r", "v2"], "rate": "2Mbit", "delay": "10ms", "queue": "100ms"})
    capacity = 2e6 / FRAME_BITS
    changes = {"topology": {"links": links}, "workload.consumers": names}
    (result,) = cachebed.run(path(1, {}, 20, "40s", changes, rate=1.5 * capacity / 20 / consumers), backend="sim")
    last = max(row["issued_s"] + row["delay_ms"] / 1000 for row in result.rows("requests"))
    assert result.summary.completion_ratio == 1
    assert result.summary.served.origin / last > 0.93 * capacity
    assert any("still growing" in warning for warning in result.summary.warnings)


@pytest.mark.parametrize(("kbit", "chunk_size"), [(200, 1024), (10_000, 60_000)])
def test_waiting_behind_one_slow_frame_does_not_shut_the_window(kbit, chunk_size):
    """The links are 70% full both ways. With queues that never overflow, no window at all gives the least delay."""
    rate = 2 * 0.7 * 1000 * kbit / (16 * 8 * cachebed.frame_sizes(chunk_size)[1])
    changes = {"catalogue.chunk_size": chunk_size, "catalogue.origins": ["v1", "v5"], "workload.timeout": "60s"}
    link = {"rate": f"{kbit}kbit", "delay": "5ms", "queue": "60s"}
    scenario = path(4, link, 16, f"{200 / rate:.0f}s", changes, rate=rate, consumers=["v1", "v5"])
    windowed, least = (summary(scenario.with_values({"transport": use})) for use in ("adaptive", "fixed"))
    assert windowed.delay_ms.mean < 1.3 * least.delay_ms.mean


def test_random_loss_costs_round_trips_and_no_needless_retry():
    result = summary(lossy_line())
    assert result.delay_ms.p95 < 400
    assert (result.transport.retransmissions, result.transport.spurious) == (result.packets.lost, 0)
    assert result.warnings == ()
    assert summary(lossy_line({"transport": "fixed"})).delay_ms.p95 > 5 * result.delay_ms.p95


def test_without_loss_the_window_and_the_pace_add_no_delay():
    adaptive, fixed = (summary(lossy_line({"transport": use}, loss=0)) for use in ("adaptive", "fixed"))
    assert adaptive.delay_ms.p50 == pytest.approx(fixed.delay_ms.p50, rel=0.002)


def test_random_loss_leaves_the_window_open_and_halves_that_of_aimd():
    long = {"catalogue.chunks": 2000, "workload.rate": 0.02, "workload.arrivals": "burst"}
    adaptive, aimd = (summary(lossy_line(long | {"transport": use}, "50s")) for use in ("adaptive", "aimd"))
    assert 2000 * FRAME_BITS / 1e4 / adaptive.delay_ms.mean > 0.7
    assert aimd.delay_ms.mean > 10 * adaptive.delay_ms.mean


def test_a_chunk_outlasts_heavy_loss():
    assert summary(path(5, {"delay": "2ms", "loss": "15%"}, 4, rate=10)).completion_ratio == 1


@pytest.mark.parametrize("delay", ["300ms", "4s", "15s"])
def test_the_timeout_follows_a_round_trip_that_grows(delay):
    events = [{"at": "5s", "link": {"between": ["v2", "v3"], "delay": delay}}]
    result = summary(path(2, {}, 1, "400s", {"events": events, "warmup": "300s"}, rate=2))
    assert (result.completion_ratio, result.transport.retransmissions) == (1, 0)


@TRANSPORTS
def test_the_generation_has_no_effect_on_uncoded_delivery(transport):
    changes = {"transport": transport, "catalogue.chunks": 100, "duration": "3s"}
    assert summary(lossy_line(changes | {"catalogue.generation": 3})) == summary(lossy_line(changes))


@TRANSPORTS
def test_without_a_limit_on_retries_a_chunk_is_given_up_by_time(transport):
    run = Watched(path(1, {"loss": 1}, 3, "2s", {"transport": transport}, rate=20))
    run.run()
    assert {outcome.status for outcome in run.outcomes} == {"timeout"}
    assert all(10 <= outcome.delay < 35 for outcome in run.outcomes)


def test_a_round_trip_above_ten_seconds_is_not_taken_for_silence():
    assert summary(path(1, {"delay": "6s", "loss": "20%"}, 1, "3000s", rate=0.02)).completion_ratio == 1


def test_fixed_doubles_its_timeout_twice_and_to_at_most_two_seconds():
    transport = Fixed()
    transport.flow = SimpleNamespace(srtt=0.01, deviation=0.0, idle_rtt=0.1)
    assert [transport.timeout(attempt) for attempt in range(4)] == pytest.approx([0.3, 0.6, 1.2, 1.2])
    transport.flow.srtt = 0.8
    assert [transport.timeout(attempt) for attempt in range(3)] == pytest.approx([0.8, 1.6, 2.0])


@pytest.mark.parametrize(("given", "tries"), [({"retries": 3}, 4), ({"timeout": "50ms"}, 11)])
def test_retries_and_a_fixed_timeout_are_heeded(given, tries):
    result = summary(path(1, {"loss": 1}, rate=0.1, arrivals="burst", **given))
    assert result.packets.interest == tries * result.requests.issued


def test_without_retries_a_lost_interest_holds_up_others_for_only_a_round_trip():
    changes = {"catalogue.contents": 1, "warmup": "2s"}
    result = summary(path(1, {"delay": "1ms", "loss": "10%"}, 1, "50s", changes, rate=20, retries=0))
    assert result.merged_interests < 0.1 * result.requests.issued


def test_a_cut_off_origin_does_not_hold_up_what_a_cache_can_serve():
    events = [{"at": "3s", "link": {"between": ["c2", "server"], "loss": 1}}]
    run = Watched(small({"events": events, "catalogue.contents": 200, "topology.cache": 20}))
    run.run()
    served = [outcome.delay for outcome in run.outcomes if outcome.issued > 4 and outcome.status == "completed"]
    assert len(served) > 10
    assert max(served) < 0.05


def test_a_short_content_does_not_wait_behind_a_long_one():
    classes = [{"consumers": ["v1"], "arrivals": "burst", "rate": 1, "contents": {"min": n, "max": n}} for n in (1, 2)]
    changes = {"workload": classes, "catalogue.contents": 2, "catalogue.chunks": {"min": 1, "max": 2000}}
    run = Watched(path(1, {"rate": "10Mbit"}, 1, "1s", changes))
    run.run()
    lengths = run.experiment.catalogue.chunks
    first = min(run.outcomes, key=lambda outcome: outcome.delay)
    assert lengths[first.content] == min(lengths[1:])
    assert first.delay < 1.1 * lengths[first.content] * FRAME_BITS / 1e7 + 0.03


def test_a_timeout_below_the_round_trip_counts_as_spurious_and_warns():
    result = summary(path(1, {"delay": "30ms"}, timeout="40ms", rate=10))
    assert result.transport.spurious == result.transport.retransmissions == result.requests.issued
    assert any("needlessly" in warning for warning in result.warnings)


def test_overflows_warn_and_show_in_the_seconds():
    scenario = path(1, {"rate": "1Mbit", "queue": "100ms"}, 64, "4s", {"transport": "fixed"}, rate=0.5, retries=1)
    (result,) = cachebed.run(scenario.with_values({"workload.arrivals": "burst"}), backend="sim")
    rows = list(result.rows("seconds"))
    assert any("Full queues dropped" in warning for warning in result.summary.warnings)
    assert sum(row["failed"] for row in rows) == result.summary.requests.failed == 2
    assert sum(row["retransmissions"] for row in rows) == result.summary.transport.retransmissions > 0
    assert 80 < max(row["longest_queue_ms"] for row in rows) < 100
    assert (rows[0]["pending"], rows[0]["longest_queue_ms"]) == (0, 0)
    assert max(row["pending"] for row in rows) > 10


def test_two_consumers_that_share_a_warm_caches_answer_both_hit():
    changes = {
        "topology.links": [*line("user", "c1", "c2", "server"), *line("other", "c1")],
        "topology.cache": 0,
        "topology.routers.c2.cache": 1,
        "catalogue.contents": 1,
        "workload": {"consumers": ["user", "other"], "arrivals": "burst"},
        "warmup": "1s",
    }
    result = summary(small(changes))
    assert (result.hit_ratio, result.origin_offload, result.merged_interests) == (1, 1, result.requests.issued / 2)


def test_a_strategy_may_have_its_own_transport_which_its_stored_scenario_keeps():
    strategies = {"plain": {"use": "lce"}, "own": {"use": "lru", "transport": {"use": "fixed", "window": 2}}}
    results = cachebed.run(small({"transport": "aimd", "strategies": strategies, "catalogue.chunks": 5}), backend="sim")
    assert [result.summary.transport.use for result in results] == ["aimd", "fixed"]
    assert [summary(result.folder / "scenario.yaml") for result in results] == [result.summary for result in results]


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"transport": "amid"}, "transport.*no transport 'amid'. Did you mean 'aimd'"),
        ({"strategies.lce.transport": {"use": "fixed", "window": 0}}, "strategies.lce.transport.window"),
        ({"transport": {"use": cachebed.Lru}}, "not a transport"),
    ],
)
def test_a_wrong_transport_is_refused(changes, complaint):
    with pytest.raises(cachebed.InputError, match=complaint):
        small(changes)


@pytest.mark.parametrize("backend", ["sim", pytest.param("emu", marks=pytest.mark.emulation)])
def test_a_plug_in_sets_the_window(backend):
    class StopAndWait(cachebed.Transport):
        def start(self):
            self.flow.window = 1

        def on_data(self, rtt, congested):
            self.flow.count("chunks")

    changes = {"transport": {"use": StopAndWait}}
    result = summary(path(1, {"delay": "20ms"}, 5, "2s", changes, rate=1, arrivals="burst"), backend=backend)
    assert result.delay_ms.mean == pytest.approx(5 * 40, rel=0.1)
    assert result.metrics == {"chunks": 10}


@pytest.mark.parametrize(
    ("method", "complaint"),
    [("start(self): self.flow.window = 0", "flow.window to 0"), ("timeout(self, attempt): pass", "return seconds")],
)
def test_a_transports_slip_names_its_place(tmp_path, method, complaint):
    (tmp_path / "mine.py").write_text(f"import cachebed\nclass Mine(cachebed.Transport):\n  def {method}\n")
    with pytest.raises(cachebed.RunError, match=rf"mine.py, line 3.*{complaint}"):
        summary(small({"transport": f"{tmp_path}/mine.py:Mine"}))


@pytest.mark.emulation
def test_marks_work_through_tc():
    scenario = path(1, {"rate": "2Mbit", "delay": "10ms", "queue": "50ms"}, 100, "5s", rate=1, arrivals="burst")
    changes = {"topology.links": line("v2", "v3") + line("v2", "v4"), "topology.routers": {"v3": {}, "v4": {}}}
    scenario = scenario.with_values(changes | {"catalogue.origins": ["v1"], "workload.consumers": ["v3", "v4"]})
    scenario = scenario.with_values({"workload.arrivals": "poisson", "workload.rate": 0.8, "seed": 3})
    real, twin = (summary(scenario, backend=backend) for backend in ("emu", "sim"))
    assert real.delay_ms.mean == pytest.approx(twin.delay_ms.mean, rel=0.1)
    assert real.packets.overflow < 0.05 * real.packets.data


def test_least_pending_uses_both_of_two_ways_and_can_shed_load():
    links = [*line("v1", "a", "v2", rate="1Mbit"), *line("v1", "b", "v2", rate="1Mbit")]
    changes = {"topology": {"links": links}, "transport": "aimd", "strategies": {"least-pending": {"shed": True}}}
    result = summary(path(1, {}, 1, "10s", changes, rate=400))
    assert result.requests.completed / 10 == pytest.approx(2e6 / FRAME_BITS, rel=0.1)
    assert result.requests.refused == result.requests.issued - result.requests.completed


def test_a_run_waits_for_retries_that_back_off_for_minutes():
    changes = {"transport": "aimd", "topology.link.loss": "100%", "workload.retries": 10, "workload.rate": 2}
    requests = summary(small(changes | {"duration": "2s", "warmup": "0s"})).requests
    assert requests.failed == requests.issued > 0


def test_the_pits_empty_soon_after_retries_that_have_gone_on_for_very_long():
    run = Watched(path(1, {"loss": 1}, 1, "2s", {"transport": "aimd"}, rate=20, retries=10))
    run.run()
    assert run.fabric.now > 1000
    run.advance(run.fabric.now + 700)
    assert not run.routers["v1"].forwarder.pending
