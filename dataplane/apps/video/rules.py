"""The built-in bitrate rules."""

import math
from typing import Annotated, Literal

from annotated_types import Gt, Le

from dataplane.api import BitrateRule, Share


class _Guarded(BitrateRule):
    """A request cannot be abandoned, so a rule must not begin one that is likely to outlast the buffer.

    The default share is that of Sabre's "insufficient buffer rule".
    """

    drain: Share | None = 0.5
    """The most of the buffer that a download may be expected to use up. With null there is no such limit."""

    def guarded(self, level: int) -> int:
        return level if self.drain is None else min(level, self.player.level_by(self.drain * self.player.buffer))


class Throughput(_Guarded):
    """The highest bitrate whose segments should come as fast as they are played."""

    safety: Share = 1.0
    """The share of the estimated download rate that it counts on."""

    def choose(self) -> int:
        return self.guarded(self.player.level_by(self.player.video.segment, self.safety))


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
        sustained = player.level_by(player.video.segment)
        if self.variant != "basic" and wanted > max(player.level, sustained):
            level = player.level if player.level > sustained else sustained + (self.variant == "u")
        level = self.guarded(level)
        self._is_held_back = self.variant == "o" and level == sustained < wanted
        return level

    def pause(self, level: int) -> float:
        """When BOLA-O holds a level down, it lets the buffer fall to where that level scores 0, as Sabre's does."""
        return max(self.player.buffer - self._worths[level], 0.0) if self._is_held_back else 0.0

    def _score(self, level: int) -> float:
        """The ratio that BOLA maximises: (V (utility + gamma p) - buffer) / size."""
        return (self._worths[level] - self.player.buffer) / self.player.video.bitrates[level]
