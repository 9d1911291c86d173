"""Runs that were counted the old way are named, and are compared only with each other."""

import csv
import json
import shutil

import pytest
from harness import ROOT, command

import cachebed
from cachebed.report.build import write_report
from cachebed.report.data.study import Study
from cachebed.report.figures import timeline
from cachebed.report.findings import findings

OLD = ROOT / "tests/stored/format-1"
"""nccm with seed 1."""
OLD_WAY = "counted the old way (format 1)"


def table(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def gather(out, strategies, seeds):
    """Return new runs of the stored scenario, which lie beside the old run in a folder without lists."""
    scenario = cachebed.Scenario.load(OLD / "scenario.yaml").with_values({"strategies.none": {}})
    results = cachebed.run(scenario, backend="sim", strategies=strategies, seeds=seeds, jobs=1, out=out)
    shutil.rmtree(out / "sweeps")
    shutil.copytree(OLD, out / "old")
    return results


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    out = tmp_path_factory.mktemp("mixed")
    gather(out, ["none", "nccm"], 2)
    done = command("report", out, "--baseline", "nccm", "--y", "hit_ratio")
    assert done.returncode == 0, done.stderr
    return out, done


def test_the_page_the_terminal_and_the_tables_name_the_old_runs(mixed):
    out, done = mixed
    for text in (done.stderr, (out / "report.html").read_text()):
        assert f"{OLD_WAY}: nccm, seed 1." in text
    assert [row["folder"] for row in table(out / "report.csv") if row["format"] == "1"] == ["old"]
    for name in ("report.csv", "means.csv"):
        assert {(row["format"], row["note"]) for row in table(out / name)} == {("1", OLD_WAY), ("2", "")}
    assert OLD_WAY.capitalize() in (out / "figures/hit-ratio-format-1.svg").read_text()


def test_means_ratios_and_savings_stay_within_a_format(mixed):
    means = [row for row in table(mixed[0] / "means.csv") if row["metric"] == "bytes.total"]
    assert {(row["strategy"], row["format"], row["seeds"], row["pairs"]) for row in means} == {
        ("none", "2", "2", "2"),
        ("nccm", "2", "2", "2"),
        ("nccm", "1", "1", "1"),
    }
    runs = {(row["strategy"], row["seed"], row["format"]): row for row in table(mixed[0] / "report.csv")}
    own, baseline = runs["none", "1", "2"], runs["nccm", "1", "2"]
    assert int(own["saved.link_bytes"]) == int(baseline["bytes.total"]) - int(own["bytes.total"])


def test_an_old_run_is_no_baseline_no_rival_and_no_curve_beside_new_ones(tmp_path):
    gather(tmp_path, ["none"], 1)
    page = write_report(tmp_path, y=["hit_ratio"], baseline="nccm").read_text()
    assert "The baseline, nccm, has no run of format 2" in page
    assert "leads" not in page
    assert {row["saved.net_bytes"] for row in table(tmp_path / "report.csv") if row["format"] == "2"} == {""}
    assert {row["ratio"] for row in table(tmp_path / "means.csv") if row["format"] == "2"} == {""}
    for figure in ("time-hit-ratio", "delay-distribution"):
        assert ">nccm<" not in (tmp_path / f"figures/{figure}.svg").read_text()
    with pytest.raises(cachebed.InputError, match="--x format"):
        write_report(tmp_path, x="format")


def test_a_list_that_names_both_formats_keeps_them_apart_and_can_show_the_old_closely(tmp_path):
    (new,) = gather(tmp_path, ["nccm"], 1)
    names = {"old": "nccm", new.folder.name: "nccm", "gone": "none"}
    runs = [{"folder": folder, "title": f"{label}, seed 1"} for folder, label in names.items()]
    (tmp_path / "sweeps").mkdir()
    (tmp_path / "sweeps/1.json").write_text(json.dumps({"name": "both", "keys": [], "runs": runs}))
    assert "no result" in write_report(tmp_path, at=["format=1"]).read_text()
    assert [row["seeds"] for row in table(tmp_path / "means.csv") if row["metric"] == "hit_ratio"] == ["1", "1"]
    assert OLD_WAY.capitalize() in (tmp_path / "figures/map-nccm.svg").read_text()


def test_leads_at_other_settings_are_counted_within_a_format():
    old = cachebed.Result(OLD).summary
    runs = [
        old.model_copy(update={"format": format, "strategy": label, "link_cost": cost, "parameters": {"size": size}})
        for format, costs in ((1, (2, 1)), (2, (1, 2)))
        for label, cost in zip("ab", costs, strict=True)
        for size in (1, 2)
    ]
    ((_, text),) = findings(Study(runs, ["size"]), ("1", "2"), ["link_cost"], True)
    assert text.endswith("Of all 2 settings, a leads at 2.")


def test_an_old_folder_is_drawn_whole_with_its_own_hit_ratio(tmp_path):
    result, alerts = cachebed.Result(shutil.copytree(OLD, tmp_path / "old")), []
    assert "9 routers, 9 links" in write_report(tmp_path, warn=alerts.append).read_text()
    assert alerts[0].startswith(f"All runs here were {OLD_WAY}.")
    assert {"time-hit-ratio", "delay-distribution", "map-nccm"} <= {path.stem for path in tmp_path.glob("figures/*")}
    assert list(timeline.curves([result], 5, 1)[1]) == [0, 1, 1, 1, result.summary.hit_ratio]


def test_a_rerun_of_both_formats_explains_the_old_runs_and_judges_the_others(mixed, tmp_path):
    done = command("rerun", mixed[0], "--jobs", 1, "--out", tmp_path)
    assert f"The stored results of 1 run were {OLD_WAY}." in done.stdout, done.stderr
    assert "The numbers agree exactly, in 4 other runs." in done.stdout
    assert "differ" not in done.stdout and "format: stored" not in done.stdout
    assert [row["format"] for row in table(tmp_path / "report.csv")] == ["2"] * 4


def test_a_sweep_does_not_take_an_old_run_that_has_its_folders_name(tmp_path):
    (first,) = cachebed.run(OLD / "scenario.yaml", backend="sim", out=tmp_path)
    shutil.rmtree(first.folder)
    shutil.copytree(OLD, first.folder)
    for _ in range(2):
        (again,) = cachebed.run(OLD / "scenario.yaml", backend="sim", out=tmp_path)
        assert again.summary == first.summary
    assert sorted(each.summary.format for each in cachebed.load_results(tmp_path)) == [1, 2]
    assert [each.folder for each in cachebed.load_results(tmp_path, latest=True)] == [again.folder]
