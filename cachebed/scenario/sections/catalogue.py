"""The `catalogue` section: the contents, their lengths, their lifetimes and their origins."""

import math
from array import array
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from cachebed.scenario.reading.document import Fault
from cachebed.scenario.reading.values import Count, Name, Section, Span, Time
from cachebed.scenario.sections.caches import MAX_CACHE
from cachebed.scenario.sections.files import InputFolder
from cachebed.scenario.sections.ranges import READ_RANGE, WRITE_RANGE, Range
from cachebed.scenario.sections.sizes import MAX_SIZE, Sizes
from cachebed.scenario.sections.topology import require_routers
from cachebed.scenario.sections.video import Titles
from cachebed.workload.requests import stream
from dataplane.coding.linear import MAX_GENERATION
from dataplane.core.catalogue import Catalogue
from dataplane.core.changes import Changes
from dataplane.core.files import Folder
from topologies import units
from topologies.network import Network

MAX_CONTENTS = 10_000_000
MAX_CHUNKS = 1_000_000
MAX_CHUNK_SIZE = 60_000
"""A frame must fit in one OpenFlow message."""
MAX_COPIES = 50_000_000
"""Contents x copies."""
MAX_ROUTES = 100_000_000
"""Routers x sets of origins: each router keeps a route toward each set."""
LEAST_LIFETIME = 0.001
LEAST_UPDATES = 0.01
"""Versions are named by the millisecond."""
BORN_WITHIN = 1000.0
"""Not the duration, so that a longer run begins with the requests of a shorter one."""
_DRAWS_AT_ONCE = 1 << 18


def _span(value: Any) -> Any:
    return value if isinstance(value, dict) else {"min": value, "max": value}


def _draw_sets(random: np.random.Generator, origins: int, copies: int, count: int) -> Iterator[tuple[int, ...]]:
    """Give `count` sorted sets of `copies` numbers below `origins`, by Floyd's algorithm, many sets at once.

    Each set takes the random numbers that `random.choice` would, those of its final shuffle too.
    """
    tops = np.arange(origins - copies, origins)
    bounds = np.concatenate([tops, np.arange(copies - 1, 0, -1)])
    step = max(1, _DRAWS_AT_ONCE // copies)
    for start in range(0, count, step):
        sets = random.integers(0, bounds, (min(step, count - start), len(bounds)), endpoint=True)[:, :copies]
        for place in range(1, copies):
            sets[(sets[:, :place] == sets[:, place, None]).any(axis=1), place] = tops[place]
        yield from zip(*np.sort(sets).T.tolist(), strict=True)


class Contents(Section):
    contents: Annotated[Count, Field(le=MAX_CONTENTS)] = 100
    chunks: Annotated[Span, BeforeValidator(_span)] = Span(min=1, max=1)
    size: Sizes | None = None
    files: InputFolder | None = None
    video: Titles | None = None
    granularity: Literal["chunk", "object"] = "chunk"
    chunk_size: Annotated[int, BeforeValidator(units.size_bytes), Field(ge=1, le=MAX_CHUNK_SIZE)] = 1024
    generation: Annotated[Count, Field(le=MAX_GENERATION)] = MAX_GENERATION
    origins: Annotated[list[Name], Field(min_length=1)] | None = None
    copies: Count = 1
    lifetime: Annotated[Time, Field(ge=LEAST_LIFETIME), READ_RANGE, WRITE_RANGE] | None = None
    born_within: Time | None = None
    updates: Annotated[Time, Field(ge=LEAST_UPDATES)] | None = None
    freshness: Time | None = None

    @model_validator(mode="after")
    def _fits_files(self) -> "Contents":
        for key in ("contents", "chunks", "size") if self.files else ():
            if key in self.model_fields_set and getattr(self, key) is not None:
                raise Fault(f"the files are the contents, with their own sizes, so '{key}' would do nothing.", key)
        if self.files and self.updates is not None:
            raise Fault("the contents are files, which do not change during a run.", "updates")
        for key in ("contents", "chunks", "size", "files", "lifetime") if self.video else ():
            if key in self.model_fields_set and getattr(self, key) is not None:
                raise Fault(f"the segments of the video are the contents, so '{key}' cannot apply.", key)
        return self

    def build(
        self, network: Network, seed: int, traced: list[int] | int | None = None, folder: Folder | None = None
    ) -> Catalogue:
        """`traced` has the bytes of each object of a trace, or else only their number.

        `folder` lists the `files`, which replace a trace's objects.
        """
        if traced is not None and "contents" in self.model_fields_set:
            raise Fault("the contents are the trace's objects, so this would do nothing. Leave it out.", "contents")
        count = len(folder.files) if folder else len(traced) if isinstance(traced, list) else traced or self.contents
        video, together = self.video.build() if self.video else None, 1
        if video is not None:
            if traced is not None:
                raise Fault("the contents are the trace's objects, so they cannot be a video's segments.", "video")
            together = video.segments * len(video.bitrates)  # All of a title has the same origins.
            if (count := video.titles * together) > MAX_CONTENTS:
                raise Fault(f"{count:,} titles x segments x bitrates are over the limit, {MAX_CONTENTS:,}.", "video")
        if self.chunks.max > MAX_CHUNKS:
            raise Fault(f"{self.chunks.max} is more than the {MAX_CHUNKS:,} chunks that a content may have.", "chunks")
        origins = self.origins or list(network.names)
        require_routers(self.origins or [], network.routers, "origins")
        self._require_room(count, len(origins), len(network.names))
        sizes = self.size.draw(stream(seed, "sizes"), count) if self.size else []
        if folder:
            sizes = [file.size for file in folder.files]
        elif isinstance(traced, list):
            sizes = traced
        elif video is not None:
            levels = range(len(video.bitrates))
            sizes = [video.size(segment, level) for segment in range(video.segments) for level in levels] * video.titles
        whole = self.granularity == "object"
        if sizes:
            lengths = self._lengths_of(sizes)
        else:
            lengths = stream(seed, "lengths").integers(self.chunks.min, self.chunks.max + 1, count).tolist()
        if whole and not sizes:
            sizes = [length * self.chunk_size for length in lengths]
        met: dict[tuple[int, ...], int] = {}
        draws = _draw_sets(stream(seed, "origins"), len(origins), self.copies, count // together)
        drawn = array("I", (met.setdefault(places, len(met)) for places in draws for _ in range(together)))
        sets = [tuple(origins[at] for at in places) for places in met]
        homes = {origin_set: home for home, origin_set in enumerate(sorted(sets))}
        renumbered = [homes[origin_set] for origin_set in sets]
        return Catalogue(
            array("I", [0, *lengths]),
            array("I", [0, *map(renumbered.__getitem__, drawn)]),
            tuple(homes),
            self.chunk_size,
            self.generation,
            *self._lives(count, seed),
            array("Q", [0, *sizes]) if sizes else (),
            whole,
            folder=folder,
            video=video,
            changes=self._changes(seed),
        )

    @property
    def gives_lengths(self) -> bool:
        """Whether it says how long contents are, in place of a trace."""
        return self.size is not None or self.files is not None or "chunks" in self.model_fields_set

    @property
    def largest_size(self) -> int:
        """The most bytes that a content may have."""
        return min((MAX_CACHE if self.granularity == "object" else MAX_CHUNKS) * self.chunk_size, MAX_SIZE)

    def _lengths_of(self, sizes: Sequence[int]) -> list[int]:
        """An empty content still has one chunk."""
        if "chunks" in self.model_fields_set:
            raise Fault("give 'chunks' or 'size', not both.", "size")
        if (largest := max(sizes)) > self.largest_size:
            most = self.largest_size // self.chunk_size
            raise Fault(
                f"a content of {largest:,} bytes has more than the {most:,} chunks that it may have. "
                + ("Raise 'chunk_size'." if self.files or self.video else "Raise 'chunk_size', or give a lower 'max'."),
                "files" if self.files else "video" if self.video else "size",
            )
        return [-(-size // self.chunk_size) or 1 for size in sizes]

    def _require_room(self, contents: int, origins: int, routers: int) -> None:
        if self.copies > origins:
            raise Fault(f"{self.copies} copies need as many origins, and there are {origins}.", "copies")
        if contents * self.copies > MAX_COPIES:
            raise Fault(f"{contents:,} contents x {self.copies:,} copies is over the limit, {MAX_COPIES:,}.", "copies")
        homes = min(contents, math.comb(origins, self.copies))
        if routers * homes > MAX_ROUTES:
            raise Fault(
                f"{routers:,} routers x up to {homes:,} sets of origins is over the limit of {MAX_ROUTES:,} routes. "
                "List fewer 'origins', or lower 'copies' or 'contents'.",
                "copies" if self.copies > 1 else "origins",
            )

    def _changes(self, seed: int) -> Changes | None:
        if self.updates is None and self.freshness is None:
            return None
        return Changes(seed, self.updates, math.inf if self.freshness is None else self.freshness)

    def _lives(self, count: int, seed: int) -> tuple[Sequence[float], Sequence[float]]:
        """Return lifetimes and births."""
        lifetime: float | Range | None = self.lifetime
        if lifetime is None:
            if self.born_within is not None:
                raise Fault("without a 'lifetime' every content lives throughout, so this does nothing.", "born_within")
            return (), ()
        ends = (lifetime.min, lifetime.max) if isinstance(lifetime, Range) else (lifetime, lifetime)
        lifetimes = stream(seed, "lifetimes").uniform(*ends, count)
        births = stream(seed, "births").uniform(0, BORN_WITHIN if self.born_within is None else self.born_within, count)
        return array("d", [0, *lifetimes]), array("d", [0, *births])
