"""Routers, and the directed links between them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

Arc = tuple[str, str]
"""One direction of a link: (sender, receiver)."""

SECONDS_PER_KM = 5e-6
"""Light in fibre, for sources that give a link's length and not its delay."""


@dataclass(frozen=True)
class Link:
    """One direction of a link."""

    delay: float = 0.001
    """Seconds."""
    rate: float | None = None
    """Bits a second; None is unshaped."""
    loss: float = 0.0
    """The probability that a frame is lost."""
    cost: float = 1.0
    """The price of one Data packet."""
    queue: float = 1.0
    """The queue's length, in seconds at the link's rate."""
    burst: float | None = None
    """The mean number of frames that are lost in a row; None loses each frame independently."""
    jitter: float = 0.0
    """Seconds by which a frame's delay may be longer or shorter, drawn uniformly."""
    repair: Literal["none", "arq"] = "none"
    """Whether the link's two ends acknowledge frames, and send lost ones again."""
    queue_bytes: float | None = None
    """The queue's length, if it was given in packets or bytes. `queue` then follows from this and the rate."""

    def __post_init__(self) -> None:
        if self.queue_bytes is not None and self.rate:
            object.__setattr__(self, "queue", 8 * self.queue_bytes / self.rate)


@dataclass(frozen=True)
class Switch:
    """The limits of a router's switch. None sets no limit."""

    entries: int | None = None
    """The size of its flow table."""
    installs: float | None = None
    """The flow-mods that it carries out in a second."""
    idle_timeout: int | None = None
    """The seconds after which a reactive route that nothing has used expires."""


@dataclass(frozen=True)
class Node:
    """A router's properties."""

    cache: int = 0
    """Whole chunks. `Catalogue.capacity` gives its exact size."""
    cache_cost: float = 0.0
    """The price of holding one chunk."""
    position: tuple[float, float] | None = None
    """Where to draw it: (longitude, latitude), or (x, y) on a plane."""
    stability: float = 1.0
    """The share of the time for which it is up, under a failure process."""
    spare_bytes: int = 0
    """What its cache has beyond its whole chunks. It is 0 unless contents have sizes in bytes."""
    host: bool = False
    """Whether it never carries the traffic of others. A path may begin or end at a host, but not pass through one."""
    switch: Switch = Switch()

    @property
    def has_cache(self) -> bool:
        return bool(self.cache or self.spare_bytes)


@dataclass(frozen=True)
class Network:
    """A topology. `links` holds both directions of every working link."""

    routers: Mapping[str, Node]
    links: Mapping[Arc, Link]
    down: Mapping[Arc, Link] = field(default_factory=dict)
    """Links that have failed. They keep their face numbers."""

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(self.routers)

    @cached_property
    def index(self) -> Mapping[str, int]:
        """Each router's position in `names`."""
        return {name: number for number, name in enumerate(self.routers)}

    @cached_property
    def hosts(self) -> frozenset[str]:
        return frozenset(name for name, node in self.routers.items() if node.host)

    @cached_property
    def neighbours(self) -> Mapping[str, tuple[str, ...]]:
        """Whom each router reaches over a working link, in the order of `names`."""
        return self._adjacent(self.links)

    @cached_property
    def faces(self) -> Mapping[str, Mapping[str, int]]:
        """`faces[a][b]` numbers a's link to b, from 1. It is also the port of a's switch."""
        return {
            name: {neighbour: face for face, neighbour in enumerate(neighbours, 1)}
            for name, neighbours in self._adjacent([*self.links, *self.down]).items()
        }

    @cached_property
    def pairs(self) -> tuple[Arc, ...]:
        """Each working link once."""
        return tuple((a, b) for a, b in self.links if self.index[a] < self.index[b])

    def without(self, failed: Iterable[Arc]) -> "Network":
        """Return this network with exactly the given links down, in both directions."""
        gone = {arc for a, b in failed for arc in ((a, b), (b, a))}
        every = {**self.links, **self.down}
        return replace(
            self,
            links={arc: link for arc, link in every.items() if arc not in gone},
            down={arc: link for arc, link in every.items() if arc in gone},
        )

    def components(self) -> list[list[str]]:
        """Return the parts that links join, largest first. Hosts may still keep two routers of one part apart."""
        seen: set[str] = set()
        parts = []
        for name in self.routers:
            if name not in seen:
                seen.add(name)
                part = [name]
                for reached in part:
                    new = [other for other in self.neighbours[reached] if other not in seen]
                    seen.update(new)
                    part += new
                parts.append(part)
        return sorted(parts, key=len, reverse=True)

    def betweenness(self) -> dict[str, float]:
        """Return each router's betweenness centrality, by hops, over the paths that cross no host."""
        import networkx  # Agents import this module, and must start quickly.

        graph: networkx.DiGraph[object] = networkx.DiGraph()
        graph.add_nodes_from(self.routers)
        # Links into a host end at a twin of it, from which none leads on.
        graph.add_edges_from((a, (b,) if b in self.hosts else b) for a, b in self.links)
        paths = networkx.betweenness_centrality(graph, normalized=False)
        for host in filter(self.hosts.__contains__, self.names):  # The paths from a host to its own twin do not count.
            relays = [name for name in self.neighbours[host] if name not in self.hosts]
            for name in relays:
                paths[name] -= 1 / len(relays)
        pairs = max((len(self.names) - 1) * (len(self.names) - 2), 1)
        # Rounding keeps the ties that the order of summation would break.
        return {name: round(paths[name] / pairs, 12) for name in self.names}

    def _adjacent(self, arcs: Iterable[Arc]) -> dict[str, tuple[str, ...]]:
        found: dict[str, list[str]] = {name: [] for name in self.routers}
        for a, b in arcs:
            found[a].append(b)
        return {name: tuple(sorted(others, key=self.index.__getitem__)) for name, others in found.items()}
