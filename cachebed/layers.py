"""Scapy layers for cachebed's frames. Importing this module binds them to their Ethernet types.

from scapy.all import rdpcap
from cachebed.layers import NdnData

coded = [frame for frame in rdpcap("links.pcap") if NdnData in frame and frame[NdnData].coefficients]
"""

from functools import lru_cache
from typing import Any

from scapy.fields import (
    ByteEnumField,
    ByteField,
    FieldListField,
    IEEEDoubleField,
    IntField,
    LongField,
    ShortField,
    SignedIntField,
    StrField,
    XIntField,
    XStrField,
)
from scapy.layers.l2 import Ether
from scapy.packet import Packet, Raw, bind_bottom_up, bind_layers, bind_top_down

from dataplane.codec import ethernet, ndn, reliability
from dataplane.codec.tlv import BadFrame
from dataplane.control.channel import VERSION
from dataplane.core import packets

__all__ = ["Control", "NdnAck", "NdnData", "NdnInterest", "NdnNack", "NdnRepair"]

_KINDS = {
    packets.SEGMENT: "segment",
    packets.ROW: "row",
    packets.SLOT: "slot",
    packets.SIGNAL: "signal",
    packets.FLOOD: "flood",
    packets.PUSH: "push",
    packets.PARCEL: "parcel",
    packets.RECODED: "recoded",
}
_WAYS = {0: "none", packets.FLOOD: "flood", packets.PUSH: "push", packets.STOP: "stop", packets.PATH: "path"}
_SOURCES = {packets.CACHE: "cache", packets.ORIGIN: "origin", packets.SHARED: "shared"}
_REASONS = {packets.CONGESTION: "congestion", packets.DUPLICATE: "duplicate", packets.NO_ROUTE: "no_route"}
_NAME = ("content", "kind", "generation", "index")
_SHARED = ("nonce", "fill", "hops", "mark")
_COMMON_FIELDS: list[Any] = [
    IntField("content", 1),
    ByteEnumField("kind", packets.SEGMENT, _KINDS),
    LongField("generation", 0),
    IntField("index", 0),
    XIntField("nonce", 0),
    ByteField("fill", 0),
    ByteField("hops", 0),
    XStrField("mark", b""),
    ByteEnumField("hint", 0, _WAYS),
    IntField("hint_number", 0),
    ByteField("stops", 0),
    ByteField("repeated", 0),
]
_REPAIR_FIELDS: list[Any] = [
    LongField("sequence", 0),
    LongField("tx_sequence", 0),
    FieldListField("acks", [], LongField("ack", 0)),
    XStrField("loss", b""),
]
_COMMON_FIELDS += _REPAIR_FIELDS

_decode = lru_cache(maxsize=1)(reliability.decode)
"""Scapy asks first which layer a frame is, and then what it holds."""


def _inside(read: packets.Packet | packets.Frame) -> packets.Packet | packets.Repair | None:
    return read.packet or read.repair if isinstance(read, packets.Frame) else read


class _Ndn(Packet):
    """An LpPacket and what it carries, as one layer. The routers' own codec reads and writes it."""

    def _values(self, packet: Any) -> dict[str, Any]:
        values = dict(zip(_NAME, packet.name, strict=True)) | {key: getattr(packet, key) for key in _SHARED}
        way, number, stops = packet.hint or packets.Hint(0)
        values |= {
            "hint": way,
            "hint_number": number,
            "stops": stops,
            "kind": way if way in _KINDS and way else values["kind"],
        }
        return values | {"fill": int(packet.fill), "repeated": int(packet.repeated)}

    def _packet(self) -> packets.Packet | None:
        raise NotImplementedError

    def _common(self) -> dict[str, Any]:
        values = {key: self.getfieldval(key) for key in _SHARED}
        way, kind = (
            (self.kind, packets.SEGMENT) if self.kind in (packets.FLOOD, packets.PUSH) else (self.hint, self.kind)
        )
        values |= {"name": (self.content, kind, self.generation, self.index), "fill": bool(self.fill)}
        return values | {
            "hint": packets.Hint(way, self.hint_number, self.stops) if way else None,
            "repeated": bool(self.repeated),
        }

    def do_dissect(self, s: bytes) -> bytes:
        read = _decode(s)
        if isinstance(read, packets.Frame):
            self.fields.update(
                sequence=read.sequence, tx_sequence=read.transmission, acks=list(read.acks), loss=read.loss
            )
        self.fields.update(self._values(_inside(read)))
        self.raw_packet_cache, self.raw_packet_cache_fields, self.explicit = s, {}, 1
        return b""

    def self_build(self) -> bytes:
        if self.raw_packet_cache:
            return self.raw_packet_cache
        if (packet := self._packet()) is not None and not (self.sequence or self.tx_sequence or self.acks):
            return ndn.encode(packet)
        return reliability.encode(packets.Frame(packet, self.sequence, self.tx_sequence, tuple(self.acks), self.loss))

    def mysummary(self) -> str:
        return f"{self.name} {self.content} {_KINDS[self.kind]} {self.generation}/{self.index}"


class NdnInterest(_Ndn):
    name = "NDN Interest"
    fields_desc = [  # noqa: RUF012
        *_COMMON_FIELDS,
        IntField("lifetime_ms", 4000),
        ShortField("timeout_ms", 1000),
        ByteField("direct", 0),
        ByteField("retry", 0),
        SignedIntField("height", packets.TOP),
    ]

    def _values(self, packet: Any) -> dict[str, Any]:
        return super()._values(packet) | {
            "lifetime_ms": round(1000 * packet.lifetime),
            "timeout_ms": round(1000 * packet.patience),
            "direct": int(packet.branch == packets.DIRECT),
            "retry": int(packet.retry),
            "height": packet.height,
        }

    def _packet(self) -> packets.Interest:
        # The codec rounds times up to a millisecond.
        lifetime, patience = ((each - 0.5) / 1000 for each in (self.lifetime_ms, self.timeout_ms))
        branch = packets.DIRECT if self.direct else packets.BY_CONTENT
        return packets.Interest(
            **self._common(),
            lifetime=lifetime,
            patience=patience,
            branch=branch,
            retry=bool(self.retry),
            height=self.height,
        )


class NdnNack(NdnInterest):
    name = "NDN Nack"
    fields_desc = [*NdnInterest.fields_desc, ByteEnumField("reason", packets.NO_ROUTE, _REASONS)]  # noqa: RUF012

    def _values(self, packet: Any) -> dict[str, Any]:
        return super()._values(packet.interest) | {"reason": packet.reason}

    def _packet(self) -> packets.Nack:  # type: ignore[override]
        return packets.Nack(super()._packet(), self.reason)


class NdnData(_Ndn):
    name = "NDN Data"
    fields_desc = [  # noqa: RUF012
        *_COMMON_FIELDS,
        ByteEnumField("source", packets.ORIGIN, _SOURCES),
        ByteField("congested", 0),
        ByteField("waited", 0),
        ByteField("prefetched", 0),
        IntField("left_origin_ms", 0),
        LongField("version", 0),
        IEEEDoubleField("expires_s", 0),
        XStrField("coefficients", b""),
        StrField("chunk", b""),
    ]

    def _values(self, packet: Any) -> dict[str, Any]:
        own = {"source": packet.source, "coefficients": packet.coefficients, "chunk": packet.payload}
        own |= {"congested": int(packet.congested), "waited": int(packet.waited)}
        own |= {"prefetched": int(packet.prefetched), "left_origin_ms": ndn.milliseconds(packet.left_origin)}
        own |= dict(zip(("version", "expires_s"), packet.edition or (0, 0), strict=True))
        return super()._values(packet) | own

    def _packet(self) -> packets.Data:
        return packets.Data(
            **self._common(),
            payload=self.chunk,
            source=self.source,
            coefficients=self.coefficients,
            congested=bool(self.congested),
            waited=bool(self.waited),
            left_origin=self.left_origin_ms / 1000,
            prefetched=bool(self.prefetched),
            edition=packets.Edition(self.version, self.expires_s) if self.version else None,
        )


class NdnAck(_Ndn):
    """A frame of link repair that carries acknowledgements alone."""

    name = "NDN Ack"
    fields_desc = _REPAIR_FIELDS

    def _values(self, packet: Any) -> dict[str, Any]:
        return {}

    def _packet(self) -> None:
        return None

    def mysummary(self) -> str:
        return f"{self.name} {self.acks}"


class NdnRepair(NdnAck):
    """A coded link's combination of the packets whose sequence numbers are its `members`."""

    name = "NDN Repair"
    fields_desc = [  # noqa: RUF012
        *_REPAIR_FIELDS,
        FieldListField("members", [], LongField("member", 0)),
        ByteField("row", 0),
        SignedIntField("payload_bytes", -1),
        XStrField("combination", b""),
    ]

    def _values(self, packet: Any) -> dict[str, Any]:
        return {
            "members": list(packet.members),
            "row": packet.row,
            "payload_bytes": packet.payload,
            "combination": packet.combination,
        }

    def self_build(self) -> bytes:
        repair = packets.Repair(
            tuple(self.members), self.row, self.payload_bytes, len(self.combination), self.combination
        )
        frame = packets.Frame(None, self.sequence, self.tx_sequence, tuple(self.acks), self.loss, repair)
        return self.raw_packet_cache or reliability.encode(frame)

    def mysummary(self) -> str:
        return f"{self.name} {self.members}"


class _AnyNdn(Packet):
    @classmethod
    def dispatch_hook(cls, _pkt: bytes = b"", *args: Any, **kwargs: Any) -> type[Packet]:
        try:
            return _LAYERS[type(_inside(_decode(_pkt)))]
        except BadFrame:
            return Raw


class Control(Packet):
    """A frame between an agent and the controller, as packet-ins and packet-outs carry it."""

    name = "cachebed control"
    fields_desc = [  # noqa: RUF012
        ByteField("version", VERSION),
        ByteField("more", 0),
        ShortField("epoch", 1),
        ShortField("peer_epoch", 0),
        IntField("sequence", 0),
        IntField("expected", 0),
        StrField("piece", b""),
    ]


_LAYERS: dict[type, type[Packet]] = {
    packets.Interest: NdnInterest,
    packets.Data: NdnData,
    packets.Nack: NdnNack,
    packets.Repair: NdnRepair,
    type(None): NdnAck,
}
bind_bottom_up(Ether, _AnyNdn, type=ethernet.NDN_TYPE)
for _layer in _LAYERS.values():
    bind_top_down(Ether, _layer, type=ethernet.NDN_TYPE)
bind_layers(Ether, Control, type=ethernet.CONTROL_TYPE)
