"""A player's buffer, and the account of what its viewer saw."""

from collections import deque

_ROUNDING = 1e-9
"""Seconds. A buffer that lacks no more than this has lasted."""


class Playback:
    """It is played up to a time only when somebody asks, so it needs no timers."""

    def __init__(self, now: float, warmup: float, threshold: float) -> None:
        """Playing begins, and resumes after a stall, when the buffer holds `threshold` seconds."""
        self.began = now
        self.started: float | None = None
        self.waiting_since: float | None = now
        """None while it plays."""
        self.buffer = 0.0
        # These count only after the warm-up and the start-up.
        self.played = self.stalled = self.bits = 0.0
        self.stalls = self.switches = 0
        self._now, self._warmup, self._threshold = now, warmup, threshold
        self._segments: deque[tuple[float, float]] = deque()
        """The bitrate of each, and its seconds that are left to play."""
        self._showing: float | None = None

    @property
    def is_playing(self) -> bool:
        return self.waiting_since is None

    def add(self, now: float, bitrate: float, seconds: float) -> None:
        self.advance(now)
        self._segments.append((bitrate, seconds))
        self.buffer += seconds
        if self.buffer >= self._threshold - _ROUNDING:
            self.waiting_since = None
            self.started = now if self.started is None else self.started

    def advance(self, now: float) -> None:
        while self.is_playing and now - self._now > _ROUNDING:
            if self._segments:
                self._play(now)
            else:
                self.waiting_since, self.buffer = self._now, 0.0
                self.stalls += self._now >= self._warmup
        if not self.is_playing:
            measured = self._pass(now)
            self.stalled += 0.0 if self.started is None else measured

    def _play(self, now: float) -> None:
        """Play the first segment to its end, or until now."""
        bitrate, left = self._segments.popleft()
        self.switches += self._showing not in (None, bitrate) and self._now >= self._warmup
        self._showing = bitrate
        seconds = min(left, now - self._now)
        if left - seconds > _ROUNDING:
            self._segments.appendleft((bitrate, left - seconds))
        self.buffer = max(self.buffer - seconds, 0.0)
        measured = self._pass(self._now + seconds)
        self.played += measured
        self.bits += bitrate * measured

    def _pass(self, until: float) -> float:
        """Move the clock on, and return how much of that time lies after the warm-up."""
        since, self._now = max(self._now, self._warmup), until
        return max(until - since, 0.0)
