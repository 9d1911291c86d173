"""Problem P of the NCCM paper, and what a solver answers."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from topologies.network import Arc

Placement = Mapping[str, Mapping[str, int]]
"""Chunks held, by router and then by content (beta). A server's own copy is not listed."""

Flows = Mapping[str, Mapping[Arc, int]]
"""For one content: the chunks that each requester draws over each arc, in the Data's direction (l)."""


@dataclass(frozen=True)
class Item:
    """One content of the popular set F."""

    name: str
    chunks: int
    """m."""
    servers: tuple[str, ...]
    """S. Their copies use no cache and cost nothing."""
    requesters: tuple[str, ...]
    """The routers k with this content in Q_k."""
    cache_cost: Mapping[str, float] = field(default_factory=dict)
    """C', by router; 0 where absent."""
    chunk_room: int = 1
    """What one chunk takes of a cache. It is 1 where caches count chunks, as in the paper."""
    padding: int = 0
    """How much shorter the last chunk is. A cache saves this by holding all chunks, which then need no coding."""

    @property
    def whole_room(self) -> int:
        return self.chunks * self.chunk_room - self.padding

    @property
    def mean_room(self) -> float:
        """No holding takes less for each chunk, so relaxations of P count this and their bounds are valid."""
        return self.whole_room / self.chunks

    def room(self, chunks: int) -> int:
        """Return what so many chunks take of a cache: this content's term in (11)."""
        return min(chunks * self.chunk_room, self.whole_room)

    def next_room(self, chunks: int) -> int:
        """Return what one more chunk takes of a cache that holds so many."""
        return self.room(chunks + 1) - self.room(chunks)

    def most_chunks(self, room: int) -> int:
        """Return how many chunks fit in some room."""
        return self.chunks if room >= self.whole_room else room // self.chunk_room


@dataclass(frozen=True)
class Problem:
    capacity: Mapping[str, int]
    """c: every router's cache, in the unit of the items' `chunk_room`."""
    arcs: Mapping[Arc, float]
    """C: the cost of sending one chunk over each direction of each link."""
    items: tuple[Item, ...]
    hosts: frozenset[str] = frozenset()
    """The routers that send only what they hold, and receive only what they request. The paper has none."""

    @property
    def has_sizes(self) -> bool:
        """Whether any chunk takes more than one unit of a cache."""
        return any(item.chunk_room != 1 for item in self.items)

    @property
    def flows(self) -> int:
        """About how many variables its shared links take, which is a measure of the work of solving it."""
        return len(self.arcs) * sum(len(item.requesters) for item in self.items if len(item.requesters) > 1)


@dataclass(frozen=True)
class Solution:
    placement: Placement
    cost: float
    """The objective of P for this placement: its cheapest routing plus its cache cost."""
    lower_bound: float
    timed_out: bool = False
    """The time limit ended the search, and this is the best placement found by then."""
    estimated: bool = False
    """Time ran out even for pricing: `cost` is that of some routing, and the cheapest may cost less."""
