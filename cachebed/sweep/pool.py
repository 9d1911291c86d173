"""Runs cells on this machine. Workers are fresh interpreters, so the user's script is never imported again."""

import os
import pickle
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Thread

from cachebed.backends.emulator.host.machine import environment
from cachebed.sweep.cell import Cell
from cachebed_base.child import exit_report
from cachebed_base.errors import RunError

GREETING = b"cachebed's worker\n"
"""What a worker writes before its first message. Python's start-up may have printed something else."""
_EXIT_SECONDS = 5

Endings = Generator[tuple[Cell, RunError | None], None, None]
"""Each cell as it ends. Without an error, its folder is in its own `workplace`. Closing it stops the rest."""
Watch = Callable[[Cell, float | None], None]


@dataclass(frozen=True)
class Job:
    cell: Cell
    staging: Path
    import_path: tuple[str, ...]
    mirror: Path | None = None
    """Where copies of the cell's files are, on a machine that lacks the originals."""


@dataclass(frozen=True)
class Passed:
    seconds: float | None


@dataclass(frozen=True)
class Printed:
    text: str


@dataclass(frozen=True)
class Finished:
    failure: str | None


class Worker:
    """Talks in pickles over its standard input and output, the only channel that every system can hand to a child."""

    def __init__(self, log: Path, speaking: "SimpleQueue[Worker]") -> None:
        """It joins `speaking` once for each message that `hear` has to give."""
        self._log = log
        self._said: SimpleQueue[object] = SimpleQueue()
        with log.open("ab") as errors:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "cachebed.sweep.worker"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=errors,
                env=environment(),
                # Ctrl-C is for the command alone.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        Thread(target=self._listen, args=(speaking,), daemon=True).start()

    def give(self, job: Job) -> None:
        assert self._process.stdin is not None
        with suppress(OSError):  # If it has died, `hear` says so.
            pickle.dump(job, self._process.stdin)
            self._process.stdin.flush()

    def hear(self) -> Passed | Finished | None:
        """Wait for its next message. What it printed is printed here."""
        message = self._said.get()
        if isinstance(message, Printed):
            sys.stdout.write(message.text)
            return None
        if isinstance(message, Passed | Finished):
            return message
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_EXIT_SECONDS)
        self.stop()
        status = self._process.returncode
        how = f"signal {-status}" if status < 0 else f"exit status {status}"
        return Finished(exit_report(f"The run's process ({how})", self._log))

    def stop(self) -> None:
        assert self._process.stdin is not None
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            self._process.stdin.close()

    def _listen(self, speaking: "SimpleQueue[Worker]") -> None:
        """A thread for each worker, as Windows cannot wait on several pipes at once."""
        assert self._process.stdout is not None
        with self._process.stdout as output, suppress(Exception):
            while (line := output.readline()) and not line.endswith(GREETING):
                pass
            while True:
                self._said.put(pickle.load(output))
                speaking.put(self)
        self._said.put(None)
        speaking.put(self)


def next_to_speak(speaking: "SimpleQueue[Worker]") -> Worker | None:
    """Return None after a short wait. On Windows, Ctrl-C would not end a long one."""
    try:
        return speaking.get(timeout=0.2)
    except Empty:
        return None


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def workplace(staging: Path, cell: Cell) -> Path:
    return staging / cell.fingerprint[:16]


def in_this_process(cells: Sequence[Cell], staging: Path, watch: Watch, note: Callable[[str], None]) -> Endings:
    for cell in cells:
        try:
            watch(cell, 0)
            cell.run(workplace(staging, cell), partial(watch, cell), note)
        except RunError as error:
            yield cell, error
        else:
            yield cell, None


def in_workers(cells: Sequence[Cell], staging: Path, watch: Watch, jobs: int) -> Endings:
    waiting = deque(cells)
    busy: dict[Worker, Cell] = {}
    idle: list[Worker] = []
    speaking: SimpleQueue[Worker] = SimpleQueue()
    try:
        while waiting or busy:
            while waiting and len(busy) < jobs:
                cell = waiting.popleft()
                worker = idle.pop() if idle else Worker(staging / f"{cell.fingerprint[:16]}.log", speaking)
                busy[worker] = cell
                path = (*map(str, cell.inputs.import_roots), *(os.path.abspath(folder) for folder in sys.path))
                worker.give(Job(cell, workplace(staging, cell), path))
                watch(cell, 0)
            if (speaker := next_to_speak(speaking)) is None:
                continue
            if speaker not in busy:  # It has ended.
                if speaker in idle:
                    idle.remove(speaker)
                    speaker.stop()
                continue
            message, cell = speaker.hear(), busy[speaker]
            if isinstance(message, Passed):
                watch(cell, message.seconds)
            elif isinstance(message, Finished):
                # A plug-in may keep state in its module, which the next cell must not meet.
                if message.failure is None and not cell.has_plugin:
                    idle.append(speaker)
                else:
                    speaker.stop()
                del busy[speaker]
                yield cell, None if message.failure is None else RunError(message.failure)
    finally:
        for worker in (*busy, *idle):
            worker.stop()
