"""What a content is worth at one router: its expected requests, times the cost that a copy here saves each.

Requests are expected from counts that fade at several speeds, with the weights that the planner has learnt. The
network's counts come in digests, so they are up to a report period old. The router adds what it has seen since.
"""

import math
from collections.abc import Container, Iterable, Iterator, Sequence
from heapq import heappop, heappush, nlargest

from dataplane.api import CacheView, Lru
from dataplane.strategies.mincost.notes import Digest, unpack
from dataplane.strategies.mincost.ways import Outlook, Ways

_MOST_COUNTED = 30_000
"""Contents, beside those held. Beyond it, the less requested half is forgotten."""


class Worth:
    def __init__(self, cache: CacheView, ways: Ways, half_lives: Sequence[float], digest: Digest) -> None:
        self.ways = ways
        self.holders: dict[int, int] = {}
        """By content: a bit for each router that is thought to hold it."""
        self._cache = cache
        self._decays = [-math.log(2) / half_life for half_life in half_lives]
        self._counts: dict[int, tuple[float, list[float], list[float]]] = {}
        """By content: a time on the clock, and as of then the network's counts and this router's, by half-life."""
        self._unreported: dict[int, int] = {}
        self._reported: dict[int, int] = {}
        """The requests that this router has counted, and that no digest has had yet."""
        self._digest, self._heard = digest, cache.now
        self._began = digest.requests - digest.span
        self._weights: list[tuple[float, ...]] = []

    def outlook(self, content: int) -> Outlook:
        return self.ways.outlook(content, self.holders.get(content, 0))

    def of(self, content: int) -> float:
        if (counts := self._counts.get(content)) is None:
            return 0.0
        age, everywhere, here = self._clock - counts[0], 0.0, 0.0
        for decay, pooled, own, (first, rest, local) in zip(self._decays, *counts[1:], self._weights, strict=False):
            left = math.exp(decay * age) if age > 0 else 1.0
            pooled *= left
            everywhere += first * pooled if pooled < 1 else first + rest * (pooled - 1)
            here += local * own * left
        outlook = self.outlook(content)
        return everywhere * outlook.saving + here * outlook.cost

    def count(self, content: int) -> None:
        """A request reaches this router."""
        self._unreported[content] = self._unreported.get(content, 0) + 1
        ones = [1.0] * len(self._decays)
        self._add(content, ones, ones)

    def reporting(self) -> None:
        """The routers are sending their reports, so the next digest has all requests so far."""
        self._reported, self._unreported = self._unreported, {}

    def hear(self, digest: Digest, held: Container[int]) -> list[int]:
        """Take in a digest, and return the contents that it names."""
        span = max(digest.span, 1)
        self._digest, self._heard = digest, self._cache.now
        # Each weight is that of a share of the requests, so it is divided by what all counts add up to.
        sums = [math.expm1(decay * max(digest.requests - self._began, 1)) / decay for decay in self._decays]
        self._weights = [tuple(w / total for w in own) for own, total in zip(digest.weights, sums, strict=True)]
        left = [math.expm1(decay * span) / (decay * span) for decay in self._decays]
        nothing, named = [0.0] * len(left), []
        for content, requests, holders in unpack(digest.news, len(self.ways.faces)):
            named.append(content)
            if (unseen := requests - self._reported.get(content, 0)) > 0:
                self._add(content, [unseen * share for share in left], nothing)
            if holders:
                self.holders[content] = holders
            else:
                self.holders.pop(content, None)
        self._reported = {}
        if len(self._counts) > _MOST_COUNTED:
            kept = set(nlargest(_MOST_COUNTED // 2, self._counts, key=self.of))
            self._counts = {each: own for each, own in self._counts.items() if each in kept or each in held}
        return named

    @property
    def _clock(self) -> float:
        return self._digest.requests + self._digest.rate * (self._cache.now - self._heard)

    def _add(self, content: int, pooled: list[float], own: list[float]) -> None:
        clock = self._clock
        if (counts := self._counts.get(content)) is not None:
            age = max(clock - counts[0], 0.0)
            left = [math.exp(decay * age) for decay in self._decays]
            pooled = [old * share + new for old, share, new in zip(counts[1], left, pooled, strict=True)]
            own = [old * share + new for old, share, new in zip(counts[2], left, own, strict=True)]
        self._counts[content] = clock, pooled, own


class LeastWorth(Lru):
    """Evict what is worth least, and only for something that is worth more. Without a `worth`, it is LRU."""

    _MOST_BORDERS = 8
    """How many failed searches are remembered. Each one adds a step to every ranking."""

    def start(self) -> None:
        super().start()
        self.worth: Worth | None = None
        self.changes: dict[int, bool] = {}
        """Whether each content that entered, left or was hit is held. Its reader clears it."""
        self._heap: list[tuple[float, int]] = []
        """Has each held content, by what it was worth a short while ago, and some that have left."""
        self._offers = 0
        self._held_room = 0
        self._room_below: dict[float, int] = {}
        """By a worth at which a search for victims failed: at least the room that the heap ranks below it."""

    @property
    def held(self) -> Iterable[int]:
        return super().victims(0)

    def value_by(self, worth: Worth | None) -> None:
        self.worth, self._heap, self.changes = worth, [], dict.fromkeys(self.held if worth else (), True)
        self._room_below.clear()
        self.rank(self.held)

    def rank(self, contents: Iterable[int]) -> None:
        """Look again at those of some contents that are held."""
        if (worth := self.worth) is not None:
            for content in filter(self._order.__contains__, contents):
                self._push(worth.of(content), content)
            if len(self._heap) > 4 * len(self._order):
                self._rank_all(worth)

    def hit(self, content: int) -> None:
        super().hit(content)
        if self.worth:
            self.changes[content] = True

    def inserted(self, content: int) -> None:
        super().inserted(content)
        self._held_room += self.cache.size(content)
        if self.worth:
            self.changes[content] = True
            self.rank((content,))

    def removed(self, content: int) -> None:
        super().removed(content)
        self._held_room -= self.cache.size(content)
        if self.worth:
            self.changes[content] = False

    def victims(self, newcomer: int) -> Iterable[int]:
        return self.held if self.worth is None else self._worth_less(self.worth, newcomer)

    def _push(self, value: float, content: int) -> None:
        heappush(self._heap, (value, content))
        for border in self._room_below:
            if value < border:
                self._room_below[border] += self.cache.size(content)

    def _rank_all(self, worth: Worth) -> None:
        self._room_below.clear()
        self._offers, self._heap = 0, sorted((worth.of(content), content) for content in self._order)

    def _worth_less(self, worth: Worth, newcomer: int) -> Iterator[int]:
        self._offers += 1
        if 2 * self._offers > len(self._order):  # Worth fades unseen, so now and then all is ranked anew.
            self._rank_all(worth)
        heap, to_beat = self._heap, worth.of(newcomer) if newcomer else math.inf
        named: dict[int, float] = {}
        room = self.cache.size(newcomer) if newcomer else 1
        lacking = self._held_room + room - self.cache.capacity
        if newcomer and any(to_beat <= border and below < lacking for border, below in self._room_below.items()):
            return iter(())
        while heap and heap[0][0] < to_beat and room > 0:
            content = heappop(heap)[1]
            if content in self._order and content not in named:
                if (now := worth.of(content)) < to_beat and not (heap and heap[0][0] < now):
                    named[content] = now
                    room -= self.cache.size(content)
                else:
                    self._push(now, content)
        border = heap[0][0] if heap else math.inf
        for content, now in named.items():  # The cache may take none of them.
            self._push(now, content)
        if room > 0 and 0 < (found := sum(map(self.cache.size, named))) < lacking:
            self._room_below[border] = found
            if len(self._room_below) > self._MOST_BORDERS:
                del self._room_below[min(self._room_below)]  # The search that it saves is the shortest.
        return iter(named)
