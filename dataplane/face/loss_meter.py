"""Measures one direction of a link from the gaps in its frames' numbers, and says what redundancy that calls for."""

import math
from collections import deque
from functools import lru_cache
from typing import Final

_MEMORY: Final = 512
"""The meter remembers about so many frames."""


class LossMeter:
    def __init__(self) -> None:
        self.reordering = 0.0
        """Seconds by which a frame can be overtaken. A gap counts only once it is that old."""
        self._frames = self._lost = self._runs = 0.0
        self._settled = 0
        """Every frame up to this one has been counted; 0 if the gap before the next frame is no fault of the link."""
        self._recent: deque[tuple[float, int]] = deque()
        self._unsettled: set[int] = set()

    def interrupt(self) -> None:
        self._settled = 0
        self._recent.clear()
        self._unsettled.clear()

    def arrived(self, number: int, now: float) -> None:
        while self._recent and self._recent[0][0] + self.reordering < now:
            _, latest = self._recent.popleft()
            for each in sorted(each for each in self._unsettled if each <= latest):
                self._unsettled.remove(each)
                self.count(each - self._settled - 1 if self._settled else 0)
                self._settled = each
        if number > self._settled:
            self._recent.append((now, number))
            self._unsettled.add(number)

    def count(self, lost_before: int) -> None:
        """Count a frame, and those that were lost right before it."""
        kept = (1 - 1 / _MEMORY) ** (lost_before + 1)
        self._frames = self._frames * kept + lost_before + 1
        self._lost = self._lost * kept + lost_before
        self._runs = self._runs * kept + (lost_before > 0)

    def read(self) -> bytes:
        """Return 100 times the root of the share of lost frames, and 4 times the mean burst; or nothing for no loss."""
        level = round(100 * math.sqrt(self._lost / self._frames)) if self._lost else 0
        return bytes([level, min(round(4 * self._lost / self._runs), 255)]) if level else b""


@lru_cache(maxsize=1 << 14)
def redundancy(members: int, loss: bytes, residual: float) -> int:
    """Return the fewest repair packets with which `members` packets fall short of their rank at most so often.

    Losses follow Gilbert and Elliott's chain. Long bursts would take ever more, so there is a limit: twice as many
    repair packets as the link is expected to lose of the members, and three more.
    """
    share = min((loss[0] / 100) ** 2, 1 / 2)
    stays = max(1 - 4 / max(loss[1], 4), share)
    enters = share * (1 - stays) / (1 - share)
    most = math.floor(2 * members * share / (1 - share)) + 3
    # By the number lost so far: the chance of that, with the last frame delivered, and with it lost.
    good, bad = [1 - share] + [0.0] * most, [0.0, share] + [0.0] * (most - 1)
    for sent in range(1, members + most):
        extra = sent - members
        if extra >= 0 and sum(good[: extra + 1]) + sum(bad[: extra + 1]) >= 1 - residual:
            return extra
        pairs = list(zip(good, bad, strict=True))
        good = [delivered * (1 - enters) + lost * (1 - stays) for delivered, lost in pairs]
        bad = [0.0] + [delivered * enters + lost * stays for delivered, lost in pairs[:-1]]
    return most
