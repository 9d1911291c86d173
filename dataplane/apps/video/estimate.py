"""A player's estimates of its download rate, and of the wait before a download begins."""

import math

_HALF_LIVES = (3.0, 8.0)
"""In seconds. These are Sabre's, from Spiteri, Sitaraman and Sparacio, "From theory to practice: improving bitrate
adaptation in the DASH reference player"."""


class Estimate:
    """Each value is the worse of a quick and a slow moving average, so that bad news counts sooner than good."""

    def __init__(self) -> None:
        self.throughput = self.latency = 0.0
        self._rates, self._latencies = _Averages(), _Averages()

    def add(self, bits: float, seconds: float, latency: float, video_seconds: float) -> None:
        """Take in one download. Its rate weighs as much as the time that it took, and its latency as its video."""
        self.throughput = min(self._rates.add(bits / seconds, seconds))
        self.latency = max(self._latencies.add(latency, video_seconds))


class _Averages:
    def __init__(self) -> None:
        self._sums = dict.fromkeys(_HALF_LIVES, 0.0)
        self._seconds = 0.0

    def add(self, value: float, seconds: float) -> list[float]:
        """Return the average for each half-life. The sums began at 0, and the division takes that bias out."""
        self._seconds += seconds
        for half_life, total in self._sums.items():
            self._sums[half_life] += _weight(seconds, half_life) * (value - total)
        return [total / _weight(self._seconds, half_life) for half_life, total in self._sums.items()]


def _weight(seconds: float, half_life: float) -> float:
    """Return the share of an average that its latest seconds make up."""
    return -math.expm1(-math.log(2) * seconds / half_life)
