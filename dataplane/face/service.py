"""One end of a link that protects its frames, by `repair: arq` or by coding. Both back ends drive it.

Link repair follows NDNLPv2's reliability. Each sending has a new number, which the other end acknowledges, and a packet
that the loss detector takes for lost is sent again. A packet is delivered at most once, as soon as it arrives.

Coding is link repair with two changes. It only numbers its frames while the other end measures no loss. And where a
train of packets ends, so that a loss would cost its requester the link's round trip, it sends repair packets for those
that are still unacknowledged. In the middle of a long content that round trip delays nobody, and none is sent.
"""

from collections import OrderedDict, deque
from collections.abc import Callable
from typing import Final

from dataplane.api.transport import Coding
from dataplane.codec import reliability
from dataplane.codec.ethernet import HEADER, frame_sizes
from dataplane.codec.ndn import encoded_size
from dataplane.coding.linear import MAX_GENERATION
from dataplane.core.catalogue import Catalogue
from dataplane.core.packets import MAX_ACKS, PARCEL, SEGMENT, SIGNAL, Data, Frame, Nack, Name, Packet, Repair, copy_of
from dataplane.core.recovery import GRANULARITY, LossDetector, RoundTrip, Sending
from dataplane.core.retry_policy import USUAL_RETRIES
from dataplane.core.timers import NEVER, Call, Timers
from dataplane.face.loss_meter import LossMeter, redundancy
from dataplane.face.repair_packets import Codec, RepairCoder
from dataplane.face.timing import marking_threshold, queue_bytes
from topologies.network import Link

MAX_RESENDS: Final = 3
"""As in NFD. After them, a loss is the requester's business."""
_REMEMBERED: Final = 1 << 16
"""The numbers by which a packet that comes twice is known. A repair packet's two bytes can refer just as far back."""
_SHORT_TRAIN: Final = 2
"""Packets. Repair packets for so few may fall short as often as `Coding.residual` allows."""
_MAX_ACK_DELAY: Final = 2 * GRANULARITY
"""An acknowledgement waits for one granule. As RFC 9000 asks in section 18.2, its timer's lateness is added."""


def protects(link: Link, coding: Coding | None) -> bool:
    """Return whether the packets that enter a link must go through a `LinkService`."""
    return coding is not None or link.repair == "arq"


class _Kept(Sending):
    """A packet that is kept until it is acknowledged, or a repair packet."""

    def __init__(self, service: "LinkService", packet: Packet | None, sequence: int) -> None:
        super().__init__(service.timers)
        self.service = service
        self.packet = packet
        """None once it is not to be sent again."""
        self.sequence = sequence
        self.transmission = self.sendings = 0
        """The number of its latest sending, and how many there were."""
        self.covers: list[_Kept] = []
        """For the last of some repair packets: their members, which count as lost only once it has had its chance."""

    def timeout(self) -> float:
        return self.service.timeout()

    def on_lost(self, now: float) -> None:
        self.service.resend(self, now)


class _Tail:
    """The Interests, or the Data, that end a train and have no repair packets yet."""

    def __init__(self, cover: "Callable[[_Tail, float], None]") -> None:
        self.members: deque[_Kept] = deque(maxlen=MAX_GENERATION)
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
        self._unacknowledged: OrderedDict[int, tuple[_Kept, float]] = OrderedDict()
        """By transmission, with when it left. Those taken for lost stay, so that a short timeout learns from them."""
        self._tails = _Tail(self._end_train), _Tail(self._end_train)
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
        self._meter.reordering = 2 * inward.jitter + GRANULARITY  # An emulated frame's time stamp is coarse.
        self._round_trip.reordering = 2 * (outward.jitter + inward.jitter)
        # An acknowledgement may ride on a Data, and its second copy on the answer to the Data behind.
        self._frame_times = sum(8 * frame_sizes(chunk_size)[1] / link.rate for link in (outward, inward) if link.rate)
        self._idle_rtt = outward.delay + outward.jitter + inward.delay + inward.jitter

    def clear(self) -> None:
        """Forget what was under way. Numbers go on, so that the other end takes no new packet for an old one."""
        for kept, _ in self._unacknowledged.values():
            kept.due, kept.packet = NEVER, None
        self._unacknowledged.clear()
        self._new_acks, self._old_acks, self._ack_timer.due, self._busy_until = [], [], NEVER, -NEVER
        self._meter.interrupt()

    def send(self, packet: Packet, now: float) -> None:
        if not (self._repairs or self._loss):
            self._number += 1
            self._put(Frame(packet, self._number), False, now)
            return
        self._send(kept := _Kept(self, packet, self._number + 1), now)
        if not self._repairs and not isinstance(packet, Nack) and packet.name[1] not in (SIGNAL, PARCEL):
            self._join_tail(kept, packet.name, self._tails[isinstance(packet, Data)], now)

    def receive(self, frame: Frame, now: float) -> list[Packet]:
        """Return the packets that the router is to have."""
        self._loss = frame.loss
        sequence = frame.sequence or frame.transmission
        packets = {} if frame.packet is None else {sequence: frame.packet}
        if sequence and self.coding is not None and self._measures:
            self._meter.arrived(frame.transmission or sequence, now)
            if frame.repair is not None:
                packets = self._coder.decode(frame.repair)
                self._new_acks += packets
            elif frame.transmission:
                self._coder.keep(sequence, frame.encoded)
        if frame.transmission:
            self._new_acks.append(frame.transmission)
            while len(self._new_acks) >= MAX_ACKS // 2:
                self._acknowledge(now)
            if self._new_acks and self._ack_timer.due == NEVER:
                self.timers.set(self._ack_timer, now + GRANULARITY)
        self._settle(frame.acks, now)
        for packet in packets.values() if frame.repair is not None else ():
            if isinstance(packet, Data):
                packet.waited = True
        fresh = [packet for number, packet in packets.items() if number not in self._seen]
        self._seen.update(dict.fromkeys(packets))
        while len(self._seen) > _REMEMBERED:
            self._seen.popitem(last=False)
        return fresh

    def timeout(self) -> float:
        """Return the probe timeout of RFC 9002 (6.2.1 and 6.2.2), which runs from when a frame has left the queue."""
        trip = self._round_trip
        probe = max(trip.timeout(), self._idle_rtt) if trip.smoothed else 3 * self._idle_rtt
        return probe + self._frame_times + _MAX_ACK_DELAY

    def resend(self, lost: _Kept, now: float) -> None:
        """Send a packet again, or the members that some repair packets have not made up for."""
        members, lost.covers = lost.covers, []
        most = MAX_RESENDS if self._repairs else USUAL_RETRIES  # Under coding, requesters wait long for the links.
        again = [each for each in members or [lost] if each.packet is not None and each.sendings <= most]
        if not self._repairs and self._busy_until - now > self._queue / 2 > 0:
            return  # The loss is likely an overflow, which a coded link must not feed.
        for each in again:
            self._send(each, now)
        if members and again:
            self._cover(again, now)

    def _send(self, kept: _Kept, now: float, repair: Repair | None = None) -> None:
        """Whoever receives a packet may change it, so the one that is kept never travels."""
        kept.transmission = self._number = self._number + 1
        kept.sendings += 1
        sequence = kept.sequence if self._repairs or kept.sendings > 1 else 0  # A coded link saves these bytes.
        frame = Frame(kept.packet and copy_of(kept.packet), sequence, self._number, repair=repair)
        leaves = self._put(frame, kept.sendings > 1 or repair is not None, now)
        self._unacknowledged[self._number] = kept, leaves
        if len(self._unacknowledged) > _REMEMBERED:
            self._unacknowledged.popitem(last=False)
        self._detector.sent(kept, leaves, self.timeout())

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
        settled = [
            (number, *self._unacknowledged.pop(number))
            for number in sorted(set(acks))
            if number in self._unacknowledged
        ]
        if settled and (settled[-1][1].number or not settled[-1][1].packet):  # A covered one may have been decoded.
            number, latest, left = settled[-1]
            # It may be a very late second copy too. Or the frame left early, as some before it were lost unqueued.
            self._round_trip.sample(max(min(now - left, 2 * self.timeout()), GRANULARITY))
            if number == latest.transmission:
                self._detector.answered(latest, now)
        for _, kept, _ in settled:
            kept.due, kept.packet = NEVER, None
        for _, kept, _ in settled:
            self.resend(kept, now)

    def _join_tail(self, kept: _Kept, name: Name, tail: _Tail, now: float) -> None:
        """A train has ended when all of a content's last chunks have passed, or else after a pause."""
        content, kind, _, segment = name
        length = self._catalogue.chunks[content]
        if kind == SEGMENT and segment < length - MAX_GENERATION:
            return
        tail.members.append(kept)
        passed = tail.segments.pop(content, set())
        passed = {segment} if segment in passed else passed | {segment}
        if kind == SEGMENT and len(passed) == min(length, MAX_GENERATION):
            self._end_train(tail, now)
            return
        if kind == SEGMENT:
            tail.segments[content] = passed
            if len(tail.segments) > MAX_GENERATION:
                tail.segments.popitem(last=False)
        self.timers.set(tail.timer, kept.sent + max(self._idle_rtt / 2, GRANULARITY))

    def _end_train(self, tail: _Tail, now: float) -> None:
        members, tail.timer.due = [each for each in tail.members if each.packet is not None], NEVER
        if members:
            self._cover(members, now)
        tail.members.clear()

    def _cover(self, members: list[_Kept], now: float) -> None:
        """A congested link gets no repair packets. They would lengthen its queue, whose overflow looks like loss."""
        is_recent = self._number - members[0].sequence < _REMEMBERED // 2
        if not (self._loss and is_recent) or self.coding is None or self._busy_until - now > self._marks_after:
            return
        packets = {each.sequence: each.packet for each in members if each.packet is not None}
        # The longer a train is, the smaller the share of bytes that a repair packet adds, and the more safety pays.
        residual = self.coding.residual * min(_SHORT_TRAIN / len(packets), 1.0)
        count, last = redundancy(len(packets), self._loss, residual), None
        count += not isinstance(members[0].packet, Data)  # Interests are small, so one more costs next to nothing.
        for repair in self._coder.encode(packets, count):
            self._send(last := _Kept(self, None, self._number + 1), now, repair)
        if last is not None:
            last.covers = members
            for member in members:
                member.due, member.number = NEVER, 0
