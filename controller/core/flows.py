"""Flow entries, and the messages that the controller core asks its driver to send."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Final, NamedTuple

from dataplane.control.channel import HEADER_BYTES
from dataplane.core.metrics import Metrics

OPENFLOW_PORT: Final = 6653


class Rule(IntEnum):
    """What an entry matches. The value is its priority."""

    NO_ROUTE = 0
    """Whatever else the agent sends goes back to it."""
    ASK_CONTROLLER = 1
    """With reactive routes, a plain Interest that has no entry is a packet-in."""
    HOME = 2
    """Plain Interests for one home's contents, or for some lanes of them."""
    CONTENT = 3
    """Interests for one content and branch."""
    TO_FACE = 4
    """Packets for which the agent names the face."""
    CONTROL = 5
    """The agent's control frames are packet-ins."""
    FROM_FACE = 6
    """Whatever a link brings goes to the agent, labelled with the face."""


class Match(NamedTuple):
    rule: Rule
    subject: int = 0
    """The home, the content or the face."""
    detail: int = 0
    """The lane of a HOME entry, or the branch of a CONTENT entry."""
    lane_mask: int = 0


class Flow(NamedTuple):
    face: int = 0
    chunks: int = 0
    """How many chunks of the content a plan draws along this branch; 0 for a plain route."""


_MOST_CHUNKS = (1 << 20) - 1


def cookie_of(match: Match, chunks: int = 0) -> int:
    """An entry's cookie repeats its match, and its last five hex digits count the branch's chunks."""
    return (
        match.rule << 60 | match.subject << 36 | match.detail << 26 | match.lane_mask << 20 | min(chunks, _MOST_CHUNKS)
    )


def read_cookie(cookie: int, face: int) -> tuple[Match, Flow]:
    match = Match(Rule(cookie >> 60), cookie >> 36 & 0xFFFFFF, cookie >> 26 & 0x3FF, cookie >> 20 & 0x3F)
    return match, Flow(face, cookie & _MOST_CHUNKS)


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
        """Their bytes."""
        if self.home_changes is self.homes:
            return _entries_bytes(self.listed, len(self.home_changes))
        return _entries_bytes(self.changes, 0)


@dataclass(frozen=True)
class PacketOut:
    """A control frame for a router's agent."""

    router: str
    frame: bytes


@dataclass(frozen=True)
class Release:
    """Send on the Interest of a route miss. Face 0 returns it to the agent."""

    router: str
    face: int
    held: object
    """Whatever the driver gave `Controller.route_miss`."""


@dataclass(slots=True)
class ControlCounts:
    """OpenFlow messages and their bytes, without TCP; and plans."""

    packet_in: int = 0
    packet_out: int = 0
    flow_mod: int = 0
    bytes_up: int = 0
    bytes_down: int = 0
    plans: int = 0
    plan_seconds: float = 0.0
    """In all, from asking for each plan until it arrived, on the run's clock."""
    planner_seconds: float = field(default=0.0, compare=False)
    """What the planner really took for them, which no two runs share."""
    reports: int = 0
    installs: int = 0
    """Times that a router came to hold what a plan changed in it."""
    install_seconds: float = 0.0
    """In all, from the sending of each such plan's newest report."""
    metrics: Metrics = field(default_factory=Metrics)
    """What planners counted. It is replaced and never changed, so that copies of these counts may share it."""
    # Parts of `bytes_up` and `bytes_down`. The rest is what a switch and the controller say on connecting.
    report_bytes: int = 0
    inventory_bytes: int = 0
    update_bytes: int = 0
    acknowledgement_bytes: int = 0
    flow_mod_bytes: int = 0
    route_miss_bytes: int = 0
    port_status_bytes: int = 0
    # What the user's own applications sent, and what the switches sent because of them. None of it is counted above.
    app_messages_up: int = 0
    app_messages_down: int = 0
    app_bytes_up: int = 0
    app_bytes_down: int = 0

    def planned(self, waited: float, really: float) -> None:
        """Book a plan that arrived after `waited` seconds, and that the planner `really` took so long to make."""
        self.plans += 1
        self.plan_seconds += waited
        self.planner_seconds += really

    def from_agent(self, frame: bytes, size: int, known: bool) -> None:
        """Book the packet-in of a control frame. Until its entries are `known`, an agent sends only its inventory."""
        if len(frame) <= HEADER_BYTES:
            self.acknowledgement_bytes += size
        elif known:
            self.report_bytes += size
        else:
            self.inventory_bytes += size

    def to_agent(self, frame: bytes, size: int) -> None:
        """Book the packet-out of a control frame."""
        if len(frame) <= HEADER_BYTES:
            self.acknowledgement_bytes += size
        else:
            self.update_bytes += size


# The sizes of the messages that `controller.openflow.messages` builds, for a driver that builds none.
PACKET_IN_BYTES: Final = 42
PACKET_OUT_BYTES: Final = 40
PORT_STATUS_BYTES: Final = 80
HANDSHAKE_DOWN_BYTES: Final = 32
TABLE_REQUEST_BYTES: Final = 56
_FLOW_MOD_BYTES = {
    Rule.NO_ROUTE: (64, 48),
    Rule.ASK_CONTROLLER: (72, 24),
    Rule.HOME: (88, 24),
    Rule.CONTENT: (72, 24),
    Rule.TO_FACE: (72, 24),
    Rule.CONTROL: (72, 24),
    Rule.FROM_FACE: (64, 48),
}


def handshake_up_bytes(ports: int) -> int:
    """Return the bytes of a switch's hello, features and port descriptions."""
    return 64 + 64 * ports


def table_bytes(listed: Mapping[Match, Flow], homes: int) -> int:
    """Return the bytes in which a switch lists its entries. Each takes as many as its flow-mod."""
    return 16 + _entries_bytes(listed.items(), homes)


def _entries_bytes(listed: Iterable[tuple[Match, Flow | None]], homes: int) -> int:
    """`homes` counts the `HOME` entries that are not listed."""
    return sum(flow_mod_bytes(*entry) for entry in listed) + homes * sum(_FLOW_MOD_BYTES[Rule.HOME])


def flow_mod_bytes(match: Match, flow: Flow | None) -> int:
    matching, instructions = _FLOW_MOD_BYTES[match.rule]
    return matching if flow is None else matching + instructions
