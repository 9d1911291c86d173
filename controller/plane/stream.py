"""One end of a connection that stands in for TCP. It moves numbers of bytes, and does no I/O.

Invariants:
- Bytes arrive once and in order, however segments are lost, repeated or reordered. It never gives up.
- The window is NewReno's (RFC 5681, RFC 6582). The timeout is RFC 6298's, from echoed time stamps, with Linux's
  minimum. It doubles only up to a second, so that a path that returns is soon found.
- An acknowledgement waits a moment for a segment to ride on, unless two are owed or one is missing.
"""

from collections.abc import Callable
from typing import Final, NamedTuple

from dataplane.core.recovery import RoundTrip
from dataplane.core.timers import NEVER, Call, Timers

SEGMENT_BYTES: Final = 1100
_FIRST_WINDOW = 10 * SEGMENT_BYTES
_LARGEST_WINDOW = 64 * 1024
_ACK_DELAY = 0.04
_LEAST_MARGIN = 0.2
_LONGEST_BACKOFF = 1.0
_DUPLICATES = 3


class Segment(NamedTuple):
    start: int
    length: int
    acknowledged: int
    stamp: int
    """The sender's time in milliseconds, from 1."""
    echo: int
    """The stamp of the segment that is answered, or 0."""


class Stream:
    def __init__(self, round_trip: float, timers: Timers, transmit: Callable[[Segment], None]) -> None:
        """`round_trip` is a first guess."""
        self.written = self.acknowledged = self.received = 0
        """Bytes since the start."""
        self._timers = timers
        self._transmit = transmit
        self._next = self._highest = 0
        """Where sending goes on, and the furthest that it has come."""
        self._window, self._threshold = float(_FIRST_WINDOW), float(_LARGEST_WINDOW)
        self._duplicates = self._timeouts = 0
        self._repairing_to = 0
        """After a loss: all that had been sent by then."""
        self._round_trip = RoundTrip()
        self._round_trip.sample(round_trip)
        self._early: dict[int, int] = {}
        """Where segments beyond a gap start and end."""
        self._owed = self._echo = 0
        self._send_timer, self._ack_timer = Call(self._send), Call(self._acknowledge)
        self._loss_timer = Call(self._time_out)

    def write(self, size: int, now: float) -> None:
        """What is written at one instant shares segments."""
        self.written += size
        if self._send_timer.due == NEVER:
            self._timers.set(self._send_timer, now)

    def close(self) -> None:
        self._send_timer.due = self._ack_timer.due = self._loss_timer.due = NEVER

    def receive(self, segment: Segment, now: float) -> None:
        urgent = segment.length > 0 and self._take(segment)
        if self.acknowledged < segment.acknowledged <= self._highest:
            self._advance(segment, now)
        elif self._timeouts > 1:  # The path is back.
            self._timeouts, self._next, self._loss_timer.due = 0, self.acknowledged, NEVER
        elif not segment.length and segment.acknowledged == self.acknowledged < self._highest:
            self._duplicates += 1
            if self._duplicates == _DUPLICATES and self.acknowledged >= self._repairing_to:
                self._note_loss()
                self._window = self._threshold
                self._segment(self.acknowledged, self._highest, now)
        self._send(now)
        if self._owed > 1 or (self._owed and urgent):
            self._acknowledge(now)
        elif self._owed and self._ack_timer.due == NEVER:
            self._timers.set(self._ack_timer, now + _ACK_DELAY)

    def _take(self, segment: Segment) -> bool:
        """Return whether the sender must hear at once: the segment is out of order, or fills a gap."""
        unusual = segment.start != self.received or bool(self._early)
        if not self._owed:
            self._echo = segment.stamp
        self._owed += 1
        self._early[segment.start] = max(self._early.get(segment.start, 0), segment.start + segment.length)
        for start in sorted(self._early):
            if start > self.received:
                break
            self.received = max(self.received, self._early.pop(start))
        return unusual

    def _advance(self, segment: Segment, now: float) -> None:
        gained, self.acknowledged = segment.acknowledged - self.acknowledged, segment.acknowledged
        if segment.echo:
            self._round_trip.sample(max(_stamp(now) - segment.echo, 0) / 1000)
        going_back = self._next < self._highest
        self._next = max(self._next, self.acknowledged)
        self._duplicates = self._timeouts = 0
        self._loss_timer.due = NEVER
        if self.acknowledged < self._repairing_to and not going_back:
            self._segment(self.acknowledged, self._highest, now)
        else:
            share = 1.0 if self._window < self._threshold else SEGMENT_BYTES / self._window
            self._window = min(self._window + share * min(gained, 2 * SEGMENT_BYTES), _LARGEST_WINDOW)

    def _send(self, now: float) -> None:
        limit = min(self.written, self.acknowledged + int(self._window))
        while self._next < limit and (limit == self.written or limit - self._next >= SEGMENT_BYTES):
            self._next = self._segment(self._next, limit, now)
            self._highest = max(self._highest, self._next)
        if self.acknowledged < self._highest and self._loss_timer.due == NEVER:
            timeout = self._round_trip.timeout(_LEAST_MARGIN)
            longest = max(_LONGEST_BACKOFF, 2 * timeout)
            self._timers.set(self._loss_timer, now + min(timeout * 2 ** min(self._timeouts, 8), longest))

    def _time_out(self, now: float) -> None:
        if not self._timeouts:
            self._note_loss()
        self._timeouts += 1
        self._window, self._next = float(SEGMENT_BYTES), self.acknowledged
        self._send(now)

    def _note_loss(self) -> None:
        self._threshold = max((self._highest - self.acknowledged) / 2, 2.0 * SEGMENT_BYTES)
        self._repairing_to = self._highest

    def _acknowledge(self, now: float) -> None:
        self._segment(self._highest, self._highest, now)

    def _segment(self, start: int, limit: int, now: float) -> int:
        """Send one, and return where it ends."""
        length = min(limit - start, SEGMENT_BYTES)
        echo = self._echo if self._owed else 0
        self._owed, self._ack_timer.due = 0, NEVER
        self._transmit(Segment(start, length, self.received, _stamp(now), echo))
        return start + length


def _stamp(now: float) -> int:
    return int(max(now, 0.0) * 1000) + 1
