"""A live run, from its start to its written folder."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from traceback import format_exception

from cachebed.backends.emulator.host.lock import emulation_lock
from cachebed.backends.emulator.network import app_output
from cachebed.live.history import History
from cachebed.live.planners import Planners
from cachebed.live.script import Script
from cachebed.live.session import Session
from cachebed.live.simulated import PacedSimulation
from cachebed.live.view import View
from cachebed.results.manifest import Entry, Manifest, command_line
from cachebed.results.recorder import Recorder
from cachebed.results.summary import Backend
from cachebed.runs.experiment import Experiment
from cachebed.runs.measurements import Measurements
from cachebed.runs.steering import Steerable
from cachebed.scenario.reading.document import Document
from cachebed.sweep.bundle import Store
from cachebed.sweep.cell import Cell
from cachebed.sweep.grid import plan_cells
from cachebed.sweep.staging import publish, staging_in
from cachebed_base.errors import RunError
from dataplane.plugins.loading import blame

_INSTANT = 0.001


@dataclass(frozen=True)
class Ending:
    folder: Path
    """It has the scenario with its events, and the requests."""
    manifest: Path | None
    """The list that names the folder. None if the run failed so badly that it has no summary."""
    failure: str | None = None


class LiveRun(ExitStack):
    """Entering starts the network. Leaving ends it, and keeps nothing unless `finish` was called."""

    def __init__(
        self,
        document: Document,
        script: Script,
        backend: Backend,
        speed: float,
        out: Path,
        waiting: Callable[[], None],
        dilation: float = 1.0,
    ) -> None:
        """`waiting` is called now and then while another emulation has the machine."""
        super().__init__()
        self._document, self._script, self._backend = document, script, backend
        self._speed, self._out, self._waiting, self._dilation = speed, out, waiting, dilation

    def __enter__(self) -> "LiveRun":
        experiment = replace(self._script.experiment(), dilation=self._dilation)
        with ExitStack() as opened, _blaming():
            self._staging = opened.enter_context(staging_in(self._out))
            (folder := self._staging / "run").mkdir()
            self._recorder = opened.enter_context(Recorder(experiment, folder))
            history = self._history = History(self._recorder, experiment)
            planners = opened.enter_context(closing(Planners(self._staging / "planner.log")))
            backend = self._start(experiment, history, planners, opened)
            self.session = Session(self._script, backend, self._speed, planners)
            opened.callback(self.session.stop)
            self.view = View(self._document.name, self._backend, self.session, history)
            self.push(opened.pop_all())
        return self

    def finish(self) -> Ending:
        """Stop the run and write its folder. One that has failed keeps what happened until then."""
        self.session.stop()
        if (error := self.session.ended.exception()) is None:
            return self._write(*self.session.ended.result())
        failure = str(error) if isinstance(error, RunError) else blame(error) or "".join(format_exception(error))
        with suppress(Exception):  # Whatever broke the run may have left its counts unreadable too.
            if remains := self.session.backend.remains():
                now, run = remains
                warning = f"The run failed at {now:.1f} s, and requests then under way are left out. {failure}"
                ending = self._write(self._just_after(now), replace(run, warnings=(*run.warnings, warning)))
                return replace(ending, failure=failure)
        cell = self._cell(self._just_after(self._history.seconds + 1))
        (self._staging / "run" / "scenario.yaml").write_text(cell.bundle.scenario_text, encoding="utf-8")
        return Ending(self._publish(cell, "failed"), None, failure)

    def _just_after(self, now: float) -> float:
        """Return a duration that includes the event that the run may have failed on."""
        return round(max(now, self._script.last_added) + _INSTANT, 3)

    def _cell(self, duration: float) -> Cell:
        document = self._script.replay(self._document, duration)
        (cell,) = plan_cells(document, self._backend, [self._script.label], None, 1)
        return cell

    def _write(self, duration: float, measurements: Measurements) -> Ending:
        cell = self._cell(duration)
        self._recorder.ran_as(replace(cell.packed.unpack(), dilation=self._dilation))
        self._recorder.finish(self._backend, {}, cell.bundle.scenario_text, measurements)
        folder = self._publish(cell, "live")
        runs = (Entry(folder=folder.name, title=cell.title),)
        manifest = Manifest(name=self._document.name, keys=(), runs=runs, command=command_line())
        manifest.write(path := manifest.claim(self._out), self._staging)
        return Ending(folder, path)

    def _publish(self, cell: Cell, ending: str) -> Path:
        name = f"{cell.folder_name}-{ending}"  # A replay into the same place must not take this for its own result.
        self._recorder.__exit__()
        app_output.keep(self._staging, self._staging / "run")
        folder = (self._staging / "run").rename(self._staging / name)
        Store(self._staging).fill(cell.bundle, cell.dilation, folder, self._out)
        publish(folder, self._out)
        return self._out / name

    def _start(self, experiment: Experiment, history: History, planners: Planners, opened: ExitStack) -> Steerable:
        if self._backend == "sim":
            return PacedSimulation(experiment, history, planners.serving)
        from cachebed.backends.emulator.launch import steer

        opened.enter_context(emulation_lock(self._waiting))
        return opened.enter_context(steer(experiment, history, self._staging))


@contextmanager
def _blaming() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if place := blame(error):
            raise RunError(place) from error
        raise
