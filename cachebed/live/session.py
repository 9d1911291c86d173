"""The thread that keeps a steered run going, and does for other threads what they ask of it."""

import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from queue import SimpleQueue
from threading import RLock, Thread
from typing import Any, TypeVar

from cachebed.live.gauges import Gauges
from cachebed.live.planners import Planners
from cachebed.live.script import Script
from cachebed.runs.events import Event, StrategyChange
from cachebed.runs.measurements import Measurements
from cachebed.runs.steering import Focus, Steerable
from cachebed_base.errors import InputError, RunError

T = TypeVar("T")

_BRIEF_PLAN = 0.3
"""Seconds. Questions wait for a plan that takes less."""


class Over(Exception):
    """The run has ended, or is ending."""


class Session:
    """Other threads call `ask` and `stop`. The other methods are what they ask for."""

    def __init__(
        self, script: Script, backend: Steerable, speed: float = 1.0, planners: Planners | None = None
    ) -> None:
        """`planners` are those that a simulation waits for."""
        self.script = script
        self.backend = backend
        self.speed = speed
        self.paused = False
        self.gauges = Gauges(backend)
        self.postponed: list[Event] = []
        """Events that happen as soon as the present plan is made."""
        self.ended: Future[tuple[float, Measurements]] = Future()
        """The duration and the measurements, or why the run failed."""
        self.ended.set_running_or_notify_cancel()
        self._calls: SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = SimpleQueue()
        self._lock = RLock()  # A signal's handler may call `stop` in the midst of `stop`.
        self._stopping = False
        self._broken: BaseException | None = None
        self._planners = planners
        if planners is not None:
            planners.while_waiting(self._during_plan)
        Thread(target=self._run, daemon=True).start()

    @property
    def planning(self) -> float | None:
        """For how many real seconds the run has waited for a plan, if it does."""
        since = self._planners.since if self._planners else None
        return None if since is None else time.monotonic() - since

    def ask(self, call: Callable[[], T]) -> "Future[T]":
        """Have a function called between two steps. Its future raises what it does, or `Over`."""
        answer: Future[T] = Future()
        with self._lock:
            if self._stopping:
                answer.set_exception(Over())
            else:
                self._calls.put((call, answer))
        return answer

    def stop(self) -> None:
        with self._lock:
            self._stopping = True

    def act(self, action: Any) -> float | None:
        """Do what an entry of `events` says. Return when it took effect, or None if it waits for a plan."""
        event = self.script.read(action)
        if self.planning is None:
            return self._apply(event)
        state = self.backend.look(Focus(1, ""))
        conditions = state.conditions
        for earlier in self.postponed:
            conditions = earlier.applied(conditions)
        event.check(conditions)
        self.script.require_room(event, state.now)
        self.postponed.append(event)
        return None

    def pace(self, paused: bool, speed: float) -> None:
        self.backend.pace(0.0 if paused else speed)
        self.paused, self.speed = paused, speed
        self.gauges.pace_changed()

    def _apply(self, event: Event) -> float:
        now, _ = self.backend.sent()
        self.script.require_room(event, now)
        try:
            at = self.backend.apply(event)
        except InputError:
            raise
        except BaseException as error:  # It has half happened, so the run cannot go on.
            self.script.add(event, round(now, 6))
            self._break(error)
            raise Over from error
        self.script.add(event, at)
        return at

    def _break(self, error: BaseException) -> None:
        self._broken = error
        self.stop()

    def _run(self) -> None:
        try:
            try:
                self.backend.pace(self.speed)
                while not self._stopping and self.backend.step():
                    self.gauges.read()
                    self._apply_postponed()
                    self._answer_one()
            finally:
                self.stop()
                while not self._calls.empty():
                    if (answer := self._calls.get()[1]).set_running_or_notify_cancel():
                        answer.set_exception(Over())
            if self._broken:
                raise self._broken
            self.ended.set_result(self.backend.finish())
        except BaseException as error:
            self.ended.set_exception(error)

    def _apply_postponed(self) -> None:
        while self.postponed and not self._broken:
            with suppress(InputError, Over):  # One of the scenario's own events may have forestalled it.
                self._apply(self.postponed[0])
            del self.postponed[0]

    def _during_plan(self) -> bool:
        if (self.planning or 0) > _BRIEF_PLAN:
            self._answer_one()
        return not self._stopping and not any(isinstance(event, StrategyChange) for event in self.postponed)

    def _answer_one(self) -> None:
        """One for each step, so that no flood of questions can hold the run up. Only the run's own failure ends it."""
        if self._broken or self._calls.empty():
            return
        call, answer = self._calls.get()
        if answer.set_running_or_notify_cancel():
            try:
                answer.set_result(call())
            except RunError as error:
                self._break(error)
                answer.set_exception(Over())
            except Exception as error:
                answer.set_exception(error)
