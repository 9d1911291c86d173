"""The request rates to expect, estimated from counts that may be sparse, differ by router, and go stale.

Counts fade at several speeds, each of which is a *memory*. The chance that a router's next request is for some content
is a weighted sum of terms. A memory gives three: the content's count in the whole network up to 1, the rest of that
count, and its count at that router. One more term is alike for all contents. The weights are those under which the
latest requests were most likely, by expectation-maximisation. They learn how alike the routers are, and how much of a
single request is luck.

A plan must last, so its rates come from one memory: the longest that predicts whole rounds of reports as well as any.
A router that decides as requests pass gains from all memories at once, and gets weights for all.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import groupby

import numpy as np

from controller import plan_time
from controller.placement.highs import Floats, Integers
from dataplane.control.messages import Report
from dataplane.core.catalogue import Catalogue, tie_break
from topologies.network import Network

HALF_LIVES = 1 / 6, 1.5, 12, 1e4
"""In requests, for each content that the network's caches hold."""
_LEAST_ROOM = 100
"""Counts fade as if the caches held at least so many contents."""
_STAY = 0.6
"""About how long a copy that was barely worth keeping stays in a cache, in the unit of the half-lives."""
_FITTED = 10_000
"""The latest requests, to which the weights are fitted."""
_SCORED = 1_000
"""The requests after which a memory's merit counts half."""
_EVIDENCE = 12.0
"""A gain in log-likelihood that chance does not explain."""
_UNSTEADY = 0.02
"""The gain for each request, from the shorter memories, at which demand is unsteady. A quarter of it ends that."""
_SPARSE = 0.05
"""Counts are sparse from this share of requests that were their content's only one. Half of it ends that."""
_LEAST_REQUESTS = 1500
"""Before so many, even a small catalogue looks sparse, and routers that are alike may look different."""
_DIFFERENT = 0.05
"""From this weight of their own counts, routers borrow from those with like tastes, and not from all alike."""
_MOST_COMPARED = 20_000_000
"""Routers x routers x contents, up to which they do."""


class Forecast:
    """The requests that each router's consumers are expected to make."""

    def __init__(self, network: Network, catalogue: Catalogue, report_period: float, seed: int) -> None:
        self.typical_room = float(np.median(catalogue.rooms[1:]))
        room = sum(map(catalogue.capacity, network.routers.values())) / self.typical_room
        self.half_lives = [max(room, _LEAST_ROOM) * each for each in HALF_LIVES]
        self.heard = self._in_step = 0
        """The requests that have been reported so far. Those that came in step count as one."""
        self.steady = True
        """Whether the latest requests say no more of the next one than the older ones do."""
        self.sparse = False
        """Whether many requests are still for contents that were never asked for, by Good and Turing's estimate."""
        self.mirrored = False
        """While routers keep copies of the memories, none of them may start again."""
        self._routers, self._period, self._random = network.index, report_period, np.random.default_rng(seed)
        self._until: float | None = None
        self._pairs: dict[tuple[int, int], int] = {}
        """Each pair of router and content that has been seen has a column in `_own`."""
        self._by_router, self._pooled, self._own, self._seconds, self._merit = (
            np.zeros((len(HALF_LIVES), width)) for width in (len(network.names), len(catalogue.rooms), 0, 1, 1)
        )
        self._volume = self._by_router.copy()
        """Unlike `_by_router`, it counts all requests that came in step."""
        self._memory = len(HALF_LIVES) - 1
        self._one = np.ones(4)
        self._all = np.pad(self._one, (3 * self._memory, 0), constant_values=0.01)
        """The weights of one memory's terms, and of all."""
        self._fitted = np.zeros((2, len(self._all), 0))

    @property
    def requests(self) -> float:
        """On how many requests the rates rest."""
        return float(self._by_router[self._memory].sum())

    @property
    def seconds(self) -> float:
        """How long those took, and so how long the present demand may be expected to last."""
        return float(self._seconds[self._memory, 0])

    @property
    def in_step(self) -> bool:
        """Whether most routers ask for the same contents at the same moments."""
        return bool(self._in_step > 0)

    def contents(self) -> list[int]:
        """Return the contents that have been requested, the most popular first."""
        asked = np.flatnonzero(counts := self._pooled[self._memory])
        return list(asked[np.lexsort((tie_break(asked.astype(np.float64)), -counts[asked]))].tolist())

    def router_rates(self) -> Floats:
        """Return each router's requests a second, in the order of the network's names."""
        memory = min(self._memory, len(HALF_LIVES) - 2)  # These change while popularity does not, and need few counts.
        return np.asarray(self._volume[memory] / max(self._seconds[memory, 0], 1e-9))

    def rates(self, contents: Sequence[int]) -> Floats:
        """Return requests a second: a row for each router, and a column for each of some distinct contents."""
        pooled, here = self._pooled[self._memory], self._by_router[self._memory, :, None] + 1e-9
        columns = np.full(len(pooled), -1)
        columns[contents] = np.arange(len(contents))
        routers, asked = np.array(list(self._pairs), np.int64).reshape(-1, 2).T
        own, wanted = np.zeros((len(here), len(contents))), columns[asked] >= 0
        own[routers[wanted], columns[asked[wanted]]] = self._own[self._memory, wanted]
        first, rest, local, alike = self._one
        if local > _DIFFERENT and self.heard >= _LEAST_REQUESTS and own.size * len(own) <= _MOST_COMPARED:
            shares = _by_likeness(own) * (own.sum(axis=1, keepdims=True) / here)
        else:
            counts = (first - rest) * np.minimum(pooled, 1) + rest * pooled + alike * np.minimum(pooled, 1).mean()
            shares = own * (local / here) + counts[contents] / here.sum()
        return np.asarray(shares * self.router_rates()[:, None])

    def counts(self) -> dict[int, int]:
        """Return the requests in the longest memory, by content."""
        counts = np.rint(self._pooled[-1]).astype(int)
        return dict(zip(np.flatnonzero(counts).tolist(), counts[counts > 0].tolist(), strict=True))

    def weights(self) -> list[list[float]]:
        """Return the three weights of each memory, for a router. A count that fades before a copy goes weighs less."""
        lasting = np.divide(HALF_LIVES, np.add(HALF_LIVES, _STAY))[:, None]
        return list((self._all[:-1].reshape(-1, 3) * lasting).tolist())

    def advance(self, reports: Iterable[tuple[str, Report]]) -> None:
        """Learn from new reports, each with its router."""
        in_order = sorted((each for each in reports if each[1].counts), key=lambda each: each[1].end)
        for _, same_round in groupby(in_order, lambda each: round(each[1].end / self._period)):
            self._learn(list(same_round))

    def _learn(self, reports: Sequence[tuple[str, Report]]) -> None:
        """Reports give no order, so their requests are taken in a random one."""
        table = [(self._routers[name], *each) for name, report in reports for each in report.counts.items()]
        plan_time.charge(100 * plan_time.ARRAY_STEP + plan_time.COUNT * len(table))
        volume = np.bincount([row[0] for row in table], [row[2] for row in table], len(self._routers))
        ((counts, alike),) = Counter(frozenset(report.counts.items()) for _, report in reports).most_common(1)
        is_in_step = alike > max(np.count_nonzero(self._volume[-2]) / 2, 1)
        self._in_step += volume.sum() * (1 if is_in_step else -1)
        if is_in_step and not self.mirrored:  # One router's requests then tell all. They are dealt out at random.
            contents = sorted(Counter(dict(counts)).elements())
            dealt = self._random.choice(np.flatnonzero(volume), len(contents)).tolist()
            table = [(router, content, 1) for router, content in zip(dealt, contents, strict=True)]
        rows = np.array([(*row, self._pairs.setdefault(row[:2], len(self._pairs))) for row in table])
        self._own = np.pad(self._own, ((0, 0), (0, len(self._pairs) - self._own.shape[1])))
        requests = self._random.permutation(rows[:, [0, 1, 3]].repeat(rows[:, 2], axis=0)).T
        self._score(requests)

        memories = self._by_router, self._pooled, self._own
        fading = -math.log(2) * requests.shape[1] / np.array(self.half_lives)[:, None]
        half, left = np.exp(fading / 2), np.expm1(fading) / fading
        for memory in memories:
            memory *= half
        self._fit(self._terms(requests, True))
        for memory, places in zip(memories, requests, strict=True):
            memory[:] = memory * half + left * np.bincount(places, minlength=memory.shape[1])
        since = min(report.start for _, report in reports) if self._until is None else self._until
        self._until = max(since, reports[-1][1].end)
        self._volume = self._volume * half**2 + left * volume
        self._seconds = self._seconds * half**2 + left * (self._until - since)
        self.heard += requests.shape[1]
        once = int(np.count_nonzero(np.rint(self._pooled[-1]) == 1))
        self.sparse = self.heard >= _LEAST_REQUESTS and once > _SPARSE / (1 + self.sparse) * self.heard

    def _score(self, requests: Integers) -> None:
        """Choose the memory for plans. Longer ones that have gone stale start again from it."""
        chances, masses = self._one @ self._terms(requests, False)
        self._merit *= 0.5 ** (requests.shape[1] / _SCORED)
        self._merit += np.log(chances / masses).sum(axis=1, keepdims=True)
        best = int(self._merit.argmax())
        for longer in range(best + 1, len(HALF_LIVES)):
            if self._merit[longer] < self._merit[best] - _EVIDENCE and not self.mirrored:
                for memory in (self._by_router, self._pooled, self._own, self._volume, self._seconds, self._merit):
                    memory[longer] = memory[best]
        self._memory = int(np.flatnonzero(self._merit >= self._merit[best] - _EVIDENCE)[-1])

    def _fit(self, terms: Floats) -> None:
        """Improve both sets of weights. If those of the longest memory alone do as well, demand is steady."""
        new = np.concatenate([terms[:, :, :3].reshape(2, -1, terms.shape[-1]), terms[:, -1, 3:]], axis=1)
        self._fitted = np.concatenate([self._fitted, new], axis=2)[:, :, -_FITTED:]
        likelihoods, rounds = [], 4 + 40 * new.shape[2] // max(self._fitted.shape[2], new.shape[2])
        for weights in (self._all, self._one):
            chances, masses = self._fitted[:, -len(weights) :]
            mass = masses.sum(axis=1) + 1e-9
            for _ in range(rounds):  # The floor lets a term that has been useless come back.
                weights[:] = np.maximum(weights * (chances @ (1 / (weights @ chances)) + 1e-9) / mass, 1e-4)
            likelihoods.append(np.log(weights @ chances).sum() - weights @ mass)
        needed = _UNSTEADY * self._fitted.shape[2]
        self.steady = bool(likelihoods[0] - likelihoods[1] < (max(needed, _EVIDENCE) if self.steady else needed / 4))

    def _terms(self, requests: Integers, at_once: bool) -> Floats:
        """Return the terms for the requests' contents, and their sums over all contents: by memory, term and request.

        With `at_once`, each request counts for the later ones of its round.
        """
        routers, contents, pairs = requests
        pooled = self._pooled[:, contents] + at_once * _earlier(contents)
        total = self._by_router.sum(axis=1, keepdims=True) + at_once * np.arange(len(contents)) + 1e-9
        gained = at_once * (1 - (first := np.minimum(pooled, 1)))
        distinct = np.minimum(self._pooled, 1).sum(axis=1, keepdims=True) + gained.cumsum(axis=1) - gained
        own = self._own[:, pairs] + at_once * _earlier(pairs)
        here = self._by_router[:, routers] + at_once * _earlier(routers) + 1e-9
        values = first, pooled - first, own, (distinct + 1) / self._pooled.shape[1]
        sums = distinct, total - distinct, here, distinct + 1
        return np.asarray(np.array([values, sums]) / [total, total, here, total + 1]).swapaxes(1, 2)


def _by_likeness(counts: Floats) -> Floats:
    """Return each router's shares of the contents, as a mixture of all routers' counts. Both go by router first.

    A router's weights are those that best predict each of its own requests when that request is left out.
    """
    totals, is_own = counts.sum(axis=1, keepdims=True) + 1e-9, np.eye(len(counts), dtype=bool)
    shares, others = counts / totals, np.maximum(counts - 1, 0) / np.maximum(totals - 1, 1)
    weights = np.tile(totals.T / totals.sum(), (len(counts), 1))
    for _ in range(25):
        plan_time.charge(10 * plan_time.ARRAY_STEP + plan_time.ARRAY_CELL * counts.size * (5 + len(counts) / 20))
        surprise = counts / (weights * ~is_own @ shares + weights[is_own][:, None] * others + 0.1 / totals.sum())
        weights *= np.where(is_own, (surprise * others).sum(axis=1), surprise @ shares.T) + 1e-9
        weights /= weights.sum(axis=1, keepdims=True)
    return np.asarray(weights @ shares)


def _earlier(values: Integers) -> Integers:
    """Return how often each value has come before its place."""
    order = values.argsort(kind="stable")
    earlier = np.empty_like(order)
    earlier[order] = np.arange(len(values)) - values[order].searchsorted(values[order])
    return earlier
