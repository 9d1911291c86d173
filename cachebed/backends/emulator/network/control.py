"""The controllers' process, and those that succeed it when events kill every controller."""

import math
import os
import signal
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from cachebed.backends.emulator.network import app_output
from cachebed.runs.events import ControllerState, StrategyChange
from cachebed.runs.experiment import Experiment
from cachebed.runs.measurements import total
from cachebed_base import line as says
from cachebed_base.child import Child
from cachebed_base.clock import Clock
from controller.core.config import ControllerConfig
from controller.core.counts import ControlCounts
from controller.openflow.driver import ControllerJob, ControllerReading, StartControllers
from controller.plane.succession import Record, record_of
from topologies.network import Network


class Controllers:
    """Each one's counts add to those of the ones before it."""

    def __init__(self, experiment: Experiment, scratch: Path, steered: bool) -> None:
        self._may_switch = steered or any(isinstance(event, StrategyChange) for event in experiment.events)
        self._experiment = experiment
        self._scratch = scratch
        self.current: Child | None = None
        self._waiting = [self._spawn()]
        """Processes that have yet to be given their job. Loading one during the run would make agents late."""
        if any(isinstance(event, ControllerState) and event.up for event in experiment.events):
            self._waiting.append(self._spawn())
        self._seconds: dict[int, ControlCounts] = {}
        self._next_second = 0
        """The first whose counts are not yet known."""
        self.ended = ControllerReading(ControlCounts(), Record())
        """Of all that have ended."""
        self.warm: ControlCounts | None = None
        """The counts at the end of the warm-up."""

    def start(
        self, config: ControllerConfig, sites: Collection[int], network: Network, clock: Clock | None = None
    ) -> None:
        """Start controllers at some sites. Without a `clock`, time 0 is not yet known."""
        if self.current is not None:
            self.tell(StartControllers(config, frozenset(sites), network))
            return
        self._stand_still(clock.now() if clock else -1.0)
        self.current = self._waiting.pop(0) if self._waiting else self._spawn()
        warmup = self._experiment.warmup if self.warm is None else None
        job = ControllerJob(config, frozenset(sites), warmup, self._scratch / "planner.log", None, self._next_second)
        job = replace(job, origin=clock.origin, stops_at=clock.stops_at, dilation=clock.dilation) if clock else job
        job = replace(job, apps=self._experiment.apps, apps_log=self._scratch.parent / app_output.LOG)
        self.current.line.send(replace(job, may_switch=self._may_switch))
        if network is not config.network:
            self.tell(network)

    def tell(self, order: object) -> None:
        if self.current is not None:
            self.current.line.send(order)

    def hear(self, message: object) -> None:
        """The last reading comes when the controller was told to finish. It is then killed, with its planner."""
        if isinstance(message, says.Second):
            self._seconds[message.second] = total(ControlCounts, (self.ended.counts, message.counts))
            self._next_second = message.second + 1
        elif isinstance(message, says.Reading):
            ended, reading = self.ended, message.counts
            counts = total(ControlCounts, (ended.counts, reading.counts))
            if not message.final:
                self.warm = counts
                return
            self.ended = ControllerReading(counts, record_of((ended.record, reading.record)))
            self._kill()

    def counts_at(self, second: int) -> ControlCounts | None:
        """Return the counts at a second that has passed, once; None if they are still to come."""
        if self.current is None:
            self._stand_still(second)
        return self._seconds.pop(second, None)

    def _stand_still(self, until: float) -> None:
        """No controller has run since the last one ended."""
        for second in range(self._next_second, math.floor(until) + 1):
            self._seconds[second], self._next_second = self.ended.counts, second + 1
        if self.warm is None and until >= self._experiment.warmup:
            self.warm = self.ended.counts

    def _spawn(self) -> Child:
        return Child("The controller", "controller.openflow.app", self._scratch / "controller.log", process_group=0)

    def _kill(self) -> None:
        assert self.current is not None
        child, self.current = self.current, None
        os.killpg(child.process.pid, signal.SIGKILL)
        child.process.wait()
        child.line.close()
        with suppress(ChildProcessError):  # The orphaned planner falls to us, the first process of the namespace.
            os.waitpid(-child.process.pid, 0)
