"""An agent's loop: it gives the router core a socket and a clock.

How late a frame is handled, after it was due, measures the whole path: both switches, the wire and this process.
"""

import gc
import select
import socket
from collections import Counter
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import Final

from cachebed_base import line as says
from cachebed_base.buffers import enlarge
from cachebed_base.clock import Clock
from dataplane.agent import orders
from dataplane.agent.faces import Faces
from dataplane.agent.gateway import Gateway
from dataplane.agent.lag import LagMeter
from dataplane.agent.parcel_line import AgentEnd
from dataplane.agent.schedule import Schedule
from dataplane.cache_snapshot import snapshot_cache
from dataplane.codec import ethernet
from dataplane.codec.tlv import BadFrame
from dataplane.coding.gf256 import product
from dataplane.coding.stopwatch import time_coding
from dataplane.core.outcomes import OVERLOAD, Outcome, Outcomes
from dataplane.core.packets import CONTROLLER, Interest
from dataplane.core.timers import NEVER
from dataplane.router import Router

_EVERY_TYPE: Final = 0x0003
_CONTROL_TYPE: Final = ethernet.CONTROL_TYPE.to_bytes(2)
_INSTANT: Final = 0.00005
"""A few ticks of a time stamp: it lies between the last frames of one strategy and the first of the next."""
_BATCH: Final = 64
"""The most frames or requests of one kind that are handled before the others get their turn."""
_HOPELESS: Final = 2.0
"""Seconds. An agent that is this late sheds its load, so that its queues stay bounded and the run ends."""
_LONGEST_DOZE: Final = 0.002
"""This and the times below are real ones, whatever the dilation."""
_BUSY: Final = 0.0008
_REST: Final = 0.001
"""An agent whose frames are this late on average rests so long between batches. Waking costs more than a frame
does, so on a busy machine that lowers the lag. Resting alone causes less lag than the first value."""
_TRANSIT: Final = 0.0005
"""About the most that a frame takes through both switches."""
_BURST_BYTES: Final = 48_000
_BURST_PAUSE: Final = 0.0005
"""A switch's socket may hold as little as 200 kB, of which a frame takes its size and 1 kB more."""


class Agent:
    def __init__(self, job: orders.AgentJob, line: says.Line) -> None:
        self._line = line
        self._config = config = job.router
        self._warmup = job.warmup
        self._clock = Clock()
        self._now = self._clock.now
        self._switched = -NEVER
        """When the strategy last changed."""
        self._socket = _open(job.interface)
        self._largest_frame = ethernet.largest_frame(config.catalogue.chunk_size)
        self._faces = Faces(config)
        self._router = Router(config, self._now(), self._faces.data_bytes.__getitem__)
        self._gateway = Gateway(self._router, job.socket, job.front) if job.socket or job.front else None
        self._parcels = AgentEnd(job.folder, config.numbers[config.name]) if job.folder and config.ways else None
        self._coding = time_coding()
        self._schedule = Schedule()
        self._unsent = self._faces.unsent
        self._burst_ends, self._burst = 0.0, 0
        self._lags = LagMeter()
        self._doze = self._longest_doze()
        self._lateness = 0.0
        """The mean lag of recent frames, in the run's time."""
        self._bad_frames = self._second = 0
        self._warm = self._draining = self._stopped = False

    def run(self) -> None:
        """If it fails, it first sends its counts, from which a live run can still make its results."""
        try:
            self._serve()
        except Exception:
            with suppress(Exception):
                self._line.send(self._counts(True))
            raise

    def _serve(self) -> None:
        product([b"\x01"], [b"\x01"])  # Loads the coding library before the clock runs.
        gc.freeze()
        with suppress(OSError):  # By default the kernel may wake us 50 us late, at every hop.
            Path("/proc/self/timerslack_ns").write_text("1")
        self._line.send(says.Ready())
        sources = [self._socket.fileno(), self._line.fileno(), *([self._gateway.fileno()] if self._gateway else ())]
        others = sources[1:]
        while True:
            if not self._stopped:
                self._step()
            self._send()
            pause = self._pause()
            # A frame that arrives during a short pause is not due before its end, and so need not wake us.
            dozing = pause < self._doze
            if self._lateness * self._clock.dilation > _BUSY and 0 < pause < _REST:
                pause, dozing = _REST, True
            watched = others if dozing else sources
            if self._parcels:
                watched = [*watched, self._parcels.fileno()]
            readable, _, _ = select.select(watched, (), (), pause)
            if self._parcels and watched[-1] in readable:
                for parcel in self._parcels.read():
                    self._router.post(parcel)
            if dozing or sources[0] in readable:
                self._receive(_BATCH)
            if self._gateway and sources[2] in readable:
                self._gateway.serve(self._now())
            if sources[1] in readable and not self._obey(self._line.recv()):
                return

    def _longest_doze(self) -> float:
        faces = self._router.faces.values()
        if self._faces.turn_back:  # Its own Interests come back, and are due at once.
            return 0.0
        soonest = min((face.inward.delay - face.inward.jitter for face in faces), default=NEVER)
        return min(_LONGEST_DOZE, soonest * self._clock.dilation - _TRANSIT)

    def _pause(self) -> float:
        """Return how long nothing is due."""
        most = max(self._burst_ends - monotonic(), 0.0) if self._unsent else 1.0
        due = NEVER
        if not self._stopped:
            due = min(self._schedule.next[0], self._router.timers.next, self._faces.due, float(self._second))
            if not self._warm:
                due = min(due, self._warmup)
        return min(most, self._clock.until(max(due, self._switched + 2 * _INSTANT)))

    def _step(self) -> None:
        router, faces, held = self._router, self._faces, self._faces.held
        now = self._now()
        if now < self._switched + 2 * _INSTANT:
            return
        if not self._warm and now >= self._warmup:
            self._warm = True
            self._line.send(says.Reading(False, self._counts(False)))
            self._lags = LagMeter()
        if now >= self._second:
            if self._gateway and not self._second:
                self._gateway.open()
            elif self._gateway and self._draining:
                self._gateway.wind_up(now)
            self._line.send(
                says.Second(
                    self._second,
                    (faces.meter.read(), router.strain(faces.longest_queue())),
                    self._outcomes(),
                    router.progress,
                )
            )
            self._second += 1
        if now - self._schedule.next[0] > _HOPELESS or (held and now - held[0][0] > _HOPELESS):
            self._shed(now)
        for _ in range(_BATCH):
            if not held or not 0 <= now - held[0][0] <= _HOPELESS:
                break
            due, _, _, _, sent = held[0]
            face, packets = faces.release(now)
            self._lags.began(now - due)
            self._lateness += (now - due - self._lateness) / 64
            for packet in packets:
                router.receive(packet, face, now)
            now = self._frame_outbox()
            for packet in packets:
                self._lags.crossed(face, packet, sent, due, now)
        for _ in range(_BATCH):
            due, number, content, traffic_class = self._schedule.next
            if not 0 <= now - due <= _HOPELESS:
                break
            self._lags.began(now - due)
            router.request(number, content, traffic_class, due, now)
            self._schedule.advance()
            now = self._frame_outbox()
            self._lags.requested(now - due)
        # Timers wait for the frames that were due before them, so that our own lateness causes no timeout.
        handled = min(now, held[0][0]) if held else now
        if faces.timers.next <= handled:
            faces.timers.run(now)
        if router.timers.next <= handled:
            router.wake(now)
        self._frame_outbox()
        if self._draining and self._schedule.next[0] == NEVER and not router.is_busy:
            self._draining = False
            self._line.send(orders.Idle())

    def _shed(self, now: float) -> None:
        """Fail the requests that are under way or overdue, and drop the overdue frames, as unplanned drops."""
        self._router.abandon(OVERLOAD, now)
        while self._faces.held and (due := self._faces.held[0][0]) <= now:
            self._lags.began(now - due)
            self._faces.drop_first()
        while self._schedule.next[0] <= now:
            due, number, content, traffic_class = self._schedule.next
            self._lags.began(now - due)
            self._router.turn_away(number, content, traffic_class, due, now, OVERLOAD)
            self._schedule.advance()

    def _frame_outbox(self) -> float:
        """Count what the router sends, queue it as frames, and return the time."""
        clock = self._now()
        if (outbox := self._router.outbox).first is None:
            return clock
        for face, packet in outbox:
            if isinstance(packet, bytes):
                assert face == CONTROLLER
                self._unsent.append(ethernet.header(ethernet.CONTROL, 0, clock, ethernet.CONTROL_TYPE) + packet)
            elif face == CONTROLLER:
                assert self._parcels is not None and isinstance(packet, Interest)
                self._parcels.arrived(packet.mark)
            else:
                self._faces.send(face, packet, clock)
        outbox.clear()
        return clock

    def _send(self) -> None:
        while self._unsent:
            if (clock := monotonic()) >= self._burst_ends:
                self._burst_ends, self._burst = clock + _BURST_PAUSE, 0
            elif self._burst >= _BURST_BYTES:
                return
            frame = self._unsent.popleft()
            self._burst += len(frame) + 1000
            try:
                self._socket.send(frame)
            except OSError:
                continue  # A frame that the kernel refuses shows as an unplanned drop.

    def _receive(self, most: int) -> None:
        for _ in range(most):
            try:
                frame = self._socket.recv(self._largest_frame)
            except BlockingIOError:
                return
            try:
                self._take(frame)
            except BadFrame:
                self._bad_frames += 1

    def _take(self, frame: bytes) -> None:
        now = self._now()
        if frame[12 : ethernet.HEADER] == _CONTROL_TYPE:
            if not self._stopped:
                self._router.control(frame[ethernet.HEADER :], now)
            return
        self._faces.take(frame, now, self._switched + _INSTANT)

    def _change(self, change: orders.Change) -> None:
        self._send_pending()
        self._faces.change(change.condition.faces, change.dead_faces)
        self._router.courier.sense(change.dead_faces)
        self._router.adapt(change.condition, self._now())
        self._doze = self._longest_doze()

    def _switch(self, order: orders.Switch) -> None:
        self._switched = self._clock.stop(order.at)
        self._faces.lose(self._config.faces)
        self._faces.code(order.setup.coding)
        self._doze = self._longest_doze()
        self._router.switch(order.setup, order.briefing, order.keep_cache, self._now())
        self._line.send(orders.Switched())

    def _send_pending(self) -> None:
        if self._now() >= self._switched + 2 * _INSTANT:
            self._frame_outbox()

    def _obey(self, order: object) -> bool:
        if isinstance(order, says.Start):
            self._clock.start(order.origin, order.dilation)
            self._doze = self._longest_doze()
        elif isinstance(order, says.Pause):
            self._line.send(says.Pause(self._clock.stop(order.at)))
        elif isinstance(order, orders.Switch):
            self._switch(order)
        elif isinstance(order, orders.Requests):
            self._schedule.add(order.file)
        elif isinstance(order, orders.Idle):
            self._draining = True
        elif isinstance(order, orders.Fetch):
            self._router.request(order.number, order.content, 0, now := self._now(), now)
        elif isinstance(order, says.Look):
            self._line.send(snapshot_cache(self._router, order.content, order.with_holdings))
        elif isinstance(order, says.EndAt):
            self._router.end_at(order.duration)
        elif isinstance(order, orders.Tastes):
            self._router.apps.retaste(order.by_class)
        elif isinstance(order, orders.Change):
            self._change(order)
        elif isinstance(order, orders.Stop):
            self._stopped = True
        elif isinstance(order, says.Finish):
            self._receive(1_000_000)
            self._line.send(says.Reading(True, self._counts(True)))
            return False
        return True

    def _outcomes(self) -> list[Outcome]:
        return list(Outcomes(self._config.names, self._router.finished.take()))

    def _counts(self, final: bool) -> orders.AgentCounts:
        router = self._router
        return orders.AgentCounts(
            self._faces.meter.read(),
            router.counts(),
            self._faces.data_sent,
            self._faces.received,
            self._faces.lost,
            Counter(self._lags.bins),
            self._lags.sums,
            router.holdings(),
            self._outcomes() if final else [],
            self._coding.seconds,
            self._bad_frames,
            self._faces.longest_queue() if final else 0.0,
            self._faces.parcel_bytes,
            router.apps.tables if final else {},
        )


def _open(interface: str) -> socket.socket:
    link = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
    enlarge(link)
    link.bind((interface, _EVERY_TYPE))
    link.setblocking(False)
    return link
