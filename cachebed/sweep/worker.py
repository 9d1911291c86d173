"""A process that runs cells, one after another, and ends the moment its standard input closes."""

import io
import os
import pickle
import queue
import sys
import threading
import time
from pathlib import Path
from typing import Any

from cachebed.sweep.cell import Cell
from cachebed.sweep.pool import GREETING, Finished, Job, Passed, Printed
from cachebed.sweep.remote_files import relocated
from cachebed_base.errors import RunError

_PROGRESS_PERIOD = 0.25


class Line:
    """Takes over standard input and output, so that a plug-in or a library that uses them does not disturb it."""

    def __init__(self) -> None:
        self._in, self._out = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        self._sending = threading.Lock()
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        self._out.write(GREETING)

    def send(self, message: object) -> None:
        with self._sending:
            pickle.dump(message, self._out)
            self._out.flush()

    def recv(self) -> Any:
        return pickle.load(self._in)


class _Forwarded(io.TextIOBase):
    """What a plug-in prints goes to the user's terminal or notebook."""

    def __init__(self, line: Line) -> None:
        self._line = line

    def write(self, text: str) -> int:
        self._line.send(Printed(text))
        return len(text)


def _listen(line: Line, jobs: "queue.Queue[Job]") -> None:
    try:
        while True:
            jobs.put(line.recv())
    except (EOFError, OSError):
        os._exit(0)
    except BaseException:
        sys.excepthook(*sys.exc_info())
        os._exit(1)


def _run(cell: Cell, staging: Path, line: Line) -> None:
    told = 0.0

    def progress(seconds: float | None) -> None:
        nonlocal told
        if time.monotonic() - told > _PROGRESS_PERIOD:
            told = time.monotonic()
            line.send(Passed(seconds))

    cell.run(staging, progress)


def main() -> None:
    line = Line()
    jobs: queue.Queue[Job] = queue.Queue()
    threading.Thread(target=_listen, args=(line, jobs), daemon=True).start()
    forwarded: Any = _Forwarded(line)
    sys.stdout = forwarded
    while True:
        job = jobs.get()
        sys.path += [folder for folder in job.import_path if folder not in sys.path]
        try:
            _run(relocated(job.cell, job.mirror) if job.mirror else job.cell, job.staging, line)
        except RunError as error:
            line.send(Finished(str(error)))
        else:
            line.send(Finished(None))


if __name__ == "__main__":
    main()
