"""The controller's ends of the lines on which it hands control packets to agents, and hears of those that arrive."""

import socket
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from pathlib import Path
from threading import Thread

from dataplane.agent.parcel_line import address_of
from dataplane.forwarding.courier import Parcel


class ControllerEnd:
    def __init__(self, folder: Path, routers: Sequence[str], on_arrival: Callable[[bytes], None]) -> None:
        """`on_arrival` is called on another thread."""
        self._folder = folder
        self._routers = routers
        self._on_arrival = on_arrival
        self._lines: dict[str, Connection] = {}

    def post(self, router: str, parcel: Parcel) -> None:
        """The first parcel opens the lines: until time 0, not every agent listens."""
        if not self._lines:
            self._lines = {name: self._connect(number) for number, name in enumerate(self._routers)}
            Thread(target=self._listen, daemon=True).start()
        with suppress(OSError):  # The run is over, and the agent gone.
            self._lines[router].send_bytes(parcel.packed())

    def _connect(self, router: int) -> Connection:
        line = socket.socket(socket.AF_UNIX)
        with address_of(self._folder, router) as address, suppress(ConnectionRefusedError):
            line.connect(address)
        return Connection(line.detach())

    def _listen(self) -> None:
        lines = list(self._lines.values())
        while lines:
            ready = wait(lines)
            for line in [line for line in lines if line in ready]:
                try:
                    self._on_arrival(line.recv_bytes())
                except (EOFError, OSError):
                    lines.remove(line)
