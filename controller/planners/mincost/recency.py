"""How much a content's latest requests say about its next one, and so whether demand is steady.

The chance that a router's next request is for some content is a mixture. For each half-life there are three parts:
the content's count in the whole network up to 1, the rest of that count, and its count at that router. One more part
is alike for all contents. The weights are those under which the latest requests were most likely, by
expectation-maximisation. A second mixture may use only the longest half-life. If it does as well, demand is steady.
"""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from controller.api import Report
from controller.placement.highs import Floats, Integers

HALF_LIVES = 1 / 6, 1.5, 12, 1e4
"""In requests, for each content that the network's caches hold."""
_STAY = 0.6
"""About how long a copy that was barely worth keeping stays, in the same unit."""
_JUDGED = 10_000
"""The latest requests, which the weights are fitted to."""
_ROUNDS = 4
_LEAST_WEIGHT = 1e-4
"""So that a part that has been useless can come back."""
_UNSTEADY = 0.02
"""The lead of the full mixture, in log-likelihood a request, from which demand is unsteady. A quarter ends it."""
_EVIDENCE = 12.0
"""The lead in all that chance does not explain."""
_SPARSE = 0.05
"""Counts are sparse from this share of requests that were their content's only one. Half of it ends that."""
_LEAST_REQUESTS = 1500
"""Before so many, even a small catalogue looks sparse."""


class Recency:
    def __init__(self, routers: Mapping[str, int], contents: int, room: float, seed: int) -> None:
        """`room` is how many contents the caches hold in all. Contents are numbered below `contents`."""
        self.half_lives = [room * each for each in HALF_LIVES]
        self.requests = 0
        self.steady = True
        self.sparse = False
        """Whether many requests are still for contents that were never asked for, by Good and Turing's estimate."""
        self._routers = routers
        self._random = np.random.default_rng(seed)
        self._decays = -math.log(2) / np.array(self.half_lives)[:, None]
        self._columns: dict[tuple[int, int], int] = {}
        self._pooled = np.zeros((len(HALF_LIVES), contents))
        self._own = np.zeros((len(HALF_LIVES), 0))
        self._by_router = np.zeros((len(HALF_LIVES), len(routers)))
        parts = 3 * len(HALF_LIVES) + 1
        self._chances = np.zeros((parts, 0))
        """By part, then by request."""
        self._full, self._slow = np.full(parts, 1 / parts), np.full(4, 1 / 4)
        self._totals = np.ones((len(HALF_LIVES), 3))
        """What each part's counts add up to, as a share of what the whole counts do."""

    def shares(self) -> Floats:
        """Return each router's part of the recent requests."""
        return np.asarray(self._by_router[-2] / self._by_router[-2].sum())

    def counts(self) -> dict[int, int]:
        """Return the requests so far, by content."""
        counts = np.rint(self._pooled[-1]).astype(int)
        return dict(zip(np.flatnonzero(counts).tolist(), counts[counts > 0].tolist(), strict=True))

    def weights(self) -> Sequence[Sequence[float]]:
        """Return, by half-life, the weights of the three counts, each as a share of all requests.

        A copy must earn its room for as long as it stays, so a count that fades sooner weighs less.
        """
        lasting = np.divide(HALF_LIVES, np.add(HALF_LIVES, _STAY))[:, None]
        weights: list[list[float]] = (self._full[:-1].reshape(-1, 3) / self._totals * lasting).tolist()
        return weights

    def advance(self, reports: Iterable[tuple[str, Report]]) -> None:
        """Reports give no order, so their requests are taken in a random one."""
        columns = self._columns
        rows = [
            (self._routers[name], content, columns.setdefault((self._routers[name], content), len(columns)), count)
            for name, report in reports
            for content, count in report.counts.items()
        ]
        if not rows:
            return
        self._own = np.pad(self._own, ((0, 0), (0, len(columns) - self._own.shape[1])))
        table = np.array(rows)
        routers, contents, pairs = self._random.permutation(table[:, :3].repeat(table[:, 3], axis=0)).T
        half = np.exp(self._decays * len(routers) / 2)
        for counts in (self._pooled, self._own, self._by_router):
            counts *= half
        self._judge(routers, contents, pairs)
        left = np.expm1(self._decays * len(routers)) / (self._decays * len(routers))
        for counts, places in ((self._pooled, contents), (self._own, pairs), (self._by_router, routers)):
            counts *= half
            counts += left * np.bincount(places, minlength=counts.shape[1])
        self.requests += len(routers)
        once = int(np.count_nonzero(np.rint(self._pooled[-1]) == 1))
        self.sparse = self.requests >= _LEAST_REQUESTS and once > _SPARSE / (1 + self.sparse) * self.requests

    def _judge(self, routers: Integers, contents: Integers, pairs: Integers) -> None:
        """Give each request its chance under each part, from all the requests before it. Then fit the weights."""
        pooled = self._pooled[:, contents] + _earlier(contents)
        first = np.minimum(pooled, 1)
        gained = np.minimum(pooled + 1, 1) - first
        total = self._pooled.sum(axis=1, keepdims=True) + np.arange(len(contents))
        first_total = np.minimum(self._pooled, 1).sum(axis=1, keepdims=True) + gained.cumsum(axis=1) - gained
        own, own_total = self._own[:, pairs] + _earlier(pairs), self._by_router[:, routers] + _earlier(routers)
        counts, totals = (
            np.stack([first, pooled - first, own], 1),
            np.stack([first_total, total - first_total, own_total], 1),
        )
        uniform = np.full((1, len(contents)), 1 / self._pooled.shape[1])
        chances = np.where(totals > 1e-6, counts / np.maximum(totals, 1e-6), uniform).reshape(-1, len(contents))
        self._chances = np.hstack([self._chances, np.vstack([chances, uniform])])[:, -_JUDGED:]
        self._totals[:, :2] = np.maximum(totals[:, :2].sum(axis=2) / np.maximum(total.sum(axis=1), 1)[:, None], 0.01)

        lead = _fit(self._full, self._chances) - _fit(self._slow, self._chances[-4:])
        needed = _UNSTEADY * self._chances.shape[1]
        self.steady = lead < (max(needed, _EVIDENCE) if self.steady else needed / 4)


def _fit(weights: Floats, chances: Floats) -> float:
    """Improve a mixture's weights in place, and return the log-likelihood."""
    for _ in range(_ROUNDS):
        weights *= chances @ (1 / (weights @ chances))
        weights[:] = np.maximum(weights / weights.sum(), _LEAST_WEIGHT)
        weights /= weights.sum()
    return float(np.log(weights @ chances).sum())


def _earlier(values: Integers) -> Integers:
    """Return how often each value has come before its place."""
    order = values.argsort(kind="stable")
    earlier = np.empty_like(order)
    earlier[order] = np.arange(len(values)) - values[order].searchsorted(values[order])
    return earlier
