"""Caching without preemption, as in the CRC paper: an accepted content stays until its lifetime ends."""

from collections.abc import Iterable, Sequence
from dataclasses import field
from functools import partial
from typing import Literal

from dataplane.api import (
    Data,
    Eviction,
    Interest,
    Strategy,
)


class Promises(Eviction):
    """Drop each content at its promised time, and none before."""

    until: dict[int, float] = field(default_factory=dict, init=False, repr=False)
    """The promised time of each held content."""

    def inserted(self, content: int) -> None:
        cache = self.cache
        self.until[content] = end = cache.catalogue.expiry(content)
        if cache.catalogue.lifetimes:
            cache.after(max(end - cache.now, 0.0), partial(self._release, content))

    def removed(self, content: int) -> None:
        del self.until[content]

    def victims(self, newcomer: int) -> Iterable[int]:
        return ()

    def _release(self, content: int) -> None:
        if content in self.until:
            self.cache.drop(content)


class NonPreemptive(Strategy):
    """Calls `accepts` once for each request that passes, if its content fits in the free room.

    Real switches reorder frames, so the call is made for whichever of the request's chunks returns first.
    """

    decide: Literal["always", "once"] = "always"
    """`always`: at each request for a content that is not held. `once`: only at the first that the router sees."""
    eviction: Promises = field(default_factory=Promises, init=False, repr=False)

    def start(self) -> None:
        self.awaited: dict[int, tuple[int, bytes]] = {}
        """By content: the face and the mark with which a pending request's first Interest arrived."""
        self._refused: set[int] = set()

    def on_miss(self, interest: Interest, face: int) -> Sequence[int] | None:
        if not interest.chunk:
            self.awaited[interest.content] = face, interest.mark
        return None

    def on_data(self, data: Data, face: int, asked: bytes) -> bool:
        content, router = data.content, self.router
        if content not in self.awaited:
            return False
        _, asked = self.awaited.pop(content)
        accepted = self.may_take(content) and self.accepts(data, asked)
        if accepted:
            router.store.admit(content)
        elif self.decide == "once":
            self._refused.add(content)
        return accepted

    def may_take(self, content: int) -> bool:
        """Return whether a content is still to be decided on, still lives, and fits."""
        router = self.router
        wanted = not router.holds(content) and router.now < router.catalogue.expiry(content)
        return wanted and content not in self._refused and router.catalogue.rooms[content] <= router.store.free_room

    def accepts(self, data: Data, asked: bytes) -> bool:
        raise NotImplementedError
