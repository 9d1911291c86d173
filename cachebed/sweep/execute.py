"""Runs the cells that a results folder lacks, and goes on past those that fail."""

import shutil
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from cachebed.results.manifest import Entry, Manifest, command_line
from cachebed.results.result import Result
from cachebed.results.summary import FORMAT
from cachebed.sweep import pool
from cachebed.sweep.bundle import Store
from cachebed.sweep.cell import Cell
from cachebed.sweep.cluster import connect
from cachebed.sweep.grid import require_count
from cachebed.sweep.staging import publish, staging_in, writing
from cachebed_base.errors import InputError, RunError

_FAILURES_SHOWN = 10


class Watcher:
    """Hears how a sweep goes, and by default says nothing."""

    def begun(self, cells: Sequence[Cell], waiting: Sequence[Cell]) -> None:
        """All is checked. The cells that are not `waiting` are kept from before."""

    def passed(self, cell: Cell, seconds: float | None) -> None:
        """A cell has run for so many of its seconds; None while another emulation has the machine."""

    def ended(self, cell: Cell, failure: RunError | None) -> None:
        """A cell's folder is in place, or it has failed."""

    def note(self, text: str) -> None:
        """Something that explains a wait."""


@dataclass(frozen=True)
class Outcome:
    by_fingerprint: dict[str, Result]
    failures: list[tuple[Cell, RunError]]
    manifest: Path

    @property
    def results(self) -> list[Result]:
        return list(self.by_fingerprint.values())

    def raise_failures(self) -> None:
        if not self.failures:
            return
        first = self.failures[0][1]
        by_cause: dict[str, list[str]] = {}
        for cell, error in self.failures[:_FAILURES_SHOWN]:
            by_cause.setdefault(str(error), []).append(cell.title)
        lines = [f"{'; '.join(titles)}: {cause}" for cause, titles in by_cause.items()]
        if more := self.failures[_FAILURES_SHOWN:]:
            lines.append(f"... and {len(more):,} more, which {self.manifest} lists.")
        if (count := len(self.results) + len(self.failures)) > 1:
            lines.insert(0, f"{len(self.failures):,} of {count:,} runs failed.")
        raise RunError("\n".join(lines)) from first.__cause__


class Sweep(ExitStack):
    """Entering checks that the cells can run where they are meant to, and writes nothing."""

    def __init__(self, cells: Sequence[Cell], jobs: int | None, scheduler: str | None) -> None:
        super().__init__()
        if jobs is not None:
            require_count("jobs", jobs)
        self._cells, self._jobs, self._scheduler = cells, jobs, scheduler

    def __enter__(self) -> "Sweep":
        with ExitStack() as opened:
            self._cluster = None if self._scheduler is None else opened.enter_context(connect(self._scheduler))
            if self._cluster:
                self._no_workers = not self._cluster.check(self._cells)
            else:
                for cell in self._cells:
                    cell.check()
            self.push(opened.pop_all())
        return self

    def run(self, name: str, out: Path, watcher: Watcher) -> Outcome:
        failures: dict[str, RunError] = {}
        with staging_in(out) as staging:
            placed = [_place(cell, out) for cell in self._cells]
            cells = self._cells = [cell for cell, _ in placed]
            waiting = [cell for cell, kept in placed if kept is None]
            manifest = self._record(name, failures, out, staging, None)
            store = Store(staging)
            for cell in waiting:
                with suppress(OSError, RunError):  # It fails again, as that run's failure, when the run is delivered.
                    store.keep(cell.bundle)
            watcher.begun(cells, waiting)
            if not self._cluster and (doubt := next(filter(None, (cell.doubt() for cell in waiting)), None)):
                watcher.note(f"warning: {doubt}")
            with closing(self._endings(waiting, staging, watcher)) as endings:
                for cell, failure in endings:
                    failure = failure or _deliver(cell, store, staging, out)
                    shutil.rmtree(pool.workplace(staging, cell), ignore_errors=True)
                    if failure:
                        failures[cell.folder_name] = failure
                        self._record(name, failures, out, staging, manifest)
                    watcher.ended(cell, failure)
        return Outcome(
            {
                cell.fingerprint: kept or Result(out / cell.folder_name)
                for cell, kept in placed
                if cell.folder_name not in failures
            },
            [(cell, failures[cell.folder_name]) for cell in cells if cell.folder_name in failures],
            manifest,
        )

    def _endings(self, waiting: Sequence[Cell], staging: Path, watcher: Watcher) -> pool.Endings:
        if self._cluster:
            if self._no_workers and waiting:
                watcher.note("The Dask cluster has no worker yet. Waiting for one.")
            return self._cluster.run(waiting, staging, self._jobs)
        first = self._cells[0]
        plain = all((cell.seed, cell.parameters) == (first.seed, first.parameters) for cell in self._cells)
        if any(cell.backend == "emu" for cell in self._cells) or (plain and self._jobs is None):
            return pool.in_this_process(waiting, staging, watcher.passed, watcher.note)
        return pool.in_workers(waiting, staging, watcher.passed, self._jobs or pool.cores())

    def _record(self, name: str, failures: dict[str, RunError], out: Path, staging: Path, path: Path | None) -> Path:
        runs = [
            Entry(folder=cell.folder_name, title=cell.title, failure=str(error) if error else None)
            for cell in self._cells
            for error in [failures.get(cell.folder_name)]
        ]
        keys = tuple(dict.fromkeys(key for cell in self._cells for key in cell.parameters))
        manifest = Manifest(name=name, keys=keys, runs=tuple(runs), command=command_line())
        with writing(f"results cannot be written to {out}", "Finished runs are kept."):
            manifest.write(path := path or manifest.claim(out), staging)
        return path


def _place(cell: Cell, out: Path) -> tuple[Cell, Result | None]:
    """Return the cell under a name that no run of an older format has, and its result if that is there already."""
    while (kept := _kept(out / cell.folder_name)) and kept.summary.format != FORMAT:
        cell = replace(cell, suffix=f"{cell.suffix}-new")
    return cell, kept


def _kept(folder: Path) -> Result | None:
    try:
        return Result(folder) if folder.exists() else None
    except InputError as error:
        raise InputError(f"{error} Move {folder} away to run it again.") from None


def _deliver(cell: Cell, store: Store, staging: Path, out: Path) -> RunError | None:
    try:
        if changed := cell.inputs.changed():
            return RunError(f"{changed} changed while the sweep ran. Give the command again.")
        run = pool.workplace(staging, cell) / cell.folder_name
        if (made := Result(run).summary.format) != FORMAT:  # A Dask worker may have joined after the check.
            return RunError(f"another release of cachebed made it, in format {made}. Install this one on every worker.")
        store.fill(cell.bundle, cell.dilation, run, out)
        publish(run, out)
    except RunError as error:
        return error
    except (OSError, InputError) as error:
        return RunError(f"the run's files could not be written: {error}")
    return None
