"""The simulator skips the seconds in which nothing happens, and no result shows it."""

from collections import Counter

import pytest
from harness import Watched, small

import cachebed
from cachebed.backends.simulator.simulation import Simulation
from cachebed.results.recorder import Recorder
from dataplane.control.reporter import Reporter

SPARSE = {"duration": "300s", "workload.rate": 0.05, "catalogue.chunks": 3}
EVENTS = [
    {"at": "40s", "router_down": "c2"},
    {"at": "90.5s", "router_up": "c2"},
    {"at": "150s", "cache": {"router": "c1", "size": 1}},
]
CASES = {
    "queues": {"topology.link.rate": "1Mbps", "warmup": "33.3s"},
    "short periods": {"controller.report_period": "70ms"},
    "long periods": {"controller.report_period": "13s"},
    "events": {"events": EVENTS},
    "an eviction's timers": {"strategies": {"lce": {"eviction": {"use": "ttl", "ttl": "17s"}}}},
    "rare plans": {"strategies": {"nccm": {"replan": "40s"}}},
    "a strategy's status": {"strategies": {"mincost": {"replan": "40s"}}},
    "control over lossy links": {
        "controller.at": "server",
        "topology.link.loss": "5%",
        "workload.consumers": ["user", "c1", "c2"],
        "workload.arrivals": "burst",
    },
}


def count_calls(monkeypatch, *methods):
    calls = Counter()

    def spy_on(owner, name):
        method = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *arguments: calls.update([name]) or method(*arguments))

    for owner, name in methods:
        spy_on(owner, name)
    return calls


def never_skip(monkeypatch):
    monkeypatch.setattr(Simulation, "_idle_until", lambda self, limit: self.now)


def test_longer_gaps_between_requests_add_no_work(tmp_path, monkeypatch):
    calls = count_calls(monkeypatch, (Reporter, "_report"), (Recorder, "second"))
    work = []
    for gap in (100, 10_000):
        (trace := tmp_path / f"{gap}.csv").write_text(f"timestamp,key\n0,a\n{gap},b\n{2 * gap},a\n")
        data = {
            "topology": {"generator": {"use": "path", "routers": 20}, "cache": 2},
            "catalogue": {"origins": ["v20"]},
            "workload": {"consumers": ["v1"], "trace": {"file": str(trace)}},
            "strategies": {"lru": {}},
        }
        calls.clear()
        (result,) = cachebed.run(cachebed.Scenario(data), backend="sim")
        work.append(dict(calls))
        rows = list(result.rows("seconds"))
        assert [row["second"] for row in rows] == list(range(len(rows)))
        assert [row["second"] for row in rows if row["requests"]] == [0, gap, 2 * gap]
    assert work[0] == work[1]


@pytest.mark.parametrize("case", CASES)
def test_skipping_changes_no_file(case, monkeypatch):
    def files():
        (result,) = cachebed.run(small(SPARSE | CASES[case]), backend="sim")
        return result.summary, {path.name: path.read_bytes() for path in result.folder.glob("*.csv")}

    calls = count_calls(monkeypatch, (Recorder, "idle"))
    skipped = files()
    assert calls or case == "a strategy's status"
    never_skip(monkeypatch)
    assert files() == skipped


def test_a_load_after_a_gap_is_that_of_the_last_period(monkeypatch):
    def loads():
        run, found = Watched(small(SPARSE | {"workload.arrivals": "burst", "topology.cache": 0})), []
        for time in (11.5, 29.5, 31.5, 51.5, 52.5):
            run.advance(time)
            found.append(run.routers["user"].load(1).inward)
        return found

    skipped = loads()
    assert [load > 0 for load in skipped] == [True, False, True, True, False]
    never_skip(monkeypatch)
    assert loads() == skipped
