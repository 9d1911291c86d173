"""A player's estimate of its download rate."""

import math

_HALF_LIVES = (3.0, 8.0)
"""In seconds of downloading. These are Sabre's, from Spiteri, Sitaraman and Sparacio, "From theory to practice:
improving bitrate adaptation in the DASH reference player"."""


class ThroughputEstimate:
    """The lower of a quick and a slow moving average, so that it falls fast and rises slowly."""

    def __init__(self) -> None:
        self.bits_per_second = 0.0
        self._sums = [0.0] * len(_HALF_LIVES)
        self._seconds = 0.0

    def add(self, bits: float, seconds: float) -> None:
        """Take in one download. It weighs as much as the time that it took."""
        self._seconds += seconds
        for at, half_life in enumerate(_HALF_LIVES):
            self._sums[at] += _weight(seconds, half_life) * (bits / seconds - self._sums[at])
        # The sums began at 0, and the division takes that bias out.
        self.bits_per_second = min(
            total / _weight(self._seconds, half_life) for total, half_life in zip(self._sums, _HALF_LIVES, strict=True)
        )


def _weight(seconds: float, half_life: float) -> float:
    """Return the share of an average that its latest seconds make up."""
    return -math.expm1(-math.log(2) * seconds / half_life)
