"""A report shows flow tables, queues and controllers where a scenario has such limits, and nowhere else."""

import csv
import re

import pytest
from harness import small

import cachebed
from cachebed.cli.comparison import print_comparison
from cachebed.report.build import write_report
from cachebed.report.data.control import Domains, Limits, described, limits_by_group
from cachebed.report.data.setup import Setup
from cachebed.report.data.study import Study
from cachebed.report.figures.timeline import outages
from cachebed.report.tables.account import sheets
from cachebed.runs.events import ControllerState, RouterState

LIMITED = {
    "duration": "5s",
    "topology.switch.entries": 10,
    "topology.routers.server.switch.entries": None,
    "controller": {"at": ["user", "c1", "server"], "capacity": 200, "routes": "reactive"},
    "events": [{"at": "2s", "controller_down": "c1"}],
}


@pytest.fixture(scope="module")
def limited(tmp_path_factory):
    (result,) = cachebed.run(small(LIMITED), backend="sim", out=tmp_path_factory.mktemp("limited"))
    return result


def test_the_page_shows_each_limit_beside_what_was_measured_and_keeps_its_bound(limited):
    page = write_report(limited.folder.parent, y=["control.queue_ms"])
    text = " ".join(re.sub("<[^>]*>", " ", page.read_text()).split())
    control = limited.summary.control
    assert f"lce 10 to no limit {control.entries_peak} 0 " in text
    assert f" {control.failover_ms:,.1f} 200 {control.queue_ms:.2f} 0 0" in text
    assert "3, at user, c1, server." in text
    assert "Wait at the controller (ms)" in text
    assert "dead controller" in text
    with (page.parent / "report.csv").open() as file:
        (row,) = csv.DictReader(file)
    assert float(row["control.failover_ms"]) == control.failover_ms
    assert float(row["link_cost_bound"]) > 0


def test_a_dead_controllers_routers_are_drawn_with_the_nearest_living_one(limited):
    domains = Domains.of(Setup(limited))
    assert domains.dead == {1}
    assert domains.masters == {"user": 0, "c1": 0, "c2": 2, "server": 2}


def test_the_terminal_names_the_controllers_and_what_their_limits_cost(limited, capsys):
    print_comparison([limited], [])
    printed = capsys.readouterr().out
    assert "3 controllers, at user, c1, server;" in printed
    assert re.search(r"lce: fullest table .*; queue wait [\d.]+ ms; failover [\d,]+ ms\.", printed)


def test_a_lone_controller_without_limits_adds_nothing(tmp_path):
    (result,) = cachebed.run(small({"duration": "2s", "controller.at": "c1"}), backend="sim", out=tmp_path)
    study, setup = Study([result.summary], []), Setup(result)
    shown = sheets(study, None, limits_by_group(study, [result], study.settings))
    assert [sheet.heading for sheet in shown] == ["Between routers", "Control"]
    assert (Limits.of(setup), list(described(setup)), Domains.of(setup).sites) == (Limits(), [], ())


def test_each_controller_has_its_own_outage_apart_from_that_of_its_router():
    down_a, up_a = ControllerState(False, "a", at=1), ControllerState(True, "a", at=4)
    router = [RouterState("a", False, at=2), RouterState("a", True, at=3)]
    assert outages([down_a, *router, up_a], 9, "ab") == [(1, 4), (2, 3)]
    assert outages([ControllerState(False, at=1), up_a], 9, "ab") == [(1, 4), (1, 9)]
    assert outages([down_a, ControllerState(False, at=2), ControllerState(True, at=4)], 9, "ab") == [(1, 4), (2, 4)]
    assert outages([ControllerState(False, at=1), ControllerState(True, at=4)], 9) == [(1, 4)]
