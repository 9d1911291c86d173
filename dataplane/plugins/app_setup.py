"""What a router is told of the applications that run at it."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

from dataplane.api.app import App
from dataplane.plugins.loading import Blueprint


@dataclass(frozen=True)
class Taste:
    """How popular an application's choices are at one router."""

    edges: Sequence[float]
    """The shares of the ranks, added up, without the last."""
    rankings: Sequence[tuple[float, Sequence[int]]]
    """From which time each rank means which choice, in order of time."""

    def pick(self, chance: float, now: float) -> int:
        ranking = self.rankings[max(bisect_right(self.rankings, now, key=lambda each: each[0]) - 1, 0)][1]
        return ranking[bisect_right(self.edges, chance)]


@dataclass(frozen=True)
class AppSetup:
    app: Blueprint[App]
    users: int
    traffic_class: int
    key: str
    """It seeds the users, and does not change when other parts are added to the workload."""
    start: float
    stop: float
    warmup: float
    taste: Taste
