"""VIP as the paper runs it: each router has its own row of the virtual plane, and signals to its neighbours."""

from collections.abc import Iterator, Mapping
from dataclasses import field, replace
from itertools import count, takewhile

import numpy as np

from dataplane.api import (
    MAX_SIGNAL,
    Catalogue,
    Eviction,
    Ranking,
    Routes,
)
from dataplane.strategies.vip.half import VipHalf
from dataplane.strategies.vip.layout import Layout, bytes_per_chunk, chunk_rate, lay_out
from dataplane.strategies.vip.plane import VirtualPlane

_RECORD = np.dtype([("content", ">u4"), ("amount", ">f4")])
"""A signal is a row of these. The first is the VIPs that it brings, and the rest are the sender's counts."""
_COUNTS_PER_SIGNAL = MAX_SIGNAL // _RECORD.itemsize - 1
_REPEATS = 2
"""How many unchanged counts each slot sends again, in rotation, to make up for lost signals."""


class LowestScore(Eviction):
    """Section V-B: a content replaces those that score lower. Of equals, the first to arrive leaves."""

    plane: VirtualPlane = field(init=False, repr=False)

    def start(self) -> None:
        self._arrivals: dict[int, int] = {}
        self._clock = count()
        self._ranking = Ranking()
        """By score, and then by arrival."""
        self._is_stale = False

    def rescore(self) -> None:
        """Note that a new slot has changed the scores. The cache is ranked again when a victim is next needed."""
        self._is_stale = True

    def inserted(self, content: int) -> None:
        self._arrivals[content] = next(self._clock)
        self.plane.cached[0, content] = True
        self._rank([content])

    def removed(self, content: int) -> None:
        del self._arrivals[content]
        self.plane.cached[0, content] = False
        self._ranking.discard(content)

    def victims(self, newcomer: int) -> Iterator[int]:
        if self._is_stale:
            self._ranking, self._is_stale = Ranking(), False
            self._rank(list(self._arrivals))
        to_beat = self.plane.scores(0, np.array([newcomer]))[0] if newcomer else np.inf
        return takewhile(lambda content: self._ranking[content][0] < to_beat, self._ranking)

    def _rank(self, contents: list[int]) -> None:
        for content, score in zip(contents, self.plane.scores(0, np.array(contents, np.intp)).tolist(), strict=True):
            self._ranking[content] = score, self._arrivals[content]


class DistributedHalf(VipHalf):
    """VIP with a virtual plane in each router. There the router is row 0, and link `face - 1` leads to row `face`."""

    eviction: LowestScore = field(default_factory=LowestScore, init=False, repr=False)

    def brief(self, routes: Routes, catalogue: Catalogue) -> Mapping[str, Layout]:
        return {name: lay_out(routes, catalogue, self.settings.slot, [name]) for name in routes.network.names}

    def start(self) -> None:
        super().start()
        self._layout: Layout = self.router.briefing
        self.plane = self.eviction.plane = VirtualPlane(self._layout, self.settings)
        self._up = np.ones(len(self._layout.links), bool)
        self._told = np.full(self._layout.allowed.shape, np.nan)
        """By link and content: the count that the neighbour was last sent, if any."""
        self._turn = 0
        self._faces = self.router.faces
        self._arrived: list[tuple[int, float]] = []
        self._await_slot()

    def on_signal(self, message: bytes, face: int) -> None:
        if not message or len(message) % _RECORD.itemsize:
            return
        records = np.frombuffer(message, _RECORD)
        contents, amounts = records["content"], records["amount"]
        if contents.max() < len(self._layout.sizes) and np.isfinite(amounts).all() and amounts.min() >= 0:
            if contents[0]:
                self._arrived.append((int(contents[0]), float(amounts[0])))
            self.plane.counts[face, contents[1:]] = amounts[1:]

    def on_link(self, face: int, up: bool) -> None:
        """Either end may have restarted meanwhile, so both forget what they told each other."""
        super().on_link(face, up)
        self._up[face - 1] = up
        self._told[face - 1] = np.nan
        self.plane.counts[face] = 0
        self._adapt()

    def _adapt(self) -> None:
        """Update the plane for this router's links and cache. The allowed next hops stay those of the briefing."""
        router, layout = self.router, self._layout
        self._faces = router.faces
        exchanged = bytes_per_chunk(router.catalogue)
        rates = [chunk_rate(face.inward, exchanged) for _, face in sorted(router.faces.items())]
        capacity = self.settings.slot * np.array(rates)
        drain = capacity.max(initial=0, keepdims=True)
        allowed = layout.allowed & self._up[:, None]
        self.plane.use(replace(layout, capacity=capacity, drain=drain, allowed=allowed, room=(router.store.capacity,)))

    def _choose_hop(self, content: int) -> None:
        if face := int(self.plane.detours(0, slice(content, content + 1))[0]):
            self._hops[content] = face

    def _backlog(self, content: int) -> float:
        return float(self.plane.counts[0, content] / self._layout.sizes[content])

    def _run_slot(self) -> None:
        """End the last slot with what has arrived since, and begin the next."""
        plane, sizes = self.plane, self._layout.sizes
        if self.router.faces != self._faces or self.router.store.capacity != plane.layout.room[0]:
            self._adapt()
        arrived = [*self._arrived, *((content, asked * sizes[content]) for content, asked in self._admitted.items())]
        self._arrived.clear()
        self._admitted.clear()
        if arrived:
            contents, amounts = zip(*arrived, strict=True)
            plane.receive(np.zeros(len(arrived), np.intp), np.array(contents), np.array(amounts, float))
        plane.end_slot()
        if self.settings.caching == "max-weight":
            plane.choose_caches()
        sent = {link: (content, amount) for link, content, amount in zip(*plane.forward(), strict=True)}
        self.eviction.rescore()
        self._turn += _REPEATS
        for link in np.flatnonzero(self._up).tolist():
            self._signal(link, sent.get(link))

    def _signal(self, link: int, transfer: tuple[int, float] | None) -> None:
        """Send a slot's VIPs, and the changed counts of the contents that the neighbour may send this way."""
        counts, told = self.plane.counts[0], self._told[link]
        ever = ~np.isnan(told)
        due = (counts != np.where(ever, told, 0)) & ~self._layout.allowed[link]
        if len(known := np.flatnonzero(ever)):
            due[known.take(range(self._turn, self._turn + _REPEATS), mode="wrap")] = True
        contents = np.flatnonzero(due)
        told[contents] = counts[contents]
        for first in range(0, max(len(contents), transfer is not None), _COUNTS_PER_SIGNAL):
            part = contents[first : first + _COUNTS_PER_SIGNAL]
            records = np.zeros(1 + len(part), _RECORD)
            if transfer is not None and not first:
                records[0] = transfer
            records["content"][1:], records["amount"][1:] = part, counts[part]
            self.router.signal(link + 1, records.tobytes())
