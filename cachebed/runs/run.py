"""One run, on either back end. It owns the requests, the timeline of events, the warm-up and the end.

`cachebed run` only calls `finish`. `live` and `shell` advance it in steps, and look or apply events in between.
"""

import math
from collections.abc import Iterable
from dataclasses import replace

from cachebed.runs.backend import Backend, Change
from cachebed.runs.events import Event, Reshuffle
from cachebed.runs.experiment import Experiment
from cachebed.runs.measurements import Measurements
from cachebed.runs.steering import Focus, NetworkState
from cachebed.workload.parts import Feed
from cachebed_base.errors import RunError
from dataplane.core.timers import NEVER


class Run:
    def __init__(self, experiment: Experiment, backend: Backend) -> None:
        """An event precedes all else that happens at its instant, and follows the end of the warm-up."""
        self.experiment = experiment
        """With the present strategy and duration."""
        self.backend = backend
        self.conditions = experiment.conditions()
        self._feed = Feed(experiment.workload)
        self._timeline = experiment.timeline()
        self._coming = next(self._timeline, None)
        self._warmup = experiment.warmup
        """`NEVER` once it is over."""
        self._controllers = 1
        """How often controllers have started. The latest have this as their epoch."""
        self._controlled_under = self.conditions.strategy
        """The last change of strategy that any controller has known."""

    def advance(self, until: float) -> bool:
        """Run up to a time. Return False if the back end came back sooner."""
        backend = self.backend
        while True:
            now = backend.now
            if now >= self._warmup:
                self._warmup = NEVER
                backend.end_warmup()
            self._follow_timeline(until)
            if now >= until:
                return True
            if now >= self._refill_at:
                self._hand_out(min(until, max(now, 0.0) + self._feed.span) + backend.lead)
            if not backend.advance(min(until, self._next_event, self._warmup, self._refill_at)):
                return False

    def apply(self, event: Event) -> float:
        """Make an event happen now, and return its time. Raises `InputError` if it cannot."""
        if isinstance(event, Reshuffle):
            self.backend.retaste(self._feed.reshuffle().tastes())
            return self._feed.horizon
        event.check(self.conditions)
        self._happen([event], at := round(self.backend.now, 6))
        return at

    def look(self, focus: Focus) -> NetworkState:
        return self.backend.look(focus, self.conditions)

    def stop(self) -> tuple[float, Measurements]:
        """Finish at the next whole second that can be, and return that duration too.

        Strategies hear of the end at least a second ahead, since some fit their last round to it.
        """
        soonest = math.ceil(max(self.backend.now + 1, self._feed.horizon))
        duration = min(float(soonest), self.experiment.duration)
        self.experiment = self.experiment.lasting(duration)
        self.backend.end_at(duration)
        return duration, self.finish()

    def finish(self) -> Measurements:
        """Run to the end of the requests, and then until all have ended."""
        backend = self.backend
        while not self.advance(self.experiment.duration):
            pass
        self._hand_out(self.experiment.duration)
        progress, since = None, backend.now
        while not backend.drain(min(backend.now + 1, self._next_event)):
            self._follow_timeline(NEVER)
            if progress != backend.progress:
                progress, since = backend.progress, backend.now
            elif backend.now - since > self.experiment.longest_silence:
                raise RunError(
                    "Some requests never ended. A strategy must admit or refuse those that it holds, and it holds "
                    "each one for which on_request returns False or None."
                )
        return backend.finish()

    @property
    def _next_event(self) -> float:
        return self._coming[0].at if self._coming else NEVER

    @property
    def _refill_at(self) -> float:
        horizon = self._feed.horizon
        return horizon - self.backend.lead if horizon < self.experiment.duration else NEVER

    def _hand_out(self, until: float) -> None:
        if (until := min(until, self.experiment.duration)) > self._feed.horizon:
            self.backend.add_requests(*self._feed.take(until))

    def _follow_timeline(self, before: float) -> None:
        while self._coming and (due := self._next_event) <= self.backend.now and due < before:
            self._happen(filter(self.experiment.happens, self._coming), due)
            self._coming = next(self._timeline, None)

    def _happen(self, events: Iterable[Event], due: float) -> None:
        changes = []
        for event in events:
            before, self.conditions = self.conditions, event.applied(self.conditions)
            after, switched = self.conditions, None
            if after.strategy and after.strategy is not before.strategy:
                switched = self.experiment = self.experiment.under(after.strategy.spec)
            if (change := Change(before, after, switched, None)).started:
                self._controllers += 1
                inherits, self._controlled_under = after.strategy is self._controlled_under, after.strategy
                successor = replace(self.experiment.controller, epoch=self._controllers, inherits=inherits)
                change = replace(change, successor=successor)
            changes.append(change)
        self.backend.change(changes, due)
