"""How late an agent's work was, in the run's time: cheap to count, and to add up over agents."""

import math
from collections import Counter
from dataclasses import astuple, dataclass
from typing import Any, Final

from dataplane.core.packets import Data, Nack, Packet

BIN: Final = 1e-5
"""Seconds."""
_FINE_BINS: Final = 2000


@dataclass
class Lateness:
    """Sums over requests, and over *trains*: frames of one content that cross a link close behind each other.

    A request waits for its last chunk, so a train is as late as its latest frame.
    """

    requests: int = 0
    request_seconds: float = 0.0
    """From when each was due until the router had dealt with it."""
    trains: int = 0
    train_seconds: float = 0.0
    """Likewise."""
    link_seconds: float = 0.0
    """What the trains were meant to take, from sending the first frame to the arrival of the last."""

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        """The same under both builds, so that their processes understand each other."""
        return Lateness, astuple(self)


class _Train:
    __slots__ = ("content", "due", "late", "leaves")

    def __init__(self) -> None:
        self.content = -1
        self.due = self.late = 0.0
        self.leaves = -math.inf
        """A frame that is sent after this time starts another train."""


class LagMeter:
    def __init__(self) -> None:
        self.bins: dict[int, int] = {}
        """A histogram of how late the agent turned to each frame and request."""
        self.sums = Lateness()
        self._trains: dict[int, _Train] = {}
        """The latest of each face: of Data under an odd key, and of Interests under an even one."""

    def began(self, lag: float) -> None:
        """Above 20 ms, bins are a hundred times wider."""
        number = int(lag / BIN)
        if number >= _FINE_BINS:
            number -= number % 100
        self.bins[number] = self.bins.get(number, 0) + 1

    def requested(self, late: float) -> None:
        self.sums.requests += 1
        self.sums.request_seconds += late

    def crossed(self, face: int, packet: Packet, sent: float, due: float, done: float) -> None:
        content = (packet.interest if isinstance(packet, Nack) else packet).name[0]
        key, sums = 2 * face + (type(packet) is Data), self.sums
        train = self._trains.get(key)
        if train is None:
            train = self._trains[key] = _Train()
        if content != train.content or sent > train.leaves:
            train.content, train.due, train.leaves, train.late = content, sent, done, 0.0
            sums.trains += 1
        if due > train.due:
            sums.link_seconds += due - train.due
            train.due = due
        if done - due > train.late:
            sums.train_seconds += done - due - train.late
            train.late = done - due


def percentile(bins: Counter[int], share: float) -> float:
    left = math.ceil(share * bins.total())
    for number in sorted(bins):
        left -= bins[number]
        if left <= 0:
            return number * BIN
    return 0.0
