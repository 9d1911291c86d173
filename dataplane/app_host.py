"""Runs the applications at one router. They have timers of their own, and so outlive the router's restarts."""

from collections.abc import Callable, Mapping
from functools import partial
from operator import index
from random import Random
from typing import Any, Final, Protocol

from dataplane.core.outcomes import Outcome, Outcomes
from dataplane.core.packets import Data
from dataplane.core.timers import NEVER, Call, Timers
from dataplane.fetching.consumer import Download
from dataplane.plugins.alarms import Alarms
from dataplane.plugins.app_setup import AppSetup, Taste
from dataplane.plugins.app_tables import AppTables
from dataplane.plugins.slips import checked, no_answer, overrides
from dataplane.router_config import RouterConfig

FIRST_NUMBER: Final = 10**10
"""Applications' requests are numbered from here, beyond all that are drawn in advance."""
_MOST_AT_ONCE: Final = 100_000


class Host(Protocol):
    """The router."""

    now: float
    timers: Timers
    finished: Outcomes

    def request(
        self, number: int, content: int, traffic_class: int, issued: float, now: float, kind: Callable[..., Download]
    ) -> None: ...

    def count(self, name: Any, amount: Any = 1) -> None: ...


class Apps:
    def __init__(self, config: RouterConfig, host: Host) -> None:
        self.tables = AppTables()
        self.timers = Timers()
        self.host = host
        self.config = config
        self._wake = Call(self.run)
        self._requests = 0
        self._parts = {
            setup.traffic_class: [_User(self, setup, user) for user in range(setup.users)] for setup in config.apps
        }
        self._users = [user for users in self._parts.values() for user in users]
        self.end_at(config.duration)

    @property
    def running(self) -> bool:
        """Whether any has started and not yet stopped."""
        return any(user.is_running for user in self._users)

    def run(self, now: float) -> None:
        self.timers.run(now)
        self.arm()

    def arm(self) -> None:
        """Have the router's timers, which a restart replaces, wake it for the first of its own."""
        if self.timers.next != NEVER:
            self.host.timers.set(self._wake, self.timers.next)

    def end_at(self, duration: float) -> None:
        for user in self._users:
            user.end_at(duration)
        self.arm()

    def retaste(self, tastes: Mapping[int, Taste]) -> None:
        """Popularity has been drawn anew while the run goes on. The tastes go by class."""
        for traffic_class, taste in tastes.items():
            for user in self._parts.get(traffic_class, ()):
                user.taste = taste

    def next_number(self) -> int:
        config, self._requests = self.config, self._requests + 1
        return FIRST_NUMBER + (self._requests - 1) * len(config.names) + config.numbers[config.name]


class _AppDownload(Download):
    def __init__(self, on_end: Callable[[], None], *request: Any) -> None:
        super().__init__(*request)
        self._on_end = on_end

    def end(self, status: str, now: float) -> None:
        if not self.over:
            super().end(status, now)
            self._on_end()


class _WatchedDownload(_AppDownload):
    """It tells of its first chunk. That slows every chunk, so it is only for applications that listen."""

    def __init__(self, on_first: Callable[[], None], on_end: Callable[[], None], *request: Any) -> None:
        super().__init__(on_end, *request)
        self._on_first: Callable[[], None] | None = on_first

    def gained(self, segment: int, data: Data, source: int, now: float) -> None:
        super().gained(segment, data, source, now)
        if self._on_first is not None:
            self._on_first()
            self._on_first = None


class _User:
    """One instance of an application, and its `ConsumerView`."""

    def __init__(self, apps: Apps, setup: AppSetup, user: int) -> None:
        config = apps.config
        self.router, self.user, self.catalogue, self.warmup = config.name, user, config.catalogue, setup.warmup
        self.random = Random(f"{config.seed}/app/{setup.key}/{config.name}/{user}")
        self.taste = setup.taste
        self.is_running = False
        self._apps, self._setup = apps, setup
        # Choices draw apart from the application, so that every strategy meets the same sequence of them.
        self._chance = Random(f"{config.seed}/choices/{setup.key}/{config.name}/{user}").random
        self._alarms = Alarms(apps.timers)
        self._instant, self._at_once = -NEVER, 0
        self._ends = NEVER
        app = setup.app.build()
        app.consumer = self
        self._start, self._on_outcome, self._stop = (
            checked(app, name, no_answer) for name in ("start", "on_outcome", "stop")
        )
        self._on_first_chunk = checked(app, "on_first_chunk", no_answer) if overrides(app, "on_first_chunk") else None
        self._start_timer, self._stop_timer = Call(self._begin), Call(self._end)
        apps.timers.set(self._start_timer, setup.start)

    @property
    def now(self) -> float:
        return min(self._apps.host.now, self._ends)

    def end_at(self, duration: float) -> None:
        self._ends = min(self._setup.stop, duration)
        if self._setup.start >= self._ends:
            self._start_timer.due = self._stop_timer.due = NEVER
        else:
            self._apps.timers.set(self._stop_timer, self._ends)

    def draw(self) -> int:
        return self.taste.pick(self._chance(), self.now)

    def request(self, content: Any) -> int:
        if (content := index(content)) not in self.catalogue.contents:
            raise ValueError(f"there is no content {content}: they run from 1 to {self.catalogue.contents[-1]}")
        if not self._may_act:
            raise ValueError("an application that has stopped cannot ask for anything")
        now, number = self.now, self._apps.next_number()
        self._instant, self._at_once = now, self._at_once + 1 if now == self._instant else 1
        if self._at_once > _MOST_AT_ONCE:
            raise ValueError(f"{_MOST_AT_ONCE:,} requests were made at one instant, so time cannot advance")
        kind: Callable[..., Download] = partial(_AppDownload, self._ended)
        if self._on_first_chunk is not None:
            on_first = partial(self.after, 0, partial(self._on_first_chunk, number))
            kind = partial(_WatchedDownload, on_first, self._ended)
        self._apps.host.request(number, content, self._setup.traffic_class, now, now, kind)
        return number

    def after(self, seconds: Any, function: Callable[[], object]) -> None:
        if not callable(function):
            raise TypeError(f"after() takes seconds and a function, not {seconds!r:.40} and {function!r:.40}")
        self._alarms.set(self.now, seconds, lambda: self._may_act and function())
        self._apps.arm()

    def count(self, name: Any, amount: Any = 1) -> None:
        self._apps.host.count(name, amount)

    def record(self, table: str, /, **values: Any) -> None:
        first = {"router": self.router, "class": self._setup.traffic_class, "user": self.user, "time_s": self.now}
        self._apps.tables.add(table, first, values)

    @property
    def _may_act(self) -> bool:
        return self.is_running and self.now < self._ends

    def _begin(self, now: float) -> None:
        if self.now < self._ends:
            self.is_running = True
            self._start()

    def _end(self, now: float) -> None:
        if self.is_running:
            self.is_running = False
            self._stop()

    def _ended(self) -> None:
        """The application hears once the router has done what it is doing, so it may ask again at once."""
        outcome: Outcome = self._apps.host.finished[-1]
        self.after(0, partial(self._on_outcome, outcome))
