"""A controller's queue of messages. It handles them in order, and each takes one over its capacity.

The queue is bounded. A controller is *overloaded* while a new message would wait longer than a report period. A router
then keeps one place each for its report, its notices and its other frames, and what it sends later takes that place.
Route misses have no such bound of their own, so they are dropped once the queue is long.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from controller.core.config import ControllerConfig
from controller.core.counts import ControlCounts
from dataplane.control.messages import Message, Outdated, Report
from dataplane.control.notices import merged
from dataplane.core.timers import NEVER, Call, Timers

Effect = Callable[[float], object]

_LONGEST_WAIT = 1.0
_MOST_WAITING = 100
"""A route miss is dropped if it would wait longer than this many seconds, and behind more than this many messages."""


@dataclass
class _Place:
    begins: float
    message: Message | None


class Inbox:
    def __init__(self, config: ControllerConfig, timers: Timers, counts: ControlCounts) -> None:
        self._service = 1 / config.capacity if config.capacity else 0.0
        self._period = config.report_period
        self._timers = timers
        self._counts = counts
        self._free_at = -NEVER
        self._places: dict[tuple[str, type], _Place] = {}
        """The last one of each router's reports, of its notices, and of its frames without a message."""
        self._chores: set[Effect] = set()
        """What `chore` has put off."""

    def wait(self, now: float) -> float:
        """Return how long a message that came now would wait."""
        return max(self._free_at - now, 0.0)

    def waiting(self, now: float) -> int:
        return math.ceil(self.wait(now) / self._service) if self._service else 0

    def put(self, effect: Effect, now: float) -> None:
        """Queue a message, which has its effect once it has been handled. Before time 0, nothing waits."""
        self._counts.handled += 1
        if self._service and now >= 0:
            self._counts.queue_seconds += self.wait(now)
            self._free_at = max(self._free_at, now) + self._service
        self.after_all(effect, now)

    def after_all(self, effect: Effect, now: float) -> None:
        """Have something happen once the messages that wait now have been handled."""
        if self._free_at == -NEVER:
            effect(now)
        else:
            self._timers.set(Call(effect), max(self._free_at, now))

    def chore(self, effect: Effect, now: float) -> None:
        """Like `after_all`, but an overloaded controller does not put off the same thing twice.

        A plan can cause messages, so a plan for each period could make the queue grow without end.
        """

        def do(later: float) -> None:
            self._chores.discard(effect)
            effect(later)

        if effect not in self._chores or self.wait(now) <= self._period:
            self._chores.add(effect)
            self.after_all(do, now)

    def put_miss(self, effect: Effect, now: float) -> None:
        if self.wait(now) > max(_LONGEST_WAIT, _MOST_WAITING * self._service):
            self._counts.misses_dropped += 1
        else:
            self.put(effect, now)

    def put_frame(
        self, router: str, message: Message | None, effect: Callable[[Message | None, float], object], now: float
    ) -> None:
        """Queue a frame from a router's agent, with the message that it completed."""
        place = _Place(now + self.wait(now), message)
        if message is None or isinstance(message, Report | Outdated):
            last = self._places.get(key := (router, type(message)))
            if last is not None and last.begins > now and self.wait(now) > self._period:
                if isinstance(last.message, Report) and isinstance(message, Report):
                    last.message = _replacing(last.message, message)
                    self._counts.reports_replaced += 1
                elif isinstance(last.message, Outdated) and isinstance(message, Outdated):
                    last.message = Outdated(merged(last.message.versions, message.versions))
                return
            self._places[key] = place
        self.put(lambda later: effect(place.message, later), now)


def _replacing(older: Report, newer: Report) -> Report:
    """The older one's requests are added, so that demand keeps its true rate. Its status is lost."""
    counts = {**older.counts, **{content: n + older.counts.get(content, 0) for content, n in newer.counts.items()}}
    loads = older.loads if newer.loads is None else newer.loads
    holdings = older.holdings if newer.holdings is None else newer.holdings
    return replace(newer, start=older.start, counts=counts, loads=loads, holdings=holdings)
