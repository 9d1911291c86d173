"""Potential-based forwarding: Eum et al., "CATT: potential based routing with content caching for ICN", as the VIP
paper sketches it. A router's potential for a content is its distance from the nearest copy.

Only the links that VIP may use count. Free choice forms loops while entries change, and Interests that meet in one
merge, and then wait for each other until they time out.
"""

from collections.abc import Sequence
from dataclasses import field

from controller.api import Plan, Planner, View, downhill, plan_time
from dataplane.api import Eviction, Lru, Period, Strategy, lane_of
from dataplane.strategies.advertising import Advertising


class PotentialBased(Planner):
    """Keep a copy everywhere, and send each Interest toward the nearest copy that has been reported."""

    eviction: Eviction = field(default_factory=Lru)
    """Which contents leave a full cache."""
    window: Period = field(default=1.0, init=False, repr=False)

    _held: dict[str, Sequence[int]] = field(default_factory=dict, init=False, repr=False)

    def router_half(self) -> Strategy:
        return Advertising(eviction=self.eviction)

    def plan(self, view: View) -> Plan:
        self._held |= {router: report.status for router, report in view.reports if report.status is not None}
        holders: dict[int, set[str]] = {}
        for router, contents in self._held.items():
            for content in contents:
                holders.setdefault(content, set()).add(router)
        routes, catalogue = view.routes, view.catalogue
        choices = {home: downhill(routes, catalogue.origin_sets[home]) for home in set(catalogue.homes[1:])}
        view.charge(plan_time.ITEM * (len(holders) + len(choices)) * len(view.network.names) / 2)
        hops: dict[str, dict[int, str]] = {name: {} for name in view.network.names}
        for content in sorted(holders):
            potential: dict[str, float] = {}
            for router, neighbours in choices[catalogue.homes[content]].items():
                potential[router] = 0.0
                if neighbours and router not in holders[content]:
                    through = {hop: round(potential[hop] + routes.length(router, hop), 9) for hop in neighbours}
                    potential[router] = min(through.values())
                    lowest = tuple(hop for hop in neighbours if through[hop] == potential[router])
                    if routes.next_hop(router, catalogue.origins(content), content) not in lowest:
                        ties, lane = routes.split(router, lowest), lane_of(content)
                        hops[router][content] = next(tie.neighbour for tie in ties if lane & tie.mask == tie.value)
        return Plan(hops=hops)
