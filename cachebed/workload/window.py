"""When a part of the workload asks."""

import math
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Window:
    """A part has a clock of its own, which begins at `start` and stands still while the part is off."""

    start: float = 0.0
    stop: float = math.inf
    every: float | None = None
    """If given, the stretch from `start` to `stop` comes again after each such time."""

    def place(self, own: np.ndarray) -> np.ndarray:
        """Return the times of the run at which the part's own clock shows some times."""
        if self.every is None:
            return np.asarray(own + self.start)
        turns, rest = np.divmod(own, self.stop - self.start)
        return np.asarray(self.start + turns * self.every + rest)

    def reaches(self, own: float) -> float:
        """Return when the part's own clock shows a time, or else when it is off for good."""
        return min(float(self.place(np.array(own))), self.ends)

    @property
    def ends(self) -> float:
        """When it is off for good."""
        return self.stop if self.every is None else math.inf

    def covers(self, time: float) -> bool:
        shift = 0.0 if self.every is None else max(math.floor((time - self.start) / self.every + 1e-9), 0) * self.every
        return self.start + shift <= time < self.stop + shift

    def stretches(self, duration: float) -> list[tuple[float, float]]:
        """Return when it starts and stops, for each time that it starts before the duration."""
        turns = 1 if self.every is None else math.ceil((duration - self.start) / self.every)
        shifts = (turn * (self.every or 0) for turn in range(turns))
        return [(self.start + shift, self.stop + shift) for shift in shifts if self.start + shift < duration]

    def turns(self, duration: float) -> list[tuple[float, bool]]:
        """Return each time within the run at which it starts or stops, and whether it starts."""
        return [
            (time, starts)
            for stretch in self.stretches(duration)
            for time, starts in zip(stretch, (True, False), strict=True)
            if 0 < time < duration
        ]

    def seconds(self, duration: float) -> float:
        """Return for how long it is on before the duration."""
        return sum(min(stop, duration) - start for start, stop in self.stretches(duration))


ALWAYS = Window()
