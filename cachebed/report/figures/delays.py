"""The distribution of delays, from request tables of any length."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from cachebed.report import style
from cachebed.report.data import stored
from cachebed.report.figures.gallery import Gallery
from cachebed.results.result import Result
from cachebed.results.tally import Percentiles

_SHARES = np.concatenate([[1e-12], np.arange(1, 200) / 200, [0.998, 0.999]])
_LOG_SPAN = 50


def measured_delays(result: Result) -> Iterator[np.ndarray]:
    """Give the milliseconds of the requests that the summary counts and that completed, a block at a time."""
    for rows in stored.requests(result):
        yield rows["delay_ms"][(rows["measured"] == 1) & (rows["status"] == stored.DONE)]


def quantiles(results: Sequence[Result]) -> np.ndarray | None:
    """Return the milliseconds at each of `_SHARES`, over the requests of all these runs."""
    tally = Percentiles()
    for result in results:
        for block in measured_delays(result):
            tally.add(block / 1000)
    # The least share stands for the quickest request, which is the first of as many as there are.
    count = sum(result.summary.requests.completed for result in results)
    found = [tally.at(max(share, 1 / count)) for share in _SHARES] if count else [None]
    return None if None in found else 1000 * np.array(found)


def draw_delays(gallery: Gallery, runs: Mapping[str, Sequence[Result]], heading: str, where: str) -> None:
    order = gallery.look.strategies
    curves = {series: found for series, results in runs.items() if (found := quantiles(results)) is not None}
    if not curves:
        return
    caption = f"Share of the completed requests within a delay, up to the 99.9th percentile, all seeds pooled.{where}"
    with gallery.figure("Delays", "delay-distribution", caption, heading=heading) as axes:
        handles = []
        for series, delays in curves.items():
            number = order.index(series)
            look: dict[str, Any] = style.series(number) | {"markevery": (0.02 + 0.2 * number / len(order), 0.2)}
            handles += axes.plot(delays, _SHARES, drawstyle="steps-pre", **look)
        every = np.concatenate(list(curves.values()))
        positive = every[every > 0]
        if len(positive) and positive.max() > _LOG_SPAN * np.quantile(positive, 0.25):
            if len(positive) < len(every):  # A request served by its own router takes no time.
                axes.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(positive.min())), linscale=0.5)
                axes.set_xlim(left=-0.15 * 10 ** np.floor(np.log10(positive.min())), right=1.3 * positive.max())
            else:
                axes.set_xscale("log")
        axes.set(xlabel="Delay (ms)", ylabel="Share of requests", ylim=(0, 1.02))
        style.legend(axes, handles, [gallery.name(series) for series in curves])
