"""What the controllers have lately heard and decided, for a person to read."""

from collections import Counter, deque
from collections.abc import Mapping
from typing import NamedTuple

from dataplane.control.messages import Report

_DECISIONS = 8
_FAVOURITES = 4


class Heard(NamedTuple):
    """The reports of the latest period."""

    time: float
    routers: int
    requests: int
    favourites: list[tuple[int, int]]
    """The most requested contents, each with its count."""


class Duty(NamedTuple):
    """What one living controller is doing."""

    site: int
    plans: bool
    """Whether it is the one that plans, for all routers or for its own."""
    switches: tuple[str, ...]
    """Those whose master it is."""
    waiting: int
    """The messages in its queue."""
    wait: float
    """The seconds for which a message that came now would wait."""


class News(NamedTuple):
    heard: Heard | None
    decided: list[tuple[float, str]]
    """The latest first, each with its time."""
    duties: tuple[Duty, ...] = ()
    entries: Mapping[str, int] = {}
    """By router: how many its table holds, as far as its master knows."""


class Journal:
    """Keeping it costs next to nothing: reports are added up only when somebody reads."""

    def __init__(self, report_period: float) -> None:
        self.reports: dict[str, Report] = {}
        """Each router's last."""
        self._period = report_period
        self._decided: deque[tuple[float, str]] = deque(maxlen=_DECISIONS)
        self._last_was_routine = False

    def note(self, now: float, text: str, routine: bool = False) -> None:
        """One routine note replaces another, so that frequent plans do not crowd out the rest."""
        if routine and self._last_was_routine:
            self._decided.popleft()
        self._decided.appendleft((now, text))
        self._last_was_routine = routine

    def news(self) -> News:
        if not self.reports:
            return News(None, list(self._decided))
        latest = max(report.end for report in self.reports.values())
        recent = [report for report in self.reports.values() if report.end > latest - 1.5 * self._period]
        counts: Counter[int] = Counter()
        for report in recent:
            counts.update(report.counts)
        return News(Heard(latest, len(recent), counts.total(), counts.most_common(_FAVOURITES)), list(self._decided))
