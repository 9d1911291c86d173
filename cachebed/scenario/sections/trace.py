"""The `workload.trace` section: a file of requests to replay, which also gives the catalogue."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field, model_validator

from cachebed.scenario.reading.document import Fault
from cachebed.scenario.reading.inputs import read_once
from cachebed.scenario.reading.values import Amount, InputFile, Name, Section, Share
from cachebed.scenario.sections.topology_file import Column
from cachebed.workload.traces.guesses import TimeDoubt, UnknownUnit
from cachebed.workload.traces.options import DateOrder, Options
from cachebed.workload.traces.replay import Clients, Recording, TraceTraffic
from cachebed_base.errors import InputError, suggest
from dataplane.core.retry_policy import RetryPolicy
from topologies.files.doubts import Doubt, about
from topologies.files.text import quoted

MAX_UNSORTED = 1_000_000
"""Requests that may have to wait in memory for earlier ones."""


class TraceReading(Section):
    """The keys that say how the file is read."""

    format: Name | None = None
    columns: dict[Name, Column | None] = Field(default_factory=dict)
    time_unit: Name | None = None
    dates: DateOrder | None = None
    sample: Annotated[Share, Field(gt=0)] | None = None

    @property
    def options(self) -> Options:
        return Options(self.format, tuple(self.columns.items()), self.time_unit, self.dates, self.sample)


class TraceSource(TraceReading):
    file: InputFile
    speed: Annotated[Amount, Field(ge=1e-9, le=1e12)] | None = None
    clients: Clients | None = None
    size_scale: Annotated[Amount, Field(le=1e9)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _bare_path(cls, data: Any) -> Any:
        return {"file": data} if isinstance(data, str) else data

    def recording(self) -> Recording:
        try:
            return read_once(Recording.read, self.file, self.options)
        except InputError as error:
            raise Fault(str(error), "file") from None

    def sizes(self, most: int) -> list[int]:
        """Return the bytes of each content: its scaled size rounded up, and at least one. Empty without sizes."""
        recording, scale = self.recording(), 1 if self.size_scale is None else self.size_scale
        given = recording.survey.sizes
        if not given:
            if self.size_scale is not None:
                raise Fault(f"{self.file.name} has no sizes to scale. Name their column with 'columns'.", "size_scale")
            return []
        # Rounding first keeps 1,100 bytes x 0.07 from being a shade over 77.
        sizes = [max(1, math.ceil(round(given.get(name, 0) * scale, 6))) for name in recording.numbers]
        if max(sizes) > most:
            name = max(given, key=given.__getitem__)
            raise Fault(
                f"{quoted(name)} would have {max(sizes):,} bytes, and the limit is {most:,}. Lower 'size_scale'.",
                "size_scale",
            )
        return sizes

    def traffic(self, policy: RetryPolicy, consumers: Mapping[str, int], rate: float | None) -> TraceTraffic:
        """`rate`, if there is one, takes the place of the trace's times."""
        recording = self.recording()
        found = recording.survey
        if rate is not None and self.speed is not None:
            cause = "'rate' replaces the trace's times" if found.first_time is not None else "the trace has no times"
            raise Fault(f"{cause}, so there is nothing to speed up. 'rate' alone sets the pace.", "speed")
        unknown = next((note for note in recording.notes if isinstance(note, UnknownUnit)), None)
        if rate is None and self.speed is None and unknown:
            raise Fault(f"{self.file.name}: {unknown}", "file")
        if rate is None and not found.seconds:
            raise Fault(f"all requests of {self.file.name} have the same time. Give the workload a 'rate'.", "file")
        if rate is None and found.requests * found.disorder / found.seconds > MAX_UNSORTED:
            raise Fault(
                f"{self.file.name} is too far out of order to sort while it streams: by {found.disorder:g}s. "
                "Sort it by time, or give the workload a 'rate' to replay it in the file's order.",
                "file",
            )
        clients = self._clients(found.clients, consumers)
        return TraceTraffic(
            policy, tuple(consumers.values()), tuple(consumers), recording, clients, self.speed or 1, rate
        )

    def _clients(self, seen: frozenset[str | None], consumers: Mapping[str, int]) -> Clients:
        if seen == {None}:
            if self.clients in ("hash", "name"):
                advice = "Name their column with 'columns', or use 'random' or 'round-robin'."
                raise Fault(f"{self.file.name} names no clients. {advice}", "clients")
            return self.clients or "random"
        if self.clients == "name" and (strangers := sorted(name or "" for name in seen - consumers.keys())):
            hint = suggest(strangers[0], consumers)
            raise Fault(f"the client {quoted(strangers[0])} is no consumer router. {hint}", "clients")
        return self.clients or "hash"


def replay_notes(traffic: TraceTraffic, duration: float, paced: bool) -> list[str]:
    """Return how a trace was read and is replayed. Where the user's rate has `paced` it, its times are no doubt."""
    name = traffic.recording.path.name
    notes = about(name, (str(n) if paced and isinstance(n, TimeDoubt) else n for n in traffic.recording.notes))
    if duration > 1.01 * traffic.length:
        notes.append(Doubt(f"{name} ends after {traffic.length:g}s of the run's {duration:g}s. Use 'duration: trace'."))
    return notes
