"""The content store: a router's cache.

Invariants:
- Room is reserved for a whole content, or a whole planned share of one, before its first chunk is stored.
- What is reserved, and what lingers in the rest, together never exceed the capacity.
- A content is either *pinned* by the controller or *ordinary*. The eviction knows only the ordinary ones.
- A content's chunks are all of one version, and none is served once it has expired or is known to be outdated. Such a
  content keeps its room and its place in the eviction's order, and the next Data that passes renews it.

A plan's slot may *linger* for a moment, so that requesters who ask a little apart still share one transmission, and a
loss further down is repaired from here. That saves traffic as caching does, so it has only the cache's free room.

Room is counted as in `Catalogue.rooms`: in bytes where contents have sizes, and otherwise in chunks.
"""

from collections import OrderedDict
from collections.abc import Callable, Collection
from operator import index
from random import Random
from typing import Any, Final, Protocol, SupportsIndex

from dataplane.api.eviction import Eviction
from dataplane.api.fifo_lru import Lru
from dataplane.core.catalogue import Catalogue
from dataplane.core.counts import RouterCounts
from dataplane.core.packets import SEGMENT, Data, Edition, Name
from dataplane.forwarding.held import Copy, Held, Lingering
from dataplane.plugins.slips import checked, no_answer, overrides
from dataplane.plugins.triggers import checked_admits, checked_victims

LINGER: Final = 0.3
"""Seconds, by default: long enough for a retry to find the chunk."""


class Host(Protocol):
    """What the store's router lends to an eviction."""

    catalogue: Catalogue
    random: Random
    now: float
    duration: float

    def after(self, seconds: float, function: Callable[[], object]) -> None: ...

    def count(self, name: str, amount: float = 1) -> None: ...


def _key(name: Name) -> object:
    return name[3] if name[1] == SEGMENT else name


class ContentStore:
    """It is also the `CacheView` of its eviction, and the `StoreView` of the strategy."""

    def __init__(self, capacity: int, eviction: Eviction, host: Host, counts: RouterCounts, linger: float) -> None:
        """`linger` is for how many seconds a neighbour's slot may stay in the free room."""
        self.capacity = self.free_room = capacity
        self.contents: dict[Any, Held] = {}
        """Every content with reserved room."""
        self.pinned: dict[int, Held] = {}
        self._pinned_room = 0
        self.lingering: OrderedDict[Name, Lingering] = OrderedDict()
        """The oldest first."""
        self._lingering_room = 0
        self._linger_seconds = linger
        self.eviction = eviction
        self.catalogue, self.random = host.catalogue, host.random
        self._host = host
        self._counts = counts
        self._rooms: Any = host.catalogue.rooms
        self._declined: set[Any] = set()
        """Contents of which the current request's first chunk was not kept."""
        self._keeps_released = False
        self._newest: dict[int, int] = {}
        """By content: the version of which the controller has told. Older Data may still be on its way."""
        self.on_outdated: Callable[[int], object] = lambda content: None
        """It hears of each planned content whose chunks have gone for a newer version."""
        self._watchers: list[Callable[[int, bool], object]] = []
        self._requested = checked(eviction, "requested", no_answer) if overrides(eviction, "requested") else None
        self._admits = checked_admits(eviction) if overrides(eviction, "admits") else None
        self._hit, self._inserted, self._removed = (
            checked(eviction, name, no_answer) for name in ("hit", "inserted", "removed")
        )
        self._ring: Held | None = None
        eviction.cache = self
        self._victims = checked_victims(eviction, self._is_ordinary)
        checked(eviction, "start", no_answer)()
        if type(eviction) is Lru:  # The commonest eviction runs without a call to Python.
            self._ring = ring = Held(0, 0)
            eviction.hand_over(ring.oldest_first, self.refresh)
            self._victims = eviction.victims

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

    def lookup(self, name: tuple[Any, ...], starts_request: bool) -> Copy | None:
        """Return a plain chunk if it is here. The eviction hears of each request once, at its first Interest."""
        held = self.contents.get(content := name[0])
        if starts_request:
            if self._requested is not None:
                self._requested(content)
            if held is not None:
                self._used(held)
            if self._declined:
                self._declined.discard(content)
        copy = None if held is None else held.get(name[3])
        return copy if copy is None or copy.edition is None or self._may_serve(name, copy.edition) else None

    def get(self, name: Name) -> Copy | None:
        """Return a plain or a coded chunk, without the eviction hearing of it."""
        held = self.contents.get(name[0])
        copy = None if held is None else held.get(_key(name))
        return copy if copy is None or copy.edition is None or self._may_serve(name, copy.edition) else None

    def _may_serve(self, name: tuple[Any, ...], edition: Edition) -> bool:
        is_wanted = name[1] != SEGMENT or name[2] in (0, edition.version)
        return is_wanted and self._host.now < edition.expires and edition.version >= self._newest.get(name[0], 0)

    def outdate(self, content: int, version: int) -> None:
        """The controller says that a content has a new version."""
        self._newest[content] = max(version, self._newest.get(content, 0))
        if content in self.contents:
            self._outdate(self.contents[content], version)

    def _outdate(self, held: Held, version: int) -> None:
        had_older = 0 < held.version < version
        held.outdate(version)
        if had_older and held.planned is not None:
            self.on_outdated(held.content)

    def awaits(self, name: Name) -> bool:
        """Return whether a plain chunk is missing, and has room reserved for it."""
        held = self.contents.get(name[0])
        if held is None or name[1] != SEGMENT or name[2]:
            return False
        return self.get(name) is None and (held.planned is None or name[3] in held.planned)

    def put(self, data: Data) -> None:
        """Store a chunk of a content that has room."""
        held = self.contents[data.name[0]]
        if data.edition is not None:
            self._outdate(held, data.edition.version)
        held.put(_key(data.name), Copy(data))

    def refresh(self, content: Any) -> None:
        """Tell the eviction of a hit that is no new request."""
        if content in self.contents:
            self._used(self.contents[content])

    def reconsider(self, content: int) -> None:
        """Let the next chunk of a content that is offered decide anew whether it is kept."""
        self._declined.discard(content)

    def offer(self, data: Data, keep: bool) -> None:
        """Store a passing chunk if its content has room, or gets it now. A request's first chunk decides for all."""
        name: tuple[Any, ...] = data.name
        content, segment = name[0], name[3]
        held = self.contents.get(content)
        if (edition := data.edition) is not None:
            if not self._may_serve(name, edition):
                return
            if held is not None:
                self._renew(held, data, edition)
                return
        if held is None:
            if keep and not (self._declined and content in self._declined):
                held = self._admit(content)
            if held is None:
                if self.catalogue.messages(content) > 1:
                    self._declined.add(content)
                return
        elif held.get(segment) is not None or (held.planned is not None and segment not in held.planned):
            return
        held.put(segment, Copy(data))

    def _renew(self, held: Held, data: Data, edition: Edition) -> None:
        self._outdate(held, edition.version)
        before = held.get(segment := data.name[3])
        is_later = before is None or before.edition is None or edition > before.edition
        if is_later and (held.planned is None or segment in held.planned):
            held.put(segment, Copy(data))

    def size(self, content: SupportsIndex) -> int:
        return self.catalogue.rooms[index(content)]

    def holdings(self) -> dict[int, int]:
        """Return how many chunks of each content are really here."""
        counts = {content: len(held.copies()) for content, held in self.contents.items()}
        chunks, whole = self.catalogue.chunks, self.catalogue.whole
        return {content: chunks[content] if whole else count for content, count in counts.items() if count}

    def admit(self, content: SupportsIndex) -> Held | None:
        """Reserve room for an ordinary content; return None if it is refused."""
        return self.contents.get(index(content)) or self._admit(index(content))

    def drop(self, content: SupportsIndex) -> None:
        """Evict an ordinary content."""
        if not self._is_ordinary(index(content)):
            raise ValueError(f"content {content} cannot be evicted: the eviction does not hold it")
        self._evict(self.contents[index(content)])

    def _is_ordinary(self, content: Any) -> bool:
        return content in self.contents and content not in self.pinned

    def _admit(self, content: Any) -> Held | None:
        size: int = self._rooms[content]
        if size > self.capacity - self._pinned_room or (self._admits is not None and not self._admits(content)):
            return None
        if (ring := self._ring) is not None:
            while self.free_room < size and (oldest := ring.newer) is not None:
                self._evict(oldest)
        elif (lacking := size - self.free_room) > 0:
            victims: list[Held] = []
            for victim in self._victims(content):
                victims.append(self.contents[victim])
                lacking -= victims[-1].room
                if lacking <= 0:
                    break
            else:
                return None
            for each in victims:
                self._evict(each)
        self._leave_free(self.free_room - size)
        held = self.contents[content] = Held(content, size)
        self._hand_to_eviction(held)
        self._tell_watchers(content, True)
        return held

    def _evict(self, held: Held) -> None:
        del self.contents[held.content]
        self._leave_free(self.free_room + held.room)
        self._counts.evictions += 1
        self._take_from_eviction(held)
        self._tell_watchers(held.content, False)

    def _used(self, held: Held) -> None:
        if held.planned is None and self._ring is None:
            self._hit(held.content)
        elif held.planned is None and self._ring is not None:
            held.unlink()
            held.link(self._ring)

    def _hand_to_eviction(self, held: Held) -> None:
        if self._ring is None:
            self._inserted(held.content)
        else:
            held.link(self._ring)

    def _take_from_eviction(self, held: Held) -> None:
        if self._ring is None:
            self._removed(held.content)
        else:
            held.unlink()

    def _tell_watchers(self, content: Any, is_held: bool) -> None:
        for watcher in self._watchers:
            watcher(content, is_held)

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
        edition = None if found is None else found.data.edition
        is_stale = edition is not None and not self._may_serve(name, edition)
        if found is None or found.expires <= now or is_stale or (taker in found.takers and not retry):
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
        held, before = Held(content, room), self.contents.get(content)
        held.planned, held.is_coded = frozenset(map(_key, names)), any(name[1] != SEGMENT for name in names)
        for name in names:
            if (copy := self.get(name)) is not None:
                held.put(_key(name), copy)
        if before is not None and before.planned is None:
            self._take_from_eviction(before)
        self._pinned_room += room - (self.pinned[content].room if content in self.pinned else 0)
        self.contents[content] = self.pinned[content] = held
        self._leave_free(self.free_room + (0 if before is None else before.room) - room)

    def unpin(self, content: int) -> None:
        """Drop a planned content, or make it an ordinary one."""
        held = self.pinned.pop(content)
        self._pinned_room -= held.room
        if self._keeps_released and not held.is_coded and len(held.copies()) == self.catalogue.messages(content):
            held.planned = None
            self._hand_to_eviction(held)
        else:
            del self.contents[content]
            self._leave_free(self.free_room + held.room)
            self._counts.evictions += bool(held.copies())

    def resize(self, capacity: int) -> None:
        """Change the capacity. The pinned contents must already fit in it."""
        self._leave_free(self.free_room + capacity - self.capacity)
        self.capacity = capacity
        self.make_room()
        checked(self.eviction, "resized", no_answer)()

    def make_room(self) -> None:
        """Evict ordinary contents until the pinned ones fit, against the eviction's will if need be."""
        while self.free_room < 0:
            ordinary = (content for content in self.contents if content not in self.pinned)
            self.drop(next(iter(self._victims(0)), 0) or next(ordinary))
