"""Age-based caching: Ming, Xu and Wang, "Age-based cooperative caching in information-centric networks", as the
VIP paper sketches it."""

from collections import OrderedDict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import field
from heapq import heappop, heappush
from typing import Annotated

from annotated_types import Ge, Le

from dataplane.api import (
    Catalogue,
    Eviction,
    Period,
    Routes,
    Strategy,
)


class LongestExpired(Eviction):
    """Evict the content whose age ran out first, and none whose age has not."""

    age: Callable[[int], float] = field(init=False, repr=False)

    def start(self) -> None:
        self._expiries: dict[int, float] = {}
        """By content, for those that are not yet known to have expired."""
        self._heap: list[tuple[float, int]] = []
        """Has every expiry, and outdated ones."""
        self._protected_room = 0
        """The room of the contents in `_expiries`."""
        self._expired: OrderedDict[int, None] = OrderedDict()
        """The other held contents, the longest expired first."""

    def inserted(self, content: int) -> None:
        expiry = self._expiries[content] = self.cache.now + self.age(content)
        self._protected_room += self.cache.size(content)
        heappush(self._heap, (expiry, content))
        if len(self._heap) > 2 * len(self._expiries) + 16:
            self._heap = sorted((expiry, held) for held, expiry in self._expiries.items())

    def hit(self, content: int) -> None:
        self.removed(content)
        self.inserted(content)

    def removed(self, content: int) -> None:
        if self._expiries.pop(content, None) is None:
            del self._expired[content]
        else:
            self._protected_room -= self.cache.size(content)

    def victims(self, newcomer: int) -> Iterator[int]:
        self._expire()
        if newcomer:
            if self._protected_room + self.cache.size(newcomer) <= self.cache.capacity:
                yield from self._expired
            return
        yield from self._expired
        if self._heap:
            yield self._heap[0][1]  # A cache that shrinks takes one victim at a time, and so never needs the sort.
            yield from sorted(self._expiries, key=lambda held: (self._expiries[held], held))[1:]

    def _expire(self) -> None:
        """Move the contents whose age has run out to `_expired`, and leave a current expiry on top of the heap."""
        while self._heap:
            expiry, content = self._heap[0]
            if self._expiries.get(content) == expiry:
                if expiry > self.cache.now:
                    return
                self.removed(content)
                self._expired[content] = None
            heappop(self._heap)


class AgeBased(Strategy):
    """Protect a copy for an age that grows with its popularity, known beforehand, and its distance from the origin."""

    age: Period = 1.0
    """The age of a content of average popularity, one hop from its origin."""
    zipf: Annotated[float, Ge(0), Le(10)] = 0.75
    """The popularity that it assumes: content k's is in proportion to k ** -zipf."""
    eviction: LongestExpired = field(default_factory=LongestExpired, init=False, repr=False)

    def brief(self, routes: Routes, catalogue: Catalogue) -> Mapping[str, tuple[int, ...]]:
        """Give each router its hops to each home."""
        trees = [routes.toward(origins) for origins in catalogue.origin_sets]
        return {name: tuple(tree.hops.get(name, 1) for tree in trees) for name in routes.network.names}

    def start(self) -> None:
        contents = self.router.catalogue.contents
        self._mean_popularity = sum(content**-self.zipf for content in contents) / len(contents)
        self.eviction.age = self.age_of

    def age_of(self, content: int) -> float:
        hops = self.router.briefing[self.router.catalogue.homes[content]]
        return float(self.age * hops * content**-self.zipf / self._mean_popularity)
