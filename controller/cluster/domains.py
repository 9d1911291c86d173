"""`planning: domains`. Each controller plans for the routers whose master it is.

Each report period it sends the others a digest of its routers' demand, and after a plan the outline of what changed.
Controllers take turns within the period, so that each answers what the others have just planned. If all planned at one
instant, they would all drop the same spare copy, and all fetch the same missing one.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import msgpack

from controller.cluster.member import PEER_HEADER_BYTES, Member
from controller.core.config import ControllerConfig
from controller.core.counts import ControlCounts
from controller.core.journal import Journal
from controller.core.messages import ToPeer
from controller.core.planning import PlanJob, PlanResult
from controller.core.rounds import Reports, Rounds
from controller.core.router_state import difference
from controller.core.switches import Part
from controller.core.tables import Outline
from dataplane.control.messages import Report


class Digest(NamedTuple):
    """A domain's reports, without which router asked for which content."""

    counts: Mapping[int, int]
    """By content."""
    routers: tuple[tuple[str, int, Report], ...]
    """Each report, without its counts, beside its router and the number of its requests."""

    @classmethod
    def of(cls, reports: Reports) -> "Digest":
        counts = Counter[int]()
        for _, report in reports:
            counts.update(report.counts)
        bare = ((name, sum(report.counts.values()), replace(report, counts={})) for name, report in reports)
        return cls(dict(counts), tuple(bare))

    def reports(self) -> Iterator[tuple[str, Report]]:
        """Deal each content's requests out evenly, so that each router has as many in all as it really had."""
        turns = sorted(((turn + 0.5) / n, at) for at, (_, n, _) in enumerate(self.routers) for turn in range(n))
        dealt = [Counter[int]() for _ in self.routers]
        for (_, at), content in zip(turns, sorted(Counter(self.counts).elements()), strict=True):
            dealt[at][content] += 1
        for (name, _, report), counts in zip(self.routers, dealt, strict=True):
            yield name, replace(report, counts=dict(counts))

    def size(self, numbers: Mapping[str, int]) -> int:
        times = list({(report.start, report.end) for _, _, report in self.routers})
        rows = [(numbers[name], n, 0, each.status, each.loads, each.holdings) for name, n, each in self.routers]
        return PEER_HEADER_BYTES + len(msgpack.packb((self.counts, times, rows)))


class _Outlines(NamedTuple):
    outlines: Mapping[str, tuple[int, Outline]]
    """Each beside the generation of the switch's master, by which a former master's late word is told apart."""


class DomainMember(Member):
    def __init__(self, config: ControllerConfig, site: int, counts: ControlCounts, journal: Journal) -> None:
        super().__init__(config, site, counts, journal)
        self._lead += min(config.replan, config.report_period) * site / len(config.sites)
        self._news: dict[str, Outline] = {}
        """The other domains' outlines that no job has had yet."""
        self._latest: dict[str, tuple[int, Outline]] = {}
        """Each router's outline, whoever planned it, beside that master's generation."""
        self._told: dict[tuple[int, str], tuple[object, Outline]] = {}
        """By peer and router: the outline that it was last sent, and under what circumstances."""

    def planned(self, rounds: Rounds, result: PlanResult, now: float) -> None:
        super().planned(rounds, result, now)
        self._check_routes(now)

    def _review(self, now: float) -> None:
        super()._review(now)
        self._send_outlines()

    def _switches_changed(self, router: str, now: float) -> None:
        """A router that leaves the domain keeps its routes until its new master has a plan for it."""
        super()._switches_changed(router, now)
        if router not in self._mastered and router in self._latest:
            self._news[router] = self._latest[router][1]

    def _reported(self, router: str, report: Report, now: float) -> None:
        super()._reported(router, report, now)
        self._gather(router, report, now)

    def _pass_on(self, reports: Reports, now: float) -> None:
        size = (digest := Digest.of(reports)).size(self._config.network.index)
        self.outbox.extend(ToPeer(site, digest, size) for site in sorted(self._peers.alive - {self.site}))

    def _take_from_peer(self, site: int, message: object, now: float) -> None:
        if isinstance(message, Digest):
            for router, report in message.reports():
                super()._reported(router, report, now)
        elif isinstance(message, _Outlines):
            for router, (generation, outline) in message.outlines.items():
                if router not in self._latest or generation >= self._latest[router][0]:
                    self._latest[router], self._news[router] = (generation, outline), outline
            self._check_routes(now)

    def _check_routes(self, now: float) -> None:
        if self._news and self.rounds is not None and self.rounds.ask_aside():
            self.outbox.append(replace(self._job((), False, now), only_checks=True))

    def _job(self, reports: Reports, is_first: bool, now: float) -> PlanJob:
        news, self._news = self._news, {}
        return replace(super()._job(reports, is_first, now), domain=frozenset(self._mastered), outlines=news)

    def _publish(self, parts: Mapping[str, Part], reported: float | None, now: float) -> int:
        changes = super()._publish(parts, reported, now)
        self._send_outlines()
        return changes

    def _send_outlines(self) -> None:
        parts = self._switches.parts.items()
        own = {router: (self._mastered[router], part.tables.outline) for router, part in parts if part.tables}
        self._latest |= {router: each for router, each in own.items() if each[0] >= self._latest.get(router, each)[0]}
        for site, hello in self._peers.hellos.items():
            outlines, size = {}, PEER_HEADER_BYTES
            for router, (generation, outline) in own.items() if site in self._peers.alive else ():
                setting = hello.epoch, generation
                told_in, told = self._told.get((site, router), (None, Outline()))
                if (told_in, told) != (setting, outline):
                    self._told[site, router], outlines[router] = (setting, outline), own[router]
                    size += self._change_bytes(router, told if told_in == setting else Outline(), outline)
            if outlines:
                self.outbox.append(ToPeer(site, _Outlines(outlines), size))

    def _change_bytes(self, router: str, before: Outline, after: Outline) -> int:
        faces = self._config.network.faces[router]
        routes = [
            {content: hop and faces[hop] for content, hop in difference(old, new).items()}
            for old, new in ((before.hops, after.hops), (before.fills, after.fills))
        ]
        return len(msgpack.packb((self._config.network.index[router], sorted(before.held ^ after.held), *routes)))
