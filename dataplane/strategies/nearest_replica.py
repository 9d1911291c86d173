"""Nearest-replica routing: a request goes to the nearest copy that its router has heard of, on the path or off it.

Rossini and Rossi, "Coupling caching and forwarding", study it with an oracle that knows every copy at no cost. Here
that knowledge travels in packets, which `bytes.signals` counts.

Each router announces what enters and leaves its cache. An announcement travels down the shortest paths from its
holder, and only to routers that are nearer to the holder than to the content's origin. The routers behind the others
could not gain from it either.

Announcements may be lost or late. An Interest that finds its copy gone is turned back with a Nack, and then goes to
the origin: that costs time, but no Data crosses a needless link. The routers that see the Nack forget the copy.
"""

import math
import struct
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Annotated, Literal

from annotated_types import Ge, Le

from dataplane.api import LOCAL, MAX_HOPS, Catalogue, Data, Interest, Nack, Routes, Seconds, Strategy
from dataplane.strategies.messages import UNCACHED, claim_copy, read_mark, read_records, send_records

_ANNOUNCEMENT = struct.Struct("!Hi")
"""A holder's number, and a content that it now has; negative if it no longer has it."""
_VISIT = struct.Struct("!H")
"""The mark of an Interest on its way to a copy: the holder's number."""


class NearestReplica(Strategy):
    """Send each request to the nearest copy, of which routers tell each other."""

    keep: Literal["lcd", "lce"] = "lcd"
    """Where a copy is left: at the first cache below the router that served it, or at every one."""
    radius: Annotated[int, Ge(1), Le(MAX_HOPS)] = MAX_HOPS
    """How many links far a copy is announced."""
    gather: Seconds = 0.01
    """How long an announcement waits at each router, for others to share its packet."""

    def brief(self, routes: Routes, catalogue: Catalogue) -> Mapping[str, Routes]:
        return dict.fromkeys(routes.network.names, routes)

    def start(self) -> None:
        self._routes: Routes = self.router.briefing
        self._names: Sequence[str] = self._routes.network.names
        self._own = self._routes.network.index[self.router.name]
        self._holders: dict[int, set[int]] = {}
        """By content: the numbers of the routers that have a copy which is nearer than the origin."""
        self._children: dict[int, list[tuple[int, str, float]]] = {}
        """By holder: the faces that its announcements go on to, each with the neighbour and its distance."""
        self._unsent: dict[int, dict[tuple[int, int], bool]] = {}
        """By face, then by holder and content: whether the copy is held."""
        self.router.store.watch(partial(self._announce, self._own))

    def next_stop(self, interest: Interest, face: int) -> str | None:
        holders = self._holders.get(interest.content)
        if face != LOCAL or not holders or interest.stops or interest.direct:
            return None
        nearest = min(holders, key=self._distance)
        interest.mark = _VISIT.pack(nearest)
        return self._names[nearest]

    def on_miss(self, interest: Interest, face: int) -> Sequence[int] | None:
        """A holder whose copy is gone sends a Nack. One that is still being filled forwards, to complete its copy."""
        if interest.stops and (visit := read_mark(_VISIT, interest.mark, None)):
            if visit[0] == self._own and not self.router.holds(interest.content):
                return ()
            interest.mark = b""
        return None

    def on_nack(self, nack: Nack, face: int, asked_by: int) -> Sequence[int]:
        if visit := read_mark(_VISIT, nack.interest.mark, None):
            self._record(visit[0], nack.interest.content, False)
        return ()

    def on_answer(self, interest: Interest, data: Data) -> None:
        if self.keep == "lcd":
            data.mark = UNCACHED

    def on_data(self, data: Data, face: int, asked: bytes) -> bool:
        return claim_copy(self.router, data) or self.keep == "lce"

    def on_signal(self, message: bytes, face: int) -> None:
        for holder, signed in read_records(_ANNOUNCEMENT, message):
            content = abs(signed)
            if holder < len(self._names) and holder != self._own and content in self.router.catalogue.contents:
                self._record(holder, content, signed > 0)
                self._announce(holder, content, signed > 0)

    def _record(self, holder: int, content: int, held: bool) -> None:
        if held:
            self._holders.setdefault(content, set()).add(holder)
        elif holders := self._holders.get(content):
            holders.discard(holder)
            if not holders:
                del self._holders[content]

    def _distance(self, holder: int) -> float:
        return self._routes.toward((self._names[holder],)).distance.get(self.router.name, math.inf)

    def _announce(self, holder: int, content: int, held: bool) -> None:
        """Queue an announcement for each neighbour that could gain from it."""
        if holder not in self._children:
            self._children[holder] = list(self._below(holder))
        to_origin = self._routes.toward(self.router.catalogue.origins(content)).distance
        for face, neighbour, distance in self._children[holder]:
            if distance < to_origin.get(neighbour, math.inf):
                if not self._unsent:
                    self.router.after(self.gather, self._send)
                self._unsent.setdefault(face, {})[holder, content] = held

    def _below(self, holder: int) -> Iterator[tuple[int, str, float]]:
        """Give this router's children in the holder's shortest-path tree, as far as `radius` reaches."""
        tree = self._routes.toward((self._names[holder],))
        for number, face in self.router.faces.items():
            below = face.neighbour
            if tree.next_hops.get(below, ())[:1] == (self.router.name,) and tree.hops[below] <= self.radius:
                yield number, below, tree.distance[below]

    def _send(self) -> None:
        unsent, self._unsent = self._unsent, {}
        for face, news in unsent.items():
            records = [_ANNOUNCEMENT.pack(at, content if held else -content) for (at, content), held in news.items()]
            send_records(self.router, face, records)
