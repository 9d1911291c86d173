"""What mincost's planner and its router half tell each other. Routers go by their numbers in the network."""

import zlib
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

MAP, DIGEST = 0, 1
"""The numbers of the notes. A router keeps contents by their worth while it has both."""


class Status(NamedTuple):
    """A router's addition to its report."""

    passed: int = 0
    """Requests of other routers that it could not answer."""
    merged: int = 0
    """Those of them whose content it was awaiting anyway."""
    busy: Sequence[tuple[int, int]] = ()
    """Faces whose links are much used, each with the percentage of the rate that its Data took."""
    held: Sequence[int] = ()
    """Contents that entered its cache, or were hit there."""
    dropped: Sequence[int] = ()
    afresh: bool = False
    """Whether `held` is all that it holds."""


class Map(NamedTuple):
    """The network as the planner sees it. It changes rarely."""

    costs: bytes
    """Of a chunk, by source and then by requester: compressed `float32`."""
    shares: Sequence[float]
    """Each router's part of all requests."""
    faces: Sequence[int]
    """By source: the face on which this router asks it; 0 if there is none."""
    half_lives: Sequence[float]
    """In requests of the whole network."""


class Digest(NamedTuple):
    """A demand digest: what the whole network requested, kept and dropped since the last one."""

    requests: int
    """So far. It is the clock by which counts fade."""
    span: int
    """How many of them it tells of. The first digest tells of all."""
    rate: float
    """Requests a second."""
    weights: Sequence[Sequence[float]]
    """By half-life: of a content's count up to 1, of the rest of it, and of its count at one router."""
    news: bytes
    """See `pack`."""


def pack(counts: Mapping[int, int], holders: Mapping[int, int], routers: int) -> bytes:
    """Return, for each content in `counts`: its requests, and its `holders` as one bit for each router.

    Each byte of each field has a column of its own, which compresses to about three bytes for a content.
    """
    contents, width = sorted(counts), 8 + -(-routers // 8)
    rows = b"".join(
        (content - before | counts[content] << 32 | holders.get(content, 0) << 64).to_bytes(width, "little")
        for before, content in zip([0, *contents], contents, strict=False)
    )
    return zlib.compress(np.frombuffer(rows, np.uint8).reshape(-1, width).T.tobytes())


def unpack(news: bytes, routers: int) -> Iterator[tuple[int, int, int]]:
    """Give content, requests and holders."""
    content, width = 0, 8 + -(-routers // 8)
    rows = np.frombuffer(zlib.decompress(news), np.uint8).reshape(width, -1).T.tobytes()
    for start in range(0, len(rows), width):
        row = int.from_bytes(rows[start : start + width], "little")
        content += row & 0xFFFFFFFF
        yield content, row >> 32 & 0xFFFFFFFF, row >> 64
