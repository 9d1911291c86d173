"""Problem P for one content. Only the capacities (11) tie contents together, so every solver builds on this.

A holding is an array of chunks over a content's `sites`. Costs are in the graph's unit.
"""

from abc import ABC, abstractmethod
from collections import Counter
from functools import cached_property

import numpy as np

from controller.placement.graph import Graph, Multicast, nearest_flow
from controller.placement.highs import NEVER, WHOLE, Floats, Integers, Model, OutOfTime, Program, is_whole
from controller.placement.problem import Item
from topologies.network import Arc

NUDGE = 1e-5
"""A cost that breaks ties: well above the solver's tolerance, and well below a link's cost."""


def below(cost: float, other: float) -> bool:
    """Return whether `cost` is less than `other` by more than rounding."""
    return cost < other - 1e-9 * (1 + abs(cost))


def remote_requesters(item: Item) -> list[str]:
    """Return the requesters that are not servers, each once."""
    return [name for name in dict.fromkeys(item.requesters) if name not in item.servers]


class Delivery(ABC):
    """A content that has to travel, and the routers where holding it could pay."""

    def __init__(self, graph: Graph, item: Item, capacity: Floats) -> None:
        """`capacity` is each router's cache, in the unit of the item's `chunk_room`."""
        self.graph, self.item = graph, item
        self.deadline = NEVER
        """After it, whatever needs an LP raises `OutOfTime`."""
        self.servers = graph.numbers(item.servers)
        self.requesters = graph.numbers(remote_requesters(item))
        self._from_server = graph.distance_from(self.servers)
        nearer = graph.distance[:, self.requesters] < self._reach()
        fits = capacity >= item.room(1)
        # A router that a server reaches for nothing could as well relay, unless it is a host.
        gains = (self._from_server > 0) | graph.is_host
        gains[self.servers] = False
        can_fill = np.isfinite(self._from_server)
        self.sites: Integers = np.flatnonzero(fits & gains & can_fill & nearer.any(axis=1))
        self.most: Floats = self.most_chunks(capacity[self.sites])
        """The most chunks that each site can hold, by (9) and (11)."""
        prices = [item.cache_cost.get(graph.names[site], 0.0) for site in self.sites.tolist()]
        self.cache_cost: Floats = np.array(prices, float) / graph.unit
        self._routing_costs: dict[bytes, float] = {}

    def room(self, held: Floats) -> Floats:
        """Return `Item.room` for each site."""
        return np.minimum(held * self.item.chunk_room, self.item.whole_room)

    def most_chunks(self, room: Floats) -> Floats:
        """Return `Item.most_chunks` for each site."""
        return np.where(room >= self.item.whole_room, self.item.chunks, room // self.item.chunk_room)

    def cost(self, held: Floats) -> float:
        """Return this content's share of P's objective."""
        return self.routing_cost(held) + float(self.cache_cost @ held)

    def cost_in_time(self, held: Floats) -> float:
        """Return `cost` or, without time for it, `nearest_cost`."""
        try:
            return self.cost(held)
        except OutOfTime:
            return self.nearest_cost(held)

    def nearest_cost(self, held: Floats) -> float:
        """Return the cost if each requester draws the nearest chunks, and links carry the most that any draws."""
        graph = self.graph
        chunks = {graph.names[self.sites[site]]: int(held[site]) for site in np.flatnonzero(held)}
        loads: Counter[Arc] = Counter()
        for requester in remote_requesters(self.item):
            loads |= Counter(nearest_flow(graph, self.item, chunks, requester))
        return sum(load * graph.arc_cost[arc] for arc, load in loads.items()) + float(self.cache_cost @ held)

    def is_priced(self, held: Floats) -> bool:
        return held.tobytes() in self._routing_costs

    def routing_cost(self, held: Floats) -> float:
        """Return the optimum of LP (1)-(8)."""
        key = held.tobytes()
        if key not in self._routing_costs:
            self._routing_costs[key] = max(self.best_holding(np.zeros(len(held)), held)[0], 0.0)
        return self._routing_costs[key]

    def trimmed(self, held: Floats) -> Floats:
        """Return `held` without the chunks that the cheapest routing can do without."""
        if not held.any():
            return held
        cost = self.routing_cost(held)
        used = self.best_holding(np.full(len(held), NUDGE), held)[1]
        fewer: Floats = np.maximum(np.ceil(used - WHOLE), 0.0)
        if not below(cost, self.routing_cost(fewer)):
            if is_whole(used):
                return fewer
            held = fewer
        for step in np.eye(len(held)):
            while held @ step and not below(cost, self.routing_cost(held - step)):
                held = held - step
        return held

    @abstractmethod
    def best_holding(self, prices: Floats, most: Floats) -> tuple[float, Floats]:
        """Minimise routing cost plus `prices` of the chunks held. Return that, and a fractional holding."""

    @abstractmethod
    def best_draws(self, prices: Floats) -> tuple[float, Floats]:
        """Solve P1: each requester pays its own `prices` (lambda) for what it draws from each site."""

    @abstractmethod
    def model(self) -> Model:
        """Return LP (1)-(9) without cache costs. Its first columns are the holding."""

    @abstractmethod
    def _reach(self) -> float:
        """Return how near to a requester a site must be."""


class LoneDelivery(Delivery):
    """One requester shares no link, so it takes the cheapest chunks first and needs no LP."""

    def best_holding(self, prices: Floats, most: Floats) -> tuple[float, Floats]:
        extra = prices - self._saving
        held = np.zeros(len(extra))
        missing = self.item.chunks
        for site in extra.argsort(kind="stable").tolist():
            if not missing or extra[site] >= 0:
                break
            held[site] = taken = min(missing, most[site])
            missing -= taken
        return float(missing * self._reach() + (self._distance + prices) @ held), held

    def best_draws(self, prices: Floats) -> tuple[float, Floats]:
        cost, drawn = self.best_holding(prices[0], self.most)
        return cost, drawn[None]

    def model(self) -> Model:
        count, chunks = len(self.sites), float(self.item.chunks)
        one_row = np.zeros(count, np.int64), np.arange(count), np.ones(count)
        return Model(-self._saving, self.most, np.array([chunks]), *one_row, offset=chunks * self._reach())

    def _reach(self) -> float:
        return float(self._from_server[self.requesters[0]])

    @cached_property
    def _distance(self) -> Floats:
        return np.take(self.graph.distance[:, self.requesters[0]], self.sites)

    @cached_property
    def _saving(self) -> Floats:
        return self._reach() - self._distance


class SharedDelivery(Delivery):
    """Several requesters, whose flows share links by coding."""

    def best_holding(self, prices: Floats, most: Floats) -> tuple[float, Floats]:
        self._require_time()
        program = self._holding_program
        program.set_cost(prices)
        program.set_upper(most)
        program.finish(self.deadline)
        return program.objective, program.values[: len(prices)]

    def best_draws(self, prices: Floats) -> tuple[float, Floats]:
        self._require_time()
        program = self._drawing_program
        program.set_cost(prices.ravel())
        program.finish(self.deadline)
        return program.objective, program.values[: prices.size].reshape(prices.shape)

    def model(self) -> Model:
        return self._model

    def _reach(self) -> float:
        return np.inf

    def _require_time(self) -> None:
        """Even building a large program takes too long."""
        if self.deadline.passed:
            raise OutOfTime

    @cached_property
    def _multicast(self) -> Multicast:
        return Multicast(self.graph, self.item.chunks, self.servers, self.requesters)

    @cached_property
    def _model(self) -> Model:
        return self._multicast.model(self.sites, self.most)

    @cached_property
    def _holding_program(self) -> Program:
        return Program(self._model)

    @cached_property
    def _drawing_program(self) -> Program:
        return Program(self._multicast.model(self.sites, self.most, per_requester=True))


def delivery_of(graph: Graph, item: Item, capacity: Floats) -> Delivery | None:
    """Return None for a content that need not travel."""
    count = len(remote_requesters(item))
    return None if count == 0 else (LoneDelivery if count == 1 else SharedDelivery)(graph, item, capacity)
