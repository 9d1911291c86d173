"""The default routes from every router to every home, in arrays: 2 bytes for each route, and a bit for each link.

They are those of `Routes.toward`, found for many homes at once. Agents need `routing.py` only, and so no NumPy.
"""

from collections.abc import Sequence

import numpy as np

from topologies.routing import Routes

_AT_ONCE = 500_000
"""Homes x links in one step, which bounds the memory of the search."""


class RouteTable:
    def __init__(self, routes: Routes, origin_sets: Sequence[Sequence[str]], chunk_size: int) -> None:
        network, index = routes.network, routes.network.index
        self.routes = routes
        self.homes = len(origin_sets)
        self._routers = routers = len(index)
        self._first_rows = np.cumsum([0, *map(len, network.faces.values())]).tolist()
        self._ways = np.zeros((self._first_rows[-1], -(-self.homes // 8)), np.uint8)
        """A row for each face of each router, with a bit for each home to which a shortest path leaves by it."""
        self.hops = np.zeros((self.homes, routers), np.min_scalar_type(routers))
        """By home and router; 0 without a path."""
        self.farthest = np.zeros(routers)
        """Each router's round trip to its farthest home, for one chunk over idle links."""

        # The hops that an Interest can take, in the order of the routers that they lead to.
        hops = [(asker, upstream) for upstream, askers in network.neighbours.items() for asker in askers]
        self._degrees = np.array([len(askers) for askers in network.neighbours.values()], np.intp)
        self._relays = np.array([not node.host for node in network.routers.values()])
        self._ends = self._degrees.cumsum()
        self._steps = np.array([index[asker] - index[upstream] for asker, upstream in hops], np.intp)
        self._rows = np.array([self._first_rows[index[a]] + network.faces[a][b] - 1 for a, b in hops], np.intp)
        self._lengths = np.array([routes.units(*hop) for hop in hops])
        both_ways = ((network.links[a, b], network.links[b, a]) for a, b in hops)
        self._trips = np.array(
            [out.delay + back.delay + (8 * chunk_size / back.rate if back.rate else 0) for out, back in both_ways]
        )
        batch = 8 * max(_AT_ONCE // max(8 * len(hops), 8 * routers), 1)
        for first in range(0, self.homes, batch):
            some = origin_sets[first : first + batch]
            origins = [home * routers + index[name] for home, names in enumerate(some) for name in names]
            self._search(first, len(some), np.unique(origins))

    def faces(self, router: str, home: int) -> list[int]:
        """Return the faces of a router's equally good next hops; none at an origin, or without a path."""
        bit = 0x80 >> home % 8
        return [face for face, byte in enumerate(self._of(router)[:, home // 8].tolist(), 1) if byte & bit]

    def ways(self, router: str) -> np.ndarray:
        """Return whether each face of a router (a row, from face 1) leads toward each home (a column)."""
        return np.unpackbits(self._of(router), axis=1, count=self.homes).view(bool)

    def _of(self, router: str) -> np.ndarray:
        number = self.routes.network.index[router]
        return self._ways[self._first_rows[number] : self._first_rows[number + 1]]

    def _search(self, first: int, homes: int, origins: np.ndarray) -> None:
        """Go outward along shortest paths, a hop at a time. A *place* is home x routers + router."""
        places = homes * self._routers
        alike = not len(self._lengths) or self._lengths.min() == self._lengths.max()
        distance = None if alike else self._distances(places, origins)
        hops, trip = self.hops[first : first + homes].reshape(-1), np.zeros(places)
        ways = np.zeros((len(self._ways), homes), bool)
        unreached, scratch = np.ones(places, bool), np.empty(places, np.intp)
        frontier, level = origins, 0
        while len(frontier):
            unreached[frontier], hops[frontier] = False, level
            upstream, hop, asker = self._outward(self._passable(frontier) if level else frontier)
            shortest = unreached[asker]
            if distance is not None:
                shortest &= distance[asker] == distance[upstream] + self._lengths[hop]
            chosen = np.flatnonzero(shortest)
            upstream, hop, asker = upstream[chosen], hop[chosen], asker[chosen]
            ways[self._rows[hop], asker // self._routers] = True
            np.maximum.at(trip, asker, self._trips[hop] + trip[upstream])
            frontier, level = _distinct(asker, scratch), level + 1
        self._ways[:, first // 8 : first // 8 + -(-homes // 8)] = np.packbits(ways, axis=1)
        self.farthest = np.maximum(self.farthest, trip.reshape(homes, -1).max(axis=0))

    def _distances(self, places: int, origins: np.ndarray) -> np.ndarray:
        """Bellman and Ford's method, from the places that have just come nearer."""
        distance, scratch = np.full(places, np.inf), np.empty(places, np.intp)
        distance[origins] = 0
        frontier = origins
        while len(frontier):
            upstream, hop, asker = self._outward(frontier)
            offer = distance[upstream] + self._lengths[hop]
            better = np.flatnonzero(offer < distance[asker])
            np.minimum.at(distance, asker[better], offer[better])
            frontier = self._passable(_distinct(asker[better], scratch))
        return distance

    def _passable(self, places: np.ndarray) -> np.ndarray:
        return np.asarray(places[self._relays[places % self._routers]])

    def _outward(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return, for each hop that leads to one of some places: that place, the hop, and the place that it leaves."""
        routers = places % self._routers
        degrees = self._degrees[routers]
        hop = (self._ends[routers] - degrees.cumsum()).repeat(degrees)
        hop += np.arange(len(hop))
        upstream = places.repeat(degrees)
        return upstream, hop, upstream + self._steps[hop]


def _distinct(places: np.ndarray, scratch: np.ndarray) -> np.ndarray:
    """Like `np.unique`, without sorting."""
    scratch[places] = positions = np.arange(len(places))
    return np.asarray(places[scratch[places] == positions])
