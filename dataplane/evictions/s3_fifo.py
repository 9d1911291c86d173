"""S3-FIFO: a small queue filters out the contents that are asked for once, and a main queue keeps the others.

A newcomer enters the small queue. At its end, it moves to the main queue if it was hit often enough, and otherwise
leaves its name in a ghost queue, from which it would return straight to the main one. At the end of the main queue, a
content goes round again for each hit, up to three.

Yang, Zhang, Qiu, Yue and Vinayak, "FIFO queues are all you need for cache eviction".
"""

from collections.abc import Iterator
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
        self._returning = 0
        """The newcomer, if it is a ghost. Making room for it may push its name out of the ghost queue."""

    def hit(self, content: int) -> None:
        self._hits[content] = min(self._hits[content] + 1, _MOST_HITS)

    def inserted(self, content: int) -> None:
        known = self._ghosts.discard(content) or content == self._returning
        (self._main if known else self._small).add(content)
        self._hits[content], self._returning = 0, 0

    def removed(self, content: int) -> None:
        del self._hits[content]
        if not self._main.discard(content):
            self._small.discard(content)
            self._ghosts.add(content)
            self._ghosts.trim(self._main_room)

    def victims(self, newcomer: int) -> Iterator[int]:
        self._returning = newcomer if newcomer in self._ghosts else 0
        named: set[int] = set()
        leaving_main = 0
        while len(named) < len(self._hits):
            oldest = next((content for content in self._small if content not in named), 0)
            if not oldest or self._main.room - leaving_main > self._main_room:
                oldest = next(content for content in self._main if content not in named)
                if self._hits[oldest]:
                    self._hits[oldest] -= 1
                    self._main.add(oldest)
                    continue
                leaving_main += self.cache.size(oldest)
            elif self._hits[oldest] >= self.promote_after:
                self._hits[oldest] = 0
                self._small.discard(oldest)
                self._main.add(oldest)
                continue
            named.add(oldest)
            yield oldest

    @property
    def _main_room(self) -> float:
        return self.cache.capacity * (1 - self.small)
