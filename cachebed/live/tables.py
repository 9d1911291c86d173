"""Flow tables in words, and the routes that they give a content."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from cachebed.backends.simulator.switch import FlowTable
from cachebed.runs.steering import NetworkState, TableRow
from controller.core.flows import Match, Rule
from dataplane.codec.ethernet import MAX_CONTENTS
from dataplane.core.catalogue import Catalogue
from dataplane.core.packets import BY_CONTENT, DIRECT
from topologies.routing import lane_of

_MOST_LISTED = 6
"""Of the contents that share an entry."""


class Hop(NamedTuple):
    """A link over which a router asks for a content."""

    asker: str
    neighbour: str
    chunks: int
    """How many a plan draws here; 0 on a plain route."""
    spare: bool
    """Whether the asker's own consumers can do without it, as their cache or a plan serves them."""


def routes(state: NetworkState, content: int, catalogue: Catalogue) -> Iterator[Hop]:
    conditions = state.conditions
    for router, rows in state.tables.items():
        if router in conditions.routers_down or router in catalogue.origins(content):
            continue
        neighbours = dict(enumerate(conditions.network.faces[router], 1))
        for match, flow, _ in rows:
            branch = match.covers(content) and match.detail > DIRECT and not _is_for_all(match)
            if branch and flow.face in neighbours:
                yield Hop(router, neighbours[flow.face], flow.chunks, False)
        table = FlowTable(catalogue.homes)
        table.change((row.match, row.flow) for row in rows)
        if (face := table.lookup(content, table.homes[content], BY_CONTENT)) in neighbours:
            cache = state.caches[router]
            yield Hop(router, neighbours[face], 0, cache.planned or cache.chunks >= catalogue.chunks[content])


def hiding_branches(state: NetworkState) -> list[str]:
    """Return the routers at which a plan may draw the content in focus over branches that `routes` cannot give.

    In a tight table all contents share one entry for each branch, which does not tell which of them use it.
    """
    if not any(cache.planned for cache in state.caches.values()):
        return []
    return [
        router
        for router, rows in state.tables.items()
        if router not in state.conditions.routers_down and any(_is_for_all(row.match) for row in rows)
    ]


def way_to(
    viewers: Iterable[str], hops: Sequence[Hop], state: NetworkState, length: int, hiding: Collection[str] = ()
) -> set[Hop]:
    """Return the hops over which a content of `length` chunks now comes to some routers' own consumers.

    A plan's way ends at the routers that are `hiding` their branches.
    """
    way: set[Hop] = set()
    # Without a branch, a planned cache fills by the plain route.
    drawing = {*hiding, *(hop.asker for hop in hops if hop.chunks)}
    waiting = [(router, state.caches[router].planned and router in drawing) for router in viewers]
    while waiting:
        router, planned = waiting.pop()
        if planned or state.caches[router].chunks < length:
            onward = [hop for hop in hops if hop.asker == router and bool(hop.chunks) == planned and hop not in way]
            way.update(onward)
            waiting += [(hop.neighbour, planned) for hop in onward]
    return way


def applies(match: Match, content: int, catalogue: Catalogue) -> bool:
    """Return whether an entry is for a content: by its number, or by its origin and its lane."""
    if match.rule == Rule.HOME:
        return match.subject == catalogue.homes[content] and lane_of(content) & match.lane_mask == match.detail
    return match.covers(content) and not _is_for_all(match)


def describe(
    row: TableRow, faces: Mapping[str, int], catalogue: Catalogue, label: Callable[[str], str] = str
) -> tuple[str, str]:
    """Return what an entry matches, and what it does."""
    (rule, subject, detail, lane_mask, ignored), flow, _ = row
    neighbours = dict(enumerate(map(label, faces), 1))
    out = f"to {neighbours.get(flow.face, f'port {flow.face}')}"
    if rule == Rule.CONTENT:
        if _is_for_all(row.match):
            return "any content's branch on this link", out
        way = {BY_CONTENT: "", DIRECT: ", direct"}.get(detail, f", {flow.chunks} chunk{'s' * (flow.chunks != 1)}")
        contents = _sharers(row.match, catalogue) if ignored else f"content {subject}"
        return contents + way, out + ", expires when idle" * flow.expires
    if rule == Rule.HOME:
        origins = map(label, catalogue.origin_sets[subject]) if subject < len(catalogue.origin_sets) else ("?",)
        return f"origin {' or '.join(origins)}" + (f", lanes {detail:#x}/{lane_mask:#x}" if lane_mask else ""), out
    return {
        Rule.TO_FACE: (f"face {subject}", out),
        Rule.FROM_FACE: (f"from {neighbours.get(subject, f'port {subject}')}", "to the agent"),
        Rule.CONTROL: ("control frames", "to the controller"),
        Rule.ASK_CONTROLLER: ("other Interests", "to the controller"),
        Rule.NO_ROUTE: ("all else", "back to the agent"),
    }[rule]


def _is_for_all(match: Match) -> bool:
    return match.ignored == MAX_CONTENTS


def _sharers(match: Match, catalogue: Catalogue) -> str:
    """List the contents of a shared entry, like `contents 4, 6 and 12`. It may also match numbers that none has."""
    numbers = [match.subject]
    for bit in range(match.ignored.bit_length()):
        if match.ignored >> bit & 1:
            numbers += [number | 1 << bit for number in numbers]
    names = [str(number) for number in numbers if number in catalogue.contents] or [str(match.subject)]
    if len(names) > _MOST_LISTED + 1:
        names[_MOST_LISTED:] = [f"{len(names) - _MOST_LISTED} more"]
    return f"contents {', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else f"content {names[0]}"
