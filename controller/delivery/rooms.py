"""What the items of problem P take of a cache, and how a plan keeps to that."""

from collections.abc import Mapping

from controller.delivery.builder import Coding, PlanBuilder
from controller.delivery.nearest import share_of
from controller.placement.problem import Item, Placement, Problem
from dataplane.core.catalogue import Catalogue


def content_item(
    catalogue: Catalogue,
    content: int,
    requesters: tuple[str, ...] = (),
    cache_cost: Mapping[str, float] | None = None,
    generation: int | None = None,
) -> Item:
    """Return the item for a content, or for one generation of it."""
    name, segments = str(content), range(catalogue.chunks[content])
    if generation is not None:
        name, segments = f"{content}/{generation}", catalogue.segments(content, generation)
    full, chunks = catalogue.chunk_room, len(segments)
    room = min(catalogue.rooms[content] - segments.start * full, chunks * full)
    longest = min(room, full)
    return Item(
        name, chunks, catalogue.origins(content), requesters, cache_cost or {}, longest, chunks * longest - room
    )


def served_room(catalogue: Catalogue, content: int, chunks: int, coding: Coding) -> int:
    """Return the room that `serve_placement` needs for so many chunks of a content, which it spreads over generations.

    That can be less than P counts, because the last generation's share may be sure to include the short chunk.
    Without coding, a smaller share may or may not include it, and so counts as full chunks.
    """
    if not catalogue.sizes:
        return chunks
    last = catalogue.generations(content)[-1]
    item, share = content_item(catalogue, content, generation=last), share_of(catalogue, content, last, {"": chunks})
    in_last = sum(share.values())
    plain = coding == "none" or chunks == catalogue.chunks[content]
    return (chunks - in_last) * catalogue.chunk_room + (item.room(in_last) if plain else in_last * item.chunk_room)


def avoid_padding(
    builder: PlanBuilder, problem: Problem, items: Mapping[tuple[int, int], Item], placement: Placement
) -> Placement:
    """Have routers hold plain chunks where P counted on that, and return the placement that they can then hold.

    P counts no padding for a generation that is held in full. But a cache entry is coded or plain for all generations
    of its content, and a part of one needs coding. Beside such a part the padding must be held too. A cache without
    room for it holds one chunk fewer.
    """
    if not builder.coded or not problem.has_sizes:
        return placement
    by_name = {item.name: (content, item) for (content, _), item in items.items()}
    fitted = {router: dict(held) for router, held in placement.items()}
    for router, held in fitted.items():
        own = [(*by_name[name], chunks) for name, chunks in held.items()]
        free = problem.capacity[router] - sum(item.room(chunks) for _, item, chunks in own)
        coded = {content for content, item, chunks in own if chunks < item.chunks}
        for content, item, chunks in own:
            if not item.padding or chunks < item.chunks:
                continue
            if content not in coded:
                builder.keep_plain(router, content)
                continue
            free -= item.padding
            if free < 0:
                held[item.name] -= 1
                free += item.chunk_room
    return fitted
