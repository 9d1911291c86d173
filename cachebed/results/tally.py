"""Sums over the requests of a run, in memory that does not grow with their number."""

import math
from collections import Counter

import numpy as np

from cachebed.results.request_rows import Ended
from cachebed.runs.experiment import Experiment
from dataplane.core.outcomes import COMPLETED, REFUSED, STATUSES

SOURCES = ("cache", "origin", "shared", "local")
_SUMMED = (*SOURCES, "asked_bytes", "hit_bytes", "delivered_bytes", "stale")
COLUMNS = ("issued", "completed", "delay_ns", *_SUMMED)
"""All are whole numbers, so that their sums do not depend on the order in which requests are added."""

_DECADES = range(-7, 8)
_MANTISSAS = 9000
"""Delays are binned to four significant digits."""


class Percentiles:
    def __init__(self) -> None:
        self._counts = np.zeros(1 + len(_DECADES) * _MANTISSAS, np.int64)

    def add(self, seconds: np.ndarray) -> None:
        positive = seconds[seconds >= 10.0 ** _DECADES[0]]
        decade = np.floor(np.log10(positive))
        bins = 1 + (decade - _DECADES[0]) * _MANTISSAS + np.rint(positive / 10 ** (decade - 3)) - 1000
        np.add.at(self._counts, bins.astype(np.int64).clip(1, len(self._counts) - 1), 1)
        self._counts[0] += len(seconds) - len(positive)

    def at(self, share: float) -> float | None:
        """Return the least delay that `share` of the requests do not exceed."""
        running = self._counts.cumsum()
        if not running[-1]:
            return None
        found = int(running.searchsorted(math.ceil(round(share * running[-1], 6))))
        decade, mantissa = divmod(found - 1, _MANTISSAS)
        return (1000 + mantissa) * 10.0 ** (_DECADES[decade] - 3) if found else 0.0


class Tally:
    """`by_router`, `by_part` and the totals count requests issued after the warm-up; `by_second` counts all."""

    def __init__(self, experiment: Experiment) -> None:
        network, catalogue = experiment.network, experiment.catalogue
        self.by_router = np.zeros((len(COLUMNS), len(network.names)))
        parts = len(experiment.workload.parts)
        self.by_part = np.zeros((len(COLUMNS), parts))
        self.part_delays = [Percentiles() for _ in range(parts)] if parts > 1 else []
        """These two are kept only for a workload of several parts."""
        self.by_second = np.zeros((len(COLUMNS), math.ceil(experiment.duration)))
        self.failed: Counter[int] = Counter()
        """By the second in which they were issued."""
        self._ended = np.zeros(self.by_second.shape[1] + 1)
        """By the second in which they ended. The last counts all that ended after the duration."""
        self.completed_in = np.zeros(len(self._ended))
        """Likewise, those that completed."""
        self.statuses: Counter[str] = Counter()
        self.delays = Percentiles()
        self.local = self.wholly_cached = self.completed_chunks = self.flooded = 0
        self.origin_hops = 0
        """The hops from each request's router to its nearest origin, by the default routes of the intact network."""
        self.saved_hops = 0.0
        """Over completed requests: those hops, less the mean that the request's chunks crossed."""
        self._hops = experiment.controller.route_table.hops
        self._warmup = experiment.warmup
        self._homes = np.asarray(catalogue.homes, np.int64)

    def total(self, column: str) -> float:
        return float(self.by_router[COLUMNS.index(column)].sum())

    def backlog(self) -> np.ndarray:
        """Return how many requests were under way at the end of each second of the duration."""
        return np.asarray((self.by_second[COLUMNS.index("issued")] - self._ended[:-1]).cumsum())

    def add(self, ended: Ended) -> None:
        router, done, contents, statuses = ended.routers, ended.completed, ended["content"], ended["status"]
        times, delays, chunks = ended["issued"], ended["delay"], sum(ended[source] for source in SOURCES)
        counted = times >= self._warmup
        columns = (np.ones(len(times)), done, np.rint(1e9 * delays) * done, *(ended[field] for field in _SUMMED))
        seconds = times.astype(np.int64)
        for number, values in enumerate(columns):
            if values.any():
                np.add.at(self.by_second[number], seconds, values.astype(float))
                self.by_router[number] += np.bincount(router, values * counted, self.by_router.shape[1])
                if self.part_delays:
                    self.by_part[number] += np.bincount(ended["traffic_class"], values * counted, len(self.part_delays))
        ends = np.minimum(times + delays, len(self._ended) - 1).astype(np.int64)
        np.add.at(self._ended, ends, 1)
        np.add.at(self.completed_in, ends[done], 1)
        self.failed.update(seconds[~done][statuses[~done] != STATUSES.index(REFUSED)].tolist())
        done = done & counted
        self.statuses[COMPLETED] += int(done.sum())
        self.statuses.update(STATUSES[status] for status in statuses[counted & ~done].tolist())
        self.delays.add(delays[done])
        for part in np.unique(ended["traffic_class"][done]).tolist() if self.part_delays else ():
            self.part_delays[part].add(delays[done & (ended["traffic_class"] == part)])
        self.completed_chunks += int(np.sum(chunks, where=done))
        self.wholly_cached += int((counted & (ended["cache"] > 0) & (ended["cache"] == chunks)).sum())
        homes = self._homes[contents]
        self.local += int(ended["at_origin"][counted].sum())
        self.flooded += int(ended["rescued"][counted].sum())
        to_origin = self._hops[homes, router].astype(np.int64)
        self.origin_hops += int(to_origin[counted].sum())
        self.saved_hops += float((to_origin - ended["hops"] / np.maximum(chunks, 1))[done].sum())
