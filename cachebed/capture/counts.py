"""Counts a capture under the keys of a summary."""

import struct
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cachebed.capture.tcp_streams import Streams, tcp_segment
from cachebed_base.errors import InputError
from dataplane.codec import ethernet
from dataplane.core.packets import PARCEL, SIGNAL

_PCAP_MAGICS = [bytes.fromhex(magic)[::order] for magic in ("a1b2c3d4", "a1b23c4d") for order in (1, -1)]
_PCAPNG_MAGIC = bytes.fromhex("0a0d0d0a")
_BYTE_ORDER_MAGICS = (bytes.fromhex("1a2b3c4d"), bytes.fromhex("4d3c2b1a"))
_ETHERNET = 1
_NDN_TYPE = ethernet.NDN_TYPE.to_bytes(2)
_LINK_BYTES = ("interest", "nack", "ack", "data_header", "coefficients", "payload", "total", "fill", "signals")
_OPENFLOW_TYPES = {10: "packet_in", 13: "packet_out", 14: "flow_mod"}


def is_capture(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            start = file.read(12)
    except OSError:
        return False
    return start[:4] in _PCAP_MAGICS or (start[:4] == _PCAPNG_MAGIC and start[8:] in _BYTE_ORDER_MAGICS)


def count_capture(path: Path) -> dict[str, Any]:
    """Return the keys that its frames bear on: those of links, of OpenFlow, or both. Raises `InputError`."""
    from scapy.layers.l2 import Ether

    from cachebed.layers import NdnAck, NdnData, NdnInterest, NdnNack, NdnRepair

    kinds: dict[type, str] = {NdnInterest: "interest", NdnData: "data", NdnNack: "nack", NdnAck: "ack"}
    packets, sizes = dict.fromkeys(kinds.values(), 0), dict.fromkeys(_LINK_BYTES, 0)
    control, control_sizes = dict.fromkeys(_OPENFLOW_TYPES.values(), 0), {"control_up": 0, "control_down": 0}
    skipped: Counter[str] = Counter()
    streams, frames, segments = Streams(), 0, 0
    for frame, length in _frames(path):
        frames += 1
        if len(frame) < length:
            skipped["cut short"] += 1
        elif segment := tcp_segment(frame):
            segments += 1
            for message in streams.messages(segment):
                control_sizes["control_up" if segment.up else "control_down"] += len(message)
                if message[1] in _OPENFLOW_TYPES:
                    control[_OPENFLOW_TYPES[message[1]]] += 1
        elif frame[12 : ethernet.HEADER] != _NDN_TYPE:
            skipped["neither NDN nor OpenFlow"] += 1
        elif type(layer := Ether(frame).payload) is NdnRepair:  # It counts as what it repairs.
            payload = layer.payload_bytes
            kind, layer = ("interest", NdnInterest()) if payload < 0 else ("data", NdnData(chunk=bytes(payload)))
            packets[kind] += 1
            _add(sizes, kind, layer, len(frame))
        elif kind := kinds.get(type(layer), ""):
            kind = "control" if kind == "interest" and layer.kind == PARCEL else kind
            packets[kind] = packets.get(kind, 0) + 1
            _add(sizes, kind, layer, len(frame))
        else:
            skipped["damaged, or not cachebed's"] += 1
    notes = [f"Frames left out as {cause}: {count:,}." for cause, count in skipped.items()]
    if streams.gaps:
        notes.append(f"Gaps in the OpenFlow streams, after which counts may be wrong: {streams.gaps:,}.")
    on_links = bool(any(sizes.values()) or not segments)
    return {
        "kind": "capture",
        "frames": frames,
        "skipped": skipped.total(),
        "packets": packets if on_links else {},
        "bytes": (sizes if on_links else {}) | (control_sizes if segments else {}),
        **({"control": control} if segments else {}),
        "notes": notes,
    }


def _add(sizes: dict[str, int], kind: str, layer: Any, size: int) -> None:
    if kind == "control":
        sizes["control_links"] = sizes.get("control_links", 0) + size
        return
    sizes["total"] += size
    if kind == "data":
        sizes["payload"] += len(layer.chunk)
        sizes["coefficients"] += len(layer.coefficients)
        sizes["data_header"] += size - len(layer.chunk) - len(layer.coefficients)
    else:
        sizes[kind] += size
    if kind in ("interest", "data"):
        sizes["fill"] += size * layer.fill
        sizes["signals"] += size * (layer.kind == SIGNAL)


def _frames(path: Path) -> Iterator[tuple[bytes, int]]:
    """Give each frame as it was kept, and the length that it had."""
    from scapy.error import Scapy_Exception
    from scapy.utils import RawPcapReader

    try:
        with RawPcapReader(str(path)) as reader:
            while True:
                try:
                    frame, about = reader._read_packet(1 << 18)  # Iterating would cut frames at 65,535 bytes.
                except EOFError:
                    return
                link_type = getattr(about, "linktype", None) or reader.linktype
                if link_type != _ETHERNET:
                    raise InputError(f"{path} has link type {link_type}, and only Ethernet captures can be counted.")
                yield frame, about.wirelen
    except (Scapy_Exception, OSError, EOFError, struct.error, MemoryError) as error:
        raise InputError(f"{path} is a damaged capture: {error or 'it ends too soon'}") from None
