"""What a spare is: how a sender makes one from the packets of a batch, and how a receiver gets packets out of it.

A spare lists its *members*, in the order of their names' indices. A spare Data is a combination of theirs, with factors
from a Cauchy matrix, so any m spares make up for any m lost members. A spare Interest stands for all its members.

The receiver does not wait until it can decode. It takes the members that it knows out of a spare. What is left begins
with the first member that it lacks, and goes on under that member's name (Sundararajan et al., "Network coding meets
TCP", call the member *seen*). So the Data named j is any combination whose first coefficient is a 1 at j. Data of
different names are always independent, which is how a PIT or a cache knows what is new to an asker.
"""

from collections.abc import Callable, Sequence
from typing import Final, NamedTuple, TypeGuard

from dataplane.coding import gf256, linear
from dataplane.coding.linear import Chunk
from dataplane.core.catalogue import Catalogue
from dataplane.core.packets import (
    BY_CONTENT,
    DIRECT,
    PARCEL,
    PLAIN_KINDS,
    SHARED,
    SIGNAL,
    Data,
    Interest,
    Member,
    Nack,
    Name,
    Numbered,
    Packet,
)

_SOURCE: Final = 3
_IS_CONGESTED: Final = 4
_IS_BARE: Final = 8
"""The Data had no coefficients."""
_IS_PREFETCHED: Final = 16
_IS_DIRECT: Final = 1
_IS_RETRY: Final = 2
_CAUCHY_ROWS: Final = 256 - linear.MAX_GENERATION
_KEPT_BELOW_FLOOR: Final = 128
"""Frames. A spare that was overtaken may list members that the sender has since forgotten."""

_Terms = dict[tuple[int, int], int]
"""Factors, by a member's index and number."""


def is_protected(packet: Packet) -> TypeGuard[Interest | Data]:
    """A Nack's loss ends in a timeout, and signals and parcels have senders who look after them."""
    return not isinstance(packet, Nack) and packet.name[1] not in (SIGNAL, PARCEL)


def member_of(packet: Interest | Data, number: int) -> Member:
    if isinstance(packet, Data):
        flags = packet.source | packet.congested * _IS_CONGESTED | (not packet.coefficients) * _IS_BARE
        flags |= packet.prefetched * _IS_PREFETCHED
    else:
        flags = (packet.branch == DIRECT) * _IS_DIRECT | packet.retry * _IS_RETRY
    return Member(packet.name[3], number, packet.nonce, flags, packet.hops)


def factors(number: int, members: int) -> bytes:
    """Return the factors of the spare that frame `number` carries."""
    row = linear.MAX_GENERATION + number % _CAUCHY_ROWS
    return bytes(gf256.inverse(row ^ column) for column in range(members))


def interest_for(member: Member, spare: Interest) -> Interest:
    branch, retry = DIRECT if member.flags & _IS_DIRECT else BY_CONTENT, bool(member.flags & _IS_RETRY)
    name = _named(spare.name, member)
    return Interest(
        name, member.nonce, spare.lifetime, spare.patience, branch, retry, spare.fill, member.hops, spare.mark
    )


def _named(name: Name, member: Member) -> Name:
    return (name[0], name[1], name[2], member.position)


class _Row(NamedTuple):
    """A member's chunk, plus multiples of later members that were lacking when the row was made."""

    tail: _Terms
    chunk: Chunk


class Elimination:
    """A receiver's Gaussian elimination, over the Data that one link has brought."""

    def __init__(self, catalogue: Catalogue, lacks: Callable[[int], bool]) -> None:
        """`lacks` says whether a frame's packet has neither arrived nor been made up."""
        self._catalogue = catalogue
        self._lacks = lacks
        self._rows: dict[int, _Row] = {}
        """By frame number."""
        self._mixed: dict[int, tuple[Member, Data]] = {}
        """The members that rows' tails refer to, each with a spare that listed it."""
        self._oldest = 0
        self._withheld: list[int] = []
        """Slots and rows are what they are, so they go on only once their tails are gone."""

    def keep(self, number: int, data: Data) -> None:
        """A Data has arrived that spares may list."""
        self._rows[number] = _Row({}, self._catalogue.chunk(data.name, data.coefficients, data.payload))

    def late(self, number: int, data: Data) -> tuple[int, list[Data]]:
        """A Data has arrived after a spare stood in for it. It is now as good as a spare."""
        chunk = self._catalogue.chunk(data.name, data.coefficients, data.payload)
        return self._add({(data.name[3], number): 1}, chunk, data.congested)

    def spare(self, number: int, members: Sequence[Member], data: Data) -> tuple[int, list[Data]]:
        """Return the number of the frame that a spare stands in for, or 0; and the Data to pass on."""
        lacking = [member for member in members if self._lacks(member.number)]
        if not lacking:
            return 0, []
        for member in lacking:
            self._mixed[member.number] = member, data
        terms = {
            (each.position, each.number): by for each, by in zip(members, factors(number, len(members)), strict=True)
        }
        return self._add(terms, Chunk(data.coefficients, data.payload), data.congested)

    def release(self) -> list[Data]:
        """Return the withheld Data that can now be decoded."""
        passed = []
        for number in self._withheld[:]:
            row = self._reduced(*self._rows[number], lead_with_one=False)
            if row is not None:
                self._rows[number] = row
                if not row.tail:
                    self._withheld.remove(number)
                    passed.append(self._data(number, False))
        return passed

    def forget(self, floor: int) -> None:
        """The sender will list no frame before `floor` again."""
        if (oldest := floor - _KEPT_BELOW_FLOOR) > self._oldest + _KEPT_BELOW_FLOOR:
            self._oldest = oldest
            self._withheld = waits = [n for n in self._withheld if all(of >= oldest for _, of in self._rows[n].tail)]
            self._rows = {n: row for n, row in self._rows.items() if n >= oldest or n in waits}
            self._mixed = {n: known for n, known in self._mixed.items() if n >= oldest or n in waits}

    def _add(self, terms: _Terms, chunk: Chunk, congested: bool) -> tuple[int, list[Data]]:
        row = self._reduced(terms, chunk, lead_with_one=True)
        if row is None or not all(self._lacks(number) and number in self._mixed for _, number in row.tail):
            return 0, []
        first = min(row.tail)
        del row.tail[first]
        number = first[1]
        self._rows[number] = row
        if self._mixed[number][1].name[1] in PLAIN_KINDS:
            return number, [self._data(number, congested)]
        self._withheld.append(number)
        return number, self.release()

    def _reduced(self, terms: _Terms, chunk: Chunk, lead_with_one: bool) -> _Row | None:
        """Take every known row out of a combination. With `lead_with_one`, None means that nothing was left."""
        terms = dict(terms)
        left: _Terms = {}
        mix, chunks = [1], [chunk]
        while terms:
            first = min(terms)
            factor, row = terms.pop(first), self._rows.get(first[1])
            if row is None:
                if factor:
                    left[first] = factor
            elif len(row.chunk.coefficients) != len(chunk.coefficients):
                return None  # Only a frame from outside the testbed can list another generation's chunk.
            elif factor:
                mix.append(factor)
                chunks.append(row.chunk)
                for later, by in row.tail.items():
                    terms[later] = terms.get(later, 0) ^ gf256.multiply(factor, by)
        if lead_with_one and not left:
            return None
        scale = gf256.times(gf256.inverse(left[min(left)]) if lead_with_one else 1)
        tail = {key: scale[factor] for key, factor in left.items()}
        return _Row(tail, linear.combine(bytes(mix).translate(scale), chunks))

    def _data(self, number: int, congested: bool) -> Data:
        member, spare = self._mixed[number]
        coefficients, payload = self._rows[number].chunk
        name = _named(spare.name, member)
        if coefficients.count(0) == len(coefficients) - 1 if name[1] in PLAIN_KINDS else member.flags & _IS_BARE:
            coefficients = b""
        source, congested = min(member.flags & _SOURCE, SHARED), congested or bool(member.flags & _IS_CONGESTED)
        data = Data(name, payload, member.nonce, source, spare.fill, coefficients, member.hops, spare.mark, congested)
        data.waited, data.left_origin, data.prefetched = True, spare.left_origin, bool(member.flags & _IS_PREFETCHED)
        return data


def is_spare(frame: Numbered, catalogue: Catalogue) -> bool:
    """Return whether a frame from outside lists members that its packet can stand in for."""
    packet = frame.packet
    if packet is None or not is_protected(packet) or (isinstance(packet, Data) and not packet.coefficients):
        return False
    content, kind, _, index = packet.name
    segments = catalogue.segments(content, index // catalogue.generation)
    return kind not in PLAIN_KINDS or all(member.position in segments for member in frame.members)
