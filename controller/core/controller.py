"""The controller core. It does no I/O, owns no clock, and never runs a planner itself.

A driver tells it of switches, packet-ins, ports and finished plans, each with the time. After each call it
carries out and clears `outbox`, and calls `wake` no later than `timers.next`.
"""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any

from controller.core.config import ControllerConfig
from controller.core.flows import ControlCounts, Flow, FlowMods, Match, PacketOut, Release, Rule
from controller.core.further_ways import FurtherWays
from controller.core.home_flows import HomeFlows
from controller.core.journal import Journal
from controller.core.planning import PlanJob, PlanResult, Tables
from controller.core.reach import Reach
from controller.core.router_state import ManagedRouter, difference
from dataplane.control.entries import Key, Kind
from dataplane.control.messages import Report
from dataplane.core.timers import NEVER, Call, Timers
from topologies.network import Arc, Network

_REPORT_SLACK = 0.02
"""Plans are made this long after reports are due to arrive."""
_RARE_PLANS = 2.0
"""Seconds between plans from which each keeps its own line in the journal."""


class Controller:
    def __init__(self, config: ControllerConfig, now: float, counts: ControlCounts | None = None) -> None:
        """It adds its reports and installs to `counts`. The driver counts the rest."""
        self._counts = counts = counts or ControlCounts()
        self.outbox: list[FlowMods | PacketOut | Release | PlanJob] = []
        self.timers = Timers()
        self.journal = Journal(config.report_period)
        self.warnings: dict[str, None] = {}
        """Each once, in order."""
        self.first_plan: float | None = None
        """When the planner first gave the routers anything to hold, in a plan or as a note."""
        self.routers = {
            name: ManagedRouter(name, config, self.timers, self.outbox.append, counts) for name in config.network.names
        }
        self._config = config
        self._routes = config.routes
        self._table = None if config.reactive else config.route_table
        self._network = self._routed = self._planners_network = config.network
        """With its links' values and caches' sizes: as they are, as the routes have them, and as the planner does."""
        self._ports_down: set[Arc] = set()
        self._dead: frozenset[Arc] = frozenset()
        self._further_ways = FurtherWays(config)
        self._adapt_timer = Call(self._adapt)
        self._reach = Reach(config)
        self._lead = config.longest_delay + _REPORT_SLACK
        self._taking_over = config.epoch > 1
        """A restarted controller changes nothing until it has heard from every switch that it can reach."""
        self._plan: Mapping[str, Tables] | None = None
        self._offered: Mapping[str, Tables] | None = None
        """The planner's last plan, which is `_plan` unless a predecessor's still stands."""
        self._notes: dict[str, Mapping[Key, Any]] = {}
        """By router: the notes that the planner has changed since its last plan, with None for those it removed."""
        self._routing: dict[str, dict[Match, Flow]] = {}
        """Each switch's entries that belong to no plan, but for the default routes of `_table`."""
        self._reports: list[tuple[str, Report]] = []
        self._newest_report: float | None = None
        """When the newest report of the last `PlanJob` was sent, if it had any."""
        self._planning = self._plan_due = False
        self._plan_timer = Call(self._replan)
        self._plans_from = self._asked_at = NEVER
        self._duration = config.duration
        self._next_round = -NEVER
        if not self._taking_over:
            self._note_start(now)
            self._start_planning(max(now, 0.0))

    @property
    def settled(self) -> bool:
        return all(router.settled for router in self.routers.values())

    def connected(self, router: str, flows: Mapping[Match, Flow], now: float, dead_faces: Iterable[int] = ()) -> None:
        """A switch has connected. It holds `flows`, and its ports `dead_faces` are down."""
        self.routers[router].connect(flows, now)
        dead = set(dead_faces)
        for face in self._network.faces[router].values():
            self.port_changed(router, face, face not in dead, now)
        if not self._taking_over:
            self._routing[router] = self._default_flows(router)
            self._reconcile(router, now)
        else:
            self._take_over(now)

    def disconnected(self, router: str) -> None:
        self.routers[router].disconnect()

    def packet_in(self, router: str, frame: bytes, now: float) -> None:
        """A control frame arrives from an agent. Raises `BadFrame`."""
        report = self.routers[router].receive(frame, now)
        self._counts.reports += report is not None
        if report is not None:
            self.journal.reports[router] = report
            if self._config.planner is not None:
                self._reports.append((router, report))

    def landed(self, message: FlowMods | PacketOut, now: float) -> None:
        """A message has reached its switch. The driver says so only for a controller inside the network."""
        if self._config.at is not None:
            self.routers[message.router].landed(message, now)

    def route_miss(self, router: str, content: int, branch: int, held: object) -> None:
        """An Interest has no entry: install its route all the way to the origin (NCCM paper, Fig. 3)."""
        faces = self._config.network.faces
        path = self._routes.path(router, self._config.catalogue.origins(content), content)
        match = Match(Rule.CONTENT, content, branch)
        hops = [hop for hop in pairwise(path) if hop not in self._dead]
        for asker, upstream in reversed(hops):
            flow = self._routing.setdefault(asker, {})[match] = Flow(faces[asker][upstream])
            if match not in (self.routers[asker].flows or {}):
                self.routers[asker].install_now({match: flow})
        self.outbox.append(Release(router, faces[router][path[1]] if hops and hops[0][0] == router else 0, held))

    def port_changed(self, router: str, face: int, up: bool, now: float) -> None:
        """A switch reports a port's state. A link is down while either of its ends is."""
        arc = (router, list(self._network.faces[router])[face - 1])
        if up == (arc in self._ports_down):
            self._ports_down ^= {arc}
            self.timers.set(self._adapt_timer, now)

    def network_changed(self, network: Network, now: float) -> None:
        """The operator has changed links' values or caches' sizes."""
        self._network = network
        self.timers.set(self._adapt_timer, now)

    def planned(self, result: PlanResult, now: float) -> None:
        """The answer to the last `PlanJob` arrives."""
        self._planning = False
        self._counts.metrics += result.metrics
        self.warnings |= dict.fromkeys(result.warnings)
        caught_up = self._reach.catch_up(self._asked_at)
        self._take_notes(result, now)
        offered = self._offered = result.tables or self._offered
        if offered and offered is not self._plan and not self._keeps_inherited_plan(offered, result.informed):
            self._plan = offered
            if self.first_plan is None and any(part.flows or part.entries for part in self._plan.values()):
                self.first_plan = now
            changes = 0
            for name, router in self.routers.items():
                if self._newest_report is not None and name not in self._reach.old_plans:
                    router.time_install(self._newest_report)
                changes += self._reconcile(name, now)
            entries = sum(len(part.entries) for part in offered.values())
            text = f"New plan: {entries:,} agent entries, {changes:,} flow-mods."
            self.journal.note(now, text, routine=self._config.replan < _RARE_PLANS)
        else:
            for name in dict.fromkeys([*caught_up, *result.notes]):
                self._reconcile(name, now)
        if self._plan_due:
            self._ask_for_plan(now)

    def wake(self, now: float) -> None:
        self.timers.run(now)

    def end_at(self, duration: float) -> None:
        """Requests will stop sooner than was said."""
        self._duration = duration
        if self._next_round >= duration:
            self._plan_timer.due = NEVER

    def _take_notes(self, result: PlanResult, now: float) -> None:
        """A plan replaces all earlier notes. Those that the planner set in the same call apply on top of it."""
        if result.tables:
            self._notes = {}
        for name, changes in result.notes.items():
            self._notes[name] = {**self._notes.get(name, {}), **changes}
        if result.notes:
            if self.first_plan is None:
                self.first_plan = now
            routers = min(result.notes) if len(result.notes) == 1 else f"{len(result.notes):,} routers"
            self.journal.note(now, f"New notes for {routers}.", routine=self._config.replan < _RARE_PLANS)

    def _take_over(self, now: float) -> None:
        away = self._reach.beyond(self._ports_down)
        if all(router.flows is not None or name in away for name, router in self.routers.items()):
            self._taking_over = False
            self._adapt(now, everywhere=True)
            self._note_start(now)
            self._start_planning(now + self._config.report_period + 6 * self._config.longest_delay + _REPORT_SLACK)

    def _follow_reach(self, now: float) -> set[str]:
        """Return the routers that can be reached again. Once they have had time to report, there is a plan for them."""
        due = now + self._config.report_period + self._lead
        before, back = self._reach.cut_off, self._reach.follow(self._dead, self._plan, due)
        if lost := self._reach.cut_off - before:
            self.journal.note(now, f"Cannot reach {min(lost) if len(lost) == 1 else f'{len(lost)} routers'}.")
        for name in sorted(back):
            self.routers[name].hail()
        if back and self._config.planner is not None:
            self.timers.set(Call(self._ask_for_plan), due)
        return back

    def _note_start(self, now: float) -> None:
        routes = "on each first miss" if self._config.reactive else "toward the origins"
        caching = "Routers decide what to cache." if self._config.planner is None else "Its planner fills the caches."
        self.journal.note(now, f"Installs routes {routes}. {caching}")

    def _note_links(self, before: frozenset[Arc], now: float, decision: str) -> None:
        links = sorted((a, b) for a, b in before ^ self._dead if a < b)
        news = [f"{a} to {b} is {'down' if (a, b) in self._dead else 'up'}" for a, b in links]
        heard = f"{len(news)} links changed" if len(news) > 2 else " and ".join(news) or "values changed"
        self.journal.note(now, f"Heard that {heard}: {decision}.")

    def _adapt(self, now: float, everywhere: bool = False) -> None:
        """Follow all that changed in the network at one instant, such as every link of a router."""
        if self._taking_over:
            self._take_over(now)
            return
        config = self._config
        before, self._dead = self._dead, frozenset(arc for a, b in self._ports_down for arc in ((a, b), (b, a)))
        back = self._follow_reach(now)
        avoided = self._dead if config.reroute else frozenset()
        if avoided == self._routes.network.down.keys() and self._routed is self._network and not everywhere:
            for name in sorted({name for name, _ in before ^ self._dead} | back):
                self._reconcile(name, now)
            if before != self._dead:
                self._note_links(before, now, "does not reroute")
            return
        self._routed = self._network
        self._routes = config.routes.over(self._network.without(avoided))
        if not config.reactive:
            is_intact = not avoided and self._network is config.network
            self._table = config.route_table if is_intact else config.route_table_of(self._routes)
        changes = 0
        for name in self.routers:
            self._routing[name] = self._default_flows(name)
            changes += self._reconcile(name, now)
        if not everywhere:
            self._note_links(before, now, f"rerouted, {changes:,} flow-mods")
        if now >= self._plans_from:
            self._ask_for_plan(now)

    def _start_planning(self, due: float) -> None:
        if self._config.planner is not None:
            self._plans_from = due
            self.timers.set(self._plan_timer, due)

    def _keeps_inherited_plan(self, offered: Mapping[str, Tables], informed: bool) -> bool:
        """A new planner that would cache less than its predecessor did may only have seen too little demand."""
        if self._config.epoch == 1 or not self._config.inherits or self._plan is not None or informed:
            return False
        room = sum(router.room(offered[name].entries) for name, router in self.routers.items())
        capacities = {name: self._config.catalogue.capacity(node) for name, node in self._network.routers.items()}
        return room < sum(min(each.room(), capacities[name]) for name, each in self.routers.items())

    def _replan(self, now: float) -> None:
        config = self._config
        starting = config.epoch > 1 and self._offered is None  # Its planner may still be loading.
        overran = self._planning and now - self._asked_at > config.replan - _REPORT_SLACK
        if overran and not starting and now > config.replan + self._lead + _REPORT_SLACK:
            self.warnings["The planner took longer than the time between plans, so plans came late."] = None
        self._ask_for_plan(now)
        # A round's plan comes when its reports have, which may be several rounds later.
        this_round = now if self._next_round == -NEVER else max(self._next_round, now - self._lead)
        due = (int(this_round / config.replan + 1e-6) + 1) * config.replan
        if due < self._duration:
            self._next_round = due
            self.timers.set(self._plan_timer, due + config.longest_delay + _REPORT_SLACK)

    def _ask_for_plan(self, now: float) -> None:
        self._plan_due = self._planning
        if not self._planning:
            self._planning, self._asked_at = True, now
            changed = None if self._planners_network is self._routed else self._routed
            self._planners_network = self._routed
            self.outbox.append(PlanJob(now, tuple(self._reports), frozenset(self._routes.network.down), changed))
            self._newest_report = max((report.end for _, report in self._reports), default=None)
            self._reports = []

    def _reconcile(self, name: str, now: float) -> int:
        """Send a router what it lacks, and return how many flow entries change.

        Default routes and the removal of dead ends do not wait their turn.
        """
        router = self.routers[name]
        if router.flows is None or name in self._reach.cut_off:
            return 0
        faces = self._config.network.faces[name]
        dead = [face for neighbour, face in faces.items() if (name, neighbour) in self._dead]
        held = router.flows.listed
        if (plan := self._reach.old_plans.get(name, self._plan)) is not None:
            planned, entries = plan[name].flows, plan[name].entries
        else:  # A restarted controller leaves its predecessor's plan alone until it has one of its own.
            inherited = self._config.planner is not None and self._config.inherits
            planned = {match: flow for match, flow in held.items() if match.rule == Rule.CONTENT and inherited}
            entries = None
        wanted = {
            match: flow
            for match, flow in (*self._routing[name].items(), *planned.items())
            if flow.face not in dead or match.rule == Rule.TO_FACE
        }
        changes = difference(held, wanted)
        foreign = plan is None and not self._config.inherits  # Another strategy's routes lead astray.
        urgent = {
            match: flow
            for match, flow in changes.items()
            if match.rule != Rule.CONTENT or (match in held and (held[match].face in dead or foreign))
        }
        sent = router.install_now(urgent, HomeFlows(self._table, name, dead) if self._table else None)
        paced = {match: flow for match, flow in changes.items() if match not in urgent}
        if name not in self._reach.old_plans:  # A router that keeps its old plan also keeps its old notes.
            router.notes = self._notes.get(name, {})
        router.want(paced, entries, self._standing_entries(name, dead), now)
        return sent + len(paced)

    def _standing_entries(self, router: str, dead_faces: Iterable[int]) -> dict[Key, Any]:
        entries: dict[Key, Any] = {(Kind.FACE_DOWN, face, 0): True for face in dead_faces}
        network = self._config.network
        entries |= self._further_ways.entries(router, self._routes, self._plan)
        needs_ways = self._config.stops or self._further_ways.has_stand_ins
        for number, stop in enumerate(network.names if needs_ways else (), 1):
            if next_hops := self._routes.toward((stop,)).next_hops.get(router):
                ties = self._routes.split(router, next_hops)
                entries[Kind.WAY, number, 0] = tuple(
                    dict.fromkeys(network.faces[router][tie.neighbour] for tie in ties)
                )
        return entries

    def _default_flows(self, router: str) -> dict[Match, Flow]:
        faces = self._config.network.faces[router]
        flows = {Match(Rule.NO_ROUTE): Flow(), Match(Rule.CONTROL): Flow()}
        for face in faces.values():
            flows[Match(Rule.TO_FACE, face)] = Flow(face)
            flows[Match(Rule.FROM_FACE, face)] = Flow()
        if self._config.reactive:
            return flows | {Match(Rule.ASK_CONTROLLER): Flow()}
        return flows
