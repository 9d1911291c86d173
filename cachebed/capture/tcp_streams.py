"""Finds the OpenFlow messages in captured TCP segments."""

import struct
from typing import NamedTuple

from controller.core.flows import OPENFLOW_PORT
from dataplane.control.ways import MAX_CONTROLLERS

_PORTS = range(OPENFLOW_PORT, OPENFLOW_PORT + MAX_CONTROLLERS)
_IP_AND_TCP = struct.Struct("!12x2sBxH5xB2x8s")
_TCP = struct.Struct("!HHI4xBB")
_SYN = 2
_HEADER = 8
_WRAP = 1 << 32


class Segment(NamedTuple):
    stream: tuple[bytes, int, int]
    """One direction of a connection: the addresses and the ports."""
    up: bool
    """Whether it goes to the controller."""
    sequence: int
    opens: bool
    payload: bytes


def tcp_segment(frame: bytes) -> Segment | None:
    """Return what an Ethernet frame carries to or from a controller's port; None for any other frame."""
    try:
        ether_type, words, length, protocol, addresses = _IP_AND_TCP.unpack_from(frame)
        start = 14 + 4 * (words & 15)
        source, target, sequence, offset, flags = _TCP.unpack_from(frame, start)
    except struct.error:
        return None
    if ether_type != b"\x08\x00" or protocol != 6 or (source not in _PORTS and target not in _PORTS):
        return None
    payload = frame[start + 4 * (offset >> 4) : 14 + length if length else None]
    return Segment((addresses, source, target), target in _PORTS, sequence, bool(flags & _SYN), payload)


class Streams:
    """A stream is taken to start at a message, and to start again after a gap. Repeated bytes count once."""

    def __init__(self) -> None:
        self._expected: dict[object, int] = {}
        self._partial: dict[object, bytes] = {}
        self.gaps = 0

    def between_messages(self, segment: Segment) -> bool:
        """Return whether a segment that is yet to be given to `messages` starts where a message does."""
        return not self._partial.get(segment.stream) and not self._repeated(segment)

    def messages(self, segment: Segment) -> list[bytes]:
        """Take a segment, and return the messages that it completes."""
        stream, _, sequence, opens, payload = segment
        if opens:
            self._expected[stream], self._partial[stream] = (sequence + 1) % _WRAP, b""
        repeated = self._repeated(segment)
        if repeated >= len(payload):
            return []
        if not repeated and self._expected.get(stream, sequence) != sequence:
            self.gaps += 1
            self._partial[stream] = b""
        self._expected[stream] = (sequence + len(payload)) % _WRAP
        block, at, found = self._partial.get(stream, b"") + payload[repeated:], 0, []
        while at + (length := max(int.from_bytes(block[at + 2 : at + 4]), _HEADER)) <= len(block):
            found.append(block[at : at + length])
            at += length
        self._partial[stream] = block[at:]
        return found

    def _repeated(self, segment: Segment) -> int:
        behind = (self._expected.get(segment.stream, segment.sequence) - segment.sequence) % _WRAP
        return behind if behind < _WRAP // 2 and not segment.opens else 0
