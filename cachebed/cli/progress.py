"""Shows how a sweep goes: bars on a terminal, and lines anywhere else."""

from collections.abc import Sequence
from time import monotonic
from typing import Self

from rich.progress import BarColumn, Progress, TaskID, TextColumn, TimeElapsedColumn

from cachebed.cli.terminal import console
from cachebed.cli.time_left import TimeLeft
from cachebed.sweep.cell import Cell
from cachebed.sweep.execute import Watcher
from cachebed_base.errors import RunError

_WAITING = "waiting for another emulation on this machine to end"
_LONGEST_SILENCE = 60
"""Seconds after which a run gets another line, where there are no bars."""


class Display(Watcher):
    def __init__(self) -> None:
        self._terminal = console(stderr=True)
        self._bars = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TextColumn("{task.fields[stage]}"),
            TimeElapsedColumn(),
            console=self._terminal,
            refresh_per_second=2,
            transient=True,
        )
        self._running: dict[str, TaskID] = {}
        self._told: dict[str, int] = {}
        """The quarter of each cell that a line has told of; -1 for its wait."""
        self._told_at = monotonic()
        self._left: dict[str, TimeLeft] = {}
        self._shares: dict[str, float] = {}
        """How far each cell that runs has come."""
        self._ended = self._count = 0
        self._is_sweep = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._terminal.is_terminal:
            self._bars.stop()

    def note(self, text: str) -> None:
        self._terminal.print(text, soft_wrap=True)

    def begun(self, cells: Sequence[Cell], waiting: Sequence[Cell]) -> None:
        self._count, self._ended = len(cells), len(cells) - len(waiting)
        self._all_left = TimeLeft(self._count)
        self._is_sweep = len({cell.label for cell in cells}) < len(cells)
        if self._ended:
            self.note(f"{self._ended:,} of {self._count:,} runs kept from an earlier run of the same scenario")
        self._all = self._bars.add_task("all runs", total=self._count, visible=self._count > 1, stage="")
        self._show_count()
        if self._terminal.is_terminal:
            self._bars.start()

    def passed(self, cell: Cell, seconds: float | None) -> None:
        name = self._name(cell)
        if seconds is None:
            stage = _WAITING
        elif seconds == 0 or seconds >= cell.duration:
            stage = "finishing" if seconds else "starting"
        else:
            stage = f"{'warming up' if seconds < cell.warmup else 'measuring'}, {seconds:g} of {cell.duration:g} s"
            stage += self._left.setdefault(cell.fingerprint, TimeLeft(cell.duration)).words(seconds, monotonic())
        self._shares[cell.fingerprint] = min((seconds or 0) / cell.duration, 1)
        self._show_count()
        if cell.fingerprint not in self._running:
            self._running[cell.fingerprint] = self._bars.add_task(name, total=cell.duration + 1, stage=stage)
        self._bars.update(self._running[cell.fingerprint], completed=min(seconds or 0, cell.duration), stage=stage)
        if not self._terminal.is_terminal and not (self._is_sweep and cell.backend == "sim"):
            quarter = -1 if seconds is None else min(int(4 * seconds / cell.duration), 4)
            if quarter != self._told.get(cell.fingerprint) or monotonic() - self._told_at >= _LONGEST_SILENCE:
                self._told[cell.fingerprint], self._told_at = quarter, monotonic()
                self.note(f"{name}: {stage}")

    def ended(self, cell: Cell, failure: RunError | None) -> None:
        self._ended += 1
        self._shares.pop(cell.fingerprint, None)
        self._left.pop(cell.fingerprint, None)
        in_all = f"{left} in all" if (left := self._show_count()) else ""
        if cell.fingerprint in self._running:
            self._bars.remove_task(self._running.pop(cell.fingerprint))
        if failure or not (self._is_sweep and self._terminal.is_terminal):
            self.note(f"[{self._ended}/{self._count}] {self._name(cell)}: {'FAILED' if failure else 'done'}{in_all}")

    def _name(self, cell: Cell) -> str:
        return cell.title if self._is_sweep else cell.label

    def _show_count(self) -> str:
        """Return the words for the time that all runs have left, if the others are like those so far."""
        left = self._all_left.words(self._ended + sum(self._shares.values()), monotonic())
        self._bars.update(self._all, completed=self._ended, stage=f"{self._ended:,} of {self._count:,}{left}")
        return left
