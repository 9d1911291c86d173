"""VIP at a router whose virtual plane runs in the controller."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import field
from enum import IntEnum
from itertools import count
from typing import Any

from dataplane.api import (
    Eviction,
    Ranking,
)
from dataplane.strategies.vip.half import VipHalf


class Note(IntEnum):
    """What the controller tells a router of one content."""

    KEEP = 0
    """1 while it is among the router's top scores. Unlike a `CacheEntry`, this evicts nothing until it passes."""
    HOP = 1
    """(face, default face), while it has a flow entry and more than one chunk."""
    COUNT = 2
    """Its VIP count in whole requests, for Algorithm 3."""

    def number(self, content: int) -> int:
        return content * len(Note) + self


class TopScores(Eviction):
    """Section V-B: when it passes, a content with a top score replaces the least recent one without."""

    def start(self) -> None:
        self._top: set[int] = set()
        self._used: dict[int, int] = {}
        """By held content: its place in the order of use."""
        self._clock = count()
        self._others = Ranking()
        """The held contents that have no top score."""

    def score(self, content: int, is_top: bool) -> None:
        if is_top:
            self._top.add(content)
            self._others.discard(content)
        else:
            self._top.discard(content)
            if content in self._used:
                self._others[content] = self._used[content]

    def inserted(self, content: int) -> None:
        self._used[content] = next(self._clock)
        self.score(content, content in self._top)

    def hit(self, content: int) -> None:
        self.inserted(content)

    def removed(self, content: int) -> None:
        del self._used[content]
        self._others.discard(content)

    def victims(self, newcomer: int) -> Iterable[int]:
        return () if newcomer and newcomer not in self._top else self._others


class CentralHalf(VipHalf):
    eviction: TopScores = field(default_factory=TopScores, init=False, repr=False)

    def start(self) -> None:
        super().start()
        self._detours: dict[int, tuple[int, int]] = {}
        self._counts: dict[int, int] = {}
        if self._admission is not None:
            self._await_slot()

    def on_note(self, number: int, value: Any) -> None:
        content, kind = divmod(number, len(Note))
        if kind == Note.KEEP:
            self.eviction.score(content, bool(value))
        elif kind == Note.COUNT:
            self._counts[content] = value or 0
        else:
            before = self._detours.pop(content, None)
            if value is not None:
                self._detours[content] = value
            if before or value:  # The switch turns now. The old hop serves until a request begins afresh.
                self._hops.setdefault(content, before[0] if before else value[1])

    def status(self) -> dict[int, int] | None:
        """Under Algorithm 3, the VIPs are the admitted requests, and not all that the report counts."""
        admitted, self._admitted = self._admitted, Counter()
        return dict(admitted) if self._admission and admitted else None

    def _backlog(self, content: int) -> float:
        return self._counts.get(content, 0)
