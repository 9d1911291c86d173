"""The top level of a scenario."""

from collections.abc import Callable
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from cachebed.scenario.reading.document import Fault
from cachebed.scenario.reading.values import Name, Period, Section, Whole
from cachebed.scenario.sections.catalogue import Contents
from cachebed.scenario.sections.control import Control
from cachebed.scenario.sections.events import Event, Failures
from cachebed.scenario.sections.topology import Topology
from cachebed.scenario.sections.trace import TraceSource
from cachebed.scenario.sections.traffic import Traffic
from cachebed_base.errors import InputError
from topologies import units

FORMAT = 1
MAX_DURATION = 10_000_000


def _warmup(value: Any) -> Any:
    (units.share if str(value).strip().endswith("%") else units.seconds)(value)
    return value


def _format(value: Any) -> int:
    if value != FORMAT or isinstance(value, bool):
        raise InputError(f"{value!r} is not a format that this cachebed reads; it reads {FORMAT}.")
    return FORMAT


class Schema(Section):
    format: Annotated[int, PlainValidator(_format)] = FORMAT
    seed: Whole = 1
    duration: Annotated[Period, Field(le=MAX_DURATION)] = 60.0
    """With a trace, it is unset for the trace's length until `lasting` says what that is."""
    warmup: Annotated[Any, PlainValidator(_warmup)] = "0s"
    topology: Topology
    catalogue: Contents = Contents()
    workload: Annotated[
        list[Traffic],
        BeforeValidator(lambda value: value if isinstance(value, list) else [value]),
        Field(min_length=1),
    ] = Field(default_factory=lambda: [Traffic()])
    transport: Any = "adaptive"
    controller: Control = Control()
    strategies: Annotated[dict[Name, Any], Field(min_length=1)] = Field(default_factory=lambda: {"lce": None})
    events: list[Event] = Field(default_factory=list)
    failures: Failures | None = None

    @property
    def warmup_seconds(self) -> float:
        if str(self.warmup).strip().endswith("%"):
            return units.share(self.warmup) * self.duration
        return units.seconds(self.warmup)

    @property
    def traces(self) -> dict[int, TraceSource]:
        """By the place of their class in the workload."""
        return {number: traffic.trace for number, traffic in enumerate(self.workload) if traffic.trace}

    def lasting(self, trace_length: float | None) -> "Schema":
        """Return the scenario with its duration settled, and check that it leaves something to measure."""
        schema = self
        if trace_length is not None and "duration" not in self.model_fields_set:
            if trace_length > MAX_DURATION:
                raise Fault(
                    f"the trace lasts {trace_length:g}s, and a run at most {MAX_DURATION:,}s. Raise its 'speed'.",
                    "duration",
                )
            # As a resolved scenario writes it, so that loading that gives the same run.
            schema = self.model_copy(update={"duration": float(f"{trace_length:.12g}")})
        if schema.warmup_seconds >= schema.duration:
            raise Fault(
                f"{self.warmup} leaves nothing to measure: the duration, {schema.duration:g}s, includes the warm-up.",
                "warmup",
            )
        if trace_length is not None and len(self.workload) == 1 and schema.warmup_seconds >= trace_length:
            raise Fault(f"{self.warmup} leaves nothing to measure: the trace lasts {trace_length:g}s.", "warmup")
        return schema

    @model_validator(mode="wrap")
    @classmethod
    def _as_long_as_the_trace(cls, data: Any, check: Callable[[Any], "Schema"]) -> "Schema":
        if not isinstance(data, dict) or data.get("duration") != "trace":
            return check(data)
        schema = check({key: value for key, value in data.items() if key != "duration"})
        if not schema.traces:
            raise Fault("'trace' needs a workload with a trace. Write a time, such as 60s.", "duration")
        return schema

    @model_validator(mode="after")
    def _fits_updates(self) -> "Schema":
        if self.catalogue.updates is None and self.controller.invalidate:
            raise Fault(
                "no content ever changes, so this would do nothing. Set catalogue.updates.", "controller", "invalidate"
            )
        if self.catalogue.updates is not None and (self.topology.sockets or self.topology.http_ports):
            cause = "an outside program asks for a content piece by piece, and could join two versions"
            raise Fault(f"{cause}. Leave out 'socket' and 'http', or this.", "catalogue", "updates")
        return self

    @model_validator(mode="after")
    def _one_trace(self) -> "Schema":
        if len(self.traces) > 1:
            second = list(self.traces)[1]
            raise Fault("only one part may replay a trace, as it gives the catalogue.", "workload", second, "trace")
        return self
