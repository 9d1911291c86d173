"""The bound in a report: further metrics for each run, a mark on the figure of link cost, and what to say of it."""

from collections.abc import Sequence
from pathlib import Path
from statistics import mean
from typing import Any

from matplotlib.axes import Axes

from cachebed.bounds.bound import REACTS, Bound, bound_of, work_of
from cachebed.report.data.setup import Setup
from cachebed.report.data.study import Setting, Study
from cachebed.results.result import Result
from cachebed.runs.experiment import Experiment
from cachebed.scenario.reading.document import Document
from cachebed.scenario.resolve import resolve
from cachebed_base.errors import InputError

BOUND, RATIO = "link_cost_bound", "link_cost_over_bound"
UNCODED, OVER_UNCODED = "link_cost_uncoded", "link_cost_over_uncoded"
_NOTABLE_GAIN = 0.02
"""Where coding saves less than this, the best uncoded placement lies too near the bound to be shown."""
_MOST_BOUNDS = 100
_MOST_WORK = 150_000_000
"""Of all bounds together, which then take about 20 CPU seconds."""
_OF_CONTROL = frozenset({"strategy", "controller_down", "controller_up"})
_MERGED = 0.02
"""A run in which a larger share of the Interests was aggregated may cost less than the bound."""


def count_bounds(study: Study, results: Sequence[Result]) -> list[str]:
    """Add the metrics to the study, and return notes for the page."""
    runs: dict[tuple[Setting, int], Result] = {}
    for result in results:
        runs.setdefault((study.place(result.summary)[0], result.summary.seed), result)
    try:
        bounds = dict(zip(runs, _bounds(list(runs.values())), strict=True))
    except InputError as error:
        return [f"The bound is left out: {error}"]
    for group in study.groups.values():
        for run in group.runs:
            bound = bounds[group.setting, run.seed]
            for key, over, least in (
                (BOUND, RATIO, bound.link_cost),
                (UNCODED, OVER_UNCODED, bound.placement_link_cost),
            ):
                if least is not None:
                    ratio = run.link_cost / least if least and run.link_cost is not None else None
                    group.metrics[run.seed] |= {key: least, over: ratio}
    found = [bound for bound in bounds.values() if bound.link_cost is not None]
    omitted = _reasons([bound for bound in bounds.values() if bound.link_cost is None])
    notes = [f"The bound is left out{' in places' * bool(found)}: {omitted}."] * bool(omitted)
    if not found:
        return notes
    study.metrics += [BOUND, RATIO, UNCODED, OVER_UNCODED]
    gains = [bound.coding_gain or 0.0 for bound in found]
    if max(gains) >= _NOTABLE_GAIN:
        study.coding_pays = True
        saving = " to ".join(dict.fromkeys(f"{gain:.0%}" for gain in (min(gains), max(gains))))
        notes.append(
            f"Under the true rates, the best coded placement that was found costs {saving} less than the best uncoded "
            "one. The bound allows coding."
        )
    if reasons := _reasons(found):
        study.bound_name = "best fixed placement"
        return [*notes, f"The best fixed placement stands in for the bound, and a strategy may cost less: {reasons}."]
    study.bound_name = "bound"
    merging = dict.fromkeys(result.summary.strategy for result in results if _merged_share(result) > _MERGED)
    if merging:
        notes.append(
            f"Under {', '.join(merging)}, over {_MERGED:.0%} of the Interests were aggregated. The bound assumes that "
            "none are, so link cost can fall below it."
        )
    return notes


def _merged_share(result: Result) -> float:
    """Return the Interests that joined a pending one, for each message that consumers got from the network."""
    run, served = result.summary, result.summary.served
    chunks = served.cache + served.origin + served.shared
    if run.merged_interests is None:  # In format 1, every chunk that such an Interest got is `shared`.
        return served.shared / max(chunks, 1)
    return run.merged_interests / max(run.requests.issued - run.requests.local if Setup(result).whole else chunks, 1)


def mark_bound(axes: Axes, study: Study, settings: Sequence[Setting], places: Sequence[float] | None) -> None:
    """Draw it across bars, or as a curve through the `places` of the settings on the x axis."""
    marks = [(BOUND, study.bound_name, (1, 1.2)), (UNCODED, "best uncoded" * study.coding_pays, (4, 1.5))]
    for metric, name, dashes in marks:
        values = [_mean_at(study, setting, metric) for setting in settings]
        if not name or not any(values):
            continue
        line: dict[str, Any] = {"color": "0.15", "linewidth": 0.8, "linestyle": (0, dashes), "zorder": 4}
        text: dict[str, Any] = {"fontsize": "x-small", "color": "0.15", "textcoords": "offset points"}
        text["annotation_clip"] = False
        if places is None:
            side = "center" if not study.coding_pays else "right" if metric == BOUND else "left"
            axes.set_title(axes.get_title(), pad=11)  # The bound's name stands between the heading and the axes.
            axes.axvline(values[0] or 0, **line)
            axes.annotate(name, (values[0] or 0, 1), (0, 2), ("data", "axes fraction"), ha=side, **text)
            continue
        points = sorted((place, value) for place, value in zip(places, values, strict=True) if value is not None)
        offset, side = ((0, -8), "top") if metric == BOUND else ((0, 4), "bottom")
        axes.plot(*zip(*points, strict=True), marker="_", **line)
        axes.annotate(name, min(points, key=lambda point: -point[1]), offset, ha="left", va=side, **text)


def _mean_at(study: Study, setting: Setting, metric: str) -> float | None:
    by_seed = {seed: value for group in study.at(setting) for seed, value in group.by_seed(metric).items()}
    known = [value for value in by_seed.values() if value is not None]
    return mean(known) if known else None


def _reasons(bounds: Sequence[Bound]) -> str:
    return "; ".join(dict.fromkeys(reason for bound in bounds for reason in bound.reasons))


def _bounds(results: Sequence[Result]) -> list[Bound]:
    too_long = InputError("it would take long for these runs. cachebed bound works it out for one scenario.")
    if len(results) > _MOST_BOUNDS:
        raise too_long
    bounds = []
    for result in results:
        experiment = _experiment(result.folder)
        if work_of(experiment) * len(results) > _MOST_WORK:
            raise too_long
        if result.summary.format == 1 and experiment.catalogue.sizes:
            bounds.append(Bound(None, "left out", ("runs of format 1 sized contents and caches in another way",)))
        else:
            bounds.append(bound_of(experiment))
    return bounds


def _experiment(folder: Path) -> Experiment:
    """Return a run's scenario without its plug-ins: a report runs nobody's code."""
    document = Document.read(folder / "scenario.yaml")
    if not isinstance(document.data, dict):
        raise InputError(f"{folder / 'scenario.yaml'} is damaged.")
    if any(part.get("app") or part.get("arrivals") == "closed" for part in document.data.get("workload") or ()):
        raise InputError(f"{REACTS}.")
    data = {key: value for key, value in document.data.items() if key not in ("transport", "controller")}
    # The bound takes no account of control, and these could not be checked without the controller's section.
    data["events"] = [event for event in data.get("events") or () if _OF_CONTROL.isdisjoint(event)]
    topology = data["topology"] = _without_switch(data["topology"])
    topology["routers"] = {name: _without_switch(own) for name, own in (topology.get("routers") or {}).items()}
    try:
        resolved = resolve(Document(data | {"strategies": {"none": {}}}, document.folder))
    except InputError:
        raise InputError("the scenario cannot be read again. Its input files may have moved.") from None
    ended = (folder / "summary.json").stat().st_mtime
    for file in resolved.files:  # A large input is not copied into the run's folder.
        if file.stat().st_mtime > ended and not file.is_relative_to(folder.parent.resolve()):
            raise InputError(f"{file.name} has changed since the run.")
    return resolved.experiment("none")


def _without_switch(values: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if key != "switch"}
