"""Enlarges the receive buffers of a switch's ports, for which Open vSwitch has no option.

The kernel's default holds about 90 Data frames, so a switch that waits some milliseconds for a core would drop more
silently. That default belongs to the whole host. So we borrow the sockets of our own child, and set each one's size.
"""

import ctypes
import os
import socket
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from cachebed_base.buffers import enlarge

_PIDFD_GETFD = 438
"""The system call's number, on every architecture but Alpha and MIPS."""


def enlarge_ports(switch: int) -> None:
    """`switch` is a process id. Nothing changes before Linux 5.6, or where a process may not trace its children."""
    with suppress(OSError, AttributeError):
        for port in _port_sockets(switch):
            enlarge(port)


def _port_sockets(switch: int) -> Iterator[socket.socket]:
    """Give a copy of each packet socket of a process. It is closed when the next one is asked for."""
    libc = ctypes.CDLL(None)
    handle = os.pidfd_open(switch)
    try:
        for link in Path(f"/proc/{switch}/fd").iterdir():
            if (copy := libc.syscall(_PIDFD_GETFD, handle, int(link.name), 0)) < 0:
                continue
            try:
                borrowed = socket.socket(fileno=copy)
            except OSError:
                os.close(copy)
                continue
            with borrowed:
                if borrowed.family == socket.AF_PACKET:
                    yield borrowed
    finally:
        os.close(handle)
