"""Runs a planner, checks its plan, and turns it into each router's entries."""

import time
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from operator import index
from random import Random
from typing import Any

from cachebed_base.errors import RunError
from controller import plan_time
from controller.api.demand import Demand
from controller.api.forecast import Forecast
from controller.api.planner import WINDOW, Plan, View
from controller.core.config import ControllerConfig, PlanTime
from controller.core.flows import Flow, Match, Rule
from dataplane.control.entries import CacheEntry, Key, Kind, Recipe
from dataplane.control.messages import Report, as_received
from dataplane.core.metrics import Metrics
from dataplane.core.packets import BY_CONTENT, DIRECT
from dataplane.plugins.loading import blame
from dataplane.plugins.slips import checked, slipped
from topologies.network import Arc, Network


@dataclass(frozen=True)
class PlanJob:
    now: float
    reports: tuple[tuple[str, Report], ...]
    failed: frozenset[Arc]
    """The links that are down."""
    network: Network | None = None
    """Given when links' values or caches' sizes have changed since the last job."""


@dataclass(frozen=True)
class Tables:
    """One router's part of a plan."""

    flows: Mapping[Match, Flow]
    entries: Mapping[Key, Any]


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

    def delay(self, choice: PlanTime) -> float:
        """Return after how long it arrives, under a scenario's `plan_time`."""
        if isinstance(choice, str):
            return self.seconds if choice == "measured" else self.modelled_seconds
        return choice


class Planning:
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
        self._current = Plan()
        network = config.network
        self._loads = dict.fromkeys(network.links, 0.0)
        self._holdings: dict[str, Mapping[int, int]] = {name: {} for name in network.names}
        known = {"loads": self._loads, "holdings": self._holdings}
        self._watched: dict[str, object] = {name: known[name] for name in self._planner.watches()}

    def run(self, job: PlanJob) -> PlanResult:
        """Raises `RunError` if a plug-in raises, or if the plan is impossible."""
        started = time.perf_counter()
        with plan_time.billing() as bill:
            result = self._plan(job)
        assert self._demand is not None
        counts = sum(map(len, self._demand.counts.values()))
        entries = sum(len(part.flows) + len(part.entries) for part in (result.tables or {}).values())
        entries += sum(map(len, result.notes.values()))
        modelled = plan_time.PLAN + plan_time.COUNT * counts + plan_time.ENTRY * entries + bill.seconds
        return replace(result, seconds=time.perf_counter() - started, modelled_seconds=round(modelled, 6))

    def _plan(self, job: PlanJob) -> PlanResult:
        config = self._config
        if job.failed != self._failed or job.network is not None:
            self._failed, self._network = job.failed, job.network or self._network
            for name, node in self._network.routers.items():
                self._largest[name] = max(self._largest[name], config.catalogue.capacity(node))
            self._routes = config.routes.over(self._network.without(job.failed))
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
            self._current,
            self._random,
            Metrics(),
            self._watched,
        )
        try:
            plan = checked(self._planner, "plan", lambda answer, view: answer)(view)
        except RunError:
            raise
        except Exception as error:
            if place := blame(error):
                raise RunError(place) from error
            warning = f"The planner failed, and its last plan stayed: {type(error).__name__}: {error}"
            return PlanResult(None, warnings=(warning,), informed=informed)
        notes: dict[str, dict[Key, Any]] = {
            router: {(Kind.NOTE, number, 0): note for number, note in own.items()}
            for router, own in view.changed_notes.items()
        }
        result = PlanResult(None, informed=informed, metrics=view.metrics, notes=notes)
        if plan is None:
            return result
        if fault := self._fault(plan):
            raise slipped(self._planner, "plan", f"made an impossible plan: {fault}")
        self._current = plan
        tables = {router: self._tables(plan, router) for router in config.network.names}
        return replace(result, tables=tables, warnings=tuple(plan.warnings))

    def _note_watched(self, reports: Iterable[tuple[str, Report]]) -> None:
        for router, report in reports:
            if report.holdings is not None:
                self._holdings[router] = report.holdings
            if report.loads is not None:
                faces = self._config.network.faces[router]
                self._loads.update({(router, other): report.loads.get(face, 0) for other, face in faces.items()})

    def _fault(self, plan: object) -> str | None:
        if not isinstance(plan, Plan):
            return f"it returned a {type(plan).__name__}, not a Plan"
        if fault := _misshapen(plan):
            return fault
        network, catalogue = self._network, self._config.catalogue
        parts = any(entry.portions for own in plan.cache.values() for entry in own.values())
        if catalogue.whole and (parts or any(plan.recipes.values())):
            return "it splits or codes contents, which needs chunks, and catalogue.granularity is object"
        for router in {*plan.cache, *plan.hops, *plan.fills, *plan.recipes, *plan.notes} - network.routers.keys():
            return f"there is no router {router!r}"
        contents = catalogue.contents
        for router, node in network.routers.items():
            cache, hops, fills = plan.cache.get(router, {}), plan.hops.get(router, {}), plan.fills.get(router, {})
            for content in (*cache, *hops, *fills):
                if not isinstance(content, int) or content not in contents:
                    return f"there is no content {content!r}"
            for content in cache:
                if router in catalogue.origins(content):
                    return f"{router} is an origin of content {content}, and cannot also cache it"
            room = sum(entry.room(catalogue, content) for content, entry in cache.items())
            # A fixed placement may outlive its cache's size. The router then holds what fits.
            if room > self._largest[router]:
                return f"{router} is to hold {room} {catalogue.room_unit}, and its cache has {catalogue.capacity(node)}"
            for hop in {*hops.values(), *fills.values()} - network.faces[router].keys():
                return f"{router} has no link to {hop!r}"
        return None

    def _tables(self, plan: Plan, router: str) -> Tables:
        faces = self._config.network.faces[router]
        flows = {
            Match(Rule.CONTENT, content, branch): Flow(faces[hop])
            for branch, hops in ((BY_CONTENT, plan.hops), (DIRECT, plan.fills))
            for content, hop in hops.get(router, {}).items()
        }
        entries: dict[Key, Any] = {}
        drawn: Counter[tuple[int, int]] = Counter()
        for (content, generation), recipe in plan.recipes.get(router, {}).items():
            entries[Kind.RECIPE, content, generation] = recipe
            draws = dict.fromkeys([*(recipe.draws or ()), *(draw for slot in recipe.slots for draw in slot.inputs)])
            drawn.update((content, draw.face) for draw in draws)
        for (content, face), chunks in drawn.items():
            flows[Match(Rule.CONTENT, content, DIRECT + face)] = Flow(face, chunks)
        entries |= {(Kind.CACHE, content, 0): entry for content, entry in plan.cache.get(router, {}).items()}
        entries |= {(Kind.NOTE, number, 0): as_received(note) for number, note in plan.notes.get(router, {}).items()}
        return Tables(flows, entries)


def _misshapen(plan: Plan) -> str | None:
    """Return which part of a plan has the wrong type, if any."""
    kinds: dict[str, type] = {"cache": CacheEntry, "hops": str, "fills": str, "recipes": Recipe, "notes": object}
    for part, kind in kinds.items():
        by_router = getattr(plan, part)
        if not isinstance(by_router, Mapping) or not all(isinstance(own, Mapping) for own in by_router.values()):
            return f"its '{part}' is not a mapping from routers to mappings"
        for value in (value for own in by_router.values() for value in own.values() if not isinstance(value, kind)):
            hint = ". serve_nearest() makes cache entries" if kind is CacheEntry else ""
            return f"its '{part}' holds {value!r:.60}, which is no {kind.__name__}{hint}"
    for router, notes in plan.notes.items():
        try:
            as_received([(index(number), note) for number, note in notes.items()])
        except (TypeError, ValueError):
            return f"the notes for {router} are not plain numbers, text or tuples, each under a whole number"
    if isinstance(plan.warnings, str) or not all(isinstance(warning, str) for warning in plan.warnings):
        return "its 'warnings' is not a list of sentences"
    return None
