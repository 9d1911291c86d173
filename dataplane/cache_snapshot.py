"""What a person is shown of a router's cache. Looking changes nothing."""

from collections.abc import Mapping
from itertools import islice
from typing import NamedTuple

from dataplane.coding.linear import unit
from dataplane.router import Router

_MOST_ROWS = 16


class CacheSnapshot(NamedTuple):
    used: int
    """What all contents take, in whole chunks."""
    chunks: int
    """Of the content in question, as are the next three."""
    coded: bool
    rows: tuple[bytes, ...]
    """The coefficients of the first few chunks."""
    planned: bool
    """Whether the router's consumers fetch it by a plan's slots."""
    holdings: Mapping[int, int]
    """Chunks by content, if they were asked for."""


def snapshot_cache(router: Router, content: int, with_holdings: bool) -> CacheSnapshot:
    holdings, store, catalogue = router.holdings(), router.store, router.catalogue
    copies = store.contents[content].copies() if content in holdings else {}
    if is_coded := content in store.contents and store.contents[content].is_coded:
        rows = tuple(copy.coefficients for copy in islice(copies.values(), _MOST_ROWS))
    else:
        places = (divmod(segment, catalogue.generation) for segment in sorted(copies)[:_MOST_ROWS])
        rows = tuple(unit(offset, len(catalogue.segments(content, generation))) for generation, offset in places)
    used = sum(min(chunks * catalogue.chunk_room, catalogue.rooms[each]) for each, chunks in holdings.items())
    return CacheSnapshot(
        used // catalogue.chunk_room,
        holdings.get(content, 0),
        is_coded,
        rows,
        (content, 0) in router.consumer.planned.draws,
        holdings if with_holdings else {},
    )
