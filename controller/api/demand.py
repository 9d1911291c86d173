"""Demand as the controller knows it: from the routers' reports, and from nothing else."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from heapq import heappop, heappush
from itertools import count
from typing import TYPE_CHECKING

from dataplane.control.messages import Report

if TYPE_CHECKING:  # Agents import this module, and must start without NumPy.
    from controller.api.forecast import Forecast


class Demand:
    """The requests that each router's own consumers made within a sliding window, and those to expect."""

    def __init__(self, routers: Iterable[str], window: float, since: float, forecast: Callable[[], "Forecast"]) -> None:
        self._begin_forecast = forecast
        self._forecast: Forecast | None = None
        self._window = window
        self._since = since
        self._reports: list[tuple[float, int, str, Report]] = []
        """A heap, by the middle of each one's time: those of a router that was cut off come late."""
        self._order = count()
        self._counts: dict[str, dict[int, int]] = {router: {} for router in routers}
        self.seconds = 0.0
        """How much time the counts cover: the window, or less at first."""

    @property
    def counts(self) -> Mapping[str, Mapping[int, int]]:
        """By router, then by content. A content that nobody there asked for is absent."""
        return self._counts

    @property
    def forecast(self) -> "Forecast":
        """The rates to expect. It begins with the window's reports when it is first used, and then hears all."""
        if self._forecast is None:
            self._forecast = self._begin_forecast()
            self._forecast.advance(each[2:] for each in self._reports)
        return self._forecast

    def rate(self, router: str, content: int) -> float:
        """Return requests a second."""
        return self._counts[router].get(content, 0) / self.seconds if self.seconds else 0.0

    def advance(self, reports: Sequence[tuple[str, Report]], now: float) -> None:
        """Take new reports, and forget those that lie mostly before the window."""
        if self._forecast is not None:
            self._forecast.advance(reports)
        for router, report in reports:
            heappush(self._reports, ((report.start + report.end) / 2, next(self._order), router, report))
            self._since = min(self._since, report.start)
            self._add(router, report, 1)
        horizon = now - self._window
        while self._reports and self._reports[0][0] < horizon:
            self._add(*heappop(self._reports)[2:], -1)
        self.seconds = now - max(horizon, self._since)

    def _add(self, router: str, report: Report, sign: int) -> None:
        counts = self._counts[router]
        for content, requests in report.counts.items():
            counts[content] = counts.get(content, 0) + sign * requests
            if not counts[content]:
                del counts[content]
