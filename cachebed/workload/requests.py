"""The requests of one class of traffic, made a block at a time."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from cachebed.workload.regions import Tastes
from dataplane.core.retry_policy import RetryPolicy

REQUEST = np.dtype([("time", "<f8"), ("router", "<u4"), ("content", "<u4"), ("traffic_class", "<u4")])
Block = np.ndarray
"""An array of `REQUEST` records. A router is its position in the network's names."""

BLOCK_REQUESTS = 8192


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
    rates: tuple[float, ...] = ()
    """If consumers differ, each one's. `rate` is then their mean."""

    @property
    def total_rate(self) -> float:
        return self.rate * len(self.consumers)

    def rate_of(self, routers: Iterable[int]) -> float:
        """Return the requests a second of some consumers together."""
        return sum(self._rates[router] for router in routers) if self.rates else self.rate * len(list(routers))

    def pick(self, routers: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
        """Return which of some consumers makes each of so many requests."""
        rates = np.array([self._rates[router] for router in routers.tolist()]) if self.rates else np.zeros(1)
        return np.asarray(random.choice(routers, count, p=rates / rates.sum() if rates.any() else None))

    @cached_property
    def _rates(self) -> dict[int, float]:
        return dict(zip(self.consumers, self.rates, strict=True))

    def with_demands(self, count: int, random: np.random.Generator) -> "ZipfTraffic":
        """Return this traffic with each consumer bound to `count` contents, drawn by popularity with replacement."""
        ranks = self.popularity().cumsum()[:-1].searchsorted(random.random((len(self.consumers), count)), side="right")
        return replace(self, demands=tuple(map(tuple, (self.contents.start + ranks).tolist())))

    def popularity(self) -> np.ndarray:
        if self.rates and self.total_rate:
            each = (self.rate_of(group) * popularity_at(self, group[0]) for group in self.alike())
            return np.asarray(sum(each) / self.total_rate)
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
                routers, draws = self.pick(consumers, len(times), random), random.random(len(times))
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
    return traffic.by_rank() if isinstance(traffic, ZipfTraffic) else traffic.popularity()


def rate_at(traffic: TrafficClass, router: int) -> float:
    """Return one consumer's requests a second."""
    if isinstance(traffic, ZipfTraffic):
        return traffic.rate_of([router])
    steady = getattr(traffic, "steady", None)
    share = steady.rate_of([router]) / steady.total_rate if steady and steady.total_rate else 1 / len(traffic.consumers)
    return traffic.total_rate * share


def _shares(demands: tuple[tuple[int, ...], ...], contents: range) -> np.ndarray:
    ranks = np.ravel(demands) - contents.start
    return np.bincount(ranks, minlength=len(contents)) / len(ranks)
