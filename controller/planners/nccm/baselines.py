"""The three baselines of the NCCM paper, as strategies. Their popular sets follow the paper's literal rule."""

from collections import Counter

from controller.api import Plan, View
from controller.delivery.builder import PlanBuilder
from controller.delivery.multicast import THRESHOLD, network_problem, popular_sets, remote_routers
from controller.delivery.nearest import Routing, serve_placement
from controller.delivery.rooms import content_item, served_room
from controller.placement.baselines import greedy_cache, no_cache, random_cache
from controller.placement.problem import Placement, Problem
from controller.planners.nccm.planner import CodedPlanner
from dataplane.api import Share, tie_break


class _Baseline(CodedPlanner):
    threshold: Share = THRESHOLD
    """A content is popular at a router from this share of all the network's requests (p-bar)."""
    routing: Routing = "nearest"
    """`nearest`: each router fetches the nearest chunks by itself. `shared`: links are shared as under `nccm`."""

    def plan(self, view: View) -> Plan:
        catalogue = view.catalogue
        popular = popular_sets(view.demand.counts, self.threshold)
        requests: Counter[int] = Counter()
        for own in view.demand.counts.values():
            requests.update(own)
        items = [
            content_item(catalogue, content, requesters)
            for content in sorted(popular, key=lambda content: (-requests[content], tie_break(content)))
            if (requesters := remote_routers(view, content, popular[content]))
        ]
        placement = {
            router: {int(name): chunks for name, chunks in held.items()}
            for router, held in self._place(network_problem(view.network, catalogue, items), view).items()
        }
        together = popular if self.routing == "shared" else {}
        return serve_placement(view, placement, together, PlanBuilder(view, self.coding, self.fill))

    def _place(self, problem: Problem, view: View) -> Placement:
        raise NotImplementedError


class NoCache(_Baseline):
    """The NCCM paper's no-Cache: only origins hold anything."""

    def _place(self, problem: Problem, view: View) -> Placement:
        return no_cache(problem)


class RandomCache(_Baseline):
    """The NCCM paper's r-Cache: each router holds random chunks of the popular contents."""

    def __post_init__(self) -> None:
        self._seed: int | None = None

    def _place(self, problem: Problem, view: View) -> Placement:
        if self._seed is None:
            self._seed = view.random.getrandbits(64)
        return random_cache(
            problem, self._seed, lambda item, chunks: served_room(view.catalogue, int(item.name), chunks, self.coding)
        )


class GreedyCache(_Baseline):
    """The NCCM paper's g-Cache: each router holds the contents that are popular there."""

    def _place(self, problem: Problem, view: View) -> Placement:
        return greedy_cache(problem)
