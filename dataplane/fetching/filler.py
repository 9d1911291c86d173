"""Makes the cache hold what its cache entries say, by fetching the chunks from their origins."""

from collections import deque
from collections.abc import Iterable, Mapping
from random import Random

from dataplane.coding import linear
from dataplane.coding.linear import Chunk
from dataplane.control.entries import CacheEntry, Fill, Portion
from dataplane.core.catalogue import Catalogue
from dataplane.core.packets import DIRECT, ORIGIN, ROW, SEGMENT, Data, Name
from dataplane.fetching.fetch import ChunkFetch, Owner
from dataplane.fetching.fetcher import Fetcher
from dataplane.fetching.policy import RetryPolicy
from dataplane.forwarding.content_store import ContentStore, Copy

_WINDOW = 4
"""Chunks under way at once, so that filling leaves room for requests."""
_POLICY = RetryPolicy()
"""A chunk that is given up goes to the back of the queue: an origin that is cut off must not block the others."""


class Filler(Owner):
    def __init__(self, store: ContentStore, fetcher: Fetcher, catalogue: Catalogue, random: Random) -> None:
        self._store = store
        self._fetcher = fetcher
        self._catalogue = catalogue
        self._random = random
        self._wanted: dict[int, dict[int, list[Name]]] = {}
        """The chunks to hold, by content and generation, in the order that a slot's mix follows."""
        self._withheld: dict[int, CacheEntry] = {}
        """Cache entries for which a cache that shrank has no room."""
        self._queue: deque[Name] = deque()
        self._fetches: dict[Name, ChunkFetch] = {}

    def install(self, changes: Mapping[int, CacheEntry | None], capacity: int, now: float) -> None:
        """Change cache entries, by content. Chunks that are still wanted stay.

        A plan may be older than the cache's `capacity`. Entries that do not fit then wait until they do.
        """
        for content, entry in self._fitting(changes, capacity).items():
            if entry is not None:
                self._pin(content, entry)
            elif self._wanted.pop(content, None) is not None:
                self._store.unpin(content)
        self._store.make_room()
        for name in [name for name in self._fetches if not self._lacks(name)]:
            self._fetches.pop(name).cancel()
        self._queue = deque(dict.fromkeys(name for name in self._queue if self._lacks(name)))
        self._pump(now)

    def hold_only(self, contents: Iterable[int], capacity: int, now: float) -> None:
        """Replace all cache entries by some whole contents."""
        self._withheld = {}
        self.install(dict.fromkeys(self._store.pinned) | dict.fromkeys(contents, CacheEntry()), capacity, now)

    def use(self, content: int, generation: int, now: float) -> dict[Name, Copy | None]:
        """Return the planned chunks of a generation. None stands for one that is now being fetched."""
        chunks = {name: self._held(name) for name in self._wanted.get(content, {}).get(generation, ())}
        for name, chunk in chunks.items():
            if chunk is None:
                self._ask(name, now)
        return chunks

    def received(self, fetch: ChunkFetch, data: Data, source: int, now: float) -> None:
        """The forwarder has stored a plain chunk as it passed. A coded one is stored here."""
        name = fetch.name
        del self._fetches[name]
        if name[1] == ROW:
            content, _, generation, _ = name
            decoder = self._decoder(content, generation)
            if decoder.add(Chunk(data.coefficients, data.payload)):
                self._store.coded[content][name] = Copy(data)
                self._decode(content, generation, decoder)
            else:
                names = self._wanted[content][generation]
                names[names.index(name)] = other = self._random_row(content, generation)
                self._queue.appendleft(other)
        self._pump(now)

    def gave_up(self, fetch: ChunkFetch, reason: str, now: float) -> None:
        del self._fetches[fetch.name]
        self._queue.append(fetch.name)
        self._pump(now)

    def _fitting(self, changes: Mapping[int, CacheEntry | None], capacity: int) -> dict[int, CacheEntry | None]:
        fitting = {**changes, **{content: entry for content, entry in self._withheld.items() if content not in changes}}
        self._withheld = {}
        free = capacity - sum(room for content, (room, _) in self._store.pinned.items() if content not in fitting)
        for content, entry in fitting.items():
            if entry is None:
                continue
            if (room := entry.room(self._catalogue, content)) <= free:
                free -= room
            else:
                self._withheld[content], fitting[content] = entry, None
        return fitting

    def _pin(self, content: int, entry: CacheEntry) -> None:
        catalogue, store = self._catalogue, self._store
        portions = entry.parts(catalogue, content)
        wanted = {portion.generation: self._names(content, portion, entry.coded) for portion in portions}
        names = [name for generation in wanted.values() for name in generation]
        self._wanted[content] = wanted
        store.pin(content, entry.room(catalogue, content), frozenset(name[3] for name in names if name[1] == SEGMENT))
        rows = store.coded.pop(content, {})
        if entry.coded:
            store.coded[content] = {name: rows[name] for name in names if name in rows}
            for generation in wanted:
                self._decode(content, generation, self._decoder(content, generation))
        if entry.fill == Fill.NOW:
            self._queue.extend(names)

    def _names(self, content: int, portion: Portion, coded: bool) -> list[Name]:
        generation = portion.generation
        if not coded:
            segments = self._catalogue.segments(content, generation)
            return [(content, SEGMENT, 0, segments[at]) for at in portion.rows or range(portion.chunks)]
        if portion.rows:
            return [(content, ROW, generation, row) for row in portion.rows]
        before = [name for name in self._wanted.get(content, {}).get(generation, ()) if name[1] == ROW]
        kept = sorted(before, key=lambda name: self._held(name) is None)[: portion.chunks]
        return kept + [self._random_row(content, generation) for _ in range(portion.chunks - len(kept))]

    def _random_row(self, content: int, generation: int) -> Name:
        return (content, ROW, generation, self._random.randrange(linear.MDS_ROWS, 1 << 32))

    def _held(self, name: Name) -> Copy | None:
        content, kind, _, index = name
        if kind == ROW:
            return self._store.coded.get(content, {}).get(name)
        return self._store.plain.get(content, {}).get(index)

    def _lacks(self, name: Name) -> bool:
        content, kind, generation, index = name
        if kind == SEGMENT:
            generation = index // self._catalogue.generation
        return name in self._wanted.get(content, {}).get(generation, ()) and self._held(name) is None

    def _decoder(self, content: int, generation: int) -> linear.Decoder:
        decoder = linear.Decoder(len(self._catalogue.segments(content, generation)))
        for name in self._wanted[content][generation]:
            if (copy := self._held(name)) is not None:
                decoder.add(Chunk(copy.coefficients, copy.payload))
        return decoder

    def _decode(self, content: int, generation: int, decoder: linear.Decoder) -> None:
        """At full rank, the cache can answer Interests for plain chunks too."""
        if decoder.rank == decoder.width:
            rows = map(self._held, self._wanted[content][generation])
            latest = max(row.left_origin for row in rows if row is not None)
            for segment, payload in zip(self._catalogue.segments(content, generation), decoder.decode(), strict=True):
                data = Data((content, SEGMENT, 0, segment), payload, 0, ORIGIN, fill=True, left_origin=latest)
                self._store.plain[content][segment] = Copy(data)

    def _ask(self, name: Name, now: float) -> None:
        if name not in self._fetches:
            fetcher, content = self._fetcher, name[0]
            flow, rank = fetcher.flow(content), fetcher.rank(content)
            fetch = self._fetches[name] = ChunkFetch(fetcher, flow, self, name, _POLICY, rank, DIRECT, fill=True)
            fetch.start(now)

    def _pump(self, now: float) -> None:
        while self._queue and len(self._fetches) < _WINDOW:
            if self._lacks(name := self._queue.popleft()):
                self._ask(name, now)
