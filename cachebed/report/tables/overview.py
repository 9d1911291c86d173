"""The comparison's cells as text, for the terminal and the page alike."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from cachebed.report.data.study import Group, Study


@dataclass(frozen=True)
class Column:
    heading: str
    """In two lines."""
    value: Callable[[Group], tuple[str, str]]
    """Gives the mean, and the margin if there is one."""


@dataclass(frozen=True)
class Sheet:
    """A table of the overhead account."""

    heading: str
    explanation: str
    columns: list[Column]


def scaled_column(heading: str, metric: str, scale: float = 1, places: int = 1) -> Column:
    return Column(heading, mean_cell(metric, lambda _: places, scale))


def mean_cell(metric: str, decimals: Callable[[float], int], scale: float = 1) -> Callable[[Group], tuple[str, str]]:
    def value(group: Group) -> tuple[str, str]:
        if (found := group.estimate(metric)) is None:
            return "-", ""
        places = decimals(mean := found.mean * scale)
        if found.margin is None:
            return f"{mean:,.{places}f}", ""
        margin = math.ceil(round(found.margin * scale * 10**places, 6)) / 10**places  # Never shown narrower than it is.
        return f"{mean:,.{places}f}", f"±{margin:,.{places}f}"

    return value


def _completed(prefix: str, group: Group) -> tuple[str, str]:
    """Of all seeds' requests, and never rounded up to 100%."""
    issued, completed = (sum(filter(None, group.by_seed(prefix + key).values())) for key in ("issued", "completed"))
    return f"{10_000 * completed // issued / 100:g}%" if issued else "-", ""


def _fidelity(group: Group) -> tuple[str, str]:
    known = [run.fidelity.ok for run in group.runs if run.fidelity]
    return "-" if not known else "ok" if all(known) else "LOST", ""


def request_columns(study: Study, prefix: str = "") -> list[Column]:
    """Return the columns for all requests, or for those of the part whose metrics begin with `prefix`."""
    has_stale = any(run.stale_ratio for run in study.summaries)
    return [
        Column("done", partial(_completed, prefix or "requests.")),
        Column("hit\nratio", mean_cell(f"{prefix}hit_ratio", lambda _: 3)),
        *[Column("stale\nratio", mean_cell(f"{prefix}stale_ratio", lambda _: 4))] * has_stale,
        Column("delay\nms", mean_cell(f"{prefix}delay_ms.mean", lambda mean: 1 if mean >= 1 else 3)),
        Column("p95\nms", mean_cell(f"{prefix}delay_ms.p95", lambda mean: 1 if mean >= 1 else 3)),
    ]


def columns(study: Study) -> list[Column]:
    found = [
        *request_columns(study),
        Column("link\ncost", mean_cell("link_cost", lambda _: 3)),
        Column("links\nkB/s", mean_cell("links_kB_per_s", lambda _: 1)),
        Column("control\nkB/s", mean_cell("control_kB_per_s", lambda _: 1)),
    ]
    if study.bound_name is not None:
        heading = "over\nbound" if study.bound_name == "bound" else "over best\nfixed"
        after = [column.heading for column in found].index("link\ncost") + 1
        found.insert(after, Column(heading, mean_cell("link_cost_over_bound", lambda _: 3)))
        if study.coding_pays:
            found.insert(after + 1, Column("over best\nuncoded", mean_cell("link_cost_over_uncoded", lambda _: 3)))
    if any(len(group.runs) != len(study.seeds) for group in study.groups.values()):
        found.insert(0, Column("seeds", lambda group: (str(len(group.runs)), "")))
    if "emu" in study.backends:
        found.append(Column("fidelity", _fidelity))
    return found
