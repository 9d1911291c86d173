"""A catalogue of video: titles that are cut into segments, each at several bitrates."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Video:
    """Each segment at each bitrate is one content. Titles count from 1, and segments and levels from 0."""

    titles: int
    length: float
    """Of each title, in seconds."""
    segment: float
    bitrates: tuple[float, ...]
    """In bits a second, the lowest first. A *level* is a position among them."""

    @property
    def segments(self) -> int:
        """Of each title."""
        return math.ceil(round(self.length / self.segment, 9))

    def seconds(self, segment: int) -> float:
        """Return for how long a segment plays. The last may be short."""
        return min(self.segment, self.length - segment * self.segment)

    def size(self, segment: int, level: int) -> int:
        """Return a segment's bytes."""
        return max(round(self.bitrates[level] * self.seconds(segment) / 8), 1)

    def content(self, title: int, segment: int, level: int) -> int:
        if not (0 < title <= self.titles and 0 <= segment < self.segments and 0 <= level < len(self.bitrates)):
            raise ValueError(f"the catalogue has no title {title} with a segment {segment} at level {level}")
        return ((title - 1) * self.segments + segment) * len(self.bitrates) + level + 1
