"""What one pass over a trace tells, in memory that grows with its distinct objects only."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from cachebed.workload.traces.guesses import KEY
from cachebed.workload.traces.trace import Skipped, Trace
from cachebed_base.errors import InputError
from topologies.files.doubts import Doubt
from topologies.files.text import quoted

MAX_OBJECTS = 16_000_000
"""A content's number must fit in the 24 bits that switches match."""
_ENOUGH_TO_REPEAT = 20
_CLIENTS_KEPT = 100_002
"""More than a network has routers."""


@dataclass(frozen=True)
class TraceSurvey:
    """A trace in figures."""

    requests: int
    counts: Mapping[str, int]
    """Requests for each object, in the order of first appearance."""
    sizes: Mapping[str, int]
    """The most bytes seen for each object, as logs also show partial answers. Absent if never above 0."""
    first_time: float | None
    """The earliest time, wherever it stands in the file; None without times."""
    last_time: float | None
    disorder: float
    """The most seconds by which a request is earlier than one before it: the window that sorts the trace."""
    skipped: Skipped
    clients: frozenset[str | None]
    """The first distinct clients, up to a limit. None stands for the requests that name none."""

    @property
    def seconds(self) -> float:
        """From the earliest request to the latest; 0 without times."""
        return (self.last_time or 0) - (self.first_time or 0)

    @property
    def distinct_objects(self) -> int:
        return len(self.counts)

    @property
    def in_order(self) -> bool:
        return self.disorder == 0

    def doubts(self, object_named: bool) -> list[str]:
        """Return the signs, in the outcome, that the trace was misread."""
        doubts = []
        remedy = f"If that is the wrong column, set {KEY}.columns.object."
        if not object_named and self.distinct_objects == 1 and self.requests > 2:
            doubts.append(f"All {self.requests:,} requests are for one object, {quoted(*self.counts)}. {remedy}")
        if not object_named and self.distinct_objects == self.requests >= _ENOUGH_TO_REPEAT:
            doubts.append(f"No object is requested twice in {self.requests:,} requests, so none can hit. {remedy}")
        if self.skipped.count:
            doubts.append(f"Lines skipped as no requests: {self.skipped.count:,}; first {self.skipped.examples[0]}")
        return list(map(Doubt, doubts))


def survey(trace: Trace) -> TraceSurvey:
    """Read a trace once."""
    counts: dict[str, int] = {}
    sizes: dict[str, int] = {}
    first, last, disorder = math.inf, -math.inf, 0.0
    clients: set[str | None] = set()
    for time, name, size, client in trace.fields():
        if client not in clients and len(clients) < _CLIENTS_KEPT:
            clients.add(client)
        counts[name] = count = counts.get(name, 0) + 1
        if count == 1 and len(counts) > MAX_OBJECTS:
            raise InputError(f"{trace.path}: it has more than {MAX_OBJECTS:,} distinct objects, the limit.")
        if size and size > sizes.get(name, 0):
            sizes[name] = size
        if time is not None:
            if time >= last:
                last = time
            elif last - time > disorder:
                disorder = last - time
            if time < first:
                first = time
    if last - first == math.inf or math.inf in (last, -first):
        raise InputError(f"{trace.path}: its times, from {first:g}s to {last:g}s, are too far apart to reckon with.")
    earliest, latest = (first, last) if first <= last else (None, None)
    return TraceSurvey(
        sum(counts.values()), counts, sizes, earliest, latest, disorder, trace.skipped, frozenset(clients)
    )
