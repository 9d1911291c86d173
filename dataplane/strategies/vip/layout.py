"""The network as the virtual plane sees it: arrays with a row for each router or link, and a column for each content.

A VIP stands for one chunk here, so a request brings as many as its content is long (footnote 7).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

import numpy as np
from numpy.typing import NDArray

from dataplane.api import (
    Arc,
    Catalogue,
    Link,
    Routes,
    frame_sizes,
    lane_of,
)
from dataplane.strategies.downhill import downhill

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Layout:
    """The routers that one virtual plane runs, and the links that leave them. Column 0 is unused."""

    routers: tuple[str, ...]
    """The plane's own routers, and then their other neighbours."""
    links: tuple[Arc, ...]
    """Router by router, in the order of faces, those that are down included."""
    capacity: Floats
    """By link: the chunks a slot that come back over it (C_ba / z)."""
    allowed: Flags
    """By link and content (L^k)."""
    default: Flags
    """By link and content: whether the default route takes it."""
    closer: NDArray[np.int16]
    """By link and content: how many hops nearer to the origin it leads."""
    origin: Flags
    """By own router and content."""
    drain: Floats
    """By own router: the chunks a slot that its cache serves of one content (r_n)."""
    room: tuple[int, ...]
    """By own router: its cache's capacity."""
    sizes: Integers
    """By content: its length in chunks (z_k)."""
    rooms: Integers
    """By content: what it takes of a cache."""
    chunk_room: int
    """What a full chunk takes of a cache."""


def lay_out(routes: Routes, catalogue: Catalogue, slot: float, own: Sequence[str]) -> Layout:
    """Describe the part of the network that the routers `own` need to know."""
    network = routes.network
    links = tuple((router, neighbour) for router in own for neighbour in network.faces[router])
    homes = np.array([0, *catalogue.homes[1:]])
    lanes = np.array([lane_of(content) for content in range(len(homes))])
    allowed = np.zeros((len(links), len(catalogue.origin_sets)), bool)
    closer = np.zeros(allowed.shape, np.int16)
    default = np.zeros((*allowed.shape, lanes.max() + 1), bool)
    every_lane = np.arange(default.shape[2])
    for home, origins in enumerate(catalogue.origin_sets):
        tree, choices = routes.toward(origins), downhill(routes, origins)
        for link, (a, b) in enumerate(links):
            if b in choices.get(a, ()):
                allowed[link, home], closer[link, home] = True, tree.hops[a] - tree.hops[b]
                for tie in routes.split(a, tree.next_hops[a]):
                    if tie.neighbour == b:
                        default[link, home] |= every_lane & tie.mask == tie.value
    exchanged = bytes_per_chunk(catalogue)
    every_link = {**network.links, **network.down}
    capacity = {(a, b): slot * chunk_rate(every_link[b, a], exchanged) for a, b in links}
    origin = np.array([[router in origins for origins in catalogue.origin_sets] for router in own])
    return Layout(
        routers=tuple(dict.fromkeys([*own, *(neighbour for _, neighbour in links)])),
        links=links,
        capacity=np.array(list(capacity.values())),
        allowed=allowed.take(homes, axis=1),
        default=np.ascontiguousarray(default[:, homes, lanes]),
        closer=closer.take(homes, axis=1),
        origin=origin.take(homes, axis=1),
        drain=np.array([max((capacity[a, b] for b in network.faces[a]), default=inf) for a in own]),
        room=tuple(catalogue.capacity(network.routers[router]) for router in own),
        sizes=np.array([1, *catalogue.chunks[1:]]),
        rooms=np.array([1, *catalogue.rooms[1:]]),
        chunk_room=catalogue.chunk_room,
    )


def bytes_per_chunk(catalogue: Catalogue) -> int:
    """Return the bytes of an Interest and its Data, for a chunk of the catalogue's mean length."""
    mean = sum(catalogue.sizes) // sum(catalogue.chunks) if catalogue.sizes else catalogue.chunk_size
    return sum(frame_sizes(mean))


def chunk_rate(link: Link, exchanged: int) -> float:
    """Return the chunks a second that a link delivers, while it carries as many Interests for the other way."""
    if link.rate is None:
        return inf
    return link.rate / 8 / exchanged
