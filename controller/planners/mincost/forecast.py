"""Request rates, by router and content, from counts that may be sparse and may go stale.

Two things are unknown: how long the past stays true, and how alike the routers are. So there is a forecaster
for each pair of answers, and the one that best predicted the latest reports is believed.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from controller.api import Report
from controller.placement.highs import Floats, Integers
from controller.planners.mincost.likeness import MOST_WORK, shares_by_likeness

HALF_LIVES = 4.0 ** np.arange(8)
"""Seconds after which a request counts half."""
POOLING = 10.0 ** np.arange(7)
"""How many of a router's own requests weigh as much as the whole network's popularity."""
_ALIKE = 10
"""Routers differ if the believed pooling is less than so many times their own requests."""
_SCORE_HALF_LIFE = 1000
"""Requests after which a prediction's merit counts half."""
_EVIDENCE = 5.0
"""The lead in log-likelihood by which a shorter memory must win."""
_RELEARNING = 2.0
"""A memory that predicts this much worse than the best, in log-likelihood per root of the requests, is stale."""


class Forecast:
    def __init__(self, routers: Mapping[str, int], contents: int) -> None:
        """`routers` gives each name its number. Contents are numbered below `contents`."""
        self._routers = routers
        self._columns: dict[tuple[int, int], int] = {}
        """Each pair of router and content that has been seen has a column."""
        self._pairs: Integers = np.zeros((2, 0), np.int64)
        self._own = np.zeros((len(HALF_LIVES), 0))
        self._by_router = np.zeros((len(HALF_LIVES), len(routers)))
        self._by_content = np.zeros((len(HALF_LIVES), contents))
        self._seconds = np.zeros(len(HALF_LIVES))
        self._scores = np.zeros((len(HALF_LIVES), len(POOLING)))
        self._now: float | None = None
        self._repeats = 1.0
        self._memory, self._pooling = len(HALF_LIVES) - 1, len(POOLING) - 1

    @property
    def seconds(self) -> float:
        """How long the believed demand has lasted."""
        return float(self._seconds[self._memory])

    @property
    def requests(self) -> float:
        """On how many requests the forecast rests."""
        return float(self._by_router[self._memory].sum())

    def popularity(self) -> Floats:
        """Return each content's requests a second, in the whole network."""
        return np.asarray(self._by_content[self._memory] / self.seconds)

    def rates(self, contents: Integers) -> Floats:
        """Return requests a second, by router and then by position in `contents`, which has no repeats."""
        totals, pooling = self._by_router[self._memory], POOLING[self._pooling]
        position = np.full(self._by_content.shape[1], -1)
        position[contents] = np.arange(len(contents))
        routers, places = self._pairs[0], position[self._pairs[1]]
        rates = np.zeros((len(totals), len(contents)))
        rates[routers[places >= 0], places[places >= 0]] = self._own[self._memory, places >= 0]
        if pooling < _ALIKE * totals.max() and rates.size * len(totals) <= MOST_WORK and rates.any():
            rates = shares_by_likeness(rates) * (rates.sum(axis=1, keepdims=True) / self.seconds)
        else:
            rates += self._by_content[self._memory, contents] * (pooling / self.requests)
            rates *= (totals / (totals + pooling) / self.seconds)[:, None]
        rates *= self._trust()[contents] * self._repeats
        return rates

    def advance(self, reports: Iterable[tuple[str, Report]], now: float, repeats: float = 1) -> float:
        """Judge the forecasters by new reports, then learn from these. Return how many requests they hold.

        Where routers ask in step, so many `repeats` of a request are only one piece of evidence, and count as one.
        """
        new, seen = [], []
        since = now if self._now is None else self._now
        for name, report in reports:
            since = min(since, report.start) if self._now is None else since
            for content, count in report.counts.items():
                if (pair := (self._routers[name], content)) not in self._columns:
                    self._columns[pair] = len(self._columns)
                    new.append(pair)
                seen.append((self._columns[pair], count))
        if new:
            self._pairs = np.hstack([self._pairs, np.transpose(new)])
            self._own = np.pad(self._own, ((0, 0), (0, len(new))))
        columns, reported = np.array(seen, np.int64).reshape(-1, 2).T
        counts, self._repeats = reported / repeats, repeats
        if seen and self.requests:
            self._judge(columns, counts)
        self._now = now
        kept = 0.5 ** ((now - since) / HALF_LIVES)
        self._seconds = self._seconds * kept + (now - since)
        routers, contents = self._pairs[:, columns]
        for table, places in ((self._own, columns), (self._by_router, routers), (self._by_content, contents)):
            table *= kept[:, None]
            table += np.bincount(places, counts, table.shape[1])
        return float(counts.sum())

    def _trust(self) -> Floats:
        """Return the share of each content's count that is no luck: in a long tail, most single requests are.

        This is absolute discounting, by n1 / (n1 + 2 n2) where n1 contents were asked for once and n2 twice.
        """
        counts = self._by_content[self._memory]
        once, twice = np.histogram(counts[counts > 0], [0, 1.5, 2.5])[0]
        return np.asarray(1 - once / (once + 2 * twice + 1) / np.maximum(counts, 1))

    def _judge(self, columns: Integers, counts: Floats) -> None:
        routers, contents = self._pairs[:, columns]
        # Half a request for each content keeps a first request from being infinitely surprising.
        pooled = (self._by_content[:, contents] + 0.5) / (self._by_content + 0.5).sum(axis=1, keepdims=True)
        own, totals, pooling = self._own[:, None, columns], self._by_router[:, None, routers], POOLING[:, None]
        likelihood = np.log((own + pooling * pooled[:, None]) / (totals + pooling)) @ counts
        self._scores = self._scores * 0.5 ** (counts.sum() / _SCORE_HALF_LIFE) + likelihood
        merit = self._scores.max(axis=1)
        best = int(merit.argmax())
        # Longer memories that a shift has made stale start again from the best, and need not outwait their past.
        margin = _RELEARNING * np.sqrt(max(counts.sum(), _SCORE_HALF_LIFE))
        stale = (np.arange(len(merit)) > best) & (merit < merit[best] - margin)
        for table in (self._own, self._by_router, self._by_content, self._seconds, self._scores):
            table[stale] = table[best]
        # Among memories that chance alone could part, the longest has the least noise.
        merit = self._scores.max(axis=1)
        self._memory = int(np.flatnonzero(merit >= merit[best] - _EVIDENCE)[-1])
        self._pooling = len(POOLING) - 1 - int(self._scores[self._memory, ::-1].argmax())
