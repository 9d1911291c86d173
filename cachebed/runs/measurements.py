"""What a back end hands to the recorder."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Protocol, TypeVar

from controller.core.counts import ControlCounts
from dataplane.agent.lag import Lateness
from dataplane.core.counts import RouterCounts, Strain
from dataplane.core.outcomes import Outcome
from dataplane.face.meter import Traffic
from dataplane.plugins.app_tables import Row
from topologies.network import Arc

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Counts = TypeVar("Counts", bound="DataclassInstance")


@dataclass(frozen=True)
class LinkCounts:
    """What entered one direction of a link."""

    frames: int = 0
    bytes: int = 0
    data: int = 0
    lost: int = 0
    overflow: int = 0
    parcel_bytes: int = 0


@dataclass(frozen=True)
class Snapshot:
    """Every count since the testbed came up."""

    traffic: Traffic
    control: ControlCounts
    routers: Mapping[str, RouterCounts]
    links: Mapping[Arc, LinkCounts]


@dataclass(frozen=True)
class Timing:
    """How well an emulation kept up."""

    lag_p99: float
    unplanned_drops: int
    frames: int
    startup_seconds: float
    lateness: Lateness


@dataclass(frozen=True)
class Load:
    """What one kind of process took of the machine."""

    cpu_seconds: float
    """After the warm-up."""
    peak_bytes: int
    """The sum of each one's largest resident size."""


@dataclass(frozen=True)
class Usage:
    controller: Load
    agents: Load
    switches: Load
    coding_seconds: float
    """Part of the agents' CPU."""


@dataclass(frozen=True)
class Measurements:
    start: Snapshot
    """At the end of the warm-up."""
    end: Snapshot
    holdings: Mapping[str, Mapping[int, int]]
    """Chunks in each cache at the end, by content."""
    first_plan: float | None
    warnings: tuple[str, ...]
    entries_peak: int = 0
    timing: Timing | None = None
    versions: Mapping[str, str] = field(default_factory=dict)
    usage: Usage | None = None
    longest_queue: float = 0.0
    """As in `Strain`, for the time after the last whole second."""
    app_tables: Sequence[Mapping[str, Sequence[Row]]] = ()
    """What the applications at each router recorded."""


class Observer(Protocol):
    """Hears of a run as it goes."""

    def finished(self, outcomes: Sequence[Outcome]) -> None:
        """Some requests have ended."""

    def second(self, traffic: Traffic, control: ControlCounts, strain: Strain) -> None:
        """The counts at time 0, and then after each whole second."""

    def idle(self, seconds: int) -> None:
        """Nothing happened in so many further whole seconds. The simulator calls this in place of `second`."""


def app_tables(run: Measurements) -> dict[str, list[Row]]:
    """Return the rows of all routers' applications by table, router after router."""
    joined: dict[str, list[Row]] = {}
    for name, rows in (table for own in run.app_tables for table in own.items()):
        joined.setdefault(name, []).extend(rows)
    return joined


def total(kind: type[Counts], parts: Iterable[Counts]) -> Counts:
    listed = list(parts)
    return kind(**{each.name: sum(getattr(part, each.name) for part in listed) for each in fields(kind)})


def since(start: Counts, end: Counts) -> Counts:
    return type(end)(**{each.name: getattr(end, each.name) - getattr(start, each.name) for each in fields(end)})
