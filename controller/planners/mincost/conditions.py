"""What the routers' reports say beside the requests, as far as it changes distances: merging, and congestion."""

from collections.abc import Iterable

import numpy as np

from controller.placement.by_rate.distances import Distances
from dataplane.api import Arc, Network
from dataplane.strategies.mincost.half import BUSY
from dataplane.strategies.mincost.notes import Status

_MERGING = 0.25
"""Merging is heeded once this share of the Interests that pass routers do so. Chance alone merges a few."""
_MEMORY = 0.8
"""What is left of the counts of merging after each look at the reports."""
_FULL = 0.75
"""The share of its rate above which a link's toll rises, and below which it falls."""
_TOLL_STEP = 1.0
_MOST_TOLL = 8.0
"""Tolls are in mean link costs."""
_CHANGE = 0.2
"""Distances are worked out again when a toll or a router's chance of merging has moved by this much."""
_PAIRS = 5_000
"""That takes long on a large network, so it waits one look at the reports for every so many pairs of routers."""


class Conditions:
    def __init__(self, routers: int) -> None:
        self._counts = np.zeros((2, routers))
        """Interests that passed each router, and those that merged there."""
        self._tolls: dict[Arc, float] = {}
        self._distances: Distances | None = None
        self._wait = 0

    @property
    def merging(self) -> float:
        """The share of passing Interests that merge; 0 if chance explains it."""
        passed, merged = self._counts.sum(axis=1)
        return float(merged / passed) if merged > _MERGING * passed + 3 else 0.0

    def advance(self, network: Network, statuses: Iterable[tuple[str, Status]]) -> None:
        self._counts *= _MEMORY
        used = dict.fromkeys(self._tolls, BUSY)
        for name, status in statuses:
            self._counts[:, network.index[name]] += status.passed, status.merged
            neighbours = {face: neighbour for neighbour, face in network.faces[name].items()}
            used |= {(name, neighbours[face]): share / 100 for face, share in status.busy if face in neighbours}
        tolls = {arc: self._tolls.get(arc, 0.0) + _TOLL_STEP * (share - _FULL) for arc, share in used.items()}
        self._tolls = {arc: min(toll, _MOST_TOLL) for arc, toll in tolls.items() if toll > 0}

    def distances(self, network: Network) -> Distances:
        """Return the same object as last time, unless something has changed enough."""
        passed, merged = self._counts
        merging = (merged + self.merging) / (passed + 1) * bool(self.merging)
        last, tolls = self._distances, self._tolls
        self._wait -= 1
        if last is not None and last.network is network:
            moves = [abs(tolls.get(arc, 0) - last.tolls.get(arc, 0)) for arc in {*tolls, *last.tolls}]
            if self._wait > 0 or max([*moves, np.abs(merging - last.merging).max()]) < _CHANGE:
                return last
        self._distances, self._wait = Distances(network, tolls, merging), len(passed) ** 2 // _PAIRS
        return self._distances
