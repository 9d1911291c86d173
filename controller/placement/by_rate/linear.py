"""The linear program, in which a cache may hold any share of a content.

A consumer's caches are sorted by distance. For each distance there is a variable: the share of the content that lies
within it, which is at most the share within the last distance plus what the caches at this one hold, and at most 1.
It saves the step to the next distance, or to the origin.

Most contents are worth holding nowhere. So the program starts with a few, and takes in those that its prices for
the caches' room would admit, until there are none.
"""

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array

from controller.placement.by_rate.problem import Amounts, Problem
from controller.placement.highs import Floats, Integers

MOST_ROWS = 25_000
_MOST_ROUNDS = 6


def solve(problem: Problem, start: Amounts) -> tuple[float, Floats] | None:
    """Return the least cost, and the shares by cache and content; None if the program is too large."""
    alone = problem.savings(problem.from_origin) * (problem.sizes / problem.room)
    taken = np.asarray(start.any(axis=0))
    for cache, own in enumerate(alone):  # Each cache's next best contents give its room a first price.
        taken[problem.best_shares(cache, np.where(taken, 0, own))[0][:2]] = True
    shares = np.zeros(start.shape)
    for _ in range(_MOST_ROUNDS):
        contents = np.flatnonzero(taken)
        if not len(contents):
            return problem.cost(problem.from_origin), shares
        if (solved := _restricted(problem, contents)) is None:
            return None
        saved, shares[:, contents], prices = solved
        excess = np.where(taken, 0, (alone - prices[:, None] * (1 + 1e-6)).max(axis=0))
        if not (excess > 0).any():
            return problem.cost(problem.from_origin) - saved, shares
        best = np.argsort(-excess, kind="stable")[: 4 * len(contents)]
        taken[best[excess[best] > 0]] = True
    return None


def _restricted(problem: Problem, contents: Integers) -> tuple[float, Floats, Floats] | None:
    """Return what the best shares of some contents save, those shares, and each cache's price for a unit of room."""
    caches, count = len(problem.capacity), len(contents)
    held = np.arange(caches * count).reshape(caches, count)
    rows, columns = [np.repeat(np.arange(caches), count)], [held.ravel()]
    values, gains = [np.tile(problem.room[contents], caches) / problem.capacity[rows[0]]], [np.zeros(held.size)]
    row = caches
    for consumer, distance in enumerate(problem.distance.T):
        steps, origin = np.unique(distance), problem.from_origin[consumer, contents].astype(float)
        weight = problem.rates[consumer, contents] * problem.sizes[contents]
        before = np.full(count, -1)
        for step, following in zip(steps, [*steps[1:], np.inf], strict=True):
            useful = np.flatnonzero((origin > step) & (weight > 0))
            own = row + np.arange(len(useful))
            if (row := row + len(useful)) > MOST_ROWS:
                return None
            within = own - caches + held.size
            parts = [*held[distance == step][:, useful], *([before[useful]] if step > steps[0] else [])]
            rows += [own] * (len(parts) + 1)
            columns += [within, *parts]
            values += [np.ones(len(own)), *[-np.ones(len(own))] * len(parts)]
            gains.append(weight[useful] * (np.minimum(origin[useful], following) - step))
            before[useful] = within
    gain = np.concatenate(gains)
    scale = len(gain) / (gain.sum() or 1.0)
    matrix = coo_array((np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))), (row, len(gain)))
    limits = np.concatenate([np.ones(caches), np.zeros(row - caches)])
    result = linprog(-scale * gain, A_ub=matrix, b_ub=limits, bounds=(0, 1), method="highs-ds")
    if not result.success:
        return None
    prices = -result.ineqlin.marginals[:caches] / scale / problem.capacity
    return -result.fun / scale, result.x[: held.size].reshape(held.shape), prices
