"""The part of a content store that keeps neighbours' slots for a moment.

A slot *lingers* so that requesters who ask a little apart still share one transmission, and so that a loss further
down is repaired from here. Each taker gets a lingering chunk once, retries aside. Lingering saves traffic as caching
does, so it has only the room that the cache leaves free, and gives that up to any content.
"""

from collections import OrderedDict
from typing import Final

from dataplane.core.catalogue import Catalogue
from dataplane.core.counts import RouterCounts
from dataplane.core.packets import Data, Name

LINGER: Final = 0.3
"""Seconds: long enough for a retry to find the chunk."""


class _Lingering:
    def __init__(self, data: Data, room: int, expires: float) -> None:
        self.data = data
        self.room = room
        self.expires = expires
        self.takers: set[int] = set()


class Linger:
    def __init__(self, seconds: float, catalogue: Catalogue, counts: RouterCounts) -> None:
        self.chunks: OrderedDict[Name, _Lingering] = OrderedDict()
        """The oldest first."""
        self.used = 0
        """The room that they take."""
        self._limit = 0
        self._catalogue = catalogue
        self._counts = counts
        self._seconds = seconds

    def confine(self, room: int) -> None:
        """The cache now leaves this much room free. The oldest chunks go until the rest fit."""
        self._limit = room
        while self.used > 0 and self.used > room:
            self._forget(next(iter(self.chunks)))

    def take(self, name: Name, taker: int, retry: bool, now: float) -> Data | None:
        """Return a slot's lingering chunk. `taker` is the slot that it goes into, or LOCAL."""
        found = self.chunks.get(name)
        if found is None:
            return None
        if found.expires <= now or (taker in found.takers and not retry):
            self._forget(name)
            return None
        found.takers.add(taker)
        return found.data

    def taken(self, data: Data, taker: int, now: float) -> None:
        """Note that a slot's chunk has arrived for `taker`."""
        found = self.chunks.get(data.name)
        if found is None or found.data.nonce != data.nonce:
            if found is not None:
                self._forget(data.name)
            room = self._catalogue.room_for(self._catalogue.payload_bytes(data))
            found = self.chunks[data.name] = _Lingering(data, room, now + self._seconds)
            self.used += room
        found.takers.add(taker)
        while self.chunks and next(iter(self.chunks.values())).expires <= now:
            self._forget(next(iter(self.chunks)))
        self.confine(self._limit)
        self._counts.linger_peak = max(self._counts.linger_peak, len(self.chunks))

    def _forget(self, name: Name) -> None:
        self.used -= self.chunks.pop(name).room
