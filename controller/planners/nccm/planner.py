"""NCCM: Wang et al., "A minimum cost cache management framework for information-centric networks with
network coding". Each plan solves problem P for the popular contents, and installs its placement and flows."""

from typing import Annotated

from annotated_types import Ge, Gt

from controller.api import LINGER, Plan, Planner, View
from controller.delivery.builder import Coding, FillTime, PlanBuilder
from controller.delivery.multicast import (
    THRESHOLD,
    cache_costs,
    deliver_shared,
    network_problem,
    popular_sets,
    remote_routers,
    require_chunks,
)
from controller.delivery.rooms import avoid_padding, content_item
from controller.placement.highs import Deadline
from controller.placement.problem import Item, Placement, Problem
from controller.placement.routing import holders
from controller.placement.solvers import Solver, solve
from dataplane.api import Catalogue, InputError, Network, Period, Seconds, Share, tie_break

_MOST_FLOWS = 15_000
"""Requesters x directed links, over the contents that several routers want. Algorithm 2 solves LPs of this size in all
in each iteration, and beyond it a plan takes more than a few seconds."""
_SOLVER_SHARE = 0.7
"""Of a time limit. The rest is for routing in whole chunks."""


class CodedPlanner(Planner):
    """The options of every planner in the paper's framework."""

    threshold: Share = THRESHOLD
    """A content is popular at a router from this share of all the network's requests (p-bar)."""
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
    def slot_linger(self) -> float:
        return self.linger


class Nccm(CodedPlanner):
    """Place coded chunks of the popular contents, and route them, at the least cost of links and caches."""

    solver: Solver | None = None
    """`lagrangian` is the paper's Algorithm 2. By default that, or `lp` for a problem on which it would take long."""
    iterations: Annotated[int, Ge(1)] | None = None
    """The most iterations of Algorithm 2 (T). By default 30, and more while its bounds are over 10% apart."""
    time_limit: Annotated[Seconds, Gt(0)] | None = None
    """After this long the best plan so far is used. Simulations then no longer repeat exactly."""

    def __post_init__(self) -> None:
        if self.iterations is not None and self.solver not in (None, "lagrangian"):
            raise InputError(f"'iterations' is for the solver 'lagrangian', and '{self.solver}' has none.")
        self._solved: tuple[Network, Problem] | None = None
        self._placement: Placement = {}
        self._warned = False

    def plan(self, view: View) -> Plan | None:
        deadline = Deadline(self.time_limit)
        items = self._items(view)
        problem = network_problem(view.network, view.catalogue, items.values())
        if self._solved == (view.network, problem):
            return None
        solution = solve(
            problem,
            self.solver or ("lagrangian" if self.iterations or _is_small(problem) else "lp"),
            time_limit=self.time_limit and self.time_limit * _SOLVER_SHARE,
            iterations=self.iterations,
            incumbent=self._placement,
        )
        builder = PlanBuilder(view, self.coding, self.fill)
        placement = avoid_padding(builder, problem, items, solution.placement)
        for key, item in items.items():
            deliver_shared(builder, problem, key, item, holders(placement, item), deadline)
        self._solved, self._placement = (view.network, problem), solution.placement
        late = ["The solver reached its time limit, and its best plan so far was used."]
        return builder.build(
            [*(late if solution.timed_out or deadline.passed else []), *self._idle_caches(view, problem)]
        )

    def _idle_caches(self, view: View, problem: Problem) -> list[str]:
        """Return a warning, once, if the caches stay mostly empty because the threshold leaves most requests out."""
        counts = [count for own in view.demand.counts.values() for count in own.values()]
        least = self.threshold * sum(counts)
        left_out = sum(count for count in counts if count < least)
        items = {item.name: item for item in problem.items}
        held = sum(items[name].room(chunks) for own in self._placement.values() for name, chunks in own.items())
        room, unit = sum(problem.capacity.values()), view.catalogue.room_unit
        if self._warned or 2 * held >= room or 2 * left_out <= sum(counts):
            return []
        self._warned = True
        return [
            f"A plan used {held:,} of the caches' {room:,} {unit}, because 'threshold' ({self.threshold:g}) left out "
            f"{left_out / sum(counts):.0%} of the requests. It is a share of the whole network's requests, so a larger "
            "network needs a lower one."
        ]

    def _items(self, view: View) -> dict[tuple[int, int], Item]:
        """Return one item for each generation: only chunks of one generation can be coded together."""
        catalogue, cache_cost = view.catalogue, cache_costs(view.network)
        popular, items = popular_sets(view.demand.counts, self.threshold), {}
        for content in sorted(popular, key=tie_break):
            requesters = remote_routers(view, content, popular[content])
            for generation in catalogue.generations(content) if requesters else ():
                items[content, generation] = content_item(catalogue, content, requesters, cache_cost, generation)
        return items


def _is_small(problem: Problem) -> bool:
    sharing = sum(len(item.requesters) for item in problem.items if len(item.requesters) > 1)
    return sharing * len(problem.arcs) <= _MOST_FLOWS
