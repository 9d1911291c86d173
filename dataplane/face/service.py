"""One end of a link that protects its frames, by `repair: arq` or by coding. Both back ends drive it."""

from collections.abc import Callable, Sequence
from typing import Final

from dataplane.api.transport import Coding
from dataplane.codec import reliability
from dataplane.codec.ethernet import HEADER, frame_sizes
from dataplane.codec.ndn import encoded_size
from dataplane.core.catalogue import Catalogue
from dataplane.core.packets import Member, Numbered, Packet, Reliable
from dataplane.core.timers import NEVER, Call, Timers
from dataplane.face.timing import queue_bytes
from dataplane.link.repair import Repair
from dataplane.recoding.receiver import Receiver
from dataplane.recoding.sender import Sender
from topologies.network import Link

_LEAST_HOLD: Final = 0.0001
"""Seconds. An emulated frame's time stamp is coarse, so frames that left together may change places."""


def protects(link: Link, coding: Coding | None) -> bool:
    """Return whether the packets that enter a link must go through a `LinkEnd`."""
    return coding is not None or link.repair == "arq"


class LinkEnd:
    def __init__(
        self,
        outward: Link,
        inward: Link,
        catalogue: Catalogue,
        coding: Coding | None,
        timers: Timers,
        transmit: Callable[[Reliable, bool, float], None],
    ) -> None:
        """`transmit` puts a frame on the link, and is told whether all of it serves repair, and the time."""
        self._timers = timers
        self._transmit = transmit
        self._data_bits = 8 * frame_sizes(catalogue.chunk_size)[1]
        self._repair = Repair(outward, inward, self._data_bits, timers, self._put)
        self._sender = Sender(catalogue, timers, self._emit)
        self._receiver = Receiver(catalogue)
        self._feedback_timer = Call(self._give_feedback)
        self._told = 0
        """The latest frame of which the other end was told that it is settled."""
        self._last_sent = self._busy_until = -NEVER
        self._chunk_size = catalogue.chunk_size
        self.set(outward, inward)
        self.code(coding)

    def set(self, outward: Link, inward: Link) -> None:
        """Follow the link's values. Its loss is not among those that are read."""
        self._repairs = outward.repair == "arq"
        self._repair.set(outward, inward)
        self._receiver.hold = 2 * inward.jitter + _LEAST_HOLD
        self._sender.idle_rtt = outward.delay + inward.delay + 3 * outward.jitter + inward.jitter
        self._sender.frame_time = self._data_bits / outward.rate if outward.rate else 0.0
        self._byte_time = 8 / outward.rate if outward.rate else 0.0
        self._queue = self._byte_time * queue_bytes(outward, self._chunk_size)

    def code(self, coding: Coding | None) -> None:
        """Follow the transport."""
        if coding is not None:
            self._sender.residual = coding.residual

    def clear(self) -> None:
        """Forget what was under way. What was measured stays."""
        self._repair.clear()
        self._sender.clear()
        self._receiver.interrupt()
        self._feedback_timer.due = NEVER

    def send(self, packet: Packet, now: float) -> None:
        """A link that was told to repair does so, also under a transport that codes."""
        if self._repairs:
            self._repair.send(packet, now)
        else:
            self._sender.send(packet, now)

    def receive(self, frame: Reliable, now: float) -> Sequence[Packet]:
        """Return the packets that the router is to have."""
        if not isinstance(frame, Numbered):
            packet = self._repair.receive(frame, now)
            return () if packet is None else (packet,)
        packets = self._receiver.receive(frame, now)
        self._sender.hear(frame.feedback, now)
        self._await_feedback(now)
        return packets

    def _emit(self, packet: Packet | None, members: tuple[Member, ...], poll: bool, now: float) -> None:
        sender = self._sender
        # An agent dates a routed Interest back to when the router sent it, but frames must keep their order.
        self._last_sent = now = max(now, self._last_sent)
        sender.number += 1
        kept = max(sender.number + 1 - sender.floor, 0)
        feedback = self._receiver.feedback(now)
        self._told = self._receiver.settled
        frame = Numbered(packet, sender.number, 0, (), feedback, kept, poll, members)
        self._put(frame, bool(members), now)

    def _put(self, frame: Reliable, is_repair: bool, now: float) -> float:
        """Transmit a frame, and return when it will have left, judged by the link's rate and the frames before it."""
        leaves = now
        if self._byte_time:
            packet_size = 0 if frame.packet is None else encoded_size(frame.packet, self._chunk_size)
            takes = (HEADER + reliability.encoded_size(frame, packet_size)) * self._byte_time
            self._busy_until = leaves = min(max(self._busy_until, now) + takes, now + self._queue)
            self._sender.crowded_until = leaves - self._queue / 2
        self._transmit(frame, is_repair, now)
        return leaves

    def _await_feedback(self, now: float) -> None:
        receiver = self._receiver
        if (receiver.owed > self._told or receiver.watched > receiver.settled) and self._feedback_timer.due == NEVER:
            self._timers.set(self._feedback_timer, now + receiver.hold)

    def _give_feedback(self, now: float) -> None:
        """Feedback rides on any frame. This one goes alone, because none has left in time."""
        self._receiver.settle(now)
        if min(self._receiver.owed, self._receiver.settled) > self._told:
            self._emit(None, (), False, now)
        self._await_feedback(now)
