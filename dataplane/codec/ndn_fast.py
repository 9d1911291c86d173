"""A short cut through `ndn.py` for the packets that make up most traffic: plain chunks without a mark.

Their layout is fixed, so one struct reads or writes each. The fixed bytes come from samples that `ndn.py` encodes.
"""

import math
import struct
from hashlib import sha256
from operator import itemgetter
from typing import Final

from dataplane.codec import ndn, tlv
from dataplane.codec.ndn import IS_PREFETCHED, milliseconds
from dataplane.core.packets import BY_CONTENT, MAX_HOPS, ORIGIN, SEGMENT, TOP, Data, Interest, Packet

_NAME: Final = (0, SEGMENT, 0, 0)
_INTEREST: Final = struct.Struct("!6sBHi12sI2sI2sI2sI2sB")
"""Between fixed bytes: flags, patience, height, content, segment, nonce, lifetime and hop limit."""
_fixed_of_interest: Final = itemgetter(0, 4, 6, 8, 10, 12)
_fixed_of_data: Final = itemgetter(0, 5, 7, 9)
_DIGEST: Final = 32
_LONGEST_MS: Final = 0xFFFF


class FastCodec:
    """`encode` and `decode` give what those of `ndn.py` do."""

    def __init__(self, chunk_size: int) -> None:
        self._interest_bytes = _fixed_of_interest(_INTEREST.unpack(ndn.encode(Interest(_NAME, 0, 0, 0))))
        sample = ndn.encode(Data(_NAME, bytes(chunk_size), 0xFFFFFFFF, 0))
        nonce_at, self._signed_at = sample.index(b"\xff" * 4 + bytes(2)), sample.index(b"\x07\x10\x08\x02cb")
        self._payload_ends = len(sample) - _DIGEST - 2 - len(tlv.DIGEST_SIGNATURE)
        to_content = self._signed_at + 8 - nonce_at - 10
        to_payload = self._payload_ends - chunk_size - self._signed_at - 18
        self._data = struct.Struct(f"!{nonce_at}sIBBI{to_content}sI2sI{to_payload}s")
        """Between fixed bytes: nonce, flags, hops, when it left its origin, content and segment."""
        self._data_bytes = _fixed_of_data(self._data.unpack_from(sample))
        self._data_tail = sample[self._payload_ends : -_DIGEST]
        self._data_size, self._chunk_size = len(sample), chunk_size

    def encode(self, packet: Packet) -> bytes:
        if type(packet) is Interest:
            content, kind, version, segment = packet.name
            patience, hops = math.ceil(packet.patience * 1000), packet.hops
            unusual = (
                packet.hint
                or version
                or packet.mark
                or packet.retry
                or packet.repeated
                or packet.fill
                or packet.branch != BY_CONTENT
            )
            if (
                kind == SEGMENT
                and not unusual
                and patience <= _LONGEST_MS
                and packet.height >= -TOP
                and hops <= MAX_HOPS
            ):
                a, b, c, d, e, f = self._interest_bytes
                lifetime = math.ceil(packet.lifetime * 1000)
                return _INTEREST.pack(
                    a,
                    0,
                    patience,
                    packet.height,
                    b,
                    content,
                    c,
                    segment,
                    d,
                    packet.nonce,
                    e,
                    lifetime,
                    f,
                    MAX_HOPS - hops,
                )
        elif type(packet) is Data:
            content, kind, version, segment = packet.name
            unusual = (
                packet.hint
                or version
                or packet.repeated
                or packet.mark
                or packet.fill
                or packet.congested
                or packet.waited
                or packet.coefficients
                or packet.edition
                or packet.hops > MAX_HOPS
            )
            if kind == SEGMENT and not unusual and len(packet.payload) == self._chunk_size:
                a, b, c, d = self._data_bytes
                flags, left = packet.source | packet.prefetched * IS_PREFETCHED, milliseconds(packet.left_origin)
                head = self._data.pack(a, packet.nonce, flags, packet.hops, left, b, content, c, segment, d)
                frame = head + packet.payload + self._data_tail
                return frame + sha256(frame[self._signed_at : -2]).digest()
        return ndn.encode(packet)

    def decode(self, frame: bytes) -> Packet:
        if len(frame) == _INTEREST.size:
            fields = _INTEREST.unpack(frame)
            _, flags, patience, height, _, content, _, segment, _, nonce, _, lifetime, _, hop_limit = fields
            if not flags and lifetime <= _LONGEST_MS and _fixed_of_interest(fields) == self._interest_bytes:
                name = (content, SEGMENT, 0, segment)
                return Interest(name, nonce, lifetime / 1000, patience / 1000, hops=MAX_HOPS - hop_limit, height=height)
        elif len(frame) == self._data_size:
            fields = self._data.unpack_from(frame)
            _, nonce, flags, hops, left, _, content, _, segment, _ = fields
            source, prefetched = flags & ~IS_PREFETCHED, bool(flags & IS_PREFETCHED)
            ending = self._data_tail + sha256(frame[self._signed_at : -_DIGEST - 2]).digest()
            if source <= ORIGIN and _fixed_of_data(fields) == self._data_bytes and frame.endswith(ending):
                payload = frame[self._data.size : self._payload_ends]
                name = (content, SEGMENT, 0, segment)
                return Data(name, payload, nonce, source, hops=hops, left_origin=left / 1000, prefetched=prefetched)
        return ndn.decode(frame)
