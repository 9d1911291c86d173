"""The flow entries that lead Interests off the default routes, to the nearest copy.

An entry is installed only where enough Interests will pass. Elsewhere Interests head for the origin, until they
meet a router that knows better. Every router downstream of such a one knows too, so that no route loops.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from controller.api import View
from controller.placement.by_rate.distances import Distances
from controller.placement.by_rate.problem import Flags, Singles
from controller.placement.highs import Floats, Integers

LEAST_USES = 0.5
"""The Interests that a new entry must expect within the horizon."""
KEPT_USES = 0.1
"""An entry that is there already stays with as few as these."""
MOST_ROUTED = 200_000
"""Pairs of router and content, the busiest first. A switch takes about 1,000 entries a second."""

Hops = Mapping[str, Mapping[int, str]]


def nearest_copies(distances: Distances, copies: Flags) -> tuple[Floats, Integers]:
    """Return the distance to the nearest copy and who has it, by content and then by router."""
    distance = np.empty(copies.shape[::-1])
    source = np.empty(distance.shape, np.int64)
    for content, own in enumerate(copies.T):
        holders = np.flatnonzero(own)
        each = distances.exact[holders]
        source[content], distance[content] = holders[each.argmin(axis=0)], each.min(axis=0)
    return distance, source


def detours(
    view: View, distances: Distances, contents: Sequence[int], uses: Singles, near: tuple[Floats, Integers], old: Hops
) -> Hops:
    """Return a plan's hops, given the `nearest_copies` and the Interests to expect. Both go by content, then router."""
    names, index, (distance, source) = view.network.names, view.network.index, near
    hops: dict[str, dict[int, str]] = {}
    upstream = distances.upstream[source, np.arange(len(names))]
    passing = np.where(np.isfinite(distance), uses, 0)
    rows = np.arange(len(contents))
    for routers in np.argsort(-distance, axis=1).T:
        onward = upstream[rows, routers]
        passing[rows, onward] += passing[rows, routers] * (onward != routers)
    row_of = {content: row for row, content in enumerate(contents)}
    for name, own in old.items():
        passing[[row_of[content] for content in own if content in row_of], index[name]] *= LEAST_USES / KEPT_USES
    passing[distance == 0] = 0
    busy = passing >= LEAST_USES
    if busy.sum() > MOST_ROUTED:
        busy = passing > np.partition(passing[busy], -MOST_ROUTED)[-MOST_ROUTED]

    for row in np.flatnonzero(busy.any(axis=1)).tolist():
        content, waiting = contents[row], np.flatnonzero(busy[row]).tolist()
        origins, costs, known = frozenset(view.catalogue.origins(content)), distance[row].tolist(), set(waiting)
        for router in waiting:
            if not costs[router]:
                continue
            default = view.routes.next_hop(names[router], origins, content)
            for choice in (default, old.get(names[router], {}).get(content)):
                if choice is not None:
                    there = costs[hop := index[choice]]
                    here = distances.via(choice, names[router], there)
                    if there < costs[router] and here <= costs[router] * (1 + 1e-9):
                        break
            else:
                hop = int(upstream[row, router])
            if names[hop] != default:
                hops.setdefault(names[router], {})[content] = names[hop]
            if hop not in known:
                known.add(hop)
                waiting.append(hop)
    return hops
