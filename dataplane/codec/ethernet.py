"""The Ethernet header between an agent and its switch, which is all that flow entries see.

    destination   purpose (8 bits) | content (24) | lane (6) | branch or face (10)
    source        0x02             | home (16)    | time of sending, in 10 us (24)

A content's *home* numbers its set of origins. On the way to the agent, the switch writes the face on which the
frame came over the last field; face 0 returns an Interest that has no route.
"""

import struct
from typing import Final

from dataplane.codec import reliability
from dataplane.codec.ndn import encoded_size
from dataplane.core.packets import MAX_MARK, SEGMENT, SLOT, STOP, Data, Edition, Hint, Interest

HEADER: Final = 14
NDN_TYPE: Final = 0x8624
CONTROL_TYPE: Final = 0x88B5
MTU: Final = 1500

# The first octet of the destination.
TO_ROUTE: Final = 0x02 << 40
TO_FACE: Final = 0x06 << 40
CONTROL: Final = 0x0E << 40

PURPOSE_MASK: Final = 0xFF << 40
CONTENT_SHIFT: Final = 16
LANE_SHIFT: Final = 10
BRANCH_MASK: Final = 0x3FF
SOURCE: Final = 0x02 << 40
HOME_SHIFT: Final = 24

MAX_CONTENTS: Final = (1 << 24) - 1
MAX_HOMES: Final = 1 << 16

_TICK: Final = 1e-5
_TICKS_MASK: Final = (1 << 24) - 1
_HEADER: Final = struct.Struct("!HIHIH")


def header(destination: int, home: int, clock: float, ether_type: int = NDN_TYPE) -> bytes:
    """Return a header, stamped with the machine's monotonic `clock`."""
    source = SOURCE | home << HOME_SHIFT | int(clock / _TICK) & _TICKS_MASK
    return _HEADER.pack(destination >> 32, destination & 0xFFFFFFFF, source >> 32, source & 0xFFFFFFFF, ether_type)


def destination_of(frame: bytes) -> int:
    return int.from_bytes(frame[:6])


def age_of(frame: bytes, clock: float) -> float:
    """Return the seconds since a frame was stamped. Stamps wrap after 167 s."""
    return (int(clock / _TICK) - int.from_bytes(frame[9:12]) & _TICKS_MASK) * _TICK


def frame_sizes(chunk_size: int) -> tuple[int, int]:
    """Return the bytes that a plain Interest and its Data take on a link, without marks."""
    name = (0, SEGMENT, 0, 0)
    interest, data = Interest(name, 0, 0, 0), Data(name, b"", 0, 0)
    return HEADER + encoded_size(interest, chunk_size), HEADER + encoded_size(data, chunk_size)


def largest_frame(chunk_size: int) -> int:
    """Return the most bytes that a frame between routers can have."""
    data = Data((0, SLOT, 0, 0), b"", 0, 0, coefficients=bytes(64), mark=bytes(MAX_MARK), hint=Hint(STOP))
    data.edition = Edition(0, 0.0)
    return HEADER + reliability.largest_size(max(MTU, encoded_size(data, chunk_size)))
