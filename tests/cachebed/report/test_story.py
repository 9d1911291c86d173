"""A report says what was run and what came out, and says so when it cannot compare."""

import html
import re
import shutil
from xml.etree import ElementTree

import numpy as np
import pytest
from harness import command, small

import cachebed
from cachebed.report import findings, options, style
from cachebed.report.build import write_report
from cachebed.report.data import stored
from cachebed.report.data.metrics import title
from cachebed.report.data.setup import Setup
from cachebed.report.data.study import Study
from cachebed.report.figures import timeline
from cachebed.report.figures.charts import draw_metric
from cachebed.report.figures.gallery import Gallery, Look
from cachebed.report.figures.maps import Survey

EVENTS = [
    {"at": "4s", "router_down": "server"},
    {"at": "8s", "router_up": "server"},
    {"at": "11s", "link": {"between": ["c1", "c2"], "loss": "20%"}},
    {"at": "11.5s", "link_down": ["c1", "c2"]},
]


def words(page):
    """Without the figures and the style."""
    text = re.sub(r"<(svg|style).*?</\1>", "", page.read_text(), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", text)).split())


def texts(figure):
    return " ".join(" ".join(ElementTree.parse(figure).getroot().itertext()).split())


@pytest.fixture(scope="module")
def outage(tmp_path_factory):
    out = tmp_path_factory.mktemp("outage")
    changes = {"duration": "12s", "events": EVENTS, "workload.retries": 1, "strategies": {"lce": {}, "none": {}}}
    results = cachebed.run(small(changes), backend="sim", seeds=2, out=out)
    write_report(out)
    return out, results


@pytest.fixture(scope="module")
def run(outage):
    return outage[1][0].summary


def study_of(run, metric, values, key=None):
    """`values` has a list by seed for each label, or for each label and value of the varied keys."""
    made = []
    for place, by_seed in values.items():
        label, *setting = place if key else (place,)
        for seed, value in enumerate(by_seed):
            own = {
                "strategy": label,
                "seed": seed,
                metric: value,
                "parameters": dict(zip(key or (), setting, strict=True)),
            }
            made.append(run.model_copy(update=own))
    return Study(made, key or ())


def test_an_outage_is_drawn_as_one(outage):
    out, results = outage
    failures, hit_ratio, delay, _ = timeline.curves(results[:1], 12, 1)
    assert failures[5:7].min() > 0.5 > failures[:3].max() == 0
    assert hit_ratio[5:7] == pytest.approx(1 - failures[5:7])
    assert np.isnan(delay[5:7]).all()
    for figure in ("time-failures", "time-delay"):
        assert "(1) router down: server" in texts(out / f"figures/{figure}.svg")
        assert "(3) loss 20%: c1 \u2013 c2" in texts(out / f"figures/{figure}.svg")
    assert re.search(r"2\. At 8 s, router up: server (\d|at once)", words(out / "report.html"))
    survey = Survey.of(results[0])
    assert [pair for pair in survey.loads if survey.is_dead(*pair)] == [("c1", "c2")]
    assert survey.origins == {"server"}
    assert "down at the end" in texts(out / "figures/map-lce.svg")


def test_the_page_opens_with_what_was_run_and_what_came_out(outage):
    text = words(outage[0] / "report.html")
    opening = text[: text.index("Comparison")]
    for part in ("routers", "Zipf exponent", "12 s. 4 events", "Hit ratio lce leads with", "did not complete"):
        assert part in opening
    assert "over completed requests. Lower is better." in text


@pytest.mark.parametrize(
    ("values", "told"),
    [
        (
            {"a": [10, 20, 30], "b": [11, 21.1, 30.9]},
            "a leads with 20, 4.8% lower than b (21). Seed by seed, the lead is 1 ± 0.25. The intervals support it.",
        ),
        ({"a": [10, 20, 30], "b": [11, 21, 31], "c": [5, 50, 20]}, "do not support a lead over c."),
        ({"a": [2], "b": [1]}, "b leads with 1, 50% lower than a (2)."),
        ({"a": [2], "b": [2]}, "All are level at 2."),
    ],
)
def test_a_lead_is_judged_seed_by_seed_against_every_rival(run, values, told):
    study = study_of(run, "link_cost", values)
    ((_, text),) = findings.findings(study, (), ["link_cost"], True)
    assert text.endswith(told)
    assert any("One seed" in caution for caution in findings.cautions(study, ())) == (len(study.seeds) == 1)


def test_a_bottom_line_that_favours_another_strategy_is_explained(run):
    chatty = run.bytes.model_copy(update={"control_up": 10**7})
    planned = run.control.model_copy(update={"has_planner": True})
    rival = run.model_copy(update={"strategy": "b", "link_cost": 0.1, "bytes": chatty, "control": planned})
    study = Study([run, rival], ())
    study.count_savings("lce")
    assert "favours lce, though b has the least link cost" in findings.why_bytes_differ(study, ())


def test_a_failed_first_strategy_has_a_row_and_its_stand_in_is_named(outage, tmp_path):
    out, alerts = shutil.copytree(outage[0], tmp_path / "copy"), []
    for folder in out.glob("lce-*"):
        shutil.rmtree(folder)
    rival = next(out.glob("none-*"))
    summary = (rival / "summary.json").read_text()
    (rival / "summary.json").write_text(summary.replace('"strategy": "none"', '"strategy": "other"'))
    assert "lce no result" in words(write_report(out, y=["hit_ratio"], warn=alerts.append))
    assert alerts == ["The first strategy, lce, has no result, so the baseline is none."]


def test_runs_of_different_scenarios_are_not_paired(tmp_path):
    for label, rate in (("lce", 5), ("lcd", 6)):
        cachebed.run(
            small({"duration": "1s", "workload.rate": rate, "strategies": {label: {}}}), backend="sim", out=tmp_path
        )
    shutil.rmtree(tmp_path / "sweeps")
    text = words(write_report(tmp_path, y=["overhead.install_ms"]))
    assert "different scenarios: they differ in workload.rate." in text
    assert "leads" not in text
    assert "The bottom line" not in text
    assert "No run has a value of overhead.install_ms" in text


def test_a_map_has_the_last_sizes_and_ranks():
    events = [{"at": "1s", "cache": {"router": "c2", "size": "10%"}}, {"at": "1s", "popularity": "reshuffle"}]
    changes = {"events": events, "catalogue.contents": 100, "workload.zipf": 3, "topology.cache": 1}
    (result,) = cachebed.run(small(changes | {"strategies": {"lce": {"eviction": "lfu"}}}), backend="sim")
    survey = Survey.of(result)
    assert (survey.sizes["c1"], survey.sizes["c2"]) == (1, 10)
    assert survey.held["c2", 0] == 1
    assert survey.held["c2", 1] >= 3


@pytest.mark.parametrize(
    ("table", "lines", "cause"),
    [
        ("requests", 50, "has 49 of the"),
        *((table, 0, "is empty") for table in ("requests", "links", "caches")),
        ("routers", 1, "no rows"),
    ],
)
def test_a_table_that_is_cut_short_is_named(outage, tmp_path, table, lines, cause):
    result = cachebed.Result(shutil.copytree(outage[1][0].folder, tmp_path / "run"))
    path = result.folder / f"{table}.csv"
    path.write_text("".join(path.read_text().splitlines(True)[:lines]))
    with pytest.raises(cachebed.InputError, match=f"{table}.csv is damaged: .*{cause}"):
        list(stored.requests(result) if table == "requests" else stored.rows(result, table))


def test_the_user_chooses_strategies_labels_and_width(outage, tmp_path):
    out = shutil.copytree(outage[0], tmp_path / "copy")
    labels = ("--label", "none=No cache", "--label", "hit_ratio=Hits \U0010fffd\U00013000")
    done = command("report", out, "--y", "hit_ratio", "--strategy", "none", *labels, "--width", "12.7cm")
    assert "No installed font has some letters" in done.stderr or not style.fonts.covering("\U00013000")[1]
    assert ElementTree.parse(out / "figures/hit-ratio.svg").getroot().get("width") == "360pt"
    assert re.findall("lce|No cache|Hits", texts(out / "figures/hit-ratio.svg")) == ["Hits", "No cache"]
    assert not (out / "figures/map-lce.svg").exists()


def test_a_letter_that_the_figures_font_lacks_comes_from_another(tmp_path):
    lacking = set()
    with style.figure(tmp_path / "f", unprintable=lacking) as axes:
        axes.set_xlabel("\U0001d49c \U00016fe4")  # Matplotlib's own STIX has the first.
    assert "\U0001d49c" not in lacking
    assert len(set(re.findall(rb"/BaseFont /\w+\+(\S+)", (tmp_path / "f.pdf").read_bytes()))) >= 2


def test_panels_share_a_scale_that_cuts_no_error_bar_and_name_their_setting(run, tmp_path):
    values = {("a", size, zipf): [0.0, 0.1 * size * zipf] for size in (1, 2) for zipf in (1.0, 3.0)}
    study = study_of(run, "hit_ratio", values, ("topology.cache", "workload.zipf"))
    panels = [options.narrowed(study, [f"workload.zipf={zipf}"]) for zipf in (1, 3)]
    draw_metric(Gallery(tmp_path, Look(["a"])), study, "hit_ratio", "topology.cache", panels, None)
    first, second = (texts(tmp_path / f"hit-ratio-{zipf}-0.svg") for zipf in (1, 3))
    assert "Zipf exponent: 1.0" in first
    assert "\u22122" in first
    assert first.replace(": 1.0", ": 3.0") == second


def test_the_middle_setting_is_in_the_middle_of_each_key():
    assert options.middle([(a, b) for a in ("10%", "1%", "5%", "2%") for b in ("0.6", "0.8", "1.0")]) == ("5%", "0.8")


def test_no_axis_has_a_raw_key():
    keys = ("topology.link.loss", "strategies.nccm.window", "fidelity.lag_p99_ms", "controller.report_period")
    assert list(map(title, keys)) == ["Link loss", "Window of nccm", "Fidelity: lag p99 (ms)", "Report period"]


def test_the_page_and_the_map_count_bytes_where_contents_have_sizes(tmp_path):
    (site := tmp_path / "site").mkdir()
    for name, size in (("a", 100), ("b", 1500)):
        (site / name).write_text("x" * size)
    events = [{"at": "1s", "cache": {"router": "c2", "size": "1700B"}}]
    changes = {"catalogue": {"files": site, "origins": ["server"]}, "topology.cache": "400B", "events": events}
    (result,) = cachebed.run(small(changes | {"topology.routers.c1": {"cache": "200B"}}), backend="sim")
    lines, survey = dict(Setup(result).described()), Survey.of(result)
    assert lines["Contents"].startswith("2, each 100 to 1,500 bytes")
    assert lines["Caches"] == "200 to 400 bytes at 2 routers. Together they have room for 37.5% of the catalogue."
    assert (survey.sizes["c1"], survey.sizes["c2"]) == (200, 1700)
    assert [sum(survey.held[router, band] for band in range(3)) for router in ("c1", "c2")] == [100, 1600]


def test_the_time_series_has_the_summarys_hit_ratio_with_failed_and_local_requests():
    changes = {"topology.link.loss": "10%", "workload": {"rate": 20, "consumers": ["user", "server"], "retries": 0}}
    (result,) = cachebed.run(small(changes | {"catalogue.chunks": {"min": 1, "max": 3}}), backend="sim")
    assert result.summary.requests.failed and result.summary.requests.local
    assert timeline.curves([result], 10, 10)[1, 0] == pytest.approx(result.summary.hit_ratio)


def test_printed_on_a4_or_on_a_phone_nothing_is_cut(outage, page):
    page.goto((outage[0] / "report.html").as_uri())
    for link in page.locator("a").evaluate_all("links => links.map(link => link.getAttribute('href'))"):
        assert (outage[0] / link).is_file()
    for media, width in (("screen", 390), ("print", 688)):  # A4, less its margins.
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 1000})
        assert page.evaluate("document.documentElement.scrollWidth") == width
    assert page.locator("table").evaluate_all("all => Math.max(...all.map(each => each.offsetWidth))") <= 688
