"""Least frequently used, with counts for every content that is requested, held or not."""

from collections import deque
from collections.abc import Iterable
from itertools import takewhile
from math import inf
from typing import Annotated

from annotated_types import Ge

from dataplane.api import (
    Eviction,
    InputError,
    Period,
    Ranking,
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
        self._held = Ranking()
        """The held contents, by count and then by `tie_break`."""
        self._held_room = 0
        self._rooms: dict[int, int] = {}
        """By count: the room of the held contents that have it."""

    def requested(self, content: int) -> None:
        self._count(content, 1)
        if self.window is None and self.history is None:
            return
        latest, now = self._latest, self.cache.now
        latest.append((now, content))
        while len(latest) > (self.window or inf) or latest[0][0] < now - (self.history or inf):
            _, forgotten = latest.popleft()
            self._count(forgotten, -1)

    def inserted(self, content: int) -> None:
        count, size = self._counts.get(content, 0), self.cache.size(content)
        self._held[content] = count, tie_break(content)
        self._held_room += size
        _add(self._rooms, count, size)

    def removed(self, content: int) -> None:
        size = self.cache.size(content)
        self._held.discard(content)
        self._held_room -= size
        _add(self._rooms, self._counts.get(content, 0), -size)

    def victims(self, newcomer: int) -> Iterable[int]:
        if not newcomer:
            return self._held
        to_beat, least = self._counts.get(newcomer, 0), next(iter(self._held), 0)
        lowest = self._counts.get(least, 0)
        if lowest >= to_beat or not self._beats_enough(newcomer, lowest):
            return ()
        return takewhile(lambda held: self._held[held][0] < to_beat, self._held)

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
            self._held[content] = count + change, tie_break(content)
            _add(self._rooms, count, -size)
            _add(self._rooms, count + change, size)
        _add(self._counts, content, change)


def _add(totals: dict[int, int], key: int, amount: int) -> None:
    """A total of zero is left out, so that it takes no memory."""
    if total := totals.get(key, 0) + amount:
        totals[key] = total
    else:
        totals.pop(key, None)
