"""CRC's E, the requests that a router's cache would serve: known as in the paper, or measured."""

import math
from array import array
from bisect import bisect_right
from collections import Counter, deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from dataplane.api import (
    LOCAL,
    Catalogue,
    Rates,
    RouterView,
    Routes,
)

Inflows = Mapping[str, Sequence[float]]
"""One router's initial E by content, split by the neighbour that it comes from. Its own name gives W."""


def initial_inflows(routes: Routes, catalogue: Catalogue, rates: Rates) -> dict[str, Inflows]:
    """Section III-B3: add the expected requests up along each content's tree, with nothing cached."""
    network, nothing = routes.network, array("d", [0.0]) * len(catalogue.chunks)
    relayed: dict[str, dict[str, array[float]]] = {name: {} for name in network.names}
    hops = [routes.toward(origins).hops for origins in catalogue.origin_sets]
    farthest_first = [sorted(each, key=each.__getitem__, reverse=True) for each in hops]
    for content in catalogue.contents:
        origins = frozenset(catalogue.origins(content))
        totals = {name: own[content] for name, own in rates.items()}
        for name in farthest_first[catalogue.homes[content]]:
            if totals.get(name) and (parent := routes.next_hop(name, origins, content)) is not None:
                if name not in relayed[parent]:
                    relayed[parent][name] = nothing[:]
                relayed[parent][name][content] = totals[name]
                totals[parent] = totals.get(parent, 0.0) + totals[name]
    return {name: {name: rates.get(name, nothing), **below} for name, below in relayed.items()}


class KnownDemand:
    """E in requests a second: the initial value, less what caches below have promised to serve."""

    def __init__(self, router: RouterView, inflows: Mapping[float, Inflows]) -> None:
        self._router = router
        faces = {face.neighbour: number for number, face in router.faces.items()} | {router.name: LOCAL}
        self._starts = sorted(inflows)
        self._initial = [{faces[name]: rates for name, rates in inflows[start].items()} for start in self._starts]
        self._left: dict[tuple[int, int, int], float] = {}
        """By period, content and face, where a neighbour has reported its E."""

    def requests(self, content: int) -> float:
        if self._router.holds(content):  # No request goes upstream, though a chunk may still be missing.
            return 0.0
        period = self._period()
        initial = self._initial[period]
        return math.fsum(self._left.get((period, content, face), rates[content]) for face, rates in initial.items())

    def on_request(self, content: int) -> None:
        """Known demand does not depend on the requests that arrive."""

    def on_bid(self, content: int, face: int, requests: float) -> None:
        """Take a neighbour's E. It includes all earlier subtractions, so a retry subtracts nothing twice."""
        period = self._period()
        if rates := self._initial[period].get(face):  # What comes from outside the content's tree adds nothing.
            self._left[period, content, face] = min(requests, rates[content])

    def on_header(self, content: int, face: int, bid: float, header: float) -> None:
        """Algorithm 1's subtraction."""
        self.on_bid(content, face, max(bid - header, 0.0))

    def _period(self) -> int:
        return bisect_right(self._starts, self._router.now, lo=1) - 1


class RecentRequests:
    """How often a router's own consumers asked for each content, within a sliding window."""

    def __init__(self, router: RouterView, window: float) -> None:
        self._router, self._window = router, window
        self._counts: Counter[int] = Counter()
        self._requests: deque[tuple[float, int]] = deque()

    def add(self, content: int) -> None:
        self._forget()
        self._requests.append((self._router.now, content))
        self._counts[content] += 1

    def count(self, content: int) -> int:
        self._forget()
        return self._counts[content]

    def share(self, content: int) -> float:
        return self.count(content) / (len(self._requests) or 1)

    def _forget(self) -> None:
        while self._requests and self._requests[0][0] < self._router.now - self._window:
            _, content = self._requests.popleft()
            self._counts[content] -= 1
            if not self._counts[content]:
                del self._counts[content]


@dataclass(slots=True)
class _Subtree:
    """What a neighbour last said of the demand for one content, at it and below it."""

    requests: float
    heard: float
    served: float = 0.0
    """The part that caches down there have since promised to serve."""


class MeasuredDemand:
    """E in requests a window: the router's own count, plus what each neighbour's last Interest reported."""

    def __init__(self, router: RouterView, window: float) -> None:
        self._router, self._window = router, window
        self._own = RecentRequests(router, window)
        self._below: dict[int, dict[int, _Subtree]] = {}
        """By content, then by face."""

    def requests(self, content: int) -> float:
        """The current request is not counted, because E estimates the requests that are still to come."""
        requests: float = self._own.count(content)
        below = self._below.get(content, {})
        for face, subtree in list(below.items()):
            if subtree.heard < self._router.now - self._window:
                del below[face]
            else:
                requests += max(subtree.requests - subtree.served, 0)
        return max(requests - 1, 0)

    def on_request(self, content: int) -> None:
        self._own.add(content)

    def on_bid(self, content: int, face: int, requests: float) -> None:
        self._below.setdefault(content, {})[face] = _Subtree(requests + 1, self._router.now)

    def on_header(self, content: int, face: int, bid: float, header: float) -> None:
        if subtree := self._below.get(content, {}).get(face):
            subtree.served = header + bool(header)  # The header leaves this request out.
