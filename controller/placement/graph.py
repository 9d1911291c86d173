"""A problem's network as arrays, and the flow constraints (2)-(8) on it."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import lru_cache
from heapq import heappop, heappush

import numpy as np

from cachebed_base.errors import InputError
from controller.placement.highs import Floats, Integers, Model
from controller.placement.problem import Item, Problem
from topologies.network import Arc

ROUNDING = 1 + 1e-12
"""Path lengths within this ratio are equal."""


class Graph:
    """Routers by number, without the arcs that are dearer than a path between their ends. No path crosses a host.

    Costs are in multiples of `unit`, so that the solver's absolute tolerances suit any currency.
    """

    def __init__(self, names: tuple[str, ...], arcs: tuple[tuple[Arc, float], ...], hosts: frozenset[str]) -> None:
        self.names = names
        self.index = {name: number for number, name in enumerate(names)}
        self.is_host = np.array([name in hosts for name in names], bool)
        positive = sorted(cost for _, cost in arcs if cost > 0)
        self.unit = 2.0 ** math.floor(math.log2(positive[len(positive) // 4])) if positive else 1.0
        tail = self.numbers(a for (a, _), _ in arcs)
        head = self.numbers(b for (_, b), _ in arcs)
        cost = np.array([cost for _, cost in arcs], float) / self.unit
        distance = np.full((len(names), len(names)), np.inf)
        distance[tail, head] = cost
        np.fill_diagonal(distance, 0.0)
        for via in np.flatnonzero(~self.is_host):
            np.minimum(distance, distance[:, via, None] + distance[via], out=distance)
        self.distance: Floats = distance
        """By sender, then receiver."""
        kept = (cost <= distance[tail, head] * ROUNDING) & (tail != head)
        self.tail: Integers = tail[kept]
        self.head: Integers = head[kept]
        self.cost: Floats = cost[kept]
        self.arcs = [arc for (arc, _), keep in zip(arcs, kept, strict=True) if keep]
        self.arc_cost: dict[Arc, float] = dict(zip(self.arcs, self.cost.tolist(), strict=True))
        self._trees: dict[int, dict[int, int | None]] = {}

    def numbers(self, names: Iterable[str]) -> Integers:
        return np.array([self.index[name] for name in names], np.int64)

    def distance_from(self, senders: Integers) -> Floats:
        """Return each router's distance from the nearest of `senders`."""
        nearest: Floats = np.min(self.distance[senders], axis=0, initial=np.inf)
        return nearest

    def tree(self, receiver: int) -> dict[int, int | None]:
        """Return the first arc of each router's cheapest path to `receiver`, nearest router first."""
        if receiver not in self._trees:
            first_arc: dict[int, int | None] = {}
            frontier = [(0.0, 0, receiver, -1)]
            while frontier:
                length, hops, router, first = heappop(frontier)
                if router not in first_arc:
                    first_arc[router] = first if hops else None
                    if hops and self.is_host[router]:
                        continue
                    for arc in np.flatnonzero(self.head == router).tolist():
                        heappush(frontier, (length + self.cost[arc], hops + 1, int(self.tail[arc]), arc))
            self._trees[receiver] = first_arc
        return self._trees[receiver]


_shared_graph = lru_cache(maxsize=4)(Graph)


def graph_of(problem: Problem) -> Graph:
    return _shared_graph(tuple(problem.capacity), tuple(problem.arcs.items()), problem.hosts)


def nearest_flow(graph: Graph, item: Item, held: Mapping[str, int], requester: str) -> dict[Arc, int]:
    """Return the flow of a requester that draws the nearest chunks, whatever the others do."""
    tree = graph.tree(graph.index[requester])
    flow: Counter[Arc] = Counter()
    missing = item.chunks
    for source, arc in tree.items():
        name = graph.names[source]
        taken = missing if name in item.servers else min(missing, held.get(name, 0))
        while taken and arc is not None:
            flow[graph.arcs[arc]] += taken
            arc = tree[int(graph.head[arc])]
        missing -= taken
        if not missing:
            return dict(flow)
    raise InputError(f"content '{item.name}': requester '{requester}' is unreachable from its servers.")


class Multicast:
    """Constraints (2)-(8) for one content: a flow for each requester, and arcs that carry the largest.

    The columns are the supplies, then the load of each of `arcs`, then the flows. The virtual node's arcs
    are implicit: a router sends no more than it receives and supplies, and a server sends what it likes.
    """

    def __init__(self, graph: Graph, chunks: int, servers: Integers, requesters: Integers) -> None:
        self._graph, self._chunks, self._requesters = graph, chunks, requesters
        self._limited = np.ones(len(graph.names), bool)
        self._limited[servers] = False
        # No optimum needs an arc that is dearer than the whole way from a server to its far end.
        useful = self._limited[graph.head] & (graph.cost <= graph.distance_from(servers)[graph.head] * ROUNDING)
        self.arcs: Integers = np.flatnonzero(useful)
        usable = np.isfinite(graph.distance[graph.head[self.arcs]][:, requesters].T)
        usable &= graph.tail[self.arcs] != requesters[:, None]
        usable &= ~graph.is_host[graph.head[self.arcs]] | (graph.head[self.arcs] == requesters[:, None])
        self.flow_owner, self._flow_load = np.nonzero(usable)
        self.flow_arc: Integers = self.arcs[self._flow_load]

    def model(self, sites: Integers, upper: Floats, *, per_requester: bool = False) -> Model:
        """Return the LP with a free supply of up to `upper` at each of `sites`.

        A supply is beta, which serves all requesters, or with `per_requester` one l(0, d) for each.
        """
        graph, users, flows = self._graph, len(self._requesters), len(self.flow_arc)
        supplies = len(sites) * (users if per_requester else 1)
        height = int(self._limited.sum())
        balance = np.arange(users)[:, None] * height + np.cumsum(self._limited) - 1
        flow = supplies + len(self.arcs) + np.arange(flows)
        sharing = users * height + np.arange(flows)
        tail, head = graph.tail[self.flow_arc], graph.head[self.flow_arc]
        relayed = self._limited[tail]
        entries = [
            (balance[:, sites].ravel(), np.resize(np.arange(supplies), users * len(sites)), -1.0),
            (balance[self.flow_owner, head], flow, -1.0),
            (balance[self.flow_owner, tail][relayed], flow[relayed], 1.0),
            (sharing, flow, 1.0),
            (sharing, supplies + self._flow_load, -1.0),
        ]
        limit = np.zeros(users * height + flows)
        limit[balance[np.arange(users), self._requesters]] = -self._chunks
        return Model(
            np.concatenate([np.zeros(supplies), graph.cost[self.arcs], np.zeros(flows)]),
            np.concatenate([np.resize(upper, supplies), np.full(len(self.arcs) + flows, np.inf)]),
            limit,
            np.concatenate([rows for rows, _, _ in entries]),
            np.concatenate([columns for _, columns, _ in entries]),
            np.concatenate([np.full(len(rows), value) for rows, _, value in entries]),
        )
