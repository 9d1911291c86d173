"""What the emulator's supervisor says to agents alone, and their answers. `cachebed_base.line` has the rest."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dataplane.agent.lag import Lateness
from dataplane.core.counts import RouterCounts
from dataplane.core.outcomes import Outcome
from dataplane.face.meter import Traffic
from dataplane.plugins.app_setup import Taste
from dataplane.plugins.app_tables import Row
from dataplane.router_config import Condition, RouterConfig, RouterSetup


@dataclass(frozen=True)
class AgentJob:
    router: RouterConfig
    interface: str
    warmup: float
    socket: str | None = None
    """The path at which to listen for outside applications."""
    front: str | None = None
    """Likewise for the router's HTTP front."""
    folder: Path | None = None
    """Where it listens for the parcels of a controller inside the network."""


@dataclass(frozen=True)
class Switch:
    """Change the strategy, while all clocks stand at a time. An agent answers with `Switched`."""

    at: float
    setup: RouterSetup
    briefing: Any
    keep_cache: bool


@dataclass(frozen=True)
class Switched:
    pass


@dataclass(frozen=True)
class Requests:
    """A file of `schedule.SCHEDULED` records, none of them before those that the agent has."""

    file: str


@dataclass(frozen=True)
class Fetch:
    """Make one request now."""

    number: int
    content: int


@dataclass(frozen=True)
class Tastes:
    """Popularity has been drawn anew for an agent's applications."""

    by_class: Mapping[int, Taste]


@dataclass(frozen=True)
class Change:
    """Events have touched an agent's router or its links."""

    condition: Condition
    dead_faces: frozenset[int]
    """These stand for the wires alone: the router hears of them from the controller."""


@dataclass(frozen=True)
class Idle:
    """To an agent: no more requests will come. It answers the same once all of them have ended."""


@dataclass(frozen=True)
class Stop:
    """Send no more, and go on counting what arrives."""


@dataclass(frozen=True)
class AgentCounts:
    traffic: Traffic
    router: RouterCounts
    data_by_face: Mapping[int, int]
    received: int
    """Good frames from links, less those that were lost here."""
    lost_by_face: Mapping[int, int]
    """Frames that a burst took, or that were still held when their link failed."""
    lags: Counter[int]
    lateness: Lateness
    holdings: Mapping[int, int]
    outcomes: list[Outcome]
    coding_seconds: float
    bad_frames: int
    longest_queue: float
    parcel_bytes_by_face: Mapping[int, int]
    app_tables: Mapping[str, list[Row]]
