"""The process that writes the captures. They cover what the summary counts: all that is sent after the warm-up.

Time stamps are the time of day at time 0, plus the run's time since.

In the testbed's own namespace, a frame between routers is *received* exactly once: by the inner end of its wire,
before loss and queue, or by the sink of a dead link. All IP there is OpenFlow.
"""

import select
import struct
import time
from collections.abc import Iterator
from pathlib import Path

from cachebed.capture.packet_ring import BLOCK_TIMEOUT, Ring
from cachebed.capture.tcp_streams import Streams, tcp_segment
from cachebed_base import line as says
from cachebed_base.clock import BEFORE_START
from cachebed_base.errors import RunError
from dataplane.codec import ethernet
from dataplane.plugins.loading import blame

_IP_TYPE = 0x0800
_PCAP_HEADER = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 1 << 18, 1)
_RECORD = struct.Struct("<IIII")


class Capture:
    """One file."""

    def __init__(self, path: Path, ring: Ring) -> None:
        self.ring = ring
        self._path = path
        self._file = path.open("wb")
        self._file.write(_PCAP_HEADER)
        self._failure: OSError | None = None

    def write(self, seen: float, frame: bytes) -> None:
        try:
            if self._failure is None:
                self._file.write(_RECORD.pack(*divmod(round(seen * 1e6), 10**6), len(frame), len(frame)) + frame)
        except OSError as error:
            self._failure = error

    def close(self) -> Iterator[str]:
        """Give the warnings."""
        try:
            self._file.close()
        except OSError as error:
            self._failure = error
        if self._failure:
            yield f"{self._path.name} is cut short, as it could not be written: {self._failure.strerror}."
        if missed := self.ring.missed():
            yield f"{self._path.name} missed up to {missed} frames, as the capture could not keep up. Lower the load."


def _capture(line: says.Line) -> None:
    folder, warmup = line.recv()
    try:
        links = Capture(folder / "links.pcap", Ring(ethernet.NDN_TYPE, outgoing=False))
        openflow = Capture(folder / "openflow.pcap", Ring(_IP_TYPE, outgoing=True))
    except OSError as error:
        raise RunError(f"The capture could not start: {error}") from None
    line.send(says.Ready())
    sources = [line.fileno(), links.ring.fileno(), openflow.ring.fileno()]
    streams = Streams()
    begun: set[object] = set()
    origin, dilation, finished = time.monotonic() + BEFORE_START, 1.0, False
    began = 0.0
    while not finished:
        if sources[0] in select.select(sources, (), ())[0]:
            if isinstance(order := line.recv(), says.Start):
                origin, dilation = order.origin, order.dilation
                began = began or time.time() - time.monotonic() + origin
            else:
                finished = True
                time.sleep(3 * BLOCK_TIMEOUT)
        epoch = time.time() - time.monotonic() + origin  # The time of day at time 0, plus all pauses.
        for seen, frame in links.ring.frames():
            clock = (seen - epoch) / dilation + 1  # Late, so that the frame's stamp is surely not ahead of it.
            if clock - ethernet.age_of(frame, clock) >= warmup:
                links.write(began + (seen - began) / dilation, frame)
        for seen, frame in openflow.ring.frames():
            if (segment := tcp_segment(frame)) is None:
                continue
            due = (seen - epoch) / dilation >= warmup
            if due and streams.between_messages(segment):  # A dissector cannot start inside a message.
                begun.add(segment.stream)
            if segment.stream in begun:
                openflow.write(began + (seen - began) / dilation, frame)
            else:
                streams.messages(segment)
    line.send([*links.close(), *openflow.close()])


if __name__ == "__main__":
    says.serve(_capture, blame)
