"""One run of a sweep, from its checked scenario to its written folder."""

import os
import re
import shutil
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from cachebed.backends.emulator.host.capacity_estimate import overload
from cachebed.backends.emulator.host.dilation import MOST_CHOSEN, MOST_TRIES, Dilation, next_choice, slowed
from cachebed.backends.emulator.host.lock import emulation_lock
from cachebed.backends.emulator.network import app_output
from cachebed.backends.simulator.simulation import simulate
from cachebed.results.fidelity import lapse
from cachebed.results.manifest import describe
from cachebed.results.recorder import Recorder
from cachebed.results.summary import Backend, Summary
from cachebed.runs.experiment import Experiment
from cachebed.runs.measurements import Measurements
from cachebed.sweep.bundle import Bundle
from cachebed.sweep.inputs import Inputs
from cachebed.sweep.packing import Packed
from cachebed_base.errors import InputError, RunError
from controller.core.counts import ControlCounts
from dataplane.core.counts import Strain
from dataplane.face.meter import Traffic
from dataplane.plugins.loading import blame

Progress = Callable[[float | None], None]
"""Hears how many seconds of a run have passed, or None while it waits for another emulation to end."""


@dataclass(frozen=True)
class Cell:
    """One strategy, with one seed and one value of each varied key."""

    label: str
    backend: Backend
    seed: int
    parameters: Mapping[str, Any]
    duration: float
    warmup: float
    bundle: Bundle
    fingerprint: str
    inputs: Inputs
    has_plugin: bool
    packed: Packed
    capture: bool = False
    dilation: Dilation = "auto"
    suffix: str = ""
    """Ends the folder's name, where a run of an older format has the plain name."""

    @property
    def title(self) -> str:
        return describe(self.label, self.parameters, self.seed)

    @property
    def folder_name(self) -> str:
        """Runs that differ in anything get different folders, so that none can overwrite another."""
        label = re.sub(r"[^A-Za-z0-9]+", "-", self.label)[-40:].strip("-") or "strategy"
        return f"{label}-{self.backend}-seed{self.seed}-{self.fingerprint[:10]}{self.suffix}"

    def check(self) -> None:
        """Raise `InputError` if this machine cannot run it."""
        if self.backend == "emu":
            from cachebed.backends.emulator.host.machine import require_emulation

            require_emulation(self.packed.unpack())

    def doubt(self) -> str | None:
        """Return a warning if this machine is unlikely to keep up with it."""
        if self.backend != "emu":
            return None
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        experiment, dilation = self.packed.unpack(), self.dilation
        if dilation == "auto":
            dilation = 1 if experiment.serves_outside else MOST_CHOSEN
        return overload(experiment, len(os.sched_getaffinity(0)), memory, dilation)

    def run(self, staging: Path, progress: Progress, note: Callable[[str], None] = lambda text: None) -> None:
        """Write its folder inside `staging`, which is for this cell alone. Whatever goes wrong is a `RunError`."""
        try:
            experiment = self.packed.unpack()
            if self.backend == "sim":
                self._record(experiment, simulate, staging, progress)
            else:
                with emulation_lock(lambda: progress(None)):
                    self._emulate(experiment, staging, progress, note)
        except RunError:
            raise
        except (Exception, SystemExit) as error:
            raise RunError(blame(error) or _explain(error)) from error

    def _emulate(self, experiment: Experiment, staging: Path, progress: Progress, note: Callable[[str], None]) -> None:
        """With `auto`, a run that fell behind is thrown away and made again more slowly."""
        from cachebed.backends.emulator.launch import emulate

        if self.capture:
            experiment = replace(experiment, capture=(staging / self.folder_name).resolve())
        experiment, reason = slowed(experiment, self.dilation)
        for tries_left in reversed(range(MOST_TRIES if self.dilation == "auto" else 1)):
            if reason:
                note(f"{self.label}: {reason}. It will take about {experiment.duration * experiment.dilation:,.0f} s.")
            fidelity = self._record(experiment, partial(emulate, staging=staging), staging, progress).fidelity
            assert fidelity is not None
            app_output.keep(staging, staging / self.folder_name)
            if not tries_left or (slower := next_choice(experiment, fidelity)) is None:
                return
            experiment = replace(experiment, dilation=slower)
            reason = f"{lapse(fidelity)}, so it runs again, {slower:g} times slower than real time"
            shutil.rmtree(staging)

    def _record(
        self,
        experiment: Experiment,
        measure: Callable[[Experiment, Recorder], Measurements],
        staging: Path,
        progress: Progress,
    ) -> Summary:
        (folder := staging / self.folder_name).mkdir(parents=True)
        with _Watched(experiment, folder, progress) as recorder:
            return recorder.finish(
                self.backend, self.parameters, self.bundle.scenario_text, measure(experiment, recorder)
            )


def _explain(error: BaseException) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "the run needs more memory than there is. Use fewer routers or contents, or a lower rate."
    if isinstance(error, OSError):
        return f"the run's files could not be read or written: {error}"
    return "".join(traceback.format_exception(error)).strip()


class _Watched(Recorder):
    def __init__(self, experiment: Experiment, folder: Path, progress: Progress) -> None:
        super().__init__(experiment, folder)
        self._progress = progress
        self._passed = 0

    def second(self, traffic: Traffic, control: ControlCounts, strain: Strain) -> None:
        super().second(traffic, control, strain)
        self._progress(self._passed)
        self._passed += 1

    def idle(self, seconds: int) -> None:
        super().idle(seconds)
        self._passed += seconds
