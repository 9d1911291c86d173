"""The content store: a router's cache.

Invariants:
- Room is reserved for a whole content, or a whole planned share of one, before its first chunk is stored.
- What is reserved, and what lingers in the rest, together never exceed the capacity.
- A content is either *pinned* by the controller or *ordinary*. The eviction knows only the ordinary ones.

A plan's slot may *linger* for a moment, so that requesters who ask a little apart still share one transmission, and a
loss further down is repaired from here. That saves traffic as caching does, so it has only the cache's free room.

Room is counted as in `Catalogue.rooms`: in bytes where contents have sizes, and otherwise in chunks.
"""

from collections import OrderedDict
from collections.abc import Callable, Collection, Container
from operator import index
from random import Random
from typing import Any, Final, Protocol, SupportsIndex

from dataplane.api.eviction import Eviction
from dataplane.api.fifo_lru import Lru
from dataplane.core.catalogue import Catalogue
from dataplane.core.counts import RouterCounts
from dataplane.core.hits import same_fetch
from dataplane.core.packets import CACHE, SEGMENT, Data, Interest, Name
from dataplane.core.recency import Recency
from dataplane.plugins.slips import checked, no_answer, overrides
from dataplane.plugins.triggers import checked_admits, checked_victims

LINGER: Final = 0.3
"""Seconds, by default: long enough for a retry to find the chunk."""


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
        """Empty for a plain chunk."""
        self.left_origin = data.left_origin
        self.prefetched = data.fill or data.prefetched
        self.nonce = data.nonce
        self.source = data.source
        self.hops = data.hops

    def data(self, name: Name) -> Data:
        """Return it as the cache sends it."""
        data = Data(name, self.payload, 0, CACHE, False, self.coefficients)
        data.left_origin, data.prefetched = self.left_origin, self.prefetched
        return data

    def was_left_by(self, interest: Interest) -> bool:
        """Return whether an earlier try of the same fetch brought it here, or this very one by another way."""
        return interest.nonce == self.nonce or (interest.retry and same_fetch(interest.nonce, self.nonce))


class Lingering:
    def __init__(self, data: Data, room: int, expires: float) -> None:
        self.data = data
        self.room = room
        self.expires = expires
        self.takers: set[int] = set()
        """Each gets it once, retries aside. A taker is a slot that it goes into, or LOCAL."""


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
        self.lingering: OrderedDict[Name, Lingering] = OrderedDict()
        """The oldest first."""
        self._lingering_room = 0
        self._linger_seconds = linger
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

    def get(self, name: Name) -> Copy | None:
        """Return a plain or a coded chunk, without the eviction hearing of it."""
        if name[1] == SEGMENT:
            return self.plain[name[0]].get(name[3]) if name[0] in self.plain else None
        return self.coded[name[0]].get(name) if name[0] in self.coded else None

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
        if segment not in segments:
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
        while self._lingering_room > room and self.lingering:
            self._end_lingering(next(iter(self.lingering)))

    def linger(self, data: Data, taker: int, now: float) -> None:
        """Keep a slot's chunk, which has arrived for `taker`."""
        found = self.lingering.get(data.name)
        if found is None or found.data.nonce != data.nonce:
            self._end_lingering(data.name)
            room = self.catalogue.room_for(self.catalogue.payload_bytes(data))
            found = self.lingering[data.name] = Lingering(data, room, now + self._linger_seconds)
            self._lingering_room += room
        found.takers.add(taker)
        while self.lingering and next(iter(self.lingering.values())).expires <= now:
            self._end_lingering(next(iter(self.lingering)))
        self._leave_free(self.free_room)
        self._counts.linger_peak = max(self._counts.linger_peak, len(self.lingering))

    def take_lingering(self, name: Name, taker: int, retry: bool, now: float) -> Data | None:
        found = self.lingering.get(name)
        if found is None or found.expires <= now or (taker in found.takers and not retry):
            self._end_lingering(name)
            return None
        found.takers.add(taker)
        return found.data

    def _end_lingering(self, name: Name) -> None:
        if name in self.lingering:
            self._lingering_room -= self.lingering.pop(name).room

    def keep_released(self) -> None:
        """From now on, a whole content that is no longer planned stays until it is evicted."""
        self._keeps_released = True

    def watch(self, function: Callable[[int, bool], object]) -> None:
        """Have a function called with each ordinary content that is admitted or evicted, and whether it is held."""
        self._watchers.append(function)

    def pin(self, content: int, room: int, names: Collection[Name]) -> None:
        """Reserve room for a planned content, at the expense of ordinary ones. Wanted chunks stay."""
        released, segments = 0, frozenset(name[3] for name in names if name[1] == SEGMENT)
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
        rows = self.coded.pop(content, {})
        if not segments:
            self.coded[content] = {name: rows[name] for name in names if name in rows}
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
