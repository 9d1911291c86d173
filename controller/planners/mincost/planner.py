"""mincost: our own planner. It minimises the links' cost under the request rates that routers report."""

from dataclasses import field, replace
from typing import Literal

import numpy as np

from controller.api import Plan, Planner, View
from controller.delivery.builder import PlanBuilder
from controller.delivery.market import Market, can_code, surroundings
from controller.delivery.nearest import share_of
from controller.delivery.savings import rank_routes
from controller.placement.by_rate.distances import Distances
from controller.placement.by_rate.placing import place
from controller.placement.by_rate.problem import Amounts
from controller.planners.mincost.budget import within_budget
from controller.planners.mincost.conditions import Conditions
from controller.planners.mincost.detours import LEAST_USES, detours, nearest_copies
from controller.planners.mincost.digests import MOST_ROUTERS, Digests
from dataplane.api import Catalogue, InputError, Network, Period, Strategy
from dataplane.strategies.mincost.half import MinCostHalf
from dataplane.strategies.mincost.notes import Status

_NEWS = 0.15, 0.5
"""The placement is chosen again once this share of the forecast's requests is new: for few rates, and for most."""
_MOST_RATES = 5_000_000
_NOISE = 0.5
"""Over the root of the requests: the share of the cost that coding can seem to gain by chance."""
_FEW_ROUTERS = 32
"""Beyond so many, demand digests take more bytes than they save under a steady demand."""


class MinCost(Planner):
    """Place chunks by request rate and loss-aware distance, and move them only when the move pays."""

    replan: Period | None = 1.0
    """The time between looks at the reports. A new plan is made only when they hold enough news."""
    horizon: Period | None = None
    """A move must save its fill traffic within this time. By default, as long as the demand has lasted."""
    decide: Literal["auto", "centrally", "at-routers"] = "auto"
    """Who chooses what is held: the planner, or routers from demand digests. `auto`: routers, if demand drifts."""
    window: float = field(default=1.0, init=False)

    def __post_init__(self) -> None:
        self._conditions: Conditions | None = None
        self._distances: Distances | None = None
        """Those of the last plan."""
        self._heard = self._rates = 0
        """The requests that had been reported by then, and the size of its problem."""
        self._surroundings: object = None
        self._digests: Digests | None = None
        """While the routers decide."""

    @property
    def avoids_loss(self) -> bool:
        return True

    def router_half(self) -> Strategy:
        return MinCostHalf()

    def check(self, network: Network, catalogue: Catalogue) -> None:
        if self.decide == "at-routers" and (obstacle := _obstacle(network)):
            raise InputError(f"routers cannot decide here: {obstacle}. Leave 'decide' out.")

    def plan(self, view: View) -> Plan | None:
        network, forecast = view.network, view.demand.forecast
        conditions = self._conditions = self._conditions or Conditions(len(network.names))
        statuses = [(name, Status(*report.status)) for name, report in view.reports if report.status]
        conditions.advance(network, statuses)
        if not forecast.heard:
            return None
        distances = conditions.distances(network)
        forecast.mirrored = self._routers_decide(view, conditions)
        if forecast.mirrored:
            handing_over = self._digests is None
            self._digests, self._distances = self._digests or Digests(), None
            view.count("bulletins")  # The metric keeps its released name.
            self._digests.send(view, statuses, distances)
            # One empty plan withdraws the last placement, which may be that of a controller before a restart.
            return Plan() if handing_over else None
        enough = np.interp(self._rates, (0, _MOST_RATES), _NEWS) * forecast.requests
        before, self._surroundings = self._surroundings, surroundings(view)
        if distances is self._distances and before == self._surroundings and forecast.heard - self._heard < enough:
            return None
        market = Market(view, distances, self.horizon, self._digests.holdings(view) if self._digests else None)
        self._heard, self._rates, self._distances, self._digests = forecast.heard, market.rates.size, distances, None
        placement = place(market.problem, not can_code(view), _NOISE / forecast.requests**0.5)
        return rank_routes(view, _build(view, market, within_budget(view, market, placement)))

    def _routers_decide(self, view: View, conditions: Conditions) -> bool:
        network, catalogue, forecast = view.network, view.catalogue, view.demand.forecast
        if self.decide != "auto" or _obstacle(network):
            return self.decide == "at-routers"
        if conditions.merging or forecast.in_step:  # Requests in step only look like recent ones.
            return False
        # A plan from sparse counts fetches copies that nobody asks for again. Routers keep them for nothing.
        unsure = forecast.sparse and len(network.names) <= _FEW_ROUTERS
        # Only a plan holds parts of contents. It cannot cut whole objects, though, and then leaves gaps.
        fits = 2 * forecast.typical_room <= max(map(catalogue.capacity, network.routers.values()))
        return catalogue.whole or (fits and (unsure or not forecast.steady))


def _obstacle(network: Network) -> str | None:
    """Return why only the planner can decide what a network holds, if so."""
    if len(network.names) > MOST_ROUTERS:
        return f"demand digests are for at most {MOST_ROUTERS} routers"
    if any(node.cache_cost for node in network.routers.values()):
        return "only the planner weighs a cache_cost"
    return None


def _build(view: View, market: Market, placement: Amounts) -> Plan:
    """Return the plan for a placement. Arrays go by router, and then by position in the market's contents."""
    names, catalogue, distances, contents = view.network.names, view.catalogue, market.distances, market.contents
    chunks = np.zeros(market.rates.shape, np.int32)
    uses = market.rates * (market.horizon * market.problem.sizes).astype(np.float32)
    chunks[market.caches] = placement
    builder = PlanBuilder(view, "deterministic", "first-use")
    whole = chunks == market.problem.sizes
    for router, column in np.argwhere(whole | market.elsewhere).tolist():
        builder.hold_whole(names[router], contents[column])
    distance, source = nearest_copies(distances, whole | market.is_origin | market.elsewhere)

    parts = chunks * ~whole
    for column in np.flatnonzero(parts.any(axis=0)).tolist():
        content, holders = contents[column], np.flatnonzero(parts[:, column])
        nearer = distances.exact[holders] < distance[column]
        askers = nearer.any(axis=0) & np.isfinite(distance[column]) & (uses[:, column] >= LEAST_USES)
        askers[holders] = uses[holders, column] > 0
        for generation in catalogue.generations(content):
            held = share_of(catalogue, content, generation, {names[at]: int(parts[at, column]) for at in holders})
            width, paths = len(catalogue.segments(content, generation)), {}
            for router in np.flatnonzero(askers).tolist():
                near = holders[nearer[:, router]]
                near = near[distances.exact[near, router].argsort(kind="stable")]
                sources = [holder for holder in near.tolist() for _ in range(held.get(names[holder], 0))]
                if sources:
                    sources += [int(source[column, router])] * width * bool(np.isfinite(distance[column, router]))
                    paths[names[router]] = [distances.path(at, router) for at in sources[:width] if at != router]
            builder.deliver(content, generation, held, paths, recode=False)
    plan = replace(
        builder.build(), hops=detours(view, distances, contents, uses.T, (distance, source), view.current.hops)
    )
    if not distances.tolls and view.routes.metric == "cost":  # The default routes are the cheapest ways to the origins.
        return plan
    filling, origins = (chunks.T > 0).astype(np.float32), nearest_copies(distances, market.is_origin)
    return replace(plan, fills=detours(view, distances, contents, filling, origins, view.current.fills))
