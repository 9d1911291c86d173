"""What a planner sees, as a problem of placing chunks by request rate and distance."""

from collections.abc import Mapping

import numpy as np

from controller.api.planner import View
from controller.placement.by_rate.distances import Distances
from controller.placement.by_rate.problem import NEVER, Amounts, Problem
from controller.placement.by_rate.search import most_in_a_piece
from dataplane.core.catalogue import tie_break

Holdings = Mapping[str, Mapping[int, int]]
"""Chunks, by router and then by content."""

_MOST_CELLS = 10_000_000
"""Routers x pieces of contents. Beyond it, the least requested contents are not considered."""
_EARLY_REQUESTS = 10, 2000
"""A new copy may repay its fill over at least so many requests: for each content that the caches can hold, or if that
is less, in all. Otherwise the cost of filling would shape the first plans, and later ones would pay to undo them."""


def held_by_others(view: View) -> Holdings:
    """Return the whole contents that other domains' controllers have placed."""
    return {
        name: {content: view.catalogue.chunks[content] for content in own}
        for name, own in view.current.cache.items()
        if view.domain is not None and name not in view.domain
    }


def surroundings(view: View) -> object:
    """Return what calls for a new plan when it changes, beside demand and the network."""
    return view.free_entries, view.domain, held_by_others(view)


def can_code(view: View) -> bool:
    """Return whether a plan can deliver parts of contents.

    Their chunks cross every router on their way as slots. So one planner must have all those routers, and each must
    have an entry for each of its links.
    """
    faces = view.network.faces
    has_entries = all(free >= len(faces[name]) for name, free in view.free_entries.items())
    return has_entries and not view.catalogue.whole and (view.domain is None or len(view.domain) == len(faces))


class Market:
    """`rates`, `is_origin` and `elsewhere` go by router, and then by position in `contents`.

    In a domain, only its own caches are for sale. The copies `elsewhere` serve requests as origins do.
    """

    def __init__(self, view: View, distances: Distances, horizon: float | None, held: Holdings | None = None) -> None:
        """A new copy must repay its fill within the `horizon`. What is `held` has none: by default, the plan."""
        network, catalogue, forecast = view.network, view.catalogue, view.demand.forecast
        if held is None:
            held = {
                name: {n: sum(part.chunks for part in entry.parts(catalogue, n)) for n, entry in own.items()}
                for name, own in view.current.cache.items()
            }
        capacity = np.array([catalogue.capacity(node) for node in network.routers.values()])
        early = min(_EARLY_REQUESTS[0] * capacity.sum() / forecast.typical_room, _EARLY_REQUESTS[1])
        self.distances = distances
        self.horizon = horizon or max(forecast.seconds, early / forecast.router_rates().sum())
        self.room = int(capacity.sum())
        """Of all caches, in every domain."""
        self.caches = np.flatnonzero(capacity * [view.domain is None or name in view.domain for name in network.names])
        self.others = held_by_others(view)
        self._names = [network.names[cache] for cache in self.caches]

        kept = dict.fromkeys(content for own in (*held.values(), *self.others.values()) for content in own)
        ranked = list(kept | dict.fromkeys(forecast.contents()))
        sizes = np.minimum([catalogue.chunks[content] for content in ranked], capacity.sum() // catalogue.chunk_room)
        pieces = 1 + (sizes - 1) // most_in_a_piece(capacity, catalogue.chunk_room) * (not catalogue.whole)
        fitting = int(pieces.cumsum().searchsorted(_MOST_CELLS // len(capacity))) + 1
        self.contents = contents = sorted(ranked[: max(fitting, 2 * len(kept))], key=tie_break)
        self.rates = forecast.rates(contents).astype(np.float32)

        is_origin = np.zeros((len(capacity), len(catalogue.origin_sets)), bool)
        for home, names in enumerate(catalogue.origin_sets):
            is_origin[[network.index[name] for name in names], home] = True
        homes = [catalogue.homes[content] for content in contents]
        self.is_origin = is_origin[:, homes]
        from_origin = np.column_stack([distances.cost[own].min(axis=0) for own in is_origin.T]).take(homes, axis=1)
        self.consumers = consumers = np.flatnonzero(forecast.router_rates())
        fill = from_origin[self.caches]
        self.can_fill = (fill > 0) & (fill < distances.far)
        self.elsewhere, columns = np.zeros_like(self.is_origin), {content: at for at, content in enumerate(contents)}
        for name, own in self.others.items():
            held_there, router = [columns[content] for content in own], network.index[name]
            self.elsewhere[router, held_there] = True
            from_origin[:, held_there] = np.minimum(from_origin[:, held_there], distances.cost[router, :, None])
        self.problem = Problem(
            self.rates[consumers],
            from_origin[consumers],
            distances.cost[np.ix_(self.caches, consumers)],
            np.array([catalogue.chunks[content] for content in contents]),
            np.array([catalogue.rooms[content] for content in contents]),
            capacity[self.caches],
            catalogue.chunk_room,
            rent=np.array([network.routers[name].cache_cost for name in self._names]),
            installed=self.amounts(held),
            fill=np.where(self.can_fill, fill / np.float32(self.horizon), np.float32(NEVER)),
            horizon=self.horizon,
        )

    def amounts(self, held: Holdings) -> Amounts:
        columns = {content: column for column, content in enumerate(self.contents)}
        amounts = np.zeros((len(self.caches), len(columns)), np.int32)
        for row, name in zip(amounts, self._names, strict=True):
            row[[columns[content] for content in held.get(name, {})]] = list(held.get(name, {}).values())
        return amounts

    def holdings(self, amounts: Amounts) -> Holdings:
        return {
            name: {self.contents[column]: int(row[column]) for column in np.flatnonzero(row)}
            for name, row in zip(self._names, amounts, strict=True)
        }
