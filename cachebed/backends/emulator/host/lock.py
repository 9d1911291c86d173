"""Emulations on one machine take turns, since each would make the other late."""

import errno
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_NAME = "\0cachebed-emulation"
"""An abstract socket's name: all users share it, it leaves no file, and it is freed however its holder ends."""


@contextmanager
def emulation_lock(waiting: Callable[[], None]) -> Iterator[None]:
    """Wait until no other emulation runs here. `waiting` is called now and then meanwhile."""
    with socket.socket(socket.AF_UNIX) as claim:
        while True:
            try:
                claim.bind(_NAME)
                break
            except OSError as error:
                if error.errno != errno.EADDRINUSE:
                    raise
            waiting()
            time.sleep(0.2)
        yield
