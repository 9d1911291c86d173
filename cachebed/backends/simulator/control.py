"""Drives the control plane in virtual time, and answers it as the switches would."""

from collections.abc import Callable, Collection
from functools import partial
from typing import Protocol

from cachebed.backends.simulator.fabric import Fabric, Station
from cachebed.backends.simulator.roles import Roles
from cachebed.runs.experiment import Experiment
from controller.core import messages
from controller.core.config import ControllerConfig
from controller.core.counts import ControlCounts
from controller.core.flows import Flow, flow_mod_bytes
from controller.core.home_flows import Flows
from controller.core.inbox import Effect
from controller.core.messages import FlowMods, FromSwitch, PacketOut, Role, ToSwitch
from controller.core.planning import PlanJob, PlanResult
from controller.plane.plane import Answer, Plane
from controller.plane.succession import Record, record_of
from dataplane.core.packets import Interest
from dataplane.core.timers import NEVER
from dataplane.forwarding.courier import Parcel
from topologies.network import Network


class PlanMaker(Protocol):
    """A `Planning`, or a stand-in for one that is elsewhere."""

    def run(self, job: PlanJob) -> PlanResult: ...


NewPlanMaker = Callable[[ControllerConfig], PlanMaker]


class ControlPlane:
    """A `Driver`. While no controller lives, it has no `plane`, and the switches have no connections."""

    def __init__(self, experiment: Experiment, fabric: Fabric, planning: NewPlanMaker) -> None:
        self.counts = ControlCounts()
        self.plane: Plane | None = None
        self._new_planning = planning
        self._planning: PlanMaker | None = None
        self._fabric = fabric
        self._plan_time = experiment.controller.plan_time
        self._ended = Record()
        self._roles = {name: Roles() for name in fabric.stations}
        self._dead_faces: dict[str, frozenset[int]] = dict.fromkeys(fabric.stations, frozenset())
        self._expiries: dict[str, float] = {}
        """When each table with entries that expire is next looked at."""
        fabric.on_control, fabric.on_miss, fabric.on_parcel = self._packet_in, self._route_miss, self._arrived
        self.start(experiment.controller, experiment.controller.sites, experiment.network)

    @property
    def record(self) -> Record:
        return record_of([self._ended, self.plane.record]) if self.plane else self._ended

    def start(self, config: ControllerConfig, sites: Collection[int], network: Network) -> None:
        """Start controllers and planners that know nothing but what the switches and agents tell them."""
        now, connects = self._fabric.now, self.plane is None
        if connects or not config.inherits:
            self._planning = self._new_planning(config) if config.planner is not None else None
        plane = self.plane = self.plane or Plane(config, self, self.counts)
        plane.start(config, sites, network, now)
        for name, roles in self._roles.items() if connects else ():
            roles.connect(config.sites)
            for site in config.sites:
                plane.attach(site, name, now)

    def kill(self, sites: Collection[int]) -> None:
        assert self.plane is not None
        self.plane.kill(sites, self._fabric.now)
        if not self.plane.cores:
            self._ended, self.plane = self.record, None

    def port_status(self, router: str, face: int, up: bool) -> None:
        dead = self._dead_faces[router] = self._dead_faces[router] - {face} if up else self._dead_faces[router] | {face}
        self._fabric.stations[router].router.courier.sense(dead)
        for site in self._roles[router].held:
            self._say(site, router, messages.PortStatus(face, up))

    # What the plane calls.

    def at(self, time: float, effect: Effect) -> None:
        self._fabric.at(time, partial(effect, time))

    def post(self, router: str, parcel: Parcel) -> None:
        station = self._fabric.stations[router]
        station.router.post(parcel)
        self._fabric.wake(station)

    def plan(self, job: PlanJob, answer: Answer) -> None:
        assert self._planning is not None
        result = self._planning.run(job)
        self.at(self._fabric.now + result.delay(self._plan_time), partial(answer, result))

    def deliver(self, site: int, message: ToSwitch, now: float) -> None:
        name, fabric = message.router, self._fabric
        station, roles = fabric.stations[name], self._roles[name]
        if isinstance(message, messages.RoleRequest):
            for answered, answer in roles.request(site, message, self._dead_faces[name]):
                self._say(answered, name, answer)
        elif isinstance(message, messages.TableRequest):
            self._say(site, name, messages.Table(Flows(station.table.flows), self._dead_faces[name]))
        elif roles.held[site] == Role.SLAVE:
            sizes = [flow_mod_bytes(*each) for each in message.changes] if isinstance(message, FlowMods) else None
            for size in sizes or [message.size]:
                self._say(site, name, messages.NotMaster(size))
        elif isinstance(message, FlowMods):
            self._modify(site, station, message, now)
        elif isinstance(message, PacketOut):
            fabric.deliver_control(now, station, message.frame)
        else:
            assert isinstance(message.miss.held, Interest)
            fabric.release(station, message.face, message.miss.held)

    # What the switches send.

    def _modify(self, site: int, station: Station, message: FlowMods, now: float) -> None:
        held = station.table.flows.listed
        for match, flow in message.listed:
            if flow is None and held.get(match, Flow()).expires:
                self._tell_master(station, messages.FlowRemoved(match, expired=False))
        for match in station.table.apply(message, now):
            self._say(site, station.config.name, messages.TableFull(match))
        self._await_expiry(station)

    def _say(self, site: int, router: str, message: FromSwitch) -> None:
        if self.plane is not None:
            self.plane.from_switch(site, router, message, message.size, self._fabric.now)

    def _tell_master(self, station: Station, message: FromSwitch) -> None:
        for site in self._roles[station.config.name].listeners():
            self._say(site, station.config.name, message)

    def _packet_in(self, station: Station, frame: bytes) -> None:
        self._tell_master(station, messages.PacketIn(frame))

    def _route_miss(self, station: Station, interest: Interest) -> None:
        size = self._fabric.meter.size(interest)
        self._tell_master(station, messages.RouteMiss(interest.content, interest.branch, interest, size))

    def _arrived(self, body: bytes) -> None:
        if self.plane is not None:
            self.plane.arrived(body, self._fabric.now)

    def _await_expiry(self, station: Station) -> None:
        if station.config.name not in self._expiries and (due := station.table.next_expiry) != NEVER:
            self._expiries[station.config.name] = due
            self.at(due, partial(self._expire, station))

    def _expire(self, station: Station, now: float) -> None:
        del self._expiries[station.config.name]
        for match in station.table.expire(now):
            self._tell_master(station, messages.FlowRemoved(match))
        self._await_expiry(station)
