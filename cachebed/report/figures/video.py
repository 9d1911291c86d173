"""The viewers' bitrate and buffer over time: their mean, and one viewer closely."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from operator import attrgetter

import numpy as np

from cachebed.report.data.viewing import Viewing, viewings
from cachebed.report.figures.gallery import Gallery
from cachebed.report.figures.timeline import Frame
from cachebed.results.result import Result

_SAMPLES = 20
"""Moments in each step of a frame."""
_CLOSE_SECONDS = 300
"""The most that is shown of one viewer. Over a longer time, its segments could not be told apart."""
_LABELS = {"bitrate": "Bitrate (Mbit/s)", "buffer": "Buffer (s)"}
_SCALES = np.array([[1e-6], [1]])


def draw_video(gallery: Gallery, runs: Mapping[str, Sequence[Result]], seed: int, heading: str, where: str) -> None:
    """The one viewer is from the runs with `seed`."""
    if not any(results[0].summary.video for results in runs.values()) or (frame := Frame.of(runs)) is None:
        return
    means, firsts, most = {}, {}, 0
    for series, results in runs.items():
        by_seed = {result.summary.seed: list(viewings(result)) for result in results}
        if every := [viewing for own in by_seed.values() for viewing in own]:
            means[series], most = _means(every, frame), max(most, len(every))
        if measured := [viewing for viewing in by_seed.get(seed, ()) if viewing.left > frame.warmup]:
            firsts[series] = min(measured, key=attrgetter("arrived"))
    for row, (name, label) in enumerate(_LABELS.items()) if most > 1 else ():
        whose = "the viewers that are playing" if name == "bitrate" else "all viewers"
        caption = f"{label}, as the mean of {whose}, in steps of {frame.step} s, all seeds pooled."
        curves = {series: values[row] for series, values in means.items()}
        frame.draw(gallery, name, label, caption, frame.times, curves, heading, where)
    if not firsts:
        return
    one = next(iter(firsts.values()))
    first = max(min(int(max(frame.warmup, one.arrived)), frame.seconds - _CLOSE_SECONDS), 0)
    frame = replace(frame, first=first, seconds=min(first + _CLOSE_SECONDS, frame.seconds))
    moments = _moments(frame)
    for row, (name, label) in enumerate(_LABELS.items()):
        caption = f"{label} of the first viewer to arrive, at {one.router}, with seed {seed}. It is 0 in a stall."
        caption = caption if name == "bitrate" else f"{label} of the same viewer."
        curves = {series: _sampled(viewing, moments)[row] for series, viewing in firsts.items()}
        frame.draw(gallery, f"{name}-one-viewer", label, caption, moments, curves, heading, where)


def _means(viewers: Sequence[Viewing], frame: Frame) -> np.ndarray:
    """Return a row for each of `_LABELS`, with a value for each step."""
    sums, counts = np.zeros((2, len(_LABELS), len(frame.times)))
    moments = _moments(frame)
    for viewing in viewers:
        values = _sampled(viewing, moments).reshape(len(_LABELS), -1, _SAMPLES)
        values[0][values[0] == 0] = np.nan  # As in the summary, the bitrate is that of what is played.
        sums += np.nansum(values, axis=2)
        counts += np.isfinite(values).sum(axis=2)
    return np.asarray(sums / np.where(counts, counts, np.nan))


def _moments(frame: Frame) -> np.ndarray:
    """Return `_SAMPLES` times in each step. They are unevenly spaced, or they could keep time with the segments."""
    within = (np.arange(_SAMPLES) + np.random.default_rng(0).random((len(frame.times), _SAMPLES))) / _SAMPLES
    return np.asarray(frame.edges[:-1, None] + np.diff(frame.edges)[:, None] * within).ravel()


def _sampled(viewing: Viewing, moments: np.ndarray) -> np.ndarray:
    return np.asarray(np.array(viewing.at(moments)) * _SCALES)
