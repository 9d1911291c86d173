"""The standard baselines: each router decides for itself what to keep of the Data that passes."""

import struct
from collections.abc import Mapping
from dataclasses import field
from typing import Annotated

from annotated_types import Gt

from dataplane.api import (
    Catalogue,
    Data,
    Eviction,
    Interest,
    Lru,
    Routes,
    Share,
    Strategy,
)
from dataplane.strategies.messages import UNCACHED, claim_copy, read_mark

_PASSED_CACHE = b"\x01"


class KeepNothing(Strategy):
    """Cache nothing."""

    eviction: Eviction = field(default_factory=Lru, init=False, repr=False)

    def on_data(self, data: Data, face: int, asked: bytes) -> bool:
        return False


class LeaveCopyEverywhere(Strategy):
    """Keep a copy at every cache below the router that served it."""


class LeaveCopyDown(Strategy):
    """Keep a copy at the first cache below the router that served it.

    Laoutaris, Syntila and Stavrakakis, "Meta algorithms for hierarchical web caches".
    """

    def on_answer(self, interest: Interest, data: Data) -> None:
        data.mark = UNCACHED

    def on_data(self, data: Data, face: int, asked: bytes) -> bool:
        return claim_copy(self.router, data)


class Bernoulli(Strategy):
    """Keep a copy at each cache below the serving router with a fixed probability."""

    p: Share = 0.2
    """The probability."""

    def on_data(self, data: Data, face: int, asked: bytes) -> bool:
        return self.router.random.random() < self.p


class Edge(Strategy):
    """Look up and fill only the first cache from the consumer."""

    def on_interest(self, interest: Interest, face: int) -> bool:
        return not interest.mark

    def on_miss(self, interest: Interest, face: int) -> None:
        if self.router.store.capacity:
            interest.mark = _PASSED_CACHE

    def on_data(self, data: Data, face: int, asked: bytes) -> bool:
        return not asked


class CacheLessForMore(Strategy):
    """Keep a copy at the most central cache below the serving router; of equals, nearest the consumer.

    Chai, He, Psaras and Pavlou, "Cache 'less for more' in information-centric networks". Interests and Data
    each carry the highest rank of betweenness among the caches that they have passed.
    """

    def brief(self, routes: Routes, catalogue: Catalogue) -> Mapping[str, bytes]:
        centrality = routes.network.betweenness()
        ranks = {value: rank for rank, value in enumerate(sorted(set(centrality.values())))}
        caches = [name for name, node in routes.network.routers.items() if node.has_cache]
        return {name: ranks[centrality[name]].to_bytes(2) for name in caches}

    def start(self) -> None:
        self._rank: bytes = self.router.briefing or b""

    def on_miss(self, interest: Interest, face: int) -> None:
        interest.mark = max(interest.mark, self._rank)

    def on_data(self, data: Data, face: int, asked: bytes) -> bool:
        data.mark = max(data.mark, self._rank)
        return self._rank > asked and self._rank == data.mark


class ProbCache(Strategy):
    """Keep a copy with a probability that grows toward the consumer, and with the caches left on the way.

    Psaras, Chai and Pavlou, "In-network cache management and resource allocation for information-centric
    networks": N / (t_tw x size) x (x / c)^c.
    """

    time_window: Annotated[float, Gt(0)] = 10.0
    """t_tw."""

    _BELOW = struct.Struct("!BQ")
    """In Interests: the caches passed, and their total size."""
    _ABOVE = struct.Struct("!?BI")
    """In Data: whether a cache served it, the caches passed since, and the size of the last router's."""

    def on_miss(self, interest: Interest, face: int) -> None:
        own = self._size
        caches, size = read_mark(self._BELOW, interest.mark, (0, 0))
        interest.mark = self._BELOW.pack(min(caches + bool(own), 0xFF), min(size + own, 2**64 - 1))

    def on_answer(self, interest: Interest, data: Data) -> None:
        cached = not data.from_origin
        data.mark = self._ABOVE.pack(cached, 0, cached * self._size)

    def on_data(self, data: Data, face: int, asked: bytes) -> bool:
        own = self._size
        cached, passed, previous = read_mark(self._ABOVE, data.mark, (False, 0, 0))
        passed = min(passed + bool(own), 0xFF)
        data.mark = self._ABOVE.pack(cached, passed, own)
        if not own:
            return False
        caches_below, size_below = read_mark(self._BELOW, asked, (0, 0))
        caches = cached + passed + caches_below
        times_in = (previous + own + size_below) / (self.time_window * own)
        return bool(self.router.random.random() < times_in * (passed / caches) ** caches)

    @property
    def _size(self) -> int:
        """The cache's size in chunks. Part of a chunk counts as one."""
        return -(-self.router.store.capacity // self.router.catalogue.chunk_room)
