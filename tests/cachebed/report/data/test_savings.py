"""The bottom line charges each side for the control that it needs."""

import csv

import pytest
from harness import small, summaries

import cachebed
from cachebed.report.build import write_report
from cachebed.report.data.savings import savings

COSTLY_CONTROL = {
    "duration": "40s",
    "warmup": "20s",
    "topology": {"generator": {"use": "barabasi-albert", "routers": 12}, "cache": 20},
    "catalogue": {"contents": 200, "chunks": 2},
    "workload": {"zipf": 0.8, "rate": 6},
    "controller": {"at": "centre", "report_period": "250ms"},
    "strategies": {"lfu": {"use": "lce", "eviction": "lfu"}, "mincost": {}},
}


def test_control_that_costs_more_than_it_saves_is_a_net_loss(tmp_path):
    lfu, mincost = (
        each.summary for each in cachebed.run(cachebed.Scenario(COSTLY_CONTROL), backend="sim", out=tmp_path)
    )
    page = write_report(tmp_path, y=["saved.net_share"]).read_text()
    baseline, planned = csv.DictReader((tmp_path / "report.csv").read_text().splitlines())
    share = 1 - (mincost.bytes.total + mincost.bytes.control_links) / lfu.bytes.total
    assert lfu.bytes.control_links > lfu.needed_control_bytes == 0
    assert float(planned["saved.net_share"]) == pytest.approx(share)
    assert share == pytest.approx(-0.08, abs=0.03)
    assert (
        int(planned["saved.extra_control_bytes"]) == mincost.bytes.control_links > int(planned["saved.link_bytes"]) > 0
    )
    assert {float(value) for key, value in baseline.items() if key.startswith("saved.")} == {0}
    assert "lfu leads with 0" in page
    assert f"<td>{100 * share:.1f} <small>" in page.partition("<h3>The bottom line")[2]


def test_strategies_without_planners_are_compared_on_links_alone():
    (lce,) = summaries(small({"controller.report_period": "100ms"})).values()
    (none,) = summaries(small({"strategies": {"none": {}}})).values()
    assert lce.control_bytes > none.control_bytes
    assert savings(lce, none)["saved.net_share"] == pytest.approx(1 - lce.bytes.total / none.bytes.total)


def test_a_baseline_with_a_planner_pays_for_its_control():
    lce, mincost = summaries(small({"strategies.mincost": {}})).values()
    assert savings(lce, mincost)["saved.extra_control_bytes"] == -mincost.control_bytes < 0
    assert savings(mincost, mincost)["saved.net_share"] == 0
