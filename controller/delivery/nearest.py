"""Turns a placement into a plan, in which every router takes the nearest chunks or requesters share links."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Literal

from cachebed_base.errors import RunError
from controller.api.planner import Plan, View
from controller.delivery.builder import Coding, FillTime, PlanBuilder
from controller.delivery.multicast import deliver_shared, network_problem, remote_routers
from controller.delivery.slots import Path
from controller.placement.graph import graph_of
from controller.placement.problem import Item, Problem
from controller.placement.uncoded import choose_chunks
from dataplane.core.catalogue import Catalogue
from topologies.routing import Tree, lane_of

Routing = Literal["nearest", "shared"]


def serve_nearest(
    view: View,
    placement: Mapping[str, Mapping[int, int]],
    *,
    coding: Coding = "random",
    fill: FillTime = "now",
) -> Plan:
    """Return the plan for a placement: chunks held, by router and then by content.

    A router that holds a whole content holds it plain, and Interests are routed to the nearest such copy.
    One that holds a part holds coded chunks (plain ones if `coding` is "none"), spread evenly over the generations.
    """
    return serve_placement(view, placement, {}, PlanBuilder(view, coding, fill))


def serve_placement(
    view: View,
    placement: Mapping[str, Mapping[int, int]],
    together: Mapping[int, Sequence[str]],
    builder: PlanBuilder,
) -> Plan:
    """Like `serve_nearest`, except for the contents in `together`, whose requesters share links as in NCCM."""
    catalogue = view.catalogue
    intact = view.routes.over(view.network.without(())) if view.network.hosts else None
    holders: dict[int, dict[str, int]] = defaultdict(dict, {content: {} for content in together})
    for router, held in placement.items():
        for content, chunks in held.items():
            if router not in view.network.routers or content not in catalogue.contents:
                raise RunError(f"the placement has content {content!r} at {router!r}, and one of them is unknown")
            origins = catalogue.origins(content)
            # A cache that hosts keep from the origins can never be filled. One that a failure cuts off may be full.
            if chunks > 0 and router not in origins and (intact is None or router in intact.toward(origins).hops):
                holders[int(content)][router] = int(chunks)

    problem = network_problem(view.network, catalogue, avoid_loss=view.routes.avoid_loss)
    for content, amounts in holders.items():
        whole = [router for router, chunks in amounts.items() if chunks >= catalogue.chunks[content]]
        tree = _route_to_copies(view, builder, content, whole)
        parts = {router: chunks for router, chunks in amounts.items() if router not in whole}
        requesters = remote_routers(view, content, together.get(content, ()))
        sources = (*catalogue.origins(content), *whole)
        for generation in catalogue.generations(content) if parts or requesters else ():
            held_here = share_of(catalogue, content, generation, parts)
            width = len(catalogue.segments(content, generation))
            key = content, generation
            if requesters:
                remote = tuple(router for router in requesters if router not in whole)
                deliver_shared(builder, problem, key, Item(str(content), width, sources, remote), held_here)
            elif builder.coded:
                builder.deliver(*key, held_here, _paths(view, content, width, held_here, tree), recode=False)
            else:
                item = Item(str(content), width, sources, tuple(tree.distance))
                _deliver_uncoded(view, builder, problem, key, item, held_here, tree)
    return builder.build()


def share_of(catalogue: Catalogue, content: int, generation: int, held: Mapping[str, int]) -> dict[str, int]:
    """Return a generation's share of the chunks that routers hold of a content, in proportion to its length."""
    length, span = catalogue.chunks[content], catalogue.segments(content, generation)
    shares = {router: chunks * span.stop // length - chunks * span.start // length for router, chunks in held.items()}
    return {router: share for router, share in shares.items() if share}


def _route_to_copies(view: View, builder: PlanBuilder, content: int, whole: Sequence[str]) -> Tree:
    """Have some routers hold a content whole, and lead its plain Interests to the nearest copy."""
    origins = view.catalogue.origins(content)
    if not whole:
        return view.routes.toward(origins)
    tree = view.routes.search([*origins, *whole])
    for router in whole:
        builder.hold_whole(router, content)
    for router, next_hops in tree.next_hops.items():
        if next_hops and view.routes.next_hop(router, origins, content) not in next_hops:
            builder.route(router, content, next_hops[lane_of(content) % len(next_hops)])
    return tree


def _nearer(view: View, held: Mapping[str, int], whole: Tree) -> dict[str, list[tuple[str, Tree]]]:
    """Return, for each router that has any, the holders that are nearer than a whole copy, nearest first."""
    trees = {holder: view.routes.toward([holder]) for holder in held}
    found = {}
    for router, limit in whole.distance.items():
        nearer = sorted(
            (tree.distance[router], tree.hops[router], holder)
            for holder, tree in trees.items()
            if router in tree.distance and (tree.distance[router], tree.hops[router]) < (limit, whole.hops[router])
        )
        if nearer:
            found[router] = [(holder, trees[holder]) for _, _, holder in nearer]
    return found


def _paths(view: View, content: int, width: int, held: Mapping[str, int], whole: Tree) -> dict[str, list[Path]]:
    found = {}
    for router, nearer in _nearer(view, held, whole).items():
        sources = [tree for holder, tree in nearer for _ in range(held[holder])] + [whole] * width
        found[router] = [_path(tree, router, content) for tree in sources[:width] if tree.hops[router]]
    return found


def _deliver_uncoded(
    view: View,
    builder: PlanBuilder,
    problem: Problem,
    key: tuple[int, int],
    item: Item,
    held: Mapping[str, int],
    whole: Tree,
) -> None:
    before = {router: builder.rows_held(router, *key) for router in held}
    chunks = choose_chunks(graph_of(problem), item, held, before, shared=False)
    nearer = _nearer(view, held, whole)
    paths = [
        {
            router: _path(next((tree for holder, tree in own if holder in holders), whole), router, key[0])
            for router, own in nearer.items()
        }
        for holders in chunks
    ]
    builder.deliver_uncoded(*key, chunks, paths)


def _path(tree: Tree, router: str, content: int) -> Path:
    path = [router]
    while next_hops := tree.next_hops[path[-1]]:
        path.append(next_hops[lane_of(content) % len(next_hops)])
    return tuple(reversed(path))
