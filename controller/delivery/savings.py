"""What each of a plan's routes saves, so that a small flow table can keep the best."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from controller import plan_time
from controller.api.planner import Plan, View
from controller.placement.highs import Floats, Integers


def rank_routes(view: View, plan: Plan) -> Plan:
    """Return the plan with its `savings`: for each route, the link cost a second that it is expected to save.

    That is the Interests that pass its router under the plan, times what their way would cost more by default routes.
    """
    contents = sorted({content for own in plan.hops.values() for content in own})
    if not view.free_entries or not contents:
        return replace(plan, savings={})
    index, row = view.network.index, {content: row for row, content in enumerate(contents)}
    default = default_hops(view, contents)
    planned = default.copy()
    for router, own in plan.hops.items():
        planned[[row[content] for content in own], index[router]] = [index[hop] for hop in own.values()]
    for router, held in plan.cache.items():
        rows = [row[content] for content in held if content in row]
        default[rows, index[router]] = planned[rows, index[router]] = index[router]
    lengths = link_lengths(view)
    rates = view.demand.forecast.rates(contents).T * np.take(view.catalogue.chunks, contents)[:, None]
    saved = passing(planned, rates) * np.maximum(follow(default, lengths)[0] - follow(planned, lengths)[0], 0)
    savings = {
        router: dict(zip(own, saved[[row[content] for content in own], index[router]].tolist(), strict=True))
        for router, own in plan.hops.items()
    }
    return replace(plan, savings=savings)


def default_hops(view: View, contents: Sequence[int]) -> Integers:
    """Return each router's next hop, by content and then by router. An origin, or one without a path, is its own."""
    routes, names, index, catalogue = view.routes, view.network.names, view.network.index, view.catalogue
    hops, homes = np.empty((len(contents), len(names)), np.int64), np.take(catalogue.homes, contents)
    for home in np.unique(homes).tolist():
        origins = frozenset(catalogue.origin_sets[home])
        choices = routes.toward(origins).next_hops
        hops[homes == home] = [index[(choices.get(name) or (name,))[0]] for name in names]
        tied = [name for name, own in choices.items() if len(own) > 1]
        for row in np.flatnonzero(homes == home).tolist() if tied else ():
            for name in tied:
                hops[row, index[name]] = index[routes.next_hop(name, origins, contents[row]) or name]
    return hops


def link_lengths(view: View) -> Floats:
    """Return, by asker and upstream neighbour, the cost of the Data that comes back."""
    index, lengths = view.network.index, np.zeros((len(view.network.names),) * 2)
    for (upstream, asker), link in view.network.links.items():
        lengths[index[asker], index[upstream]] = link.cost
    return lengths


def follow(hops: Integers, lengths: Floats) -> tuple[Floats, Integers]:
    """Return the length of each router's way, and where it ends. Each step doubles how far it has been followed."""
    total, places = lengths[np.arange(hops.shape[1]), hops].ravel(), _places(hops)
    for _ in range(hops.shape[1].bit_length()):
        plan_time.charge(2 * plan_time.ARRAY_STEP + 2 * plan_time.ARRAY_CELL * hops.size)
        if np.array_equal(further := places[places], places):
            break
        total, places = total + total[places], further
    return total.reshape(hops.shape), places.reshape(hops.shape) % hops.shape[1]


def passing(hops: Integers, rates: Floats) -> Floats:
    """Return the requests that reach each router, its own among them."""
    places = _places(hops)
    onward, total = places != np.arange(hops.size), rates.ravel().astype(np.float64)
    for _ in range(hops.shape[1].bit_length()):
        plan_time.charge(4 * plan_time.ARRAY_STEP + 4 * plan_time.ARRAY_CELL * hops.size)
        if not onward.any():
            break
        total = total + np.bincount(places, total * onward, hops.size)
        onward, places = onward & onward[places], places[places]
    return total.reshape(hops.shape)


def _places(hops: Integers) -> Integers:
    """Return each hop's place among those of all contents."""
    return np.asarray(hops + np.arange(len(hops))[:, None] * hops.shape[1]).ravel()
