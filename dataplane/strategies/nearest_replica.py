"""Nearest-replica routing: a request goes to the nearest copy that its router has heard of, on the path or off it.

Rossini and Rossi, "Coupling caching and forwarding", study it with an oracle that knows every copy at no cost. Here
that knowledge travels in packets, which `bytes.signals` counts.
"""

from collections.abc import Mapping, Sequence
from typing import Annotated, Literal

from annotated_types import Ge, Le

from dataplane.api import LOCAL, MAX_HOPS, Catalogue, Data, Interest, Nack, Routes, Seconds, Strategy
from dataplane.strategies.replicas import Replicas

_UNKEPT = b"\x01"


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
        self._replicas = Replicas(self.router, self.router.briefing, self.radius, self.gather)
        self.router.store.watch(self._replicas.announce)

    def next_stop(self, interest: Interest, face: int) -> str | None:
        return self._replicas.visit(interest) if face == LOCAL else None

    def on_miss(self, interest: Interest, face: int) -> Sequence[int] | None:
        return self._replicas.turn_back(interest)

    def on_nack(self, nack: Nack, face: int, asked_by: int) -> Sequence[int]:
        self._replicas.missed(nack)
        return ()

    def on_answer(self, interest: Interest, data: Data) -> None:
        if self.keep == "lcd":
            data.mark = _UNKEPT

    def on_data(self, data: Data, face: int, asked: bytes) -> bool:
        first = bool(data.mark and self.router.store.capacity)
        if first:
            data.mark = b""
        return first or self.keep == "lce"

    def on_signal(self, message: bytes, face: int) -> None:
        self._replicas.hear(message)
