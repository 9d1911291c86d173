"""The numbers behind the figures, as CSV."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from cachebed.report.data import formats
from cachebed.report.data.intervals import Estimate
from cachebed.report.data.study import Group, Study
from cachebed.results import tables
from cachebed.results.result import Result
from cachebed.results.summary import Summary

_COUNTING = ("format", "note")


def write_runs(path: Path, study: Study, results: Sequence[Result]) -> None:
    """A row for each run, and a column for each varied key and each metric."""

    def rows() -> Iterator[tuple[Any, ...]]:
        for result in results:
            run = result.summary
            group = study.groups[study.place(run)]
            numbers = map(group.metrics[run.seed].get, study.metrics)
            yield (
                run.strategy,
                run.backend,
                *group.setting[: len(study.varied)],
                run.seed,
                *numbers,
                " ".join(run.warnings),
                result.folder.name,
                *_counting(run),
            )

    columns = ("strategy", "backend", *study.varied, "seed", *study.metrics, "warnings", "folder", *_COUNTING)
    tables.write(path, columns, rows())


def write_means(path: Path, study: Study, baseline: str | None) -> None:
    """A row for each strategy, setting and metric."""

    def row(group: Group, metric: str) -> tuple[Any, ...]:
        ratio = None if baseline is None else study.ratio(group, metric, baseline)
        named = (group.runs[0].strategy, group.runs[0].backend, *group.setting[: len(study.varied)], metric)
        return (*named, *_cells(group.estimate(metric)), baseline, *_cells(ratio), *_counting(group.runs[0]))

    own = ("seeds", "mean", "low", "high", "baseline", "pairs", "ratio", "ratio_low", "ratio_high")
    rows = (row(group, metric) for group in study.groups.values() for metric in study.metrics)
    tables.write(path, ("strategy", "backend", *study.varied, "metric", *own, *_COUNTING), rows)


def _counting(run: Summary) -> tuple[int, str]:
    return run.format, formats.OLD_WAY if formats.is_old(run) else ""


def _cells(found: Estimate | None) -> tuple[float | None, ...]:
    if found is None:
        return 0, None, None, None
    if found.margin is None:
        return found.seeds, found.mean, None, None
    return found.seeds, found.mean, found.mean - found.margin, found.mean + found.margin
