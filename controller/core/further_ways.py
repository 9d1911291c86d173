"""What `transport: coded` adds to entries: further paths to each home, and caches that can stand in for a branch."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from heapq import heappop, heappush
from itertools import count, pairwise
from typing import Any, Final

from dataplane.control.entries import Key, Kind
from dataplane.core.catalogue import Catalogue
from topologies.routing import LANE_BITS, Routes, lane_of

MAX_PAIRS: Final = 20_000
"""Routers x homes. Each pair takes a search for each further path, and again after each failure."""
_LABEL_BITS: Final = 9
"""Number one consumer's paths to one home: 8 for each of 64 lanes at the most."""
_MOST_HOLDERS: Final = 4

Path = tuple[str, ...]
Entries = dict[str, dict[Key, Any]]
"""By router."""


def _one_content_of_each_lane() -> dict[int, int]:
    found: dict[int, int] = {}
    for content in count(1):
        if found.setdefault(lane_of(content), content) == content and len(found) == 1 << LANE_BITS:
            break
    return found


_LANES: Final = _one_content_of_each_lane()


def further_paths(routes: Routes, catalogue: Catalogue, paths: int) -> Entries:
    """Give each router `paths` - 1 paths to each home beside the default route, which depends on a content's lane."""
    network = routes.network
    entries: Entries = defaultdict(dict)
    for home, origins in enumerate(catalogue.origin_sets if paths > 1 else ()):
        for consumer, next_hops in routes.toward(origins).next_hops.items():
            lanes_of: dict[Path, int] = defaultdict(int)
            for default, lanes in _default_paths(routes, consumer, origins).items() if next_hops else ():
                for path in _further(routes, default, frozenset(origins), paths):
                    lanes_of[path] |= lanes
            labelled = []
            first = 1 + (network.index[consumer] << _LABEL_BITS)
            for label, (path, lanes) in enumerate(lanes_of.items(), first):
                labelled.append((label, lanes))
                for router, upstream in pairwise(path):
                    entries[router][Kind.HOP, home, label] = network.faces[router][upstream]
            if labelled:
                entries[consumer][Kind.PATHS, home, 0] = tuple(labelled)
    return entries


def _default_paths(routes: Routes, consumer: str, origins: Collection[str]) -> dict[Path, int]:
    """Return each with its lanes, as bits."""
    first, next_hops = routes.path(consumer, origins, 1), routes.toward(origins).next_hops
    if all(len(next_hops[router]) <= 1 for router in first):
        return {tuple(first): (1 << len(_LANES)) - 1}
    found: dict[Path, int] = defaultdict(int)
    for lane, content in _LANES.items():
        found[tuple(routes.path(consumer, origins, content))] |= 1 << lane
    return found


def _further(routes: Routes, default: Path, origins: frozenset[str], paths: int) -> list[Path]:
    """A shortest path can cut across every pair of disjoint ones. Then all of those are given, beside it."""
    found = list(_beside(routes, default, origins, paths - 1))
    neighbours, ends = routes.network.neighbours, origins | (routes.network.hosts - {default[0]})
    most = min(paths, len(neighbours[default[0]]), sum(len(neighbours[origin]) for origin in origins))
    if (apart := _count_apart([default, *found])) < most:
        import networkx  # The controller must start quickly.

        graph: Any = networkx.DiGraph()
        for asker, upstream in routes.network.links:
            if asker not in ends:  # A router for each link, so that all links to origins may end in one sink.
                networkx.add_path(graph, [asker, (asker, upstream), 0 if upstream in origins else upstream])
        disjoint = list(networkx.edge_disjoint_paths(graph, default[0], 0, cutoff=most))
        if len(disjoint) > apart:
            paths_found = [(default[0], *(link[1] for link in path[1::2])) for path in disjoint]
            return [path for path in paths_found if path != default]
    return found


def _count_apart(paths: list[Path]) -> int:
    """Return how many paths, from the first on, share no link."""
    used: set[frozenset[str]] = set()
    for number, path in enumerate(paths):
        if used & (links := set(map(frozenset, pairwise(path)))):
            return number
        used |= links
    return len(paths)


def _beside(routes: Routes, default: Path, origins: frozenset[str], most: int) -> Iterator[Path]:
    """Give paths that each share the fewest links with those before, and are the shortest that do."""
    used = {frozenset(hop) for hop in pairwise(default)}
    for _ in range(most):
        frontier: list[tuple[int, float, Path]] = [(0, 0.0, default[:1])]
        reached = set()
        while True:
            shared, length, path = heappop(frontier)
            if (router := path[-1]) in origins:
                break
            if router not in reached:
                reached.add(router)
                for upstream in routes.network.neighbours[router]:
                    if upstream not in reached and routes.may_ask(upstream, origins):
                        overlap = shared + (frozenset((router, upstream)) in used)
                        heappush(frontier, (overlap, length + routes.length(router, upstream), (*path, upstream)))
        if shared == len(path) - 1:
            return
        used |= {frozenset(hop) for hop in pairwise(path)}
        yield path


def stand_ins(routes: Routes, catalogue: Catalogue, plan: Mapping[str, Mapping[Key, Any]]) -> Entries:
    """Tell each router that draws on a plan's slots which caches are nearer than the origin.

    `plan` has each router's entries.
    """
    entries: Entries = defaultdict(dict)
    draws = [
        (router, content, generation)
        for router, part in plan.items()
        for (kind, content, generation), recipe in part.items()
        if kind == Kind.RECIPE and recipe.draws
    ]
    held: dict[tuple[int, int], dict[str, int]] = defaultdict(dict)
    for router, part in plan.items() if draws else ():
        for (kind, content, _), entry in part.items():
            if kind == Kind.CACHE:
                whole = {each: len(catalogue.segments(content, each)) for each in catalogue.generations(content)}
                for generation, chunks in ({each.generation: each.chunks for each in entry.portions} or whole).items():
                    held[content, generation][router] = chunks
    for router, content, generation in draws:
        to_origin = routes.toward(catalogue.origins(content)).distance.get(router, float("inf"))
        near = sorted(
            (distance, routes.network.index[holder] + 1, chunks)
            for holder, chunks in held[content, generation].items()
            if holder != router and (distance := routes.toward((holder,)).distance.get(router, to_origin)) < to_origin
        )
        if near:
            entries[router][Kind.HOLDERS, content, generation] = tuple(each[1:] for each in near[:_MOST_HOLDERS])
    return entries
