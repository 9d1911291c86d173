"""The controller core. It does no I/O, owns no clock, and never runs a planner itself.

The control plane tells it of switches, their messages and finished plans, each with the time. After each call the plane
carries out and clears `outbox`, and calls `wake` no later than `timers.next`. This class is a controller that is alone.
One of several is a subclass, in `controller.cluster`.
"""

from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import partial

from controller.core.config import ControllerConfig
from controller.core.counts import ControlCounts
from controller.core.default_routes import DefaultRoutes, describe_change
from controller.core.inbox import Inbox
from controller.core.journal import Duty, Journal
from controller.core.messages import (
    FlowMods,
    FlowRemoved,
    FromSwitch,
    PacketIn,
    PacketOut,
    PortStatus,
    RouteMiss,
    Table,
    TableFull,
    TableRequest,
    ToPeer,
    ToSwitch,
)
from controller.core.planning import PlanJob, PlanResult
from controller.core.reach import Reach
from controller.core.rounds import Reports, Rounds
from controller.core.router_state import ManagedRouter
from controller.core.switches import Part, Switches
from controller.core.tables import Tables
from dataplane.codec.tlv import BadFrame
from dataplane.control.messages import Message, Outdated, Report
from dataplane.core.timers import Call, Timers
from topologies.network import Network

_RARE_PLANS = 2.0
"""Seconds between plans from which each keeps its own line in the journal."""
_SILENCE, _SILENT_TRIPS = 3.0, 10
"""A restarted controller waits so many seconds and round trips for a switch, whose link may lose everything."""


class Controller:
    def __init__(self, config: ControllerConfig, site: int, counts: ControlCounts, journal: Journal) -> None:
        """It adds what it decides to `counts`. The plane counts the messages."""
        self.site = site
        self.outbox: list[ToSwitch | ToPeer | PlanJob] = []
        self.timers = Timers()
        self.warnings: dict[str, None] = {}
        """Each once, in order."""
        self.first_plan: float | None = None
        """When the planner first gave the routers anything to hold, in a plan or as a note."""
        self.rounds: Rounds | None = None
        """While this controller plans."""
        self._config = config
        self._counts = counts
        self._journal = journal
        self._inbox = Inbox(config, self.timers, counts)
        self._defaults = DefaultRoutes(config)
        self._reach = Reach(config, site)
        self._switches = Switches(config, self._defaults, self._reach, self.timers, self.outbox.append, counts)
        self._lead = config.gathering
        """How long after its reports were sent a plan is made."""
        self._duration = config.duration
        self._planners_network = config.network
        self._early: list[tuple[str, Report]] = []
        """The reports that come before it begins to plan."""
        self._adapt_timer = Call(self._adapt)
        self._unheard = set(config.network.names) if config.epoch > 1 else None
        """A restarted controller changes nothing while it waits to hear from the switches that it can reach."""

    @property
    def routers(self) -> Mapping[str, ManagedRouter]:
        """Those whose master it is."""
        return self._switches.routers

    @property
    def entries_peak(self) -> int:
        return self._switches.peak

    @property
    def settled(self) -> bool:
        return all(router.settled for router in self.routers.values())

    def duty(self, now: float) -> Duty:
        queue = self._inbox.waiting(now), self._inbox.wait(now)
        return Duty(self.site, self.rounds is not None, tuple(self.routers), *queue)

    def start(self, now: float) -> None:
        for name in self._config.network.names:
            self._switches.take(name, self._config.epoch)
        self._await_switches(now)

    def attached(self, router: str, now: float) -> None:
        """A switch's connection is up."""
        self.outbox.append(TableRequest(router))

    def detached(self, router: str) -> None:
        if router in self.routers:
            self.routers[router].disconnect()

    def receive(self, router: str, message: FromSwitch, now: float) -> None:
        """A switch's message arrives, and waits its turn. Like TCP, the control channel acknowledges at once."""
        if isinstance(message, RouteMiss):
            self._inbox.put_miss(partial(self._handle, router, message), now)
        elif not isinstance(message, PacketIn):
            self._inbox.put(partial(self._handle, router, message), now)
        elif router in self.routers:
            with suppress(BadFrame):
                completed = self.routers[router].receive(message.frame, now)
                self._counts.reports += isinstance(completed, Report)
                self._inbox.put_frame(router, completed, partial(self._handle_frame, router), now)

    def hear_peer(self, site: int, message: object, now: float) -> None:
        raise NotImplementedError("a controller that is alone has no peers")

    def landed(self, message: FlowMods | PacketOut, now: float) -> None:
        """A message has taken effect at its switch. This only measures: the controller is told nothing new."""
        if message.router in self.routers:
            self.routers[message.router].landed(message, now)

    def network_changed(self, network: Network, now: float) -> None:
        """The operator has changed links' values or caches' sizes."""
        self._defaults.network = network
        self.timers.set(self._adapt_timer, now)

    def planned(self, rounds: Rounds, result: PlanResult, now: float) -> None:
        """The answer to the last `PlanJob` of some rounds arrives."""
        if rounds is not self.rounds:
            return
        self._counts.metrics += result.metrics
        self.warnings |= dict.fromkeys(result.warnings)
        parts, is_new = rounds.answered(result, self._reach, self._caches_less)
        if self.first_plan is None and (
            result.notes or any(each.flows or each.entries for each in rounds.plan.values())
        ):
            self.first_plan = now
        changes = self._publish(parts, rounds.newest_report if is_new else None, now)
        routine = self._config.replan < _RARE_PLANS
        if result.notes:
            routers = min(result.notes) if len(result.notes) == 1 else f"{len(result.notes):,} routers"
            self._note(now, f"New notes for {routers}.", routine)
        if is_new:
            entries = sum(len(part.entries) for part in rounds.plan.values())
            self._note(now, f"New plan: {entries:,} agent entries, {changes:,} flow-mods.", routine)
        if rounds.is_owed:
            self._ask_for_plan(now)

    def wake(self, now: float) -> None:
        self.timers.run(now)

    def end_at(self, duration: float) -> None:
        """Requests will stop sooner than was said."""
        self._duration = duration
        if self.rounds is not None:
            self.rounds.end_at(duration)

    # The switches' messages.

    def _handle(self, router: str, message: FromSwitch, now: float) -> None:
        if isinstance(message, PortStatus):
            self._port_changed(router, message.face, message.up, now)
        elif router not in self.routers:
            return
        elif isinstance(message, TableFull):
            if message.match in (self.routers[router].flows or ()):  # The table is not as it was thought to be.
                self.routers[router].disconnect()
                self.outbox.append(TableRequest(router))
        elif isinstance(message, RouteMiss):
            self._switches.route_miss(router, message, now)
        elif isinstance(message, FlowRemoved):
            self._switches.removed(router, message.match)
        elif isinstance(message, Table):
            self._switches.connect(router, message, now)
            self._heard_from(router, message.dead_faces, now)
            self._switches.reconcile([router], now)

    def _handle_frame(self, router: str, message: Message | None, now: float) -> None:
        if router in self.routers:
            self.routers[router].handle(message, now)
        if isinstance(message, Report):
            self._journal.reports[router] = message
            if self._config.planner is not None:
                self._reported(router, message, now)
        elif isinstance(message, Outdated):
            self._outdated(message, now)

    def _outdated(self, notice: Outdated, now: float) -> None:
        self._switches.outdate(notice.versions, now)

    def _heard_from(self, router: str, dead_faces: Collection[int], now: float) -> None:
        for face in self._config.network.faces[router].values():
            self._port_changed(router, face, face not in dead_faces, now)
        if self._unheard is not None:
            self._unheard.discard(router)
            self.timers.set(self._adapt_timer, now)

    def _port_changed(self, router: str, face: int, up: bool, now: float) -> None:
        if self._defaults.port_changed(router, face, up):
            self.timers.set(self._adapt_timer, now)

    # The network.

    def _await_switches(self, now: float) -> None:
        if self._unheard is None:
            self._begin(now)
        else:
            due = now + _SILENCE + 2 * _SILENT_TRIPS * self._config.longest_delay
            self.timers.set(Call(partial(self._inbox.after_all, self._stop_waiting)), due)

    def _stop_waiting(self, now: float) -> None:
        if self._unheard is not None:
            self._unheard.clear()
            self._adapt(now)

    def _begin(self, now: float) -> None:
        routes = "on each first miss" if self._config.reactive else "toward the origins"
        caching = "Routers decide what to cache." if self._config.planner is None else "Its planner fills the caches."
        self._note(now, f"Installs routes {routes}. {caching}")
        self._choose_to_plan(now)

    def _adapt(self, now: float) -> None:
        """Follow all that changed in the network at one instant, such as every link of a router."""
        defaults, before, taking_over = self._defaults, self._defaults.dead, self._unheard is not None
        if self._unheard and self._unheard - self._reach.beyond(defaults.ports_down):
            return
        self._unheard = None
        rerouted, back = defaults.follow(), self._follow_reach(now)
        if taking_over:
            self._switches.reroute(now)
            self._begin(now)
        elif rerouted:
            changes = self._switches.reroute(now)
            self._note(now, f"Heard that {describe_change(before, defaults.dead)}: rerouted, {changes:,} flow-mods.")
            self._plan_now(now)
        else:
            self._switches.reconcile(sorted({name for name, _ in before ^ defaults.dead} | back), now)
            if before != defaults.dead:
                self._note(now, f"Heard that {describe_change(before, defaults.dead)}: does not reroute.")

    def _follow_reach(self, now: float) -> set[str]:
        """Return the routers that can be reached again. Once they have had time to report, there is a plan for them."""
        due = now + self._config.report_period + self._lead
        before, back = self._reach.cut_off, self._reach.follow(self._defaults.dead, due)
        if lost := self._reach.cut_off - before:
            self._note(now, f"Cannot reach {min(lost) if len(lost) == 1 else f'{len(lost)} routers'}.")
        for name in sorted(back & self.routers.keys()):
            self.routers[name].hail()
        if back and self._config.planner is not None:
            self.timers.set(Call(self._plan_now), due)
        return back

    def _note(self, now: float, text: str, routine: bool = False) -> None:
        self._journal.note(now, text, routine)

    # Plans.

    def _choose_to_plan(self, now: float) -> None:
        if self._config.planner is not None and self.rounds is None:
            self._start_rounds(now)

    def _start_rounds(self, now: float) -> None:
        """A planner that succeeds another first waits for a round of reports."""
        config = self._config
        is_first = config.epoch == 1 and now <= 0
        self.rounds = Rounds(config, self.timers, self._lead, self._plan_now, not is_first)
        self.rounds.reports, self._early = self._early, []
        self.rounds.end_at(self._duration)
        self.rounds.begin(0.0 if is_first else now + config.report_period + 5 * config.longest_delay + self._lead)

    def _reported(self, router: str, report: Report, now: float) -> None:
        (self._early if self.rounds is None else self.rounds.reports).append((router, report))

    def _plan_now(self, now: float) -> None:
        """A plan waits for the reports that are in the queue."""
        if self.rounds is not None and now >= self.rounds.begins:
            if self.rounds.overran:
                self.warnings["The planner took longer than the time between plans, so plans came late."] = None
            self._inbox.chore(self._ask_for_plan, now)

    def _ask_for_plan(self, now: float) -> None:
        if self.rounds is not None and (reports := self.rounds.ask(now)) is not None:
            self.outbox.append(self._job(reports, self.rounds.jobs == 1, now))

    def _job(self, reports: Reports, is_first: bool, now: float) -> PlanJob:
        defaults, free = self._defaults, dict(self._defaults.free_entries)
        changed = is_first or self._planners_network is not defaults.routed
        self._planners_network = defaults.routed
        for name, entries in free.items():
            entries -= self.routers[name].foreign if name in self.routers else 0
            free[name] = max(entries, 0) // (2 if self._config.reactive else 1)  # Reactive routes keep the other half.
        network = defaults.routed if changed and defaults.routed is not self._config.network else None
        failed = frozenset(defaults.routes.network.down)
        return PlanJob(now, reports, failed, network, defaults.routes.ties, free, self.site, is_first)

    def _caches_less(self, offered: Mapping[str, Tables]) -> bool:
        """Return whether a plan would cache less than the agents hold from an earlier planner of this strategy."""
        nodes, own = self._defaults.network.routers, [name for name in self.routers if name in offered]
        held = sum(min(self.routers[name].room(), self._config.catalogue.capacity(nodes[name])) for name in own)
        return sum(self.routers[name].room(offered[name].entries) for name in own) < held

    def _publish(self, parts: Mapping[str, Part], reported: float | None, now: float) -> int:
        """Have the routers get their parts, and return how many flow entries change at this controller's own."""
        return self._switches.adopt(parts, reported, now)
