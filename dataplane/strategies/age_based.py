"""Age-based caching: Ming, Xu and Wang, "Age-based cooperative caching in information-centric networks", as the
VIP paper sketches it."""

from collections import OrderedDict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import field
from itertools import chain, takewhile
from typing import Annotated

from annotated_types import Ge, Le

from dataplane.api import (
    Catalogue,
    Eviction,
    Period,
    Ranking,
    Routes,
    Strategy,
)


class LongestExpired(Eviction):
    """Evict the content whose age ran out first, and none whose age has not."""

    age: Callable[[int], float] = field(init=False, repr=False)

    def start(self) -> None:
        self._protected = Ranking()
        """The held contents that are not yet known to have expired, by their time of expiry."""
        self._protected_room = 0
        self._expired: OrderedDict[int, None] = OrderedDict()
        """The other held contents, the longest expired first."""

    def inserted(self, content: int) -> None:
        self._protected[content] = self.cache.now + self.age(content)
        self._protected_room += self.cache.size(content)

    def hit(self, content: int) -> None:
        self.removed(content)
        self.inserted(content)

    def removed(self, content: int) -> None:
        if content in self._protected:
            self._protected.discard(content)
            self._protected_room -= self.cache.size(content)
        else:
            del self._expired[content]

    def victims(self, newcomer: int) -> Iterable[int]:
        for content in list(takewhile(lambda held: self._protected[held] <= self.cache.now, self._protected)):
            self.removed(content)
            self._expired[content] = None
        if not newcomer:
            return chain(self._expired, self._protected)
        return self._expired if self._protected_room + self.cache.size(newcomer) <= self.cache.capacity else ()


class AgeBased(Strategy):
    """Protect a copy for an age that grows with its popularity, known beforehand, and its distance from the origin."""

    age: Period = 1.0
    """The age of a content of average popularity, one hop from its origin."""
    zipf: Annotated[float, Ge(0), Le(10)] = 0.75
    """The popularity that it assumes: content k's is in proportion to k ** -zipf."""
    eviction: LongestExpired = field(default_factory=LongestExpired, init=False, repr=False)

    def brief(self, routes: Routes, catalogue: Catalogue) -> Mapping[str, tuple[int, ...]]:
        """Give each router its hop count to each origin set."""
        trees = [routes.toward(origins) for origins in catalogue.origin_sets]
        return {name: tuple(tree.hops.get(name, 1) for tree in trees) for name in routes.network.names}

    def start(self) -> None:
        contents = self.router.catalogue.contents
        self._mean_popularity = sum(content**-self.zipf for content in contents) / len(contents)
        self.eviction.age = self.age_of

    def age_of(self, content: int) -> float:
        hops = self.router.briefing[self.router.catalogue.homes[content]]
        return float(self.age * hops * content**-self.zipf / self._mean_popularity)
