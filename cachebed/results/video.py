"""What the viewers saw, from the table that their players recorded. docs/video.md defines the keys."""

from collections.abc import Iterable, Iterator, Sequence
from statistics import fmean
from typing import NamedTuple

from cachebed.results.summary import VideoFigures
from cachebed.runs.experiment import Experiment
from cachebed.runs.measurements import Measurements, app_tables

_STUCK = 10.0
"""Seconds. A viewer that has waited so long at the end is stuck, and not in an ordinary stall."""


class Viewer(NamedTuple):
    """A row of the table `viewers`."""

    time_s: float
    startup_ms: float | None
    played_s: float
    stalled_s: float
    bitrate_bps: float | None
    switches: int
    waiting_s: float


_ALWAYS_GIVEN = set(Viewer._fields) - {"startup_ms", "bitrate_bps"}


def viewers_of(experiment: Experiment, run: Measurements) -> list[Viewer]:
    """Leave out the rows of another application's table of that name, and viewers that had only just arrived."""
    if (video := experiment.catalogue.video) is None:
        return []
    rows = (row for row in app_tables(run).get("viewers", ()) if row.keys() >= set(Viewer._fields))
    viewers = (Viewer(*(row[key] for key in Viewer._fields)) for row in rows if None not in map(row.get, _ALWAYS_GIVEN))
    return [each for each in viewers if each.startup_ms is not None or each.waiting_s >= video.segment]


def figures(viewers: Sequence[Viewer], warmup: float) -> VideoFigures | None:
    """Each viewer weighs the same. One that saw nothing after the warm-up has a bitrate of 0, and only stalled."""
    if not viewers:
        return None
    never_began = [each for each in viewers if each.startup_ms is None and each.time_s > warmup]
    measured = [each for each in viewers if each.played_s + each.stalled_s] + never_began
    return VideoFigures(
        viewers=len(viewers),
        bitrate_bps=_mean(each.bitrate_bps or 0.0 for each in measured),
        stall_share=_mean(
            each.stalled_s / (each.played_s + each.stalled_s) if each.played_s else 1 for each in measured
        ),
        startup_ms=_mean(1000 * each.waiting_s if each.startup_ms is None else each.startup_ms for each in viewers),
        switches_per_minute=_mean(60 * each.switches / each.played_s for each in measured if each.played_s),
    )


def doubts(viewers: Sequence[Viewer], warmup: float) -> Iterator[str]:
    if never := sum(each.startup_ms is None for each in viewers):
        yield (
            f"{never:,} of {len(viewers):,} viewers never began to play. They count as stalled, at a bitrate of 0. "
            "Their start-up counts as the time that they waited, so the true mean is longer."
        )
    if stuck := sum(each.startup_ms is not None and each.waiting_s >= _STUCK for each in viewers):
        yield (
            f"{stuck:,} of {len(viewers):,} viewers had been stalled for {_STUCK:g} s or more at the end. "
            "The bitrate is that of what was played, so read it beside the stall share."
        )
    if viewers and all(each.time_s <= warmup for each in viewers):
        yield "All viewers had left by the end of the warm-up, so only their start-up was measured."


def _mean(values: Iterable[float]) -> float | None:
    listed = list(values)
    return round(fmean(listed), 6) if listed else None
