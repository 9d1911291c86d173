"""A workload: its parts, and their requests in order of time. One seed gives every strategy and back end the same."""

import math
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cachebed.workload.requests import BLOCK_REQUESTS, REQUEST, Block, TrafficClass, ZipfTraffic, popularity_at, stream
from cachebed.workload.traces.replay import TraceTraffic
from cachebed.workload.window import ALWAYS, Window
from dataplane.api.app import App
from dataplane.core.retry_policy import RetryPolicy
from dataplane.plugins.app_setup import Taste
from dataplane.plugins.loading import Blueprint

_Shuffles = dict[int, list[np.ndarray]]
"""By the number of reshuffles so far, then by part: the content of each rank."""


class Application(NamedTuple):
    blueprint: Blueprint[App]
    users: int
    """At each consumer."""
    choices: ZipfTraffic
    """The popularity of what it draws from."""


@dataclass(frozen=True)
class Part:
    traffic: TrafficClass
    """For an application, only an estimate of what it will ask for."""
    key: str
    """It seeds the part's draws."""
    name: str | None = None
    window: Window = ALWAYS
    app: Application | None = None

    @property
    def title(self) -> str:
        return self.name or f"part {self.traffic.policy.traffic_class}"

    def seconds(self, duration: float) -> float:
        """Return for how long it asks."""
        seconds = self.window.seconds(duration)
        return min(seconds, self.traffic.length) if isinstance(self.traffic, TraceTraffic) else seconds

    def blocks(self, seed: int) -> Iterator[tuple[Block, float]]:
        """Give the requests that are drawn in advance. No other part has any say in them."""
        window, span = self.window, BLOCK_REQUESTS / (self.traffic.total_rate or 1e-9)
        for block, own in () if self.app else self.traffic.blocks(stream(seed, f"requests/{self.key}"), span):
            block["time"], horizon = window.place(block["time"]), window.reaches(own)
            yield block.compress(block["time"] < window.ends), horizon
            if horizon >= window.ends:
                return


@dataclass(frozen=True)
class Workload:
    parts: tuple[Part, ...]
    seed: int
    duration: float
    reshuffles: tuple[float, ...] = ()
    """The times, in order, from which the ranks of popularity go to other contents."""

    @property
    def classes(self) -> tuple[TrafficClass, ...]:
        return tuple(part.traffic for part in self.parts)

    @property
    def policies(self) -> tuple[RetryPolicy, ...]:
        return tuple(traffic.policy for traffic in self.classes)

    @property
    def reacts(self) -> bool:
        """Whether any requests depend on how earlier ones ended."""
        return any(part.app for part in self.parts)

    @property
    def span(self) -> float:
        """Seconds in which at most about one block of requests is drawn."""
        return BLOCK_REQUESTS / (sum(part.traffic.total_rate for part in self.parts if not part.app) or 1e-9)

    def turns(self) -> list[tuple[float, Part, bool]]:
        """Return each time within the run at which a part starts or stops, with the part and whether it starts."""
        found = [(time, part, starts) for part in self.parts for time, starts in part.window.turns(self.duration)]
        return sorted(found, key=lambda turn: turn[0])

    def blocks(self) -> Iterator[Block]:
        """Give all drawn requests in order of time. A longer run begins with the requests of a shorter one."""
        shuffles: _Shuffles = {}
        return (self._reshuffled(block, shuffles) for block in self._merged())

    def ranking(self, contents: range, epoch: int) -> np.ndarray:
        """Return the content of each rank after some reshuffles. Parts with the same contents agree."""
        if not epoch:
            return np.arange(contents.start, contents.stop)
        return contents.start + stream(self.seed, f"reshuffle/{epoch}").permutation(len(contents))

    def tastes(self) -> dict[int, dict[int, Taste]]:
        """Return what applications draw by: by router, and then by the number of their part."""
        found: dict[int, dict[int, Taste]] = {}
        for number, choices in ((at, part.app.choices) for at, part in enumerate(self.parts) if part.app):
            starts = enumerate((0.0, *self.reshuffles))
            rankings = [(start, array("q", self.ranking(choices.contents, epoch).tobytes())) for epoch, start in starts]
            for group in choices.alike():
                taste = Taste(array("d", popularity_at(choices, group[0]).cumsum()[:-1].tobytes()), rankings)
                for router in group:
                    found.setdefault(router, {})[number] = taste
        return found

    def _reshuffled(self, block: Block, shuffles: _Shuffles) -> Block:
        """Give each request the content that has its rank at its time. `shuffles` keeps the latest for next time."""
        if not self.reshuffles:
            return block
        epochs = np.searchsorted(self.reshuffles, block["time"], side="right")
        for epoch in np.unique(epochs[epochs > 0]).tolist():
            if epoch not in shuffles:
                shuffles.clear()
                shuffles[epoch] = [self.ranking(traffic.contents, epoch) for traffic in self.classes]
            for number, traffic in enumerate(self.classes):
                chosen = (epochs == epoch) & (block["traffic_class"] == traffic.policy.traffic_class)
                ranks = block["content"][chosen] - traffic.contents.start
                block["content"][chosen] = shuffles[epoch][number][ranks]
        return block

    def _merged(self) -> Iterator[Block]:
        sources = [part.blocks(self.seed) for part in self.parts]
        nothing = np.empty(0, REQUEST)
        held, horizons = nothing, [-math.inf] * len(sources)
        while (settled := min(horizons)) < self.duration:
            blocks = [held]
            for number, source in enumerate(sources):
                if horizons[number] == settled:
                    block, horizons[number] = next(source, (nothing, math.inf))
                    blocks.append(block.compress(block["time"] < self.duration))
            held = _in_order(np.concatenate(blocks))
            ready = held["time"].searchsorted(min(horizons), side="right")
            yield held[:ready]
            held = held[ready:]


def _in_order(block: Block) -> Block:
    """Sort by time. A stable sort takes six times as long, and only simultaneous requests need it."""
    ordered = block.take(block["time"].argsort())
    if (ordered["time"][1:] == ordered["time"][:-1]).any():
        return block.take(block["time"].argsort(kind="stable"))
    return ordered


class Feed:
    """Hands out a workload's requests a little at a time, so that those still to come can be reshuffled."""

    def __init__(self, workload: Workload) -> None:
        self.horizon = 0.0
        """All requests before this time have been taken."""
        self.span = workload.span
        self._workload = workload
        self._blocks = workload._merged()
        self._held = np.empty(0, REQUEST)
        self._shuffles: _Shuffles = {}
        self._number = 1

    def take(self, until: float) -> tuple[int, Block]:
        """Return the number of the next request, and the requests before a time."""
        self.horizon = max(self.horizon, until)
        while not (len(self._held) and self._held["time"][-1] >= until):
            if (more := next(self._blocks, None)) is None:
                break
            self._held = np.concatenate([self._held, more])
        block, self._held = np.split(self._held, [self._held["time"].searchsorted(until)])
        first, self._number = self._number, self._number + len(block)
        return first, self._workload._reshuffled(block, self._shuffles)

    def reshuffle(self) -> Workload:
        """Draw popularity anew from the horizon on, as a scenario's event at that time would."""
        self._workload = replace(self._workload, reshuffles=tuple(sorted((*self._workload.reshuffles, self.horizon))))
        return self._workload
