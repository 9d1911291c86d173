"""Gives the controller core a clock, OpenFlow connections and a planning process.

Other threads only post events; all of the core runs on the thread of `run`. The control delay is a hold here,
on the way in and on the way out. For a controller inside the network, `InBand` holds each message too.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Any

from cachebed_base import line as says
from cachebed_base.child import Child, exit_report
from cachebed_base.clock import Clock
from cachebed_base.errors import RunError
from controller.core import flows as sizes
from controller.core.config import ControllerConfig
from controller.core.controller import Controller
from controller.core.flows import OPENFLOW_PORT, ControlCounts, Flow, FlowMods, Match, PacketOut, Release
from controller.core.in_band import InBand
from controller.core.planning import PlanJob, PlanResult
from controller.core.succession import Record, record_of
from controller.openflow import messages
from controller.openflow.parcel_lines import ControllerEnd
from dataplane.codec import ethernet
from dataplane.codec.tlv import BadFrame
from dataplane.core.timers import NEVER, Call, Timers
from dataplane.plugins.loading import Source
from topologies.network import Network

Event = Callable[[float], object]


@dataclass(frozen=True)
class ControllerJob:
    config: ControllerConfig
    warmup: float | None
    """None if it is over."""
    planner_log: Path
    """It lies in the testbed's folder, where agents listen for parcels."""
    origin: float | None = None
    """For a controller that starts during the run: the monotonic clock at time 0."""
    first_second: int = 0
    """The first at which to send the counts."""
    stops_at: float = NEVER
    """For a controller that starts during a pause."""
    may_switch: bool = False
    """Whether a planner may be wanted later. Loading its process then would make agents late."""
    dilation: float = 1.0
    """That of the clock which has this `origin`."""
    apps: tuple[Source, ...] = ()
    """The user's own applications."""
    apps_log: Path | None = None


@dataclass(frozen=True)
class NewStrategy:
    """Go on with a new core, which has this configuration and finds the network so."""

    config: ControllerConfig
    network: Network


@dataclass(frozen=True)
class Listening:
    """Switches may connect."""


@dataclass(frozen=True)
class ControllerReading:
    counts: ControlCounts
    record: Record


class Driver:
    def __init__(self, job: ControllerJob, line: says.Line) -> None:
        self._config = config = job.config
        self._line = line
        self._clock = Clock(job.origin, job.dilation)
        self._clock.stops_at = job.stops_at
        self._now = self._clock.now
        self._counts = ControlCounts()
        self._core = Controller(config, self._now(), self._counts)
        self._timers = Timers()
        self._events: SimpleQueue[tuple[float, Event]] = SimpleQueue()
        self._in_band: InBand | None = None
        if config.at is not None:
            lines = ControllerEnd(job.planner_log.parent, config.network.names, self._post_arrival)
            self._in_band = InBand(config, self._timers, lines.post)
        self._switches: dict[str, Any] = {}
        self._dumps: dict[str, dict[Match, Flow]] = {}
        self._barriers: int | None = None
        """How many switches have yet to confirm their first entries; None until they have been asked."""
        self._unready = 0
        """Configurations that the planner has yet to confirm. Until it has, its plans are an earlier strategy's."""
        self._plan_asked = 0.0
        self._earlier: list[Controller] = []
        self._announced = self._finished = False
        self._warnings: dict[str, None] = {}
        if job.warmup is not None:
            self._at(job.warmup, partial(self._read, False))
        self._at(job.first_second, partial(self._tick, job.first_second))
        self._listen(line, self._obey, "The supervisor is gone.")
        if config.planner is not None or job.may_switch:
            self._planner = Child("The planner", "controller.openflow.planner_process", job.planner_log)
            self._configure_planner()
            self._listen(self._planner.line, self._hear_planner, None)

    def post_state(self, datapath: Any, up: bool) -> None:
        self._events.put((0.0, partial(self._state_changed, datapath, up)))

    def post_message(self, message: Any) -> None:
        self._events.put((0.0, partial(self._from_switch, message)))

    def _post_arrival(self, body: bytes) -> None:
        assert self._in_band is not None
        self._events.put((0.0, partial(self._in_band.arrived, body)))

    def post_warning(self, warning: str) -> None:
        self._events.put((0.0, lambda now: self._warnings.setdefault(warning)))

    def post_failure(self, message: str) -> None:
        self._events.put((0.0, partial(self._obey, says.Failure(message))))

    @property
    def counts(self) -> ControlCounts:
        return self._counts

    def run(self) -> None:
        """Serve until told to finish, and then wait to be killed."""
        _await_listener()
        self._line.send(Listening())
        while not self._finished:
            pause = self._clock.until(min(self._timers.next, self._core.timers.next))
            with suppress(Empty):
                delay, event = self._events.get(timeout=min(pause, 1.0))
                self._at(self._now() + delay, event)
            self._timers.run(self._now())
            self._core.wake(self._now())
            self._carry_out()
        self._read(True, self._now())
        while True:
            self._events.get()

    def _at(self, due: float, event: Event) -> None:
        self._timers.set(Call(event), due)

    def _carry(self, name: str, up: bool, size: int, effect: Event, now: float, frame: bytes | None = None) -> None:
        if self._in_band is None:
            effect(now)
        else:
            self._in_band.carry(name, up, size, effect, now, frame)

    def _listen(self, line: says.Line, handle: Callable[[Any, float], None], gone: str | None) -> None:
        def pump() -> None:
            with suppress(EOFError, OSError):
                while True:
                    self._events.put((0.0, partial(handle, line.recv())))
            self._events.put(
                (0.0, partial(handle, says.Failure(gone or exit_report("The planner", self._planner.log))))
            )

        Thread(target=pump, daemon=True).start()

    def _obey(self, order: object, now: float) -> None:
        if isinstance(order, says.Start):
            self._clock.start(order.origin, order.dilation)
        elif isinstance(order, says.Pause):
            self._clock.stop(order.at)
        elif isinstance(order, NewStrategy):
            self._switch(order, now)
        elif isinstance(order, says.Look):
            self._line.send(self._core.journal.news())
        elif isinstance(order, says.EndAt):
            self._core.end_at(order.duration)
        elif isinstance(order, says.Finish):
            self._finished = True
        elif isinstance(order, Network):
            self._at(now + self._config.delay, lambda later: self._core.network_changed(order, later))
        elif isinstance(order, says.Failure):
            raise RunError(order.message)

    def _switch(self, order: NewStrategy, now: float) -> None:
        """The switches stay connected. Their tables are read once the old core's last messages have been sent."""
        self._earlier.append(self._core)
        self._config = order.config
        self._core = Controller(order.config, now, self._counts)
        self._core.network_changed(order.network, now)
        self._configure_planner()
        for name in self._switches:
            self._at(now + order.config.delay, partial(self._read_table, name))

    def _configure_planner(self) -> None:
        self._unready += 1
        self._planner.line.send(self._config)

    def _read_table(self, name: str, now: float) -> None:
        self._carry(name, False, sizes.TABLE_REQUEST_BYTES, partial(self._ask_for_table, name), now)

    def _ask_for_table(self, name: str, now: float) -> None:
        if (datapath := self._switches.get(name)) is not None:
            self._send(name, datapath.ofproto_parser.OFPFlowStatsRequest(datapath))

    def _hear_planner(self, message: object, now: float) -> None:
        if isinstance(message, says.Failure):
            raise RunError(message.message)
        if isinstance(message, says.Ready):
            self._unready -= 1
        elif isinstance(message, PlanResult) and not self._unready:
            # A slowed clock must not make the planner look faster than it is.
            delay = max(message.delay(self._config.plan_time), message.seconds)
            self._at(max(now, self._plan_asked + delay), partial(self._planned, self._core, message))

    def _planned(self, core: Controller, result: PlanResult, now: float) -> None:
        if core is self._core:
            self._counts.planned(now - self._plan_asked, result.seconds)
            core.planned(result, now)

    def _tick(self, second: int, now: float) -> None:
        self._line.send(says.Second(second, self._counts, []))
        self._at(second + 1, partial(self._tick, second + 1))

    def _read(self, final: bool, now: float) -> None:
        terms = (record_of((*self._earlier, self._core)), Record(None, tuple(self._warnings)))
        reading = ControllerReading(replace(self._counts), record_of(terms))
        self._line.send(says.Reading(final, reading))

    def _name(self, datapath: Any) -> str:
        return self._config.network.names[int(datapath.id) - 1]

    def _state_changed(self, datapath: Any, up: bool, now: float) -> None:
        name = self._name(datapath)
        if up:
            self._switches[name], self._dumps[name] = datapath, {}
            # os-ken has shaken hands before it tells us of a switch.
            self._counts.bytes_up += (size := sizes.handshake_up_bytes(len(datapath.ports)))
            self._counts.bytes_down += sizes.HANDSHAKE_DOWN_BYTES
            self._carry(name, True, size, lambda now: None, now)
            self._carry(name, False, sizes.HANDSHAKE_DOWN_BYTES, lambda now: None, now)
            self._read_table(name, now)
        elif self._switches.get(name) is datapath:
            del self._switches[name]
            self._core.disconnected(name)

    def _count(self, message: Any, now: float) -> None:
        counts, of, size = self._counts, message.datapath.ofproto, message.msg_len
        counts.bytes_up += size
        if message.msg_type == of.OFPT_PACKET_IN:
            counts.packet_in += 1
            if ethernet.destination_of(frame := bytes(message.data)) == ethernet.CONTROL:
                known = self._core.routers[self._name(message.datapath)].agent_known
                counts.from_agent(frame[ethernet.HEADER :], size, known)
            else:
                counts.route_miss_bytes += size
        elif message.msg_type == of.OFPT_PORT_STATUS:
            counts.port_status_bytes += size
        elif message.msg_type == of.OFPT_ECHO_REQUEST:  # An idle switch's keep-alive, which os-ken has answered.
            counts.bytes_down += size

    def _from_switch(self, message: Any, now: float) -> None:
        def arrived(then: float) -> None:
            self._at(then + self._config.delay, partial(self._handle, message))

        self._at(now + self._config.delay, partial(self._count, message))
        is_packet_in = message.msg_type == message.datapath.ofproto.OFPT_PACKET_IN
        frame = bytes(message.data)[ethernet.HEADER :] if is_packet_in else None
        self._carry(self._name(message.datapath), True, message.msg_len, arrived, now, frame)

    def _handle(self, message: Any, now: float) -> None:
        name, of = self._name(message.datapath), message.datapath.ofproto
        if message.msg_type == of.OFPT_PACKET_IN:
            self._packet_in(name, bytes(message.data), now)
        elif message.msg_type == of.OFPT_PORT_STATUS:
            self._port(name, message.desc, now)
        elif message.msg_type == of.OFPT_MULTIPART_REPLY:
            self._dumps.setdefault(name, {}).update(filter(None, map(messages.read_flow, message.body)))
            if not message.flags & of.OFPMPF_REPLY_MORE:
                dead = [number for number, port in list(message.datapath.ports.items()) if not messages.is_up(port)]
                self._core.connected(name, self._dumps.pop(name), now, dead)
        elif message.msg_type == of.OFPT_BARRIER_REPLY and self._barriers:
            self._barriers -= 1
        elif message.msg_type == of.OFPT_ERROR:
            raise RunError(f"The switch of {name} refused a message: type {message.type}, code {message.code}.")

    def _port(self, name: str, port: Any, now: float) -> None:
        if port.port_no < messages.AGENT_PORT:
            self._core.port_changed(name, port.port_no, messages.is_up(port), now)

    def _packet_in(self, name: str, frame: bytes, now: float) -> None:
        destination = ethernet.destination_of(frame)
        content = destination >> ethernet.CONTENT_SHIFT & ethernet.MAX_CONTENTS
        if destination == ethernet.CONTROL:
            with suppress(BadFrame):
                self._core.packet_in(name, frame[ethernet.HEADER :], now)
        elif content in self._config.catalogue.contents:
            self._core.route_miss(name, content, destination & ethernet.BRANCH_MASK, frame)

    def _carry_out(self) -> None:
        core = self._core
        for message in core.outbox:
            if isinstance(message, PlanJob):
                self._plan_asked = self._now()
                self._planner.line.send(message)
            else:
                self._at(self._now() + self._config.delay, partial(self._to_switch, core, message))
        core.outbox.clear()
        if self._barriers is None and core.settled:
            self._barriers = len(self._switches)
            self._at(self._now() + self._config.delay, self._send_barriers)
        if self._barriers == 0 and not self._unready and not self._announced:
            self._announced = True
            self._line.send(says.Ready())

    def _send_barriers(self, now: float) -> None:
        for name, datapath in self._switches.items():
            self._send(name, datapath.ofproto_parser.OFPBarrierRequest(datapath))

    def _to_switch(self, core: Controller, message: FlowMods | PacketOut | Release, now: float) -> None:
        frame = None
        if isinstance(message, FlowMods):
            size = sum(sizes.flow_mod_bytes(*change) for change in message.changes)
        elif isinstance(message, PacketOut):
            size, frame = sizes.PACKET_OUT_BYTES + ethernet.HEADER + len(message.frame), message.frame
        else:
            assert isinstance(message.held, bytes)
            size = sizes.PACKET_OUT_BYTES + len(message.held)
        self._carry(message.router, False, size, partial(self._transmit, core, message), now, frame)

    def _transmit(self, core: Controller, message: FlowMods | PacketOut | Release, now: float) -> None:
        if not isinstance(message, Release):
            core.landed(message, now)
        datapath = self._switches.get(message.router)
        if datapath is None or core is not self._core:
            return
        if isinstance(message, FlowMods):
            self._counts.flow_mod += len(message.changes)
            flow_mods = [messages.flow_mod(datapath, *change) for change in message.changes]
            self._counts.flow_mod_bytes += self._send(message.router, *flow_mods)
            return
        clock = self._now()
        if isinstance(message, PacketOut):
            port = messages.AGENT_PORT
            frame = ethernet.header(ethernet.CONTROL, 0, clock, ethernet.CONTROL_TYPE) + message.frame
        else:
            assert isinstance(message.held, bytes)
            port = message.face or messages.AGENT_PORT
            destination = ethernet.destination_of(message.held) if message.face else ethernet.TO_FACE
            frame = (
                ethernet.header(destination, 0, self._release_due(message.held, clock))
                + message.held[ethernet.HEADER :]
            )
        self._counts.packet_out += 1
        size = self._send(message.router, messages.packet_out(datapath, port, frame))
        if isinstance(message, PacketOut):
            self._counts.to_agent(message.frame, size)
        else:
            self._counts.route_miss_bytes += size

    def _release_due(self, held: bytes, clock: float) -> float:
        """Return the stamp for a frame that missed its route, such that our own lateness counts as the frame's."""
        if self._config.at is not None:  # Its way here and back took what the links made it take.
            return clock
        sent = clock + 1 - ethernet.age_of(held, clock + 1)  # In a pause, the agent's clock may be a little ahead.
        return min(sent + 2 * self._config.delay, clock)

    def _send(self, name: str, *messages: Any) -> int:
        """One write for them all: the switch then revalidates its flows once. Returns their bytes."""
        datapath = self._switches[name]
        for message in messages:
            datapath.set_xid(message)
            message.serialize()
        packed = b"".join(message.buf for message in messages)
        self._counts.bytes_down += len(packed)
        datapath.send(packed)
        return len(packed)


def _await_listener() -> None:
    """A switch that finds nobody listening waits a second before it tries again."""
    listening = f":{OPENFLOW_PORT:04X} 00000000:0000 0A"
    while listening not in Path("/proc/net/tcp").read_text():
        time.sleep(0.005)
