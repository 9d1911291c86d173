"""A core's timers. The driver reads `next`, and calls the core's `wake` then."""

import math
from collections.abc import Callable
from heapq import heappop, heappush
from typing import Final

from mypy_extensions import mypyc_attr

NEVER: Final = math.inf
_push: Final = heappush
_pop: Final = heappop
"""Compiled code would otherwise look these up at each call."""


@mypyc_attr(allow_interpreted_subclasses=True)
class Timer:
    __slots__ = ("due",)

    due: float
    """Setting it to `NEVER` cancels the timer."""

    def fire(self, now: float) -> None:
        raise NotImplementedError


class Call(Timer):
    """A timer that calls a function with the time."""

    def __init__(self, function: Callable[[float], object]) -> None:
        self.due = NEVER
        self._function = function

    def fire(self, now: float) -> None:
        self._function(now)


class Timers:
    def __init__(self) -> None:
        self.next = NEVER
        self._heap: list[tuple[float, int, Timer]] = []
        self._order = 0
        self._recent: list[Timer] = []
        """Those that were set since the last run. Most are cancelled before the next, and never enter the heap."""

    def set(self, timer: Timer, due: float) -> None:
        """Fire `timer` at `due`, and not at any time for which it was set before."""
        timer.due = due
        self._recent.append(timer)
        if due < self.next:
            self.next = due

    def next_but(self, ignored: Timer | None) -> float:
        """Return when the first timer other than one is due."""
        timers = [*self._recent, *(timer for _, _, timer in self._heap)]
        return min((timer.due for timer in timers if timer is not ignored), default=NEVER)

    def run(self, now: float) -> None:
        """Fire what is due, and forget what was cancelled."""
        heap = self._heap
        while True:
            if self._recent:
                for recent in self._recent:
                    if recent.due != NEVER:
                        self._order += 1
                        _push(heap, (recent.due, self._order, recent))
                self._recent.clear()
            if not heap:
                break
            due, _, timer = heap[0]
            if timer.due != due:
                _pop(heap)
            elif due <= now:
                _pop(heap)
                timer.due = NEVER
                timer.fire(now)
            else:
                break
        self.next = heap[0][0] if heap else NEVER
