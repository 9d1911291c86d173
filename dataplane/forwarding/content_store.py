"""The content store: a router's cache.

Invariants:
- Room is reserved for a whole content, or a whole planned share of one, before its first chunk is stored.
- What is reserved, and what lingers in the rest, together never exceed the capacity.
- A content is either *pinned* by the controller or *ordinary*. The eviction knows only the ordinary ones.

Room is counted as in `Catalogue.rooms`: in bytes where contents have sizes, and otherwise in chunks.
"""

from collections.abc import Callable, Container
from operator import index
from random import Random
from typing import Any, Protocol, SupportsIndex

from dataplane.api.eviction import Eviction
from dataplane.api.fifo_lru import Lru
from dataplane.core.catalogue import Catalogue
from dataplane.core.counts import RouterCounts
from dataplane.core.hits import same_fetch
from dataplane.core.packets import Data, Interest, Name
from dataplane.core.recency import Recency
from dataplane.forwarding.linger import Linger
from dataplane.plugins.slips import checked, no_answer, overrides
from dataplane.plugins.triggers import checked_admits, checked_victims


class Host(Protocol):
    """What the store's router lends to an eviction."""

    catalogue: Catalogue
    random: Random
    now: float

    def after(self, seconds: float, function: Callable[[], object]) -> None: ...

    def count(self, name: str, amount: float = 1) -> None: ...


class Copy:
    """A chunk in a cache, with what its Data said of where it came from."""

    __slots__ = ("coefficients", "hops", "left_origin", "nonce", "payload", "prefetched", "source")

    def __init__(self, data: Data) -> None:
        self.payload = data.payload
        self.coefficients = data.coefficients
        """Empty for a plain chunk. A coded link may have mixed later chunks into one."""
        self.left_origin = data.left_origin
        self.prefetched = data.fill or data.prefetched
        self.nonce = data.nonce
        self.source = data.source
        self.hops = data.hops

    def was_left_by(self, interest: Interest) -> bool:
        """Return whether an earlier try of the same fetch brought it here, or this very one by another way."""
        return interest.nonce == self.nonce or (interest.retry and same_fetch(interest.nonce, self.nonce))


class ContentStore:
    """It is also the `CacheView` of its eviction, and the `StoreView` of the strategy."""

    def __init__(self, capacity: int, eviction: Eviction, host: Host, counts: RouterCounts, linger: float) -> None:
        """`linger` is for how many seconds a neighbour's slot may stay in the free room."""
        self.capacity = self.free_room = capacity
        self.plain: dict[int, dict[int, Copy]] = {}
        """By content and segment. Every content with reserved room is here."""
        self.coded: dict[int, dict[Name, Copy]] = {}
        """Coded chunks by content. A generation at full rank also shows, decoded, in `plain`."""
        self.pinned: dict[int, tuple[int, Container[int]]] = {}
        """The room that each planned content takes, and which passing segments it keeps."""
        self._pinned_room = 0
        self.linger = Linger(linger, host.catalogue, counts)
        self.eviction = eviction
        self.catalogue, self.random = host.catalogue, host.random
        self._host = host
        self._counts = counts
        self._rooms = host.catalogue.rooms
        self._declined: set[int] = set()
        """Contents of which the current request's first chunk was not kept."""
        self._keeps_released = False
        self._watchers: list[Callable[[int, bool], object]] = []
        self._requested = checked(eviction, "requested", no_answer) if overrides(eviction, "requested") else None
        self._admits = checked_admits(eviction) if overrides(eviction, "admits") else None
        self._hit, self._inserted, self._removed = (
            checked(eviction, name, no_answer) for name in ("hit", "inserted", "removed")
        )
        self._victims = checked_victims(eviction, lambda content: content in self.plain and content not in self.pinned)
        self._recency: Recency | None = None
        self._leave_free(capacity)
        eviction.cache = self
        checked(eviction, "start", no_answer)()
        if type(eviction) is Lru:  # The commonest eviction runs without a call to Python.
            self._recency = recency = eviction.hand_over()
            self._hit, self._inserted, self._removed = recency.use, recency.add, recency.remove

    @property
    def now(self) -> float:
        return self._host.now

    @property
    def free(self) -> int:
        chunks: int = self.free_room // self.catalogue.chunk_room
        return chunks

    def after(self, seconds: Any, function: Callable[[], object]) -> None:
        self._host.after(seconds, function)

    def count(self, name: Any, amount: Any = 1) -> None:
        self._host.count(name, amount)

    def lookup(self, content: int, segment: int, starts_request: bool) -> Copy | None:
        """Return a chunk if it is here. The eviction hears of each request once, at its first Interest."""
        segments = self.plain.get(content)
        if starts_request:
            if self._requested is not None:
                self._requested(content)
            if segments is not None and content not in self.pinned:
                self._hit(content)
            if self._declined:
                self._declined.discard(content)
        return None if segments is None else segments.get(segment)

    def refresh(self, content: int) -> None:
        """Tell the eviction of a hit that is no new request."""
        if content in self.plain and content not in self.pinned:
            self._hit(content)

    def reconsider(self, content: int) -> None:
        """Let the next chunk of a content that is offered decide anew whether it is kept."""
        self._declined.discard(content)

    def offer(self, data: Data, keep: bool) -> None:
        """Store a passing chunk if its content has room, or gets it now. A request's first chunk decides for all."""
        content, segment = data.name[0], data.name[3]
        segments = self.plain.get(content)
        if segments is None:
            if keep and not (self._declined and content in self._declined):
                segments = self._admit(content)
            if segments is None:
                if self.catalogue.messages(content) > 1:
                    self._declined.add(content)
                return
        elif content in self.pinned and segment not in self.pinned[content][1]:
            return
        held = segments.get(segment)
        if held is None or (held.coefficients and not data.coefficients):
            segments[segment] = Copy(data)

    def size(self, content: SupportsIndex) -> int:
        return self._rooms[index(content)]

    def holdings(self) -> dict[int, int]:
        """Return how many chunks of each content are really here."""
        if self.catalogue.whole:
            return {content: self.catalogue.chunks[content] for content, plain in self.plain.items() if plain}
        counts = {content: len(self.coded.get(content, plain)) for content, plain in self.plain.items()}
        return {content: count for content, count in counts.items() if count}

    def admit(self, content: SupportsIndex) -> dict[int, Copy] | None:
        """Reserve room for an ordinary content, and return where its segments go; None if it is refused."""
        held = self.plain.get(index(content))
        return self._admit(index(content)) if held is None else held

    def _admit(self, content: int) -> dict[int, Copy] | None:
        size = self._rooms[content]
        if size > self.capacity - self._pinned_room or (self._admits is not None and not self._admits(content)):
            return None
        if self._recency is not None and not self.pinned:
            while self.free_room < size:
                self._evict(self._recency.take_oldest(), False)
        elif (lacking := size - self.free_room) > 0:
            victims: list[int] = []
            for victim in self._victims(content):
                victims.append(victim)
                lacking -= self._rooms[victim]
                if lacking <= 0:
                    break
            else:
                return None
            for victim in victims:
                self._drop(victim)
        self._leave_free(self.free_room - size)
        segments: dict[int, Copy] = {}
        self.plain[content] = segments
        self._inserted(content)
        if self._watchers:
            for watcher in self._watchers:
                watcher(content, True)
        return segments

    def drop(self, content: SupportsIndex) -> None:
        """Evict an ordinary content."""
        self._drop(index(content))

    def _drop(self, content: int) -> None:
        if content in self.pinned or content not in self.plain:
            raise ValueError(f"content {content} cannot be evicted: the eviction does not hold it")
        self._evict(content, True)

    def _evict(self, content: int, is_news: bool) -> None:
        """`is_news` says that the eviction must be told."""
        del self.plain[content]
        self._leave_free(self.free_room + self._rooms[content])
        self._counts.evictions += 1
        if is_news:
            self._removed(content)
        if self._watchers:
            for watcher in self._watchers:
                watcher(content, False)

    def _leave_free(self, room: int) -> None:
        """Every change of the free room passes here, because lingering chunks have no other."""
        self.free_room = room
        self.linger.confine(room)

    def keep_released(self) -> None:
        """From now on, a whole content that is no longer planned stays until it is evicted."""
        self._keeps_released = True

    def watch(self, function: Callable[[int, bool], object]) -> None:
        """Have a function called with each ordinary content that is admitted or evicted, and whether it is held."""
        self._watchers.append(function)

    def pin(self, content: int, room: int, segments: Container[int]) -> None:
        """Reserve room for a planned content, at the expense of ordinary ones. Wanted chunks stay."""
        released = 0
        if content in self.pinned:
            released = self.pinned[content][0]
            self._pinned_room -= released
        elif content in self.plain:
            released = self._rooms[content]
            self._removed(content)
        self.pinned[content] = room, segments
        self._pinned_room += room
        held = self.plain.get(content, {})
        self.plain[content] = {segment: copy for segment, copy in held.items() if segment in segments}
        self._leave_free(self.free_room + released - room)

    def unpin(self, content: int) -> None:
        """Drop a planned content, or make it an ordinary one."""
        room, _ = self.pinned.pop(content)
        self._pinned_room -= room
        complete = content not in self.coded and len(self.plain[content]) == self.catalogue.messages(content)
        if self._keeps_released and complete:
            self._inserted(content)
            return
        self._leave_free(self.free_room + room)
        self._counts.evictions += any((self.coded.pop(content, None), self.plain.pop(content)))

    def resize(self, capacity: int) -> None:
        """Change the capacity. The pinned contents must already fit in it."""
        self._leave_free(self.free_room + capacity - self.capacity)
        self.capacity = capacity
        self.make_room()
        checked(self.eviction, "resized", no_answer)()

    def make_room(self) -> None:
        """Evict ordinary contents until the pinned ones fit, against the eviction's will if need be."""
        while self.free_room < 0:
            ordinary = (content for content in self.plain if content not in self.pinned)
            self.drop(next(iter(self._victims(0)), 0) or next(ordinary))
