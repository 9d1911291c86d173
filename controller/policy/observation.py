"""A planner's view, as arrays. Rows are routers in the network's order, and column c is content c + 1."""

from collections.abc import Collection, Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from controller.api.planner import Plan, View
from dataplane.core.catalogue import Catalogue
from topologies.network import Network
from topologies.routing import Routes

Observation = dict[str, NDArray[np.float32]]

NO_PATH = -1.0
_LARGEST = float(np.finfo(np.float32).max)


def layout(routers: int, contents: int) -> dict[str, tuple[tuple[int, ...], float, float]]:
    """Return the shape, the least value and the largest value of each array of an observation."""
    return {
        "requests": ((routers, contents), 0.0, _LARGEST),
        "rates": ((routers, contents), 0.0, _LARGEST),
        "held": ((routers, contents), 0.0, 1.0),
        "to_origin": ((routers, contents), NO_PATH, _LARGEST),
        "distances": ((routers, routers), NO_PATH, _LARGEST),
        "capacities": ((routers,), 0.0, _LARGEST),
        "sizes": ((contents,), 0.0, _LARGEST),
    }


class Observations:
    """Makes one planner's observations. Each has arrays of its own, which its receiver may keep or change."""

    def __init__(self, network: Network, catalogue: Catalogue) -> None:
        self._index = network.index
        self._shape = len(network.names), len(catalogue.contents)
        self._requests = np.zeros(self._shape, np.float32)
        self._plan: Plan | None = None
        self._held = np.zeros(self._shape, bool)
        self._routes: Routes | None = None
        self._of_network: Observation = {}

    def hear(self, view: View) -> None:
        """Count a view's new reports toward the next observation."""
        self._add(self._requests, ((router, report.counts) for router, report in view.reports))

    def take(self, view: View) -> Observation:
        requests, self._requests = self._requests, np.zeros(self._shape, np.float32)
        rates = np.zeros(self._shape, np.float32)
        if view.demand.seconds:
            self._add(rates, view.demand.counts.items())
            rates /= view.demand.seconds
        if view.routes is not self._routes:
            self._routes, self._of_network = view.routes, _describe(view.routes, view.catalogue)
        of_network = {name: values.copy() for name, values in self._of_network.items()}
        return {"requests": requests, "rates": rates, "held": self.held(view).astype(np.float32), **of_network}

    def held(self, view: View) -> NDArray[np.bool_]:
        """Return what the last plan has each cache hold."""
        if view.current is not self._plan:
            self._plan, self._held = view.current, np.zeros(self._shape, bool)
            for router, entries in view.current.cache.items():
                self._held[self._index[router], _columns(entries)] = True
        return self._held

    def _add(self, total: NDArray[np.float32], counts: Iterable[tuple[str, Mapping[int, int]]]) -> None:
        for router, own in counts:
            total[self._index[router]][_columns(own)] += np.fromiter(own.values(), np.float32, len(own))


def _columns(contents: Collection[int]) -> NDArray[np.intp]:
    return np.fromiter(contents, np.intp, len(contents)) - 1


def _describe(routes: Routes, catalogue: Catalogue) -> Observation:
    """Return the arrays that change only with the network."""
    network = routes.network

    def lengths(destinations: Iterable[Iterable[str]]) -> NDArray[np.float32]:
        trees = map(routes.toward, destinations)
        return np.array([[tree.distance.get(name, NO_PATH) for name in network.names] for tree in trees], np.float32).T

    return {
        "to_origin": lengths(catalogue.origin_sets)[:, np.asarray(catalogue.homes)[1:]],
        "distances": lengths([name] for name in network.names),
        "capacities": np.array([catalogue.capacity(network.routers[name]) for name in network.names], np.float32),
        "sizes": np.asarray(catalogue.rooms, np.float32)[1:],
    }
