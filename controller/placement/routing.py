"""Routing under a given placement: section 4.2.1 of the NCCM paper."""

import math
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from controller.placement.checks import check_known, check_placement, check_problem
from controller.placement.delivery import NUDGE, delivery_of, remote_requesters
from controller.placement.graph import Graph, Multicast, graph_of, nearest_flow
from controller.placement.highs import NEVER, Deadline, Floats, OutOfTime, Program, is_whole
from controller.placement.problem import Flows, Item, Placement, Problem
from topologies.network import Arc


def score(problem: Problem, placement: Placement) -> float:
    """Return the objective of P: the optimum of LP (1)-(8), plus the cache cost."""
    total = cache_cost(problem, placement)
    graph = graph_of(problem)
    for item in problem.items:
        rooms = {router: item.room(chunks) for router, chunks in holders(placement, item).items()}
        if delivery := delivery_of(graph, item, _by_number(graph, rooms)):
            total += delivery.routing_cost(delivery.most) * graph.unit
    return total


def holders(placement: Placement, item: Item) -> dict[str, int]:
    """Return the chunks of one content, by router."""
    return {router: int(held[item.name]) for router, held in placement.items() if held.get(item.name)}


def cache_cost(problem: Problem, placement: Placement) -> float:
    """Check a problem and its placement, and return the second sum of P's objective."""
    check_problem(problem)
    check_placement(problem, placement)
    return math.fsum(
        chunks * item.cache_cost.get(router, 0.0)
        for item in problem.items
        for router, chunks in holders(placement, item).items()
    )


def whole_flows(problem: Problem, item: Item, held: Mapping[str, int], deadline: Deadline = NEVER) -> Flows:
    """Return the cheapest routing of one content in whole chunks, with an acyclic flow for each requester.

    The paper's LP may put a fraction of a chunk on a link, so this can cost more than `score` says.
    Among the cheapest routings it is the one whose requesters' own paths cost least, and then have the
    fewest hops. A requester takes all that its own cache holds. After the `deadline`, each takes the nearest
    chunks.
    """
    graph = graph_of(problem)
    where = f"content '{item.name}'"
    check_known(where, "node", (*item.servers, *item.requesters, *held), graph.index)
    flows: dict[str, Mapping[Arc, int]] = {name: {} for name in item.requesters}
    lacking = [name for name in remote_requesters(item) if held.get(name, 0) < item.chunks]
    flows |= {name: nearest_flow(graph, item, held, name) for name in lacking}
    if len(lacking) > 1 and not deadline.passed:
        with suppress(OutOfTime):
            flows |= _shared_flows(graph, item, held, lacking, deadline)
    return flows


def _shared_flows(
    graph: Graph, item: Item, held: Mapping[str, int], requesters: list[str], deadline: Deadline
) -> Flows:
    supply = _by_number(graph, {name: chunks for name, chunks in held.items() if name not in item.servers})
    sites = np.flatnonzero(supply)
    multicast = Multicast(graph, item.chunks, graph.numbers(item.servers), graph.numbers(requesters))
    model = multicast.model(sites, supply[sites])
    first_flow = len(sites) + len(multicast.arcs)
    program = Program(model)

    def solve_whole() -> Floats:
        program.finish(deadline)
        if not is_whole(program.values[first_flow:]):
            program.require_whole(np.arange(len(sites), len(model.cost)))
            program.finish(deadline)
        return np.rint(program.values)

    least = float(model.cost @ solve_whole())
    loads = np.arange(len(sites), first_flow)
    program.add_row(loads, model.cost[loads], least * (1 + 1e-12))
    # The nudge makes every hop cost something, which rules out cycles of free arcs.
    program.set_cost(np.concatenate([np.zeros(first_flow), graph.cost[multicast.flow_arc] + NUDGE]))
    amounts = solve_whole()[first_flow:]
    flows: dict[str, dict[Arc, int]] = {name: {} for name in requesters}
    for column in np.flatnonzero(amounts):
        arc = graph.arcs[multicast.flow_arc[column]]
        flows[requesters[multicast.flow_owner[column]]][arc] = int(amounts[column])
    return flows


def _by_number(graph: Graph, amounts: Mapping[str, float]) -> Floats:
    return np.array([amounts.get(name, 0) for name in graph.names], float)
