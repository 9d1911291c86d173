"""The three upper bounds of section 6 of the NCCM paper, and the cost of a placement without coding.

The paper does not say how its baselines are charged. `routing.score` charges them like NCCM, and
`unicast_cost` as a network without shared links; report both.
"""

from collections import Counter
from collections.abc import Callable
from heapq import heapify, heappop, heappush
from random import Random

from controller.placement.graph import graph_of, nearest_flow
from controller.placement.problem import Item, Placement, Problem
from controller.placement.routing import cache_cost, holders


def no_cache(problem: Problem) -> Placement:
    """no-Cache: only servers hold anything."""
    return {}


def random_cache(problem: Problem, seed: int = 0, room: Callable[[Item, int], int] = Item.room) -> Placement:
    """r-Cache: each router fills up with chunks drawn evenly from all the contents that it does not serve.

    Chunks race with exponential clocks, and the first to arrive are held. A content's clocks do not depend on
    the others, so a small change of the popular set changes little of the placement.
    A chunk that does not fit is passed over. `room` says what so many chunks of a content take of a cache.
    """
    placement = {}
    for router, free in problem.capacity.items():
        race = []
        for item in problem.items:
            if free and router not in item.servers:
                clock = Random(f"r-Cache {seed} {router} {item.name}")
                race.append((clock.expovariate(item.chunks), item.name, item, clock))
        heapify(race)
        held: Counter[str] = Counter()
        while race and free:
            time, name, item, clock = heappop(race)
            if (more := room(item, held[name] + 1) - room(item, held[name])) <= free:
                free -= more
                held[name] += 1
                if left := item.chunks - held[name]:
                    heappush(race, (time + clock.expovariate(left), name, item, clock))
        if held:
            placement[router] = dict(held)
    return placement


def greedy_cache(problem: Problem) -> Placement:
    """g-Cache: each router fills up with the contents that it requests and does not serve.

    The paper gives no order. This takes the problem's, and cuts a content short where it does not fit.
    """
    placement: dict[str, dict[str, int]] = {}
    free = dict(problem.capacity)
    for item in problem.items:
        for router in dict.fromkeys(item.requesters):
            if router not in item.servers and (chunks := item.most_chunks(free[router])):
                placement.setdefault(router, {})[item.name] = chunks
                free[router] -= item.room(chunks)
    return placement


def unicast_cost(problem: Problem, placement: Placement) -> float:
    """Return the cache cost, plus what each requester pays to fetch the nearest chunks on its own.

    Chunks in different caches count as different, which is the best case for a network without coding.
    """
    total = cache_cost(problem, placement)
    graph = graph_of(problem)
    for item in problem.items:
        held = holders(placement, item)
        for requester in dict.fromkeys(item.requesters):
            flow = nearest_flow(graph, item, held, requester)
            total += sum(chunks * problem.arcs[arc] for arc, chunks in flow.items())
    return total
