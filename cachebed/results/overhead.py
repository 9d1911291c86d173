"""The overhead account of a summary, as docs/overhead.md defines it."""

from pydantic import BaseModel, ConfigDict

from cachebed.runs.measurements import Usage
from controller.core.counts import ControlCounts


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class ControlBytes(_Record):
    """They add up to `bytes.control_up` and `bytes.control_down`."""

    report: int
    update: int
    acknowledgement: int
    flow_mod: int
    route_miss: int
    port_status: int
    inventory: int
    connection: int
    table_notice: int = 0
    role: int = 0
    invalidation: int = 0

    def needed_share(self, has_planner: bool) -> float:
        """Return the share of them that the strategy needs. Without a planner, nobody reads the reports."""
        sent = sum(dict(self).values())
        of_reports = self.report / (self.report + self.invalidation) if self.invalidation else 1.0
        return 1.0 if has_planner or not sent else 1 - (self.report + self.acknowledgement * of_reports) / sent


class CpuSeconds(_Record):
    controller: float | None = None
    agents: float | None = None
    switches: float | None = None
    coding: float | None = None


class PeakMemory(_Record):
    controller: int | None = None
    agents: int | None = None
    switches: int | None = None


class AppMessages(_Record):
    """Of `controller.apps`. They are in no other count."""

    messages_up: int = 0
    messages_down: int = 0
    bytes_up: int = 0
    bytes_down: int = 0


class Overhead(_Record):
    control_bytes: ControlBytes
    reports_per_second: float
    reports_put_off: int = 0
    flow_mods_per_second: float
    plan_ms: float | None
    install_ms: float | None
    cpu_seconds: CpuSeconds
    peak_memory_bytes: PeakMemory
    apps: AppMessages = AppMessages()


def account(control: ControlCounts, usage: Usage | None, seconds: float, put_off: int, timed: bool) -> Overhead:
    """`control` counts the measured `seconds`. A simulation has no `usage`, and seldom `timed` plans."""
    named = {kind: getattr(control, f"{kind}_bytes") for kind in ControlBytes.model_fields if kind != "connection"}
    cpu, memory = CpuSeconds(), PeakMemory()
    if usage is not None:
        loads = {"controller": usage.controller, "agents": usage.agents, "switches": usage.switches}
        spent = {kind: round(load.cpu_seconds, 6) for kind, load in loads.items()}
        cpu = CpuSeconds(**spent, coding=round(usage.coding_seconds, 6))
        memory = PeakMemory(**{kind: load.peak_bytes for kind, load in loads.items()})
    return Overhead(
        control_bytes=ControlBytes(**named, connection=control.bytes_up + control.bytes_down - sum(named.values())),
        reports_per_second=control.reports / seconds,
        reports_put_off=put_off,
        flow_mods_per_second=control.flow_mod / seconds,
        plan_ms=_mean_milliseconds(control.planner_seconds, control.plans) if timed else None,
        install_ms=_mean_milliseconds(control.install_seconds, control.installs),
        cpu_seconds=cpu,
        peak_memory_bytes=memory,
        apps=AppMessages(**{key: getattr(control, f"app_{key}") for key in AppMessages.model_fields}),
    )


def _mean_milliseconds(seconds: float, count: int) -> float | None:
    return round(1000 * seconds / count, 3) if count else None
