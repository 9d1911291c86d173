"""The Unix sockets at which a router's agent serves outside applications. Nothing that they do blocks it or raises."""

import os
import selectors
import socket
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Protocol

from cachebed_base.errors import RunError
from dataplane.agent.ndn_session import NdnSession
from dataplane.agent.range_session import RangeSession
from dataplane.codec.ranges import MOST_REQUESTS
from dataplane.codec.tlv import BadFrame
from dataplane.router import Router

_MOST_APPLICATIONS = 64
_MOST_UNSENT = 1 << 20
"""Bytes. An application that does not read its answers is not read from either."""
_READ = 2048
"""Bytes at a time, so that a flood of Interests leaves the agent time for its links."""


class Session(Protocol):
    """What is said over one connection."""

    over: bool
    """Whether the connection closes once all is sent."""

    def receive(self, block: bytes, now: float) -> None:
        """Take the next bytes from the application. Raises `BadFrame`, after which the stream cannot be read."""

    def drained(self, now: float) -> None:
        """All that it sent has been written."""

    def leave(self, now: float) -> None:
        """The connection has closed."""

    def wind_up(self, now: float) -> None:
        """The run waits only for its last requests. It is called again each second."""


_Kind = Callable[[Router, Callable[[bytes], int]], Session]


class _Connection:
    def __init__(self, peer: socket.socket, kind: _Kind, router: Router, selector: selectors.BaseSelector) -> None:
        peer.setblocking(False)
        self.session = kind(router, self._send)
        self.open = True
        self._peer = peer
        self._selector = selector
        self._unsent = bytearray()
        selector.register(peer, selectors.EVENT_READ, self._serve)

    def _send(self, packet: bytes) -> int:
        if self.open:
            self._unsent += packet
            self._watch()
        return len(self._unsent)

    def _watch(self) -> None:
        reading = selectors.EVENT_READ * (len(self._unsent) < _MOST_UNSENT)
        self._selector.modify(self._peer, reading | selectors.EVENT_WRITE * bool(self._unsent), self._serve)

    def _serve(self, events: int, now: float) -> None:
        with suppress(BadFrame):
            if (block := self._exchange(events)) != b"":
                if block:
                    self.session.receive(block, now)
                if not self._unsent:
                    self.session.drained(now)
                if self._unsent or not self.session.over:
                    self._watch()
                    return
        self.open = False
        self._selector.unregister(self._peer)
        self._peer.close()
        self.session.leave(now)

    def _exchange(self, events: int) -> bytes | None:
        """Write and read. Return what was read, if anything; no bytes if the application is gone."""
        try:
            if events & selectors.EVENT_WRITE:
                del self._unsent[: self._peer.send(self._unsent)]
            return self._peer.recv(_READ) if events & selectors.EVENT_READ else None
        except BlockingIOError:
            return None
        except OSError:
            return b""


class Gateway:
    """The driver calls `serve` whenever `fileno` is readable, and then sends the router's outbox."""

    def __init__(self, router: Router, ndn: str | None, front: str | None = None) -> None:
        """NDN applications connect at the path `ndn`, and the router's HTTP front at `front`."""
        self._router = router
        self._offers: list[tuple[str | None, _Kind, int]] = [
            (ndn, NdnSession, _MOST_APPLICATIONS),
            (front, RangeSession, 2 * MOST_REQUESTS),  # Some that the front has closed may still count.
        ]
        self._connections: dict[_Kind, list[_Connection]] = {NdnSession: [], RangeSession: []}
        self._selector = selectors.EpollSelector()

    def fileno(self) -> int:
        return self._selector.fileno()

    def open(self) -> None:
        for path, kind, most in self._offers:
            if path is None:
                continue
            listener = socket.socket(socket.AF_UNIX)
            try:
                folder = os.open(os.path.dirname(path) or ".", os.O_PATH)
                # The front's own path may be too long for an address.
                listener.bind(path if kind is NdnSession else f"/proc/self/fd/{folder}/{os.path.basename(path)}")
                os.close(folder)
            except OSError as error:
                raise RunError(f"{self._router.name} cannot listen at {path}: {error.strerror}.") from None
            listener.listen(most)
            listener.setblocking(False)
            self._selector.register(listener, selectors.EVENT_READ, partial(self._accept, listener, kind, most))

    def serve(self, now: float) -> None:
        for key, events in self._selector.select(0):
            key.data(events, now)

    def wind_up(self, now: float) -> None:
        for connections in self._connections.values():
            for connection in connections:
                connection.session.wind_up(now)

    def _accept(self, listener: socket.socket, kind: _Kind, most: int, events: int, now: float) -> None:
        with suppress(OSError):
            peer, _ = listener.accept()
            connections = self._connections[kind] = [each for each in self._connections[kind] if each.open]
            if len(connections) >= most:
                peer.close()
            else:
                connections.append(_Connection(peer, kind, self._router, self._selector))
