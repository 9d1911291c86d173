"""The sending half of a coded link: every packet leaves at once as it is, and spares follow.

Invariants:
- While the other end measures no loss, nothing is kept and no spare is sent.
- Otherwise each Interest and Data is kept in a *batch*, with the others of its generation, until the other end has it.
- A batch that is whole, or has paused, is *covered*: it gets the spares that the measured loss calls for. Nothing
  waits for a round trip then. (In the middle of a long content that wait costs no time, and saves the bytes.)
  Whatever rank the other end still lacks, it says, and gets that many more.
- Nothing is added to a queue that is half full. Overflow looks like loss, so spares would call for more of themselves.
- A batch is given up after a few rounds. Then it is the consumer's business.
"""

from collections import OrderedDict
from collections.abc import Callable
from typing import Final

from dataplane.coding import linear
from dataplane.coding.linear import Chunk
from dataplane.core.catalogue import Catalogue
from dataplane.core.packets import (
    MAX_MARK,
    MEMBER_BYTES,
    PLAIN_KINDS,
    Data,
    Feedback,
    Interest,
    Member,
    Packet,
)
from dataplane.core.round_trip import RoundTrip
from dataplane.core.timers import NEVER, Timer, Timers
from dataplane.recoding import redundancy
from dataplane.recoding.loss_meter import CLEAN, Loss
from dataplane.recoding.spares import factors, is_protected, member_of

Emit = Callable[[Packet | None, tuple[Member, ...], bool, float], None]
"""Sends the next frame: its packet, its members if it is a spare, whether it asks for feedback, and the time."""
_Key = tuple[bool, int, int, int, int, bool, bytes]
"""What the packets of a batch have in common."""

_LEAST_PAUSE: Final = 0.001
_LONGEST_PAUSE: Final = 0.1
_MARGIN: Final = 0.002
_MOST_TIMEOUTS: Final = 5
_MOST_REPAIRS: Final = 24
_MOST_OPEN: Final = 256
_MOST_KEPT: Final = 30_000
"""Frames. Their distances must fit in two bytes."""


class _Batch(Timer):
    """It is its own timer."""

    def __init__(self, key: _Key, on_due: "Callable[[_Batch, float], None]") -> None:
        self.key = key
        self.members: dict[int, Member] = {}
        """Those that the other end is not known to have, by number."""
        self.chunks: dict[int, Chunk] = {}
        self.indices: set[int] = set()
        """Of all that it has had."""
        self.spares: list[int] = []
        """The numbers of those that may be under way."""
        self.lifetime = self.patience = self.grown = 0.0
        self.left_origin = 0.0
        """The latest among its Data. A spare is a mixture of them all."""
        self.covered = False
        self.floor = 0
        """The sender's, at its last timeout."""
        self.timeouts = self.repairs = 0
        self.due = NEVER
        self._on_due = on_due

    def fire(self, now: float) -> None:
        self._on_due(self, now)


class Sender:
    def __init__(self, catalogue: Catalogue, timers: Timers, emit: Emit) -> None:
        self.number = 0
        """Of the latest frame. Whoever emits a frame raises it."""
        self.loss = CLEAN
        self.residual = 1.0
        """The share of batches that their first spares may leave short."""
        self.idle_rtt = self.frame_time = 0.0
        """The link's round trip when it is idle, and what a Data takes to leave."""
        self.crowded_until = -NEVER
        """Until then its own frames fill half of the link's queue. Whoever emits a frame keeps this."""
        self._catalogue = catalogue
        self._timers = timers
        self._emit = emit
        self._open: OrderedDict[_Key, _Batch] = OrderedDict()
        self._kept: OrderedDict[int, _Batch] = OrderedDict()
        """By number, the oldest first."""
        self._polls: OrderedDict[int, float] = OrderedDict()
        """When each frame left that asked for feedback."""
        self._gaps = [0.0, 0.0]
        """The usual time between a batch's Interests, and between its Data."""
        self._round_trip = RoundTrip()
        self._heard: Feedback | None = None
        self._congested = False

    @property
    def floor(self) -> int:
        """The oldest frame that is kept, or else the next."""
        return next(iter(self._kept), self.number + 1)

    def clear(self) -> None:
        for batch in list(self._kept.values()):
            self._drop(batch)
        self._open.clear()
        self._polls.clear()

    def send(self, packet: Packet, now: float) -> None:
        if not self.loss.level or not is_protected(packet):
            self._emit(packet, (), False, now)
            return
        while self.number - self.floor >= _MOST_KEPT:
            self._drop(self._kept[self.floor])
        batch, number = self._batch_for(packet, now), self.number + 1
        batch.members[number] = member_of(packet, number)
        batch.indices.add(packet.name[3])
        if isinstance(packet, Data):
            batch.chunks[number] = self._catalogue.chunk(packet.name, packet.coefficients, packet.payload)
            batch.left_origin = max(batch.left_origin, packet.left_origin)
        else:
            batch.lifetime, batch.patience = packet.lifetime, packet.patience
        self._kept[number] = batch
        is_data, content, _, _, generation, _, mark = batch.key
        self._emit(packet, (), False, now)
        whole = len(batch.indices) == len(self._catalogue.segments(content, generation))
        if whole or MEMBER_BYTES * (len(batch.members) + 1) + len(mark) > MAX_MARK:
            del self._open[batch.key]
            self._cover(batch, now)
        elif batch.covered or batch.due == NEVER:
            batch.covered = False
            self._timers.set(batch, now + self._pause(is_data))

    def hear(self, feedback: Feedback | None, now: float) -> None:
        if feedback is None:
            self.loss = CLEAN
            return
        if feedback == self._heard or (self._heard is not None and feedback.settled < self._heard.settled):
            return
        self._heard, self._congested = feedback, feedback.congested
        self.loss = Loss(feedback.level, feedback.run)
        settled, lacking = feedback.settled, set(feedback.lacking)
        while self._polls and next(iter(self._polls)) <= settled:
            number, sent = self._polls.popitem(last=False)
            if number == settled:
                self._round_trip.sample(now - sent)
        short: dict[_Batch, int] = {}
        arrived = []
        for number, batch in self._kept.items():
            if number > feedback.listed:
                break
            if number in lacking:
                short[batch] = short.get(batch, 0) + 1
            else:
                arrived.append(number)
        for number in arrived:
            batch = self._kept.pop(number)
            del batch.members[number]
            batch.chunks.pop(number, None)
            if not batch.members:
                batch.due = NEVER
        for batch, rank in short.items():
            self._repair(batch, rank, settled, now)

    def _batch_for(self, packet: Interest | Data, now: float) -> _Batch:
        content, kind, leg, index = packet.name
        generation = index // self._catalogue.generation if kind in PLAIN_KINDS else leg
        is_data = isinstance(packet, Data)
        key = (is_data, content, kind, leg, generation, packet.fill, bytes(packet.mark))
        batch = self._open.get(key)
        if batch is None or index in batch.indices or now - batch.grown > 2 * _LONGEST_PAUSE:
            batch = self._open[key] = _Batch(key, self._on_due)
            self._open.move_to_end(key)
            if len(self._open) > _MOST_OPEN:
                self._open.popitem(last=False)
        else:
            gap = min(now - batch.grown, self._pause(is_data))
            self._gaps[is_data] += (gap - self._gaps[is_data]) / 16
        batch.grown = now
        return batch

    def _pause(self, is_data: bool) -> float:
        """Return the time without a new packet after which no more are expected soon."""
        return min(max(4 * self._gaps[is_data], 2 * self.frame_time * is_data, _LEAST_PAUSE), _LONGEST_PAUSE)

    def _on_due(self, batch: _Batch, now: float) -> None:
        is_data = batch.key[0]
        if not batch.covered:
            if (due := batch.grown + self._pause(is_data)) > now:
                self._timers.set(batch, due)
            else:
                self._cover(batch, now)
        elif batch.timeouts >= _MOST_TIMEOUTS:
            self._drop(batch)
        else:  # Either the batch's last frames were lost, or the feedback was. A small frame finds out which.
            is_unlisted = self._heard is not None and self._heard.listed < min(batch.members) <= self._heard.settled
            batch.timeouts += not (is_unlisted and self.floor > batch.floor)  # Older batches fill the feedback.
            batch.floor = self.floor
            count = redundancy.copies(len(batch.members), self.loss, self.residual / 4)
            if is_data:
                for _ in range(count):
                    self._poll(None, (), now)
            self._send_spares(batch, 0 if is_data else count, now)

    def _cover(self, batch: _Batch, now: float) -> None:
        batch.covered = True
        count = self._margin(batch, len(batch.members))
        self._send_spares(batch, count, now)
        if batch.key[0]:  # Should a burst take all the spares, the other end must still learn that they were sent.
            for _ in range(count, redundancy.copies(len(batch.members), self.loss, self.residual / 4)):
                self._poll(None, (), now)

    def _repair(self, batch: _Batch, rank: int, settled: int, now: float) -> None:
        """The other end lacks so much rank of a batch."""
        batch.spares = [number for number in batch.spares if number > settled]
        count = (rank if batch.key[0] else 1) - len(batch.spares)
        if count <= 0:
            return
        batch.repairs += 1
        batch.timeouts = 0
        if batch.repairs > _MOST_REPAIRS + len(batch.indices):
            self._drop(batch)
        else:
            self._send_spares(batch, count + (self._margin(batch, count) if batch.covered else 0), now)

    def _margin(self, batch: _Batch, members: int) -> int:
        """Return the spares to send ahead of need. On a congested link they would only lengthen the queue."""
        if not batch.key[0]:
            return redundancy.copies(members, self.loss, self.residual / 4)
        if self._congested or self._has_time(batch):
            return 0
        return redundancy.spares(members, self.loss, self.residual)

    def _has_time(self, batch: _Batch) -> bool:
        """Return whether so much of the content is still to come that feedback will be in time."""
        if batch.key[2] not in PLAIN_KINDS:
            return False
        to_come = self._catalogue.chunks[batch.key[1]] - 1 - max(batch.indices)
        return to_come * max(self.frame_time, self._gaps[True]) > 2 * max(self._round_trip.smoothed, self.idle_rtt)

    def _send_spares(self, batch: _Batch, count: int, now: float) -> None:
        is_data, content, kind, leg, _, fill, mark = batch.key
        members = tuple(sorted(batch.members.values()))
        name = (content, kind, leg, members[0].position)
        for _ in range(count):
            if now < self.crowded_until:
                break
            spare: Packet
            if is_data:
                chunks = [batch.chunks[member.number] for member in members]
                coefficients, payload = linear.combine(factors(self.number + 1, len(members)), chunks)
                spare = Data(name, payload, 0, 0, fill, coefficients, 0, mark, left_origin=batch.left_origin)
            else:
                spare = Interest(name, 0, batch.lifetime, batch.patience, fill=fill, mark=mark)
            self._poll(spare, members, now)
            batch.spares.append(self.number)
        if batch.covered:
            self._timers.set(batch, now + self._timeout() * (1 << batch.timeouts))

    def _poll(self, spare: Packet | None, members: tuple[Member, ...], now: float) -> None:
        if spare is None and now < self.crowded_until:
            return
        self._emit(spare, members, True, now)
        self._polls[self.number] = now
        if len(self._polls) > _MOST_KEPT:
            self._polls.popitem(last=False)

    def _drop(self, batch: _Batch) -> None:
        for number in batch.members:
            del self._kept[number]
        batch.members, batch.chunks, batch.due = {}, {}, NEVER
        if self._open.get(batch.key) is batch:
            del self._open[batch.key]

    def _timeout(self) -> float:
        if not self._round_trip.smoothed:
            return 2 * self.idle_rtt + 16 * self.frame_time + _MARGIN
        return max(self._round_trip.smoothed + 2 * self._round_trip.deviation, self.idle_rtt) + _MARGIN
