"""A router's link-state database, from which it computes the paths that its requests take.

Routers flood news of links that fail, return or change, so that their paths follow the controller's routes.
While every link is as it began, nothing is sent.
"""

import struct
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Final, NamedTuple

from dataplane.api import (
    MAX_HOPS,
    Arc,
    Link,
    RouterView,
    Routes,
    lane_of,
)
from dataplane.strategies.lossy.paths import Path, read_faces, shortest_paths, write_faces
from dataplane.strategies.messages import read_records, send_records

NEWS: Final = b"N"
"""The first byte of a chart's messages."""
_ITEM = struct.Struct("!IId?ddd")
"""The routers that send and receive on one direction of a link, when it was seen, and its `_State`."""
_REPEATS = 8
"""News is not acknowledged. At 30% loss, all these copies are lost once in 15,000 times."""
_REPEAT_GAP = 0.05
_SURVEY_PERIOD = 1.0


@dataclass(frozen=True)
class Way:
    """A path from this router."""

    faces: bytes
    """The face on which each router of the path forwards the Interest."""
    downward: tuple[Link, ...]
    """The links by which the Data comes, nearest first."""


class _State(NamedTuple):
    up: bool
    loss: float
    cost: float
    delay: float


class Chart:
    def __init__(self, router: RouterView, routes: Routes, paths: int) -> None:
        self._router = router
        self._initial = routes.network
        self._routes = routes
        self._links = routes.network.links
        """Every link with its latest values, including the links that have failed."""
        self._paths = paths
        self._news: dict[Arc, tuple[float, _State]] = {}
        self._repeats = 0
        self._ways: dict[tuple[int, int], list[Way]] = {}
        self._followed: dict[bytes, tuple[Link, ...]] = {}
        router.after(_SURVEY_PERIOD, self._keep_watch)
        self._survey()

    def ways(self, content: int) -> list[Way]:
        """Return the paths to a content, the default route first. There are none at an origin, or if cut off."""
        catalogue = self._router.catalogue
        key = catalogue.homes[content], lane_of(content)
        if key not in self._ways:
            origins = catalogue.origins(content)
            first = tuple(self._routes.path(self._router.name, origins, content))
            paths = shortest_paths(self._routes, first, origins, self._paths) if len(first) > 1 else []
            self._ways[key] = [self._way(path) for path in paths if len(path) <= MAX_HOPS + 1]
        return self._ways[key]

    def downward(self, content: int, faces: bytes) -> tuple[Link, ...]:
        """Return the links from the origin to here, nearest first: along `faces`, or else by the default route."""
        if not faces:
            ways = self.ways(content)
            return ways[0].downward if ways else ()
        if faces not in self._followed:
            path = [self._router.name]
            for face in read_faces(faces):
                path += [name for name, number in self._initial.faces[path[-1]].items() if number == face]
            self._followed[faces] = self._way(tuple(path)).downward
        return self._followed[faces]

    def _survey(self) -> None:
        """Correct the chart where it differs from this router's own links."""
        router = self._router
        seen = {
            arc: _State(router.is_up(number), link.loss, link.cost, link.delay)
            for number, face in router.faces.items()
            for arc, link in (
                ((router.name, face.neighbour), face.outward),
                ((face.neighbour, router.name), face.inward),
            )
        }
        self._learn({arc: (router.now, state) for arc, state in seen.items() if state != self._charted(arc)})

    def on_link(self) -> None:
        """Tell the neighbours even if the chart was right: one that has restarted knows nothing."""
        self._survey()
        self._announce()

    def on_news(self, message: bytes) -> None:
        """Take each report that is newer than what is known of its link."""
        names = self._initial.names
        fresh = {}
        for sender, receiver, time, *state in read_records(_ITEM, message[len(NEWS) :]):
            arc = (names[sender], names[receiver]) if max(sender, receiver) < len(names) else ("", "")
            if arc in self._links and (arc not in self._news or time > self._news[arc][0]):
                fresh[arc] = time, _State(*state)
        self._learn(fresh)

    def _charted(self, arc: Arc) -> _State:
        link = self._links[arc]
        return self._news[arc][1] if arc in self._news else _State(True, link.loss, link.cost, link.delay)

    def _way(self, path: Path) -> Way:
        return Way(
            write_faces(self._initial.faces[a][b] for a, b in pairwise(path)),
            tuple(self._links[b, a] for a, b in pairwise(path)),
        )

    def _keep_watch(self) -> None:
        """Poll the links. No trigger reports new values, or a link that returns while both its routers are down."""
        self._survey()
        self._router.after(_SURVEY_PERIOD, self._keep_watch)

    def _learn(self, news: dict[Arc, tuple[float, _State]]) -> None:
        if not news:
            return
        self._news |= news
        self._links = {**self._links} | {
            arc: replace(self._links[arc], loss=state.loss, cost=state.cost, delay=state.delay)
            for arc, (_, state) in news.items()
        }
        failed = [arc for arc, (_, state) in self._news.items() if not state.up]
        network = replace(self._initial, links=self._links).without(failed)
        self._routes = self._routes.over(network)
        self._ways.clear()
        self._followed.clear()
        self._announce()

    def _announce(self) -> None:
        idle, self._repeats = not self._repeats, _REPEATS
        if idle:
            self._tell()

    def _tell(self) -> None:
        """Send all the news, not only the latest: a neighbour may have been cut off. A host tells only of its links."""
        router, index = self._router, self._initial.index
        items = [
            _ITEM.pack(index[a], index[b], time, *state)
            for (a, b), (time, state) in self._news.items()
            if not router.is_host or router.name in (a, b)
        ]
        for face in router.faces:
            send_records(router, face, items, NEWS)
        self._repeats -= 1
        if self._repeats:
            router.after(_REPEAT_GAP, self._tell)
