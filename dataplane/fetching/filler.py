"""Makes the cache hold what its cache entries say, by fetching the chunks from their origins.

Where copies expire or are outdated, it fetches them again then. Under `fill: first-use`, that waits for the next use.
It stops at the duration, or else a few slow requests would have that traffic counted for as long as they last.
"""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from random import Random
from typing import Final

from dataplane.coding import linear
from dataplane.control.entries import CacheEntry, Fill, Portion
from dataplane.core.outcomes import COMPLETED
from dataplane.core.packets import CACHE, DIRECT, ORIGIN, ROW, SEGMENT, Data, Name, edition_of
from dataplane.core.retry_policy import RetryPolicy
from dataplane.core.timers import NEVER, Call
from dataplane.fetching.chunk import ChunkFetch
from dataplane.fetching.fetch import Fetch, Generation, Round
from dataplane.fetching.fetcher import Fetcher
from dataplane.fetching.flow import Source
from dataplane.forwarding.content_store import ContentStore

_WINDOW: Final = 4
"""Chunks that nobody waits for and that are under way at once, so that filling leaves room for requests."""
_LEAST_PAUSE: Final = 1.0
"""Seconds before chunks are fetched again that had expired on their way."""


class _Filling(Fetch):
    """Fetches the planned chunks of one generation. A random row that adds no rank is replaced by another."""

    def __init__(self, filler: "Filler", content: int, number: int, names: list[Name], now: float) -> None:
        super().__init__(filler.fetcher, content, RetryPolicy(), now)
        self.key, self.names = (content, number), names
        self.awaited: set[Name] = set()
        """The chunks that slots or requests wait for. They are asked for at once, whatever the plan says by then."""
        self.next = number * self.fetcher.width
        self.stop = self.next + 1
        self._filler = filler
        self._gained: dict[Name, Data] = {}

    def coded(self, number: int) -> Generation:
        generation = Generation(number, self.fetcher.catalogue.segments(self.content, number), len(self.names))
        generation.rounds = self._rounds(generation)
        return generation

    def has_room(self) -> bool:
        return bool(self.awaited) or self._filler.has_room()

    def gained(self, segment: int, data: Data, source: int, now: float) -> None:
        """The forwarder has stored a plain chunk as it passed. A coded one is stored here."""
        self._gained[data.name] = data
        store = self._filler.store
        if data.name[1] == ROW and data.name in self._filler.names(*self.key) and store.get(data.name) is None:
            store.put(data)

    def decoded(self, segment: int, payload: bytes, now: float) -> None:
        """At full rank, a cache of coded chunks can answer Interests for plain ones too."""
        if self.names[0][1] == ROW and self.names is self._filler.names(*self.key):
            latest = max(data.left_origin for data in self._gained.values())
            data = Data((self.content, SEGMENT, 0, segment), payload, 0, ORIGIN, fill=True, left_origin=latest)
            data.edition = edition_of(self._gained.values())
            self._filler.store.put(data)

    def met_another_version(self, now: float) -> None:
        """A cache wants the newest, so it begins again."""
        self.end("outdated" if now < self.fetcher.host.duration else COMPLETED, now)

    def received(self, chunk: ChunkFetch, data: Data, source: int, now: float) -> None:
        super().received(chunk, data, source, now)
        self._filler.pump(now)

    def end(self, status: str, now: float) -> None:
        super().end(status, now)
        self._filler.ended(self, status == COMPLETED, now)

    def _rounds(self, generation: Generation) -> Iterator[Round]:
        while True:
            yield self._lacking_chunks(generation)
            self.names[:] = [
                name if name in self._gained else self._filler.random_row(*self.key) for name in self.names
            ]

    def _lacking_chunks(self, generation: Generation) -> Round:
        source = Source(self.fetcher.flow(self.content), DIRECT, fill=True)
        for name in self.names:
            if name in self._gained:
                continue
            if (copy := self._filler.store.get(name)) is None or name in self.awaited:
                yield name, source
            else:
                self.add(generation, copy.data(name), CACHE, self.fetcher.host.now)


class Filler:
    def __init__(self, store: ContentStore, fetcher: Fetcher, random: Random) -> None:
        self.store = store
        self.fetcher = fetcher
        self._catalogue = fetcher.catalogue
        self._random = random
        self._wanted: dict[int, dict[int, list[Name]]] = {}
        """The chunks to hold, by content and generation, in the order that a slot's mix follows."""
        self._withheld: dict[int, CacheEntry] = {}
        """Cache entries for which a cache that shrank has no room."""
        self._queue: dict[tuple[int, int], None] = {}
        """The generations that are still to be begun, by content and number."""
        self._fillings: dict[tuple[int, int], _Filling] = {}
        self._pumping = False
        self._renewals: dict[tuple[int, int], Call] = {}
        """For the generations that are to be fetched again without waiting for a use."""
        store.on_outdated = self._outdated

    def install(self, changes: Mapping[int, CacheEntry | None], capacity: int, now: float) -> None:
        """Change cache entries, by content. Chunks that are still wanted stay.

        A plan may be older than the cache's `capacity`. Entries that do not fit then wait until they do.
        """
        for content, entry in self._fitting(changes, capacity).items():
            for generation in self._wanted.get(content, ()) if self._renewals else ():
                if renewal := self._renewals.pop((content, generation), None):
                    renewal.due = NEVER
            if entry is not None:
                self._pin(content, entry, now)
            elif self._wanted.pop(content, None) is not None:
                self.store.unpin(content)
        self.store.make_room()
        for key, filling in list(self._fillings.items()):
            if filling.names is not self.names(*key):
                del self._fillings[key]
                if not filling.awaited:
                    filling.end(COMPLETED, now)
        self.pump(now)

    def hold_only(self, contents: Iterable[int], capacity: int, now: float) -> None:
        """Replace all cache entries by some whole contents."""
        self._withheld = {}
        self.install(dict.fromkeys(self.store.pinned) | dict.fromkeys(contents, CacheEntry()), capacity, now)

    def use(self, content: int, generation: int, now: float) -> dict[Name, Data | None]:
        """Return the planned chunks of a generation. None stands for one that is now being fetched."""
        copies = {name: self.store.get(name) for name in self.names(content, generation)}
        if lacking := [name for name, copy in copies.items() if copy is None]:
            filling = self._fillings.get((content, generation)) or self._begin(content, generation, now)
            filling.awaited.update(lacking)
            filling.advance(now)
        return {name: None if copy is None else copy.data(name) for name, copy in copies.items()}

    def names(self, content: int, generation: int) -> list[Name]:
        return self._wanted.get(content, {}).get(generation, [])

    def random_row(self, content: int, generation: int) -> Name:
        return (content, ROW, generation, self._random.randrange(linear.MDS_ROWS, 1 << 32))

    def has_room(self) -> bool:
        return sum(len(filling.chunks) for filling in self._fillings.values()) < _WINDOW

    def pump(self, now: float) -> None:
        if self._pumping:
            return
        self._pumping = True
        for filling in list(self._fillings.values()):
            filling.advance(now)
        while self._queue and self.has_room():
            del self._queue[key := next(iter(self._queue))]
            if self.names(*key) and key not in self._fillings:
                self._begin(*key, now).advance(now)
        self._pumping = False

    def ended(self, filling: _Filling, completed: bool, now: float) -> None:
        """One that failed goes to the back of the queue: an origin that is cut off must not block the others."""
        if self._fillings.get(filling.key) is filling:
            del self._fillings[filling.key]
            if not completed:
                self._queue[filling.key] = None
                self.pump(now)
            else:
                self._await_expiry(filling.key, now)

    def _await_expiry(self, key: tuple[int, int], now: float) -> None:
        if key in self._renewals:
            copies = [self.store.get(name) for name in self.names(*key)]
            ends = [copy.edition.expires if copy and copy.edition else now + _LEAST_PAUSE for copy in copies]
            self.fetcher.timers.set(self._renewals[key], min(ends, default=NEVER))

    def _outdated(self, content: int) -> None:
        for generation in self._wanted.get(content, ()):
            if renewal := self._renewals.get((content, generation)):
                self.fetcher.timers.set(renewal, self.fetcher.host.now)

    def _renew(self, key: tuple[int, int], now: float) -> None:
        if now < self.fetcher.host.duration:
            self._queue[key] = None
            self.pump(now)

    def _begin(self, content: int, generation: int, now: float) -> _Filling:
        filling = self._fillings[content, generation] = _Filling(
            self, content, generation, self.names(content, generation), now
        )
        return filling

    def _fitting(self, changes: Mapping[int, CacheEntry | None], capacity: int) -> dict[int, CacheEntry | None]:
        fitting = {**changes, **{content: entry for content, entry in self._withheld.items() if content not in changes}}
        self._withheld = {}
        free = capacity - sum(held.room for content, held in self.store.pinned.items() if content not in fitting)
        for content, entry in fitting.items():
            if entry is None:
                continue
            if (room := entry.room(self._catalogue, content)) <= free:
                free -= room
            else:
                self._withheld[content], fitting[content] = entry, None
        return fitting

    def _pin(self, content: int, entry: CacheEntry, now: float) -> None:
        wanted = {}
        for portion in entry.parts(self._catalogue, content):
            names, before = self._names(content, portion, entry.coded), self.names(content, portion.generation)
            wanted[portion.generation] = before if names == before else names  # What is being fetched for it goes on.
        self._wanted[content] = wanted
        self.store.pin(
            content, entry.room(self._catalogue, content), [name for each in wanted.values() for name in each]
        )
        for generation, names in wanted.items():
            if self._catalogue.changes is not None and entry.fill == Fill.NOW:
                self._renewals[content, generation] = Call(partial(self._renew, (content, generation)))
            if all(map(self.store.get, names)):
                self._await_expiry((content, generation), now)
                if entry.coded:  # Nothing is asked for, and the chunks are decoded anew.
                    _Filling(self, content, generation, names, now).advance(now)
            elif entry.fill == Fill.NOW:
                self._queue[content, generation] = None

    def _names(self, content: int, portion: Portion, coded: bool) -> list[Name]:
        generation = portion.generation
        if not coded:
            segments = self._catalogue.segments(content, generation)
            return [(content, SEGMENT, 0, segments[at]) for at in portion.rows or range(portion.chunks)]
        if portion.rows:
            return [(content, ROW, generation, row) for row in portion.rows]
        before = [name for name in self.names(content, generation) if name[1] == ROW]
        kept = sorted(before, key=lambda name: self.store.get(name) is None)[: portion.chunks]
        return kept + [self.random_row(content, generation) for _ in range(portion.chunks - len(kept))]
