"""POT, the potential-based algorithm of section III-B.

Chu, Yu, Lui and Lin, "Jointly optimizing throughput and content delivery cost over lossy cache networks".
"""

import struct
from collections.abc import Iterable
from dataclasses import field
from itertools import count
from typing import ClassVar

from dataplane.api import (
    LOCAL,
    Data,
    Eviction,
    Interest,
    Ranking,
    Share,
)
from dataplane.strategies.lossy.equations import routing_cost_above, routing_cost_gain, satisfaction_above
from dataplane.strategies.lossy.multipath import Multipath

_BELOW = struct.Struct("!fff")
"""In Interests, for the router reached: A(p, k), its RT_COST, and the greatest RT_COST so far."""
_AT_CONSUMER = 1.0, 0.0, 0.0


def _below(mark: bytes) -> tuple[float, ...]:
    """A flood, and an NDN client's Interest, begin without a mark."""
    return _BELOW.unpack_from(mark) if len(mark) >= _BELOW.size else _AT_CONSUMER


class Potentials(Eviction):
    """One router's potentials Q, and Rule 3."""

    def start(self) -> None:
        self.potential: dict[int, float] = {}
        self._held = Ranking()
        """By potential, and then by entry, so that of equals the oldest leaves."""
        self._entries = count()
        self._held_total = 0.0

    def add(self, content: int, gain: float) -> None:
        self.potential[content] = self.potential.get(content, 0.0) + gain
        if content in self._held:
            self._held_total += gain
            self._held[content] = self.potential[content], self._held[content][1]

    def inserted(self, content: int) -> None:
        self._held_total += self.potential.setdefault(content, 0.0)
        self._held[content] = self.potential[content], next(self._entries)

    def removed(self, content: int) -> None:
        self._held.discard(content)
        self._held_total -= self.potential[content]

    def caching_probability(self, content: int) -> float:
        """Return y of (36)."""
        own = self.potential.get(content, 0.0)
        return own / (own + max(self._held_total, 0.0)) if own > 0 else 0.0

    def victims(self, newcomer: int) -> Iterable[int]:
        if self.cache.random.random() >= self.caching_probability(newcomer):
            return ()
        return self._held


class Pot(Multipath):
    """Keep the contents whose copies here gain the most throughput, or save the most cost, over lossy links."""

    alpha: Share = 0.5
    """The weight of throughput against cost: 1 is POT-1, and 0 is POT-0."""
    eviction: Potentials = field(default_factory=Potentials, init=False, repr=False)

    _HEAD: ClassVar[int] = _BELOW.size

    def on_interest(self, interest: Interest, face: int) -> bool:
        """Rule 1, (33)."""
        super().on_interest(interest, face)
        satisfaction, cost, peak = _AT_CONSUMER
        if face != LOCAL:
            satisfaction, cost, peak = _below(interest.mark)
            link = self.router.faces[face]
            satisfaction = satisfaction_above(satisfaction, link.inward, link.outward)
            cost = routing_cost_above(cost, link.outward)
        interest.mark = _BELOW.pack(satisfaction, cost, max(peak, cost)) + interest.mark[_BELOW.size :]
        if interest.starts_request:
            self.eviction.add(interest.content, self.alpha * satisfaction)
        return True

    def on_answer(self, interest: Interest, data: Data) -> None:
        self._add_cost_gain(data, interest.mark)
        super().on_answer(interest, data)

    def on_data(self, data: Data, face: int, asked: bytes) -> bool:
        self._add_cost_gain(data, asked)
        return super().on_data(data, face, asked)

    def _add_cost_gain(self, data: Data, asked: bytes) -> None:
        """Rule 2, (34). A content's first chunk stands for all, so that potentials are gains per chunk of room."""
        if self.alpha < 1 and not data.chunk:
            _, cost, peak = _below(asked)
            above = self._chart.downward(data.content, asked[_BELOW.size :])
            self.eviction.add(data.content, (1 - self.alpha) * routing_cost_gain(cost, peak, above))
