"""A bitrate rule: the part of a video player that chooses the level of each segment."""

from dataclasses import field
from random import Random
from typing import Protocol

from dataplane.api.options import Configurable
from dataplane.core.outcomes import Outcome
from dataplane.core.video import Video


class PlayerView(Protocol):
    """What a rule can see of its player. Times and buffers are in seconds, and rates in bits a second."""

    video: Video
    capacity: float
    """The most that the buffer holds. The player asks its rule only when there is room for a segment."""
    title: int
    segment: int
    """The one that is fetched next, from 0."""
    level: int
    """That of the last segment that came; 0 before the first."""
    random: Random
    """Seeded. Runs repeat only if all chance comes from here."""

    @property
    def now(self) -> float: ...

    @property
    def buffer(self) -> float:
        """The video that has come and is not yet played."""

    @property
    def throughput(self) -> float:
        """The player's estimate of its download rate; 0 before the first segment has come."""

    @property
    def latency(self) -> float:
        """Its estimate of the wait before a download begins."""

    def level_by(self, seconds: float, share: float = 1.0) -> int:
        """Return the highest level whose segment should come within a time, at a share of the estimated rate.

        It is 0 if none would.
        """

    def count(self, name: str, amount: float = 1) -> None:
        """Add to a metric of the rule's own, which the summary shows."""


class BitrateRule(Configurable):
    """Each viewer has an instance."""

    player: PlayerView = field(init=False, repr=False)

    def start(self) -> None:
        """The viewer arrives. `self.player` exists from here on."""

    def choose(self) -> int:
        """Return the level of the next segment: a position in `player.video.bitrates`."""
        raise NotImplementedError(f"{type(self).__name__} must define choose()")

    def pause(self, level: int) -> float:
        """Return for how many seconds the player waits before it asks for the level that was just chosen."""
        return 0.0

    def on_outcome(self, outcome: Outcome) -> None:
        """The request for a segment has ended, well or badly. The buffer and the estimate already allow for it."""
