"""Demand digests: the request counts, weights and cached copies from which routers decide for themselves what to keep.

The planner sends them as notes, in place of plans, while demand is unsteady.
"""

import zlib
from collections import Counter
from collections.abc import Iterable

import numpy as np

from controller.api import View
from controller.placement.by_rate.distances import Distances
from controller.placement.highs import Floats
from dataplane.strategies.mincost.notes import DIGEST, MAP, Digest, Map, Status, pack

MOST_ROUTERS = 128
"""Every router hears of every request, so larger networks always get a plan."""
_MOST_NEWS = 10_000
"""Contents in one digest, the most requested first."""
_SHIFT = 0.2
"""The map is sent again once this share of the requests has moved to other routers."""


class Digests:
    def __init__(self) -> None:
        self.holders: dict[int, int] = {}
        """By content: a bit for each router that has said that it holds it."""
        self._maps: dict[str, tuple[object, ...]] = {}
        self._mapped: tuple[Distances, Floats] | None = None
        self._last: float | None = None

    def send(self, view: View, statuses: Iterable[tuple[str, Status]], distances: Distances) -> None:
        """Give every router the digest of the latest reports, and its map of the network."""
        network, forecast, counts = view.network, view.demand.forecast, Counter[int]()
        for _, report in view.reports:
            counts.update(report.counts)
        span = counts.total()
        rate = span / max(view.report_period, 0.0 if self._last is None else view.now - self._last)
        if self._last is None:
            counts, span = Counter(forecast.counts()), forecast.heard
        self._last = view.now
        for name, status in statuses:
            counts.update(dict.fromkeys(self._note(network.index[name], status), 0))
        news = pack(dict(counts.most_common(_MOST_NEWS)), self.holders, len(network.names))
        digest = tuple(Digest(forecast.heard, span, rate, forecast.weights(), news))

        shares = forecast.router_rates() / forecast.router_rates().sum()
        if not self._mapped or self._mapped[0] is not distances or np.abs(shares - self._mapped[1]).sum() > 2 * _SHIFT:
            self._mapped, costs = (distances, shares), zlib.compress(distances.cost.tobytes())
            for router, name in enumerate(network.names):
                faces = [network.faces[name].get(network.names[up], 0) for up in distances.upstream[:, router]]
                self._maps[name] = tuple(Map(costs, shares.tolist(), faces, forecast.half_lives))
        for name, own in self._maps.items():
            view.set_note(name, MAP, own)  # The controller sends it only if it has changed.
            view.set_note(name, DIGEST, digest)

    def holdings(self, view: View) -> dict[str, dict[int, int]]:
        """Return the chunks that routers have chosen to hold, by router and then by content."""
        return {
            name: {content: view.catalogue.chunks[content] for content, own in self.holders.items() if own >> bit & 1}
            for bit, name in enumerate(view.network.names)
        }

    def _note(self, router: int, status: Status) -> list[int]:
        """Take in what a router holds, and return the contents of which that is news."""
        holders, bit = self.holders, 1 << router
        gone = [content for content, own in holders.items() if own & bit] if status.afresh else status.dropped
        gone = [content for content in gone if holders.get(content, 0) & bit]
        for content in gone:
            holders[content] ^= bit
            if not holders[content]:
                del holders[content]
        new = [content for content in status.held if not holders.get(content, 0) & bit]
        for content in new:
            holders[content] = holders.get(content, 0) | bit
        return gone + new
