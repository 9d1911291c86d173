"""A scenario's placement problem: what `nccm`'s literal rule would solve if it knew the true popularity."""

import numpy as np

from cachebed.scenario.resolve import Resolved
from cachebed.workload.requests import popularity_at, rate_at
from controller.delivery.multicast import cache_costs, network_problem
from controller.delivery.rooms import content_item
from controller.placement.problem import Problem
from controller.planners.nccm.planner import Nccm


def scenario_problem(resolved: Resolved) -> Problem:
    """Return problem P with one item for each popular content, named by its number.

    The threshold is that of the scenario's first `nccm` strategy, or else the default.
    """
    network, catalogue = resolved.network, resolved.catalogue
    planners = (each.planner.build() for each in resolved.specs.values() if each.planner is not None)
    threshold = next((planner for planner in planners if isinstance(planner, Nccm)), Nccm()).literal_threshold
    rates: dict[int, np.ndarray] = {}
    workload, total = resolved.workload, 0.0
    for part in workload.parts:
        traffic, share = part.traffic, part.window.seconds(workload.duration) / workload.duration
        total += traffic.total_rate * share
        for router in traffic.consumers:
            each = np.zeros(len(catalogue.chunks))
            each[np.asarray(traffic.contents)] = popularity_at(traffic, router) * rate_at(traffic, router) * share
            rates[router] = rates[router] + each if router in rates else each
    popular: dict[int, list[str]] = {}
    for router, own in sorted(rates.items()):
        # A share that equals the threshold is popular, whatever the rounding.
        for content in np.flatnonzero((own > 0) & (own >= total * threshold * (1 - 1e-9))).tolist():
            popular.setdefault(content, []).append(network.names[router])
    cache_cost = cache_costs(network)
    items = [content_item(catalogue, content, tuple(own), cache_cost) for content, own in sorted(popular.items())]
    return network_problem(network, catalogue, items, avoid_loss=True)
