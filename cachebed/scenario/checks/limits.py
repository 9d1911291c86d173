"""Limits on products of values from different sections, each of which is in range by itself."""

from cachebed.scenario.reading.document import Fault
from cachebed.workload.parts import Workload

MAX_REQUESTS = 10**9
MAX_REPORTS = 10**9
"""Routers x report periods."""
MAX_POPULARITIES = 10**8
"""The contents of all classes together: each class keeps its own table of shares."""


def require_bounded(workload: Workload, routers: int, report_period: float) -> None:
    duration = workload.duration
    requests = sum(part.traffic.total_rate * part.seconds(duration) for part in workload.parts)
    if requests > MAX_REQUESTS:
        raise Fault(
            f"{requests:,.0f} requests in {duration:g}s are over the limit, {MAX_REQUESTS:,}. "
            "Lower the 'rate' or the 'duration'.",
            "workload",
        )
    if routers * duration / report_period > MAX_REPORTS:
        raise Fault(
            f"{routers:,} routers that report every {report_period:g}s for {duration:g}s are over the limit "
            f"of {MAX_REPORTS:,} reports.",
            "controller",
            "report_period",
        )
    if (shares := sum(len(traffic.contents) for traffic in workload.classes)) > MAX_POPULARITIES:
        raise Fault(
            f"its classes ask for {shares:,} contents in all, over the limit, {MAX_POPULARITIES:,}.", "workload"
        )
