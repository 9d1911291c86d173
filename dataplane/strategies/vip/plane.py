"""The virtual plane: Algorithm 1, and the windowed flows and scores by which the actual plane is steered.

A slot is `forward`, then `receive` for all that arrives, then `end_slot`.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from dataplane.api import (
    tie_break,
)
from dataplane.strategies.vip.layout import Flags, Floats, Integers, Layout
from dataplane.strategies.vip.settings import Settings

_NOTHING = 1e-6
"""Less than this is what rounding left over."""
_TIE = 1e-8
"""Small enough to decide between equals only."""


class Transfers(NamedTuple):
    """The VIPs sent in one slot (nu_ab^k): one content on each link that sent any."""

    links: Integers
    contents: Integers
    amounts: Floats


class WindowSum:
    """A table of what was added to each cell in the last `slots` slots."""

    def __init__(self, shape: tuple[int, ...], slots: int) -> None:
        self.total: Floats = np.zeros(shape)
        self._slots = slots
        self._now = 0
        self._added: deque[tuple[int, Integers, Integers, Floats]] = deque()

    def add(self, rows: Integers, columns: Integers, amounts: Floats) -> None:
        if len(rows):
            np.add.at(self.total, (rows, columns), amounts)
            self._added.append((self._now, rows, columns, amounts))

    def end_slot(self) -> None:
        self._now += 1
        while self._added and self._added[0][0] < self._now - self._slots:
            _, rows, columns, amounts = self._added.popleft()
            np.subtract.at(self.total, (rows, columns), amounts)


class VirtualPlane:
    def __init__(self, layout: Layout, settings: Settings) -> None:
        self._settings = settings
        contents, slots = len(layout.sizes), max(round(settings.window / settings.slot), 1)
        self.counts: Floats = np.zeros((len(layout.routers), contents))
        """V_n^k. The rows of routers that are not its own hold what they last told."""
        self.cached: Flags = np.zeros(layout.origin.shape, bool)
        """s_n^k."""
        self.flows = WindowSum(layout.allowed.shape, slots)
        """T times (15)."""
        self.received = WindowSum(layout.origin.shape, slots)
        """T times (17), with the router's own requests."""
        row = {router: number for number, router in enumerate(layout.routers)}
        self.tails: Integers = np.array([row[a] for a, _ in layout.links], np.intp)
        self.heads: Integers = np.array([row[b] for _, b in layout.links], np.intp)
        self._allowance: Floats = np.zeros(len(layout.links))
        self._spans = [slice(*np.searchsorted(self.tails, [own, own + 1]).tolist()) for own in range(len(layout.room))]
        self._shuffle: Floats = tie_break(np.arange(contents, dtype=np.float64))
        self.use(layout)

    def use(self, layout: Layout) -> None:
        """Go on with the same routers and links, after their state has changed."""
        self.layout = layout
        bias = self._settings.bias * layout.sizes[1:].mean() * layout.closer
        self._offsets = np.where(layout.allowed, bias - _TIE * (self._shuffle + ~layout.default), -np.inf)

    def weights(self, link: int) -> Floats:
        """Return W_ab^k of (3), with the cost bias of footnote 15; minus infinity where the link is not allowed."""
        weights: Floats = self.counts[self.tails[link]] - self.counts[self.heads[link]]
        weights += self._offsets[link]
        return weights

    def forward(self) -> Transfers:
        """Apply (2), and take what is sent from the senders' counts. The heaviest link is served first.

        A link sends whole requests, and repays in later slots what that overdraws. Were each request split over the
        links in the ratio of their rates, (16) would put every content on the fastest.
        """
        counts, sizes, bids = self.counts, self.layout.sizes, []
        allowance = self._allowance = np.minimum(self._allowance, 0) + self.layout.capacity
        for router, span in enumerate(self._spans):
            empty = np.where(counts[router] > _NOTHING, 0.0, -np.inf)
            for link in range(span.start, span.stop):
                if allowance[link] <= _NOTHING:
                    continue
                weights = self.weights(link)
                weights += empty
                content = int(weights.argmax())
                if weights[content] > _NOTHING:
                    bids.append((-weights[content], link, router, content))
        links, contents, amounts = [], [], []
        for _, link, router, content in sorted(bids):
            amount = min(np.ceil(allowance[link] / sizes[content] - _TIE) * sizes[content], counts[router, content])
            if amount > _NOTHING:
                allowance[link] -= amount
                counts[router, content] -= amount
                links.append(link)
                contents.append(content)
                amounts.append(amount)
        sent = Transfers(np.array(links, np.intp), np.array(contents, np.intp), np.array(amounts))
        self.flows.add(*sent)
        return sent

    def receive(self, routers: Integers, contents: Integers, amounts: Floats) -> None:
        """Add VIPs from neighbours or consumers. An origin absorbs them."""
        amounts = np.where(self.layout.origin[routers, contents], 0.0, amounts)
        np.add.at(self.counts, (routers, contents), amounts)
        self.received.add(routers, contents, amounts)

    def end_slot(self) -> None:
        """Drain the cached contents, by whole requests, which completes (1)."""
        routers, contents = np.divmod(np.flatnonzero(self.cached), self.cached.shape[1])
        sizes = self.layout.sizes[contents]
        drained = np.ceil(self.layout.drain[routers] / sizes) * sizes
        self.counts[routers, contents] = np.maximum(self.counts[routers, contents] - drained, 0)
        self.flows.end_slot()
        self.received.end_slot()

    def step(self, routers: Integers, contents: Integers) -> None:
        """Run one slot of a whole network, in which each of `routers` admits a request for its entry of `contents`."""
        if self._settings.caching == "max-weight":
            self.choose_caches()
        sent = self.forward()
        self.receive(
            np.concatenate([self.heads[sent.links], routers]),
            np.concatenate([sent.contents, contents]),
            np.concatenate([sent.amounts, self.layout.sizes[contents]]),
        )
        self.end_slot()

    def scores(self, router: int, contents: Integers | slice = slice(None)) -> Floats:
        """Return what caching is worth, for each chunk of room: by (17), or under Algorithm 1 by (4)."""
        worth = self.counts if self._settings.caching == "max-weight" else self.received.total
        scores: Floats = np.round(worth[router, contents] * self.layout.chunk_room / self.layout.rooms[contents], 6)
        return scores

    def choose_caches(self) -> None:
        """Solve each router's knapsack greedily, as in (5). A content leaves only for one that scores higher."""
        sizes = self.layout.rooms
        for router, room in enumerate(self.layout.room):
            scores, held = self.scores(router), self.cached[router]
            wanted = np.flatnonzero(((scores > 0) | held) & (sizes <= room))
            keys = scores[wanted] + _TIE * (held[wanted] + self._shuffle[wanted])
            ranked = wanted[np.argsort(-keys)]
            held[:] = False
            while len(ranked):
                fitting = ranked[: np.searchsorted(np.cumsum(sizes[ranked]), room, side="right")]
                held[fitting] = True
                room -= int(sizes[fitting].sum())
                ranked = ranked[len(fitting) :]
                ranked = ranked[sizes[ranked] <= room]

    def detours(self, router: int, contents: Integers | slice = slice(None)) -> Integers:
        """Return the face with the greatest flow of each content (16), or 0 where the default route has as much."""
        span, layout = self._spans[router], self.layout
        flows = self.flows.total[span, contents] * layout.allowed[span, contents]
        usual = (flows * layout.default[span, contents]).sum(axis=0)
        faces: Integers = np.vstack([usual + _NOTHING, flows]).argmax(axis=0)
        return faces
