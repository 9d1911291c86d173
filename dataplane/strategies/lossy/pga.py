"""PGA, the projected gradient ascent of section III-A.

Chu, Yu, Lui and Lin, "Jointly optimizing throughput and content delivery cost over lossy cache networks".
"""

from collections import OrderedDict
from collections.abc import Collection, Iterable
from dataclasses import field
from typing import Annotated, Literal

from annotated_types import Gt

from dataplane.api import (
    Data,
    Fifo,
    Interest,
    Period,
    Share,
)
from dataplane.strategies.lossy.ascent import Ascent, draw
from dataplane.strategies.lossy.chart import Way
from dataplane.strategies.lossy.multipath import Multipath
from dataplane.strategies.lossy.probes import PROBE, REPLY, Prober

_COST_SCALE = 10
"""About how much steeper the gradient of cost is than that of throughput, on links that cost 1 to 2."""


class Undrawn(Fifo):
    """A drawn content may evict contents that were not drawn. Any other content may only use free room."""

    def start(self) -> None:
        super().start()
        self.redraw(())

    def redraw(self, drawn: Collection[int]) -> None:
        self._drawn = drawn
        self._drawn_room = 0
        """The room of the drawn contents that are held."""
        self._undrawn: OrderedDict[int, None] = OrderedDict()
        """The other held contents, the oldest first."""
        for held in self._order:
            self._classify(held)

    def inserted(self, content: int) -> None:
        super().inserted(content)
        self._classify(content)

    def removed(self, content: int) -> None:
        super().removed(content)
        if content in self._undrawn:
            del self._undrawn[content]
        else:
            self._drawn_room -= self.cache.size(content)

    def victims(self, newcomer: int) -> Iterable[int]:
        if newcomer in self._drawn and self._drawn_room + self.cache.size(newcomer) <= self.cache.capacity:
            return self._undrawn
        return ()

    def _classify(self, content: int) -> None:
        if content in self._drawn:
            self._drawn_room += self.cache.size(content)
        else:
            self._undrawn[content] = None


class Pga(Multipath):
    """Learn a probability of caching each content over lossy links, and redraw the cache from them each period."""

    alpha: Share = 0.5
    """The weight of throughput against cost: 1 is PGA-1, and 0 is PGA-0."""
    period: Period = 30.0
    """T, the time between steps."""
    step: Annotated[float, Gt(0)] | None = None
    """The first step's size. If not given, from 1 at an alpha of 1 to 0.1 at 0."""
    reshuffle: Literal["fetch", "passing"] = "fetch"
    """Whether a cache fetches the contents that it drew, or waits for them to pass."""
    eviction: Undrawn = field(default_factory=Undrawn, init=False, repr=False)

    def start(self) -> None:
        super().start()
        router = self.router
        step = self.step or 1 / (self.alpha + (1 - self.alpha) * _COST_SCALE)
        self._ascent = Ascent(step, router.catalogue.rooms)
        self._prober = Prober(router, self.alpha, self._ascent)
        self._since = max(router.now, 0.0)
        self._schedule()

    def on_interest(self, interest: Interest, face: int) -> bool:
        if interest.fill:
            # A fill waits far longer than a request may. If it is lost, requests must not wait behind it.
            interest.patience = 0.0
        return super().on_interest(interest, face)

    def on_data(self, data: Data, face: int, asked: bytes) -> bool:
        return not data.fill and super().on_data(data, face, asked)

    def on_signal(self, message: bytes, face: int) -> None:
        if message.startswith(PROBE):
            self._prober.on_probe(message, face)
        elif message.startswith(REPLY):
            self._prober.on_reply(message, face)
        else:
            super().on_signal(message, face)

    def _on_way(self, content: int, way: Way) -> None:
        self._prober.launch(content, way.faces)

    def _schedule(self) -> None:
        if self._since + self.period < self.router.duration:
            self.router.after(self._since + self.period - self.router.now, self._end_interval)

    def _end_interval(self) -> None:
        router = self.router
        if self._since + self.period >= router.duration:  # The run was shortened after this timer was set.
            return
        self._ascent.climb(self._prober.gradient(self.period), router.store.capacity)
        drawn = draw(self._ascent.smoothed(), router.catalogue.rooms, router.store.capacity, router.random)
        if self.reshuffle == "fetch":
            router.hold(drawn)
        else:
            self.eviction.redraw(set(drawn))
        self._since += self.period
        self._schedule()
