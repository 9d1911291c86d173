"""A plan arrives after a time that follows from its problem."""

import time

import pytest
from harness import small, summary

import cachebed

DRIFTING = {
    "duration": "30s",
    "warmup": "10s",
    "topology": {"name": "geant", "cache": "5%"},
    "catalogue": {"contents": 200},
    "workload": {"rate": 10, "shots": {"lifetime": "4s"}},
    "strategies": {"nccm": {"replan": "5s", "window": "5s"}},
}


def mean_seconds(run):
    return run.control.plan_seconds / run.control.plans


def test_by_default_a_slow_planner_pays_for_its_time_under_drifting_demand():
    """Measured, these plans take 0.6 to 0.8 s each."""
    scenario = cachebed.Scenario(DRIFTING)
    modelled, instant = summary(scenario), summary(scenario.with_values({"controller.plan_time": "0s"}))
    assert 0.5 < mean_seconds(modelled) < 1
    assert (instant.hit_ratio, modelled.hit_ratio) == pytest.approx((0.377, 0.305), abs=0.02)


@pytest.mark.parametrize("planner", ["nccm", "g-cache", "mincost", "vip", "dr-offline", "potential"])
def test_a_larger_problem_takes_longer(planner):
    def seconds(routers):
        topology = {"generator": {"use": "cycle", "routers": routers}, "cache": 5}
        data = {"duration": "2.5s", "topology": topology, "strategies": {planner: {"replan": "1s"}}}
        return mean_seconds(summary(cachebed.Scenario(data)))

    assert 0 < seconds(3) < seconds(12)


def test_the_modelled_time_does_not_follow_the_clock_and_a_plug_in_can_add_to_it():
    class Ponders(cachebed.Planner):
        sleep: float = 0.0

        def plan(self, view):
            time.sleep(self.sleep)
            view.charge(0.25)

    def run(sleep):
        return summary(small({"duration": "3s", "strategies": {"it": {"use": Ponders, "sleep": sleep}}}))

    assert run(0.0) == run(0.05)
    assert mean_seconds(run(0.0)) == pytest.approx(0.251, abs=0.0001)
