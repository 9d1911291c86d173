"""Warnings that moving contents whole gave other numbers than chunks would."""

import math
from collections.abc import Iterator

import numpy as np

from cachebed.results.tally import Tally
from cachebed.runs.events import LinkChange
from cachebed.runs.experiment import Experiment
from cachebed.runs.measurements import Measurements
from topologies.network import Arc

_MOST_MERGED = 0.02
"""Of the requests. Link cost is too low by about this share."""
_MOST_DELAY_ERROR = 0.1


def doubts(experiment: Experiment, tally: Tally, run: Measurements, merged: int) -> Iterator[str]:
    if not experiment.catalogue.whole:
        return
    advice = "Check with catalogue.granularity: chunk."
    if merged > _MOST_MERGED * (requests := tally.total("issued") - tally.local) > 0:
        yield (
            f"{merged / requests:.0%} of the requests joined a whole object on its way. In chunks, a "
            f"late request misses those that have passed, so link cost may be too low here. {advice}"
        )
    load, (a, b) = max(_loads(experiment, run), default=(0.0, ("", "")))
    if load * _delay_error_per_load(experiment) > _MOST_DELAY_ERROR:
        yield (
            f"The link from '{a}' to '{b}' carried {load:.0%} of its lowest rate. Whole objects take turns on it, "
            f"where chunks would share it, so delay may be far from theirs. {advice}"
        )


def _loads(experiment: Experiment, run: Measurements) -> Iterator[tuple[float, Arc]]:
    """Yield each link's traffic after the warm-up, over the lowest rate that it has in the run."""
    rates = {arc: link.rate or math.inf for arc, link in experiment.network.links.items()}
    for event in experiment.events:
        if isinstance(event, LinkChange) and (rate := event.values.get("rate")):
            a, b = event.between
            rates |= {arc: min(rates[arc], rate) for arc in ((a, b), (b, a))}
    seconds = experiment.duration - experiment.warmup
    for arc, rate in rates.items():
        yield 8 * (run.end.links[arc].bytes - run.start.links[arc].bytes) / (rate * seconds), arc


def _delay_error_per_load(experiment: Experiment) -> float:
    """An M/G/1 queue's mean delay in order of arrival is 1 + load * (C² - 1) / 2 times that under processor sharing.

    C is the sizes' coefficient of variation. Near 1 only the means agree, so no less is assumed than for equal sizes.
    """
    sizes = np.array(experiment.catalogue.chunks[1:], float)
    return max(float(sizes.var() / sizes.mean() ** 2) - 1, 1) / 2
