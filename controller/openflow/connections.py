"""The switches' OpenFlow connections: the plane's messages go out on them as bytes, and what comes in goes to it."""

import math
from dataclasses import dataclass, field
from typing import Any

from os_ken.ofproto import ofproto_v1_3 as of
from os_ken.ofproto import ofproto_v1_3_parser as parser

from cachebed_base.clock import Clock
from cachebed_base.errors import RunError
from controller.core import messages as ours
from controller.core.config import ControllerConfig
from controller.core.counts import ControlCounts
from controller.core.flows import OPENFLOW_PORT, Flow, Match, read_cookie
from controller.core.home_flows import Flows
from controller.openflow import messages
from controller.plane.plane import Plane
from dataplane.codec import ethernet

_LONGEST_TIMEOUT = (1 << 16) - 1
_ROLE_STATUS = 1911
"""The ONF's extension EXT-191, by which a switch of OpenFlow 1.3 tells a master that it has been replaced."""


@dataclass
class _Dump:
    """A table that a switch is listing, in several messages."""

    flows: dict[Match, Flow] = field(default_factory=dict)
    foreign: int = 0
    size: int = 0


class Connections:
    def __init__(self, config: ControllerConfig, plane: Plane, counts: ControlCounts, clock: Clock) -> None:
        self.barriers: int | None = None
        """How many switches have yet to confirm their first entries; None until they have been asked."""
        self._config = config
        self._plane = plane
        self._counts = counts
        self._clock = clock
        self._datapaths: dict[tuple[int, str], Any] = {}
        """By site and router."""
        self._ends: dict[Any, tuple[int, str]] = {}
        self._dumps: dict[Any, _Dump] = {}

    @property
    def complete(self) -> bool:
        return len(self._datapaths) == len(self._config.sites) * len(self._config.network.names)

    def state_changed(self, datapath: Any, up: bool, now: float) -> None:
        """os-ken has shaken hands before it tells us of a switch."""
        if up:
            end = datapath.socket.getsockname()[1] - OPENFLOW_PORT, self._config.network.names[datapath.id - 1]
            self._datapaths[end], self._ends[datapath] = datapath, end
            self._plane.attach(*end, now)
        elif (gone := self._ends.pop(datapath, None)) is not None and self._datapaths.get(gone) is datapath:
            del self._datapaths[gone]
            self._plane.detach(*gone)

    def receive(self, message: Any, now: float) -> None:
        if (end := self._ends.get(message.datapath)) is None:
            return
        size = message.msg_len
        if message.msg_type == of.OFPT_MULTIPART_REPLY:
            dump = self._dumps.setdefault(message.datapath, _Dump())
            entries = [messages.read_flow(stats) for stats in message.body if not stats.table_id]
            dump.flows.update(filter(None, entries))
            dump.foreign += entries.count(None)
            dump.size += size
            if not message.flags & of.OFPMPF_REPLY_MORE:
                del self._dumps[message.datapath]
                table = ours.Table(Flows(dump.flows), _dead_faces(message.datapath), dump.foreign)
                self._plane.from_switch(*end, table, dump.size, now)
        elif (read := self._read(end[1], message)) is not None:
            self._plane.from_switch(*end, read, size, now)
        else:
            self._counts.bytes_up += size
            if message.msg_type == of.OFPT_ECHO_REQUEST:  # An idle switch's keep-alive, which os-ken has answered.
                self._counts.bytes_down += size
            elif message.msg_type == of.OFPT_BARRIER_REPLY and self.barriers:
                self.barriers -= 1

    def deliver(self, site: int, message: ours.ToSwitch) -> None:
        if (datapath := self._datapaths.get((site, message.router))) is None:
            return
        if isinstance(message, ours.FlowMods):
            switch = self._config.network.routers[message.router].switch
            timeout = min(math.ceil((switch.idle_timeout or 0) * self._clock.dilation), _LONGEST_TIMEOUT)
            changes = sorted(message.changes, key=lambda change: bool(switch.entries) and change[1] is not None)
            _send(datapath, *(messages.flow_mod(datapath, *change, timeout) for change in changes))
        elif isinstance(message, ours.TableRequest):
            _send(datapath, parser.OFPFlowStatsRequest(datapath))
        elif isinstance(message, ours.RoleRequest):
            _send(datapath, parser.OFPRoleRequest(datapath, message.role, message.generation))
        else:
            _send(datapath, messages.packet_out(datapath, *self._frame(message)))

    def send_barriers(self) -> None:
        self.barriers = len(self._datapaths)
        for datapath in self._datapaths.values():
            self._counts.bytes_down += _send(datapath, parser.OFPBarrierRequest(datapath))

    def _read(self, router: str, message: Any) -> ours.FromSwitch | None:
        """Return None for a message that is not for a controller's core."""
        kind = message.msg_type
        if kind == of.OFPT_PACKET_IN:
            return self._packet_in(bytes(message.data))
        if kind == of.OFPT_PORT_STATUS and message.desc.port_no < messages.AGENT_PORT:
            return ours.PortStatus(message.desc.port_no, messages.is_up(message.desc))
        if kind == of.OFPT_FLOW_REMOVED:
            return ours.FlowRemoved(read_cookie(message.cookie, 0)[0], message.reason == of.OFPRR_IDLE_TIMEOUT)
        if kind == of.OFPT_ROLE_REPLY:
            generation = 0 if message.generation_id >> 63 else message.generation_id  # All ones, until one is set.
            return ours.RoleReply(ours.Role(message.role), generation, _dead_faces(message.datapath))
        if kind == of.OFPT_EXPERIMENTER and message.exp_type == _ROLE_STATUS:
            return ours.Demoted()
        return _error(router, message) if kind == of.OFPT_ERROR else None

    def _packet_in(self, frame: bytes) -> ours.FromSwitch | None:
        destination = ethernet.destination_of(frame)
        if destination == ethernet.CONTROL:
            return ours.PacketIn(frame[ethernet.HEADER :])
        content = destination >> ethernet.CONTENT_SHIFT & ethernet.MAX_CONTENTS
        miss = ours.RouteMiss(content, destination & ethernet.BRANCH_MASK, frame, len(frame))
        return miss if content in self._config.catalogue.contents else None

    def _frame(self, message: ours.PacketOut | ours.Release) -> tuple[int, bytes]:
        """Return a packet-out's port and frame."""
        clock = self._clock.now()
        if isinstance(message, ours.PacketOut):
            return messages.AGENT_PORT, ethernet.header(
                ethernet.CONTROL, 0, clock, ethernet.CONTROL_TYPE
            ) + message.frame
        held = message.miss.held
        assert isinstance(held, bytes)
        destination = ethernet.destination_of(held) if message.face else ethernet.TO_FACE
        header = ethernet.header(destination, 0, self._release_due(message.router, held, clock))
        return message.face or messages.AGENT_PORT, header + held[ethernet.HEADER :]

    def _release_due(self, router: str, held: bytes, clock: float) -> float:
        """Return the stamp for a frame that missed its route, such that our own lateness counts as the frame's."""
        config = self._config
        if config.at or config.capacity or config.network.routers[router].switch.installs:
            return clock  # Its way here and back took what links and queues made it take.
        sent = clock + 1 - ethernet.age_of(held, clock + 1)  # In a pause, the agent's clock may be a little ahead.
        return min(sent + 2 * config.delay, clock)


def _error(router: str, message: Any) -> ours.FromSwitch:
    cause = message.type, message.code
    if cause == (of.OFPET_FLOW_MOD_FAILED, of.OFPFMFC_TABLE_FULL):  # It repeats the flow-mod, whose cookie comes first.
        return ours.TableFull(read_cookie(int.from_bytes(message.data[8:16]), 0)[0])
    if cause == (of.OFPET_ROLE_REQUEST_FAILED, of.OFPRRFC_STALE):
        return ours.RoleRefused()
    if cause == (of.OFPET_BAD_REQUEST, of.OFPBRC_IS_SLAVE):
        return ours.NotMaster(len(message.data))
    raise RunError(f"The switch of {router} refused a message: type {message.type}, code {message.code}.")


def _dead_faces(datapath: Any) -> list[int]:
    return [number for number, port in list(datapath.ports.items()) if not messages.is_up(port)]


def _send(datapath: Any, *messages: Any) -> int:
    """One write for them all: the switch then revalidates its flows once. Returns their bytes."""
    for message in messages:
        datapath.set_xid(message)
        message.serialize()
    datapath.send(packed := b"".join(message.buf for message in messages))
    return len(packed)
