"""NDN packet format 0.3 inside NDNLPv2, as docs/formats.md lays it out.

Numbers are written at a fixed width, so that a packet's size depends on its kind alone; any width is read.
"""

import math
import struct
from functools import lru_cache
from hashlib import sha256

from dataplane.codec import tlv
from dataplane.codec.tlv import BadFrame, element, elements
from dataplane.core.packets import (
    BY_CONTENT,
    DIRECT,
    FLOOD,
    MAX_HOPS,
    MAX_MARK,
    MAX_SIGNAL,
    PARCEL,
    PATH,
    PUSH,
    RECODED,
    ROW,
    SEGMENT,
    SHARED,
    SIGNAL,
    SLOT,
    STOP,
    TOP,
    Data,
    Edition,
    Hint,
    Interest,
    Nack,
    Name,
    Packet,
)

# Our own fields, all of which other NDN software may ignore.
_COEFFICIENTS, _DELIVERY, _PROVENANCE, _MARK, _ANSWERED_HINT, _EDITION = 128, 900, 904, 908, 912, 916

_PREFIX = b"\x08\x02cb"
_MESSAGE_NAMES = {SIGNAL: b"\x08\x08localhop" + _PREFIX, PARCEL: b"\x08\x02of"}
_MESSAGE_KINDS = {name: kind for kind, name in _MESSAGE_NAMES.items()}
_KIND_COMPONENTS = {ROW: b"r", SLOT: b"s", RECODED: b"m"}
_KINDS = {component: kind for kind, component in _KIND_COMPONENTS.items()}
_WAY_COMPONENTS = {FLOOD: b"f", PUSH: b"p", STOP: b"t", PATH: b"w"}
_WAYS = {component: way for way, component in _WAY_COMPONENTS.items()}

_HINT_NAME = struct.Struct("!4s2sc2sI2sB")
_SEGMENT_NAME = struct.Struct("!4s2sI2sI")
_VERSION_NAME = struct.Struct("!4s2sI2sQ2sI")
_CODED_NAME = struct.Struct("!4s2sI2sc2sI2sI")
_INTEREST_TAIL = struct.Struct("!2sI2sI2sB")
_DELIVERY_VALUE = struct.Struct("!BHi")
_PROVENANCE_VALUE = struct.Struct("!IBB")
"""Four more bytes follow, for when the chunk left its origin."""
_IS_DIRECT, _IS_RETRY, _IS_FILL, _IS_CONGESTED, _HAS_WAITED = 1, 2, 4, 8, 16
IS_PREFETCHED, _IS_REPEATED = 32, 64
_DEFAULT_LIFETIME_MS = 4000
_TIME_BYTES = 5
_FOR_EVER = (1 << 8 * _TIME_BYTES) - 1


def encode(packet: Packet) -> bytes:
    """Return the LpPacket that carries `packet`."""
    if isinstance(packet, Data):
        flags = packet.source | packet.fill * _IS_FILL | packet.congested * _IS_CONGESTED | packet.waited * _HAS_WAITED
        flags |= packet.prefetched * IS_PREFETCHED | packet.repeated * _IS_REPEATED
        provenance = _PROVENANCE_VALUE.pack(packet.nonce, flags, min(packet.hops, MAX_HOPS))
        fields = element(_PROVENANCE, provenance + milliseconds(packet.left_origin).to_bytes(4))
        if packet.edition is not None:
            fields += element(_EDITION, _encode_edition(packet.edition))
        fragment, mark = _encode_data(packet), packet.mark
    else:
        interest = packet.interest if isinstance(packet, Nack) else packet
        flags = (interest.branch == DIRECT) * _IS_DIRECT | interest.retry * _IS_RETRY | interest.fill * _IS_FILL
        flags |= interest.repeated * _IS_REPEATED
        patience = min(math.ceil(interest.patience * 1000), 0xFFFF)
        fields = element(_DELIVERY, _DELIVERY_VALUE.pack(flags, patience, max(interest.height, -TOP)))
        if isinstance(packet, Nack):
            fields = element(tlv.NACK, element(tlv.NACK_REASON, bytes([packet.reason]))) + fields
        fragment, mark = _encode_interest(interest), interest.mark
    if mark:
        fields += element(_MARK, mark)
    if isinstance(packet, Data) and packet.hint is not None:
        fields += element(_ANSWERED_HINT, _encode_hint(packet.hint))
    return element(tlv.LP_PACKET, fields + element(tlv.FRAGMENT, fragment))


def decode(frame: bytes) -> Packet:
    """Read an LpPacket, or a bare Interest or Data. Raises `BadFrame`, and nothing else."""
    try:
        outer = _fields(frame)
        link = _fields(outer[tlv.LP_PACKET]) if tlv.LP_PACKET in outer else {tlv.FRAGMENT: frame}
        inner = _fields(link[tlv.FRAGMENT])
        if tlv.DATA in inner:
            return _decode_data(inner[tlv.DATA], link)
        interest = _decode_interest(inner[tlv.INTEREST], link)
        if tlv.NACK in link:
            reason = _fields(link[tlv.NACK]).get(tlv.NACK_REASON, b"")
            return Nack(interest, min(int.from_bytes(reason), 0xFF))
        return interest
    except (KeyError, IndexError, struct.error) as error:
        raise BadFrame(f"a field is missing or has the wrong length: {error}") from error


def encoded_size(packet: Packet, chunk_size: int) -> int:
    """Return `len(encode(packet))`, as if a Data's payload had `chunk_size` bytes."""
    if isinstance(packet, Data):
        hinted, dated, coefficients = packet.hint is not None, packet.edition is not None, len(packet.coefficients)
        return _data_size(packet.name[1], packet.name[2] > 0, hinted, dated, coefficients, len(packet.mark), chunk_size)
    interest = packet.interest if isinstance(packet, Nack) else packet
    name, hinted = interest.name, interest.hint is not None
    return _interest_size(name[1], name[2] > 0, hinted, len(interest.mark), interest is not packet)


def milliseconds(time: float) -> int:
    """Return a time of the run as a frame carries it. It is rounded up, so that no copy looks older than it is."""
    return min(max(math.ceil(time * 1000 - 1e-6), 0), 0xFFFFFFFF)


@lru_cache(maxsize=4096)
def _data_size(
    kind: int, versioned: bool, hinted: bool, dated: bool, coefficients: int, mark: int, payload: int
) -> int:
    if mark > MAX_MARK:
        raise ValueError(f"a mark has {mark} bytes, and at most {MAX_MARK} fit in a packet")
    hint = Hint(STOP) if hinted else None
    data = Data((0, kind, int(versioned), 0), bytes(payload), 0, 0, False, bytes(coefficients), 0, bytes(mark))
    data.hint, data.edition = hint, Edition(0, 0.0) if dated else None
    return len(encode(data))


@lru_cache(maxsize=4096)
def _interest_size(kind: int, versioned: bool, hinted: bool, mark: int, returned: bool) -> int:
    most = MAX_SIGNAL if kind in _MESSAGE_NAMES else MAX_MARK
    if mark > most:
        raise ValueError(f"a mark or message has {mark} bytes, and at most {most} fit in a packet")
    interest = Interest((0, kind, int(versioned), 0), 0, 0, 0, mark=bytes(mark), hint=Hint(STOP) if hinted else None)
    return len(encode(Nack(interest, 0) if returned else interest))


def _fields(block: bytes) -> dict[int, bytes]:
    return dict(elements(block))


def _encode_name(name: Name) -> bytes:
    content, kind, generation, index = name
    if kind == SEGMENT and generation:
        value = _VERSION_NAME.pack(_PREFIX, b"\x08\x04", content, b"\x36\x08", generation, b"\x32\x04", index)
    elif kind == SEGMENT:
        value = _SEGMENT_NAME.pack(_PREFIX, b"\x08\x04", content, b"\x32\x04", index)
    elif kind in _MESSAGE_NAMES:
        value = _MESSAGE_NAMES[kind]
    else:
        word, letter = b"\x08\x04", b"\x08\x01"
        value = _CODED_NAME.pack(_PREFIX, word, content, letter, _KIND_COMPONENTS[kind], word, generation, word, index)
    return element(tlv.NAME, value)


def _decode_name(value: bytes) -> Name:
    if value in _MESSAGE_KINDS:
        return (0, _MESSAGE_KINDS[value], 0, 0)
    if value.startswith(_PREFIX):
        parts = elements(value[len(_PREFIX) :])
        if all(0 < len(part) <= (8 if kind == tlv.VERSION else 4) for kind, part in parts):
            kinds = [kind for kind, _ in parts]
            numbers = [int.from_bytes(part) for _, part in parts]
            if kinds == [tlv.GENERIC, tlv.SEGMENT]:
                return (numbers[0], SEGMENT, 0, numbers[1])
            if kinds == [tlv.GENERIC, tlv.VERSION, tlv.SEGMENT] and 0 < numbers[1] <= _FOR_EVER:
                return (numbers[0], SEGMENT, numbers[1], numbers[2])
            if kinds == [tlv.GENERIC] * 4 and parts[1][1] in _KINDS:
                return (numbers[0], _KINDS[parts[1][1]], numbers[2], numbers[3])
    raise BadFrame("the name is not that of a chunk")


def _encode_edition(edition: Edition) -> bytes:
    """The expiry is rounded down, so that no copy is served for too long."""
    expires = int(min(max(edition.expires, 0.0) * 1000 + 1e-6, _FOR_EVER))
    return edition.version.to_bytes(_TIME_BYTES) + expires.to_bytes(_TIME_BYTES)


def _decode_edition(value: bytes | None) -> Edition | None:
    if value is None:
        return None
    if len(value) != 2 * _TIME_BYTES:
        raise BadFrame("the version has the wrong length")
    expires = int.from_bytes(value[_TIME_BYTES:])
    return Edition(int.from_bytes(value[:_TIME_BYTES]), math.inf if expires == _FOR_EVER else expires / 1000)


def _encode_hint(hint: Hint) -> bytes:
    way = _WAY_COMPONENTS[hint.way]
    return element(
        tlv.NAME, _HINT_NAME.pack(_PREFIX, b"\x08\x01", way, b"\x08\x04", hint.number, b"\x08\x01", hint.stops)
    )


def _decode_hint(value: bytes | None) -> Hint | None:
    if value is None:
        return None
    _, _, way, _, number, _, stops = _HINT_NAME.unpack(_fields(value)[tlv.NAME])
    if _encode_hint(hint := Hint(_WAYS[way], number, stops)) != value:
        raise BadFrame("the forwarding hint is none of ours")
    return hint


def _encode_interest(interest: Interest) -> bytes:
    lifetime = math.ceil(interest.lifetime * 1000)
    tail = _INTEREST_TAIL.pack(
        b"\x0a\x04", interest.nonce, b"\x0c\x04", lifetime, b"\x22\x01", max(MAX_HOPS - interest.hops, 0)
    )
    hint = b"" if interest.hint is None else element(tlv.FORWARDING_HINT, _encode_hint(interest.hint))
    return element(tlv.INTEREST, _encode_name(interest.name) + hint + tail)


def _decode_interest(value: bytes, link: dict[int, bytes]) -> Interest:
    fields = _fields(value)
    name = _decode_name(fields[tlv.NAME])
    lifetime = min(int.from_bytes(fields[tlv.LIFETIME]), 0xFFFFFF) if tlv.LIFETIME in fields else _DEFAULT_LIFETIME_MS
    flags, patience, height = _DELIVERY_VALUE.unpack(link[_DELIVERY]) if _DELIVERY in link else (0, lifetime, TOP)
    return Interest(
        name,
        int.from_bytes(fields.get(tlv.NONCE, b"")[:4]),
        lifetime / 1000,
        patience / 1000,
        DIRECT if flags & _IS_DIRECT else BY_CONTENT,
        bool(flags & _IS_RETRY),
        bool(flags & _IS_FILL),
        MAX_HOPS - fields.get(tlv.HOP_LIMIT, b"\xff")[0],
        _decode_mark(link, MAX_SIGNAL if name[1] in _MESSAGE_NAMES else MAX_MARK),
        _decode_hint(fields.get(tlv.FORWARDING_HINT)),
        height,
        bool(flags & _IS_REPEATED),
    )


def _encode_data(data: Data) -> bytes:
    meta = element(tlv.META_INFO, element(_COEFFICIENTS, data.coefficients)) if data.coefficients else b""
    signed = _encode_name(data.name) + meta + element(tlv.CONTENT, data.payload) + tlv.DIGEST_SIGNATURE
    return element(tlv.DATA, signed + element(tlv.SIGNATURE_VALUE, sha256(signed).digest()))


def _decode_data(value: bytes, link: dict[int, bytes]) -> Data:
    fields = _fields(value)
    if sha256(value[:-34]).digest() != fields[tlv.SIGNATURE_VALUE]:
        raise BadFrame("the digest is wrong")
    provenance = link.get(_PROVENANCE, bytes(6))
    nonce, flags, hops = _PROVENANCE_VALUE.unpack_from(provenance)
    return Data(
        _decode_name(fields[tlv.NAME]),
        fields.get(tlv.CONTENT, b""),
        nonce,
        min(flags & 3, SHARED),
        bool(flags & _IS_FILL),
        _fields(fields[tlv.META_INFO]).get(_COEFFICIENTS, b"") if tlv.META_INFO in fields else b"",
        hops,
        _decode_mark(link, MAX_MARK),
        bool(flags & _IS_CONGESTED),
        bool(flags & _HAS_WAITED),
        int.from_bytes(provenance[6:10]) / 1000,
        bool(flags & IS_PREFETCHED),
        _decode_hint(link.get(_ANSWERED_HINT)),
        bool(flags & _IS_REPEATED),
        _decode_edition(link.get(_EDITION)),
    )


def _decode_mark(link: dict[int, bytes], most: int) -> bytes:
    mark = link.get(_MARK, b"")
    if len(mark) > most:
        raise BadFrame(f"the mark has more than {most} bytes")
    return mark
