"""NCCM: Wang et al., "A minimum cost cache management framework for information-centric networks with
network coding". Each plan solves problem P for the popular contents, and installs its placement and flows."""

from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt

from controller.api import LINGER, Plan, Planner, View
from controller.delivery.builder import Coding, FillTime, PlanBuilder
from controller.delivery.market import Market, can_code, surroundings
from controller.delivery.multicast import (
    THRESHOLD,
    cache_costs,
    deliver_shared,
    network_problem,
    popular_sets,
    remote_routers,
    require_chunks,
)
from controller.delivery.nearest import serve_placement
from controller.delivery.rooms import avoid_padding, content_item
from controller.delivery.savings import rank_routes
from controller.placement.by_rate.distances import Distances
from controller.placement.highs import Deadline
from controller.placement.problem import Item, Placement, Problem, Solution
from controller.placement.routing import holders
from controller.placement.solvers import Solver, solve
from controller.planners.nccm.cutoffs import FIRST_TRIED, Cutoffs, Trials
from dataplane.api import Catalogue, InputError, Network, Period, Seconds, Share, tie_break

_LAGRANGIAN_FLOWS = 15_000
"""Algorithm 2 solves LPs with so many flow variables in each iteration. Beyond it, a plan takes many seconds."""
_LP_FLOWS = 40_000
"""Likewise for one LP of each cut-off."""
_SOLVER_SHARE = 0.7
"""Of a time limit. The rest is for routing in whole chunks."""
_NEWS = 0.3
"""The popular sets are chosen again once this share of the forecast's requests is new."""
_OTHER_DEMAND = 3.5
"""All cut-offs are tried again once the forecast rests on so many times more requests, or fewer."""


class CodedPlanner(Planner):
    """The options of every planner in the paper's framework."""

    coding: Coding = "random"
    """Whether routers draw their own coefficients, the controller hands them out, or chunks stay plain."""
    fill: FillTime = "now"
    """When caches fetch what they are to hold."""
    replan: Period | None = 10.0
    """The time between plans."""
    linger: Seconds = LINGER
    """How long a relay keeps a chunk for other requesters, and for retries."""

    def check(self, network: Network, catalogue: Catalogue) -> None:
        require_chunks(catalogue)

    @property
    def avoids_loss(self) -> bool:
        return True

    @property
    def slot_linger(self) -> float:
        return self.linger


class Nccm(CodedPlanner):
    """Place coded chunks of the popular contents, and route them, at the least cost of links and caches."""

    threshold: Share | None = None
    """Selects the paper's literal rule: a content is popular at a router from this share of all requests (p-bar)."""
    window: Period | None = None
    """Selects that rule too, and says how far back it counts requests."""
    solver: Solver | None = None
    """`lagrangian` is the paper's Algorithm 2, and the literal rule's default on small problems. Else it is `lp`."""
    iterations: Annotated[int, Ge(1)] | None = None
    """The most iterations of Algorithm 2 (T). By default 30, and more while its bounds are over 10% apart."""
    time_limit: Annotated[Seconds, Gt(0)] | None = None
    """After this long the best plan so far is used. Simulations then no longer repeat exactly."""

    def __post_init__(self) -> None:
        if self.iterations is not None and self.solver not in (None, "lagrangian"):
            raise InputError(f"'iterations' is for the solver 'lagrangian', and '{self.solver}' has none.")
        self._network: Network | None = None
        self._surroundings: object = None
        self._problem: Problem | None = None
        self._placement: Placement = {}
        self._cutoffs = FIRST_TRIED[0]
        self._heard = self._tried_at = 0.0
        self._warned = self._late = False

    def plan(self, view: View) -> Plan | None:
        self._deadline, self._late = Deadline(self.time_limit), False
        plan = self._by_forecast(view) if self.threshold is None and self.window is None else self._literally(view)
        return plan and rank_routes(view, plan)

    def _by_forecast(self, view: View) -> Plan | None:
        forecast, before, self._surroundings = view.demand.forecast, self._surroundings, surroundings(view)
        has_changed = self._network is not view.network or before != self._surroundings
        if not forecast.heard or not (has_changed or forecast.heard - self._heard >= _NEWS * forecast.requests):
            return None
        self._network, self._heard = view.network, forecast.heard
        merging = np.sign(forecast.router_rates()) * forecast.in_step
        market = Market(view, Distances(view.network, merging=merging), None)
        trials = Trials(view, market, self._affordable)

        def cheapest(*choices: Cutoffs) -> Cutoffs:
            return min(choices, key=lambda cutoffs: trials.cost(trials.placement(cutoffs)))

        if not self._tried_at / _OTHER_DEMAND < forecast.requests < self._tried_at * _OTHER_DEMAND:
            self._tried_at, best = forecast.requests, cheapest(*FIRST_TRIED)
            self._cutoffs = cheapest(*(best._replace(copies=max(best.copies * 2**step, 1)) for step in (0, -0.5, 0.5)))
        placement, installed = trials.placement(self._cutoffs), market.problem.installed
        if installed.any() and trials.fits(installed) and trials.cost(installed) < trials.cost(placement):
            placement = installed
        elif trials.was_too_large(self._cutoffs):
            view.count("plans_without_sharing")
        # Links can be shared only by requests that come together. A lone request's best way is to the nearest chunks.
        together = trials.requesters(trials.sets(self._cutoffs)[1]) if forecast.in_step and can_code(view) else {}
        affordable = sum(map(len, together.values())) * len(view.network.links) <= _LP_FLOWS
        builder = PlanBuilder(view, self.coding, self.fill)
        serve_placement(view, {**market.holdings(placement), **market.others}, together if affordable else {}, builder)
        return builder.build(self._lateness())

    def _affordable(self, problem: Problem) -> Placement | None:
        if problem.flows > _LP_FLOWS and not (self.solver or self.iterations):
            return None
        return self._solve(problem, "lp", {}).placement

    def _literally(self, view: View) -> Plan | None:
        items = self._items(view)
        problem = network_problem(view.network, view.catalogue, items.values(), avoid_loss=True)
        if (self._network, self._problem) == (view.network, problem):
            return None
        solution = self._solve(problem, "lagrangian" if problem.flows <= _LAGRANGIAN_FLOWS else "lp", self._placement)
        builder = PlanBuilder(view, self.coding, self.fill)
        placement = avoid_padding(builder, problem, items, solution.placement)
        for key, item in items.items():
            deliver_shared(builder, problem, key, item, holders(placement, item), self._deadline)
        self._network, self._problem, self._placement = view.network, problem, solution.placement
        return builder.build([*self._lateness(), *self._idle_caches(view, problem)])

    def _solve(self, problem: Problem, default: Solver, incumbent: Placement) -> Solution:
        solution = solve(
            problem,
            self.solver or ("lagrangian" if self.iterations else default),
            time_limit=self.time_limit and self._deadline.seconds_left * _SOLVER_SHARE,
            iterations=self.iterations,
            incumbent=incumbent,
        )
        self._late |= solution.timed_out
        return solution

    def _lateness(self) -> list[str]:
        warning = "The solver reached its time limit, and its best plan so far was used."
        return [warning] * (self._late or self._deadline.passed)

    @property
    def literal_threshold(self) -> float:
        return THRESHOLD if self.threshold is None else self.threshold

    def _idle_caches(self, view: View, problem: Problem) -> list[str]:
        """Return a warning, once, if the caches stay mostly empty because the threshold leaves most requests out."""
        counts = [count for own in view.demand.counts.values() for count in own.values()]
        least = self.literal_threshold * sum(counts)
        left_out = sum(count for count in counts if count < least)
        items = {item.name: item for item in problem.items}
        held = sum(items[name].room(chunks) for own in self._placement.values() for name, chunks in own.items())
        room, unit = sum(problem.capacity.values()), view.catalogue.room_unit
        if self._warned or 2 * held >= room or 2 * left_out <= sum(counts):
            return []
        self._warned = True
        return [
            f"A plan used {held:,} of the caches' {room:,} {unit}, because 'threshold' "
            f"({self.literal_threshold:g}) left out {left_out / sum(counts):.0%} of the requests. It is a share of "
            "the whole network's requests, so a larger network needs a lower one. "
            "Without 'threshold' and 'window', nccm chooses it."
        ]

    def _items(self, view: View) -> dict[tuple[int, int], Item]:
        """Return one item for each generation: only chunks of one generation can be coded together."""
        catalogue, cache_cost = view.catalogue, cache_costs(view.network)
        popular, items = popular_sets(view.demand.counts, self.literal_threshold), {}
        for content in sorted(popular, key=tie_break):
            requesters = remote_routers(view, content, popular[content])
            for generation in catalogue.generations(content) if requesters else ():
                items[content, generation] = content_item(catalogue, content, requesters, cache_cost, generation)
        return items
