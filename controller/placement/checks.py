"""What makes a problem, or a placement for it, valid."""

import math
from collections import Counter
from collections.abc import Collection, Iterable

from cachebed_base.errors import InputError, suggest
from controller.placement.graph import graph_of
from controller.placement.problem import Item, Placement, Problem

MOST_CHUNKS = 10**9
"""Beyond this size of a content, floating point no longer tells whole chunks from fractions."""

MOST_CHUNK_ROOM = 10**9
MOST_ROOM = 10**15
"""Beyond this room for a content, floating point no longer counts it exactly."""


def check_problem(problem: Problem) -> None:
    """Raise InputError for an unknown node, an impossible number, or a requester that no server reaches."""
    nodes = problem.capacity
    for node, room in nodes.items():
        if not (room >= 0 and room % 1 == 0):
            raise InputError(f"node '{node}': the cache is {room}, but must be a whole number, 0 or more.")
    check_known("hosts", "node", sorted(problem.hosts), nodes)
    for (a, b), cost in problem.arcs.items():
        check_known(f"link '{a}' - '{b}'", "node", (a, b), nodes)
        _check_cost(f"link '{a}' - '{b}': the cost from '{a}' to '{b}'", cost)
    for name, count in Counter(item.name for item in problem.items).items():
        if count > 1:
            raise InputError(f"content '{name}' is listed {count} times.")
    graph = graph_of(problem)
    for item in problem.items:
        where = f"content '{item.name}'"
        if not (1 <= item.chunks <= MOST_CHUNKS and item.chunks % 1 == 0):
            raise InputError(f"{where}: chunks is {item.chunks}, not a whole number from 1 to {MOST_CHUNKS}.")
        _check_room(where, item)
        check_known(where, "node", (*item.servers, *item.requesters, *item.cache_cost), nodes)
        for node, cost in item.cache_cost.items():
            if not 0 <= cost < math.inf:
                _check_cost(f"{where}: the cache cost at '{node}'", cost)
        if item.requesters:
            distance = graph.distance_from(graph.numbers(item.servers))
            for requester in item.requesters:
                if math.isinf(distance[graph.index[requester]]):
                    servers = ", ".join(item.servers) or "it has none"
                    hint = " No path may pass through a host." if problem.hosts else ""
                    raise InputError(
                        f"{where}: requester '{requester}' is unreachable from its servers ({servers}).{hint}"
                    )


def check_placement(problem: Problem, placement: Placement) -> None:
    """Raise InputError unless the placement meets (9), (11) and (12), and leaves servers' copies out."""
    items = {item.name: item for item in problem.items}
    check_known("placement", "node", placement, problem.capacity)
    for node, held in placement.items():
        where = f"placement at '{node}'"
        check_known(where, "content", held, items)
        for name, chunks in held.items():
            size = items[name].chunks
            if isinstance(chunks, bool) or not isinstance(chunks, int | float) or chunks % 1 != 0:
                raise InputError(f"{where}: {chunks!r} chunks of '{name}' is not a whole number.")
            if not 0 <= chunks <= size:
                raise InputError(f"{where}: {chunks} chunks of '{name}' is outside 0 to {size}, its size.")
            if chunks and node in items[name].servers:
                raise InputError(f"{where}: '{node}' is a server of '{name}' and cannot also cache it.")
        if (total := sum(items[name].room(chunks) for name, chunks in held.items())) > problem.capacity[node]:
            unit = "bytes" if problem.has_sizes else "chunks"
            raise InputError(f"{where}: {total} {unit} exceed its capacity of {problem.capacity[node]}.")


def check_known(where: str, kind: str, names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"{where}: unknown {kind} '{name}'. {suggest(name, known)}".rstrip())


def _check_room(where: str, item: Item) -> None:
    room, padding = item.chunk_room, item.padding
    if not (1 <= room <= MOST_CHUNK_ROOM and room % 1 == 0):
        raise InputError(f"{where}: chunk_room is {room}, not a whole number from 1 to {MOST_CHUNK_ROOM}.")
    if not (0 <= padding < room and padding % 1 == 0):
        raise InputError(f"{where}: padding is {padding}, not a whole number from 0 to {room - 1}, below chunk_room.")
    if item.whole_room > MOST_ROOM:
        raise InputError(f"{where}: its chunks take {item.whole_room} bytes, and the limit is {MOST_ROOM}.")


def _check_cost(what: str, cost: float) -> None:
    if cost < 0:
        raise InputError(f"{what} is negative ({cost:g}).")
    if not math.isfinite(cost):
        raise InputError(f"{what} is {cost}, but must be a finite number.")
