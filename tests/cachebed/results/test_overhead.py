import csv
import runpy
from types import SimpleNamespace

import pytest
from harness import EXAMPLES, small, summary

import cachebed
from cachebed.report.build import write_report

PLANNED = {"catalogue.chunks": 2, "strategies": {"nccm": {"replan": "1s"}}}
RESTARTS = [
    {"at": "3.5s", "controller_down": True},
    {"at": "4.5s", "controller_up": True},
    {"at": "6.2s", "router_down": "c1"},
    {"at": "6.7s", "router_up": "c1"},
]


def test_without_a_planner_control_is_one_report_and_its_acknowledgement_a_period():
    run = summary(small({"warmup": "0.1s", "duration": "10.1s", "controller.report_period": "500ms"}))
    kinds = run.overhead.control_bytes
    assert (run.overhead.reports_per_second, run.overhead.install_ms) == (2, None)
    assert (kinds.report, kinds.acknowledgement) == (run.bytes.control_up, 20 * (40 + 14 + 14))
    assert kinds.acknowledgement == run.bytes.control_down


@pytest.mark.parametrize("delay", ["1ms", "400ms"])
def test_the_rate_of_reports_does_not_depend_on_how_long_the_last_requests_take(delay):
    assert summary(small({"warmup": "2s", "topology.link.delay": delay})).overhead.reports_per_second == 1


@pytest.mark.parametrize(
    ("changes", "absent"),
    [
        ({"events": RESTARTS}, {"route_miss"}),
        ({"controller.routes": "reactive"}, {"port_status", "inventory", "connection"}),
    ],
)
def test_every_control_byte_has_a_kind_also_across_restarts(changes, absent):
    run = summary(small(PLANNED | changes))
    kinds = run.overhead.control_bytes.model_dump()
    assert {kind for kind, size in kinds.items() if not size} == absent | {"table_notice", "role", "invalidation"}
    assert sum(kinds.values()) == run.bytes.control_up + run.bytes.control_down
    assert run.overhead.reports_per_second >= 0.8
    assert run.overhead.flow_mods_per_second == run.control.flow_mod / 10


@pytest.mark.parametrize(("delay", "plan_time"), [(1, 0), (30, 0), (10, 300)])
def test_installing_takes_the_way_up_the_wait_for_reports_the_plan_and_the_way_down(delay, plan_time):
    run = summary(small(PLANNED | {"controller": {"delay": f"{delay}ms", "plan_time": f"{plan_time}ms"}}))
    assert run.overhead.install_ms == pytest.approx(delay + 20 + plan_time + delay)


def test_a_simulation_leaves_the_machines_figures_null():
    overhead = summary(small(PLANNED)).to_dict()["overhead"]
    assert {overhead["plan_ms"], *overhead["cpu_seconds"].values(), *overhead["peak_memory_bytes"].values()} == {None}


def test_the_report_nets_a_saving_against_the_baselines_run_with_the_same_seed(tmp_path):
    scenario = small(PLANNED | {"warmup": "3s", "strategies": {"nccm": {"replan": "1s"}, "none": {}}})
    runs = [result.summary for result in cachebed.run(scenario, backend="sim", seeds=2, jobs=1, out=tmp_path)]
    page = write_report(tmp_path, y=["saved.net_bytes"], baseline="none").read_text()
    spent = [run.bytes.total + run.control_bytes * (run.strategy == "nccm") for run in runs]
    net = [spent[1] - spent[0], 0, spent[3] - spent[2], 0]
    with (tmp_path / "report.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [float(row["saved.net_bytes"]) for row in rows] == net
    assert float(rows[0]["saved.net_of_warmup_fill_bytes"]) == net[0] - runs[0].bytes.warmup_fill < net[0]
    assert float(rows[0]["saved.net_of_all_control_bytes"]) == net[0]
    assert f"<td>{sum(net) / 2000:,.1f} <small>" in page.partition("The bottom line")[2]


def test_the_studys_break_even_is_the_size_at_which_the_net_saving_changes_sign(tmp_path, capsys):
    module = runpy.run_path(str(EXAMPLES / "overhead.py"))
    module["SCENARIO"] |= {"duration": "14s", "warmup": "8s", "catalogue": {"contents": 40}}
    module["SCENARIO"]["topology"] |= {"generator": {"use": "path", "routers": 6}, "cache": 4}
    study = module["Study"](SimpleNamespace(map=map), 1, tmp_path)
    size = study.break_even({})[0]
    below, above = (study.compare({module["SIZE"]: round(size * factor)}) for factor in (0.9, 1.1))
    assert module["net_saving"](*below) < 0 < module["net_saving"](*above)
    module["content_size"](study)
    assert "| After control | -" in capsys.readouterr().out
    assert (tmp_path / "overhead-size.svg").exists()
