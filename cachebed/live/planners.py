"""A live simulation's planner, in a process of its own: a plan can take minutes, and the page must answer."""

import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from cachebed_base.child import Child, exit_report
from cachebed_base.errors import RunError
from cachebed_base.line import Failure
from controller.core.config import ControllerConfig
from controller.core.planning import PlanJob, PlanResult

_POLL = 0.02
_PATIENCE = 4.0
"""Seconds that even an unwanted plan is given, since a run replays exactly only with all its plans."""


class Planners:
    """Makes the plans of one controller after another."""

    def __init__(self, log: Path) -> None:
        self.since: float | None = None
        """When the plan that is being made was asked for, by the monotonic clock."""
        self._log = log
        self._meanwhile: Callable[[], bool] = lambda: True
        self._child: Child | None = None
        self._unsent: ControllerConfig | None = None

    def while_waiting(self, meanwhile: Callable[[], bool]) -> None:
        """Have a function called now and then during a plan. It returns whether the plan is still wanted."""
        self._meanwhile = meanwhile

    def serving(self, config: ControllerConfig) -> "Planners":
        """Plan for this controller from now on."""
        self._unsent = config
        return self

    def run(self, job: PlanJob) -> PlanResult:
        """After a plan was given up, that controller gets no more."""
        self.since = time.monotonic()
        try:
            if self._unsent is not None:
                self._child = self._child or Child(
                    "The planner", "controller.openflow.planner_process", self._log, start_new_session=True
                )
                config, self._unsent = self._unsent, None
                self._ask(self._child, config, math.inf)
            if self._child is None:
                return PlanResult(None, 0.0)
            if isinstance(result := self._ask(self._child, job, _PATIENCE), PlanResult):
                return result
        finally:
            self.since = None
        self.close()
        warning = f"The plan begun at {job.now:.1f} s was given up unfinished. A replay makes it, and so differs."
        return PlanResult(None, 0.0, (warning,))

    def close(self) -> None:
        child, self._child = self._child, None
        if child is not None:
            child.process.kill()
            child.process.wait()

    def _ask(self, child: Child, order: object, patience: float) -> Any:
        began = time.monotonic()
        try:
            child.line.send(order)
            while not child.line.poll(_POLL):
                if not self._meanwhile() and time.monotonic() - began > patience:
                    return None
            answer = child.line.recv()
        except (EOFError, ConnectionError):
            raise RunError(exit_report(child.title, child.log)) from None
        if isinstance(answer, Failure):
            raise RunError(answer.message)
        return answer
