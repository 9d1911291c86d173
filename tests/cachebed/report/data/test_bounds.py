import csv
import shutil

import numpy as np
import pytest
from harness import small

import cachebed
from cachebed.league.entrants import built_in
from cachebed.report.build import write_report
from cachebed.report.data.bounds import count_bounds
from cachebed.report.data.study import Study


def notes_on(results):
    study = Study((result.summary for result in results), ())
    return " ".join(count_bounds(study, results)), study.bound_name


def test_a_report_draws_the_bound_and_gives_each_runs_distance_from_it(tmp_path):
    cachebed.run(small({"strategies.none": {}}), backend="sim", out=tmp_path)
    page = write_report(tmp_path, y=["link_cost"]).read_text()
    shares = np.arange(1, 21) ** -0.8
    least = shares @ np.minimum(1 + np.arange(20) // 5, 3) / shares.sum()
    for row in csv.DictReader((tmp_path / "report.csv").read_text().splitlines()):
        assert float(row["link_cost_over_bound"]) == pytest.approx(float(row["link_cost"]) / least, rel=1e-4)
    assert ">bound</text>" in page
    assert ">best uncoded</text>" not in page


def test_where_it_is_no_bound_the_report_says_so():
    notes, name = notes_on(cachebed.run(small({"events": [{"at": "9s", "router_down": "c1"}]}), backend="sim"))
    assert name == "best fixed placement"
    assert "links or routers change" in notes


def test_aggregated_interests_are_noted_even_where_a_cache_answered_them():
    (result,) = cachebed.run(small(), backend="sim")
    unshared = result.summary.served.model_copy(update={"shared": 0})
    for merged, noted in ((0, False), (result.summary.requests.issued // 10, True)):
        result.summary = result.summary.model_copy(update={"served": unshared, "merged_interests": merged})
        assert ("Under lce, over 2% of the Interests were aggregated" in notes_on([result])[0]) == noted


def test_it_comes_from_the_runs_own_copy_of_an_input_and_is_left_out_without_that(tmp_path):
    (graph := tmp_path / "graph.txt").write_text("a b\nb c\n")
    results = cachebed.run(cachebed.Scenario({"duration": "1s", "topology": {"file": str(graph)}}), backend="sim")
    graph.unlink()
    assert notes_on(results)[1] == "bound"
    shutil.rmtree(results[0].folder / "inputs")
    assert "may have moved" in notes_on(results)[0]


def test_where_coding_pays_the_best_uncoded_placement_stands_beside_the_bound(tmp_path):
    scenario = cachebed.Scenario(built_in("overlapping").data).with_values({"duration": "1s", "warmup": 0})
    cachebed.run(scenario, backend="sim", out=tmp_path)
    page = write_report(tmp_path, y=["link_cost"]).read_text()
    (row,) = csv.DictReader((tmp_path / "report.csv").read_text().splitlines())
    assert float(row["link_cost_uncoded"]) > 1.1 * float(row["link_cost_bound"])
    assert float(row["link_cost_over_uncoded"]) == pytest.approx(
        float(row["link_cost"]) / float(row["link_cost_uncoded"])
    )
    assert ">best uncoded</text>" in page
    assert "less than the best uncoded one" in page
