"""The control plane: every controller, and the way that each message takes. It does no I/O, and owns no clock.

A message takes the control delay, and inside the network `InBand` holds it too. At a switch with `installs` it then
waits for the flow-mods before it. The simulator and the emulator differ only in their `Driver`.
"""

from collections.abc import Callable, Collection
from functools import partial
from typing import Protocol

from controller.cluster.domains import DomainMember
from controller.cluster.leader import LeaderMember
from controller.cluster.peers import Hello
from controller.core import messages
from controller.core.config import ControllerConfig
from controller.core.controller import Controller
from controller.core.counts import ControlCounts
from controller.core.inbox import Effect
from controller.core.journal import Journal, News
from controller.core.messages import FlowMods, FromSwitch, PacketIn, PacketOut, RouteMiss, Table, ToPeer, ToSwitch
from controller.core.planning import PlanJob, PlanResult
from controller.core.rounds import Rounds
from controller.plane.in_band import InBand, Line
from controller.plane.succession import Record, record_of
from dataplane.core.timers import NEVER, Timers
from dataplane.forwarding.courier import Parcel
from topologies.network import Network

Answer = Callable[[PlanResult, float], None]


class Driver(Protocol):
    """A clock, the switches, and a place where planners run."""

    def at(self, time: float, effect: Effect) -> None:
        """Call a function at a time, with the time. Those of one time keep their order."""

    def deliver(self, site: int, message: ToSwitch, now: float) -> None:
        """Give a switch a controller's message, now."""

    def post(self, router: str, parcel: Parcel) -> None:
        """Give a parcel to a router's courier."""

    def plan(self, job: PlanJob, answer: Answer) -> None:
        """Have a plan made, and call `answer` with it when it is to arrive."""


class Plane:
    def __init__(self, config: ControllerConfig, driver: Driver, counts: ControlCounts) -> None:
        self.cores: dict[int, Controller] = {}
        """The living ones, by site."""
        self._config = config
        self._driver = driver
        self._counts = counts
        self._journal = Journal(config.report_period)
        self._timers = Timers()
        self._in_band = InBand(config, self._timers, driver.post) if config.at else None
        self._attached: dict[tuple[int, str], None] = {}
        self._started: set[int] = set()
        """The sites that have had a controller since the switches connected. The others have no connections yet."""
        self._busy_until: dict[str, float] = {}
        """When each switch with `installs` will have carried out all that it has received."""
        self._orphans: dict[str, float] = {}
        """Since when each switch whose master died has had none."""
        self._ended = Record()
        self._wake_at = NEVER

    @property
    def record(self) -> Record:
        return record_of([self._ended, *self.cores.values()])

    @property
    def settled(self) -> bool:
        """Whether every switch has a master, and nothing waits to be sent."""
        cores = self.cores.values()
        mastered = sum(len(core.routers) for core in cores)
        return mastered == len(self._config.network.names) and all(core.settled for core in cores)

    def news(self, now: float) -> News:
        cores = [self.cores[site] for site in sorted(self.cores)]
        routers = (each for core in cores for each in core.routers.items())
        entries = {name: len(router.flows) + router.foreign for name, router in routers if router.flows is not None}
        return self._journal.news()._replace(duties=tuple(core.duty(now) for core in cores), entries=entries)

    def start(self, config: ControllerConfig, sites: Collection[int], network: Network, now: float) -> None:
        """Start controllers that know only what they are told from now on. They replace any that live at `sites`."""
        kind = Controller if len(config.sites) == 1 else DomainMember if config.planning == "domains" else LeaderMember
        self._retire(sites)
        if not self.cores:
            self._journal = Journal(config.report_period)
        for site in sorted(sites):
            core = self.cores[site] = kind(config, site, self._counts, self._journal)
            core.start(now)
            if network is not config.network:
                core.network_changed(network, now)
        for site, router in self._attached:
            if site in sites:
                if site not in self._started:
                    self._shake_hands(site, router, now)
                self.cores[site].attached(router, now)
        self._started.update(sites)
        self._carry_out(now)

    def kill(self, sites: Collection[int], now: float) -> None:
        for site in sites:
            self._orphans |= {name: self._orphans.get(name, now) for name in self.cores[site].routers}
            if self._in_band is not None:
                self._in_band.close(site)
        self._retire(sites)

    def attach(self, site: int, router: str, now: float) -> None:
        """A switch has connected to a controller's address, and shaken hands."""
        self._attached[site, router] = None
        if site in self.cores:
            self._shake_hands(site, router, now)
            self.cores[site].attached(router, now)
            self._carry_out(now)

    def detach(self, site: int, router: str) -> None:
        self._attached.pop((site, router), None)
        if site in self.cores:
            self.cores[site].detached(router)

    def from_switch(self, site: int, router: str, message: FromSwitch, size: int, now: float) -> None:
        """A switch has sent a message. It counts even if its controller is dead, which the switch cannot know."""
        if site not in self._started:
            return
        core = self.cores.get(site)
        known = core is None or router not in core.routers or core.routers[router].agent_known
        self._counts.from_switch(message, size, known)
        if core is not None:
            frame: object = message.frame if isinstance(message, PacketIn) else None
            frame = message.held if isinstance(message, RouteMiss) else frame
            arrived = partial(self._after_delay, partial(self._receive, core, router, message))
            self._carry(Line(site, router), True, size, arrived, now, frame)
            self._await_timers(now)

    def arrived(self, body: bytes, now: float) -> None:
        """A parcel has reached its router."""
        if self._in_band is not None:
            self._in_band.arrived(body, now)
            self._carry_out(now)

    def network_changed(self, network: Network, now: float) -> None:
        """The operator has changed links' values or caches' sizes. That news crosses no link."""

        def hear(later: float) -> None:
            for core in self.cores.values():
                core.network_changed(network, later)
            self._carry_out(later)

        self._after_delay(hear, now)

    def end_at(self, duration: float) -> None:
        for core in self.cores.values():
            core.end_at(duration)

    def _shake_hands(self, site: int, router: str, now: float) -> None:
        up, down = messages.handshake_up_bytes(len(self._config.network.faces[router])), messages.HANDSHAKE_DOWN_BYTES
        self._counts.bytes_up += up
        self._counts.bytes_down += down
        self._carry(Line(site, router), True, up, lambda now: None, now)
        self._carry(Line(site, router), False, down, lambda now: None, now)

    def _retire(self, sites: Collection[int]) -> None:
        self._ended = record_of([self._ended, *(self.cores.pop(site) for site in sites if site in self.cores)])

    def _lives(self, core: Controller) -> bool:
        return self.cores.get(core.site) is core

    def _after_delay(self, effect: Effect, now: float) -> None:
        self._driver.at(now + self._config.delay, effect)

    def _carry(self, line: Line, up: bool, size: int, effect: Effect, now: float, frame: object = None) -> None:
        if self._in_band is None:
            effect(now)
        else:
            self._in_band.carry(line, up, size, effect, now, frame)

    def _receive(self, core: Controller, router: str, message: FromSwitch, now: float) -> None:
        if self._lives(core):
            if isinstance(message, Table) and router in core.routers and router in self._orphans:
                self._counts.failovers += 1
                self._counts.failover_seconds += now + core.duty(now).wait - self._orphans.pop(router)
            core.receive(router, message, now)
            self._carry_out(now)

    def _carry_out(self, now: float) -> None:
        for core in self.cores.values():
            for message in core.outbox:
                if isinstance(message, PlanJob):
                    assert core.rounds is not None
                    self._driver.plan(message, partial(self._planned, core, core.rounds, message, now))
                elif isinstance(message, ToPeer):
                    self._after_delay(partial(self._to_peer, core, message), now)
                else:
                    self._after_delay(partial(self._to_switch, core, message), now)
            core.outbox.clear()
        self._await_timers(now)

    def _await_timers(self, now: float) -> None:
        if (due := min([self._timers.next, *(core.timers.next for core in self.cores.values())])) < self._wake_at:
            self._wake_at = due
            self._driver.at(max(due, now), partial(self._wake, due))

    def _wake(self, due: float, now: float) -> None:
        if due == self._wake_at:
            self._wake_at = NEVER
            for core in self.cores.values():
                core.wake(now)
                self._carry_out(now)
            self._timers.run(now)
            self._carry_out(now)

    def _planned(
        self, core: Controller, rounds: Rounds, job: PlanJob, asked: float, result: PlanResult, now: float
    ) -> None:
        if self._lives(core):
            if not job.only_checks:
                self._counts.planned(now - asked, result.seconds)
            core.planned(rounds, result, now)
            self._carry_out(now)

    def _to_peer(self, core: Controller, message: ToPeer, now: float) -> None:
        """Two controllers share one connection, which takes the paths of the first."""
        if not self._lives(core) or (peer := self.cores.get(message.site)) is None:
            return

        def hear(later: float) -> None:
            if self._lives(peer):
                peer.hear_peer(core.site, message.message, later)
                self._carry_out(later)

        first, second = sorted((core.site, peer.site))
        line, frame = Line(first, self._config.at[second], second), message.message
        arrived = partial(self._after_delay, hear)
        self._carry(line, peer.site == first, message.size, arrived, now, frame if isinstance(frame, Hello) else None)
        self._await_timers(now)

    def _to_switch(self, core: Controller, message: ToSwitch, now: float) -> None:
        if self._lives(core):
            frame, size = message.frame if isinstance(message, PacketOut) else None, message.size
            reached = partial(self._reach_switch, core, message, size)
            self._carry(Line(core.site, message.router), False, size, reached, now, frame)
            self._await_timers(now)

    def _reach_switch(self, core: Controller, message: ToSwitch, size: int, now: float) -> None:
        if (installs := self._config.network.routers[message.router].switch.installs) is None or now < 0:
            self._land(core, message, size, now)
            return
        work = message.count / installs if isinstance(message, FlowMods) else 0.0
        done = self._busy_until[message.router] = max(self._busy_until.get(message.router, now), now) + work
        self._driver.at(done, partial(self._land, core, message, size))

    def _land(self, core: Controller, message: ToSwitch, size: int, now: float) -> None:
        if self._lives(core):
            self._counts.to_switch(message, size)
            self._driver.deliver(core.site, message, now)
            if isinstance(message, FlowMods | PacketOut):
                core.landed(message, now)
                self._carry_out(now)
