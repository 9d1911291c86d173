"""Each viewer's bitrate and buffer at any time, from the tables that its player recorded."""

from collections import defaultdict
from collections.abc import Iterator
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from cachebed.report.data import stored
from cachebed.results.result import Result

_WHO = itemgetter("class", "router", "user")
_COLUMNS = ("time_s", "bitrate_bps", "video_s", "buffer_s", "playing")
_ROUNDING = 1e-6
"""Seconds. The tables keep twelve digits."""


class Viewing(NamedTuple):
    """One viewer's stay, with a value for each segment that came."""

    router: str
    arrived: float
    left: float
    times: np.ndarray
    bitrates: np.ndarray
    seconds: np.ndarray
    buffers: np.ndarray
    playing: np.ndarray

    def at(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the bitrate that plays, 0 in a stall, and the buffer. Both are NaN while the viewer is not there."""
        last = self.times.searchsorted(times, side="right") - 1
        buffer = np.maximum(self.buffers[last] - self.playing[last] * (times - self.times[last]), 0)
        ends = self.seconds.cumsum()
        showing = np.minimum(ends.searchsorted(ends[last] - buffer + _ROUNDING), last)
        bitrate = self.bitrates[showing] * self.playing[last] * (buffer > 0)
        absent = np.where((times < self.arrived) | (times > self.left), np.nan, 0)
        return bitrate + absent, buffer + absent


def viewings(result: Result) -> Iterator[Viewing]:
    """Give those of the viewers that recorded their segments. Rows of other applications lack some columns."""
    if result.summary.video is None or not (result.folder / "segments.csv").exists():
        return
    segments: dict[tuple[int, str, int], list[list[float]]] = defaultdict(list)
    for row in stored.rows(result, "segments"):
        if None not in (values := [row.get(column) for column in _COLUMNS]):
            segments[_WHO(row)].append([value or 0.0 for value in values])
    recording = {who[0] for who in segments}
    for row in stored.rows(result, "viewers"):
        if row["class"] in recording and (arrived := row.get("arrived_s")) is not None:
            before = [-1.0, 0, 0, 0, 0]  # So that every time has a row before it.
            yield Viewing(row["router"], arrived, row["time_s"], *np.array([before, *segments[_WHO(row)]]).T)
