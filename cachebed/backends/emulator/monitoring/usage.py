"""The CPU and memory of the testbed's processes, read from outside them."""

import os
import re
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from cachebed.backends.emulator.network.network import EmulatedNetwork
from cachebed.runs.measurements import Load, Usage

_PEAK = re.compile(r"VmHWM:\s*(\d+) kB")


class _Processes:
    """Processes of one kind. Those that have ended keep their last reading."""

    def __init__(self) -> None:
        self._cpu: dict[int, float] = {}
        self._cpu_before = 0.0
        self._peak = 0

    def note(self, pids: Iterable[int]) -> None:
        peak = 0
        for pid in pids:
            with suppress(OSError):  # The testbed finds a death by itself, and explains it.
                self._cpu[pid] = time.clock_gettime(~pid << 3 | 2)  # As clock_getcpuclockid(3) numbers its clock.
                peak += 1024 * sum(map(int, _PEAK.findall(Path(f"/proc/{pid}/status").read_text())))
        self._peak = max(self._peak, peak)

    def begin(self) -> None:
        self._cpu_before = sum(self._cpu.values())

    def load(self) -> Load:
        return Load(sum(self._cpu.values()) - self._cpu_before, self._peak)


class UsageMeter:
    def __init__(self, network: EmulatedNetwork) -> None:
        self._network = network
        self._controller, self._agents, self._switches = self._kinds = _Processes(), _Processes(), _Processes()
        self._ended = False

    def begin(self) -> None:
        """The warm-up is over."""
        self._note_all()
        for kind in self._kinds:
            kind.begin()

    def note_controller(self) -> None:
        """Call it before a controller is killed."""
        if (child := self._network.controllers.current) and not self._ended:
            self._controller.note(_group(child.process.pid))

    def end(self) -> None:
        """The last request has ended."""
        self._note_all()
        self._ended = True

    def read(self, coding_seconds: float) -> Usage:
        return Usage(self._controller.load(), self._agents.load(), self._switches.load(), coding_seconds)

    def _note_all(self) -> None:
        self.note_controller()
        self._agents.note(child.process.pid for child in self._network.agents.values())
        self._switches.note(daemon.pid for node in self._network.nodes.values() for daemon in node.daemons.values())


def _group(leader: int) -> Iterator[int]:
    """Give a controller and its planner."""
    for pid in map(int, filter(str.isdigit, os.listdir("/proc"))):
        with suppress(ProcessLookupError):
            if os.getpgid(pid) == leader:
                yield pid
