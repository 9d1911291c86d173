"""Which contents exist, how long they are, and where they live."""

import math
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

from dataplane.coding.linear import Chunk, unit
from dataplane.core.changes import Changes
from dataplane.core.files import Folder
from dataplane.core.packets import FLOOD, PARCEL, PUSH, SEGMENT, SIGNAL, SLOT, Data, Nack, Packet
from dataplane.core.video import Video
from topologies.network import Node

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_Contents = TypeVar("_Contents", float, "NDArray[np.float64]")


def tie_break(content: _Contents) -> _Contents:
    """Return a number from 0 to 1 to break ties with. A content's own number would give its popularity away."""
    return content * 0.6180339887498949 % 1


@dataclass(frozen=True)
class Catalogue:
    """Contents are numbered from 1. Position 0 of `chunks` and `homes` is unused."""

    chunks: Sequence[int]
    """Each content's length."""
    homes: Sequence[int]
    """Each content's index into `origin_sets`."""
    origin_sets: tuple[tuple[str, ...], ...]
    chunk_size: int = 1024
    generation: int = 64
    """The most chunks that are coded together."""
    lifetimes: Sequence[float] = ()
    """Each content's, in seconds; empty if they have none. A content is requested only while it lives."""
    births: Sequence[float] = ()
    """When each content's lifetime begins."""
    sizes: Sequence[int] = ()
    """Each content's bytes; empty if every chunk is full. A short last chunk is as short as it is on links and in
    a cache's budget. Only the arithmetic of coding pads it with zeros."""
    whole: bool = False
    """Whether each content moves as one message, its segment 0. `chunks` then only measures its cost."""
    folder: Folder | None = None
    """The files that the contents are, if they are not made up."""
    video: Video | None = None
    """The titles whose segments the contents are."""
    changes: Changes | None = None
    """If contents change, or copies expire."""

    @property
    def contents(self) -> range:
        return range(1, len(self.chunks))

    def origins(self, content: int) -> tuple[str, ...]:
        return self.origin_sets[self.homes[content]]

    def size(self, content: int) -> int:
        """Return a content's length in bytes."""
        return self.sizes[content] if self.sizes else self.chunks[content] * self.chunk_size

    @cached_property
    def rooms(self) -> Sequence[int]:
        """What each content takes of a cache: its bytes where contents have sizes, and otherwise its chunks.

        An empty content takes one byte, so that no cache holds endlessly many.
        """
        return array("Q", (size or 1 for size in self.sizes)) if self.sizes else self.chunks

    @property
    def room_unit(self) -> str:
        return "bytes" if self.sizes else "chunks"

    @property
    def chunk_room(self) -> int:
        """What a full chunk takes of a cache."""
        return self.chunk_size if self.sizes else 1

    def room_for(self, chunk_bytes: int) -> int:
        """Return what a chunk of so many bytes takes of a cache."""
        return (chunk_bytes or 1) if self.sizes else 1

    def capacity(self, node: Node) -> int:
        """Return the size of a router's cache, in the unit of `rooms`."""
        return node.cache * self.chunk_room + node.spare_bytes

    def messages(self, content: int) -> int:
        """Return in how many Data a content moves."""
        return 1 if self.whole else self.chunks[content]

    def chunk_bytes(self, content: int, segment: int) -> int:
        """Return the length of one plain chunk."""
        if not self.sizes:
            return self.chunk_size
        if self.whole:
            return self.sizes[content]
        return min(self.sizes[content] - segment * self.chunk_size, self.chunk_size)

    def coded_bytes(self, content: int, generation: int) -> int:
        """Return the length of a coded chunk, which is that of the longest chunk that it may combine."""
        return self.chunk_bytes(content, generation * self.generation)

    def payload_bytes(self, data: Data) -> int:
        """Return the length of a Data's payload on a link."""
        content, kind, generation, index = data.name
        if kind == SEGMENT:
            return self.chunk_bytes(content, index)
        if data.coefficients:
            return self.coded_bytes(content, generation)
        return self.chunk_bytes(content, generation * self.generation + plain_offset(index))

    def expiry(self, content: int) -> float:
        """Return when a content's lifetime ends, which is the same at every router; infinity without lifetimes."""
        return self.births[content] + self.lifetimes[content] if self.lifetimes else math.inf

    def generations(self, content: int) -> range:
        return range(-(-self.messages(content) // self.generation))

    def segments(self, content: int, generation: int) -> range:
        """Return the numbers of a generation's plain chunks."""
        start = generation * self.generation
        return range(start, min(start + self.generation, self.messages(content)))

    def chunk(self, data: Data) -> Chunk:
        """Return what a Data carries. A plain chunk gets the coefficients that it has in its generation."""
        if data.coefficients:
            return Chunk(data.coefficients, data.payload)
        content, kind, generation, index = data.name
        generation, offset = (generation, plain_offset(index)) if kind == SLOT else divmod(index, self.generation)
        return Chunk(unit(offset, len(self.segments(content, generation))), data.payload)

    def explains(self, packet: Packet) -> bool:
        """Return whether a packet from outside names a chunk that exists, and has that chunk's shape."""
        content, kind, generation, index = (packet.interest if isinstance(packet, Nack) else packet).name
        hint = (packet.interest if isinstance(packet, Nack) else packet).hint
        if (
            hint is not None
            and hint.way in (FLOOD, PUSH)
            and (kind != SEGMENT or (hint.way == PUSH and type(packet) is not Data))
        ):
            return False
        if kind in (SIGNAL, PARCEL):
            return not isinstance(packet, Data | Nack)
        if not 0 < content < len(self.chunks) or (type(packet) is Data and len(packet.payload) != self.chunk_size):
            return False
        if kind == SEGMENT:
            return index < self.chunks[content] and not (type(packet) is Data and packet.coefficients)
        width = len(self.segments(content, generation))
        if not isinstance(packet, Data):
            return width > 0
        return (
            len(packet.coefficients) == width if packet.coefficients else kind == SLOT and plain_offset(index) < width
        )


def plain_offset(slot: int) -> int:
    """Return which chunk of its generation an uncoded slot carries: its identifier's low bits say so."""
    return slot & 63
