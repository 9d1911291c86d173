"""The NCCM algorithm: Lagrangian relaxation of (7), with subgradient steps.

Departures from the paper:

- A server's own copies use no cache and cost nothing. As printed, (10) and (11) are mostly infeasible.
- Multipliers exist only for requesters, and toward routers that could usefully cache; not toward servers.
- In P1 a requester draws no more from a router than its cache could hold, which (7) and (11) imply.
- The subgradient is projected, and it and the step are computed before t advances (line 22).
- Eta halves after each three iterations without a better bound; (16) and lines 17-18 disagree.
- The paper gives no values for T' and epsilon*. The loop ends after T iterations, or when the bounds meet.
- Algorithm 1 leaves out contents of weight zero, and chunks that no flow needs are dropped at the end.
- Unless T is given, the loop goes on past the paper's 30 iterations while its own bounds are over 10% apart, to
  at most 600, and fewer on a large problem. In those iterations eta starts again from 2 once it has become too small
  to move anything, and the running means of what P2 holds and of what P1 draws, rounded, are priced too. Algorithm 1
  takes contents whole, so it can only alternate around an optimum that splits them.
- Where chunks differ in size, Algorithm 1 goes by weight for each unit of room. Its last content may then be a
  fraction, which the bound and the subgradient count, and which the placement rounds down. There are at
  most 60 iterations, and the room that the best placement leaves is filled at the end.
"""

import numpy as np

from controller.placement.delivery import below
from controller.placement.highs import WHOLE, Floats
from controller.placement.packing import Holdings
from controller.placement.search import Search

FIRST_MULTIPLIER = 1e-5
PATIENCE = 3
ITERATIONS = 30
MOST_ITERATIONS = 600
MOST_WORK = 600_000
"""Flow variables x iterations, beyond which there are no more than the paper's."""
MOST_ITERATIONS_WITH_SIZES = 60
"""A small cache that no whole chunks fill exactly keeps the bounds apart, however long the loop runs."""
LEAST_STEP_SCALE = 2.0**-7

PROMISED_GAP = 0.1
"""The paper's claim: NCCM ends within 10% of the lower bound."""


def fill_cache(weights: Floats, sizes: Floats, capacity: float) -> Floats:
    """Algorithm 1: return the room for each content that gives one router the greatest total weight."""
    order = np.argsort(-weights, kind="stable")
    wanted = np.where(weights[order] > 0, sizes[order], 0.0)
    held = np.empty(len(weights))
    held[order] = np.clip(capacity - (np.cumsum(wanted) - wanted), 0.0, wanted)
    return held


def lagrangian(search: Search, iterations: int | None) -> None:
    """Algorithm 2. Raises `OutOfTime`."""
    deliveries = search.deliveries
    multipliers = [np.full((len(each.requesters), len(each.sites)), FIRST_MULTIPLIER) for each in deliveries]
    most = np.zeros((len(deliveries), len(search.capacity)))
    for row, delivery in zip(most, deliveries, strict=True):
        row[delivery.sites] = delivery.most
    step_scale, stalled = 2.0, 0
    mean_held, mean_drawn = search.nothing(), search.nothing()
    limit = MOST_ITERATIONS_WITH_SIZES if search.has_sizes else MOST_ITERATIONS
    for done in range(iterations or min(limit, max(MOST_WORK // (search.flows + 1), ITERATIONS))):
        if iterations is None and done >= ITERATIONS:
            if search.within(PROMISED_GAP):
                return
            search.offer(_rounded(search, mean_held))
            search.offer(_rounded(search, mean_drawn))
            if step_scale < LEAST_STEP_SCALE:
                step_scale = 2.0
        holdings, worth = _fill_caches(search, multipliers, most)
        search.offer([np.floor(held + WHOLE) for held in holdings] if search.has_sizes else holdings)
        bound, subgradient, draws = -worth, [], []
        for delivery, prices, held in zip(deliveries, multipliers, holdings, strict=True):
            if search.out_of_time():
                return
            cost, drawn = delivery.best_draws(prices)
            bound += cost
            draws.append(drawn.max(axis=0))
            excess = drawn - held
            subgradient.append(np.where(prices > 0, excess, np.maximum(excess, 0.0)))
        for mean, latest in zip(mean_held + mean_drawn, holdings + draws, strict=True):
            mean += (latest - mean) / min(done + 1, ITERATIONS)
        stalled = 0 if below(search.lower_bound, bound) else stalled + 1
        search.prove(bound)
        if stalled == PATIENCE:
            step_scale, stalled = step_scale / 2, 0
        norm = sum(float(np.vdot(part, part)) for part in subgradient)
        if search.within(0.0) or norm < 1e-12:
            return
        step = step_scale * (search.upper_bound - search.lower_bound) / norm
        multipliers = [
            np.maximum(prices + step * part, 0.0) for prices, part in zip(multipliers, subgradient, strict=True)
        ]


def _rounded(search: Search, mean: Holdings) -> Holdings:
    """Shrink to fit the caches, round down, and then up where there is room, the largest fractions first."""
    fits = search.capacity / np.maximum(search.capacity - search.free(mean), np.maximum(search.capacity, 1))
    mean = [np.clip(held * fits[each.sites], 0, each.most) for each, held in zip(search.deliveries, mean, strict=True)]
    holdings = [np.floor(held) for held in mean]
    free = search.free(holdings)
    cuts = [(cut, number, site) for number, held in enumerate(mean) for site, cut in enumerate((held % 1).tolist())]
    for _, number, site in sorted((each for each in cuts if each[0] > 0.25), reverse=True):
        delivery = search.deliveries[number]
        if free[router := delivery.sites[site]] >= (room := delivery.item.next_room(holdings[number][site])):
            holdings[number][site] += 1
            free[router] -= room
    return holdings


def _fill_caches(search: Search, multipliers: list[Floats], most: Floats) -> tuple[Holdings, float]:
    """Solve P2, router by router. Return beta and the objective (14). `most` goes by content and router."""
    deliveries = search.deliveries
    weights = np.zeros((len(deliveries), len(search.capacity)))
    for row, delivery, prices in zip(weights, deliveries, multipliers, strict=True):
        row[delivery.sites] = prices.sum(axis=0) - delivery.cache_cost
    rooms = np.array([delivery.item.mean_room for delivery in deliveries])
    caches = zip(weights.T / rooms, most.T * rooms, search.capacity, strict=True)
    held = np.column_stack([fill_cache(*cache) / rooms for cache in caches])
    holdings = [row[delivery.sites] for row, delivery in zip(held, deliveries, strict=True)]
    return holdings, float(np.vdot(weights, held))
