"""Takes the padding off a content's last chunk as it enters a link, and puts it back at the other end."""

from dataclasses import replace

from dataplane.codec.ndn_fast import FastCodec
from dataplane.codec.tlv import BadFrame
from dataplane.core.catalogue import Catalogue
from dataplane.core.packets import Data, Packet


class TrimmingCodec:
    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        self._codec = FastCodec(catalogue.chunk_size)

    def encode(self, packet: Packet) -> bytes:
        if type(packet) is Data and (length := self._catalogue.payload_bytes(packet)) < len(packet.payload):
            packet = replace(packet, payload=packet.payload[:length])
        return self._codec.encode(packet)

    def decode(self, frame: bytes) -> Packet:
        packet, catalogue = self._codec.decode(frame), self._catalogue
        if type(packet) is Data:
            if packet.content not in catalogue.contents or len(packet.payload) != catalogue.payload_bytes(packet):
                raise BadFrame("the payload has the wrong length")
            packet.payload = packet.payload.ljust(catalogue.chunk_size, b"\0")
        return packet
