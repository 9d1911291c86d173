"""The columns for flow tables, the controllers' queues and several controllers. Each shows only where it applies."""

from collections.abc import Mapping

from cachebed.report.data.control import Limits, sites_of
from cachebed.report.data.study import Group, Setting, Study
from cachebed.report.tables.overview import Column, Sheet, scaled_column

_KB = 1e-3

LimitsByGroup = Mapping[tuple[Setting, str], Limits]
"""Of the groups that a sheet shows."""


def tables_sheet(study: Study, limits: LimitsByGroup) -> Sheet | None:
    runs = [run.control for place in limits for run in study.groups[place].runs]
    columns, explanation = [], []
    if any(each.entries for each in limits.values()):
        columns += [
            Column("table\nsize", lambda group: (_of(group, limits).entries or "no limit", "")),
            scaled_column("most\nentries", "control.entries_peak", places=0),
            _count(study, "refused\nentries", "control.entries_refused"),
        ]
        explanation.append(
            "Most entries is the most that any one table held, default routes included. A refused entry met a full "
            "table. Both count the warm-up too."
        )
    if any(run.routes_expired or run.routes_evicted for run in runs):
        columns += [_count(study, f"{what}\nroutes", f"control.routes_{what}") for what in ("expired", "evicted")]
        explanation.append("A reactive route expires when it is idle, or is evicted to make room for another.")
    if columns:
        columns.append(scaled_column("notices\nkB", "overhead.control_bytes.table_notice", _KB))
        explanation.append("Notices are the switches' messages about refused and removed entries.")
    return Sheet("Flow tables", " ".join(explanation), columns) if columns else None


def controllers_sheet(study: Study, limits: LimitsByGroup) -> Sheet | None:
    runs = [run for place in limits for run in study.groups[place].runs]
    columns, explanation = [], []
    if several := any(len(sites_of(run)) > 1 for run in runs):
        columns.append(Column("controllers", lambda group: (str(len(sites_of(group.runs[0])) or 1), "")))
    if several or len({sites_of(group.runs[0]) for group in study.groups.values()}) > 1:
        columns.append(scaled_column("distance\nms", "control.distance_ms", places=2))
        explanation.append("Distance is the mean delay from a switch to its nearest controller, one way.")
    if several:
        columns.append(scaled_column("between\nthem, kB", "bytes.control_peers", _KB))
        columns.append(scaled_column("roles\nkB", "overhead.control_bytes.role", _KB))
        explanation.append("What controllers send between them is part of the control on links.")
        explanation.append("Role messages settle which one is a switch's master.")
    if any(run.control.failover_ms is not None for run in runs):
        columns.append(scaled_column("failover\nms", "control.failover_ms"))
        explanation.append(
            "Failover is the mean time from a controller's death until a switch's new master has read its table, "
            "in the warm-up too."
        )
    if any(each.capacity for each in limits.values()):
        columns += [
            Column("capacity\nmessages/s", lambda group: (_capacity(_of(group, limits)), "")),
            scaled_column("queue\nms", "control.queue_ms", places=2),
            _count(study, "reports\nreplaced", "control.reports_replaced"),
            _count(study, "misses\ndropped", "control.misses_dropped"),
        ]
        explanation.append(
            "Queue is a message's mean wait at a controller. An overloaded one lets newer reports replace older "
            "ones, and drops route misses."
        )
    return Sheet("Controllers" if several else "The controller", " ".join(explanation), columns) if columns else None


def _of(group: Group, limits: LimitsByGroup) -> Limits:
    return limits[group.setting, group.series]


def _capacity(limits: Limits) -> str:
    return "no limit" if limits.capacity is None else f"{limits.capacity:,.10g}"


def _count(study: Study, heading: str, metric: str) -> Column:
    """A mean over seeds keeps a decimal, so that a rare case does not show as 0."""
    return scaled_column(heading, metric, places=int(len(study.seeds) > 1))
