"""Drives the controller core in virtual time: its messages take the control delay, and its plans `plan_time`.

For a controller inside the network, `InBand` holds each message too.
"""

from collections.abc import Callable, Collection
from functools import partial
from typing import Protocol

from cachebed.backends.simulator.fabric import Fabric, Station
from cachebed.runs.experiment import Experiment
from controller.core.config import ControllerConfig
from controller.core.controller import Controller
from controller.core.flows import (
    HANDSHAKE_DOWN_BYTES,
    PACKET_IN_BYTES,
    PACKET_OUT_BYTES,
    PORT_STATUS_BYTES,
    TABLE_REQUEST_BYTES,
    ControlCounts,
    FlowMods,
    PacketOut,
    Release,
    handshake_up_bytes,
    table_bytes,
)
from controller.core.in_band import InBand
from controller.core.planning import PlanJob, PlanResult
from controller.core.succession import Record, record_of
from dataplane.codec.ethernet import HEADER
from dataplane.core.packets import Interest
from dataplane.core.timers import NEVER, Timers
from dataplane.forwarding.courier import Parcel
from topologies.network import Arc, Network


class PlanMaker(Protocol):
    """A `Planning`, or a stand-in for one that is elsewhere."""

    def run(self, job: PlanJob) -> PlanResult: ...


NewPlanMaker = Callable[[ControllerConfig], PlanMaker]


class ControlPlane:
    def __init__(self, experiment: Experiment, fabric: Fabric, planning: NewPlanMaker) -> None:
        self._new_planning = planning
        self.counts = ControlCounts()
        self.up = False
        self._fabric = fabric
        self._delay = experiment.controller.delay
        self._plan_time = experiment.controller.plan_time
        self._cores: list[Controller] = []
        self._in_band: InBand | None = None
        self._timers = Timers()
        """Those of `_in_band`."""
        self._dead_faces: dict[str, set[int]] = {name: set() for name in fabric.stations}
        fabric.on_control, fabric.on_miss, fabric.on_parcel = self._packet_in, self._route_miss, self._arrived
        self.start(experiment.controller, experiment.network, ())

    @property
    def record(self) -> Record:
        return record_of(self._cores)

    def start(self, config: ControllerConfig, network: Network, dead: Collection[Arc]) -> None:
        """Start a controller and a planner that know nothing but what the switches and agents tell them."""
        after = 0.0 if config.inherits else self._delay  # Until then, the old strategy's last flow-mods are landing.
        connects, self.up = not self.up, True
        if connects and config.at is not None:
            self._timers = Timers()
            self._in_band = InBand(config, self._timers, self._post)
        self.core = Controller(config, self._fabric.now, self.counts)
        self._cores.append(self.core)
        self._planning = self._new_planning(config) if config.planner is not None else None
        self._wake_at = NEVER
        if network is not config.network:
            self.core.network_changed(network, self._fabric.now)
        for name, station in self._fabric.stations.items():
            if self._in_band is not None:
                self.tell(partial(self._ask_for_table, name, connects), self._delay)
                continue
            dead_faces = [face for other, face in network.faces[name].items() if (name, other) in dead]
            self.tell(partial(self.core.connected, name, station.table.flows, dead_faces=dead_faces), after)

    def end_at(self, duration: float) -> None:
        self.core.end_at(duration)

    def kill(self) -> None:
        self.up, self._wake_at, self._in_band = False, NEVER, None

    def port_status(self, router: str, face: int, up: bool) -> None:
        self.counts.bytes_up += PORT_STATUS_BYTES * self.up
        self.counts.port_status_bytes += PORT_STATUS_BYTES * self.up
        dead = self._dead_faces[router] = self._dead_faces[router] - {face} if up else self._dead_faces[router] | {face}
        self._fabric.stations[router].router.courier.sense(dead)
        self._from_switch(router, PORT_STATUS_BYTES, partial(self.core.port_changed, router, face, up))

    def tell(self, event: Callable[[float], None], after: float) -> None:
        """Call one of the core's methods later, with the time, and carry out what it then asks; unless it has died."""
        core = self.core

        def happen() -> None:
            if self.up and self.core is core:
                event(self._fabric.now)
                self._carry_out()

        self._fabric.at(self._fabric.now + after, happen)

    def _from_switch(self, router: str, size: int, event: Callable[[float], None], frame: object = None) -> None:
        """Have a switch's message cause an event at the present core."""
        if self._in_band is None:
            self.tell(event, self._delay)
            return
        core = self.core

        def arrived(now: float) -> None:
            if core is self.core:
                self.tell(event, self._delay)

        self._in_band.carry(router, True, size, arrived, self._fabric.now, frame)
        self._await_timers()

    def _ask_for_table(self, router: str, shakes_hands: bool, now: float) -> None:
        assert self._in_band is not None
        core, station = self.core, self._fabric.stations[router]

        def answer(now: float) -> None:
            flows = station.table.flows
            size = table_bytes(flows.listed, len(flows.homes)) + shakes_hands * handshake_up_bytes(
                len(station.wires) + 2
            )
            if core is self.core:
                self._from_switch(
                    router, size, partial(core.connected, router, flows, dead_faces=self._dead_faces[router])
                )

        self._in_band.carry(router, False, TABLE_REQUEST_BYTES + shakes_hands * HANDSHAKE_DOWN_BYTES, answer, now)

    def _post(self, router: str, parcel: Parcel) -> None:
        station = self._fabric.stations[router]
        station.router.post(parcel)
        self._fabric.wake(station)

    def _arrived(self, body: bytes) -> None:
        if self._in_band is not None:
            self._in_band.arrived(body, self._fabric.now)
            self._carry_out()

    def _packet_in(self, station: Station, frame: bytes) -> None:
        if not self.up:
            return
        self.counts.packet_in += 1
        self.counts.bytes_up += (size := PACKET_IN_BYTES + HEADER + len(frame))
        self.counts.from_agent(frame, size, self.core.routers[station.config.name].agent_known)
        self._from_switch(station.config.name, size, partial(self.core.packet_in, station.config.name, frame), frame)

    def _route_miss(self, station: Station, interest: Interest) -> None:
        self.counts.packet_in += 1
        self.counts.bytes_up += (size := PACKET_IN_BYTES + self._fabric.meter.size(interest))
        self.counts.route_miss_bytes += size
        name, core = station.config.name, self.core
        missed = (name, interest.content, interest.branch, interest)
        self._from_switch(name, size, lambda now: core.route_miss(*missed), interest)

    def _release(self, core: Controller, message: Release) -> None:
        """An Interest of a strategy that has since been replaced goes no further."""
        assert isinstance(message.held, Interest)
        if core is self.core:
            self._fabric.release(self._fabric.stations[message.router], message.face, message.held)

    def _planned(self, result: PlanResult, seconds: float, now: float) -> None:
        self.counts.planned(seconds, result.seconds)
        self.core.planned(result, now)

    def _wake(self, due: float) -> None:
        if due == self._wake_at:
            self._wake_at = NEVER
            self.core.wake(self._fabric.now)
            self._timers.run(self._fabric.now)
            self._carry_out()

    def _carry_out(self) -> None:
        fabric = self._fabric
        for message in self.core.outbox:
            if isinstance(message, PlanJob):
                assert self._planning is not None
                result = self._planning.run(message)
                seconds = result.delay(self._plan_time)
                self.tell(partial(self._planned, result, seconds), seconds)
            elif self._in_band is None:
                self._deliver(message, fabric.now + self._delay)
            else:
                self.tell(partial(self._to_switch, message), self._delay)
        self.core.outbox.clear()
        self._await_timers()

    def _await_timers(self) -> None:
        if (due := min(self.core.timers.next, self._timers.next)) < self._wake_at:
            self._wake_at = due
            self._fabric.at(max(due, self._fabric.now), partial(self._wake, due))

    def _to_switch(self, message: FlowMods | PacketOut | Release, now: float) -> None:
        assert self._in_band is not None
        frame = message.frame if isinstance(message, PacketOut) else None
        landed = partial(self._landed, self.core, message)
        self._in_band.carry(message.router, False, self._size(message), landed, now, frame)

    def _landed(self, core: Controller, message: FlowMods | PacketOut | Release, now: float) -> None:
        if core is self.core:
            self._deliver(message, now)
            if not isinstance(message, Release):
                core.landed(message, now)

    def _size(self, message: FlowMods | PacketOut | Release) -> int:
        if isinstance(message, PacketOut):
            return PACKET_OUT_BYTES + HEADER + len(message.frame)
        if isinstance(message, FlowMods):
            return message.size
        assert isinstance(message.held, Interest)
        return PACKET_OUT_BYTES + self._fabric.meter.size(message.held)

    def _deliver(self, message: FlowMods | PacketOut | Release, arrives: float) -> None:
        fabric, counts, size = self._fabric, self.counts, self._size(message)
        station = fabric.stations[message.router]
        counts.bytes_down += size
        if isinstance(message, PacketOut):
            counts.packet_out += 1
            counts.to_agent(message.frame, size)
            fabric.deliver_control(arrives, station, message.frame)
        elif isinstance(message, FlowMods):
            counts.flow_mod += message.count
            counts.flow_mod_bytes += size
            fabric.at(arrives, partial(station.table.apply, message))
        else:
            counts.packet_out += 1
            counts.route_miss_bytes += size
            fabric.at(arrives, partial(self._release, self.core, message))
