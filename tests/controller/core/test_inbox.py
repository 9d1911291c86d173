"""A controller with a capacity."""

import pytest
from harness import Watched, example, small, summary

import cachebed

MISSES = {
    "controller": {"routes": "reactive", "report_period": "1000s"},
    "catalogue.contents": 10**6,
    "workload.zipf": 0,
    "strategies": {"none": {}},
}


@pytest.mark.parametrize("load", [0.4, 0.7])
def test_the_wait_is_that_of_an_m_d_1_queue_and_delays_reactive_routes(load):
    capacity = 500
    changes = MISSES | {"workload.rate": load * capacity, "duration": "40s", "controller.capacity": capacity}
    run = summary(small(changes))
    used = run.control.packet_in / run.measured_seconds / capacity
    assert run.control.queue_ms == pytest.approx(1000 * used / (2 * capacity * (1 - used)), rel=0.08)
    links, control = 6, 2
    assert run.delay_ms.mean == pytest.approx(links + control + 1000 / capacity + run.control.queue_ms, rel=0.02)
    assert (run.transport.retransmissions, run.warnings) == (0, ())


def test_a_plan_waits_for_the_reports_in_the_queue():
    usual = {"events": [], "duration": "10s", "warmup": "0s", "controller.plan_time": "0s"}
    quick, slow = (summary(example("ring", usual | each), "vip") for each in ({}, {"controller.capacity": 40}))
    assert quick.control.queue_ms == 0
    assert slow.overhead.install_ms == pytest.approx(1 + 5 * 25 + 1, rel=0.2)
    assert quick.overhead.install_ms < 30


def test_under_overload_reports_replace_each_other_and_no_request_goes_uncounted():
    class Listening(cachebed.Planner):
        def plan(self, view):
            view.count("heard", sum(sum(report.counts.values()) for _, report in view.reports))

    changes = {"workload.consumers": "all", "controller": {"report_period": "100ms", "capacity": 10}, "duration": "30s"}
    run = Watched(small(changes | {"strategies": {"it": {"use": Listening}}}))
    for second in range(1, 30):
        run.advance(second)
        assert run.core.duty(second).waiting <= 2 * 4 + 1
    run.run()
    run.advance(32)
    assert run.control.counts.metrics["heard"] == pytest.approx(len(run.outcomes), rel=0.02)
    assert run.control.counts.reports_replaced > 600


def test_a_flood_of_route_misses_is_dropped_and_the_run_says_so():
    run = summary(small(MISSES | {"workload.rate": 300, "duration": "4s", "controller.capacity": 200}))
    assert run.control.queue_ms < 1000
    assert run.control.misses_dropped > 100
    assert any("overloaded at its capacity of 200" in warning for warning in run.warnings)
