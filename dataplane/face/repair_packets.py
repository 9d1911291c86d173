"""Makes and decodes a link's repair packets, much as RFC 8681 does over a window of packets.

A repair packet combines the bytes of its members, which are padded with zeros to one length. Its factors are a row of
a Cauchy matrix, so any m repair packets make up for any m lost members. The link decodes for itself, and passes on
exactly the packets that were sent.
"""

from collections import OrderedDict
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Final, NamedTuple

from dataplane.codec import tlv
from dataplane.codec.ndn import encoded_size
from dataplane.coding import gf256, linear
from dataplane.coding.linear import MAX_GENERATION, Chunk
from dataplane.core.catalogue import Catalogue
from dataplane.core.packets import Data, Packet, Repair, copy_of

_KEPT: Final = 1024
"""The packets whose bytes a receiver keeps. It bounds memory: a member that is forgotten counts as lost."""


class Codec(NamedTuple):
    encode: Callable[[Packet], bytes]
    decode: Callable[[bytes], Packet]


def _factors(row: int, members: int) -> bytes:
    return bytes(gf256.inverse((MAX_GENERATION + row) ^ column) for column in range(members))


class RepairCoder:
    """One end of a link. Without a `codec` it moves no bytes, and eliminates coefficients alone."""

    def __init__(self, catalogue: Catalogue, codec: Codec | None) -> None:
        self._catalogue = catalogue
        self._codec = codec
        self._arrived: OrderedDict[int, bytes] = OrderedDict()
        self._repairs: OrderedDict[tuple[int, ...], list[Repair]] = OrderedDict()
        """Those that did not yet suffice, by their members."""

    def encode(self, packets: Mapping[int, Packet], count: int) -> list[Repair]:
        """Return so many repair packets for some packets, which are given by their numbers."""
        members, kept = tuple(packets), tuple(packets.values())
        payloads = [self._catalogue.payload_bytes(each) if isinstance(each, Data) else -1 for each in kept]
        length = max(map(encoded_size, kept, payloads))
        if self._codec is None:
            return [Repair(members, row, max(payloads), length, b"", kept) for row in range(count)]
        chunks = [Chunk(b"", self._codec.encode(each).ljust(length, b"\0")) for each in kept]
        combinations = (linear.combine(_factors(row, len(kept)), chunks).payload for row in range(count))
        return [Repair(members, row, max(payloads), length, each) for row, each in enumerate(combinations)]

    def keep(self, number: int, encoded: bytes) -> None:
        """A packet has arrived that repair packets may list."""
        self._arrived[number] = encoded
        if len(self._arrived) > _KEPT:
            self._arrived.popitem(last=False)

    def decode(self, repair: Repair) -> dict[int, Packet]:
        """Return the lost members by their numbers, once enough repair packets have come."""
        members, width = repair.members, len(repair.members)
        lost = [at for at, number in enumerate(members) if number not in self._arrived]
        repairs = [*self._repairs.pop(members, ()), repair]
        if len(repairs) < len(lost):
            self._repairs[members] = repairs
            if len(self._repairs) > MAX_GENERATION:
                self._repairs.popitem(last=False)
        if not 0 < len(lost) <= len(repairs):
            return {}
        decoder, length = linear.Decoder(width), len(repair.combination)
        known = [(linear.unit(at, width), self._arrived[each]) for at, each in enumerate(members) if at not in lost]
        for coefficients, encoded in [*known, *((_factors(each.row, width), each.combination) for each in repairs)]:
            decoder.add(Chunk(coefficients, encoded[:length].ljust(length, b"\0")))
        found: dict[int, Packet] = {}
        for at, padded in enumerate(decoder.decode() if decoder.rank == width else ()):
            if at in lost:
                self.keep(members[at], padded)
                with suppress(tlv.BadFrame):
                    found[members[at]] = (
                        self._codec.decode(tlv.first(padded)) if self._codec else copy_of(repair.packets[at])
                    )
        return found
