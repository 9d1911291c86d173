"""What the controller installs in a router's agent: cache entries, recipes and notes."""

from enum import IntEnum
from operator import index
from typing import Any, NamedTuple

from dataplane.core.catalogue import Catalogue


class Fill(IntEnum):
    """When a cache fetches what it is told to hold."""

    NOW = 0
    FIRST_USE = 1


class Portion(NamedTuple):
    """A cache's part of one generation."""

    generation: int
    chunks: int
    rows: tuple[int, ...] = ()
    """Coded: rows of the MDS matrix, or none, for the cache to draw random ones. Plain: offsets."""


class CacheEntry(NamedTuple):
    """What to hold of one content. Without portions, all of it, plain."""

    fill: Fill = Fill.NOW
    coded: bool = False
    portions: tuple[Portion, ...] = ()

    def room(self, catalogue: Catalogue, content: int) -> int:
        """Return what this entry for a content takes of a cache, in the unit of `Catalogue.rooms`."""
        if not catalogue.sizes or not (self.portions or self.coded):
            return sum(portion.chunks for portion in self.portions) or catalogue.rooms[content]
        lengths = []
        for generation, chunks, rows in self.parts(catalogue, content):
            if self.coded:
                lengths += [catalogue.coded_bytes(content, generation)] * chunks
            else:
                segments = catalogue.segments(content, generation)
                lengths += [catalogue.chunk_bytes(content, segments[offset]) for offset in rows or range(chunks)]
        return sum(map(catalogue.room_for, lengths))

    def parts(self, catalogue: Catalogue, content: int) -> tuple[Portion, ...]:
        """Return its portions, which for a whole content are all of every generation."""
        return self.portions or tuple(
            Portion(generation, len(catalogue.segments(content, generation)))
            for generation in catalogue.generations(content)
        )


class Draw(NamedTuple):
    """A neighbour's slot, and the face that leads to it."""

    slot: int
    face: int


class Slot(NamedTuple):
    """One chunk that this router sends over one link, and what it is made from.

    The identifier is a hash of how it is made, so a slot that a new plan leaves alone keeps it.
    """

    identifier: int
    stored: bool
    """Whether the router's own chunks of the generation go in."""
    inputs: tuple[Draw, ...]
    mix: bytes | None
    """Factors for the stored chunks and then the inputs. None: random ones. Empty: the slot is uncoded."""


class Recipe(NamedTuple):
    """A router's part in delivering one generation."""

    draws: tuple[Draw, ...] | None
    """What its own consumers fetch, beside what it stores; None if they are not part of the plan."""
    slots: tuple[Slot, ...]


class Kind(IntEnum):
    CACHE = 0
    RECIPE = 1
    NOTE = 2
    """Any value that a planner gives its router half."""
    FACE_DOWN = 3
    """Present while the link on a face is down."""
    WAY = 4
    """The faces on shortest paths to a router, which is numbered from 1. Only for strategies that name routers."""
    PATHS = 5
    """A consumer's further paths to a home: each one's label, and the lanes that it serves, as bits."""
    HOP = 6
    """The face by which a further path goes on. In place of a generation stands its label."""
    HOLDERS = 7
    """The caches that can stand in for a dead branch, the nearest first: each one's number, and its chunks."""


Key = tuple[int, int, int]
"""(kind; a content, or the number of a note, face or router; generation or 0)."""


def typed(kind: int, value: Any) -> Any:
    """Rebuild an entry from the bare tuples in which it travelled."""
    if kind == Kind.CACHE:
        fill, coded, portions = value
        return CacheEntry(Fill(fill), coded, tuple(Portion(*portion) for portion in portions))
    if kind == Kind.RECIPE:
        draws, slots = value
        return Recipe(
            None if draws is None else tuple(Draw(*draw) for draw in draws),
            tuple(
                Slot(identifier, stored, tuple(Draw(*draw) for draw in inputs), mix)
                for identifier, stored, inputs, mix in slots
            ),
        )
    if kind in (Kind.PATHS, Kind.HOLDERS):
        return tuple((index(first), index(second)) for first, second in value)
    if kind == Kind.HOP:
        return index(value)
    return tuple(map(index, value)) if kind == Kind.WAY else value
