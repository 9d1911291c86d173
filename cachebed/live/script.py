"""What happens in a steered run: the scenario's own events, and those that a person adds."""

from dataclasses import replace
from functools import cached_property
from typing import Any

from cachebed.runs.events import Event, LinkChange, Reshuffle, StrategyChange
from cachebed.runs.experiment import Experiment
from cachebed.scenario.reading.document import Document, Fault, show_key
from cachebed.scenario.reading.values import validate
from cachebed.scenario.resolve import Resolved
from cachebed.scenario.sections import events as section
from cachebed_base.errors import InputError

LONGEST = 1_000_000.0
"""Seconds after which a run that nobody stops ends by itself."""


class Script:
    def __init__(self, resolved: Resolved, label: str) -> None:
        self.resolved = resolved
        self.label = label
        self.events: list[Event] = [*resolved.events, *(Reshuffle(at=at) for at in resolved.workload.reshuffles)]
        """In order of time. Those of the scenario may be still to come."""
        self.events.sort(key=lambda event: event.at)
        self.last_added = 0.0

    def experiment(self) -> Experiment:
        """Return the experiment without a warm-up, and with no end but that of its trace or its failures."""
        resolved = self.resolved
        duration = resolved.schema.duration if resolved.schema.traces else max(LONGEST, resolved.schema.duration)
        if resolved.failures is not None:
            duration = min(duration, max(resolved.failures.longest // 1, resolved.schema.duration))
        return replace(resolved.experiment(self.label).lasting(duration), warmup=0.0)

    @cached_property
    def fixed_popularity(self) -> str | None:
        """Why a person cannot reshuffle popularity in this run, if so."""
        resolved = self.resolved
        if resolved.schema.traces:
            return "a trace says which contents are popular"
        if resolved.catalogue.lifetimes:
            return "a content keeps one popularity while it lives"
        switches = (event for event in resolved.events if isinstance(event, StrategyChange))
        for label, spec in (*resolved.specs.items(), *((event.label, event.spec) for event in switches)):
            if spec.needs_rates:
                return f"'{label}' is told the expected requests before the run, unless it has 'demand: measured'"
        return None

    def content(self, text: str) -> int:
        contents = self.resolved.catalogue.contents
        if not (text.isdecimal() and len(text) < 20 and int(text) in contents):
            raise InputError(f"there is no content '{text}'; they are 1 to {len(contents)}.")
        return int(text)

    def read(self, action: Any) -> Event:
        """Return the record of an action, which is written like an entry of `events` without its `at`."""
        resolved = self.resolved
        if not isinstance(action, dict) or "at" in action:
            raise InputError('an action is like an entry of \'events\' without a time: {"link_down": ["a", "b"]}.')
        try:
            written = validate(section.Event, {"at": 0, **action}, {})
            if written.popularity and self.fixed_popularity:
                raise Fault(f"it cannot be reshuffled, as {self.fixed_popularity}.", "popularity")
            event = written.record(resolved.catalogue, resolved.spec)
        except Fault as fault:
            at = show_key(tuple(step for step in fault.at if isinstance(step, str)))
            raise InputError(f"{at}: {fault}" if at else str(fault)) from None
        section.require_own_say(event, resolved.failures)
        return event

    def require_room(self, event: Event, now: float) -> None:
        """Raise `InputError` if an event would make a link's later values, as the scenario has them, impossible."""
        conditions = self.resolved.experiment(self.label).conditions()
        for each in sorted([*self.events, replace(event, at=now)], key=lambda each: each.at):
            if isinstance(each, LinkChange):
                each.check(conditions)
                conditions = each.applied(conditions)

    def add(self, event: Event, at: float) -> None:
        self.last_added = at
        self.events = sorted([*self.events, replace(event, at=at)], key=lambda each: each.at)

    def replay(self, document: Document, duration: float) -> Document:
        """Return the scenario of what has happened. An event of its own that a person forestalled is left out."""
        conditions, happened = self.resolved.experiment(self.label).conditions(), []
        for event in self.events:
            if event.at < duration and not event.repeats(conditions):
                conditions = event.applied(conditions)
                happened.append(event.written())
        for key, value in {"duration": f"{duration:.12g}s", "warmup": "0s", "events": happened}.items():
            document = document.changed(key, value, "the live run")
        return document
