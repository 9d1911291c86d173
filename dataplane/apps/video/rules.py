"""The built-in bitrate rules."""

import math
from typing import Annotated, Literal

from annotated_types import Gt, Le

from dataplane.api import BitrateRule, Share


class _Guarded(BitrateRule):
    """A request cannot be abandoned, so a rule must not begin one that is likely to outlast the buffer."""

    drain: Share | None = 0.5
    """The most of the buffer that a download may be expected to use up. With null there is no such limit."""

    # The half is that of Sabre's "insufficient buffer rule".

    def guarded(self, level: int) -> int:
        if self.drain is None:
            return level
        player = self.player
        affordable = player.throughput * self.drain * player.buffer / player.video.segment
        return min(level, player.video.level_within(affordable))


class Throughput(_Guarded):
    """The highest bitrate within the estimated download rate."""

    safety: Share = 1.0
    """The share of the estimate that it counts on."""

    def choose(self) -> int:
        return self.guarded(self.player.video.level_within(self.safety * self.player.throughput))


class Bola(_Guarded):
    """The fuller the buffer, the higher the bitrate: Spiteri, Urgaonkar and Sitaraman, "BOLA: near-optimal bitrate
    adaptation for online videos".

    The paper counts the buffer in segments, and this class in seconds. Its V is that of an endless video.
    """

    gamma_p: Annotated[float, Gt(0), Le(1000)] = 5.0
    """The paper's weight of avoiding stalls, against the utility of a higher bitrate."""
    variant: Literal["u", "o", "basic"] = "u"
    """On the way up, u stops one level above the estimated rate, o stops within it, and basic ignores it."""

    def start(self) -> None:
        video = self.player.video
        utilities = [math.log(bitrate / video.bitrates[0]) for bitrate in video.bitrates]
        v = (self.player.capacity - video.segment) / (utilities[-1] + self.gamma_p)
        self._worths = [v * (utility + self.gamma_p) for utility in utilities]
        self._is_held_back = False

    def choose(self) -> int:
        player = self.player
        level = wanted = max(range(len(self._worths)), key=self._score)
        sustained = player.video.level_within(player.throughput)
        if self.variant != "basic" and wanted > max(player.level, sustained):
            level = player.level if player.level > sustained else sustained + (self.variant == "u")
        self._is_held_back = self.variant == "o" and level == sustained < wanted
        return self.guarded(level)

    def pause(self, level: int) -> float:
        """BOLA-O lets the buffer fall to where this level scores as well as the next."""
        if not self._is_held_back:
            return 0.0
        (low, high), (worth, more) = self.player.video.bitrates[level : level + 2], self._worths[level : level + 2]
        even = (high * worth - low * more) / (high - low)
        return max(self.player.buffer - max(even, self._least_buffer(level)), 0.0)

    def _least_buffer(self, level: int) -> float:
        """Return the buffer that the guard needs for a level. A pause must not use that up."""
        player = self.player
        if not (self.drain and player.throughput):
            return 0.0
        return player.video.bitrates[level] * player.video.segment / player.throughput / self.drain

    def _score(self, level: int) -> float:
        """The ratio that BOLA maximises: (V (utility + gamma p) - buffer) / size."""
        return (self._worths[level] - self.player.buffer) / self.player.video.bitrates[level]
