"""The type-length-value encoding of NDN packet format 0.3, and the types that it and NDNLPv2 assign."""

INTEREST, DATA, NAME, GENERIC, SEGMENT, VERSION = 5, 6, 7, 8, 50, 54
FORWARDING_HINT, NONCE, LIFETIME, HOP_LIMIT = 30, 10, 12, 34
META_INFO, CONTENT, SIGNATURE_INFO, SIGNATURE_VALUE = 20, 21, 22, 23
LP_PACKET, FRAGMENT, NACK, NACK_REASON = 100, 80, 800, 801
SEQUENCE, ACK, TX_SEQUENCE = 81, 836, 840
DIGEST_SIGNATURE = b"\x16\x03\x1b\x01\x00"


class BadFrame(ValueError):
    """Bytes that are no packet of ours."""


def _number(value: int) -> bytes:
    if value < 253:
        return value.to_bytes(1)
    return b"\xfd" + value.to_bytes(2) if value <= 0xFFFF else b"\xfe" + value.to_bytes(4)


def element(kind: int, value: bytes) -> bytes:
    return _number(kind) + _number(len(value)) + value


def first(block: bytes) -> bytes:
    """Return the element that a block begins with, whose type has one byte. It is cut short if the block is."""
    width = 1 << block[1] - 252 if block[1:2] >= b"\xfd" else 0
    return block[: 2 + width + int.from_bytes(block[2 : 2 + width] if width else block[1:2])]


def elements(block: bytes) -> list[tuple[int, bytes]]:
    found = []
    at, end = 0, len(block)
    while at < end:
        kind = block[at]
        at += 1
        if kind >= 253:
            width = 1 << kind - 252
            kind = int.from_bytes(block[at : at + width])
            at += width
        length = block[at]
        at += 1
        if length >= 253:
            width = 1 << length - 252
            length = int.from_bytes(block[at : at + width])
            at += width
        if at + length > end:
            raise BadFrame(f"element {kind} runs past the end of its packet")
        found.append((kind, block[at : at + length]))
        at += length
    return found
