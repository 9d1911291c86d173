"""GreedyDual-Size-Frequency: evict the content with the least L + requests / size.

L is the priority of the last victim, so contents that are no longer asked for fall behind. Requests count from a
content's entry. It favours small contents, and so the share of requests that hit over the share of bytes.

As in libCacheSim, a newcomer is ranked before room is made, and contents leave in order of priority until the rest fit.
If the newcomer's own turn comes, it is the last victim: it is refused, and those that ranked below it still leave.

Cherkasova, "Improving WWW proxies performance with Greedy-Dual-Size-Frequency caching policy".
"""

from collections.abc import Iterator
from itertools import count
from math import inf

from dataplane.api import Eviction, Ranking


class Gdsf(Eviction):
    """Evict the content with the fewest requests for its size, counted on top of a level that rises."""

    def start(self) -> None:
        self._level = 0.0
        self._requests: dict[int, int] = {}
        self._ranking = Ranking()
        """By priority, and then by when that was set."""
        self._clock = count()
        self._newcomer, self._newcomer_priority = 0, inf
        """The content that room was last made for, and its priority before its victims raised the level."""
        self._named: dict[int, None] = {}
        """Its victims. Only these raise the level when they leave."""

    def hit(self, content: int) -> None:
        self._requests[content] += 1
        self._rank(content, self._priority(content))

    def inserted(self, content: int) -> None:
        self._requests[content] = 1
        self._rank(content, self._newcomer_priority if content == self._newcomer else self._priority(content))
        self._newcomer, self._named = 0, {}

    def removed(self, content: int) -> None:
        del self._requests[content]
        priority, _ = self._ranking[content]
        self._ranking.discard(content)
        if content in self._named:
            self._level = max(self._level, priority)

    def victims(self, newcomer: int) -> Iterator[int]:
        own = self._priority(newcomer) if newcomer else inf
        self._newcomer, self._newcomer_priority, self._named = newcomer, own, {}
        for content in self._ranking:
            if self._ranking[content][0] > own:
                break
            self._named[content] = None
            yield content
        if newcomer:  # The cache asked for more victims than rank below the newcomer, and so will refuse it.
            for content in self._named:
                self.cache.drop(content)
            self._level, self._newcomer, self._named = own, 0, {}

    def _priority(self, content: int) -> float:
        return self._level + self._requests.get(content, 1) / self.cache.size(content)

    def _rank(self, content: int, priority: float) -> None:
        self._ranking[content] = priority, next(self._clock)
