"""The shot-noise model: contents appear, are asked for, and fade.

Traverso, Ahmed, Garetto, Giaccone, Leonardi and Niccolini, "Temporal locality in today's content caching: why it
matters and how to model it". A content appears at a random time, and its requests are then a Poisson process whose
rate dies down. Their expected number is in proportion to its popularity.

The model's catalogue is endless, and ours is not. So each content appears once in every *cycle*. The demand is the
same at all times, the start included: some contents appeared before it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from cachebed.workload.requests import REQUEST, Block, ZipfTraffic, popularity_at
from dataplane.core.retry_policy import RetryPolicy


@dataclass(frozen=True)
class ShotNoise:
    steady: ZipfTraffic
    """The demand as a mean over a cycle."""
    lifetime: float
    cycle: float
    shape: Literal["exponential", "constant"]

    @property
    def policy(self) -> RetryPolicy:
        return self.steady.policy

    @property
    def consumers(self) -> tuple[int, ...]:
        return self.steady.consumers

    @property
    def contents(self) -> range:
        return self.steady.contents

    @property
    def total_rate(self) -> float:
        return self.steady.total_rate

    def popularity(self) -> np.ndarray:
        return self.steady.popularity()

    def blocks(self, random: np.random.Generator, span: float) -> Iterator[tuple[Block, float]]:
        births = random.uniform(0, self.cycle, len(self.contents))
        steady = self.steady
        groups = [(np.array(group), steady.rate_of(group), popularity_at(steady, group[0])) for group in steady.alike()]
        before, number = self._spent(-births), 0
        while True:
            start, end = number * span, (number + 1) * span
            after, parts = self._spent(end - births), []
            for consumers, rate, shares in groups:
                counts = random.poisson(rate * self.cycle * shares * np.maximum(after - before, 0))
                which = np.repeat(np.arange(len(counts)), counts)
                block = np.empty(len(which), REQUEST)
                ages = self._age(before[which] + random.random(len(which)) * (after - before)[which])
                block["time"] = np.clip(births[which] + ages, start, end)
                block["router"] = steady.pick(consumers, len(which), random)
                block["content"] = self.contents.start + which
                block["traffic_class"] = self.policy.traffic_class
                parts.append(block)
            yield np.concatenate(parts), end
            before, number = after, number + 1

    def _spent(self, ages: np.ndarray) -> np.ndarray:
        """Return how many of a content's shots are over at each age: whole ones, and the share of the last."""
        whole, age = np.divmod(ages / self.lifetime, self.cycle / self.lifetime)
        return np.asarray(whole + (np.minimum(age, 1) if self.shape == "constant" else np.expm1(-age) / self._tail))

    def _age(self, spent: np.ndarray) -> np.ndarray:
        """The inverse of `_spent`."""
        whole, share = np.divmod(spent, 1)
        age = share if self.shape == "constant" else -np.log1p(share * self._tail)
        return np.asarray(whole * self.cycle + age * self.lifetime)

    @property
    def _tail(self) -> float:
        """Less the share of an exponential shot that fits in a cycle."""
        return float(np.expm1(-self.cycle / self.lifetime))
