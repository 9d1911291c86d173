"""What a router is told when it starts, and when events change it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from dataplane.api.strategy import Face, Strategy
from dataplane.api.transport import Coding, Transport
from dataplane.control.ways import Ways
from dataplane.core.catalogue import Catalogue
from dataplane.core.retry_policy import RetryPolicy
from dataplane.forwarding.content_store import LINGER
from dataplane.plugins.app_setup import AppSetup
from dataplane.plugins.loading import Blueprint
from topologies.network import Node


@dataclass(frozen=True)
class RouterSetup:
    """What one entry of a scenario's `strategies` asks of every router."""

    strategy: Blueprint[Strategy]
    transport: Blueprint[Transport]
    linger: float = LINGER
    """Seconds for which a relay keeps a neighbour's slot."""
    watched: tuple[str, ...] = ()
    """What the planner wants in reports, beside the requests."""
    coding: Coding | None = None
    """What the transport asks for."""


@dataclass(frozen=True)
class RouterConfig:
    name: str
    node: Node
    faces: Mapping[int, Face]
    catalogue: Catalogue
    names: Sequence[str]
    numbers: Mapping[str, int]
    """The network's routers, and each one's position among them."""
    setup: RouterSetup
    briefing: Any
    policies: tuple[RetryPolicy, ...]
    """One for each class of traffic."""
    farthest: float
    """The round trip to the farthest origin over idle links, in seconds."""
    longest_rtt: float
    """The longest that any answer can take over idle links, by whichever detours."""
    longest_fill: float
    """How much longer a slot can take, if its cache must first fetch what it is made from."""
    distances: bytes
    """The links to each set of origins by the default routes, as the run begins."""
    seed: int
    duration: float
    report_period: float
    control_delay: float
    payload_bytes: int
    """The chunk size, or 0 to move coefficients without payloads."""
    epoch: int = 1
    """Grows with each restart of this router."""
    cache_survives: bool = False
    """Whether a router that returns still has its cache, its entries and its strategy's state."""
    ways: tuple[Ways, ...] = ()
    """To and from each controller inside the network."""
    invalidates: bool = False
    """Whether the controller tells caches of new versions."""
    apps: tuple[AppSetup, ...] = ()


@dataclass(frozen=True)
class Condition:
    """What events can change of a router."""

    up: bool
    node: Node
    faces: Mapping[int, Face]
