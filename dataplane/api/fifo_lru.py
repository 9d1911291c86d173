"""The two evictions that others build on. `Lru` is every strategy's default."""

from collections import OrderedDict
from collections.abc import Callable, Iterable

from dataplane.api.eviction import Eviction


class Fifo(Eviction):
    """Evict the content that entered first."""

    def start(self) -> None:
        self._order: OrderedDict[int, None] = OrderedDict()
        """The held contents, the next victim first."""

    def inserted(self, content: int) -> None:
        self._order[content] = None

    def removed(self, content: int) -> None:
        del self._order[content]

    def victims(self, newcomer: int) -> Iterable[int]:
        return self._order


class Lru(Fifo):
    """Evict the least recently requested content."""

    def hit(self, content: int) -> None:
        self._order.move_to_end(content)

    def hand_over(self, oldest_first: Callable[[], Iterable[int]], hit: Callable[[int], None]) -> None:
        """The cache of a plain `Lru` keeps the order itself, which is quicker. A strategy may still ask for it."""
        vars(self).update(victims=lambda newcomer: oldest_first(), hit=hit)
