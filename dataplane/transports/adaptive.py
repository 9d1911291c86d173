"""The default transport: CUBIC (RFC 9438) on congestion marks, paced as in RFC 9002. Random loss never shrinks it.

Running CUBIC on marks follows Schneider et al., "A practical congestion control scheme for Named Data Networking". To
that it adds Keshav's packet pair, from "A control-theoretic approach to flow control": chunks that were asked for
together arrive the slowest link's time apart, and Interests are paced to that. So a lone download builds no queue.
"""

import math
from typing import Final

from mypy_extensions import mypyc_attr

from dataplane.api import Transport

_INITIAL_WINDOW: Final = 10
_INITIAL_BYTES: Final = 14_720
_MINIMUM_WINDOW: Final = 2
"""These three are from RFC 9002, section 7.2."""
_PACING_GAIN: Final = 1.25
"""N in RFC 9002, section 7.7."""
_BETA: Final = 0.7
_C: Final = 0.4
_ALPHA: Final = 3 * (1 - _BETA) / (1 + _BETA)
"""These three are from RFC 9438, section 4."""
_PROBE: Final = 0.98
"""Of the slowest link's time for a chunk. Asking a little faster shows whether that link has become quicker."""
_SAME_GAP: Final = 0.05
"""Gaps between chunks count as equal if they differ by at most this share."""
_GRANULARITY: Final = 0.001
"""kGranularity in RFC 9002."""
_UNLIKELY: Final = 8
"""A chunk that needs this many times the usual number of tries is not lost by chance: its way is cut."""
_LONGEST_REST: Final = 1.0
"""Seconds, so that a way that returns is soon found."""


@mypyc_attr(allow_interpreted_subclasses=True)
class Adaptive(Transport):
    """A sliding, paced window that follows congestion marks, and finds losses by order and by time."""

    def start(self) -> None:
        flow = self.flow
        flow.window = float(max(min(_INITIAL_WINDOW, _INITIAL_BYTES // flow.chunk_size), _MINIMUM_WINDOW))
        flow.by_order = flow.near_apart = True
        self._w_max = self._w_est = self._t = 0.0
        """As in RFC 9438. `_w_max` is 0 during slow start, and `_t` runs only while the window is used."""
        self._cut_at = math.inf
        """Marks on chunks that were asked for before then are old news. The first window is unpaced, and so marked."""
        self._busiest, self._busiest_until = 0, -math.inf
        """The most chunks in flight in the last round trip."""
        self._spacing = self._steady_gap = math.inf
        """The slowest link's time for a chunk; and the shortest gap that has come three times in a row."""
        self._last_sent = self._last_arrival = -math.inf
        self._last_gap, self._repeats = math.inf, 0

    def on_data(self, rtt: float | None, congested: bool) -> None:
        flow = self.flow
        now, srtt, window = flow.now, flow.srtt, flow.window
        if flow.in_flight >= self._busiest or now >= self._busiest_until:
            self._busiest, self._busiest_until = flow.in_flight, now + srtt
        if now < self._cut_at:
            self._cut_at = now
        if rtt is not None:
            self._time_the_pair(now - rtt, now)
        if congested and now - (srtt if rtt is None else rtt) >= self._cut_at:
            self._w_max = window if self._w_max else min(window, float(self._busiest))
            self._w_est = flow.window = max(_BETA * self._w_max, float(_MINIMUM_WINDOW))
            self._cut_at, self._t = now, 0.0
        elif not congested and 2 * self._busiest >= window:  # A window that is not used does not grow (RFC 7661).
            flow.window = self._cubic(window, srtt) if self._w_max else window + 1
        flow.interval = srtt / (_PACING_GAIN * flow.window) if self._w_max else 0.0
        if self._spacing < math.inf:  # Lost Interests bring no Data, and so take none of the slowest link's time.
            flow.interval = max(flow.interval, _PROBE * self._spacing * (1 - flow.loss))

    def timeout(self, attempt: int) -> float:
        """RFC 9002's probe timeout. Before the first answer, the idle round trip stands for the initial one."""
        flow = self.flow
        spread = 4 * flow.deviation if flow.srtt else 3 * flow.idle_rtt
        return flow.srtt + (spread if spread > _GRANULARITY else _GRANULARITY)

    def rest(self, attempt: int, age: float, refused: bool) -> float:
        """Random loss calls for no rest. A Nack does, and so do more losses in a row than the loss rate explains."""
        return min(age, _LONGEST_REST) if refused or attempt * (1 - self.flow.loss) >= _UNLIKELY else 0.0

    def _cubic(self, window: float, srtt: float) -> float:
        """Return the window after one more chunk, by sections 4.2 to 4.5 of RFC 9438."""
        self._t += srtt / window
        self._w_est += (_ALPHA if self._w_est < self._w_max else 1.0) / window
        k = math.pow(self._w_max * (1 - _BETA) / _C, 1 / 3)
        target = min(max(_C * math.pow(self._t + srtt - k, 3) + self._w_max, window), 1.5 * window)
        return max(window + (target - window) / window, self._w_est)

    def _time_the_pair(self, sent: float, now: float) -> None:
        """Jitter and paths of different lengths spread chunks too, but not into equal gaps."""
        gap = now - self._last_arrival
        queued = 2 * abs(sent - self._last_sent) < gap
        self._repeats = self._repeats + 1 if queued and abs(gap - self._last_gap) <= _SAME_GAP * gap else 0
        if self._repeats > 1:
            self._spacing = self._steady_gap = min(self._steady_gap, gap)
        elif gap < self._spacing < math.inf:
            self._spacing = gap
        self._last_arrival, self._last_sent, self._last_gap = now, sent, gap if queued else math.inf
