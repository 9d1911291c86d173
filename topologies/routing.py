"""Shortest paths. Every strategy gets its default routes, and their ties, from here."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from heapq import heappop, heappush
from typing import Literal

from topologies.network import Network

Metric = Literal["cost", "hops", "delay"]
Ties = Literal["spread", "first"]

LANE_BITS = 6
_UNITS = 1e9
"""Lengths are added as whole billionths, so that paths of 0.1 + 0.2 and of 0.3 tie."""
_MOST_KEPT = 10_000_000
"""Routers x trees, of about 130 bytes each."""
_MOST_TRIES = 4
"""RFC 6719's MAX_LINK_METRIC. A link that takes more tries on average is used only where there is no other way."""


def lane_of(content: int) -> int:
    """Hash a content to a lane of `LANE_BITS` bits. Routers break ties by a few bits of the lane."""
    mixed = content * 0x9E3779B1 & 0xFFFFFFFF
    return ((mixed ^ mixed >> 15) * 0x85EBCA6B & 0xFFFFFFFF) >> 32 - LANE_BITS


def allowing_for_loss(network: Network, asker: str, upstream: str, length: float) -> float:
    """Return a hop's length times the tries that it takes until an Interest and its Data both get through.

    That factor is the ETX of De Couto et al., "A high-throughput path metric for multi-hop wireless routing".
    """
    success = (1 - network.links[asker, upstream].loss) * (1 - network.links[upstream, asker].loss)
    tries = 1 / max(success, 1e-4)
    # A detour has fewer links than the network has routers.
    return length * tries if tries <= _MOST_TRIES else (length or 1.0) * tries * len(network.routers)


@dataclass(frozen=True)
class Tree:
    """The shortest paths toward the nearest of some routers. Routers that reach none are absent."""

    distance: Mapping[str, float]
    hops: Mapping[str, int]
    next_hops: Mapping[str, tuple[str, ...]]
    """All equally good neighbours; empty at a destination."""


@dataclass(frozen=True)
class Tie:
    """Contents with `lane & mask == value` go to `neighbour`."""

    value: int
    mask: int
    neighbour: str


class Routes:
    """The routes of a network under one metric. Among equally short paths, fewer hops win. None crosses a host."""

    def __init__(
        self, network: Network, metric: Metric = "cost", ties: Ties = "spread", avoid_loss: bool = False
    ) -> None:
        self.network = network
        self.metric = metric
        self.ties = ties
        self.avoid_loss = avoid_loss
        self._trees: dict[frozenset[str], Tree] = {}

    def over(self, network: Network) -> "Routes":
        """Return the routes of another network, by the same rules."""
        return Routes(network, self.metric, self.ties, self.avoid_loss)

    @cached_property
    def _askers(self) -> dict[str, list[tuple[str, float]]]:
        neighbours = self.network.neighbours.items()
        return {name: [(asker, self.units(asker, name)) for asker in askers] for name, askers in neighbours}

    def length(self, asker: str, upstream: str) -> float:
        """Return the length of one hop of an Interest. Its cost is that of the Data that comes back."""
        back = self.network.links[upstream, asker]
        if self.metric == "delay":
            length = back.delay + self.network.links[asker, upstream].delay
        else:
            length = back.cost if self.metric == "cost" else 1.0
        return allowing_for_loss(self.network, asker, upstream, length) if self.avoid_loss else length

    def units(self, asker: str, upstream: str) -> float:
        """Return that length as searches add it."""
        return round(self.length(asker, upstream) * _UNITS, 0)

    def may_ask(self, upstream: str, destinations: Collection[str]) -> bool:
        """Return whether a path to `destinations` may enter a router. It may enter a host only to end there."""
        return upstream not in self.network.hosts or upstream in destinations

    def toward(self, destinations: Iterable[str]) -> Tree:
        """Return the shortest paths to the nearest of `destinations`."""
        key = frozenset(destinations)
        if key not in self._trees:
            if len(self._trees) * len(self.network.routers) > _MOST_KEPT:
                del self._trees[next(iter(self._trees))]
            self._trees[key] = self.search(key)
        return self._trees[key]

    def split(self, router: str, next_hops: tuple[str, ...]) -> list[Tie]:
        """Share the lanes among equally good next hops."""
        return [Tie(value, mask, next_hops[choice]) for value, mask, choice in self.lanes(router, len(next_hops))]

    def lanes(self, router: str, count: int) -> list[tuple[int, int, int]]:
        """Return the value and mask of each `Tie` among so many next hops, and its next hop's position.

        Routers read different bits of the lane, so that their choices are independent.
        """
        if self.ties == "first" or count == 1:
            return [(0, 0, 0)]
        bits = (count - 1).bit_length()
        if count & (count - 1):
            bits += 2  # Finer buckets even out a count that is no power of two.
        bits = min(bits, LANE_BITS)
        shift = self.network.index[router] % (LANE_BITS + 1 - bits)
        mask = ((1 << bits) - 1) << shift
        return [(bucket << shift, mask, bucket % count) for bucket in range(1 << bits)]

    def next_hop(self, router: str, destinations: Iterable[str], content: int) -> str | None:
        """Return where `router` sends a content's Interests; None at a destination or without a path."""
        next_hops = self.toward(destinations).next_hops.get(router)
        if not next_hops:
            return None
        if len(next_hops) == 1:
            return next_hops[0]
        lane = lane_of(content)
        return next(tie.neighbour for tie in self.split(router, next_hops) if lane & tie.mask == tie.value)

    def path(self, router: str, destinations: Iterable[str], content: int) -> list[str]:
        """Return the routers that a content's Interests visit, ends included; empty without a path."""
        key = frozenset(destinations)
        if router not in self.toward(key).distance:
            return []
        path = [router]
        while (hop := self.next_hop(path[-1], key, content)) is not None:
            path.append(hop)
        return path

    def search(self, destinations: Iterable[str]) -> Tree:
        """Like `toward`, without keeping the result: for destinations that will not come again."""
        best = dict.fromkeys(sorted(destinations), (0.0, 0))
        next_hops: dict[str, tuple[str, ...]] = dict.fromkeys(best, ())
        frontier, hosts = [(0.0, 0, name) for name in best], self.network.hosts
        while frontier:
            distance, hops, name = heappop(frontier)
            if (distance, hops) > best[name] or (hops and name in hosts):
                continue
            for asker, length in self._askers[name]:
                offer = (distance + length, hops + 1)
                if asker not in best or offer < best[asker]:
                    best[asker], next_hops[asker] = offer, (name,)
                    heappush(frontier, (*offer, asker))
                elif offer == best[asker]:
                    tied = (*next_hops[asker], name)
                    next_hops[asker] = tuple(sorted(tied, key=self.network.index.__getitem__))
        return Tree(
            {name: distance / _UNITS for name, (distance, _) in best.items()},
            {name: hops for name, (_, hops) in best.items()},
            next_hops,
        )
