"""What any child process and its supervisor say to each other, pickled, over the child's standard input."""

import os
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any, NoReturn

from cachebed_base.errors import RunError

Line = Connection
"""A duplex channel for objects."""


@dataclass(frozen=True)
class Ready:
    pass


@dataclass(frozen=True)
class Start:
    origin: float
    """The monotonic clock at time 0, plus the length of all pauses."""
    dilation: float


@dataclass(frozen=True)
class Pause:
    """Stop the run's clock at a time, until the next `Start`. An agent answers with the time at which it stops."""

    at: float


@dataclass(frozen=True)
class Look:
    """Answer with what the live page shows: an agent's cache, or the controller's news."""

    content: int
    with_holdings: bool


@dataclass(frozen=True)
class EndAt:
    """Requests will stop sooner than was said."""

    duration: float


@dataclass(frozen=True)
class Second:
    """A process's counts at a whole second."""

    second: int
    counts: Any
    outcomes: list[Any]
    progress: int = 0
    """An agent's `Router.progress`."""


@dataclass(frozen=True)
class Finish:
    """Answer with the last `Reading`."""


@dataclass(frozen=True)
class Reading:
    """A process's counts at the end of the warm-up, or of the run."""

    final: bool
    counts: Any


@dataclass(frozen=True)
class Failure:
    message: str


def serve(work: Callable[[Line], None], blame: Callable[[BaseException], str | None]) -> NoReturn:
    """Be a child process: do the work, and tell the supervisor if the user's code or the run is at fault.

    `blame` returns an error's text if a plug-in raised it.
    """
    line = Connection(os.dup(0))
    status = 0
    try:
        work(line)
    except (EOFError, ConnectionError):
        status = 1  # The supervisor is gone.
    except BaseException as error:
        status = 1
        traceback.print_exc()
        if message := str(error) if isinstance(error, RunError) else blame(error):
            line.send(Failure(message))
    finally:
        sys.stdout.flush()
        os._exit(status)  # os-ken's threads cannot be stopped.
