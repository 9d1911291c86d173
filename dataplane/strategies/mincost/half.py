"""The router half of `mincost`. It works in one of two ways, as the planner's notes say.

Under a plan, it only keeps passing contents in the room that the plan leaves. With digests, it keeps what is worth
most, and sends Interests to the nearest copy itself. The router at which an Interest leaves the way to the origin is
its *fork*. If the copy is gone, a Nack returns there, so that no Data crosses a needless link.
"""

import struct
from collections.abc import Mapping, Sequence
from dataclasses import field
from typing import Any

from dataplane.api import LOCAL, Catalogue, Data, Eviction, Interest, Nack, Network, Routes, Strategy
from dataplane.strategies.mincost.notes import DIGEST, MAP, Digest, Map, Status
from dataplane.strategies.mincost.ways import Ways
from dataplane.strategies.mincost.worth import LeastWorth, Worth

BUSY = 0.5
"""A link is reported from this share of its rate."""
_SIDE_TRIP = struct.Struct("!BB")
"""Marks an Interest on its way to a copy: its fork, and the holder."""
_HOMEWARD = b"\x00"
"""Marks one that has had its side trip."""


class MinCostHalf(Strategy):
    """Follow mincost's plan, or else keep the passing contents that its demand digests make worth most."""

    eviction: Eviction = field(default_factory=LeastWorth, init=False, repr=False)

    def brief(self, routes: Routes, catalogue: Catalogue) -> Mapping[str, Network]:
        return dict.fromkeys(routes.network.names, routes.network)

    def start(self) -> None:
        assert isinstance(self.eviction, LeastWorth)
        network: Network = self.router.briefing
        self._cache, self._numbers = self.eviction, network.index
        self._own = network.index[self.router.name]
        self._is_free = not network.routers[self.router.name].cache_cost
        if self._is_free:
            self.router.store.keep_released()
        self._map: Map | None = None
        self._passed = self._merged = 0
        self._afresh = False

    def on_note(self, number: int, value: Any) -> None:
        cache = self._cache
        if value is None:
            cache.value_by(None)
        elif number == MAP:
            self._map = Map(*value)
            if cache.worth:
                cache.worth.ways = self._ways(self._map)
        elif number == DIGEST and self._map:
            digest = Digest(*value)
            worth = cache.worth or Worth(cache.cache, self._ways(self._map), self._map.half_lives, digest)
            cache.rank(worth.hear(digest, set(cache.held)))
            if not cache.worth:
                cache.value_by(worth)
                self._afresh = True

    def status(self) -> Any:
        router, cache = self.router, self._cache
        loads = ((number, face.outward.rate) for number, face in router.faces.items())
        used = [(number, router.load(number).outward / rate) for number, rate in loads if rate]
        status = Status(
            self._passed,
            self._merged,
            [(number, round(100 * share)) for number, share in used if share >= BUSY],
            [content for content, held in cache.changes.items() if held],
            [content for content, held in cache.changes.items() if not held],
            self._afresh,
        )
        self._passed, self._merged, self._afresh, cache.changes = 0, 0, False, {}
        if cache.worth:
            cache.worth.reporting()
        return tuple(status) if any(status) else None

    def on_interest(self, interest: Interest, face: int) -> bool:
        if interest.starts_request:
            router, content = self.router, interest.content
            if not router.is_origin(content):
                if self._cache.worth:
                    self._cache.worth.count(content)
                if face != LOCAL and not router.holds(content):
                    self._passed += 1
                    self._merged += router.is_pending(content)
        return True

    def on_miss(self, interest: Interest, face: int) -> Sequence[int] | None:
        worth = self._cache.worth
        if worth is None or interest.direct:
            return None
        faces, outlook = worth.ways.faces, worth.outlook(interest.content)
        homeward = faces[outlook.origin]
        if len(interest.mark) == _SIDE_TRIP.size:
            holder = interest.mark[1]
            if holder != self._own and holder < len(faces):
                return (faces[holder],) if faces[holder] else ()
            if homeward == face or not self.router.holds(interest.content):
                return ()
            interest.mark = _HOMEWARD  # This copy is still arriving.
        elif not interest.mark and (aside := faces[outlook.nearest]) not in (0, homeward, face):
            interest.mark = _SIDE_TRIP.pack(self._own, outlook.nearest)
            if self.router.is_up(aside):
                return (aside,)
            interest.mark = _HOMEWARD
        return (homeward,) if homeward and self.router.is_up(homeward) else None

    def on_nack(self, nack: Nack, face: int, asked_by: int) -> Sequence[int]:
        interest, worth = nack.interest, self._cache.worth
        if worth is None:
            return ()
        if len(interest.mark) == _SIDE_TRIP.size:
            fork, holder = _SIDE_TRIP.unpack(interest.mark)
            if interest.content in worth.holders:
                worth.holders[interest.content] &= ~(1 << holder)
            if fork == self._own and (homeward := worth.ways.faces[worth.outlook(interest.content).origin]):
                interest.mark = _HOMEWARD
                return (homeward,)
        return ()

    def on_answer(self, interest: Interest, data: Data) -> None:
        if self._cache.worth and not data.from_origin:
            data.mark = bytes([self._own])

    def on_data(self, data: Data, face: int, asked: bytes) -> bool:
        """Data is marked with the routers above that hold its content, which is news to those below."""
        router, worth, content = self.router, self._cache.worth, data.content
        if worth is None:
            return self._is_free
        if data.mark:
            above = sum({1 << holder for holder in data.mark if holder < len(self._numbers)})
            worth.holders[content] = worth.holders.get(content, 0) | above
        kept = router.holds(content) or (not data.chunk and router.store.admit(content) is not None)
        if kept:
            data.mark += bytes([self._own])
        return kept

    def _ways(self, chart: Map) -> Ways:
        return Ways(chart, self._own, self._numbers, self.router.catalogue)
