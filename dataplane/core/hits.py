"""What a hit is. Every ratio, table and figure follows from this module, on both back ends.

A chunk is a hit if a cache supplied it, and the request did not itself bring it there. That is so in two cases:

- The request's one and only Interest for the chunk found it in the cache.
- The cache's copy had left its origin before the request first asked for the chunk. This covers retries, and Interests
  that joined another's, whose wait may be what filled the cache.

A cache may also fetch a copy for itself, because a planner has heard of the very request that still waits. So such a
copy is a hit only if it had left its origin before the request was issued.

A request that fails has no hits, and all that it asked for counts as missed. A request at its content's own origin
could not be cached, so it is neither a hit nor a miss.
"""

from typing import Final

from mypy_extensions import mypyc_attr

from dataplane.core.packets import CACHE, SHARED, Data

_TRY_BITS: Final = 0xFF
"""The tries for one chunk have nonces that differ only in these bits."""


def next_nonce(nonce: int) -> int:
    """Return the nonce of the next try for the same chunk."""
    return nonce & ~_TRY_BITS | (nonce + 1) & _TRY_BITS


def same_fetch(nonce: int, other: int) -> bool:
    """Return whether two nonces belong to tries of one requester for one chunk."""
    return nonce | _TRY_BITS == other | _TRY_BITS


def relayed_nonce(nonce: int, slot: int) -> int:
    """Return the nonce with which a relay asks for the parts of a slot. Tries of one fetch stay recognisable."""
    return nonce ^ (slot & ~_TRY_BITS)


def kept_source(left_origin: float, wanted_since: float) -> int:
    """Return how a cached chunk counts for a request that has wanted it since some time."""
    return CACHE if left_origin < wanted_since else SHARED


def source_of(data: Data, is_own: bool, only_try: bool, wanted_since: float, issued: float) -> int:
    """Return how a Data counts: as `CACHE`, which is a hit, as `ORIGIN`, or as `SHARED` with another request.

    `is_own` says that it answers one of this request's Interests, and `only_try` that there was no other.
    """
    if data.source != CACHE:
        return data.source if is_own else SHARED
    if data.prefetched:
        return kept_source(data.left_origin, issued)
    return CACHE if is_own and only_try else kept_source(data.left_origin, wanted_since)


@mypyc_attr(acyclic=True, free_list_len=1)
class Served:
    """What one request has received so far."""

    __slots__ = ("bytes", "cache", "hit_bytes", "hops", "origin", "shared")

    def __init__(self) -> None:
        self.cache = self.origin = self.shared = self.hops = self.bytes = self.hit_bytes = 0

    def add(self, source: int, hops: int, size: int) -> None:
        """Count a useful chunk of `size` bytes."""
        self.hops += hops
        self.bytes += size
        if source == CACHE:
            self.cache += 1
            self.hit_bytes += size
        elif source == SHARED:
            self.shared += 1
        else:
            self.origin += 1
