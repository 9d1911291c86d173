"""The requests of a run, made a block at a time. One seed gives every strategy and back end the same ones."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from cachebed.workload.regions import Tastes
from dataplane.core.retry_policy import RetryPolicy

REQUEST = np.dtype([("time", "<f8"), ("router", "<u4"), ("content", "<u4"), ("traffic_class", "<u4")])
Block = np.ndarray
"""An array of `REQUEST` records. A router is its position in the network's names."""

BLOCK_REQUESTS = 8192

_Shuffles = dict[int, list[np.ndarray]]
"""By the number of reshuffles so far, then by class: the content of each rank."""


def stream(seed: int, purpose: str) -> np.random.Generator:
    """Return random numbers that depend on the seed and the purpose, and on no other draw."""
    return np.random.default_rng([seed, *purpose.encode()])


class TrafficClass(Protocol):
    @property
    def policy(self) -> RetryPolicy: ...

    @property
    def consumers(self) -> tuple[int, ...]: ...

    @property
    def total_rate(self) -> float:
        """Requests a second in the whole network."""

    @property
    def contents(self) -> range:
        """The most popular first."""

    def popularity(self) -> np.ndarray:
        """Return the share of the requests that each of `contents` gets."""

    def blocks(self, random: np.random.Generator, span: float) -> Iterator[tuple[Block, float]]:
        """Give blocks of about `span` seconds, each with a time that no request of a later block precedes."""


@dataclass(frozen=True)
class ZipfTraffic:
    policy: RetryPolicy
    consumers: tuple[int, ...]
    contents: range
    """The most popular first."""
    zipf: float
    rate: float
    """Requests a second at each consumer."""
    burst: bool
    demands: tuple[tuple[int, ...], ...] = ()
    """If given, all that each consumer asks for, each entry equally often. A content may be listed more than once."""
    plateau: float = 0.0
    """Zipf-Mandelbrot's q: a rank r has the weight (r + q) ** -zipf."""
    tastes: Tastes | None = None

    @property
    def total_rate(self) -> float:
        return self.rate * len(self.consumers)

    def with_demands(self, count: int, random: np.random.Generator) -> "ZipfTraffic":
        """Return this traffic with each consumer bound to `count` contents, drawn by popularity with replacement."""
        ranks = self.popularity().cumsum()[:-1].searchsorted(random.random((len(self.consumers), count)), side="right")
        return replace(self, demands=tuple(map(tuple, (self.contents.start + ranks).tolist())))

    def popularity(self) -> np.ndarray:
        if self.demands:
            return _shares(self.demands, self.contents)
        by_rank = self.by_rank()
        if (tastes := self.tastes) is None:
            return by_rank
        each = (len(group) * tastes.shares(by_rank, tastes.regions[group[0]]) for group in self.alike())
        return np.asarray(sum(each) / len(self.consumers))

    def by_rank(self) -> np.ndarray:
        """Return the share of the requests that each rank gets."""
        weights = ((np.arange(1, len(self.contents) + 1) + self.plateau) / (1.0 + self.plateau)) ** -self.zipf
        return np.asarray(weights / weights.sum())

    def alike(self) -> list[list[int]]:
        """Return the consumers, in groups that have the same demand."""
        groups: dict[int, list[int]] = {}
        for router in self.consumers:
            key = router if self.demands else self.tastes.regions[router] if self.tastes else 0
            groups.setdefault(key, []).append(router)
        return list(groups.values())

    def blocks(self, random: np.random.Generator, span: float) -> Iterator[tuple[Block, float]]:
        edges = self.by_rank().cumsum()[:-1]
        consumers = np.array(self.consumers)
        demands = np.array(self.demands)
        rows = np.zeros(consumers.max() + 1, dtype=np.intp)
        rows[consumers] = np.arange(len(consumers))
        number = 0
        while True:
            start, end = number * span, (number + 1) * span
            if self.burst:  # At (k + 1/2) / rate, clear of the instants at which reports and plans fall.
                instants = (np.arange(*(math.ceil(t * self.rate - 0.5) for t in (start, end))) + 0.5) / self.rate
                times, routers = instants.repeat(len(consumers)), np.tile(consumers, len(instants))
                draws = random.random(len(instants)).repeat(len(consumers))
            else:
                times = random.uniform(start, end, random.poisson(self.total_rate * span))
                routers, draws = random.choice(consumers, len(times)), random.random(len(times))
            block = np.empty(len(times), REQUEST)
            block["time"], block["router"] = times, routers
            if self.demands:
                block["content"] = demands[rows[routers], (draws * demands.shape[1]).astype(np.intp)]
            else:
                order, ranks = draws.argsort(), np.empty(len(draws), np.intp)
                ranks[order] = edges.searchsorted(draws[order], side="right")  # Three times as fast in order.
                picked = self.tastes.pick(routers, ranks, random) if self.tastes else ranks
                block["content"] = self.contents.start + picked
            block["traffic_class"] = self.policy.traffic_class
            yield block, end
            number += 1


def popularity_at(traffic: TrafficClass, router: int) -> np.ndarray:
    """Return the share of one consumer's requests that each of the class's contents gets."""
    if isinstance(traffic, ZipfTraffic) and traffic.demands:
        return _shares((traffic.demands[traffic.consumers.index(router)],), traffic.contents)
    if isinstance(traffic, ZipfTraffic) and traffic.tastes:
        return traffic.tastes.shares(traffic.by_rank(), traffic.tastes.regions[router])
    return traffic.popularity()


def _shares(demands: tuple[tuple[int, ...], ...], contents: range) -> np.ndarray:
    ranks = np.ravel(demands) - contents.start
    return np.bincount(ranks, minlength=len(contents)) / len(ranks)


@dataclass(frozen=True)
class Workload:
    classes: tuple[TrafficClass, ...]
    seed: int
    duration: float
    reshuffles: tuple[float, ...] = ()
    """The times, in order, from which the ranks of popularity go to other contents."""

    @property
    def policies(self) -> tuple[RetryPolicy, ...]:
        return tuple(traffic.policy for traffic in self.classes)

    @property
    def span(self) -> float:
        """Seconds in which about one block of requests is made."""
        return BLOCK_REQUESTS / (sum(traffic.total_rate for traffic in self.classes) or 1e-9)

    def blocks(self) -> Iterator[Block]:
        """Give all requests in order of time. A longer run begins with the requests of a shorter one."""
        shuffles: _Shuffles = {}
        return (self._reshuffled(block, shuffles) for block in self._merged())

    def _reshuffled(self, block: Block, shuffles: _Shuffles) -> Block:
        """Give each request the content that has its rank at its time. `shuffles` keeps the latest for next time."""
        if not self.reshuffles:
            return block
        epochs = np.searchsorted(self.reshuffles, block["time"], side="right")
        for epoch in np.unique(epochs[epochs > 0]).tolist():
            if epoch not in shuffles:
                shuffles.clear()
                shuffles[epoch] = [self._shuffled(traffic.contents, epoch) for traffic in self.classes]
            for number, traffic in enumerate(self.classes):
                chosen = (epochs == epoch) & (block["traffic_class"] == traffic.policy.traffic_class)
                ranks = block["content"][chosen] - traffic.contents.start
                block["content"][chosen] = shuffles[epoch][number][ranks]
        return block

    def _shuffled(self, contents: range, epoch: int) -> np.ndarray:
        """Return the content of each rank. Classes with the same contents agree."""
        return contents.start + stream(self.seed, f"reshuffle/{epoch}").permutation(len(contents))

    def _merged(self) -> Iterator[Block]:
        sources = [
            traffic.blocks(stream(self.seed, f"requests/{number}"), self.span)
            for number, traffic in enumerate(self.classes)
        ]
        nothing = np.empty(0, REQUEST)
        held, horizons = nothing, [-math.inf] * len(sources)
        while (settled := min(horizons)) < self.duration:
            parts = [held]
            for number, source in enumerate(sources):
                if horizons[number] == settled:
                    block, horizons[number] = next(source, (nothing, math.inf))
                    parts.append(block.compress(block["time"] < self.duration))
            held = _in_order(np.concatenate(parts))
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

    def reshuffle(self) -> float:
        """Draw popularity anew from the horizon on, as a scenario's event at that time would, and return it."""
        self._workload = replace(self._workload, reshuffles=tuple(sorted((*self._workload.reshuffles, self.horizon))))
        return self.horizon
