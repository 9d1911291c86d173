"""What a content store holds: copies of chunks, the contents that they belong to, and lingering slots."""

from collections.abc import Container, Iterator
from typing import Any

from mypy_extensions import mypyc_attr

from dataplane.core.hits import same_fetch
from dataplane.core.packets import CACHE, Data, Interest, Name


@mypyc_attr(acyclic=True, free_list_len=1)
class Copy:
    """A chunk in a cache, with what its Data said of where it came from."""

    __slots__ = ("coefficients", "edition", "hops", "left_origin", "nonce", "payload", "prefetched", "source")

    def __init__(self, data: Data) -> None:
        self.payload = data.payload
        self.coefficients = data.coefficients
        """Empty for a plain chunk."""
        self.left_origin = data.left_origin
        self.prefetched = data.fill or data.prefetched
        self.nonce = data.nonce
        self.source = data.source
        self.hops = data.hops
        self.edition = data.edition

    def data(self, name: Name) -> Data:
        """Return it as the cache sends it."""
        data = Data(name, self.payload, 0, CACHE, False, self.coefficients)
        data.left_origin, data.prefetched, data.edition = self.left_origin, self.prefetched, self.edition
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


@mypyc_attr(free_list_len=1)
class Held:
    """A content that has room in a cache. A plain chunk is known by its segment, and a coded one by its name.

    It is also a link of a ring, in which a cache under plain LRU keeps its order without any further table.
    """

    __slots__ = ("_first", "_others", "content", "is_coded", "newer", "older", "planned", "room", "version")

    def __init__(self, content: Any, room: int) -> None:
        self.content = content
        self.room = room
        self.planned: Container[object] | None = None
        """If a plan has pinned it: which chunks it keeps."""
        self.is_coded = False
        """Whether those are coded. A generation of them at full rank is also held decoded, in the same room."""
        self.version = 0
        """All of its chunks are of this one."""
        self.older: Held | None = None
        self.newer: Held | None = None
        self._first: Copy | None = None
        """Segment 0. Many contents have no other, and then need no table."""
        self._others: dict[object, Copy] | None = None

    def get(self, key: object) -> Copy | None:
        if not key:
            return self._first
        return None if self._others is None else self._others.get(key)

    def put(self, key: object, copy: Copy) -> None:
        """A chunk of a newer version replaces all others, and one of an older version is not kept."""
        if (edition := copy.edition) is not None and edition.version != self.version:
            if edition.version < self.version:
                return
            self.outdate(edition.version)
        if not key:
            self._first = copy
        elif self._others is None:
            self._others = {key: copy}
        else:
            self._others[key] = copy

    def outdate(self, version: int) -> None:
        """Drop the chunks if they are older than a version. The room stays reserved."""
        if version > self.version:
            self.version, self._first, self._others = version, None, None

    def copies(self) -> dict[Any, Copy]:
        """Return the chunks that take its room."""
        copies: dict[Any, Copy] = {} if self._first is None else {0: self._first}
        copies.update(self._others or {})
        return {key: copy for key, copy in copies.items() if isinstance(key, tuple)} if self.is_coded else copies

    def link(self, ring: "Held") -> None:
        """Become the newest of a ring, which has itself between its newest and its oldest."""
        newest = self.older = ring.older or ring
        newest.newer = ring.older = self
        self.newer = ring

    def unlink(self) -> None:
        older, newer = self.older, self.newer
        if older is not None and newer is not None:
            older.newer, newer.older, self.older, self.newer = newer, older, None, None

    def oldest_first(self) -> Iterator[int]:
        """Give the contents of this ring."""
        held = self.newer
        while held is not None and held is not self:
            yield held.content
            held = held.newer
