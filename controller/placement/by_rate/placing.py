"""Chooses what each cache holds: whole contents, or coded parts of them where that gains enough.

The search first goes on from what is installed. Where it is affordable, it starts again from the shares of the
Lagrangian relaxation, rounded to whole contents and to coded chunks. The cheapest result wins, with its fill counted.
"""

import numpy as np

from controller.placement.by_rate import lagrangian
from controller.placement.by_rate.problem import Amounts, Flags, Problem
from controller.placement.by_rate.search import Search, grain

_MOST_SWEEPS = 6
_WORK = 8_000_000
"""Caches x pieces x sweeps, beyond which a plan makes one sweep only. The next plan goes on from there."""
_ROUNDS = 60
_RELAXED_WORK = 5_000_000
"""Caches x consumers x contents. The relaxation takes the most requested contents that fit in this."""
_CODING_GAIN = 0.02
"""Coded parts take more entries and bytes. They must gain this share of the cost, or of what caches save if less."""


def place(problem: Problem, whole_objects: bool, noise: float = 0.0) -> Amounts:
    """Coding must gain more than the share `noise`, which errors in the rates explain, because it is dear to undo."""
    if not len(problem.capacity):
        return problem.installed
    coarse, fine = (problem.sizes if whole_objects else grain(problem, each) for each in (False, True))
    present = np.where(has_parts(problem, problem.installed), fine, coarse)
    held = _improved(Search(problem, present), problem.installed)

    used, most = held.any(axis=0), _RELAXED_WORK // problem.distance.size
    if not 0 < used.sum() <= most:
        return held
    most = min(most, int(used.sum() + problem.capacity.sum() // problem.room.min()))  # No more could come in.
    head = np.sort(np.lexsort((-problem.rates.sum(axis=0), ~used))[:most])
    problem = problem.only(head)
    last, whole, coded = (Search(problem, each) for each in (present[head], problem.sizes, fine[head]))
    least, shares = lagrangian.solve(problem, last.levels(held[:, head]), _ROUNDS)
    uncached = problem.cost(problem.from_origin)

    def with_coding(cost: float) -> float:
        return cost + max(_CODING_GAIN, noise) * min(cost, uncached - cost)

    def cost(search: Search, placement: Amounts) -> float:
        return with_coding(search.cost(placement)) if has_parts(problem, placement).any() else search.cost(placement)

    to_beat = cost(last, held[:, head])
    starts = [(whole, problem.installed)] * bool((present[head] < problem.sizes).any()) + [(whole, None)]
    for search, start in starts + [(coded, None)] * bool((fine[head] < problem.sizes).any()):
        if (with_coding(least) if search is coded else least) < to_beat:
            other = _improved(search, search.rounded(shares) if start is None else start)
            if (its_cost := cost(search, other)) < to_beat:
                held[:, head], to_beat = other, its_cost
    return held


def has_parts(problem: Problem, placement: Amounts) -> Flags:
    return np.asarray((placement % problem.sizes).any(axis=0))


def _improved(search: Search, start: Amounts) -> Amounts:
    return search.improved(start, min(max(_WORK // (len(start) * len(search.owner)), 1), _MOST_SWEEPS))
