"""The NDNLPv2 fields of a link that repairs or codes, as docs/formats.md lays them out."""

import struct
from collections.abc import Callable
from typing import Final

from dataplane.codec import ndn, tlv
from dataplane.codec.tlv import BadFrame, element, elements
from dataplane.coding.linear import MAX_GENERATION
from dataplane.core.packets import MAX_ACKS, Frame, Packet, Repair

_FEEDBACK: Final = 920
"""A coded link's measured loss, and its acknowledgements in a third of the bytes that NDNLPv2's take."""
_MEMBERS: Final = 928
_COMBINATION: Final = 932
_OURS: Final = (tlv.SEQUENCE, tlv.ACK, tlv.TX_SEQUENCE, _FEEDBACK, _MEMBERS, _COMBINATION)
_REPAIR_HEAD: Final = struct.Struct("!Bi")
"""A repair packet's row and payload. Two bytes follow for each member: how many frames earlier it left."""


def encode(frame: Frame, encode_packet: Callable[[Packet], bytes] = ndn.encode) -> bytes:
    """A frame without a packet is NDNLPv2's IDLE packet."""
    numbers = [(tlv.SEQUENCE, frame.sequence), (tlv.TX_SEQUENCE, frame.transmission)]
    own = [(kind, number.to_bytes(8)) for kind, number in numbers if number]
    if frame.loss:
        own.append((_FEEDBACK, frame.loss + b"".join(number.to_bytes(4) for number in frame.acks)))
    else:
        own += [(tlv.ACK, number.to_bytes(8)) for number in frame.acks]
    if (repair := frame.repair) is not None:
        members = b"".join((frame.transmission - number).to_bytes(2) for number in repair.members)
        own += [(_MEMBERS, _REPAIR_HEAD.pack(repair.row, repair.payload) + members), (_COMBINATION, repair.combination)]
    if frame.packet is not None:
        own += elements(elements(encode_packet(frame.packet))[0][1])
    own.sort(key=lambda field: (field[0] == tlv.FRAGMENT, field[0]))
    return element(tlv.LP_PACKET, b"".join(element(*field) for field in own))


def decode(frame: bytes, decode_packet: Callable[[bytes], Packet] = ndn.decode) -> Packet | Frame:
    """Read any frame of a link. Raises `BadFrame`, and nothing else."""
    if not _may_have_fields(frame):
        return decode_packet(frame)
    try:
        fields = elements(elements(frame)[0][1])
    except IndexError as error:
        raise BadFrame("a field is cut short") from error
    if (own := dict(fields)).keys().isdisjoint(_OURS):
        return decode_packet(frame)
    sequence, transmission = (int.from_bytes(own.get(kind, b"")[:8]) for kind in (tlv.SEQUENCE, tlv.TX_SEQUENCE))
    acks = tuple(int.from_bytes(value[:8]) for kind, value in fields if kind == tlv.ACK)
    if (feedback := own.get(_FEEDBACK, b"")) and len(feedback) % 4 != 2:
        raise BadFrame("the feedback has the wrong length")
    loss, acks = feedback[:2], acks + tuple(int.from_bytes(feedback[at : at + 4]) for at in range(2, len(feedback), 4))
    if _MEMBERS in own:
        return Frame(None, sequence, transmission, acks, loss, _repair(own, transmission))
    rest = b"".join(element(*field) for field in fields if field[0] not in _OURS and field[0] <= 0xFFFFFFFF)
    encoded = element(tlv.LP_PACKET, rest)
    return Frame(decode_packet(encoded) if rest else None, sequence, transmission, acks, loss, None, encoded)


def _repair(own: dict[int, bytes], number: int) -> Repair:
    listed, combination = own[_MEMBERS][_REPAIR_HEAD.size :], own.get(_COMBINATION, b"")
    if len(listed) % 2 or not 0 < len(listed) <= 2 * MAX_GENERATION or not combination:
        raise BadFrame("a repair packet has the wrong length")
    row, payload = _REPAIR_HEAD.unpack_from(own[_MEMBERS])
    if MAX_GENERATION + row > 0xFF or payload > len(combination):
        raise BadFrame("a repair packet has no such row or payload")
    members = tuple(number - int.from_bytes(listed[at : at + 2]) for at in range(0, len(listed), 2))
    return Repair(members, row, payload, len(combination), combination)


def _may_have_fields(frame: bytes) -> bool:
    """Fields come in order of type, so such an LpPacket begins with one of these, or with a Nack."""
    if len(frame) < 3 or frame[0] != 0x64:
        return False
    first = 2 if frame[1] < 0xFD else 4 if frame[1] == 0xFD else 6
    return frame.startswith((b"\x51", b"\xfd\x03\x20", b"\xfd\x03\x44", b"\xfd\x03\x48", b"\xfd\x03\x98"), first)


def encoded_size(frame: Frame, bare: int) -> int:
    """Return `len(encode(frame))`, given the `bare` size of its packet's LpPacket, or 0 if it has none."""
    inside = bare - (2 if bare < 255 else 4 if bare < 0x10004 else 6) if bare else 0
    inside += 10 * bool(frame.sequence) + 12 * bool(frame.transmission)
    inside += 6 + 4 * len(frame.acks) if frame.loss else 12 * len(frame.acks)
    if (repair := frame.repair) is not None:
        inside += 4 + _REPAIR_HEAD.size + 2 * len(repair.members) + 3 + _length_size(repair.length) + repair.length
    return 1 + _length_size(inside) + inside


def _length_size(length: int) -> int:
    return 1 if length < 253 else 3 if length <= 0xFFFF else 5


def largest_size(bare: int) -> int:
    """Return the size of the largest frame for packets of at most `bare` bytes."""
    repair = Repair((0,) * MAX_GENERATION, 0, 0, bare)
    return encoded_size(Frame(None, 1, 1, (0,) * MAX_ACKS, b"", repair), 0)
