"""One of several controllers. How they plan together is left to `leader.py` and `domains.py`."""

import math

from controller.cluster.peers import Hello, Peers
from controller.cluster.roles import Roles
from controller.core.config import ControllerConfig
from controller.core.controller import Controller
from controller.core.counts import ControlCounts
from controller.core.journal import Journal
from controller.core.messages import Demoted, FromSwitch, RoleRefused, RoleReply, ToPeer
from controller.core.reach import Reach
from controller.core.rounds import Reports
from controller.core.switches import Part
from dataplane.control.channel import EPOCHS
from dataplane.control.messages import Outdated, Report, encode
from dataplane.core.timers import NEVER, Call

PEER_HEADER_BYTES = 12


class Member(Controller):
    def __init__(self, config: ControllerConfig, site: int, counts: ControlCounts, journal: Journal) -> None:
        super().__init__(config, site, counts, journal)
        self._lead = 2 * config.gathering + config.delay  # Reports first gather at each controller.
        self._mastered: dict[str, int] = {}
        self._roles = Roles(config, site, self._mastered, self.outbox.append)
        self._peers = Peers(config, site, self._mastered, self.timers, self.outbox.append, self._review)
        self._noted = set(config.sites)
        """The controllers that the journal has as alive."""
        self._cut_off_peers: set[int] = set()
        """Those to which, as far as it knows, there has been no path since they last spoke."""
        self._gathered: list[tuple[str, Report]] = []
        self._gather_timer = Call(lambda now: self._inbox.chore(self._pass_on_gathered, now))

    @property
    def settled(self) -> bool:
        return super().settled and self._roles.settled and len(self._peers.hellos) == len(self._config.sites) - 1

    def start(self, now: float) -> None:
        if self._unheard is not None:  # Hosts may leave it no path to some switches.
            self._unheard -= self._reach.beyond(())
        self._peers.start(now)
        self._await_switches(now)

    def attached(self, router: str, now: float) -> None:
        self._roles.attached(router)

    def detached(self, router: str) -> None:
        self._roles.detached(router)
        self._switches.give_up(router)

    def hear_peer(self, site: int, message: object, now: float) -> None:
        if self._peers.hear(site, message, site in self._cut_off_peers, now):
            self.warnings[
                "A controller took another for dead, and took over its switches, because its heartbeats were lost "
                "or late. A longer controller.heartbeat makes that rarer."
            ] = None
        if self._config.at[site] not in self._reach.cut_off:
            self._cut_off_peers.discard(site)
        if isinstance(message, Outdated):
            super()._outdated(message, now)
        elif not isinstance(message, Hello):
            self._take_from_peer(site, message, now)

    def _handle(self, router: str, message: FromSwitch, now: float) -> None:
        if isinstance(message, RoleReply):
            self._heard_from(router, message.dead_faces, now)
            if self._roles.replied(router, message, self._peers.alive, now):
                self._switches.take(router, 1 + message.generation % EPOCHS)
                self._switches_changed(router, now)
        elif isinstance(message, RoleRefused):
            self._roles.refused(router)
        elif isinstance(message, Demoted):
            self._roles.demoted(router, now)
            self._switches.give_up(router)
            self._switches_changed(router, now)
        else:
            super()._handle(router, message, now)

    def _outdated(self, notice: Outdated, now: float) -> None:
        super()._outdated(notice, now)
        size = PEER_HEADER_BYTES + len(encode(notice))
        self.outbox.extend(ToPeer(site, notice, size) for site in sorted(self._peers.alive - {self.site}))

    def _follow_reach(self, now: float) -> set[str]:
        back = super()._follow_reach(now)
        self._cut_off_peers |= {site for site, router in enumerate(self._config.at) if router in self._reach.cut_off}
        if self._config.at[self.site] in self._config.network.hosts:  # Its peers have no path through it.
            heard = (site for site, router in enumerate(self._config.at) if router not in self._reach.cut_off)
            self._roles.beyond = {site: Reach(self._config, site).beyond(self._defaults.dead) for site in heard}
        return back

    def _note(self, now: float, text: str, routine: bool = False) -> None:
        super()._note(now, f"{self._config.at[self.site]}: {text}", routine)

    def _review(self, now: float) -> None:
        alive = self._peers.alive
        for site in sorted(alive ^ self._noted):
            router = self._config.at[site]
            self._note(now, f"Hears from {router} again." if site in alive else f"Presumes that {router} is dead.")
        self._noted = set(alive)
        self._roles.review(alive, self._reach.cut_off, now)

    def _switches_changed(self, router: str, now: float) -> None:
        """This controller has become a switch's master, or has ceased to be."""
        self._peers.announce(now)
        if (part := self._current_part(router)) is not None:
            self._switches.adopt({router: part}, None, now)

    def _current_part(self, router: str) -> Part | None:
        """Return a router's part of this controller's plan, unless that was made without its reports."""
        return self.rounds.parts.get(router) if self.rounds and self._reach.follows_plans(router) else None

    def _gather(self, router: str, report: Report, now: float) -> None:
        """Keep a report for other controllers, until those of its round have all had time to come."""
        self._gathered.append((router, report))
        if self._gather_timer.due == NEVER:
            period = self._config.report_period
            due = math.floor(report.end / period + 0.5) * period + self._config.gathering
            self.timers.set(self._gather_timer, max(due, now))

    def _pass_on_gathered(self, now: float) -> None:
        reports, self._gathered = tuple(self._gathered), []
        if reports:
            self._pass_on(reports, now)

    def _pass_on(self, reports: Reports, now: float) -> None:
        raise NotImplementedError

    def _take_from_peer(self, site: int, message: object, now: float) -> None:
        raise NotImplementedError
