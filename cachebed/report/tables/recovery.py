"""The table of a run's events, with how long each strategy took to settle after them."""

import math
from collections.abc import Sequence

from cachebed.report.data.intervals import estimate
from cachebed.report.data.study import Group
from cachebed.report.labels import named
from cachebed.results.summary import Recovery
from cachebed.runs.events import Event

EXPLANATION = (
    "Seconds from each event, and each start or stop of a part of the workload, "
    "until link cost and completions had settled at their new level, which may be a bad one. "
    "Below 95%, the share of requests that then completed is added. Not settled: they had not, by the next event. "
    "If the mean delay took longer to settle, or came to over twice what it had been, that is added too."
)


def recovery_rows(events: Sequence[Event], groups: Sequence[Group]) -> list[tuple[str, list[tuple[str, str]]]]:
    """Return each event's name, and for each strategy a time and a remark."""
    return [
        (f"{number}. At {round(event.at, 2):,.10g} s, {named(event, {})}", [_cell(group, event) for group in groups])
        for number, event in enumerate(events, 1)
    ]


def _cell(group: Group, event: Event) -> tuple[str, str]:
    at_event = (next((each for each in run.recovery if abs(each.at - event.at) < 1e-6), None) for run in group.runs)
    if not (known := [each for each in at_event if each]):
        return "-", ""
    time, level = estimate(each.seconds for each in known), estimate(each.completion_after for each in known)
    remarks = [f"{100 * level.mean:.0f}% done"] if level and level.mean < 0.95 else []
    remarks += _of_delay(known, time.mean if time else math.inf)
    if time is None:
        return "not settled", ", ".join(remarks)
    if time.seeds < len(known):
        remarks.insert(0, f"in {time.seeds} of {len(known)} seeds")
    elif time.margin:
        remarks.insert(0, f"±{time.margin:.1f}")
    return f"{time.mean:.1f}" if time.mean else "at once", ", ".join(remarks)


def _of_delay(known: Sequence[Recovery], others_took: float) -> list[str]:
    """Results of an earlier release have no figures of delay."""
    before, after = estimate(each.delay_ms_before for each in known), estimate(each.delay_ms_after for each in known)
    if after is None:
        return []
    time = estimate(each.delay_seconds for each in known)
    remarks = [f"delay x {after.mean / before.mean:,.1f}"] if before and after.mean > 2 * before.mean > 0 else []
    if time is None:
        return [*remarks, "delay not settled"] if others_took < math.inf else remarks
    return [*remarks, f"delay settled after {time.mean:.1f}"] if time.mean > others_took else remarks
