"""Segmented LRU: two LRU lists, and the contents on probation leave first.

As in libCacheSim, a newcomer enters the protected segment if only that has room for it, and one that is larger than
the probationary segment evicts nothing. The second rule is waived if the catalogue has no content that is small enough.
"""

from collections.abc import Iterable
from functools import cached_property
from itertools import chain

from dataplane.api import Eviction, Share
from dataplane.evictions.sized_queue import SizedQueue


class Slru(Eviction):
    """Segmented LRU: a content enters on probation, and a hit protects it."""

    protected: Share = 0.5
    """The protected segment's part of the cache."""

    def start(self) -> None:
        self._probation, self._protected = SizedQueue(self.cache.size), SizedQueue(self.cache.size)
        self.resized()

    def resized(self) -> None:
        capacity = self.cache.capacity
        share = int(capacity * self.protected)
        self._probation_room = capacity - share
        self._protected_room = min(share, capacity - 1)
        self._demote()

    def hit(self, content: int) -> None:
        self._probation.discard(content)
        self._protected.add(content)
        self._demote()

    def inserted(self, content: int) -> None:
        size = self.cache.size(content)
        fits_probation = self._probation.room + size <= self._probation_room
        fits_protected = self._protected.room + size <= self._protected_room
        (self._protected if fits_protected and not fits_probation else self._probation).add(content)

    def removed(self, content: int) -> None:
        if not self._probation.discard(content):
            self._protected.discard(content)

    def victims(self, newcomer: int) -> Iterable[int]:
        if newcomer and self.cache.size(newcomer) > self._probation_room >= self._smallest:
            return ()
        return chain(self._probation, self._protected)

    def _demote(self) -> None:
        for demoted in self._protected.trim(self._protected_room):
            self._probation.add(demoted)

    @cached_property
    def _smallest(self) -> int:
        return min(self.cache.catalogue.rooms[1:])
