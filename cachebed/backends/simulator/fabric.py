"""Routers, their switches and their links in virtual time, and the queue of events that moves them."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from heapq import heapify, heappop, heappush
from random import Random
from typing import Any, Final

from cachebed.backends.simulator.switch import FlowTable
from cachebed.backends.simulator.whole_objects import Heads, ObjectTransit
from cachebed.runs.experiment import Experiment
from cachebed.runs.measurements import LinkCounts
from cachebed.workload.requests import Block
from dataplane.api.transport import Coding
from dataplane.core.packets import (
    CONTROLLER,
    DIRECT,
    LOCAL,
    NO_ROUTE,
    PARCEL,
    ROUTED,
    Data,
    Frame,
    Interest,
    Nack,
)
from dataplane.core.timers import NEVER, Timers
from dataplane.face.meter import Meter
from dataplane.face.service import LinkService, protects
from dataplane.face.timing import LOST, OVERFLOW, Transit
from dataplane.router import Router
from dataplane.router_config import RouterConfig
from topologies.network import Arc, Link, Network

# In an event's place for the face:
_WAKE: Final = -10
_CONTROL: Final = -11
_UNPACKED: Final = 512
"""Requests at a time. Many more would push the routers out of the processor's cache."""
_RELIABLE: Final = 1 << 20
"""Added to the face of a frame that its `LinkService` must see first. No router has so many faces."""


class Station:
    """A router with its switch."""

    __slots__ = ("config", "router", "table", "wake_at", "wakes", "wires")

    def __init__(self, config: RouterConfig, now: float) -> None:
        self.config = config
        self.wires: list[Wire] = []
        """In the order of their faces, from 1."""
        self.router = Router(config, now, lambda face: self.wires[face - 1].data_bytes if self.wires else 0)
        self.table = FlowTable(config.catalogue.homes, config.node.switch)
        self.wake_at = NEVER
        """The first of the times at which the queue of events will wake it."""
        self.wakes: list[float] = []
        """The others, the last one first. A timer that is due at or after any of these needs no event yet."""


class Wire:
    """One direction of a link, and its counts. A dead one loses every frame."""

    __slots__ = (
        "bytes",
        "chance",
        "cost",
        "data",
        "data_bytes",
        "delay",
        "face",
        "frames",
        "loss",
        "lost",
        "overflow",
        "parcel_bytes",
        "repair",
        "repairs",
        "target",
        "transit",
    )

    def __init__(
        self, arc: Arc, link: Link, target: Station, face: int, seed: int, coding: Coding | None, heads: Heads
    ) -> None:
        self.target, self.face = target, face
        self.chance = Random(f"{seed}/loss/{arc[0]}/{arc[1]}").random
        catalogue = target.config.catalogue
        self.transit = (
            ObjectTransit(arc, link, catalogue.chunk_size, heads)
            if catalogue.whole
            else Transit(arc, link, catalogue.chunk_size, seed, drops=True)
        )
        self.frames = self.bytes = self.data = self.data_bytes = self.lost = self.overflow = self.parcel_bytes = 0
        self.repair: LinkService | None = None
        """Its sender's end of link repair or coding, once either direction has needed one."""
        self.set(link, True, coding)

    def set(self, link: Link, up: bool, coding: Coding | None) -> None:
        self.transit.set(link)
        self.cost = link.cost
        self.repairs = protects(link, coding)
        self.delay = link.delay if self.transit.only_delays else -1.0
        """Negative where `transit` must be asked."""
        self.loss = 1.0 if not up else link.loss if link.burst is None else 0.0
        """Of those that are lost independently."""

    def carry(self, packet: object, size: int, now: float) -> float:
        """Count a frame, and return when it arrives, or else `LOST`."""
        self.frames += 1
        self.bytes += size
        if type(packet) is Data:
            self.data += 1
            self.data_bytes += size
        elif type(packet) is Interest and packet.name[1] == PARCEL:
            self.parcel_bytes += size
        if self.loss and self.chance() < self.loss:
            self.lost += 1
            return LOST
        if self.delay >= 0.0:
            return now + self.delay
        if (arrives := self.transit.arrival(now, size, packet)) == OVERFLOW:
            self.overflow += 1
            return LOST
        self.lost += arrives == LOST
        return arrives

    def counts(self) -> LinkCounts:
        return LinkCounts(self.frames, self.bytes, self.data, self.lost, self.overflow, self.parcel_bytes)


Event = tuple[float, int, Station | None, int, Any]
"""Its time, a number that orders those of one time, its station, its face, and a packet or a function."""


class Arrival:
    """A place in a ring of frames that arrive in the order in which they left, as all do on links of one delay.

    Such frames need no heap. The places are used again and again.
    """

    __slots__ = ("next", "order", "packet", "time", "wire")

    wire: Wire

    def __init__(self) -> None:
        self.time = NEVER
        self.order = 0
        self.packet: Any = None
        self.next = self


class Fabric:
    def __init__(self, experiment: Experiment, payload_bytes: int, now: float) -> None:
        network = experiment.network
        self.now = now
        self.meter = Meter(experiment.catalogue)
        self.stations = {config.name: Station(config, now) for config in experiment.router_configs(payload_bytes)}
        self.wires: dict[Arc, Wire] = {}
        self._coding = experiment.spec.setup.coding
        heads = Heads()
        for (a, b), link in network.links.items():
            wire = Wire((a, b), link, self.stations[b], network.faces[b][a], experiment.seed, self._coding, heads)
            self.wires[a, b] = wire
        for name, station in self.stations.items():
            station.wires = [self.wires[name, neighbour] for neighbour in network.faces[name]]
        self.on_control: Callable[[Station, bytes], None] = lambda station, frame: None
        self.on_parcel: Callable[[bytes], None] = lambda body: None
        self.on_miss: Callable[[Station, Interest], None] = lambda station, interest: None
        self._times: list[float] = []
        self._requests: list[list[int]] = []
        """The next few requests: their times, and as columns their routers, contents and classes."""
        self._next = 0
        """The first of those that is still to be made."""
        self._blocks: list[Block] = []
        """Likewise those after them, still packed."""
        self._number = 0
        """Of the next request."""
        self._repair_timers, self._repairs_due = Timers(), NEVER
        self._order = 0
        self._events: list[Event] = [(NEVER, -1, None, 0, None)]
        """A heap."""
        self._event_at = NEVER
        """The time of its first."""
        self._first = self._vacant = Arrival()
        """The ring's first frame, and the place after its last. That place's time is `NEVER`."""
        self._last_arrival = -NEVER
        for station in self.stations.values():
            self.wake(station)

    def add_requests(self, first: int, block: Block) -> None:
        """Take the next requests, which are numbered from `first`."""
        self._number = first - (len(self._times) - self._next) - sum(map(len, self._blocks))
        self._blocks[:0] = [block[start : start + _UNPACKED] for start in range(0, len(block), _UNPACKED)][::-1]

    def _next_request_at(self) -> float:
        if self._next == len(self._times) and self._blocks:
            block: Any = self._blocks.pop()
            self._times, *self._requests = [block[column].tolist() for column in block.dtype.names]
            self._next = 0
        return self._times[self._next] if self._next < len(self._times) else NEVER

    def _push(self, time: float, station: Station | None, face: int, what: object) -> None:
        self._order += 1
        heappush(self._events, (time, self._order, station, face, what))
        if time < self._event_at:
            self._event_at = time

    def at(self, time: float, function: Callable[[], object]) -> None:
        self._push(time, None, 0, function)

    def wake(self, station: Station) -> None:
        """Have a router's timers and outbox seen to now."""
        self._wake_at(station, self.now)

    def _wake_at(self, station: Station, time: float) -> None:
        station.wakes.append(station.wake_at)
        station.wake_at = time
        self._push(time, station, _WAKE, None)

    def events(self) -> list[Event]:
        """Return all that are still to happen, in no order."""
        events, arrival = list(self._events), self._first
        while arrival is not self._vacant:
            events.append((arrival.time, arrival.order, arrival.wire.target, arrival.wire.face, arrival.packet))
            arrival = arrival.next
        return events

    def cut(self, arcs: Collection[Arc]) -> None:
        """Lose the frames that are queued on some wires, or on their way over them."""
        wires: dict[tuple[Station | None, int], Wire] = {}
        for arc in arcs:
            wire = self.wires[arc]
            wires[wire.target, wire.face] = wires[wire.target, wire.face + _RELIABLE] = wire
            if wire.repair is not None:
                wire.repair.clear()
            wire.transit.clear()
        kept = []
        for event in self.events():
            if (event[2], event[3]) in wires:
                wires[event[2], event[3]].lost += 1
            else:
                kept.append(event)
        heapify(kept)
        self._events[:], self._event_at = kept, kept[0][0]
        self._first = self._vacant = Arrival()

    def refuse_objects(self, arc: Arc, face: int) -> None:
        """A link has failed. Its sender hears that the whole objects which it asked for on `face` will not come."""
        if isinstance(transit := self.wires[arc].transit, ObjectTransit):
            for interest in transit.asked.values():
                self._lost(self.stations[arc[0]], face, interest, self.now)
            transit.asked = {}

    def _lost(self, station: Station, face: int, packet: object, now: float) -> None:
        is_object = station.config.catalogue.whole
        if is_object and isinstance(packet, Interest) and station.router.forwarder.entry_of(packet, now) is not None:
            self.at(now, partial(self._refuse, station, face, Nack(replace(packet), NO_ROUTE)))

    def _refuse(self, station: Station, face: int, nack: Nack) -> None:
        station.router.receive(nack, face, self.now)
        self.wake(station)

    def deliver_control(self, time: float, station: Station, frame: bytes) -> None:
        self._push(time, station, _CONTROL, frame)

    def release(self, station: Station, face: int, interest: Interest) -> None:
        """Send on an Interest that the controller held; face LOCAL returns it to its router."""
        if face == LOCAL:
            self._push(self.now, station, LOCAL, interest)
        else:
            station.router.outbox.send(face, interest)
            self.wake(station)

    def advance(self, until: float) -> None:
        """Run everything before `until`. Each packet passes through this loop, which is why it is one piece."""
        events, meter = self._events, self.meter
        stations = list(self.stations.values())
        request_at = self._next_request_at()
        packet: Any
        while True:
            first, event_at = self._first, self._event_at
            now = first.time
            if now <= request_at and (now < event_at or (now == event_at and first.order < events[0][1])):
                if now >= until:
                    break
                self._first, wire, packet = first.next, first.wire, first.packet
                first.packet = None
                station = wire.target
                station.router.receive(packet, wire.face, now)
            elif event_at <= request_at:
                if event_at >= until:
                    break
                now, _, at, face, packet = heappop(events)
                self._event_at = events[0][0]
                if at is None:
                    self.now = now
                    packet()
                    continue
                station = at
                self._happen(station, face, packet, now)
            else:
                if request_at >= until:
                    break
                now, requests, place = request_at, self._requests, self._next
                station = stations[requests[0][place]]
                station.router.request(self._number, requests[1][place], requests[2][place], now, now)
                self._next += 1
                self._number += 1
                request_at = self._next_request_at()

            router = station.router
            outbox = router.outbox
            while (packet := outbox.first) is not None:
                face = outbox.face
                outbox.drop_first()
                if face < 0:
                    if face == ROUTED:
                        interest: Interest = packet
                        face = station.table.lookup(interest.name[0], interest.home, interest.branch, now)
                    if face <= 0:
                        self.now = now
                        self._leave_the_links(station, face, packet)
                        continue
                wire = station.wires[face - 1]
                if wire.repairs:
                    self.now = now
                    self._repair(station, face).send(packet, now)
                    self._await_repairs()
                elif (arrives := wire.carry(packet, meter.sent(packet, wire.cost), now)) == LOST:
                    self._lost(station, face, packet, now)
                elif arrives < self._last_arrival:
                    self._push(arrives, wire.target, wire.face, packet)
                else:
                    last = self._vacant
                    last.time = self._last_arrival = arrives
                    last.order = self._order = self._order + 1
                    last.wire, last.packet = wire, packet
                    if last.next is self._first:
                        last.next = Arrival()
                        last.next.next = self._first
                    self._vacant = vacant = last.next
                    vacant.time = NEVER
            if router.timers.next < station.wake_at:
                self._wake_at(station, due if (due := router.timers.next) > now else now)
        self.now = until

    def _happen(self, station: Station, face: int, packet: Any, now: float) -> None:
        router = station.router
        if face >= _RELIABLE:
            self.now = now
            for passed in self._repair(station, face - _RELIABLE).receive(packet, now):
                router.receive(passed, face - _RELIABLE, now)
            self._await_repairs()
        elif face >= LOCAL:
            router.receive(packet, face, now)
        elif face == _CONTROL:
            router.control(packet, now)
        else:
            station.wake_at = station.wakes.pop()
            router.wake(now)

    def relink(self, arc: Arc, network: Network, up: bool) -> None:
        """Give one direction of a link its present values."""
        wire = self.wires[arc]
        wire.set(network.links[arc], up, self._coding)
        if wire.repair is not None:
            wire.repair.set(network.links[arc], network.links[arc[::-1]])

    def code(self, coding: Coding | None) -> None:
        """Follow a new transport."""
        self._coding = coding
        for wire in self.wires.values():
            wire.repairs = protects(wire.transit.link, coding)
            if wire.repair is not None:
                wire.repair.coding = coding

    def _repair(self, station: Station, face: int) -> LinkService:
        wire = station.wires[face - 1]
        if wire.repair is None:
            inward = wire.target.wires[wire.face - 1].transit.link
            catalogue, transmit = station.config.catalogue, partial(self._transmit, wire)
            wire.repair = LinkService(wire.transit.link, inward, catalogue, self._coding, self._repair_timers, transmit)
        return wire.repair

    def _transmit(self, wire: Wire, frame: Frame, again: bool, now: float) -> None:
        size = self.meter.sent_reliably(frame, again, wire.cost)
        if frame.repairs_data:
            wire.data += 1
            wire.data_bytes += size
        if (arrives := wire.carry(frame.packet, size, now)) != LOST:
            self._push(arrives, wire.target, wire.face + _RELIABLE, frame)

    def _await_repairs(self) -> None:
        if (due := self._repair_timers.next) < self._repairs_due:
            self._repairs_due = due
            self.at(due, partial(self._run_repairs, due))

    def _run_repairs(self, due: float) -> None:
        if due == self._repairs_due:
            self._repairs_due = NEVER
            self._repair_timers.run(due)
            self._await_repairs()

    def _leave_the_links(self, station: Station, face: int, packet: Any) -> None:
        if face == CONTROLLER and type(packet) is Interest:
            self.on_parcel(packet.mark)
        elif face == CONTROLLER:
            self.on_control(station, packet)
        elif station.table.asks_controller and packet.branch <= DIRECT:
            self.on_miss(station, packet)
        else:
            self.release(station, LOCAL, packet)
