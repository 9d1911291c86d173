"""S3-FIFO: a small queue filters out the contents that are asked for once, and a main queue keeps the others.

A newcomer enters the small queue. At its end, it moves to the main queue if it was hit often enough, and otherwise
leaves its name in a ghost queue, from which it would return straight to the main one. At the end of the main queue, a
content goes round again for each hit, up to three.

As in libCacheSim, only contents that are smaller than the small queue are admitted. If the catalogue has no such
content, that rule would leave the cache empty, so all are admitted. So they are where the whole catalogue fits.

Yang, Zhang, Qiu, Yue and Vinayak, "FIFO queues are all you need for cache eviction".
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Annotated

from annotated_types import Ge, Le

from dataplane.api import Eviction, Share
from dataplane.evictions.sized_queue import SizedQueue

_MOST_HITS = 3


class S3Fifo(Eviction):
    """Evict newcomers that were not hit soon, and give the others a round of a FIFO queue for each hit."""

    small: Share = 0.1
    """The small queue's part of the cache."""
    promote_after: Annotated[int, Ge(1), Le(_MOST_HITS)] = 2
    """The hits that move a content from the small queue to the main one."""

    def start(self) -> None:
        self._small, self._main, self._ghosts = (SizedQueue(self.cache.size) for _ in range(3))
        self._hits: dict[int, int] = {}
        self._named: dict[int, SizedQueue] = {}
        """The victims that have not left yet, each with the queue that it was taken from."""
        self._returning = 0
        """The newcomer, if it was a ghost before room was made for it."""
        self._filling = True
        """Until the first eviction, the main queue takes the newcomers that find the small one full."""

    def admits(self, newcomer: int) -> bool:
        smallest, total = self._catalogue_rooms
        is_waived = smallest >= self._small_room or total <= self.cache.capacity
        return is_waived or self.cache.size(newcomer) < self._small_room

    def hit(self, content: int) -> None:
        self._hits[content] = min(self._hits[content] + 1, _MOST_HITS)

    def inserted(self, content: int) -> None:
        known = self._ghosts.discard(content) or content == self._returning
        overflows = self._filling and self._small.room >= self._small_room
        (self._main if known or overflows else self._small).add(content)
        self._hits[content], self._returning = 0, 0

    def removed(self, content: int) -> None:
        del self._hits[content]
        if self._named.pop(content, None) is self._small or self._small.discard(content):
            self._ghosts.add(content)
            self._ghosts.trim(self.cache.capacity * (1 - self.small))
        else:
            self._main.discard(content)

    def victims(self, newcomer: int) -> Iterator[int]:
        for spared, queue in reversed(self._named.items()):
            queue.put_back(spared)
        self._named = {}
        self._filling = False
        self._returning = newcomer if self._ghosts.discard(newcomer) else 0
        while self._small or self._main:
            from_main = not self._small or self._main.room > self.cache.capacity - self._small_room
            if victim := self._take_from_main() if from_main else self._take_from_small():
                self._named[victim] = self._main if from_main else self._small
                yield victim

    def _take_from_small(self) -> int:
        """Promote the oldest contents until one has too few hits, and return it. Return 0 if all were promoted."""
        while self._small:
            oldest = self._small.take_oldest()
            if self._hits[oldest] < self.promote_after:
                return oldest
            self._hits[oldest] = 0
            self._main.add(oldest)
        return 0

    def _take_from_main(self) -> int:
        while self._hits[oldest := self._main.take_oldest()]:
            self._hits[oldest] -= 1
            self._main.add(oldest)
        return oldest

    @property
    def _small_room(self) -> int:
        return int(self.cache.capacity * self.small)

    @cached_property
    def _catalogue_rooms(self) -> tuple[int, int]:
        """The room of the smallest content, and of all."""
        rooms = self.cache.catalogue.rooms[1:]
        return min(rooms), sum(rooms)
