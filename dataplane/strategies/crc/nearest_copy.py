"""How routers under CRC's second version learn the way to the nearest copy: by announcements between neighbours."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

from dataplane.api import (
    LOCAL,
    MAX_HOPS,
    RouterView,
)
from dataplane.strategies.messages import send_records

_ANNOUNCEMENT = struct.Struct("!IBd")
"""A content, the sender's hops to a copy, and the time until which that copy is promised."""


class _Way(NamedTuple):
    hops: int
    face: int
    until: float


class NearestCopies:
    """An announcement spreads to the routers whose nearest copy it names. It expires, and so is never withdrawn."""

    def __init__(self, router: RouterView, hops_to_origin: Sequence[int]) -> None:
        """`hops_to_origin` goes by origin set."""
        self._router = router
        self._hops_to_origin = hops_to_origin
        self._ways: dict[int, _Way] = {}

    def face(self, content: int) -> int | None:
        """Return the face toward a copy that is nearer than the origin, LOCAL for one here, or None."""
        way = self._way(content)
        return None if way is None else way.face

    def announce(self, content: int, until: float) -> None:
        """This router has promised to hold a content."""
        self._learn(content, _Way(0, LOCAL, until))

    def hear(self, message: bytes, face: int) -> None:
        if len(message) != _ANNOUNCEMENT.size:
            return
        content, hops, until = _ANNOUNCEMENT.unpack(message)
        catalogue = self._router.catalogue
        if content in catalogue.contents and until > self._router.now:
            known = self._way(content)
            if hops + 1 < min(known.hops if known else self._hops_to_origin[catalogue.homes[content]], MAX_HOPS):
                self._learn(content, _Way(hops + 1, face, until))

    def forget(self, content: int) -> None:
        self._ways.pop(content, None)

    def _way(self, content: int) -> _Way | None:
        way = self._ways.get(content)
        if way is not None and (way.until <= self._router.now or (way.face and not self._router.is_up(way.face))):
            del self._ways[content]
            return None
        return way

    def _learn(self, content: int, way: _Way) -> None:
        self._ways[content] = way
        if self._router.is_host and way.face != LOCAL:  # A host announces only its own copies.
            return
        for face in self._router.faces:
            if face != way.face:
                send_records(self._router, face, [_ANNOUNCEMENT.pack(content, way.hops, way.until)])
