"""Without coding it matters which chunks a cache holds, and not only how many. This chooses them.

Each plain chunk reaches the requesters over a Steiner forest from the routers that hold it.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np

from controller.placement.delivery import below, remote_requesters
from controller.placement.graph import Graph, graph_of
from controller.placement.highs import NEVER, Deadline
from controller.placement.problem import Flows, Item, Problem
from controller.placement.routing import whole_flows

Holders = frozenset[str]
"""The caches that hold one plain chunk."""

_ROUNDS = 20


def choose_chunks(
    graph: Graph,
    item: Item,
    held: Mapping[str, int],
    before: Mapping[str, Sequence[int]],
    *,
    shared: bool = True,
    deadline: Deadline = NEVER,
) -> list[Holders]:
    """Return the holders of each chunk, by local search from the offsets that caches held `before`.

    Unless links are `shared`, each requester pays for its own way to the nearest holder.
    """
    cost = cache(lambda holders: (_forest_cost if shared else _unicast_cost)(graph, item, holders))
    chunks = [
        frozenset(router for router, count in held.items() if offset in before.get(router, ())[:count])
        for offset in range(item.chunks)
    ]
    for _ in range(_ROUNDS):
        start = list(chunks)
        for router in sorted(held, key=lambda router: (-held[router], router)):
            _choose_again(chunks, router, held[router], cost)
        if chunks == start and not _exchange(chunks, cost, deadline):
            break
        if deadline.passed:
            break
    return chunks


def uncoded_flows(problem: Problem, item: Item, chunks: Sequence[Holders], deadline: Deadline = NEVER) -> list[Flows]:
    """Return each chunk's cheapest routing."""
    one = replace(item, chunks=1)
    flows = {holders: whole_flows(problem, one, dict.fromkeys(holders, 1), deadline) for holders in set(chunks)}
    return [flows[holders] for holders in chunks]


def uncoded_cost(problem: Problem, item: Item, held: Mapping[str, int]) -> float:
    """Return what the links cost when caches hold plain chunks, and only equal chunks share a link."""
    flows = uncoded_flows(problem, item, choose_chunks(graph_of(problem), item, held, {}))
    return sum(problem.arcs[arc] for each in flows for arc in {arc for flow in each.values() for arc in flow})


def _choose_again(chunks: list[Holders], router: str, count: int, cost: Callable[[Holders], float]) -> None:
    """Give one cache the chunks that save most, given the others. On a tie it keeps its own, or takes the rarest."""

    def rank(offset: int) -> tuple[float, bool, int]:
        holders = chunks[offset]
        return round(cost(holders | {router}) - cost(holders - {router}), 9), router not in holders, len(holders)

    chosen = sorted(range(len(chunks)), key=rank)[:count]
    chunks[:] = [holders | {router} if at in chosen else holders - {router} for at, holders in enumerate(chunks)]


def _exchange(chunks: list[Holders], cost: Callable[[Holders], float], deadline: Deadline) -> bool:
    """Let pairs of caches move between two chunks at once, wherever that saves. Return whether any did."""
    moved = False
    tried = set()
    for first, second in combinations(range(len(chunks)), 2):
        one, other = chunks[first], chunks[second]
        if (one, other) in tried or deadline.passed:
            continue
        for pair in map(frozenset, combinations(sorted(one ^ other), 2)):
            if below(cost(one ^ pair) + cost(other ^ pair), cost(one) + cost(other)):
                chunks[first], chunks[second], moved = one ^ pair, other ^ pair, True
                break
        else:
            tried.add((one, other))
    return moved


def _unicast_cost(graph: Graph, item: Item, holders: Holders) -> float:
    return float(graph.distance_from(graph.numbers([*item.servers, *holders]))[graph.numbers(item.requesters)].sum())


def _forest_cost(graph: Graph, item: Item, holders: Holders) -> float:
    """Estimate a Steiner forest's cost, by joining the nearest requester to it again and again."""
    reached = graph.numbers([*item.servers, *sorted(holders)]).tolist()
    waiting = graph.numbers(name for name in remote_requesters(item) if name not in holders).tolist()
    total = 0.0
    while waiting:
        gaps = graph.distance[reached][:, waiting]
        source, nearest = divmod(int(np.argmin(gaps)), len(waiting))
        total += float(gaps[source, nearest])
        tree, router = graph.tree(waiting.pop(nearest)), reached[source]
        while (arc := tree[router]) is not None:
            if not graph.is_host[router := int(graph.head[arc])]:
                reached.append(router)
    return total
