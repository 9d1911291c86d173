"""The run's clock in a process of the emulator. All of them follow the machine's monotonic clock, and stop together."""

from math import inf
from time import monotonic

BEFORE_START = 1e6
"""Until it is told when time 0 is, a process reckons it to be this many seconds ahead."""


class Clock:
    """It never goes back."""

    def __init__(self, origin: float | None = None, dilation: float = 1.0) -> None:
        self.origin = monotonic() + BEFORE_START if origin is None else origin
        """The monotonic clock at time 0, plus the length of all pauses."""
        self.dilation = dilation
        """The real seconds in one second of the run. The testbed starts up in real time."""
        self.stops_at = inf
        self._floor = -inf

    def now(self) -> float:
        now = (monotonic() - self.origin) / self.dilation
        return self._floor if now < self._floor else now if now < self.stops_at else self.stops_at

    def real(self, time: float) -> float:
        """Return what the monotonic clock reads at a time of the run."""
        return self.origin + time * self.dilation

    def until(self, due: float) -> float:
        """Return the real seconds until a time; infinity if the clock stops before it."""
        if due > self.stops_at:
            return inf
        return max(self.real(due) - monotonic(), 0.0) if due > self._floor else 0.0

    def stop(self, at: float) -> float:
        """Stop at a time, or at once if that has passed, and return which it is."""
        self.stops_at = max(at, self.now())
        return self.stops_at

    def start(self, origin: float, dilation: float = 1.0) -> None:
        """Run on, once the new origin has brought the time to where the clock stands."""
        self._floor, self.stops_at, self.origin, self.dilation = self.now(), inf, origin, dilation
