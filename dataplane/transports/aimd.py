"""Additive increase and multiplicative decrease, with the rules and defaults of the AIMD pipeline in ndn-tools."""

import math
from typing import Annotated

from annotated_types import Ge, Gt, Lt

from dataplane.api import Period, Transport

_LEAST_WINDOW = 2
_FIRST_TIMEOUT = 1.0
_LONGEST_TIMEOUT = 60.0


class Aimd(Transport):
    """Slow start, and then one chunk more each round trip. A timeout or a congestion mark halves the window."""

    window: Annotated[int, Ge(1)] = 2
    """The first window, in chunks."""
    increase: Annotated[float, Gt(0)] = 1.0
    """Chunks that a round trip adds."""
    decrease: Annotated[float, Gt(0), Lt(1)] = 0.5
    """What a loss or a mark multiplies the window by, at most once in a round trip."""
    least_timeout: Period = 0.2
    """The floor of RFC 6298's timeout."""
    marks: bool = True
    """Whether it heeds congestion marks."""

    def start(self) -> None:
        self.flow.window = self.window
        self._threshold = math.inf
        self._decreased = -math.inf
        self._backoff = 1

    def on_data(self, rtt: float | None, congested: bool) -> None:
        flow = self.flow
        if rtt is not None:
            self._backoff = 1
        if congested and self.marks:
            self._decrease(flow.now - (flow.srtt if rtt is None else rtt))
        elif 2 * flow.in_flight >= flow.window:  # A window that is not used does not grow (RFC 7661).
            flow.window += self.increase / (1 if flow.window < self._threshold else int(flow.window))

    def on_loss(self, sent: float) -> None:
        if self._decrease(sent) and self.timeout(0) < _LONGEST_TIMEOUT:
            self._backoff *= 2

    def timeout(self, attempt: int) -> float:
        flow = self.flow
        usual = max(flow.srtt + 4 * flow.deviation, self.least_timeout) if flow.srtt else _FIRST_TIMEOUT
        return min(usual * self._backoff, _LONGEST_TIMEOUT)

    def _decrease(self, sent: float) -> bool:
        """News of an Interest that left before the last decrease belongs to that one."""
        if sent < self._decreased:
            return False
        self._decreased = self.flow.now
        self.flow.window = self._threshold = max(self.flow.window * self.decrease, _LEAST_WINDOW)
        return True
