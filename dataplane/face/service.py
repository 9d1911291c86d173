"""One end of a link that protects its frames, by `repair: arq` or by coding. Both back ends drive it.

Link repair follows NDNLPv2's reliability. Each sending has a new number, which the other end acknowledges, and a packet
that the loss detector takes for lost is sent again. A packet is delivered at most once, as soon as it arrives.

Coding is link repair with two changes. It only numbers its frames while the other end measures no loss. And where a
train of packets ends, so that a loss would cost its requester the link's round trip, it sends repair packets for those
that are still unacknowledged. In the middle of a long content that round trip delays nobody, and none is sent.
"""

from collections import OrderedDict
from collections.abc import Callable
from typing import Final

from dataplane.api.transport import Coding
from dataplane.codec import reliability
from dataplane.codec.ethernet import HEADER, frame_sizes
from dataplane.codec.ndn import encoded_size
from dataplane.coding.linear import MAX_GENERATION
from dataplane.core.catalogue import Catalogue
from dataplane.core.packets import MAX_ACKS, PARCEL, SEGMENT, SIGNAL, Data, Frame, Nack, Packet, Repair, copy_of
from dataplane.core.recovery import GRANULARITY, LossDetector, RoundTrip, Sending
from dataplane.core.timers import NEVER, Call, Timers
from dataplane.face.loss_meter import LossMeter, redundancy
from dataplane.face.repair_packets import Codec, RepairCoder
from dataplane.face.timing import marking_threshold, queue_bytes
from topologies.network import Link

MAX_RESENDS: Final = 3
"""As in NFD. After them, a loss is the requester's business."""
_REMEMBERED: Final = 1 << 16
"""The numbers by which a packet that comes twice is known. It is also as far back as a repair packet can refer."""


def protects(link: Link, coding: Coding | None) -> bool:
    """Return whether the packets that enter a link must go through a `LinkService`."""
    return coding is not None or link.repair == "arq"


class _Transmission(Sending):
    """One sending of a packet, or of a repair packet."""

    def __init__(self, service: "LinkService", packet: Packet | None, sequence: int, resends: int) -> None:
        super().__init__(service.timers)
        self.service = service
        self.packet = packet
        self.sequence = sequence
        self.resends = resends
        self.is_covered = False
        """Whether repair packets list it. It then counts as lost only when they have failed."""
        self.covers: list[_Transmission] = []
        """For the last of some repair packets: their members."""

    def timeout(self) -> float:
        return self.service.timeout() * (1 << self.resends)

    def on_lost(self, now: float) -> None:
        self.service.resend([self, *self.covers], now)


class _Tail:
    """The Interests, or the Data, that end a train and have no repair packets yet."""

    def __init__(self, cover: "Callable[[_Tail, float], None]") -> None:
        self.members: OrderedDict[int, _Transmission] = OrderedDict()
        self.segments: OrderedDict[int, set[int]] = OrderedDict()
        """By content: which of its last chunks have passed."""
        self.timer = Call(lambda now: cover(self, now))


class LinkService:
    def __init__(
        self,
        outward: Link,
        inward: Link,
        catalogue: Catalogue,
        coding: Coding | None,
        timers: Timers,
        transmit: Callable[[Frame, bool, float], None],
        codec: Codec | None = None,
    ) -> None:
        """`transmit` puts a frame on the link, and is told whether all of it serves repair, and the time."""
        self.coding = coding
        self.timers = timers
        self._transmit = transmit
        self._catalogue = catalogue
        self._coder = RepairCoder(catalogue, codec)
        self._number = 0
        self._last_sent = self._busy_until = -NEVER
        self._round_trip = RoundTrip()
        self._detector = LossDetector(self._round_trip, True)
        self._unacknowledged: OrderedDict[int, _Transmission] = OrderedDict()
        """Those that were taken for lost stay, so that a timeout which is too short learns from late answers."""
        self._tails = _Tail(self._cover), _Tail(self._cover)
        self._loss = b""
        """What the other end measures."""
        self._meter = LossMeter()
        self._seen: OrderedDict[int, None] = OrderedDict()
        self._new_acks: list[int] = []
        self._old_acks: list[int] = []
        """Each acknowledgement is sent twice, since they get lost too."""
        self._ack_timer = Call(self._acknowledge)
        self.set(outward, inward)

    def set(self, outward: Link, inward: Link) -> None:
        """Follow the link's values. Its loss is not among those that are read."""
        chunk_size = self._catalogue.chunk_size
        self._repairs, self._measures = outward.repair == "arq", inward.repair != "arq"
        self._byte_time = 8 / outward.rate if outward.rate else 0.0
        self._queue = self._byte_time * queue_bytes(outward, chunk_size)
        self._marks_after = marking_threshold(outward, chunk_size)
        self._meter.reordering = 2 * inward.jitter
        self._round_trip.reordering = 2 * (outward.jitter + inward.jitter)
        # An acknowledgement may ride on a Data, and its second copy on the answer to the Data behind.
        self._frame_times = sum(8 * frame_sizes(chunk_size)[1] / link.rate for link in (outward, inward) if link.rate)
        self._idle_rtt = outward.delay + outward.jitter + inward.delay + inward.jitter

    def clear(self) -> None:
        """Forget what was under way. Numbers go on, so that the other end takes no new packet for an old one."""
        for transmission in self._unacknowledged.values():
            transmission.due, transmission.packet = NEVER, None
        self._unacknowledged.clear()
        self._new_acks, self._old_acks, self._ack_timer.due, self._busy_until = [], [], NEVER, -NEVER
        self._meter.interrupt()

    def send(self, packet: Packet, now: float) -> None:
        if not (self._repairs or self._loss):
            self._number += 1
            self._put(Frame(packet, self._number), False, now)
            return
        transmission = self._send(packet, self._number + 1, 0, now)
        if not self._repairs and not isinstance(packet, Nack) and packet.name[1] not in (SIGNAL, PARCEL):
            self._join_tail(transmission, packet.name, self._tails[isinstance(packet, Data)], now)

    def receive(self, frame: Frame, now: float) -> list[Packet]:
        """Return the packets that the router is to have."""
        self._loss = frame.loss
        packets = {} if frame.packet is None else {frame.sequence: frame.packet}
        if frame.sequence and self.coding is not None and self._measures:
            self._meter.arrived(frame.transmission or frame.sequence, now)
            if frame.repair is not None:
                packets = self._coder.decode(frame.repair)
                self._new_acks += packets
            elif frame.transmission:
                self._coder.keep(frame.sequence, frame.encoded)
        if frame.transmission:
            self._new_acks.append(frame.transmission)
            while len(self._new_acks) >= MAX_ACKS // 2:
                self._acknowledge(now)
            if self._new_acks and self._ack_timer.due == NEVER:
                self.timers.set(self._ack_timer, now + GRANULARITY)
        self._settle(frame.acks, now)
        fresh = [packet for number, packet in packets.items() if number not in self._seen]
        self._seen.update(dict.fromkeys(packets))
        while len(self._seen) > _REMEMBERED:
            self._seen.popitem(last=False)
        return fresh

    def timeout(self) -> float:
        """RFC 9002's probe timeout, with the delay of an acknowledgement, from when a frame has left the queue."""
        trip = self._round_trip
        return (
            max(trip.timeout() if trip.smoothed else 3 * self._idle_rtt, self._idle_rtt)
            + self._frame_times
            + 2 * GRANULARITY
        )

    def resend(self, transmissions: list[_Transmission], now: float) -> None:
        for lost in transmissions:
            packet, lost.packet = lost.packet, None
            if packet is not None and lost.resends < MAX_RESENDS:
                self._send(packet, lost.sequence, lost.resends + 1, now)

    def _send(self, packet: Packet | Repair, sequence: int, resends: int, now: float) -> _Transmission:
        """Whoever receives a packet may change it, so the one that is kept never travels."""
        self._number += 1
        if isinstance(packet, Repair):
            kept, frame = None, Frame(None, sequence, self._number, repair=packet)
        else:
            kept, frame = packet, Frame(copy_of(packet), sequence, self._number)
        transmission = self._unacknowledged[self._number] = _Transmission(self, kept, sequence, resends)
        if len(self._unacknowledged) > _REMEMBERED:
            self._unacknowledged.popitem(last=False)
        self._detector.sent(transmission, self._put(frame, resends > 0 or kept is None, now), transmission.timeout())
        return transmission

    def _put(self, frame: Frame, is_repair: bool, now: float) -> float:
        """Transmit a frame, and return when it will have left, judged by the link's rate and the frames before it."""
        # An agent dates a routed Interest back to when the router sent it, but frames must keep their order.
        self._last_sent = leaves = now = max(now, self._last_sent)
        acks, self._new_acks = self._new_acks[: MAX_ACKS // 2], self._new_acks[MAX_ACKS // 2 :]
        frame.acks, self._old_acks, frame.loss = (*self._old_acks, *acks), acks, self._meter.read()
        self._ack_timer.due = NEVER
        if self._byte_time:
            packet = frame.packet
            payload = self._catalogue.payload_bytes(packet) if isinstance(packet, Data) else 0
            size = HEADER + reliability.encoded_size(frame, 0 if packet is None else encoded_size(packet, payload))
            self._busy_until = leaves = min(max(self._busy_until, now) + size * self._byte_time, now + self._queue)
        self._transmit(frame, is_repair, now)
        return leaves

    def _acknowledge(self, now: float) -> None:
        self._put(Frame(None), False, now)

    def _settle(self, acks: tuple[int, ...], now: float) -> None:
        """Only the highest is measured. The others may be second copies, whose first were lost."""
        settled = [each for number in sorted(acks) if (each := self._unacknowledged.pop(number, None)) is not None]
        for transmission in settled:
            transmission.due, transmission.packet = NEVER, None
        if settled and not (latest := settled[-1]).is_covered:
            # It may be a very late second copy too. Or the frame left early, as some before it were lost unqueued.
            self._round_trip.sample(max(min(now - latest.sent, 2 * self.timeout()), GRANULARITY))
            self._detector.answered(latest, now)
        for transmission in settled:
            self.resend(transmission.covers, now)

    def _join_tail(self, transmission: _Transmission, name: tuple[int, ...], tail: _Tail, now: float) -> None:
        """A train has ended when all of a content's last chunks have passed, or else after a pause."""
        content, kind, _, segment = name
        length = self._catalogue.chunks[content]
        if kind == SEGMENT and segment < length - MAX_GENERATION:
            return
        tail.members[transmission.sequence] = transmission
        passed = tail.segments.pop(content, set())
        passed = {segment} if segment in passed else passed | {segment}
        if len(tail.members) > MAX_GENERATION:
            tail.members.popitem(last=False)
        if kind == SEGMENT and len(passed) == min(length, MAX_GENERATION):
            self._cover(tail, now)
            return
        if kind == SEGMENT:
            tail.segments[content] = passed
            if len(tail.segments) > MAX_GENERATION:
                tail.segments.popitem(last=False)
        self.timers.set(tail.timer, transmission.sent + max(self._idle_rtt / 2, GRANULARITY))

    def _cover(self, tail: _Tail, now: float) -> None:
        """A congested link gets no repair packets. They would lengthen its queue, whose overflow looks like loss."""
        oldest = self._number + 2 * MAX_GENERATION - _REMEMBERED
        packets = {n: each.packet for n, each in tail.members.items() if each.packet is not None and n > oldest}
        members, tail.timer.due = [tail.members[number] for number in packets], NEVER
        tail.members.clear()
        if not (packets and self._loss) or self.coding is None or self._busy_until - now > self._marks_after:
            return
        # Interests are small, so they are cheap to protect far better.
        residual = self.coding.residual if tail is self._tails[True] else self.coding.residual**2
        repairs = self._coder.encode(packets, redundancy(len(packets), self._loss, residual))
        sent = [self._send(repair, self._number + 1, 0, now) for repair in repairs]
        if sent:
            sent[-1].covers = members
            for member in members:
                member.due, member.is_covered = NEVER, True
