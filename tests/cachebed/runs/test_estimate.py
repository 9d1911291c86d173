import json

import pytest
from harness import command, small, summary

from cachebed.runs.estimate import work_of
from cachebed.scenario.reading.document import to_yaml


@pytest.mark.parametrize(("cache", "most"), [(0, 1.05), (30, 1.4)])
def test_the_expected_work_is_near_that_of_the_run(cache, most):
    scenario = small({"topology.cache": cache, "catalogue.chunks": 3, "catalogue.contents": 100, "duration": "100s"})
    work, run = work_of(scenario._resolved.experiment("lce")), summary(scenario)
    assert (work.requests, work.chunks, work.flows) == pytest.approx((2000, 6000, 1))
    assert 0.95 < work.crossings / (run.packets.interest + run.packets.data) < most


def test_inspect_gives_time_and_memory_that_grow_with_the_run(tmp_path):
    (file := tmp_path / "file.yaml").write_text(to_yaml(small({"workload.rate": 1000}).to_dict()))
    long = json.loads(command("inspect", file, "--json", "--set", "duration=50000s").stdout)
    assert 50 < long["simulation_seconds"] < 50_000 <= long["emulation_seconds"]
    assert 50 < long["simulation_megabytes"] < 200 < long["emulation_megabytes"]
    assert " MB for each run" in command("inspect", file).stdout


def test_routers_are_not_charged_for_idle_seconds():
    scenarios = (small({"duration": f"{seconds}s", "workload.rate": 10 / seconds}) for seconds in (1000, 100_000))
    short, long = (work_of(scenario._resolved.experiment("lce")) for scenario in scenarios)
    assert long.router_seconds == pytest.approx(short.router_seconds)
