"""Hash-routing: one cache is responsible for each content, and every request for it visits that cache.

Saino, Psaras and Pavlou, "Hash-routing schemes for information centric networking". After a miss, the paper's
asymmetric and multicast schemes bring the Data back by the shortest path, which its request did not take. Here Data
retraces its Interest. So the cache turns the Interest back with a Nack, as far as the *fork*: the last router that
the paths to the cache and to the origin share. On a tree, that takes exactly the paper's time.
"""

import struct
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import Literal, NamedTuple

from dataplane.api import LOCAL, Catalogue, Data, Interest, Routes, Strategy, tie_break
from dataplane.strategies.messages import read_mark

_SIDE_TRIP = struct.Struct("!IB")
"""The mark of an Interest that a miss turns back: its fork, and the value of `interest.stops` as it leaves the fork."""


class _Briefing(NamedTuple):
    routes: Routes
    caches: Sequence[str]
    edges: Sequence[int]
    """The running sum of their sizes. A cache's share of the contents is its share of the room."""


class HashRouting(Strategy):
    """Hold each content at the one cache that its hash names, and send its requests there first."""

    routing: Literal["symmetric", "asymmetric", "multicast"] = "symmetric"
    """After a miss, Data returns through the cache; or by the shortest path; or by that, with a copy to the cache."""

    def brief(self, routes: Routes, catalogue: Catalogue) -> Mapping[str, _Briefing]:
        """A host is responsible for no content, because it could not pass a miss on to the origin."""
        routers = routes.network.routers.items()
        sizes = {name: catalogue.capacity(node) for name, node in routers if node.has_cache and not node.host}
        briefing = _Briefing(routes, list(sizes), list(accumulate(sizes.values())))
        return dict.fromkeys(routes.network.names, briefing)

    def start(self) -> None:
        self._briefing: _Briefing = self.router.briefing
        self._number = self._briefing.routes.network.index[self.router.name]

    def on_interest(self, interest: Interest, face: int) -> bool:
        return self._cache_of(interest.content) == self.router.name

    def next_stop(self, interest: Interest, face: int) -> str | None:
        cache = self._cache_of(interest.content)
        if trip := read_mark(_SIDE_TRIP, interest.mark, None):
            return cache if trip == (self._number, interest.stops) else None
        if face != LOCAL or interest.stops or cache is None:
            return None
        fork = cache if self.routing == "symmetric" else self._fork(interest.content, cache)
        if fork == cache:
            return cache
        here = fork == self.router.name
        interest.mark = _SIDE_TRIP.pack(self._briefing.routes.network.index[fork], not here)
        return cache if here else fork

    def on_miss(self, interest: Interest, face: int) -> Sequence[int] | None:
        if (trip := read_mark(_SIDE_TRIP, interest.mark, None)) and interest.stops > trip[1]:
            if self._cache_of(interest.content) == self.router.name:
                return ()
            interest.mark = b""
        return None

    def on_answer(self, interest: Interest, data: Data) -> None:
        self._multicast(data, interest.mark)

    def on_data(self, data: Data, face: int, asked: bytes) -> bool:
        self._multicast(data, asked)
        return self._cache_of(data.content) == self.router.name

    def on_push(self, data: Data, face: int) -> bool:
        return True

    def _multicast(self, data: Data, asked: bytes) -> None:
        """The fork sends the cache a copy of what the origin answered."""
        trip = read_mark(_SIDE_TRIP, asked, None) if self.routing == "multicast" and data.from_origin else None
        if trip and trip[0] == self._number and (cache := self._cache_of(data.content)):
            self.router.push(data, cache)

    def _cache_of(self, content: int) -> str | None:
        """Return None if there is no cache, or if the hash names one of the content's origins."""
        _, caches, edges = self._briefing
        cache = caches[bisect_right(edges, tie_break(content) * edges[-1])] if caches else None
        return None if cache in self.router.catalogue.origins(content) else cache

    def _fork(self, content: int, cache: str) -> str:
        routes, fork = self._briefing.routes, self.router.name
        to_cache = routes.toward((cache,)).next_hops
        for onward in routes.path(fork, self.router.catalogue.origins(content), content)[1:]:
            if onward not in to_cache.get(fork, ()):
                break
            fork = onward
        return fork
