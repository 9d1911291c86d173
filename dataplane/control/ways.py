"""The paths between a controller's router and all others. Every router knows them from the map alone."""

import math
from collections.abc import Collection, Mapping
from heapq import heappop, heappush
from typing import Final, NamedTuple

from dataplane.codec.ethernet import MTU
from topologies.network import Network

MAX_CONTROLLERS: Final = 64
_KEPT_TREES = 256


class Hop(NamedTuple):
    """A link, as one of its ends sees it. Routers and links are numbered from 0, in the network's order."""

    link: int
    face: int
    neighbour: int
    nanoseconds: int
    """Its delay, which is the mean of its two directions. Whole numbers make equal paths tie exactly."""
    seconds: float
    """What a full frame takes over it when idle, in the slower direction."""


class Ways:
    """A tree of the paths with the least delay, and of those with the fewest hops. Both directions use it.

    A host is a leaf of the tree, unless it is the root.
    """

    def __init__(self, network: Network, at: str) -> None:
        self.root = network.index[at]
        self._leaves = {network.index[name] for name in network.hosts} - {self.root}
        self._hops: list[dict[int, Hop]] = [{} for _ in network.names]
        """By router and neighbour."""
        self.links: dict[tuple[str, str], int] = {}
        for number, (a, b) in enumerate(network.pairs):
            both = (network.links[a, b], network.links[b, a])
            seconds = max(link.delay + link.jitter + (8 * MTU / link.rate if link.rate else 0) for link in both)
            delay = round(1e9 * sum(link.delay for link in both) / 2)
            for near, far in ((a, b), (b, a)):
                self.links[near, far] = number
                neighbour = network.index[far]
                hop = Hop(number, network.faces[near][far], neighbour, delay, seconds)
                self._hops[network.index[near]][neighbour] = hop
        self._trees: dict[frozenset[int], dict[int, int]] = {}
        intact = self._search(frozenset())
        self.longest = max(seconds for _, _, seconds in intact.values())
        """Seconds that a full frame takes to the farthest router, while no link is down."""
        self.delays = {router: nanoseconds / 1e9 for router, (_, nanoseconds, _) in intact.items()}
        """The links' delay to each router that has a path, one way."""

    def reached(self, dead: Collection[tuple[str, str]]) -> Collection[int]:
        """Return the routers that have a path to the root without the `dead` links, which are given by their ends."""
        return self._parents(frozenset(self.links[arc] for arc in dead)).keys()

    def next_hop(self, here: int, goal: int, failed: frozenset[int]) -> Hop | None:
        """Return the next link to another router, or None if the `failed` links leave no path."""
        parents = self._parents(failed)
        if here not in parents or goal not in parents:
            return None
        below = goal
        while below != self.root:
            if parents[below] == here:
                return self._hops[here][below]
            below = parents[below]
        return self._hops[here][parents[here]]

    def _parents(self, failed: frozenset[int]) -> Mapping[int, int]:
        if failed not in self._trees:
            if len(self._trees) >= _KEPT_TREES:
                self._trees.clear()
            self._trees[failed] = {router: parent for router, (parent, _, _) in self._search(failed).items()}
        return self._trees[failed]

    def _search(self, failed: frozenset[int]) -> dict[int, tuple[int, int, float]]:
        """Return each router's parent, and its path's nanoseconds and seconds, by Dijkstra's algorithm."""
        found: dict[int, tuple[int, int, float]] = {}
        frontier = [(0, 0, 0.0, self.root, self.root)]
        while frontier:
            delay, hops, seconds, router, parent = heappop(frontier)
            if router not in found:
                found[router] = (parent, delay, seconds)
                for hop in () if router in self._leaves else self._hops[router].values():
                    if hop.link not in failed and hop.neighbour not in found:
                        further = delay + hop.nanoseconds, hops + 1, seconds + hop.seconds
                        heappush(frontier, (*further, hop.neighbour, router))
        return found


def centre(network: Network) -> str:
    """Return the router with the fewest hops to all others in sum, and of several the first. No path crosses a host."""
    best, least = network.names[0], math.inf
    for start in network.names:
        hops, total = {start: 0}, 0
        for router in (queue := [start]):
            if total + (len(network.names) - len(hops)) * (hops[router] + 1) >= least:
                break  # Even if all the others were one hop further, it could not win.
            for other in () if hops[router] and router in network.hosts else network.neighbours[router]:
                if other not in hops:
                    hops[other] = hops[router] + 1
                    total += hops[other]
                    queue.append(other)
        else:
            if len(hops) == len(network.names):
                best, least = start, total
    return best
