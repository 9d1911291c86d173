"""What a router counts. Its parts share one record, which outlives the router's restarts."""

from collections.abc import Collection
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

from dataplane.core.metrics import Metrics


@dataclass(slots=True)
class RouterCounts:
    """Counts since the router first started, and what it holds now."""

    hits: int = 0
    """Chunks that its cache answered, except to the fetch that had left them there."""
    misses: int = 0
    merged: int = 0
    originated: int = 0
    """Chunks that it sent as an origin."""
    originated_bytes: int = 0
    retransmissions: int = 0
    spurious: int = 0
    """Retransmissions of chunks that had not been lost."""
    evictions: int = 0
    reports_put_off: int = 0
    """Periods in which it had requests to report, and the controller had not acknowledged earlier reports in time."""
    cached_chunks: int = 0
    pending: int = 0
    linger_peak: int = 0
    """The most chunks that have lingered at once."""
    metrics: Metrics = field(default_factory=Metrics)
    """What its plug-ins counted."""
    verdicts: Metrics = field(default_factory=Metrics)
    """For each trigger of a plug-in that owes a truth value and was called: 1 if it ever gave one, or else 0."""

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        """The same under both builds, so that their processes understand each other."""
        return RouterCounts, tuple(getattr(self, each.name) for each in fields(self))

    def reading(self, cached_chunks: int, pending: int) -> "RouterCounts":
        """Return a copy that later counting leaves alone."""
        metrics, verdicts = Metrics(self.metrics), Metrics(self.verdicts)
        return replace(self, cached_chunks=cached_chunks, pending=pending, metrics=metrics, verdicts=verdicts)


class Strain(NamedTuple):
    """How hard pressed some routers and their links are, at a whole second."""

    retransmissions: int = 0
    """Since the start."""
    pending: int = 0
    """Entries in the PITs."""
    longest_queue: float = 0.0
    """The longest that a frame waited in a link's queue, in seconds, since the last whole second."""


def strain_of(parts: Collection[Strain]) -> Strain:
    """Put those of several routers together."""
    retransmissions, pending, queues = zip(*parts, strict=True)
    return Strain(sum(retransmissions), sum(pending), max(queues))
