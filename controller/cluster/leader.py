"""`planning: leader`. One controller plans for all routers, and its planner sees what a single controller's would.

The others pass their routers' reports on to it. It sends each of them what changes in their routers' parts of the plan.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import msgpack

from controller.cluster.member import PEER_HEADER_BYTES, Member
from controller.core.config import ControllerConfig
from controller.core.counts import ControlCounts
from controller.core.journal import Journal
from controller.core.messages import ToPeer
from controller.core.rounds import Reports
from controller.core.router_state import difference
from controller.core.switches import Part
from controller.core.tables import Tables
from dataplane.control import messages
from dataplane.control.messages import Report
from dataplane.core.timers import NEVER

_ROUTER_BYTES = 4


class _Reports(NamedTuple):
    reports: Reports


class _Parts(NamedTuple):
    parts: Mapping[str, Part]
    reported: float | None


class LeaderMember(Member):
    def __init__(self, config: ControllerConfig, site: int, counts: ControlCounts, journal: Journal) -> None:
        super().__init__(config, site, counts, journal)
        self._given: dict[tuple[int, str], tuple[object, Part]] = {}
        """By follower and router: the part that it was last sent, and under what circumstances it took that."""

    def _review(self, now: float) -> None:
        super()._review(now)
        if self._unheard is None:
            self._choose_to_plan(now)
        self._send_parts(None)

    def _choose_to_plan(self, now: float) -> None:
        leads = self._peers.leader == self.site and self._config.planner is not None
        if leads and self.rounds is None:
            self._note(now, "Leads, and plans for all.")
            self._start_rounds(now)
        elif not leads:
            if self.rounds is not None:
                self.rounds.end_at(-NEVER)
            self.rounds, self._given, self._early = None, {}, []

    def _reported(self, router: str, report: Report, now: float) -> None:
        if self._peers.leader == self.site:
            super()._reported(router, report, now)
        else:
            self._gather(router, report, now)

    def _pass_on(self, reports: Reports, now: float) -> None:
        if self._peers.leader == self.site:
            self._take_from_peer(self.site, _Reports(reports), now)
        else:
            size = PEER_HEADER_BYTES + sum(_ROUTER_BYTES + len(messages.encode(report)) for _, report in reports)
            self.outbox.append(ToPeer(self._peers.leader, _Reports(reports), size))

    def _take_from_peer(self, site: int, message: object, now: float) -> None:
        if isinstance(message, _Reports) and self._peers.leader == self.site:
            for router, report in message.reports:
                super()._reported(router, report, now)
        elif isinstance(message, _Parts) and site == self._peers.leader:
            self._switches.adopt(message.parts, message.reported, now)

    def _publish(self, parts: Mapping[str, Part], reported: float | None, now: float) -> int:
        self._send_parts(reported)
        return super()._publish(parts, reported, now)

    def _send_parts(self, reported: float | None) -> None:
        """A follower keeps a part only while it follows this leader and stays the router's master."""
        if self.rounds is None:
            return
        for site, hello in self._peers.hellos.items():
            if site not in self._peers.alive or hello.leader != self.site:
                continue
            parts, changes = {}, []
            for router, generation in hello.switches.items():
                setting = hello.epoch, hello.term, generation
                given_in, given = self._given.get((site, router), (None, Part()))
                if (part := self._current_part(router)) is not None and (given_in != setting or given is not part):
                    self._given[site, router] = setting, part
                    if (change := _change(given if given_in == setting else Part(), part)) is not None:
                        parts[router] = part
                        changes.append(change)
            if parts:  # Routers that get the same notes share them.
                size = sum(map(len, {piece for change in changes for piece in change})) + _ROUTER_BYTES * len(parts)
                self.outbox.append(ToPeer(site, _Parts(parts, reported), PEER_HEADER_BYTES + size))


def _change(before: Part, after: Part) -> list[bytes] | None:
    """Return what a follower must be told of each entry that differs, as MessagePack; None if it need not be told."""
    changes = [
        bytes(msgpack.packb((kind, key, value)))
        for kind, (old, new) in enumerate(zip(_mappings(before), _mappings(after), strict=True))
        for key, value in difference(old, new).items()
    ]
    return changes if changes or (before.tables is None) != (after.tables is None) else None


def _mappings(part: Part) -> list[Mapping[Any, Any]]:
    tables = part.tables or Tables({}, {})
    ways: dict[Any, Any] = {} if tables.stand_ins is None else {(): True, **tables.stand_ins}
    return [tables.flows, tables.excess, tables.entries, ways, {key: (note,) for key, note in part.notes.items()}]
