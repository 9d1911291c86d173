"""Least frequently used, with counts for every content that is requested, held or not."""

from collections import deque
from collections.abc import Iterator
from heapq import heappop, heappush, heapreplace
from math import inf
from typing import Annotated

from annotated_types import Ge

from dataplane.api import (
    Eviction,
    InputError,
    Period,
    tie_break,
)


class Lfu(Eviction):
    """Count every request, and admit a content only if it beats the least requested one held."""

    window: Annotated[int, Ge(1)] | None = None
    """How many of the router's latest requests count. All of them, if not given."""
    history: Period | None = None
    """Instead: how far back in time requests count."""

    def __post_init__(self) -> None:
        if self.window is not None and self.history is not None:
            raise InputError("give 'window' or 'history', not both.")

    def start(self) -> None:
        self._counts: dict[int, int] = {}
        self._latest: deque[tuple[float, int]] = deque()
        self._held: set[int] = set()
        self._held_room = 0
        self._rooms: dict[int, int] = {}
        """By count: the room of the held contents that have it."""
        self._heap: list[tuple[int, float, int]] = []
        """Has each held content's rank, or a lower one that is mended when it reaches the top."""
        self._named: set[int] = set()
        """The latest victims. They are out of the heap, and return to it if the cache did not take them."""

    def requested(self, content: int) -> None:
        self._count(content, 1)
        if self.window is None and self.history is None:
            return
        latest, now = self._latest, self.cache.now
        latest.append((now, content))
        while len(latest) > (self.window or inf) or latest[0][0] < now - (self.history or inf):
            _, forgotten = latest.popleft()
            self._count(forgotten, -1)
            if forgotten in self._held:
                self._push(forgotten)

    def inserted(self, content: int) -> None:
        size = self.cache.size(content)
        self._held.add(content)
        self._held_room += size
        _add(self._rooms, self._counts.get(content, 0), size)
        self._push(content)

    def removed(self, content: int) -> None:
        size = self.cache.size(content)
        self._held.remove(content)
        self._held_room -= size
        _add(self._rooms, self._counts.get(content, 0), -size)

    def victims(self, newcomer: int) -> Iterator[int]:
        for spared in self._named & self._held:
            self._push(spared)
        self._named = set()
        heap, named, to_beat = self._heap, self._named, self._counts.get(newcomer, 0) if newcomer else inf
        while heap and heap[0][0] < to_beat:
            count, _, least = heap[0]
            if least not in self._held or least in named:
                heappop(heap)
            elif count != self._counts.get(least, 0):
                heapreplace(heap, self._rank(least))
            elif newcomer and not named and not self._beats_enough(newcomer, count):
                return
            else:
                named.add(heappop(heap)[2])
                yield least

    def _beats_enough(self, newcomer: int, lowest: int) -> bool:
        """Return whether the less requested contents could make room, without visiting them one by one."""
        to_beat, rooms = self._counts.get(newcomer, 0), self._rooms
        lacking = self._held_room + self.cache.size(newcomer) - self.cache.capacity
        if rooms.get(lowest, 0) >= lacking:
            return True
        counts = range(lowest, to_beat) if to_beat - lowest < len(rooms) else rooms
        return sum(rooms.get(count, 0) for count in counts if count < to_beat) >= lacking

    def _count(self, content: int, change: int) -> None:
        if content in self._held:
            count, size = self._counts.get(content, 0), self.cache.size(content)
            _add(self._rooms, count, -size)
            _add(self._rooms, count + change, size)
        _add(self._counts, content, change)

    def _rank(self, content: int) -> tuple[int, float, int]:
        return self._counts.get(content, 0), tie_break(content), content

    def _push(self, content: int) -> None:
        heappush(self._heap, self._rank(content))
        if len(self._heap) > 2 * len(self._held):
            self._heap = sorted(map(self._rank, self._held))


def _add(totals: dict[int, int], key: int, amount: int) -> None:
    """A total of zero is left out, so that it takes no memory."""
    if total := totals.get(key, 0) + amount:
        totals[key] = total
    else:
        totals.pop(key, None)
