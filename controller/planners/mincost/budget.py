"""Adapts a placement to flow tables that cannot lead every request to its nearest copy.

The search by rate spreads different contents over neighbouring caches, and counts on routes to them. So this takes
turns at two steps. It estimates which of those routes the tables will keep. Then each cache chooses again, for the
requests that really pass it. With no free entries at all, the result is a good placement for the default routes.
"""

import numpy as np

from controller.api import View, plan_time
from controller.delivery.market import Market
from controller.delivery.savings import default_hops, follow, link_lengths, passing
from controller.placement.by_rate.placing import has_parts
from controller.placement.by_rate.problem import Amounts, Flags
from controller.placement.highs import Floats, Integers
from controller.planners.mincost.detours import LEAST_USES, nearest_copies

_ROUTES_IN_AN_ENTRY = 1.5
"""Contents that go the same way share entries. About so many routes then fit in each."""
_TURNS = 3
_WORK = 5_000_000
"""Routers x copies, beyond which a plan takes only one turn, from the new placement."""
_CANDIDATES = 2
"""For each content that is held, so many of the most requested are considered too."""


def within_budget(view: View, market: Market, placement: Amounts) -> Amounts:
    """Return the placement itself if its routes fit. Coded parts, whose routes take few entries, stay as they are."""
    if not view.free_entries or not placement.any():
        return placement
    problem = market.problem
    used = (placement + problem.installed).any(axis=0)
    popular = np.argsort(-problem.rates.sum(axis=0), kind="stable")[: _CANDIDATES * np.count_nonzero(used)]
    columns = np.setdiff1d(np.union1d(popular, np.flatnonzero(used)), np.flatnonzero(has_parts(problem, placement)))
    fixed = np.delete(np.minimum(placement.astype(int) * problem.chunk_room, problem.room), columns, axis=1)
    routed = _Routed(view, market, columns, problem.capacity - fixed.sum(axis=1))
    new, installed = ((each == problem.sizes)[:, columns] for each in (placement, problem.installed))
    if not len(columns) or routed.all_fit(new):
        return placement
    placement = placement.copy()
    if len(view.network.names) * np.count_nonzero(new) > _WORK:
        held = routed.improved(new, 1)
    else:
        held = min((routed.improved(start, _TURNS) for start in (installed, new)), key=routed.cost)
    placement[:, columns] = held * problem.sizes[columns]
    return placement


class _Routed:
    """Placements of whole contents go by cache and then by content. Routes go by content and then by router."""

    def __init__(self, view: View, market: Market, columns: Integers, capacity: Integers) -> None:
        problem = market.problem.only(columns)
        self._market = market
        self._capacity, self._room = capacity, problem.room
        self._rates = (market.rates[:, columns] * problem.sizes).T.astype(np.float64)
        self._sources = (market.is_origin | market.elsewhere)[:, columns]
        self._default = default_hops(view, [market.contents[column] for column in columns])
        self._lengths = link_lengths(view)
        self._routers = np.arange(len(view.network.names))
        self._free = np.array([view.free_entries.get(name, np.inf) for name in view.network.names])
        fill = np.where(problem.installed == problem.sizes, 0, problem.fill)
        self._upkeep = (fill + problem.rent[:, None]) * problem.sizes

    def all_fit(self, held: Flags) -> bool:
        return bool((np.count_nonzero(self._savings(held)[2], axis=0) <= self._free).all())

    def cost(self, held: Flags) -> float:
        return float(self._costs(self._routes(held), slice(None)).sum() + self._upkeep[held].sum())

    def improved(self, held: Flags, turns: int) -> Flags:
        held = held.copy()
        for _ in range(turns):
            hops = self._routes(held)
            onward = passing(hops, self._rates) * follow(hops, self._lengths)[0]
            if not sum(self._respond(cache, held, hops, onward) for cache in range(len(held))):
                break
        return held

    def _savings(self, held: Flags) -> tuple[Integers, Integers, Floats]:
        """Return the default hops, those toward the nearest copies, and what each of the latter saves."""
        copies, distances = self._sources.copy(), self._market.distances
        copies[self._market.caches] |= held
        default = np.where(copies.T, self._routers, self._default)
        distance, source = nearest_copies(distances, copies)
        by_default = distances.exact[default, self._routers] + np.take_along_axis(distance, default, 1)
        nearest = np.where(by_default <= distance * (1 + 1e-9), default, distances.upstream[source, self._routers])
        uses = passing(nearest, self._rates)
        gain = np.maximum(follow(default, self._lengths)[0] - follow(nearest, self._lengths)[0], 0)
        return default, nearest, uses * gain * (nearest != default) * (uses * self._market.horizon >= LEAST_USES)

    def _routes(self, held: Flags) -> Integers:
        """Return the hops that the tables will keep: the best at each router, if all that they lead to are kept too."""
        default, nearest, savings = self._savings(held)
        ranks = (-savings).argsort(axis=0, kind="stable").argsort(axis=0)
        lost = (nearest != default) & ((savings == 0) | (ranks >= self._free * _ROUTES_IN_AN_ENTRY))
        ends = follow(np.where(lost, self._routers, nearest), self._lengths)[1]
        return np.where(np.take_along_axis(lost, ends, 1), default, nearest)

    def _costs(self, hops: Integers, rows: Integers | slice) -> Floats:
        return np.asarray((follow(hops, self._lengths)[0] * self._rates[rows]).sum(axis=1))

    def _respond(self, cache: int, held: Flags, hops: Integers, onward: Floats) -> bool:
        """Choose one cache's contents again. `onward` is what the requests that pass each router cost from there on."""
        router, own = self._market.caches[cache], np.flatnonzero(held[cache])
        plan_time.charge(10 * plan_time.ARRAY_STEP + 10 * plan_time.ARRAY_CELL * len(hops))
        lengths, ends = follow(hops[own], self._lengths)
        without = np.where(ends == router, self._default[own], hops[own])
        worth = onward[:, router] - self._upkeep[cache]
        worth[own] += self._costs(without, own) - (lengths * self._rates[own]).sum(axis=1) + 1e-12
        chosen, free = np.zeros_like(held[cache]), self._capacity[cache]
        for content in np.argsort(-worth / self._room, kind="stable")[: np.count_nonzero(worth > 0)].tolist():
            if self._room[content] <= free:
                chosen[content], free = True, free - self._room[content]
            elif free < self._room.min():
                break
        if worth[chosen].sum() <= worth[own].sum() and self._room[own].sum() <= self._capacity[cache]:
            return False
        hops[own[~chosen[own]]] = without[~chosen[own]]
        hops[chosen, router] = router
        changed, held[cache] = np.flatnonzero(chosen != held[cache]), chosen
        onward[changed] = passing(hops[changed], self._rates[changed]) * follow(hops[changed], self._lengths)[0]
        return True
