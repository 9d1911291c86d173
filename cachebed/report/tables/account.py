"""The tables of the overhead account."""

from collections.abc import Iterator

from cachebed.report.data.study import Study
from cachebed.report.tables.limits import LimitsByGroup, controllers_sheet, tables_sheet
from cachebed.report.tables.overview import Sheet, scaled_column
from cachebed.results.overhead import ControlBytes

_KB, _MB = 1e-3, 1e-6
_CONTROL_HEADINGS = {"acknowledgement": "acks", "flow_mod": "flow-\nmods", "route_miss": "route\nmisses"}
_CONTROL_HEADINGS |= {"invalidation": "invali-\ndation"}
_FURTHER_KINDS = ("table_notice", "role")
"""The kinds of control that the sheets on flow tables and controllers show, where they apply."""


def sheets(study: Study, baseline: str | None, limits: LimitsByGroup) -> Iterator[Sheet]:
    if baseline is not None:
        yield _bottom_line(study, baseline)
    kinds = {
        "Interests": "interest",
        "Nacks": "nack",
        "Data\nheaders": "data_header",
        "coeffi-\ncients": "coefficients",
    }
    kinds |= {"payload": "payload", "total": "total", "of that,\nfilling": "fill", "of that,\nsignals": "signals"}
    yield Sheet(
        "Between routers",
        "In kB, over all links. Signals are a strategy's messages to its neighbours.",
        [scaled_column(heading, f"bytes.{key}", _KB) for heading, key in kinds.items()],
    )
    further = list(filter(None, (tables_sheet(study, limits), controllers_sheet(study, limits))))
    invalidates = any(run.overhead.control_bytes.invalidation for run in study.summaries)
    is_split = any(getattr(run.overhead.control_bytes, kind) for run in study.summaries for kind in _FURTHER_KINDS)
    yield Sheet(
        "Control",
        "OpenFlow messages in kB, both ways, without TCP. On links is what they took there, over all hops, with the "
        "controller inside the network. Needed is the part that the bottom line charges. Installing is the mean time "
        "from a report to its entries."
        + " Table notices and role messages are listed further down."
        * (is_split and bool(further)),
        [
            *(
                scaled_column(
                    _CONTROL_HEADINGS.get(kind, kind.replace("_", "\n")), f"overhead.control_bytes.{kind}", _KB
                )
                for kind in ControlBytes.model_fields
                if kind not in _FURTHER_KINDS and (kind != "invalidation" or invalidates)
            ),
            *([scaled_column("on links", "bytes.control_links", _KB)] if _has_inner_controller(study) else []),
            scaled_column("needed", "needed_control_bytes", _KB),
            scaled_column("reports\na second", "overhead.reports_per_second"),
            scaled_column("flow-mods\na second", "overhead.flow_mods_per_second"),
            scaled_column("installing\nms", "overhead.install_ms"),
        ],
    )
    yield from further
    if "emu" in study.backends:
        kinds = {"controller": "controller", "agents": "agents", "switches": "switches"}
        yield Sheet(
            "The machine",
            "CPU seconds and peak memory, summed over each kind's processes. The controller includes its planner.",
            [
                scaled_column("a plan\nms", "overhead.plan_ms"),
                *(scaled_column(f"{kind}\nCPU s", f"overhead.cpu_seconds.{kind}", places=2) for kind in kinds),
                scaled_column("coding\nCPU s", "overhead.cpu_seconds.coding", places=3),
                *(scaled_column(f"{kind}\nMB", f"overhead.peak_memory_bytes.{kind}", _MB, 0) for kind in kinds),
            ],
        )


def _bottom_line(study: Study, baseline: str) -> Sheet:
    explanation = (
        f"Against {baseline} with the same seed, in kB. Every byte counts alike, whatever its link costs, so the "
        "figures may favour another strategy. The saving on links is what is left after filling, "
        "coefficients and signals. Each side pays only for the control that it needs, so a strategy without a planner "
        "pays nothing for reports. The last column also charges the filling during the warm-up."
    )
    if _has_inner_controller(study):
        explanation += " With the controller inside the network, a byte of control counts on each link that it crosses."
    if not all(run.control.at for run in study.summaries):
        explanation += " With the controller outside the network, a byte of control counts once."
    if any(run.requests.completed < run.requests.issued for run in study.summaries):
        explanation += " Some requests did not complete, and what they never fetched counts as saved."
    return Sheet(
        "The bottom line",
        explanation,
        [
            scaled_column("saved\non links", "saved.link_bytes", _KB),
            scaled_column("spent on\nmore control", "saved.extra_control_bytes", _KB),
            scaled_column("net\nsaving", "saved.net_bytes", _KB),
            scaled_column("net\n%", "saved.net_share", 100),
            scaled_column("net of warm-up\nfilling too", "saved.net_of_warmup_fill_bytes", _KB),
        ],
    )


def _has_inner_controller(study: Study) -> bool:
    return any(run.control.at for run in study.summaries)
