import csv
import math
import re
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from itertools import combinations, pairwise
from xml.etree import ElementTree

import numpy as np
import pytest
from harness import command, line, small
from scipy import stats

import cachebed
from cachebed.report import style
from cachebed.report.build import write_report
from cachebed.report.data import stored
from cachebed.report.data.intervals import estimate, paired_ratio, student_quantile
from cachebed.report.data.setup import Setup
from cachebed.report.figures import delays, timeline
from cachebed.report.figures.charts import Scale
from cachebed.report.figures.layout import layout, spacing
from cachebed.report.figures.maps import Survey

LABEL = "=_$\\bad{$ <script>alert(1)</script>"
ROUTER = '@<b>"a,\n#b"'


def read(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    out = tmp_path_factory.mktemp("swept")
    changes = {
        "warmup": "1s",
        "topology": {"links": line(ROUTER, "c1", "server"), "link": {"loss": "5%"}},
        "workload": {"rate": 30, "consumers": [ROUTER], "retries": 0, "timeout": "50ms"},
        "strategies": {"lce": {}, LABEL: "lcd"},
    }
    results = cachebed.run(small(changes), backend="sim", vary={"topology.cache": [8, 2]}, seeds=3, out=out)
    write_report(out)
    return out, results


@pytest.mark.parametrize("freedom", [1, 2, 3, 4, 9, 30, 999])
def test_students_quantile_agrees_with_scipy(freedom):
    assert student_quantile(freedom) == pytest.approx(stats.t.ppf(0.975, freedom), rel=1e-9)


def test_one_seed_has_no_interval_and_no_seed_has_no_mean():
    assert estimate([3.0, None]).margin is None
    assert estimate([None]) is None


def test_ratios_pair_by_seed_and_a_zero_baseline_gives_none():
    ratio = paired_ratio({1: 2, 2: 200, 3: 5}, {2: 100, 1: 1})
    assert (ratio.mean, ratio.margin, ratio.seeds) == (2, 0, 2)
    assert paired_ratio({1: 2, 2: 2}, {1: 1, 2: 0}) is None


def test_the_tidy_table_has_each_runs_numbers(swept):
    out, results = swept
    for row, result in zip(read(out / "report.csv"), results, strict=True):
        run = result.summary
        assert (row["folder"], row["seed"]) == (result.folder.name, str(run.seed))
        assert row["topology.cache"] == str(run.parameters["topology.cache"])
        assert float(row["delay_ms.p95"]) == pytest.approx(run.delay_ms.p95)
        assert row["strategy"] in ("lce", f"'{LABEL}")


def test_means_and_paired_ratios_have_students_intervals(swept):
    out, results = swept
    base, own = (np.array([result.summary.hit_ratio for result in results[at::2]]) for at in (6, 7))
    wanted = {"strategy": f"'{LABEL}", "topology.cache": "2", "metric": "hit_ratio"}
    (row,) = (row for row in read(out / "means.csv") if wanted.items() <= row.items())
    for prefix, values in (("", own), ("ratio_", own / base)):
        interval = stats.t.interval(0.95, 2, values.mean(), stats.sem(values))
        assert (float(row[f"{prefix}low"]), float(row[f"{prefix}high"])) == pytest.approx(interval)


def test_the_page_loads_nothing_and_shows_names_and_warnings_as_text(swept):
    out, results = swept
    tags, attributes, texts = set(), [], []

    class Page(HTMLParser):
        def handle_starttag(self, tag, pairs):
            tags.add(tag)
            attributes.extend(pairs)

        def handle_data(self, data):
            texts.append(data)

    Page().feed((out / "report.html").read_text())
    assert "svg" in tags
    assert "script" not in tags
    assert all(
        value.startswith(("#", "data:")) or (out / value).is_file()
        for name, value in attributes
        if name in ("src", "href")
    )
    ids = [value for name, value in attributes if name == "id"]
    assert len(ids) == len(set(ids))
    assert LABEL in texts
    warnings = [warning for result in results for warning in result.summary.warnings]
    assert warnings
    assert all(warning in "".join(texts) for warning in warnings)


def test_each_figure_is_a_column_wide_in_both_formats_with_a_plain_name(swept):
    figures = swept[0] / "figures"
    stems = {path.stem for path in figures.iterdir()}
    assert {"hit-ratio", "ratio-link-cost", "delay-distribution", "time-hit-ratio", "map-lce"} <= stems
    for stem in stems:
        assert re.fullmatch("[a-z0-9-]+", stem)
        assert b"/Type3" not in (figures / f"{stem}.pdf").read_bytes()
        assert ElementTree.parse(figures / f"{stem}.svg").getroot().get("width") == "244.8pt"
    assert LABEL in ElementTree.parse(figures / "hit-ratio.svg").getroot().itertext()


def test_delays_are_those_that_the_summary_counts_in_blocks_of_any_size(swept, monkeypatch):
    monkeypatch.setattr(stored, "_BLOCK_ROWS", 7)
    result = swept[1][0]
    found = np.concatenate(list(delays.measured_delays(result)))
    assert len(found) == result.summary.requests.completed < result.summary.requests.issued
    assert found.mean() == pytest.approx(result.summary.delay_ms.mean, abs=1e-3)
    assert delays.quantiles([result])[190] == pytest.approx(result.summary.delay_ms.p95)


def test_the_time_series_and_the_map_add_up_to_the_summary():
    (result,) = cachebed.run(small(), backend="sim")
    run, survey = result.summary, Survey.of(result)
    traffic = run.bytes.total / 10 / 1000
    assert Setup(result).duration == 10
    assert timeline.curves([result], 10, 10)[1:, 0] == pytest.approx([run.hit_ratio, run.delay_ms.mean, traffic], 0.01)
    assert sum(survey.loads.values()) == pytest.approx(traffic)
    assert survey.held.total() == 10


def test_options_choose_the_figures_and_only_the_earlier_reports_files_go(swept, tmp_path):
    out = shutil.copytree(swept[0], tmp_path / "copy")
    (out / "figures/mine.pdf").write_text("mine")
    options = ("--x", "topology.cache", "--y", "delay_ms.p99", "--baseline", LABEL, "--at", "topology.cache=8")
    assert command("report", out, *options).returncode == 0
    names = {path.name for path in (out / "figures").iterdir()}
    assert {"mine.pdf", "delay-ms-p99.svg", "ratio-delay-ms-p99.pdf"} <= names
    assert "hit-ratio.pdf" not in names
    assert {row["baseline"] for row in read(out / "means.csv")} == {f"'{LABEL}"}
    assert "At topology.cache=8." in (out / "report.html").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x": "topology.cach"}, "Did you mean 'topology.cache'"),
        ({"y": ["hitratio"]}, "Did you mean 'hit_ratio'"),
        ({"baseline": "lcee"}, "Did you mean 'lce'"),
        ({"at": ["topology.cache=5"]}, "no run has that value"),
    ],
)
def test_a_wrong_option_is_named(swept, options, message):
    with pytest.raises(cachebed.InputError, match=message):
        write_report(swept[0], **options)


def test_superseded_runs_stay_out_of_the_report_and_keep_their_own(tmp_path):
    old, new = (cachebed.run(small({"topology.cache": size}), backend="sim", out=tmp_path)[0] for size in (2, 8))
    for source, result in ((tmp_path, new), (tmp_path / "sweeps/1.json", old)):
        write_report(source)
        assert [row["folder"] for row in read(tmp_path / "report.csv")] == [result.folder.name]
    shutil.rmtree(tmp_path / "sweeps")
    with pytest.raises(cachebed.InputError, match="are both lce, seed 1"):
        write_report(tmp_path)


def test_a_users_own_file_is_not_replaced_even_by_the_report_of_an_idle_run(tmp_path):
    cachebed.run(small({"workload.rate": 1e-6}), backend="sim", out=tmp_path)
    (tmp_path / "report.csv").write_text("mine")
    with pytest.raises(cachebed.InputError, match="not from an earlier report"):
        write_report(tmp_path)
    (tmp_path / "report.csv").unlink()
    assert "No request was issued" in write_report(tmp_path).read_text()


@pytest.mark.parametrize(
    ("values", "places"),
    [
        (["10%", "0", "2.5%"], [10, 0, 2.5]),
        (["1s", "5ms"], [1, 0.005]),
        (["1Mbit", "500kbit"], [1e6, 5e5]),
        (["50", "5%"], [0, 1]),
        (["50", "2MB"], [0, 1]),
        (["lru", "fifo"], [0, 1]),
    ],
)
def test_values_go_on_the_axis_by_size_only_where_they_compare(values, places):
    assert list(Scale.of(values).places.values()) == places


def test_a_layout_keeps_known_positions_and_hides_no_router():
    known = {"a": (10, 50), "b": (30, 50), "c": (30, 60)}
    assert layout(known, pairwise(known)) == {"a": (0, 0), "b": (1, 0), "c": (1, 0.5)}
    star = {str(number): None for number in range(60)}
    for routers, links in ((star, [("0", leaf) for leaf in star]), (known | {"twin": (10, 50), "lost": None}, [])):
        places = layout(routers, links)
        assert places == layout(routers, links)
        assert min(math.dist(*pair) for pair in combinations(places.values(), 2)) > 0.7 * spacing(len(places))


def test_eight_series_differ_without_colour():
    for key in ("marker", "linestyle"):
        assert len({style.series(number)[key] for number in range(8)}) == 8


def test_a_logarithmic_axis_has_plain_numbers(tmp_path):
    with style.figure(tmp_path / "log") as axes:
        axes.loglog([1, 1000], [2, 5])
    assert "$" not in (tmp_path / "log.svg").read_text()


def test_the_command_line_starts_without_matplotlib_or_dask():
    code = "import sys, cachebed.cli.app; print({'matplotlib', 'distributed', 'dask', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
