"""How long the network took to settle after each event, as docs/control.md defines it."""

import math
from collections.abc import Iterator
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from cachebed.results.summary import Recovery
from cachebed.runs.events import Reshuffle, Turn
from cachebed.runs.experiment import Experiment

_BAND = 0.05
"""A series has settled within this share of its final level, or within what its noise leaves unknown."""
_EVIDENCE = 4.0
"""Standard deviations of one second. Noise alone adds up to so much beyond the band in 1 case of 100."""
_FEWEST_SECONDS = 3
_NORMAL_MEDIAN = 0.6745
"""Of the absolute value of a standard normal variable."""


class Series(NamedTuple):
    """By whole second of the run."""

    issued: np.ndarray
    link_cost: np.ndarray
    completed: np.ndarray
    """By the second in which they ended."""
    answered: np.ndarray
    delay_ms: np.ndarray
    """The completed ones again, and the sum of their delays, by the second in which they were issued."""


def recoveries(experiment: Experiment, series: Series) -> Iterator[Recovery]:
    """Each event is judged on the whole seconds from it to the next. Simultaneous events share their figures."""
    shifts = [shift for at in experiment.workload.reshuffles if (shift := Reshuffle(at=at)) not in experiment.events]
    turns = [Turn(part.title, starts, at=at) for at, part, starts in experiment.workload.turns()]
    events = sorted((*experiment.events, *shifts, *turns), key=attrgetter("at"))
    end = min(experiment.duration, *map(len, series))
    times = sorted({0.0, *(event.at for event in events if event.at < end), end})
    spans = [slice(math.ceil(start), math.floor(stop)) for start, stop in pairwise(times)]
    place = {time: number for number, time in enumerate(times[:-1])}
    issued, cost, completed, answered, delays = series
    for event in events:
        if (number := place.get(event.at)) is None:
            yield Recovery(at=event.at, event=event.caption)
            continue
        span, earlier = spans[number], spans[number - 1] if number else slice(0)
        waits = [settling_time(values[span], issued[span]) for values in (cost, completed)]
        waits.append(settling_time(delays[span], answered[span]))
        *times_taken, delay_seconds = (wait and round(span.start + wait - event.at, 6) for wait in waits)
        known = [time for time in times_taken if time is not None]
        yield Recovery(
            at=event.at,
            event=event.caption,
            seconds=max(known) if len(known) == len(times_taken) else None,
            link_cost_seconds=times_taken[0],
            completion_seconds=times_taken[1],
            link_cost_before=final_level(cost[earlier], issued[earlier]),
            link_cost_after=final_level(cost[span], issued[span]),
            completion_after=final_level(completed[span], issued[span]),
            delay_seconds=delay_seconds,
            delay_ms_before=final_level(delays[earlier], answered[earlier]),
            delay_ms_after=final_level(delays[span], answered[span]),
        )


def final_level(values: np.ndarray, issued: np.ndarray) -> float | None:
    """Return the value per request over the last third of the seconds."""
    last = slice(_last_third(len(values)), None)
    return float(values[last].sum() / requests) if (requests := issued[last].sum()) else None


def settling_time(values: np.ndarray, issued: np.ndarray) -> int | None:
    """Return after how many seconds the value per request has come to its final level; None if it has not.

    That is when the sum of what lies beyond the band peaks. For a curve without noise that nears its level from one
    side, it is the usual settling time. Unlike the last second outside the band, one stray second does not move it.
    """
    if len(values) < _FEWEST_SECONDS or (level := final_level(values, issued)) is None:
        return None
    excess = values - level * issued
    noise = float(np.median(np.abs(np.diff(excess)))) / _NORMAL_MEDIAN / math.sqrt(2)
    level_error = noise / math.sqrt(len(values) - _last_third(len(values)))
    band = np.maximum(_BAND * level * issued, noise / 2 + level_error)
    settled = 0
    for side in (excess, -excess):
        beyond = np.cumsum(side - band)
        if beyond.max() > _EVIDENCE * noise:
            settled = max(settled, int(beyond.argmax()) + 1)
    return settled if settled <= _last_third(len(values)) and not _drifts(excess, band, noise) else None


def _last_third(seconds: int) -> int:
    """Return where it begins."""
    return seconds - math.ceil(seconds / 3)


def _drifts(excess: np.ndarray, band: np.ndarray, noise: float) -> bool:
    """Return whether the second half still moves by more than the band, as the slope of a straight line shows."""
    half = excess[len(excess) // 2 :]
    if len(half) < _FEWEST_SECONDS:
        return False
    places = np.arange(len(half)) - (len(half) - 1) / 2
    spread = math.sqrt(places @ places)
    slope = abs(float(places @ half)) / spread**2
    return slope * len(half) > 2 * float(band.mean()) and slope > _EVIDENCE * noise / spread
