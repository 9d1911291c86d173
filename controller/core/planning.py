"""Runs each controller's planner, and answers its jobs with each router's entries."""

import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from random import Random
from typing import Any

from cachebed_base.errors import RunError
from controller import plan_time
from controller.api.demand import Demand
from controller.api.forecast import Forecast
from controller.api.planner import WINDOW, Plan, View
from controller.core.config import ControllerConfig, PlanTime
from controller.core.plan_checks import fault_of
from controller.core.tables import Outline, Tables, tables_of
from dataplane.control.entries import CacheEntry, Key, Kind
from dataplane.control.messages import Report
from dataplane.core.metrics import Metrics
from dataplane.plugins.loading import blame
from dataplane.plugins.slips import checked, slipped
from topologies.network import Arc, Network
from topologies.routing import Routes, Ties


@dataclass(frozen=True)
class PlanJob:
    now: float
    reports: tuple[tuple[str, Report], ...]
    failed: frozenset[Arc]
    """The links that are down."""
    network: Network | None = None
    """Given when links' values or caches' sizes have changed since the last job."""
    ties: Ties | None = None
    """How the default routes break ties, where that may differ from the scenario."""
    free_entries: Mapping[str, int] = field(default_factory=dict)
    site: int = 0
    """The controller that asks."""
    is_first: bool = False
    """Whether that controller begins to plan with it, and so needs a planner that knows nothing."""
    domain: frozenset[str] | None = None
    """The routers for which it plans, unless it plans for all."""
    outlines: Mapping[str, Outline] = field(default_factory=dict)
    """What other domains have planned for their routers, where that is new."""
    only_checks: bool = False
    """Whether the planner is left out, and routes are only withdrawn where the new outlines would make them loop."""


@dataclass(frozen=True)
class PlanResult:
    tables: Mapping[str, Tables] | None
    """By router. None keeps the last plan."""
    seconds: float = 0.0
    """What it took by the clock."""
    warnings: tuple[str, ...] = ()
    informed: bool = True
    """Whether the planner has seen a whole window of demand."""
    metrics: Metrics = field(default_factory=Metrics)
    modelled_seconds: float = 0.0
    notes: Mapping[str, Mapping[Key, Any]] = field(default_factory=dict)
    """By router: the notes that the planner changed apart from any plan, with None for those that it removed."""
    is_new: bool = True
    """False if the tables are of the last plan, fitted anew to what has changed around it."""

    def delay(self, choice: PlanTime) -> float:
        """Return after how long it arrives, under a scenario's `plan_time`."""
        if isinstance(choice, str):
            return self.seconds if choice == "measured" else self.modelled_seconds
        return choice


class Planning:
    """The planners of one strategy, of which each controller has its own."""

    def __init__(self, config: ControllerConfig) -> None:
        self._config = config
        self._planners = {site: _Session(config) for site in config.sites}

    def run(self, job: PlanJob) -> PlanResult:
        """Raises `RunError` if a plug-in raises, or if the plan is impossible."""
        if job.is_first and self._planners[job.site].has_begun:
            self._planners[job.site] = _Session(self._config)
        return self._planners[job.site].run(job)


class _Session:
    def __init__(self, config: ControllerConfig) -> None:
        assert config.planner is not None
        self._config = config
        self._planner = config.planner.build()
        self._routes = config.routes
        self._network = config.network
        self._largest = {name: config.catalogue.capacity(node) for name, node in config.network.routers.items()}
        """The largest size that each cache has had."""
        self._failed: frozenset[Arc] = frozenset()
        self._demand: Demand | None = None
        self._random = Random(f"{config.seed}/planner")
        self._current, self._has_plan = Plan(), False
        self._planned_for: frozenset[str] = frozenset()
        self._outlines: dict[str, Outline] = {}
        self._tables: Mapping[str, Tables] = {}
        self._fitted_to: object = None
        """What `_tables` depend on, beside the plan."""
        self._has_warned = False
        network = config.network
        self._loads = dict.fromkeys(network.links, 0.0)
        self._holdings: dict[str, Mapping[int, int]] = {name: {} for name in network.names}
        known = {"loads": self._loads, "holdings": self._holdings}
        self._watched: dict[str, object] = {name: known[name] for name in self._planner.watches()}

    @property
    def has_begun(self) -> bool:
        return self._demand is not None

    def run(self, job: PlanJob) -> PlanResult:
        started = time.perf_counter()
        with plan_time.billing() as bill:
            self._follow(job)
            result = self._check(job) if job.only_checks else self._plan(job)
        counts = sum(map(len, self._demand.counts.values())) if self._demand and not job.only_checks else 0
        entries = sum(len(part.flows) + len(part.entries) for part in (result.tables or {}).values())
        entries += sum(map(len, result.notes.values()))
        modelled = plan_time.PLAN + plan_time.COUNT * counts + plan_time.ENTRY * entries + bill.seconds
        return replace(result, seconds=time.perf_counter() - started, modelled_seconds=round(modelled, 6))

    def _follow(self, job: PlanJob) -> None:
        config = self._config
        self._outlines |= job.outlines
        if job.failed != self._failed or job.network is not None:
            self._failed, self._network = job.failed, job.network or self._network
            for name, node in self._network.routers.items():
                self._largest[name] = max(self._largest[name], config.catalogue.capacity(node))
            self._routes = Routes(
                self._network.without(job.failed), config.metric, job.ties or config.ties, config.avoid_loss
            )

    def _plan(self, job: PlanJob) -> PlanResult:
        config = self._config
        window = max(self._planner.window or WINDOW, config.report_period)
        if self._demand is None:
            seed = Random(f"{config.seed}/forecast").getrandbits(32)
            forecast = partial(Forecast, config.network, config.catalogue, config.report_period, seed)
            self._demand = Demand(config.network.names, window, job.now, forecast)
        self._demand.advance(job.reports, job.now)
        informed = self._demand.seconds >= window - 1e-6
        self._note_watched(job.reports)
        view = View(
            job.now,
            self._routes,
            config.catalogue,
            self._demand,
            job.reports,
            config.report_period,
            self._current if job.domain is None else self._beside_others(self._current),
            self._random,
            Metrics(),
            self._watched,
            free_entries=job.free_entries,
            domain=job.domain,
            duration=config.duration,
        )
        try:
            plan = checked(self._planner, "plan", lambda answer, view: answer)(view)
        except RunError:
            raise
        except Exception as error:
            if place := blame(error):
                raise RunError(place) from error
            warning = f"The planner failed, and its last plan stayed: {type(error).__name__}: {error}"
            return PlanResult(
                self._refitted(job), warnings=(warning, *self._overflow(job)), informed=informed, is_new=False
            )
        notes: dict[str, dict[Key, Any]] = {
            router: {(Kind.NOTE, number, 0): note for number, note in own.items()}
            for router, own in view.changed_notes.items()
            if job.domain is None or router in job.domain
        }
        result = PlanResult(None, informed=informed, metrics=view.metrics, notes=notes)
        if plan is None:
            self._extend(job)
            return replace(result, tables=self._refitted(job), warnings=self._overflow(job), is_new=False)
        largest = {name: room for name, room in self._largest.items() if job.domain is None or name in job.domain}
        if fault := fault_of(plan, self._network, config.catalogue, largest):
            raise slipped(self._planner, "plan", f"made an impossible plan: {fault}")
        self._current, self._has_plan = plan, True
        self._planned_for = frozenset(config.network.names) if job.domain is None else job.domain
        return replace(result, tables=self._fit(plan, job), warnings=(*plan.warnings, *self._overflow(job)))

    def _extend(self, job: PlanJob) -> None:
        """A plan that the planner keeps also holds for the routers that have joined its domain, if it is possible."""
        if self._has_plan and job.domain is not None and (joined := job.domain - self._planned_for):
            largest = {name: self._largest[name] for name in joined}
            if not fault_of(self._current, self._network, self._config.catalogue, largest):
                self._planned_for, self._fitted_to = job.domain, None

    def _fit(self, plan: Plan, job: PlanJob) -> Mapping[str, Tables]:
        if job.domain is not None:
            self._planned_for &= job.domain
            plan = self._beside_others(plan)
        self._tables = tables_of(plan, self._config, self._routes, job.free_entries, self._planned_for, self._tables)
        self._fitted_to = self._surroundings(job)
        return self._tables

    def _surroundings(self, job: PlanJob) -> object:
        depends_on_routes = job.free_entries or job.domain is not None or self._config.coding is not None
        return self._routes if depends_on_routes else None, job.free_entries, job.domain, dict(self._outlines)

    def _refitted(self, job: PlanJob) -> Mapping[str, Tables] | None:
        """Return the last plan's tables, if what has changed around the plan changes them."""
        before = self._tables
        if not self._has_plan or self._fitted_to == self._surroundings(job):
            return None
        return None if self._fit(self._current, job) == before else self._tables

    def _check(self, job: PlanJob) -> PlanResult:
        """It gives no route a new entry, so controllers that answer each other's outlines soon fall silent."""
        before, outlines = self._tables, {name: tables.outline for name, tables in self._tables.items()}
        hops, fills = ({name: getattr(each, kind) for name, each in outlines.items()} for kind in ("hops", "fills"))
        tables = self._fit(replace(self._current, hops=hops, fills=fills), job)
        self._fitted_to = None
        if {name: each.outline for name, each in tables.items()} != outlines:
            return PlanResult(tables, informed=False, is_new=False)
        self._tables = before
        return PlanResult(None, informed=False)

    def _beside_others(self, plan: Plan) -> Plan:
        """Return a domain's plan for its own routers, with what other controllers have planned for theirs."""
        others = {name: each for name, each in self._outlines.items() if name not in self._planned_for}

        def own(by_router: Mapping[str, Any]) -> dict[str, Any]:
            return {name: each for name, each in by_router.items() if name in self._planned_for}

        return replace(
            plan,
            cache=own(plan.cache)
            | {name: dict.fromkeys(sorted(each.held), CacheEntry()) for name, each in others.items()},
            hops=own(plan.hops) | {name: each.hops for name, each in others.items()},
            fills=own(plan.fills) | {name: each.fills for name, each in others.items()},
        )

    def _overflow(self, job: PlanJob) -> tuple[str, ...]:
        """Return a warning, once, if the planner took no heed of a table's size."""
        router = max(self._tables, key=lambda name: len(self._tables[name].excess), default=None)
        if router is None or not (excess := len(self._tables[router].excess)) or self._has_warned:
            return ()
        self._has_warned, free = True, job.free_entries[router]
        return (
            f"The planner ignores the size of flow tables: a plan wanted at least {free + excess:,} entries at "
            f"{router}, where {free:,} were free. Where a route did not fit, or led to one that did not, Interests "
            "took the default route.",
        )

    def _note_watched(self, reports: Iterable[tuple[str, Report]]) -> None:
        for router, report in reports:
            if report.holdings is not None:
                self._holdings[router] = report.holdings
            if report.loads is not None:
                faces = self._config.network.faces[router]
                self._loads.update({(router, other): report.loads.get(face, 0) for other, face in faces.items()})
