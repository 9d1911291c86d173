"""The lines on which the controller's process hands parcels to agents, and hears of those that have arrived.

They stand for the step between a router and its own end of a connection, and never join two routers. Both ends block
when they write. That is safe, since a thread of the controller does nothing but read.
"""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from pathlib import Path

from dataplane.forwarding.courier import Parcel, unpacked

_BATCH = 16


@contextmanager
def address_of(folder: Path, router: int) -> Iterator[str]:
    """The folder's own path may be too long for a socket's address."""
    opened = os.open(folder, os.O_RDONLY)
    try:
        yield f"/proc/self/fd/{opened}/parcels-{router}"
    finally:
        os.close(opened)


class AgentEnd:
    """It listens until a controller connects, and again when that one has died."""

    def __init__(self, folder: Path, router: int) -> None:
        self._listener = socket.socket(socket.AF_UNIX)
        with address_of(folder, router) as address:
            self._listener.bind(address)
        self._listener.listen()
        self._line: Connection | None = None

    def fileno(self) -> int:
        return (self._line or self._listener).fileno()

    def read(self) -> list[Parcel]:
        """Call it when `fileno` is readable."""
        if self._line is None:
            self._line = Connection(self._listener.accept()[0].detach())
        parcels: list[Parcel] = []
        try:
            while len(parcels) < _BATCH and self._line.poll():
                parcels.append(unpacked(self._line.recv_bytes()))
        except (EOFError, OSError):
            self._line.close()
            self._line = None
        return parcels

    def arrived(self, body: bytes) -> None:
        if self._line is not None:
            with suppress(OSError):
                self._line.send_bytes(body)
