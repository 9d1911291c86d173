"""A constant window for each request, and no congestion control: a baseline."""

import math
from typing import Annotated

from annotated_types import Ge

from dataplane.api import Period, Transport

_FIRST_TIMEOUT = 1.0
_LONGEST_BACKOFF = 2.0


class Fixed(Transport):
    """Each request keeps a constant number of chunks under way, and waits at least 200 ms for a lost one."""

    window: Annotated[int, Ge(1)] = 64
    """Chunks of one request."""
    least_timeout: Period = 0.2
    """The floor of RFC 6298's timeout, on top of the idle round trip to the farthest origin."""

    def start(self) -> None:
        self.flow.window, self.flow.request_window = math.inf, self.window

    def timeout(self, attempt: int) -> float:
        """It doubles twice on retries, up to 2 s."""
        flow = self.flow
        timeout = max(
            flow.srtt + 4 * flow.deviation if flow.srtt else _FIRST_TIMEOUT, self.least_timeout + flow.idle_rtt
        )
        return max(timeout, min(timeout * min(2 * attempt, 4), _LONGEST_BACKOFF)) if attempt else timeout
