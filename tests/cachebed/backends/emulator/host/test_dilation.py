import re
import struct
import time
from dataclasses import replace

import pytest
from harness import line, small, summary

import cachebed
from cachebed.backends.emulator.host import dilation
from cachebed.backends.emulator.host.machine_speed import MachineSpeed
from cachebed.results.fidelity import judge
from cachebed.results.summary import Fidelity
from cachebed.runs.measurements import Timing
from cachebed.sweep.grid import plan_cells
from dataplane.agent.lag import Lateness

IDLE = MachineSpeed(free_cores=2, core_speed=1, wake_up=0.0001)


def experiment(changes):
    return small(changes)._resolved.experiment("lce")


@pytest.mark.parametrize("given", [0, 0.5, "fast", "nan", 1001, True])
def test_a_dilation_that_is_none_is_refused(given):
    with pytest.raises(cachebed.InputError, match="'auto', or a number from 1"):
        cachebed.run(small(), dilation=given)


def test_a_simulation_takes_no_dilation():
    with pytest.raises(cachebed.InputError, match="Use --backend emu"):
        cachebed.run(small(), backend="sim", dilation=2)


def test_a_run_is_kept_only_for_the_dilation_that_was_asked_for():
    names = [plan_cells(small()._document, "emu", dilation=each)[0].folder_name for each in (None, "auto", 2, "2", 3)]
    assert names[0] == names[1] != names[2] == names[3] != names[4]


@pytest.mark.parametrize(
    ("delay", "rate", "machine", "factor"),
    [
        ("10ms", 20, IDLE, 1),
        ("10ms", 9_900, IDLE, 10),  # Each request crosses three links, both ways.
        ("10ms", 9_900, replace(IDLE, free_cores=1), 20),
        ("10ms", 9_900, replace(IDLE, core_speed=2), 5),
        ("200us", 20, IDLE, 10),
        ("0ms", 20, IDLE, 1),
    ],
)
def test_auto_weighs_the_load_and_the_links_against_the_machine(delay, rate, machine, factor):
    chosen, _ = dilation.first_choice(experiment({"topology.link.delay": delay, "workload.rate": rate}), machine)
    assert chosen == factor


def test_auto_leaves_outside_applications_their_real_time(tmp_path):
    served = experiment({"topology.routers.user.socket": str(tmp_path / "s"), "workload.rate": 9_900})
    assert dilation.slowed(served, "auto")[0].dilation == 1
    assert dilation.next_choice(served, Fidelity(lag_p99_ms=99, unplanned_drops=0, ok=False, startup_seconds=1)) is None


@pytest.mark.parametrize(
    ("delay", "error", "lag", "factor"),
    [("1ms", 0.11, 1, 6), ("1ms", 1, 3000, 12), ("0ms", 1, 1, None), ("0ms", 1, 15, 6)],
)
def test_a_run_is_repeated_more_slowly_if_that_can_help(delay, error, lag, factor):
    outcome = Fidelity(lag_p99_ms=lag, unplanned_drops=0, ok=False, startup_seconds=1, dilation=3, delay_error=error)
    assert dilation.next_choice(experiment({"topology.link.delay": delay}), outcome) == factor


@pytest.mark.parametrize(("late", "ok"), [(0.0001, True), (0.0008, False)])
def test_small_lags_at_every_hop_add_up(late, ok):
    """One request starts late, and then crosses four links of 2 ms."""
    timing = Timing(late, 0, 4, 1.0, Lateness(1, late, 4, 4 * late, 0.008))
    fidelity = judge(timing, 0.008 + 5 * late, 1)
    assert fidelity.delay_error == pytest.approx(5 * late / (0.008 + 5 * late), abs=0.0001)
    assert fidelity.ok == ok


@pytest.mark.emulation
def test_links_events_plans_and_captures_keep_the_runs_time():
    class Ponders(cachebed.Planner):
        def plan(self, view):
            time.sleep(0.6)
            return cachebed.serve_nearest(view, {"user": {1: 1}})

    changes = {
        "duration": "1.5s",
        "topology": {"cache": 1, "links": line("user", "server", delay="20ms", rate="1Mbit", queue="100ms")},
        "catalogue.contents": 10_000,
        "transport": "fixed",
        "workload": {"rate": 250, "zipf": 0, "consumers": ["user"], "retries": 0, "timeout": "400ms"},
        "controller": {"report_period": "400ms", "plan_time": "600ms"},
        "strategies": {"it": {"use": Ponders}},
        "events": [{"at": "0.75s", "link": {"between": ["user", "server"], "rate": "500kbit"}}],
    }
    (result,), twin = cachebed.run(small(changes), dilation=4, capture=True), summary(small(changes))
    real = result.summary
    assert real.fidelity.dilation == 4
    assert real.requests.completed == pytest.approx(twin.requests.completed, rel=0.1)
    assert real.delay_ms.mean == pytest.approx(twin.delay_ms.mean, rel=0.15)
    planned = [float(re.search(r"installed until (\S+) s", str(each.warnings))[1]) for each in (real, twin)]
    assert planned[0] >= planned[1] == 0.6
    capture, at, stamps = (result.folder / "links.pcap").read_bytes(), 24, []
    while at < len(capture):
        seconds, micros, size, _ = struct.unpack_from("<IIII", capture, at)
        stamps.append(seconds + micros / 1e6)
        at += 16 + size
    assert max(stamps) - min(stamps) == pytest.approx(1.5, abs=0.3)


@pytest.mark.emulation
def test_auto_repeats_a_run_that_a_slow_strategy_made_late(monkeypatch):
    class Dawdles(cachebed.Strategy):
        def on_data(self, data, face, asked):
            time.sleep(0.01)
            return False

    monkeypatch.setattr(dilation, "measure", lambda cores: IDLE)
    changes = {"duration": "1s", "topology": {"cache": 1, "links": line("user", "server", delay="20ms")}}
    scenario = small(changes | {"workload.rate": 10, "workload.zipf": 0, "strategies": {"it": {"use": Dawdles}}})
    (result,) = cachebed.run(scenario)
    real = result.summary
    assert real.fidelity.ok and real.fidelity.dilation > 1
    assert real.delay_ms.mean == pytest.approx(40, rel=0.15)
    assert len(list(result.rows("requests"))) == real.requests.issued
