"""Several paths to a content's origins, and how a path is written in a packet."""

from collections.abc import Collection, Iterable, Sequence
from heapq import heappop, heappush
from itertools import pairwise

from dataplane.api import (
    Routes,
)

Path = tuple[str, ...]
"""Routers, from the one that asks to an origin."""


def shortest_paths(routes: Routes, first: Path, origins: Collection[str], count: int) -> list[Path]:
    """Return `first`, which is a shortest path, and the next shortest without a loop: at most `count` in all.

    Yen's algorithm. A path ends at the first origin that it meets, and crosses no host.
    """
    found, candidates = [first], set[Path]()
    while len(found) < count:
        last = found[-1]
        for length in range(1, len(last)):
            stem = last[:length]
            taken = {path[length] for path in found if path[:length] == stem}
            if (path := _branch(routes, stem, taken, origins)) is not None:
                candidates.add(path)
        if not candidates:
            break
        found.append(min(candidates, key=lambda path: (_length(routes, path), len(path), path)))
        candidates.remove(found[-1])
    return found


def write_faces(faces: Iterable[int]) -> bytes:
    """UTF-8 serves as the code of variable length: a face below 128 takes one byte."""
    return "".join(map(chr, faces)).encode()


def read_faces(written: bytes) -> list[int]:
    """Bytes that make no sense become a face that no router has."""
    return list(map(ord, written.decode(errors="replace")))


def _length(routes: Routes, path: Sequence[str]) -> float:
    return round(sum(routes.length(*hop) for hop in pairwise(path)), 9)


def _branch(routes: Routes, stem: Path, taken: Collection[str], origins: Collection[str]) -> Path | None:
    """Return the shortest path that begins with `stem`, and then goes to none of `taken`."""
    settled = set(stem[:-1])
    frontier = [(0.0, len(stem), stem)]
    while frontier:
        distance, routers, path = heappop(frontier)
        end = path[-1]
        if end in origins:
            return path
        if end not in settled:
            settled.add(end)
            for neighbour in routes.network.neighbours[end]:
                is_new = neighbour not in settled and (path != stem or neighbour not in taken)
                if is_new and routes.may_ask(neighbour, origins):
                    farther = round(distance + routes.length(end, neighbour), 9)
                    heappush(frontier, (farther, routers + 1, (*path, neighbour)))
    return None
