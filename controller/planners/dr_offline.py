"""The centralised placement of the DR-Cache paper, section III: a concave relaxation, then rounding."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from controller.api import KeepNothing, Plan, Planner, View, plan_time
from controller.delivery.builder import FillTime, PlanBuilder
from controller.placement.highs import WHOLE, Model, Program
from dataplane.api import MAX_HOPS, Period, Strategy

Shares = dict[tuple[str, int], float]
"""f or x, by router and content. What is absent is 0."""

_SOFTENING = 0.01


@dataclass(frozen=True)
class PathDemand:
    """The requests for one content along one path."""

    content: int
    routers: tuple[str, ...]
    """From the consumer's, without the origin."""
    weights: tuple[float, ...]
    """For the link above each of them: lambda q u(s) d."""


def instability_penalty(stability: float) -> float:
    """Return u(s): convex, falling and finite, with u(1) = 1. It is about the tries needed to find a router up."""
    return (1 + _SOFTENING) / (stability + _SOFTENING)


def caching_gain(demands: Iterable[PathDemand], shares: Shares) -> float:
    """Return G of (6) and (9)."""
    gain = 0.0
    for demand in demands:
        missed = 1.0
        for router, weight in zip(demand.routers, demand.weights, strict=True):
            missed *= 1 - shares.get((router, demand.content), 0.0)
            gain += weight * (1 - missed)
    return gain


def relax(demands: Sequence[PathDemand], room: Mapping[str, int], sizes: Sequence[int]) -> Shares:
    """Solve (13) as a linear program: each min() of (12) becomes a column that is at most 1 and at most its sum."""
    places: dict[tuple[str, int], int] = {}
    covers: dict[tuple[int, ...], float] = defaultdict(float)
    for demand in demands:
        below: tuple[int, ...] = ()
        for router, weight in zip(demand.routers, demand.weights, strict=True):
            if sizes[demand.content] <= room[router]:
                below += (places.setdefault((router, demand.content), len(places)),)
            if below:
                covers[below] += weight
    if not covers:
        return {}
    capacity_rows = {router: row for row, router in enumerate(room, len(covers))}
    entries = [(capacity_rows[router], column, sizes[content]) for (router, content), column in places.items()]
    for row, below in enumerate(covers):
        entries += [(row, len(places) + row, 1), *((row, column, -1) for column in below)]
    rows, columns, values = np.array(entries, np.int64).T
    cost = -np.array([0.0] * len(places) + list(covers.values())) / (max(covers.values()) or 1.0)
    limit = np.array([0] * len(covers) + list(room.values()), float)
    program = Program(Model(cost, np.ones(len(cost)), limit, rows, columns, values.astype(float)))
    program.solve()
    solution = program.values.clip(0, 1).tolist()
    return {place: solution[column] for place, column in places.items() if solution[column] > WHOLE}


def round_shares(
    demands: Sequence[PathDemand], room: Mapping[str, int], sizes: Sequence[int], relaxed: Shares
) -> Shares:
    """Steps (iv) to (vi) of section III-B, one router at a time.

    G is linear in one router's shares, so moving its room to the steepest contents ends where the pairwise
    transfers do, or higher. With contents of one size, G never falls.
    """
    passing: dict[str, dict[int, list[PathDemand]]] = defaultdict(lambda: defaultdict(list))
    for demand in demands:
        for router in demand.routers:
            passing[router][demand.content].append(demand)
    shares = dict(relaxed)
    for router, by_content in passing.items():
        slopes = {}
        for content, own in by_content.items():
            shares[router, content] = 1.0
            held = caching_gain(own, shares)
            del shares[router, content]
            slopes[content] = (held - caching_gain(own, shares)) / sizes[content]
        free = room[router]
        # Of equals, the relaxation's choice goes first. A content's number would tell its popularity.
        for content in sorted(slopes, key=lambda content: (-slopes[content], -relaxed.get((router, content), 0.0))):
            if slopes[content] > 0 and sizes[content] <= free:
                shares[router, content] = 1.0
                free -= sizes[content]
    return shares


class DrOffline(Planner):
    """Place whole contents on the default paths, for the most caching gain when unstable routers count as far."""

    replan: Period | None = 10.0
    window: Period = 60.0
    fill: FillTime = "now"
    """When caches fetch what they are to hold."""
    flood: Annotated[int, Ge(0), Le(MAX_HOPS)] = 3
    """When a consumer's path is broken, it asks every router within this many links."""

    def __post_init__(self) -> None:
        self._due = 0.0
        self._room: dict[str, int] = {}

    def router_half(self) -> Strategy:
        return KeepNothing(flood=self.flood)

    def plan(self, view: View) -> Plan | None:
        """The stabilities stand for the failures, so it plans for the intact network and ignores each failure."""
        room = {name: view.catalogue.capacity(node) for name, node in view.network.routers.items()}
        if view.now < self._due and room == self._room:
            return None
        period = self.replan or view.report_period
        self._due, self._room = (math.floor(view.now / period + 1e-6) + 1) * period, room
        demands, sizes = _demands(view), view.catalogue.rooms
        view.charge(2 * plan_time.ITEM * sum(len(demand.routers) for demand in demands))
        builder = PlanBuilder(view, "none", self.fill)
        for router, content in round_shares(demands, room, sizes, relax(demands, room, sizes)):
            builder.hold_whole(router, content)
        return builder.build()


def _demands(view: View) -> list[PathDemand]:
    routes = view.routes
    if routes.network.down:
        routes = routes.over(routes.network.without(()))
    penalties = {name: instability_penalty(node.stability) for name, node in routes.network.routers.items()}
    demands = []
    for consumer, counts in view.demand.counts.items():
        for content, requests in counts.items():
            path = routes.path(consumer, view.catalogue.origins(content), content)
            weights = (requests * penalties[above] * routes.length(below, above) for below, above in pairwise(path))
            demands.append(PathDemand(content, tuple(path[:-1]), tuple(weights)))
    return demands
