"""The rules of `adaptive`: CUBIC against its RFC, and a case for each rule that is our own."""

from types import SimpleNamespace

import pytest
from harness import Watched, example, line, summary
from lines import FRAME_BITS, lossy_line, path

from dataplane.transports.adaptive import Adaptive


@pytest.mark.patches
def test_after_a_mark_the_window_follows_cubics_curve():
    transport, rtt, w_max = Adaptive(), 0.2, 200
    flow = transport.flow = SimpleNamespace(chunk_size=1024, now=0.0, srtt=rtt, loss=0.0, in_flight=w_max)
    transport.start()
    transport.on_data(None, False)
    flow.now, flow.window = 1.0, float(w_max)
    transport.on_data(None, True)
    assert flow.window == pytest.approx(0.7 * w_max)
    k = (w_max * 0.3 / 0.4) ** (1 / 3)
    for until in (k / 2, k, 2 * k):
        while flow.now < 1 + until:
            flow.now, flow.in_flight = flow.now + rtt / flow.window, int(flow.window)
            transport.on_data(None, False)
        assert flow.window == pytest.approx(0.4 * (until - k) ** 3 + w_max, rel=0.01)


def test_the_pace_finds_out_that_a_new_route_is_quicker():
    links = [*line("v1", "v2", rate="5Mbit"), *line("v2", "v3", rate="1Mbit"), *line("v2", "x", "v3", rate="4Mbit")]
    changes = {
        "topology": {"links": links, "link": {"delay": "5ms"}},
        "events": [{"at": "4s", "link_down": ["v2", "v3"]}],
    }
    result = summary(path(2, {}, 4000, "5s", changes, rate=0.2, arrivals="burst"))
    assert result.delay_ms.mean / 1000 < 1.5 + 1.2 * 4000 * FRAME_BITS / 4e6


@pytest.mark.patches
def test_requests_at_even_intervals_are_not_taken_for_a_slow_link():
    transport = Adaptive()
    flow = transport.flow = SimpleNamespace(chunk_size=1024, now=0.0, srtt=0.02, loss=0.0, in_flight=1)
    transport.start()
    for second in range(10):
        flow.now = float(second)
        transport.on_data(0.02, False)
    assert flow.interval == 0


def test_the_pace_recovers_after_chunks_have_arrived_too_close_together(tmp_path):
    class Watching(Adaptive):
        def on_data(self, rtt, congested):
            super().on_data(rtt, congested)
            with (tmp_path / "intervals").open("a") as file:
                print(self.flow.interval, file=file)

    events = [
        {"at": at, "link": {"between": ["v1", "v2"], "jitter": jitter}} for at, jitter in (("2s", "1ms"), ("6s", "0ms"))
    ]
    summary(lossy_line({"events": events, "transport": {"use": Watching}}, "10s", loss=0))
    intervals = [float(text) for text in (tmp_path / "intervals").read_text().split()]
    assert min(intervals[32:]) < 0.2 * FRAME_BITS / 1e7
    assert intervals[-1] == pytest.approx(FRAME_BITS / 1e7, rel=0.05)


def test_chunks_that_take_paths_of_different_lengths_are_not_paced_for_it():
    assert summary(example("butterfly")).delay_ms.p99 == 12


def test_the_pace_allows_for_loss_that_begins_late():
    events = [{"at": "30s", "link": {"between": ["v1", "v2"], "loss": "15%"}}]
    changes = {"events": events, "warmup": "31s"}
    result = summary(path(1, {"rate": "10Mbit", "delay": "5ms"}, 500, "40s", changes, rate=1, arrivals="burst"))
    assert result.delay_ms.mean / 1000 < 1.25 * 500 * FRAME_BITS / 1e7


def test_a_new_flow_does_not_take_heavy_loss_for_a_cut():
    scenario = path(5, {"delay": "5ms", "loss": "15%"}, 1, "1s", rate=1, arrivals="burst")
    runs = [Watched(scenario.with_values({"seed": seed})) for seed in range(60)]
    for run in runs:
        run.run()
    assert {outcome.status for run in runs for outcome in run.outcomes} == {"completed"}


def test_a_way_that_returns_is_found_within_a_second():
    events = [{"at": at, "link": {"between": ["v1", "v2"], "loss": loss}} for at, loss in (("2s", 1), ("9s", 0))]
    run = Watched(path(1, {"delay": "5ms"}, 1, "9.01s", {"events": events}, rate=20))
    run.run()
    assert {outcome.status for outcome in run.outcomes} == {"completed"}
    assert max(outcome.issued + outcome.delay for outcome in run.outcomes) < 10.1
