"""Warnings that a run's delays measure its timers, its overflowing queues or its length, and not its network."""

import math
from collections.abc import Iterator

import numpy as np

from cachebed.results.tally import Tally
from cachebed.runs.experiment import Experiment
from cachebed.runs.measurements import LinkCounts
from dataplane.core.counts import RouterCounts
from dataplane.face.meter import Traffic

_FEW = 20
"""Fewer packets than this never call for a warning."""
_MOST_UNEXPLAINED = 0.05
"""Retransmissions that no loss explains, for each chunk that consumers got."""
_MOST_OVERFLOW = 0.02
"""Overflows for each Data that was sent."""


def doubts(
    experiment: Experiment, tally: Tally, traffic: Traffic, routers: RouterCounts, links: LinkCounts
) -> Iterator[str]:
    """The counts are those after the warm-up."""
    chunks = sum(tally.total(source) for source in ("cache", "origin", "shared"))
    # One lost frame may have been awaited by several consumers, and a Nack calls for a retry too.
    unexplained = max(routers.retransmissions - 2 * (links.lost + traffic.nacks), routers.spurious)
    if unexplained > max(_FEW, _MOST_UNEXPLAINED * chunks):
        yield (
            f"{routers.retransmissions:,} chunks were asked for again, {routers.spurious:,} of them needlessly, while "
            f"links lost {links.lost:,} frames. Delay and cost include retries that loss does not explain."
        )
    if links.overflow > max(_FEW, _MOST_OVERFLOW * traffic.data):
        yield (
            f"Full queues dropped {links.overflow:,} frames, beside {traffic.data:,} Data sent. Delay and cost depend "
            "on the queues' length and on the transport."
        )
    last_turn = max([experiment.warmup, *(at for at, _, starts in experiment.workload.turns() if starts)])
    if growth := _growth(tally.backlog()[math.ceil(last_turn) : int(experiment.duration)], tally.total("issued")):
        yield (
            f"Delay was still growing at the end: about {growth[0]:,.0f} requests were under way in the first quarter "
            f"of the measured time, and {growth[1]:,.0f} in the last. The load has no steady state, so delay depends "
            "on the duration."
        )


def _growth(backlog: np.ndarray, issued: float) -> tuple[float, float] | None:
    """Return the mean backlog of the first and last quarters, if it rose in each, by more than chance would give."""
    if len(backlog) < 4:
        return None
    means = [float(quarter.mean()) for quarter in np.array_split(backlog, 4)]
    first, last = means[0], means[-1]
    rising = bool((np.diff(means) > 0).all()) and last > 1.5 * first and last - first > max(10, 0.005 * issued)
    return (first, last) if rising else None
