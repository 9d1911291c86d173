"""What an eviction is, and what it sees of its cache."""

from collections.abc import Callable, Iterable
from dataclasses import field
from random import Random
from typing import Protocol

from dataplane.api.options import Configurable
from dataplane.core.catalogue import Catalogue


class CacheView(Protocol):
    """What an eviction sees of its cache."""

    capacity: int
    """Bytes where contents have sizes, and otherwise chunks."""
    random: Random
    """Seeded for this router. Runs repeat only if all chance comes from here."""
    catalogue: Catalogue

    @property
    def now(self) -> float:
        """Seconds since the run began."""

    def after(self, seconds: float, function: Callable[[], object]) -> None:
        """Call a function later."""

    def count(self, name: str, amount: float = 1) -> None:
        """Add to a metric of the eviction's own, as `RouterView.count` does."""

    def size(self, content: int) -> int:
        """Return what a content takes of `capacity`."""

    def drop(self, content: int) -> None:
        """Evict a content now."""


class Eviction(Configurable):
    """Chooses which whole contents leave a full cache. Each router has its own instance."""

    cache: CacheView = field(init=False, repr=False)

    def start(self) -> None:
        """Set up state. `self.cache` exists from here on."""

    def requested(self, content: int) -> None:
        """The router sees a request for a content, held or not."""

    def admits(self, newcomer: int) -> bool:
        """Return False to refuse a content even if there is room. It is asked before `victims`."""
        return True

    def hit(self, content: int) -> None:
        """A request found the content in the cache."""

    def inserted(self, content: int) -> None:
        """The content entered the cache."""

    def removed(self, content: int) -> None:
        """The content left the cache."""

    def resized(self) -> None:
        """An event changed `cache.capacity`. What did not fit has been evicted."""

    def victims(self, newcomer: int) -> Iterable[int]:
        """Give held contents in the order in which they should make room for `newcomer`.

        The cache takes as many as it needs. If they run out first, it evicts none and refuses the newcomer.
        Newcomer 0 asks for room that cannot be refused, as when the cache shrinks.
        """
        raise NotImplementedError(f"{type(self).__name__} must define victims()")
