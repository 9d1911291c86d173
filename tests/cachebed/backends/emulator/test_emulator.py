"""Real packets. Nothing here depends on how fast the machine is, beyond carrying a light load."""

import math
import os
import signal
import subprocess
import sys
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext, suppress
from pathlib import Path

import pytest
from harness import EXAMPLES, LONG_LINKS, PATIENT, default_signals, example, line, small, summary
from typer.testing import CliRunner

import cachebed
from cachebed.cli.app import app

pytestmark = pytest.mark.emulation

DATA = 1125


class Running:
    """`cachebed run` in the background. Its descendants are known by a mark in their environment."""

    def __init__(self, out, *settings):
        self.mark = uuid.uuid4().hex
        words = ["run", EXAMPLES / "fig1.yaml", "--strategy", "none", "--set=warmup=1s", "--dilation=1", "--out", out]
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "cachebed", *words, *(f"--set={setting}" for setting in settings)],
            env=os.environ | {"CACHEBED_TEST_RUN": self.mark},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=default_signals,
        )
        while "measuring" not in (said := self.process.stderr.readline()):
            assert said, "the run ended before it began"

    def processes(self):
        found = {}
        for folder in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                if self.mark.encode() in (folder / "environ").read_bytes():
                    found[int(folder.name)] = (folder / "cmdline").read_text()
        return found

    def pids(self, word):
        return sorted(pid for pid, words in self.processes().items() if word in words)

    def end(self):
        errors = self.process.communicate(timeout=120)[1]
        deadline = time.monotonic() + 30
        while self.processes() and time.monotonic() < deadline:
            time.sleep(0.05)
        assert self.processes() == {}
        return self.process.returncode, errors


def requests(result):
    return sorted((row["request"], row["router"], row["content"], row["issued_s"]) for row in result.rows("requests"))


@pytest.mark.parametrize("label", ["lru", "nccm"])
def test_the_two_back_ends_agree(label):
    # Under the example's threshold, the first plan would take a slow machine past so short a warm-up.
    nccm = {"threshold": 0.0025, "replan": "4s", "solver": "lp"}
    times = {"duration": "13s", "warmup": "6s"} if label == "nccm" else {"duration": "8s", "warmup": "1s"}
    scenario = example("coded-abilene", {**times, "strategies.nccm": nccm} | LONG_LINKS)
    (emulated,), (simulated,) = (cachebed.run(scenario, backend=name, strategies=[label]) for name in ("emu", "sim"))
    real, twin = emulated.summary, simulated.summary
    assert requests(emulated) == requests(simulated)
    assert real.completion_ratio == 1
    assert real.packets.lost / (real.packets.interest + real.packets.data) == pytest.approx(0.02, abs=0.005)
    assert real.hit_ratio == pytest.approx(twin.hit_ratio, abs=0.02)
    # The kernel draws its own losses, and lateness may be a tenth of the delay.
    assert real.link_cost == pytest.approx(twin.link_cost, rel=0.03)
    assert real.delay_ms.mean == pytest.approx(twin.delay_ms.mean, rel=0.2)
    assert real.bytes.control_up == pytest.approx(twin.bytes.control_up, rel=0.15)


def test_the_kernel_counts_the_bytes_that_the_summary_and_the_simulator_do():
    scenario = small({"duration": "3s", "catalogue.chunks": 2, "workload.arrivals": "burst", "workload.rate": 5})
    scenario = scenario.with_values(PATIENT)
    (emulated,), twin = cachebed.run(scenario, strategies=["probcache"]), summary(scenario, "probcache")
    assert sum(link["bytes"] for link in emulated.rows("links")) == emulated.summary.bytes.total == twin.bytes.total
    assert emulated.summary.fidelity.unplanned_drops == 0
    assert emulated.summary.delay_ms.mean >= twin.delay_ms.mean


def test_each_direction_has_its_own_loss_rate_and_queue():
    links = [
        {"between": ["a", "server"], "loss": "100%"},
        {"between": ["b", "server"], "loss": "30%", "back": {"loss": "0.1%"}},
        {"between": ["c", "server"], "back": {"rate": "500kbit", "queue": "100ms"}},
    ]
    workload = {"rate": 200, "zipf": 0, "consumers": ["a", "b", "c"], "retries": 0}
    changes = {"topology": {"links": links}, "workload": workload, "catalogue.contents": 100_000, "duration": "5s"}
    (result,) = cachebed.run(small(changes | {"transport": "fixed"}), strategies=["none"], dilation=1)
    rows = {(row["source"], row["target"]): row for row in result.rows("links")}
    dead, lossy, shaped = rows["a", "server"], rows["b", "server"], rows["server", "c"]
    assert dead["lost"] == dead["frames"] > 0
    assert lossy["lost"] / lossy["frames"] == pytest.approx(0.3, abs=4.5 * math.sqrt(0.21 / lossy["frames"]))
    assert rows["server", "b"]["lost"] < 10
    assert shaped["frames"] - shaped["overflow"] == pytest.approx(5.1 * 500e3 / 8 / DATA, rel=0.05)
    assert result.summary.fidelity.unplanned_drops == 0


def test_reactive_routes_and_large_chunks_work_in_packets():
    changes = {"duration": "2s", "controller.routes": "reactive", "catalogue.chunk_size": "9kB", "catalogue.chunks": 5}
    real, twin = (summary(small(changes | LONG_LINKS), backend=name) for name in ("emu", "sim"))
    assert real.completion_ratio == 1
    assert real.control.flow_mod == twin.control.flow_mod > 0


def test_two_runs_at_once_do_not_meet(monkeypatch):
    monkeypatch.setattr("cachebed.sweep.cell.emulation_lock", lambda waiting: nullcontext())
    scenarios = [
        small({"duration": "3s", "seed": seed, "topology.links": line("user", "server", delay="5ms")})
        for seed in (1, 2)
    ]
    with ThreadPoolExecutor() as pool:
        results = list(pool.map(lambda scenario: summary(scenario, backend="emu"), scenarios))
    assert [result.requests for result in results] == [summary(scenario).requests for scenario in scenarios]


@pytest.mark.parametrize(("stop", "status"), [(None, 0), (signal.SIGINT, 130), (signal.SIGKILL, -signal.SIGKILL)])
def test_nothing_outlives_a_run(tmp_path, stop, status):
    interfaces, mounts = os.listdir("/sys/class/net"), Path("/proc/mounts").read_text()
    running = Running(tmp_path, "duration=8s" if stop else "duration=4s")
    assert len(running.pids("ovs-vswitchd")) == len(running.pids("dataplane.agent.main")) == 9
    if stop:
        running.process.send_signal(stop)
    assert running.end()[0] == status
    assert (os.listdir("/sys/class/net"), Path("/proc/mounts").read_text()) == (interfaces, mounts)


@pytest.mark.parametrize(
    ("program", "title"), [("dataplane.agent.main", "The agent of "), ("ovs-vswitchd", "The switch of ")]
)
def test_a_process_that_dies_fails_the_run_by_name(tmp_path, program, title):
    running = Running(tmp_path, "duration=8s")
    os.kill(running.pids(program)[0], signal.SIGKILL)
    status, errors = running.end()
    assert (status, title in errors, "Traceback" in errors) == (1, True, False)


def test_interests_stop_when_the_switches_lose_their_routed_entries(tmp_path):
    running = Running(tmp_path, "duration=7s", "workload.retries=0")
    for pid in running.pids("ovs-vswitchd"):
        routed = "dl_dst=02:00:00:00:00:00/ff:00:00:00:00:00"
        subprocess.run(["ovs-ofctl", "del-flows", f"unix:/proc/{pid}/cwd/br0.mgmt", routed], check=True)
    running.end()
    (result,) = cachebed.load_results(tmp_path)
    assert {row["status"] for row in result.rows("requests") if row["issued_s"] < 1} == {"completed"}
    assert {row["status"] for row in result.rows("requests") if row["issued_s"] > 6} == {"no_route"}


def test_a_load_that_the_machine_cannot_carry_is_announced(monkeypatch, tmp_path):
    monkeypatch.setattr("cachebed.backends.emulator.host.capacity_estimate.CROSSINGS_PER_CORE", 0)
    words = ["run", str(EXAMPLES / "fig1.yaml"), "--set=duration=1s", "--set=warmup=0s", "--out", str(tmp_path)]
    assert "more than the machine can carry" in CliRunner().invoke(app, [*words, "--dilation=1"]).stderr


def test_an_agent_that_is_hopelessly_late_sheds_its_load_and_the_run_says_so():
    class Stalls(cachebed.Strategy):
        def on_request(self, request):
            if request.issued > 0.5 and not hasattr(self, "stalled"):
                self.stalled = time.sleep(2.5)
            return True

    swamped = cachebed.run(small({"duration": "4s", "strategies": {"it": {"use": Stalls}}}), dilation=1)[0].summary
    assert not swamped.fidelity.ok
    assert swamped.requests.completed > 0
    assert any("overload" in warning for warning in swamped.warnings)
