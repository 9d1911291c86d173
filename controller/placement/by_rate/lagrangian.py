"""A lower bound without the linear program, and a guide to a good placement.

Let each consumer offer a *level* for each content's chunks, up to what the origin costs it. A cache that is nearer
collects the difference for all that it holds, whether or not other caches do. The levels, less the most that each
cache can collect by itself, are then a lower bound, whatever the levels are. The best levels give the linear program's
value. They are sought by subgradient steps: a level rises if no chosen copy is within it, and falls if several are.
"""

import numpy as np

from controller.placement.by_rate.problem import Problem, Singles

_FIRST_STEP, _LAST_STEP = 0.12, 0.004
"""In mean distances to an origin."""
_MOMENTUM = 0.6
_AVERAGING = 0.08
"""The weight of a round's choices in the shares that are returned."""


def solve(problem: Problem, levels: Singles, rounds: int) -> tuple[float, Singles]:
    """Start from a placement's levels. Return a lower bound, and how much of each content each cache lately chose."""
    asked, packing = problem.rates > 0, problem.sizes / problem.room
    unit = float(problem.from_origin[asked].mean()) or 1.0  # In a domain, others' copies may leave nothing to save.
    levels = np.minimum(levels + np.float32(unit / 8), problem.from_origin)
    prices = problem.fill * (1 - problem.installed / problem.sizes) + problem.rent[:, None]
    direction, shares, worth = np.zeros_like(levels), np.zeros(prices.shape, np.float32), np.empty(prices.shape)
    moved, best = np.arange(len(packing)), 0.0
    for step in np.geomspace(_FIRST_STEP * unit, _LAST_STEP * unit, rounds).astype(np.float32):
        worth[:, moved] = (problem.only(moved).savings(levels.take(moved, axis=1)) - prices[:, moved]) * packing[moved]
        bound, slope = problem.cost(levels), np.ones_like(levels)
        shares *= np.float32(1 - _AVERAGING)
        for cache, distance in enumerate(problem.distance):
            contents, held = problem.best_shares(cache, worth[cache])
            bound -= float(worth[cache, contents] @ (held * problem.room[contents]))
            slope[:, contents] -= (levels[:, contents] > distance[:, None]) * held.astype(np.float32)
            shares[cache, contents] += _AVERAGING * held
        best = max(best, bound)
        direction *= np.float32(_MOMENTUM)
        direction += np.float32(1 - _MOMENTUM) * slope
        new = np.clip(levels + step * direction, 0, problem.from_origin)
        moved, levels = np.flatnonzero(((new != levels) & asked).any(axis=0)), new
    return best, shares
