"""What plug-ins can count, and see of time, loads and caches."""

import csv
from random import Random

import pytest
from harness import PATIENT, Watched, command, content_store, small, summary

import cachebed
from dataplane import api
from dataplane.api import Data

BACKENDS = ["sim", pytest.param("emu", marks=pytest.mark.emulation)]
STEADY = {"duration": "4s", "warmup": "2s", "workload.arrivals": "burst", "topology.cache": 0}
DATA_BITS = 8 * cachebed.frame_sizes(1024)[1]


def test_all_that_built_in_strategies_may_use_is_public():
    assert [name for name in api.__all__ if getattr(cachebed, name) is not getattr(api, name)] == []


@pytest.mark.parametrize("backend", BACKENDS)
def test_routers_and_planners_count_after_the_warm_up_and_see_the_loads(backend):
    class Half(cachebed.Strategy):
        def on_request(self, request):
            self.router.count("asked")
            self.router.count("inward", self.router.load(1).inward)
            self.router.count("outward", self.router.load(1).outward)
            return True

    class Watcher(cachebed.Planner):
        def router_half(self):
            return Half()

        def watches(self):
            return ["loads"]

        def plan(self, view):
            view.count("plans")
            view.count("down", view.loads["c1", "user"])
            view.count("up", view.loads["user", "c1"])

    counted = summary(small(STEADY | PATIENT | {"strategies": {"it": {"use": Watcher}}}), backend=backend).metrics
    assert (counted["asked"], counted["plans"], counted["outward"], counted["up"]) == (40, 2, 0, 0)
    assert counted["inward"] / 40 == pytest.approx(20 * DATA_BITS, rel=0.03)
    assert counted["down"] / 2 == pytest.approx(20 * DATA_BITS, rel=0.03)


def test_a_planner_sees_what_caches_really_hold_also_after_a_restart():
    class Watcher(cachebed.Planner):
        def router_half(self):
            return cachebed.Strategy()

        def watches(self):
            return ["holdings"]

        def plan(self, view):
            view.count("plans")
            view.count("held", sum(view.holdings["c1"].values()))

    events = [{"at": "3.5s", "controller_down": True}, {"at": "4.5s", "controller_up": True}]
    changes = {"catalogue.contents": 3, "warmup": "7s", "events": events, "strategies": {"it": {"use": Watcher}}}
    assert summary(small(changes)).metrics == {"held": 9, "plans": 3}


def test_an_eviction_has_the_clock_and_timers():
    class Brief(cachebed.Lru):
        def inserted(self, content):
            super().inserted(content)
            entered = self.cache.now
            self.cache.after(0.25, lambda: self.expire(content, entered))

        def expire(self, content, entered):
            self.cache.drop(content)
            self.cache.count("dropped")
            self.cache.count("seconds", self.cache.now - entered)

    counted = summary(small({"topology.cache": 20, "strategies": {"it": {"use": Brief}}})).metrics
    assert counted["seconds"] / counted["dropped"] == pytest.approx(0.25)


def test_admitting_a_held_content_takes_no_more_room():
    store = content_store(cachebed.Lru(), 5, (2, 2), Random(1))
    store.admit(1)
    store.put(Data((1, 0, 0, 0), b"x", 1, 0))
    assert (store.admit(1).get(0).payload, store.free) == (b"x", 3)


def test_counts_outlive_a_restart_of_their_router():
    class Starts(cachebed.Strategy):
        def start(self):
            self.router.count("starts")

    events = [{"at": "1s", "router_down": "c1"}, {"at": "2s", "router_up": "c1"}]
    run = Watched(small({"events": events, "strategies": {"it": {"use": Starts}}}))
    assert run.run().end.routers["c1"].metrics == {"starts": 2}


def test_a_metric_is_in_the_report_and_is_0_for_seeds_that_never_counted_it(tmp_path):
    class Rare(cachebed.Strategy):
        def on_request(self, request):
            if request.issued < 0.04:
                self.router.count("early")
            return True

    scenario = small({"duration": "1s", "strategies": {"it": {"use": Rare}}})
    results = cachebed.run(scenario, backend="sim", seeds=6, jobs=1, out=tmp_path)
    counts = [result.summary.metrics.get("early", 0) for result in results]
    assert 0 in counts and any(counts)
    assert command("report", tmp_path, "--y", "metrics.early").returncode == 0
    with (tmp_path / "report.csv").open() as file:
        assert [int(row["metrics.early"]) for row in csv.DictReader(file)] == counts
