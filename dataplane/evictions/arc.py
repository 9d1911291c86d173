"""ARC: one LRU list for contents that were asked for once, one for the others, and a border that moves by itself.

Each list remembers the names that it evicted. A request for such a ghost shows that its list was too short, and moves
the border by the ghost's size, or more if the other list has more ghosts. Lists are measured by the room they take.

Megiddo and Modha, "ARC: a self-tuning, low overhead replacement cache".
"""

from collections.abc import Iterator

from dataplane.api import Eviction
from dataplane.evictions.sized_queue import SizedQueue


class AdaptiveReplacement(Eviction):
    """Share the cache between recent and frequent contents, by which kind is missed after its eviction."""

    def start(self) -> None:
        self._recent, self._frequent = SizedQueue(self.cache.size), SizedQueue(self.cache.size)
        """T1 and T2."""
        self._recent_ghosts, self._frequent_ghosts = SizedQueue(self.cache.size), SizedQueue(self.cache.size)
        """B1 and B2."""
        self._target = 0.0
        """p: the room that the recent list should have."""
        self._adapted_to = 0
        """The newcomer for which the target has already moved."""

    def hit(self, content: int) -> None:
        self._recent.discard(content)
        self._frequent.add(content)

    def inserted(self, content: int) -> None:
        self._adapt(content)
        self._adapted_to = 0
        known = self._recent_ghosts.discard(content) or self._frequent_ghosts.discard(content)
        (self._frequent if known else self._recent).add(content)
        capacity = self.cache.capacity
        self._recent_ghosts.trim(capacity - self._recent.room)
        self._frequent_ghosts.trim(2 * capacity - self._recent.room - self._frequent.room - self._recent_ghosts.room)

    def removed(self, content: int) -> None:
        if self._recent.discard(content):
            self._recent_ghosts.add(content)
        else:
            self._frequent.discard(content)
            self._frequent_ghosts.add(content)

    def victims(self, newcomer: int) -> Iterator[int]:
        self._adapt(newcomer)
        target, room = self._target, self._recent.room
        frequent = iter(self._frequent)
        for oldest in self._recent:
            if room < target or (room == target and newcomer not in self._frequent_ghosts):
                yield from frequent
            room -= self.cache.size(oldest)
            yield oldest
        yield from frequent

    def _adapt(self, newcomer: int) -> None:
        """Move the target once for each newcomer, before its victims join the ghosts."""
        if newcomer == self._adapted_to:
            return
        self._adapted_to = newcomer
        recent, frequent, step = self._recent_ghosts, self._frequent_ghosts, 0.0
        if newcomer in recent:
            step = max(frequent.room / recent.room, 1)
        elif newcomer in frequent:
            step = -max(recent.room / frequent.room, 1)
        self._target = min(max(self._target + step * self.cache.size(newcomer), 0), self.cache.capacity)
