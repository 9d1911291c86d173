"""Writes the report of a results folder. It can always be written again, and replaces only an earlier report."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from cachebed.report import files, options, page
from cachebed.report.data import control, formats
from cachebed.report.data.bounds import count_bounds
from cachebed.report.data.selection import Selection, select
from cachebed.report.data.setup import Setup, strategies
from cachebed.report.data.study import Setting, Study
from cachebed.report.figures.charts import draw_metric
from cachebed.report.figures.delays import draw_delays
from cachebed.report.figures.gallery import Gallery, Look
from cachebed.report.figures.maps import draw_maps
from cachebed.report.figures.timeline import draw_timeline
from cachebed.report.figures.video import draw_video
from cachebed.report.tables import tidy
from cachebed.results.manifest import FOLDER
from cachebed.results.result import Result
from cachebed.sweep.staging import staging_in, writing
from cachebed_base.errors import InputError, RunError

_METRICS = ("hit_ratio", "delay_ms.mean", "link_cost")
_MOST_PANELS = 6
_MOST_MAPS = 12
_MOST_CURVES = 8


def write_report(
    source: Path,
    x: str | None = None,
    y: Sequence[str] = (),
    baseline: str | None = None,
    at: Sequence[str] = (),
    look: Look | None = None,
    warn: Callable[[str], None] = lambda _: None,
) -> Path:
    """Return the page's path. The arguments are those of `cachebed report`, and `warn` hears the page's alerts."""
    chosen, look = select(source), look or Look()
    study = Study((result.summary for result in chosen.results), chosen.keys, [*look.strategies, *chosen.labels])
    baseline, alerts = _baseline(chosen, study, baseline, look)
    alerts = formats.alerts(study.summaries) + alerts
    if baseline is not None:
        study.count_savings(baseline)
        alerts += _formats_without(study, baseline)
    of_bounds = [] if chosen.unpaired else count_bounds(study, chosen.results)
    options.check(study, x, y, baseline, look)
    if x is None:
        x = next((key for at, key in enumerate(study.varied) if len({each[at] for each in study.settings}) > 1), None)
    settings = options.narrowed(study, at)
    newest = set(study.counted_like(settings[0]))
    detail = options.middle([setting for setting in settings if setting in newest])
    metrics = list(dict.fromkeys(y or _usual_metrics(study)))
    with _drafting(chosen.out) as staging:
        gallery = Gallery(
            staging / files.FIGURES, replace(look, strategies=list(dict.fromkeys(look.strategies or study.series)))
        )
        notes = of_bounds
        if chosen.left_out:
            notes.append(
                f"Runs of other commands in this folder, left out here: {chosen.left_out:,}. "
                f"To report on those, give cachebed report one of the lists in {FOLDER}/."
            )
        try:
            if len(study.groups) > 1 or y:  # A lone bar says less than the table does.
                notes += _draw_metrics(gallery, study, x, metrics, baseline, settings)
            runs = _runs_at(study, chosen, detail)
            notes += _draw_details(gallery, study, runs, detail)
            alerts += _gaps(gallery, study, metrics)
            tidy.write_runs(staging / page.RUNS, study, chosen.results)
            tidy.write_means(staging / page.MEANS, study, baseline)
            setups = {series: Setup(results[0]) for series, results in runs.items()}
            events = [] if chosen.unpaired else next(iter(setups.values())).moments
            scenario = _scenario(study, setups)
            contents = page.Contents(
                chosen, study, baseline, metrics, detail, scenario, events, alerts, notes, _sources(runs)
            )
            (staging / files.PAGE).write_text(page.render(contents, gallery), encoding="utf-8")
        except OSError as error:
            if error.filename is None or Path(error.filename).is_relative_to(staging):
                raise
            raise InputError(f"{error.filename}: {error.strerror or error}.") from None
        except (KeyError, IndexError, TypeError) as error:
            raise InputError(f"a table of a run in {chosen.out} lacks a row or a column: {error!r}.") from error
        files.install(staging, chosen.out, [picture.stem for picture in gallery.pictures])
    for alert in alerts:
        warn(alert)
    return chosen.out / files.PAGE


def _usual_metrics(study: Study) -> Iterator[str]:
    runs = study.summaries
    if any(run.requests.completed < run.requests.issued for run in runs):
        yield "completion_ratio"
    if any(run.video for run in runs):
        yield from ("video.bitrate_bps", "video.switches_per_minute")
    if any(run.video and run.video.stall_share for run in runs):
        yield "video.stall_share"
    yield from _METRICS
    if any(run.stale_ratio for run in runs):
        yield "stale_ratio"


@contextmanager
def _drafting(out: Path) -> Iterator[Path]:
    """Give a folder to write in. If writing fails, no report stays in `out` that could be taken for this one."""
    advice = "The runs are kept, and cachebed report writes it from them."
    try:
        with writing(f"the report cannot be written to {out}", advice), staging_in(out) as staging:
            yield staging
    except RunError:
        files.withdraw(out)
        raise


def _baseline(chosen: Selection, study: Study, given: str | None, look: Look) -> tuple[str | None, list[str]]:
    """Return it, with alerts if it is not the one that the user will expect."""
    if chosen.unpaired:
        alert = f"These runs are of different scenarios: they differ in {chosen.unpaired}."
        if given is not None:
            raise InputError(f"--baseline {given}: runs cannot be paired. {alert}")
        return None, [f"{alert} So they are not paired, and there are no leaders, ratios or savings."]
    if given is not None or len(study.series) == 1:
        return given, []
    first = (*look.strategies, *chosen.labels, *study.series)[0]
    if first not in study.series:
        return study.series[0], [f"The first strategy, {first}, has no result, so the baseline is {study.series[0]}."]
    lacking = sum(run.label == first for run in chosen.missing)
    return first, [f"The baseline, {first}, lacks {lacking:,} of its runs. Ratios and savings leave those out."] * bool(
        lacking
    )


def _formats_without(study: Study, baseline: str) -> list[str]:
    """Name the runs that have no ratios or savings, because the baseline ran only in another format."""
    own = {group.runs[0].format for group in study.groups.values() if group.series == baseline}
    return [
        f"The baseline, {baseline}, has no run of format {lacking}, so the runs of that format have no ratios or "
        "savings. Choose another with --baseline."
        for lacking in sorted({run.format for run in study.summaries} - own)
    ]


def _scenario(study: Study, setups: dict[str, Setup]) -> list[tuple[str, str]]:
    first = next(iter(setups.values()))
    lines = [*first.described(), *control.described(first), ("Strategies", strategies(setups))]
    values = [dict.fromkeys(column) for column in zip(*study.settings, strict=True)]
    varied = [f"{key} = {', '.join(each)}" for key, each in zip(study.varied, values, strict=False)]
    return lines + [("Varied", f"{'; '.join(varied)}.")] * bool(varied)


def _gaps(gallery: Gallery, study: Study, metrics: Sequence[str]) -> list[str]:
    """Say what the figures lack."""
    groups = [group for group in study.groups.values() if group.series in gallery.look.strategies]
    empty = [metric for metric in metrics if not any(group.estimate(metric) for group in groups)]
    gaps = [f"No run has a value of {metric}, so it has no figure." for metric in empty]
    if letters := " ".join(sorted(gallery.unprintable)[:8]):
        gaps.append(
            f"No installed font has some letters ({letters}), so the PDFs show boxes for them. Install one, such as "
            "Noto Sans for that script, and run cachebed report; or rename strategies with --label."
        )
    return gaps


def _draw_metrics(
    gallery: Gallery,
    study: Study,
    x: str | None,
    metrics: Sequence[str],
    baseline: str | None,
    wanted: Sequence[Setting],
) -> list[str]:
    """Each combination of the keys other than `x` gets figures of its own."""
    panels: dict[str, list[Setting]] = {study.name(setting, without=x): [] for setting in wanted}
    for setting in study.settings:
        panels.get(study.name(setting, without=x), []).append(setting)
    shown, notes = list(panels.values())[:_MOST_PANELS], []
    comparable = baseline is not None and set(gallery.look.strategies) != {baseline}
    for metric in metrics:
        drawn = draw_metric(gallery, study, metric, x, shown, None)
        if drawn and comparable and not draw_metric(gallery, study, metric, x, shown, baseline):
            notes.append(f"There are no ratios of {metric}: that of {baseline} is zero, or has no value.")
    if len(panels) > _MOST_PANELS:
        notes.append(
            f"Metrics are drawn for {_MOST_PANELS} of {len(panels)} settings. Choose others with --at KEY=VALUE."
        )
    if (curves := len(gallery.look.strategies)) > _MOST_CURVES:
        notes.append(f"{curves} strategies crowd a figure. Choose some with --strategy LABEL.")
    elif curves < len(study.series):
        notes.append(f"The figures show {curves} of the {len(study.series)} strategies.")
    return notes


def _runs_at(study: Study, chosen: Selection, setting: Setting) -> dict[str, list[Result]]:
    runs: dict[str, list[Result]] = {group.series: [] for group in study.at(setting)}
    for result in chosen.results:
        own, series = study.place(result.summary)
        if own == setting:
            runs[series].append(result)
    return runs


def _draw_details(gallery: Gallery, study: Study, runs: dict[str, list[Result]], setting: Setting) -> list[str]:
    runs = {series: runs[series] for series in gallery.look.strategies if series in runs}
    heading, where = gallery.setting(study.keys, setting), f" At {study.name(setting)}." * bool(setting)
    if not runs:
        return [f"None of the strategies to draw has a result.{where}"]
    by_seed = {series: {run.summary.seed: run for run in results} for series, results in runs.items()}
    seed = max(study.seeds, key=lambda seed: sum(seed in results for results in by_seed.values()))
    mapped = [(series, results[seed]) for series, results in by_seed.items() if seed in results]
    draw_delays(gallery, runs, heading, where)
    draw_timeline(gallery, runs, heading, where)
    draw_video(gallery, runs, seed, heading, where)
    draw_maps(gallery, dict(mapped[:_MOST_MAPS]), heading, where)
    notes = [f"Maps are drawn for the first {_MOST_MAPS} strategies."] * (len(mapped) > _MOST_MAPS)
    if len(study.settings) > 1:
        notes.append(f"Delays, times and maps are at {study.name(setting)}. Choose another with --at KEY=VALUE.")
    return notes


def _sources(runs: dict[str, list[Result]]) -> list[tuple[str, str]]:
    firsts = {series: results[0] for series, results in runs.items()}
    texts = {
        f"Scenario of {series}, in {run.folder.name}": run.folder / "scenario.yaml" for series, run in firsts.items()
    }
    texts["Versions"] = next(iter(firsts.values())).folder / "versions.json"
    return [(heading, path.read_text(encoding="utf-8")) for heading, path in texts.items()]
