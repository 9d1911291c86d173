"""Delivers generations as the NCCM paper routes them: at the least cost when all requesters download together."""

from collections.abc import Iterable, Mapping

from cachebed_base.errors import InputError
from controller.api.planner import View
from controller.delivery.builder import PlanBuilder
from controller.delivery.slots import split_flow
from controller.placement.graph import graph_of
from controller.placement.highs import NEVER, Deadline
from controller.placement.problem import Item, Problem
from controller.placement.routing import whole_flows
from controller.placement.uncoded import choose_chunks, uncoded_flows
from dataplane.core.catalogue import Catalogue
from topologies.network import Network
from topologies.routing import Routes

THRESHOLD = 0.001
"""The default share of all requests from which a content counts as popular at a router."""


def require_chunks(catalogue: Catalogue) -> None:
    if catalogue.whole:
        raise InputError(
            "it places and codes parts of contents, which needs chunks, and catalogue.granularity is object."
        )


def popular_sets(counts: Mapping[str, Mapping[int, int]], threshold: float) -> dict[int, list[str]]:
    """Return, by content, the routers k with it in Q_k: those whose p_kn reaches the threshold (4.1.2)."""
    total = sum(sum(own.values()) for own in counts.values())
    popular: dict[int, list[str]] = {}
    for router, own in counts.items():
        for content, count in own.items():
            if count / total >= threshold:
                popular.setdefault(content, []).append(router)
    return popular


def network_problem(
    network: Network, catalogue: Catalogue, items: Iterable[Item] = (), avoid_loss: bool = False
) -> Problem:
    """Return problem P for some items, over the links that work."""
    routes = Routes(network, "cost", avoid_loss=avoid_loss)
    return Problem(
        {name: catalogue.capacity(node) for name, node in network.routers.items()},
        {(sender, receiver): routes.length(receiver, sender) for sender, receiver in network.links},
        tuple(items),
        network.hosts,
    )


def cache_costs(network: Network) -> dict[str, float]:
    return {name: node.cache_cost for name, node in network.routers.items() if node.cache_cost}


def remote_routers(view: View, content: int, routers: Iterable[str]) -> tuple[str, ...]:
    """Return those of `routers` that reach an origin of the content, and are not one."""
    hops = view.routes.toward(view.catalogue.origins(content)).hops
    return tuple(router for router in routers if hops.get(router))


def deliver_shared(
    builder: PlanBuilder,
    problem: Problem,
    key: tuple[int, int],
    item: Item,
    held: Mapping[str, int],
    deadline: Deadline = NEVER,
) -> None:
    """Add to a plan the generation that `key` names and `item` describes, of which routers hold `held` chunks."""
    if builder.coded:
        flows = whole_flows(problem, item, held, deadline)
        builder.deliver(*key, held, {router: split_flow(router, flow) for router, flow in flows.items()}, recode=True)
        return
    before = {router: builder.rows_held(router, *key) for router in held}
    chunks = choose_chunks(graph_of(problem), item, held, before, deadline=deadline)
    paths = [
        {router: split_flow(router, flow)[0] if flow else (router,) for router, flow in flows.items()}
        for flows in uncoded_flows(problem, item, chunks, deadline)
    ]
    builder.deliver_uncoded(*key, chunks, paths)
