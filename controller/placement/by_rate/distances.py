"""What it costs to bring a chunk from any router to any other."""

import math
from collections.abc import Mapping

import numpy as np

from controller.placement.by_rate.problem import Singles
from controller.placement.highs import Floats, Integers
from topologies.network import Arc, Network
from topologies.routing import allowing_for_loss

_HOP = 1e-6
"""Of the dearest link. It makes every hop cost something, so that routes cannot loop over free links."""
_MOST_MERGING = 0.98
"""So that a nearer copy is always a little cheaper."""


class Distances:
    """A planner's distances. They allow for loss, as its default routes do."""

    def __init__(self, network: Network, tolls: Mapping[Arc, float] = {}, merging: Floats | None = None) -> None:
        """`tolls` add so many mean link costs to links. `merging` is the chance that an Interest ends at a router."""
        self.network, self.tolls = network, tolls
        self.merging = np.zeros(len(network.names)) if merging is None else merging
        costs = [link.cost for link in network.links.values() if link.cost] or [1.0]
        mean, hop = sum(costs) / len(costs), _HOP * max(costs)
        self._links = {
            (a, b): allowing_for_loss(network, b, a, link.cost) + hop + mean * tolls.get((a, b), 0.0)
            for (a, b), link in network.links.items()
            if max(link.loss, network.links[b, a].loss) < 1
        }
        self.exact, self.upstream = cheapest_ways(network, self._links)
        self.far = np.float32(min(4 * self.exact[np.isfinite(self.exact)].max(), 1e30) or 1.0)
        self.cost: Singles = np.minimum(self._merged(), self.far).astype(np.float32)
        """Like `exact`, with `far` where there is no path, and less what a request shares with others."""

    def via(self, neighbour: str, router: str, cost_there: float) -> float:
        """Return the cost at a router of a chunk that costs `cost_there` at its neighbour."""
        is_refused = cost_there and neighbour in self.network.hosts
        return math.inf if is_refused else cost_there + self._links.get((neighbour, router), math.inf)

    def path(self, source: int, requester: int) -> tuple[str, ...]:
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


def cheapest_ways(network: Network, costs: Mapping[Arc, float]) -> tuple[Floats, Integers]:
    """Return, by source and then by requester, a chunk's cost and the neighbour that the requester asks.

    Without a path, the cost is infinite and the requester asks itself. A host sends only from a twin that nothing
    leads to, so no path passes through it.
    """
    from scipy.sparse import coo_array, csgraph  # The command line must start quickly.

    size, index = len(network.names), network.index
    senders = np.arange(size) + size * np.array([node.host for node in network.routers.values()])
    ends = np.array([(senders[index[a]], index[b]) for a, b in costs], np.int32).reshape(-1, 2)
    graph = coo_array((list(costs.values()), tuple(ends.T)), (2 * size, 2 * size)).tocsr()
    cost, upstream = (each[:, :size] for each in csgraph.dijkstra(graph, indices=senders, return_predecessors=True))
    np.fill_diagonal(cost, 0)
    np.fill_diagonal(upstream, -1)
    return cost.copy(), np.where(upstream < 0, np.arange(size), upstream % size)
