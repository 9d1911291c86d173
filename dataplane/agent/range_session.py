"""One HTTP request, as the router's agent sees it: some chunks of one content, passed on in order as they come."""

from collections.abc import Callable
from typing import Any

from dataplane.agent.outside_download import OutsideDownload
from dataplane.codec.ranges import ASK, FAILED, PIECE, RUN_OVER
from dataplane.codec.tlv import BadFrame
from dataplane.core.outcomes import CANCELLED, COMPLETED
from dataplane.router import Router

_MOST_UNSENT = 1 << 17
"""Bytes. The request then pauses until its client reads, and a long local hit leaves the agent time for its links."""


class RangeSession:
    def __init__(self, router: Router, send: Callable[[bytes], int]) -> None:
        """`send` returns how many bytes are still unsent."""
        self.over = False
        self.wanted = self._wanted_before = range(0)
        self._router = router
        self._send = send
        self._asked = b""
        self._download: OutsideDownload | None = None
        self._early: dict[int, bytes] = {}
        """Chunks that wait for an earlier one."""

    def receive(self, block: bytes, now: float) -> None:
        self._asked += block
        if len(self._asked) < ASK.size:
            return
        router, (content, first, stop) = self._router, ASK.unpack_from(self._asked)
        known = content in router.catalogue.contents and first < stop <= router.catalogue.chunks[content]
        if not known or len(self._asked) > ASK.size:
            raise BadFrame("no such chunks")
        self.wanted = range(first, stop)
        if now < router.duration:
            router.request(0, content, 0, now, now, self._begin)
        else:
            self.ended(RUN_OVER)

    def drained(self, now: float) -> None:
        if self._download is not None:
            self._router.now = now
            self._download.go_on(now)

    def leave(self, now: float) -> None:
        if self._download is not None:
            self._router.now = now
            self._download.end(CANCELLED if self.wanted else COMPLETED, now)

    def wind_up(self, now: float) -> None:
        """The run does not wait for a client that has read nothing for a second."""
        if self._download is not None and self._download.paused and self.wanted == self._wanted_before:
            self.leave(now)
        self._wanted_before = self.wanted

    def arrived(self, download: OutsideDownload, segment: int, payload: bytes) -> None:
        if segment in self.wanted:
            self._early[segment] = payload
        ready = []
        while self.wanted.start in self._early:
            ready.append(self._early.pop(self.wanted.start))
            self.wanted = self.wanted[1:]
        if ready:
            piece = b"".join(ready)
            if self._send(PIECE.pack(len(piece), *download.sources) + piece) > _MOST_UNSENT:
                download.paused = True

    def ended(self, status: str) -> None:
        self.over = True
        if status != COMPLETED:
            self._send(PIECE.pack(FAILED, 0, 0, 0, 0) + status.encode())

    def _begin(self, *request: Any) -> OutsideDownload:
        self._download = OutsideDownload(self, *request)
        return self._download
