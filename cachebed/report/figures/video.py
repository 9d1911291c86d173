"""The viewers' bitrate and buffer over time: their mean, and one viewer closely."""

from collections.abc import Mapping, Sequence

import numpy as np

from cachebed.report.data.viewing import Viewing, viewings
from cachebed.report.figures.gallery import Gallery
from cachebed.report.figures.timeline import Frame
from cachebed.report.labels import printable
from cachebed.results.result import Result

_SAMPLES = 20
"""Moments in each step of a frame."""
_LABELS = {"bitrate": "Bitrate (Mbit/s)", "buffer": "Buffer (s)"}
_SCALES = np.array([[1e-6], [1]])


def draw_video(gallery: Gallery, runs: Mapping[str, Sequence[Result]], seed: int, heading: str, where: str) -> None:
    """The one viewer is from the runs with `seed`."""
    if not any(results[0].summary.video for results in runs.values()) or (frame := Frame.of(runs)) is None:
        return
    moments = np.linspace(frame.edges[:-1], frame.edges[1:], 2 * _SAMPLES + 1, axis=1)[:, 1::2].ravel()
    means, firsts, most = {}, {}, 0
    for series, results in runs.items():
        sums, counts, viewers = np.zeros((2, len(frame.times))), np.zeros((2, len(frame.times))), 0
        for result in results:
            for viewing in viewings(result):
                values = _sampled(viewing, moments).reshape(2, -1, _SAMPLES)
                values[0][values[0] == 0] = np.nan  # As in the summary, the bitrate is that of what is played.
                sums += np.nansum(values, axis=2)
                counts += np.isfinite(values).sum(axis=2)
                viewers += 1
                if result.summary.seed == seed and (series not in firsts or viewing.arrived < firsts[series].arrived):
                    firsts[series] = viewing
        if viewers:
            means[series], most = sums / np.where(counts, counts, np.nan), max(most, viewers)
    if most > 1:
        whose = {"bitrate": "the viewers that are playing", "buffer": "all viewers"}
        for row, (name, label) in enumerate(_LABELS.items()):
            caption = f"{label}, as the mean of {whose[name]}, in steps of {frame.step} s, all seeds pooled."
            curves = {series: values[row] for series, values in means.items()}
            frame.draw(gallery, name, label, caption, frame.times, curves, heading, where)
    if firsts:
        router = printable(next(iter(firsts.values())).router)
        sampled = {series: _sampled(viewing, moments) for series, viewing in firsts.items()}
        for row, (name, label) in enumerate(_LABELS.items()):
            caption = f"{label} of the first viewer to arrive, at {router}, with seed {seed}."
            caption += " It is 0 in a stall." * (name == "bitrate")
            curves = {series: values[row] for series, values in sampled.items()}
            frame.draw(gallery, f"{name}-one-viewer", label, caption, moments, curves, heading, where)


def _sampled(viewing: Viewing, moments: np.ndarray) -> np.ndarray:
    return np.asarray(np.array(viewing.at(moments)) * _SCALES)
