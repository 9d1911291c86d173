"""Means over seeds, with Student's 95% confidence intervals."""

import math
import statistics
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Estimate:
    mean: float
    margin: float | None
    """Half the interval's width. One seed gives none."""
    seeds: int


def estimate(values: Iterable[float | None]) -> Estimate | None:
    """Leave out the seeds that measured nothing. Return None if none is left."""
    known = [value for value in values if value is not None]
    if len(known) < 2:
        return Estimate(known[0], None, 1) if known else None
    margin = student_quantile(len(known) - 1) * statistics.stdev(known) / math.sqrt(len(known))
    return Estimate(statistics.fmean(known), margin, len(known))


def paired_ratio(values: Mapping[int, float | None], baseline: Mapping[int, float | None]) -> Estimate | None:
    """Estimate the mean of each seed's own ratio, over the seeds that both have.

    If the baseline is zero for any of them there is no ratio: leaving those seeds out would bias it.
    """
    pairs = [(a, b) for seed, a in values.items() if a is not None and (b := baseline.get(seed)) is not None]
    return estimate(a / b for a, b in pairs) if all(b for _, b in pairs) else None


@cache
def student_quantile(freedom: int) -> float:
    """Return the t for which P(|T| <= t) is `CONFIDENCE`."""
    from scipy.special import stdtrit  # Loading takes a while, and a run with one seed never needs it.

    return float(stdtrit(freedom, (1 + CONFIDENCE) / 2))
