"""The lines below a run's comparison that tell of several controllers, and of the control plane's limits."""

from collections.abc import Iterator, Sequence

from cachebed.report.data.control import Limits, listed, sites_of
from cachebed.report.data.study import Group


def control_notes(groups: Sequence[Group], limits: Limits) -> Iterator[str]:
    """Give the lines for the strategies at one setting. There are none for a lone controller without limits."""
    placements = {sites_of(run) for group in groups for run in group.runs}
    if len(sites := min(placements, default=())) > 1 and (distance := groups[0].estimate("control.distance_ms")):
        where = f"at {listed(sites)}" if len(placements) == 1 else "placed anew for each seed"
        yield f"{len(sites)} controllers, {where}; a switch's nearest is {distance.mean:,.1f} ms away on average."
    for group in groups:
        if facts := list(_facts(group, limits)):
            yield f"{group.series}: {'; '.join(facts)}."


def _facts(group: Group, limits: Limits) -> Iterator[str]:
    peak, refused, queue, failover = (
        group.estimate(f"control.{key}") for key in ("entries_peak", "entries_refused", "queue_ms", "failover_ms")
    )
    if limits.entries and peak:
        size = f"of {limits.entries} entries" if " " not in limits.entries else f"entries (sizes: {limits.entries})"
        yield f"fullest table {peak.mean:,.0f} {size}"
    if refused and refused.mean:
        yield f"{round(refused.mean, 1):,.10g} refused"
    if limits.capacity and queue:
        yield f"queue wait {queue.mean:,.1f} ms"
    if failover:
        yield f"failover {failover.mean:,.0f} ms"
