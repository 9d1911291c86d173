"""W-TinyLFU: a small LRU window in front of a segmented LRU, which admits only what is asked for more often.

A content that falls out of the window must have a higher count than the main part's victims, or it leaves instead.
A newcomer that is larger than the window meets those victims at once, and leaves the window as it is.

Counts stop at 15, and are halved after every `sample` requests for each content that the cache holds. They are exact,
where the paper saves memory with a sketch.

Einziger, Friedman and Manes, "TinyLFU: a highly efficient cache admission policy".
"""

from collections.abc import Iterator
from itertools import chain
from typing import Annotated

from annotated_types import Ge

from dataplane.api import Eviction, Share
from dataplane.evictions.sized_queue import SizedQueue

_MOST_COUNT = 15
_MOST_GUARDS = 15
_PROTECTED = 0.8
"""The protected segment's share of the main part."""


class TinyLfu(Eviction):
    """Keep newcomers in a small window, and longer only if they were requested more than what they would replace."""

    window: Share = 0.01
    """The window's part of the cache. With 0, a newcomer itself must beat the victims, as in plain TinyLFU."""
    sample: Annotated[int, Ge(1)] = 10
    """Counts are halved after this many requests for each content that fits in the cache."""

    def start(self) -> None:
        self._window, self._probation, self._protected = (SizedQueue(self.cache.size) for _ in range(3))
        self._counts: dict[int, int] = {}
        self._sampled = 0
        """The requests in the current sample, each weighted by the mean size of the held contents."""
        self._guards: dict[int, int] = {}
        """Contents that lately beat a large newcomer, each with an upper bound on the room of the victims before it."""

    def requested(self, content: int) -> None:
        self._counts[content] = min(self._counts.get(content, 0) + 1, _MOST_COUNT)
        self._sampled += self._typical_size()
        if self._sampled >= self.sample * self.cache.capacity:
            self._sampled //= 2
            self._counts = {other: count // 2 for other, count in self._counts.items() if count > 1}

    def hit(self, content: int) -> None:
        self._guards.pop(content, None)
        if content in self._window:
            self._window.add(content)
            return
        self._probation.discard(content)
        self._protected.add(content)
        for demoted in self._protected.trim(_PROTECTED * (self.cache.capacity - self._window_room)):
            self._probation.add(demoted)

    def inserted(self, content: int) -> None:
        if self.cache.size(content) > self._window_room:
            self._enter_main(content)
        else:
            self._window.add(content)
        for admitted in self._window.trim(self._window_room):
            self._enter_main(admitted)

    def removed(self, content: int) -> None:
        self._guards.pop(content, None)
        for queue in (self._window, self._probation, self._protected):
            queue.discard(content)

    def victims(self, newcomer: int) -> Iterator[int]:
        if not newcomer or self.cache.size(newcomer) <= self._window_room:
            return self._victims_of_window(newcomer)
        return self._victims_of_large(newcomer)

    def _victims_of_window(self, newcomer: int) -> Iterator[int]:
        """Each content that the newcomer pushes out of the window must beat the victims whose room it needs."""
        size, counts = self.cache.size, self._counts
        main = chain(self._probation, self._protected)
        spared: list[int] = []
        """The contents taken from `main` that no candidate has beaten yet."""
        excess, lost = self._window.room + size(newcomer) - self._window_room, set()
        free = self._free_room
        for candidate in self._window:
            if excess <= 0:
                break
            excess -= size(candidate)
            rivals, room = 0, max(free, 0)
            while room < size(candidate) and (rivals < len(spared) or _take(main, spared)):
                if counts.get(spared[rivals], 0) >= counts.get(candidate, 0):
                    break
                room += size(spared[rivals])
                rivals += 1
            if room >= size(candidate):
                yield from spared[:rivals]
                free = room - size(candidate)
                del spared[:rivals]
            else:
                lost.add(candidate)
                yield candidate
        yield from chain(spared, main, (content for content in self._window if content not in lost))

    def _victims_of_large(self, newcomer: int) -> Iterator[int]:
        """The newcomer must beat every victim. If it would have to evict a guard that beats it, refuse it at once."""
        counts, guards = self._counts, self._guards
        own, lacking = counts.get(newcomer, 0), self.cache.size(newcomer) - self._free_room
        if any(ahead < lacking and counts.get(guard, 0) >= own for guard, ahead in guards.items()):
            return
        ahead = 0
        for rival in chain(self._probation, self._protected, self._window):
            if counts.get(rival, 0) >= own:
                if ahead:
                    guards[rival] = ahead
                    if len(guards) > _MOST_GUARDS:
                        del guards[min(guards, key=guards.__getitem__)]
                return
            ahead += self.cache.size(rival)
            yield rival

    def _enter_main(self, content: int) -> None:
        self._guards.pop(content, None)
        self._probation.add(content)
        for guard in self._guards:
            if guard not in self._probation:
                self._guards[guard] += self.cache.size(content)

    @property
    def _free_room(self) -> int:
        return self.cache.capacity - self._window.room - self._probation.room - self._protected.room

    @property
    def _window_room(self) -> int:
        return round(self.window * self.cache.capacity)

    def _typical_size(self) -> int:
        """Return the mean size of the contents held."""
        queues = self._window, self._probation, self._protected
        return max(sum(queue.room for queue in queues) // max(sum(map(len, queues)), 1), 1)


def _take(source: Iterator[int], into: list[int]) -> bool:
    if content := next(source, 0):
        into.append(content)
    return bool(content)
