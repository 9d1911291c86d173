"""When a controller asks for plans, and which routers each answer is for."""

from collections.abc import Callable, Mapping
from typing import Any

from controller.core.config import ControllerConfig
from controller.core.planning import PlanResult
from controller.core.reach import Reach
from controller.core.switches import Part
from controller.core.tables import Tables
from dataplane.control.entries import Key
from dataplane.control.messages import Report
from dataplane.core.timers import NEVER, Call, Timers

Reports = tuple[tuple[str, Report], ...]

_LEEWAY = 0.02


class Rounds:
    """One planner's life. A controller that begins to plan again has a new one."""

    def __init__(
        self,
        config: ControllerConfig,
        timers: Timers,
        lead: float,
        on_due: Callable[[float], None],
        succeeds: bool,
    ) -> None:
        """A plan is due `lead` seconds after its reports were sent. If it `succeeds`, another planner came before."""
        self.reports: list[tuple[str, Report]] = []
        """Those that no job has had yet."""
        self.plan: Mapping[str, Tables] = {}
        self.parts: dict[str, Part] = {}
        """What each router is to hold. One that is cut off keeps its part of an older plan."""
        self.newest_report: float | None = None
        """When the newest report of the last job was sent, if it had any."""
        self.overran = False
        self.jobs = 0
        self.begins = NEVER
        self._config = config
        self._timers = timers
        self._lead = lead
        self._on_due = on_due
        self._succeeds = succeeds
        self._offered: Mapping[str, Tables] = {}
        """The planner's last plan, which is `plan` unless a predecessor's still stands."""
        self._notes: dict[str, Mapping[Key, Any]] = {}
        self._busy = self.is_owed = False
        """Whether a job is under way, and whether another has come due meanwhile."""
        self._timer = Call(self._next)
        self._asked_at = NEVER
        self._duration = config.duration
        self._round = -NEVER

    def begin(self, due: float) -> None:
        self.begins = due
        self._timers.set(self._timer, due)

    def end_at(self, duration: float) -> None:
        """No round begins from this time on."""
        self._duration = duration
        if self._round >= duration:
            self._timer.due = NEVER

    def ask(self, now: float) -> Reports | None:
        """Return the reports for a new job, or None if it must wait for the last one's answer."""
        self.is_owed = self._busy
        if self._busy:
            return None
        reports, self.reports = tuple(self.reports), []
        self._busy, self._asked_at, self.jobs = True, now, self.jobs + 1
        self.newest_report = max((report.end for _, report in reports), default=None)
        return reports

    def ask_aside(self) -> bool:
        """Return whether a job that takes no reports may begin now."""
        if self._busy or not self.jobs:
            return False
        self._busy, self.newest_report = True, None
        return True

    def answered(
        self, result: PlanResult, reach: Reach, caches_less: Callable[[Mapping[str, Tables]], bool]
    ) -> tuple[dict[str, Part], bool]:
        """Return the parts that change, and whether there is a new plan.

        A new planner that `caches_less` than its predecessor did may only have seen too little demand.
        """
        self._busy = False
        changed = [*reach.catch_up(self._asked_at), *result.notes]
        if result.tables is not None:  # A plan replaces all earlier notes. Those of the same call apply on top of it.
            self._offered, self._notes = result.tables, {} if result.is_new else self._notes
        for name, changes in result.notes.items():
            self._notes[name] = {**self._notes.get(name, {}), **changes}
        is_new = bool(self._offered) and self._offered is not self.plan
        if is_new and self._succeeds and not self.plan and not result.informed and caches_less(self._offered):
            is_new = False
        if is_new:
            self.plan, changed = self._offered, [*self._offered, *changed]
            self.parts = {name: part for name, part in self.parts.items() if name in self.plan}
        names = filter(reach.follows_plans, changed)
        parts = {name: Part(self.plan.get(name), self._notes.get(name, {})) for name in names}
        self.parts |= parts
        return parts, is_new

    def _next(self, now: float) -> None:
        replan = self._config.replan
        loading = self._succeeds and not self._offered
        late = self._busy and now - self._asked_at > replan - _LEEWAY
        self.overran |= late and not loading and now > replan + self._lead + _LEEWAY
        self._on_due(now)
        # A round's plan comes when its reports have, which may be several rounds later.
        this_round = now if self._round == -NEVER else max(self._round, now - self._lead)
        due = (int(this_round / replan + 1e-6) + 1) * replan
        if due < self._duration:
            self._round = due
            self._timers.set(self._timer, due + self._lead)
