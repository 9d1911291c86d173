"""The round-trip estimator and the loss detector, after RFC 9002. Fetching and the links' repair and coding use both.

Something that was sent counts as lost once something sent after it has been answered and a little more than a round
trip has passed (section 6.1.2), or else when its timeout is up (section 6.2).
"""

from collections import deque
from typing import Final

from mypy_extensions import mypyc_attr

from dataplane.core.timers import NEVER, Timer, Timers

GRANULARITY: Final = 0.001
"""kGranularity: the shortest time that a timer is trusted with."""
TIME_THRESHOLD: Final = 9 / 8
"""kTimeThreshold, in round trips."""


class RoundTrip:
    """Section 5.3, which has the same gains as RFC 6298."""

    __slots__ = ("deviation", "reordering", "smoothed")

    def __init__(self) -> None:
        self.smoothed = self.deviation = 0.0
        """Both are 0 until the first sample."""
        self.reordering = 0.0
        """Seconds by which packets are known to overtake each other."""

    def sample(self, seconds: float) -> None:
        if self.smoothed:
            error = seconds - self.smoothed
            self.deviation += ((error if error > 0.0 else -error) - self.deviation) / 4
            self.smoothed += error / 8
        else:
            self.smoothed, self.deviation = seconds, seconds / 2

    def timeout(self, least_margin: float = GRANULARITY) -> float:
        """Return the probe timeout of section 6.2.1."""
        return self.smoothed + max(4 * self.deviation, least_margin)

    def widen_reordering(self) -> None:
        """Something that was overtaken has arrived after all. The step and the limit are RACK's (RFC 8985, 6.2)."""
        self.reordering = min(self.reordering + self.smoothed / 4, self.smoothed)


@mypyc_attr(allow_interpreted_subclasses=True)
class Sending(Timer):
    """Something that awaits an answer. Setting `due` to `NEVER` ends the wait."""

    __slots__ = ("number", "overtaken", "sent", "timers")

    def __init__(self, timers: Timers) -> None:
        self.timers = timers
        self.due = NEVER
        self.sent = 0.0
        self.number = 0
        self.overtaken = False

    def timeout(self) -> float:
        """Return the seconds after its sending at which it counts as lost."""
        raise NotImplementedError

    def on_lost(self, now: float) -> None:
        """It counts as lost: its timeout is up, or it was `overtaken`."""
        raise NotImplementedError

    def fire(self, now: float) -> None:
        """Round trips may have grown since it was sent, so the timeout is asked for again."""
        if not self.overtaken and (due := self.sent + self.timeout()) > now:
            self.timers.set(self, due)
        else:
            self.on_lost(now)


class LossDetector:
    """Watches sendings that take one path. Unless they are `in_order`, only their timeouts count."""

    __slots__ = ("_number", "_round_trip", "_unanswered")

    def __init__(self, round_trip: RoundTrip, in_order: bool) -> None:
        self._round_trip = round_trip
        self._unanswered: deque[tuple[int, Sending]] | None = deque() if in_order else None
        self._number = 0

    def sent(self, sending: Sending, at: float, timeout: float) -> None:
        sending.sent, sending.overtaken, sending.number = at, False, 0
        sending.timers.set(sending, at + timeout)
        if (unanswered := self._unanswered) is not None:
            while unanswered and unanswered[0][1].due == NEVER:
                unanswered.popleft()
            sending.number = self._number = self._number + 1
            unanswered.append((self._number, sending))

    def answered(self, sending: Sending, now: float) -> None:
        """Those that were sent before it, and still wait, have been overtaken."""
        unanswered, round_trip = self._unanswered, self._round_trip
        while unanswered and unanswered[0][0] < sending.number:
            number, other = unanswered.popleft()
            if other.due != NEVER and other.number == number:
                trip = max(now - sending.sent, round_trip.smoothed)
                due = other.sent + max(TIME_THRESHOLD * trip, GRANULARITY) + round_trip.reordering
                if due < other.due:
                    other.overtaken = True
                    other.timers.set(other, max(due, now))
