"""A router's periodic reports to the controller, and the loads of its links, which are sampled as often."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from typing import Any, Protocol

from dataplane.api.strategy import Face, LinkLoad, Strategy
from dataplane.control.channel import Channel
from dataplane.control.messages import Report
from dataplane.core.counts import RouterCounts
from dataplane.core.timers import Call, Timers

_ROUNDING = 1e-6
"""A time within this share of a period's end counts as that end."""


class Reported(Protocol):
    """The router."""

    duration: float
    faces: Mapping[int, Face]

    def holdings(self) -> dict[int, int]: ...

    def data_bytes(self, face: int) -> tuple[int, int]:
        """Return how many bytes of Data have been received and sent on a face."""


class Reporter:
    def __init__(
        self,
        router: Reported,
        status: Callable[[], Any],
        channel: Channel,
        timers: Timers,
        period: float,
        watched: Collection[str],
        counts: RouterCounts,
        now: float,
    ) -> None:
        """`watched` is what the planner wants beside the requests: `loads`, `holdings`."""
        self.requested: list[int] = []
        """The router adds each request's content."""
        self._requests: Counter[int] = Counter()
        """Those of earlier periods that are not yet reported."""
        self._router = router
        self._status = status
        self._only_counts = not watched and getattr(status, "__func__", None) is Strategy.status
        """Whether its reports hold nothing but requests. A strategy's own status may change with the time alone."""
        self._counts = counts
        self._channel = channel
        self._timers = timers
        self._period = period
        self._watched = watched
        self._told: dict[str, Mapping[int, int]] = {}
        self._told_to = 0
        """The epoch of the controller that knows `_told`."""
        self._counted_since = max(now, 0.0)
        self._samples = [(self._counted_since, self._sample())] * 2
        self._timer = Call(self._report)
        self._resumes_in = 0
        """The number of the period with whose end reports go on after `skip_to`."""
        self._schedule(now)

    @property
    def due(self) -> float:
        """When the next report is due."""
        return self._timer.due

    def silent_until(self) -> float:
        """Return the time before which the router does nothing if it is left alone. An empty report is not sent."""
        has_news = self.requested or self._requests or not self._only_counts or not self._channel.idle
        ignored = None if has_news else self._timer
        return self._timers.next_but(ignored)

    def skip_to(self, time: float) -> None:
        """The driver promises that nothing happens before a time. Leave out the periods that end before it.

        The next period and the last one still end as usual, so `load` and the next report's start are unchanged.
        """
        self._resumes_in = math.floor(time / self._period - _ROUNDING)

    def load(self, face: int) -> LinkLoad:
        (start, before), (end, after) = self._samples
        scale = 8 / (end - start) if end > start else 0.0
        return LinkLoad(*(scale * (new - old) for old, new in zip(before[face], after[face], strict=True)))

    def _sample(self) -> dict[int, tuple[int, int]]:
        data_bytes = self._router.data_bytes
        return {face: data_bytes(face) for face in self._router.faces}

    def _schedule(self, now: float) -> None:
        following = int(max(now, 0.0) / self._period + _ROUNDING) + 1
        self._timers.set(self._timer, max(following, self._resumes_in) * self._period)

    def _report(self, now: float) -> None:
        """While an acknowledgement is overdue, counts add up here: a dead controller costs no memory."""
        if now >= self._router.duration - 1e-9:
            return  # No plan would use it, and only runs whose last requests outlast the duration would count it.
        if self.requested:
            self._requests.update(self.requested)
            self.requested.clear()
        self._samples = [self._samples[1], (now, self._sample())]
        if self._channel.keeps_up(now):
            status, news = self._status(), self._news() if self._watched else {}
            if self._requests or status is not None or news:
                self._channel.send(Report(self._counted_since, now, dict(self._requests), status, **news), now)
            self._requests.clear()
            self._counted_since = now
        elif self._requests:
            self._counts.reports_put_off += 1
        self._schedule(now)

    def _news(self) -> dict[str, Mapping[int, int]]:
        """Return what the planner watches, as far as this controller has not yet heard it."""
        present: dict[str, Mapping[int, int]] = {}
        if "loads" in self._watched:
            present["loads"] = {face: round(self.load(face).outward) for face in self._router.faces}
        if "holdings" in self._watched:
            present["holdings"] = self._router.holdings()
        told = self._told if self._told_to == self._channel.peer else {}
        self._told, self._told_to = present, self._channel.peer
        return {key: value for key, value in present.items() if told.get(key) != value}
