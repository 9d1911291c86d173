"""Chooses what each cache holds: each in turn takes what saves most, given the others.

The objective is the sum of rate x distance to the nearest copy x chunks, plus the cost of holding them. A copy
that is not there yet must also pay for its fill, from the origin. What is placed are *pieces*: whole contents,
or parts of them.

Such a search stops where no cache can gain alone, a few percent short of the best. So, where it is affordable, it
starts a second time from the rounded Lagrangian relaxation, which moves many copies at once.
"""

from dataclasses import dataclass

import numpy as np

from controller.api import plan_time
from controller.placement.by_rate import lagrangian
from controller.placement.by_rate.problem import Flags, Problem, Singles
from controller.placement.by_rate.search import rounded
from controller.placement.highs import Floats, Integers
from controller.planners.mincost.distances import Distances

_MOST_SWEEPS = 6
_WORK = 8_000_000
"""Routers x pieces x sweeps, beyond which a plan makes one sweep only. The next plan goes on from there."""
_ROUNDS = 60
_RELAXED_WORK = 5_000_000
"""Routers x routers x pieces, up to which the relaxation is tried."""
_WORTHWHILE = 0.002
"""The share by which its placement must be cheaper, fill included, since it changes many flow entries."""
_NEVER = 1e30
_SAMPLE = 16
"""Candidates are shortlisted by this many near routers and as many far ones."""


@dataclass(frozen=True)
class Market:
    """Arrays go by router, then by piece."""

    distances: Distances
    rates: Singles
    origin_distance: Singles
    sizes: Integers
    """Chunks, by piece."""
    rooms: Integers
    """By piece: what it takes of a cache."""
    capacity: Integers
    cache_cost: Floats
    """A second and chunk, by router."""
    horizon: float
    """Seconds within which a new copy must save what its fill costs."""


def place(market: Market, installed: Flags) -> Flags:
    """Return which router holds which piece, starting from what is `installed`."""
    held = _search(market, installed, installed)
    if held.size * len(held) > _RELAXED_WORK or not held.any():
        return held
    prices = _prices(market, installed)
    problem = _as_problem(market, prices)
    other = _search(market, installed, rounded(problem, lagrangian.solve(problem, held, _ROUNDS)[1]))

    def cost(placement: Flags) -> float:
        return problem.cost(problem.nearest(placement)) + float((prices * placement).sum(axis=0) @ market.sizes)

    return other if cost(other) < cost(held) * (1 - _WORTHWHILE) else held


def _prices(market: Market, installed: Flags) -> Singles:
    """Return what each copy costs a chunk and second: its room, and its fill spread over the horizon."""
    fill = market.origin_distance
    prices = np.where((fill > 0) & (fill < market.distances.far), fill / market.horizon, _NEVER)
    return np.asarray(np.where(installed, 0, prices) + market.cache_cost[:, None], np.float32)


def _as_problem(market: Market, prices: Singles) -> Problem:
    rates, from_origin = np.ascontiguousarray(market.rates.T), np.ascontiguousarray(market.origin_distance.T)
    sizes, rooms, capacity = (each.astype(float) for each in (market.sizes, market.rooms, market.capacity))
    return Problem(rates, from_origin, market.distances.cost, sizes, rooms, capacity, prices)


def _search(market: Market, installed: Flags, start: Flags) -> Flags:
    held = start.copy()
    nearest = market.origin_distance.copy()
    for router, own in enumerate(held):
        _come_nearer(nearest, market.distances.cost[router], np.flatnonzero(own))
    routers = np.flatnonzero((market.capacity > 0) | installed.any(axis=1)).tolist()
    for _ in range(min(max(_WORK // held.size, 1), _MOST_SWEEPS)):
        if not sum(_respond(market, router, installed[router], held, nearest) for router in routers):
            break
    return held


def _respond(market: Market, router: int, installed: Flags, held: Flags, nearest: Singles) -> bool:
    """Choose one router's pieces again, and return whether they changed."""
    cost, sizes, rooms, capacity = market.distances.cost, market.sizes, market.rooms, int(market.capacity[router])
    packing = sizes / rooms
    own = np.flatnonzero(held[router])
    # Its modelled time: about a dozen steps on arrays, four of them over the sample, and one for each held piece.
    cells = len(sizes) * min(len(held), 2 * _SAMPLE)
    plan_time.charge(12 * plan_time.ARRAY_STEP + 4 * plan_time.ARRAY_CELL * cells + plan_time.ITEM * len(own))
    held[router] = False
    for piece in own.tolist():
        served = np.flatnonzero(nearest[:, piece] == cost[router])
        others = cost[np.flatnonzero(held[:, piece])[:, None], served].min(axis=0, initial=np.inf)
        nearest[served, piece] = np.minimum(others, market.origin_distance[served, piece])

    fill = market.origin_distance[router]
    possible = (installed | ((fill > 0) & (fill < market.distances.far))) & (rooms <= capacity)
    price = np.where(installed, np.float32(0), fill)
    rough = np.where(possible, _worth(market, _rough_savings(market, router, nearest), price) * packing, -np.inf)
    order = np.argsort(-rough, kind="stable")[: int(possible.sum())]
    pieces = np.union1d(own, order[: int(rooms[order].cumsum().searchsorted(1.25 * capacity)) + _SAMPLE])
    savings = _savings(market.rates.take(pieces, axis=1), nearest.take(pieces, axis=1), cost[router])
    worth = _worth(market, savings, price[pieces]) - market.cache_cost[router]

    before = np.isin(pieces, own)
    after = _knapsack(worth * packing[pieces], rooms[pieces], before, capacity)
    gain = (worth * sizes[pieces]) @ (after.astype(float) - before)
    changed = bool(gain > 1e-6 * np.abs(worth).max(initial=0.0) or rooms[own].sum() > capacity)
    chosen = pieces[after] if changed else own
    held[router, chosen] = True
    _come_nearer(nearest, cost[router], chosen)
    return changed


def _worth(market: Market, savings: Singles, fill: Singles) -> Floats:
    """Return the saving less the fill, a second. A copy is fetched when first used, so perhaps never."""
    saved, served = savings
    return np.asarray(saved + fill * np.expm1(-served * market.horizon) / market.horizon, float)


def _savings(rates: Singles, nearest: Singles, distance: Singles) -> Singles:
    """Return, by piece, what a copy at some `distance` would save a chunk and second, and the rate it would serve."""
    nearer = np.maximum(nearest - distance[:, None], 0)
    return np.array([np.einsum("kn,kn->n", rates, each) for each in (nearer, np.sign(nearer))])


def _rough_savings(market: Market, router: int, nearest: Singles) -> Singles:
    """Estimate `_savings` for every piece. It is exact up to twice `_SAMPLE` routers."""
    distance = market.distances.cost[router]
    order = np.argsort(distance, kind="stable")
    stride = max((len(order) - 1) // _SAMPLE, 1)
    near, far = (
        _savings(market.rates[sample], nearest[sample], distance[sample])
        for sample in (order[:_SAMPLE], order[_SAMPLE + stride // 2 :: stride])
    )
    return near + np.float32(stride) * far


def _knapsack(worth: Floats, sizes: Integers, held: Flags, room: int) -> Flags:
    """Take pieces by their worth per unit of room. One that is held wins a tie, and stays if it does no harm."""
    taken = np.zeros(len(worth), bool)
    order = np.lexsort((~held, -worth))
    for piece in order[((worth > 0) | (held & (worth == 0)))[order]].tolist():
        if sizes[piece] <= room:
            taken[piece] = True
            room -= int(sizes[piece])
    return taken


def _come_nearer(nearest: Singles, distance: Singles, pieces: Integers) -> None:
    nearest[:, pieces] = np.minimum(nearest[:, pieces], distance[:, None])
