"""What it costs to bring a chunk from any router to any other, retransmissions included."""

import math
from collections.abc import Mapping
from heapq import heappop, heappush

import numpy as np
from numpy.typing import NDArray

from controller.delivery.slots import Path
from controller.placement.highs import Floats, Integers
from dataplane.api import Arc, Network

Singles = NDArray[np.float32]

_HOP = 1e-6
"""Of the dearest link. It makes every hop cost something, so that routes cannot loop over free links."""
_MOST_MERGING = 0.98
"""So that a nearer copy is always a little cheaper."""


class Distances:
    """A lost chunk is sent again from its source, so each link divides the cost so far by its chance to deliver.

    A link's own cost is also divided by the chance that the Interest gets through.
    """

    def __init__(self, network: Network, tolls: Mapping[Arc, float] = {}, merging: Floats | None = None) -> None:
        """`tolls` add so many mean link costs to links. `merging` is the chance that an Interest ends at a router."""
        size = len(network.names)
        self.network, self.tolls, self.merging = network, tolls, np.zeros(size) if merging is None else merging
        mean = sum(link.cost for link in network.links.values()) / max(len(network.links), 1) or 1.0
        hop = _HOP * (max((link.cost for link in network.links.values()), default=0.0) or 1.0)
        self._links: list[dict[int, tuple[float, float]]] = [{} for _ in range(size)]
        """By sender and receiver: the cost, and the chance to deliver."""
        for (sender, receiver), link in network.links.items():
            asked = 1 - network.links[receiver, sender].loss
            if asked and link.loss < 1:
                cost = link.cost + hop + mean * tolls.get((sender, receiver), 0.0)
                self._links[network.index[sender]][network.index[receiver]] = cost / asked, 1 - link.loss
        trees = [self._from(source) for source in range(size)]
        self.exact = np.array([costs for costs, _ in trees])
        """By source, then requester. Infinite without a path."""
        self.upstream: Integers = np.array([upstream for _, upstream in trees])
        """By source, then requester: the neighbour that the requester asks."""
        reachable = np.isfinite(self.exact)
        self.far = np.float32(min(4 * self.exact[reachable].max(), 1e30) or 1.0)
        self.cost: Singles = np.minimum(self._merged(), self.far).astype(np.float32)
        """Like `exact`, with `far` where there is no path, and less what a request shares with others."""

    def via(self, upstream: int, router: int, cost_there: float) -> float:
        """Return the cost at `router` of a chunk that costs `cost_there` at its neighbour."""
        cost, delivery = self._links[upstream].get(router, (math.inf, 1.0))
        return (cost_there + cost) / delivery

    def path(self, source: int, requester: int) -> Path:
        routers = [requester]
        while routers[-1] != source:
            routers.append(int(self.upstream[source, routers[-1]]))
        return tuple(self.network.names[router] for router in reversed(routers))

    def _merged(self) -> Floats:
        """A request pays for the links beyond a router only if its Interest does not merge there."""
        if not self.merging.any():
            return self.exact
        exact, sources = np.where(np.isfinite(self.exact), self.exact, 0), np.arange(len(self.exact))
        onward, paid = 1 - np.minimum(self.merging, _MOST_MERGING), np.zeros_like(exact)
        for routers in np.argsort(exact, axis=1).T:
            up = self.upstream[sources, routers]
            paid[sources, routers] = exact[sources, routers] - exact[sources, up] + onward[up] * paid[sources, up]
        return np.where(np.isfinite(self.exact), paid, np.inf)

    def _from(self, source: int) -> tuple[list[float], list[int]]:
        costs, upstream = [math.inf] * len(self._links), list(range(len(self._links)))
        costs[source] = 0.0
        frontier = [(0.0, source)]
        while frontier:
            so_far, sender = heappop(frontier)
            if so_far == costs[sender]:
                for receiver, (cost, delivery) in self._links[sender].items():
                    if (offer := (so_far + cost) / delivery) < costs[receiver]:
                        costs[receiver], upstream[receiver] = offer, sender
                        heappush(frontier, (offer, receiver))
        return costs, upstream
