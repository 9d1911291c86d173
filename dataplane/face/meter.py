"""Counts what routers put on links. Both back ends count here, so their bytes mean the same."""

from dataclasses import astuple, dataclass, replace

from dataplane.codec import reliability
from dataplane.codec.ethernet import HEADER, frame_sizes
from dataplane.codec.ndn import encoded_size
from dataplane.core.catalogue import Catalogue
from dataplane.core.packets import PARCEL, PEERS, SIGNAL, Data, Frame, Interest, Nack, Packet


@dataclass(slots=True)
class Traffic:
    """Frames sent between routers. Bytes include the Ethernet header."""

    interests: int = 0
    data: int = 0
    nacks: int = 0
    interest_bytes: int = 0
    data_bytes: int = 0
    nack_bytes: int = 0
    coefficient_bytes: int = 0
    extra_payload: int = 0
    """The bytes of payload, less one full chunk for each Data. Short last chunks make it negative."""
    fill_bytes: int = 0
    """Interests and Data that fill a cache."""
    signal_bytes: int = 0
    """Interests that carry a strategy's message to a neighbour."""
    link_cost: float = 0.0
    acks: int = 0
    """Frames that carry nothing but acknowledgements."""
    ack_bytes: int = 0
    repair_bytes: int = 0
    """Those frames, the ones that a link sent again, repair packets, and the fields that repair adds to all others."""

    def __reduce__(self) -> tuple[type, tuple[float, ...]]:
        """The same under both builds, so that their processes understand each other."""
        return Traffic, astuple(self)

    parcels: int = 0
    parcel_bytes: int = 0
    """Control that crosses links. It is no part of `bytes`."""
    peer_bytes: int = 0
    """The part of `parcel_bytes` that controllers sent to each other."""

    @property
    def frames(self) -> int:
        return self.interests + self.data + self.nacks + self.acks + self.parcels

    @property
    def bytes(self) -> int:
        return self.interest_bytes + self.data_bytes + self.nack_bytes + self.ack_bytes


class Meter:
    def __init__(self, catalogue: Catalogue) -> None:
        self._traffic = Traffic()
        self._catalogue = catalogue
        self._chunk_size = catalogue.chunk_size
        self._whole = catalogue.whole
        self._changes = catalogue.changes is not None
        self._sized = bool(catalogue.sizes)
        self._chunks, self._sizes = catalogue.chunks, catalogue.sizes
        self._plain_interest, self._plain_data = frame_sizes(catalogue.chunk_size)

    def read(self) -> Traffic:
        return replace(self._traffic)

    def size(self, packet: Packet) -> int:
        return HEADER + encoded_size(packet, self._chunk_size)

    def sent(self, packet: Packet, cost: float) -> int:
        """Count a packet that enters a link of the given cost, and return its frame's size."""
        traffic = self._traffic
        if self._whole and not (type(packet) is Interest and packet.name[1] == PARCEL):
            return self._sent_whole(packet, cost)
        if type(packet) is Data:
            name = packet.name
            if self._sized:
                payload = self._catalogue.payload_bytes(packet)
                size = HEADER + encoded_size(packet, payload)
                traffic.coefficient_bytes += len(packet.coefficients)
                traffic.extra_payload += payload - self._chunk_size
            elif packet.mark or name[1] or packet.hint is not None or packet.coefficients or self._changes:
                size = self.size(packet)
                traffic.coefficient_bytes += len(packet.coefficients)
            else:
                size = self._plain_data
            traffic.data += 1
            traffic.data_bytes += size
            traffic.link_cost += cost
        elif type(packet) is Interest:
            name = packet.name
            if packet.mark or name[1] or packet.hint is not None or self._changes:
                size = self.size(packet)
                if name[1] == PARCEL:
                    traffic.parcels += 1
                    self._add_parcel(packet, size)
                    return size
                traffic.signal_bytes += size * (name[1] == SIGNAL)
            else:
                size = self._plain_interest
            traffic.interests += 1
            traffic.interest_bytes += size
        else:
            size = self.size(packet)
            traffic.nacks += 1
            traffic.nack_bytes += size
            return size
        if packet.fill:
            traffic.fill_bytes += size
        return size

    def _add_parcel(self, packet: Interest, size: int) -> None:
        self._traffic.parcel_bytes += size
        if packet.mark and packet.mark[0] & PEERS:
            self._traffic.peer_bytes += size

    def _sent_whole(self, packet: Packet, cost: float) -> int:
        """A whole content is one packet, with the bytes and the cost of all the chunks that it stands for."""
        traffic = self._traffic
        name = packet.interest.name if isinstance(packet, Nack) else packet.name
        if name[1] == SIGNAL:
            chunks, missing = 1, 0
        else:
            chunks = self._chunks[name[0]]
            missing = chunks * self._chunk_size - self._sizes[name[0]] if self._sized else 0
        if isinstance(packet, Nack) or packet.mark or name[1] or packet.hint is not None or self._changes:
            size = chunks * self.size(packet)
        else:
            size = chunks * (self._plain_data if isinstance(packet, Data) else self._plain_interest)
        if isinstance(packet, Nack):
            traffic.nacks += 1
            traffic.nack_bytes += size
            return size
        if isinstance(packet, Data):
            size -= missing
            traffic.data += 1
            traffic.data_bytes += size
            traffic.extra_payload += (chunks - 1) * self._chunk_size - missing
            traffic.link_cost += chunks * cost
        else:
            traffic.interests += 1
            traffic.interest_bytes += size
            traffic.signal_bytes += size * (name[1] == SIGNAL)
        traffic.fill_bytes += size * packet.fill
        return size

    def sent_reliably(self, frame: Frame, again: bool, cost: float) -> int:
        """Like `sent`, on a link that repairs its losses. `again` says that all of the frame serves repair."""
        traffic, packet = self._traffic, frame.packet
        bare = 0 if packet is None else self.sent(packet, cost)
        size = HEADER + reliability.encoded_size(frame, bare and bare - HEADER)
        added = size - bare
        if type(packet) is Interest and packet.name[1] == PARCEL:
            self._add_parcel(packet, added)
            return size
        traffic.repair_bytes += size if again else added
        if frame.repair is not None and frame.repairs_data:
            traffic.data += 1
            traffic.data_bytes += size
            traffic.extra_payload += frame.repair.payload - self._chunk_size
            traffic.link_cost += cost
        elif frame.repair is not None:
            traffic.interests += 1
            traffic.interest_bytes += size
        elif packet is None:
            traffic.acks += 1
            traffic.ack_bytes += size
        elif isinstance(packet, Nack):
            traffic.nack_bytes += added
        else:
            traffic.data_bytes += added * isinstance(packet, Data)
            traffic.interest_bytes += added * isinstance(packet, Interest)
            traffic.fill_bytes += added * packet.fill
            traffic.signal_bytes += added * (packet.name[1] == SIGNAL)
        return size

    def returned(self, interest: Interest) -> None:
        """Take back the count of an Interest that came back from the switch without crossing a link."""
        size = self.size(interest)
        self._traffic.interests -= 1
        self._traffic.interest_bytes -= size
        self._traffic.fill_bytes -= size * interest.fill
