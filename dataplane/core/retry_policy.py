"""What a scenario says about retries."""

from dataclasses import dataclass
from typing import Final

HORIZON: Final = 10.0
USUAL_RETRIES: Final = 10
"""Unless the scenario limits retries, a chunk is given up after so many seconds and retries."""
LEAST_MARGIN: Final = 0.2
"""Seconds that an answer is waited for when nothing says that it is lost: ndn-tools' and Linux's least timeout."""


@dataclass(frozen=True)
class RetryPolicy:
    retries: int | None = None
    """The most for each chunk. None gives a chunk up by time."""
    timeout: float | None = None
    """Seconds; None leaves it to the transport."""
    traffic_class: int = 0
    """The position in the scenario's workload of the class that has this policy."""
