"""What a controller and a switch say to each other, without the bytes of OpenFlow.

Each message has the `size` of the one that `controller.openflow.messages` builds, or that Open vSwitch sends.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Final

from controller.core.flows import Flow, Match, entries_bytes, flow_mod_bytes
from controller.core.home_flows import Flows
from dataplane.codec.ethernet import HEADER

_PACKET_IN: Final = 42
_PACKET_OUT: Final = 40
_ROLE: Final = 24
_ERROR: Final = 12
"""An error also repeats the message that caused it."""
HANDSHAKE_DOWN_BYTES: Final = 32


def handshake_up_bytes(faces: int) -> int:
    """Return the bytes of a switch's hello, features and port descriptions. It has two ports beside its faces."""
    return 64 + 64 * (faces + 2)


class Role(IntEnum):
    """OpenFlow's roles, by its numbers. A slave hears only of ports, and may change nothing."""

    NO_CHANGE = 0
    EQUAL = 1
    MASTER = 2
    SLAVE = 3


# From a controller.


@dataclass(frozen=True)
class FlowMods:
    """One flow-mod for each change. None deletes the entry."""

    router: str
    listed: tuple[tuple[Match, Flow | None], ...]
    homes: Mapping[Match, Flow] | None = None
    """If default routes change too: all the `HOME` entries from now on."""
    home_changes: Mapping[Match, Flow | None] = field(default_factory=dict)
    """What leads to those. It is `homes` itself if there were none before."""

    @property
    def changes(self) -> tuple[tuple[Match, Flow | None], ...]:
        """All of them, written out for a real switch."""
        return (*self.home_changes.items(), *self.listed)

    @property
    def count(self) -> int:
        return len(self.home_changes) + len(self.listed)

    @property
    def size(self) -> int:
        if self.home_changes is self.homes:
            return entries_bytes(self.listed, len(self.home_changes))
        return entries_bytes(self.changes)


@dataclass(frozen=True)
class PacketOut:
    """A control frame for a router's agent."""

    router: str
    frame: bytes

    @property
    def size(self) -> int:
        return _PACKET_OUT + HEADER + len(self.frame)


@dataclass(frozen=True)
class Release:
    """Send on the Interest of a route miss. Face 0 returns it to the agent."""

    router: str
    face: int
    miss: "RouteMiss"

    @property
    def size(self) -> int:
        return _PACKET_OUT + self.miss.frame_bytes


@dataclass(frozen=True)
class TableRequest:
    router: str
    size = 56


@dataclass(frozen=True)
class RoleRequest:
    """The switch refuses a generation that is lower than one that it has seen."""

    router: str
    role: Role = Role.NO_CHANGE
    generation: int = 0
    size = _ROLE


ToSwitch = FlowMods | PacketOut | Release | TableRequest | RoleRequest


# From a switch.


@dataclass(frozen=True)
class PacketIn:
    """A control frame from the router's agent."""

    frame: bytes

    @property
    def size(self) -> int:
        return _PACKET_IN + HEADER + len(self.frame)


@dataclass(frozen=True)
class RouteMiss:
    """A packet-in of an Interest that no entry routes."""

    content: int
    branch: int
    held: object
    """The Interest, in whatever form the driver needs to send it on."""
    frame_bytes: int

    @property
    def size(self) -> int:
        return _PACKET_IN + self.frame_bytes


@dataclass(frozen=True)
class PortStatus:
    face: int
    up: bool
    size = 80


@dataclass(frozen=True)
class Table:
    """A switch's entries, each of which takes as many bytes as its flow-mod."""

    flows: Flows
    dead_faces: Collection[int]
    foreign: int = 0
    """How many further entries the user's own applications have put in."""

    @property
    def size(self) -> int:
        return 16 + entries_bytes(self.flows.listed.items(), len(self.flows.homes))


@dataclass(frozen=True)
class FlowRemoved:
    """A reactive route has expired. The switch also says so when the controller has deleted one."""

    match: Match
    expired: bool = True
    size = 72


@dataclass(frozen=True)
class TableFull:
    """The switch has refused to add an entry."""

    match: Match

    @property
    def size(self) -> int:
        return _ERROR + flow_mod_bytes(self.match, Flow())


@dataclass(frozen=True)
class RoleReply:
    role: Role
    generation: int
    """The highest that the switch has seen."""
    dead_faces: Collection[int]
    size = _ROLE


@dataclass(frozen=True)
class RoleRefused:
    """The generation of a `RoleRequest` was stale."""

    size = _ERROR + _ROLE


@dataclass(frozen=True)
class Demoted:
    """Another controller has become the switch's master."""

    size = 32


@dataclass(frozen=True)
class NotMaster:
    """The switch has refused a message of so many bytes, because its sender was a slave by then."""

    refused_bytes: int

    @property
    def size(self) -> int:
        return _ERROR + self.refused_bytes


FromSwitch = (
    PacketIn | RouteMiss | PortStatus | Table | FlowRemoved | TableFull | RoleReply | RoleRefused | Demoted | NotMaster
)


@dataclass(frozen=True)
class ToPeer:
    """A message for another controller."""

    site: int
    message: object
    size: int
