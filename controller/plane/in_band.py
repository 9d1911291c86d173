"""The connections of controllers inside the network, to the switches and to each other. It does no I/O.

The plane does not act on a message at once. It hands its size and its effect to `carry`. So many bytes then cross the
links in parcels, and the effect happens when the last of them has arrived, after those of earlier messages.

Both ends of each connection are kept here, since in emulation this is where the real messages pass. Neither end
learns anything of the other except from a parcel that has arrived. Connections die with their controller.
"""

import struct
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from controller.core.config import ControllerConfig
from controller.core.inbox import Effect
from controller.plane.stream import Segment, Stream
from dataplane.core.timers import Timers
from dataplane.forwarding.courier import Parcel

_HEADER = struct.Struct("!H?IIIII")
"""The controllers' epoch; whether it goes up; the connection's number; start, acknowledgement, stamp and echo."""
_WRAP = 1 << 32
_SWITCH_BUFFER = 256 * 1024


class Line(NamedTuple):
    """A connection. *Up* is toward its controller."""

    site: int
    router: str
    """Where its other end is."""
    peer: int | None = None
    """The controller at that end, if it is not the switch."""


class _Message(NamedTuple):
    ends: int
    effect: Effect
    frame: object


class _End:
    """A stream, and the messages that it has written and the other end has not yet received."""

    def __init__(self, stream: Stream) -> None:
        self.stream = stream
        self.messages: deque[_Message] = deque()


class InBand:
    def __init__(self, config: ControllerConfig, timers: Timers, post: Callable[[str, Parcel], None]) -> None:
        """`post` gives a parcel to the courier of a router."""
        self._at = config.at
        self._network = config.network
        self._epoch = config.epoch % (1 << 16)
        self._timers = timers
        self._post = post
        self._round_trips = [2 * ways.longest for ways in config.ways]
        self._numbers: dict[Line, int] = {}
        self._opened = 0
        self._ends: dict[tuple[int, bool], _End] = {}
        """By the connection's number, and whether the end sends up."""

    def carry(self, line: Line, up: bool, size: int, effect: Effect, now: float, frame: object = None) -> None:
        """Carry a message, unless it is dropped.

        A message that will be sent again anyway names its `frame`. It is dropped if an equal one still waits, or if
        the buffer is full. A controller's own switch needs no link, and neither does any before time 0, when the
        network is set up.
        """
        if line.router == self._at[line.site] or now < 0:
            effect(now)
            return
        end = self._ends[self._numbers.get(line) or self._open(line), up]
        if frame is None or (
            end.stream.written - end.stream.acknowledged <= _SWITCH_BUFFER
            and all(frame != message.frame for message in end.messages)
        ):
            end.stream.write(size, now)
            end.messages.append(_Message(end.stream.written, effect, frame))

    def close(self, site: int) -> None:
        """End a dead controller's connections, with all that is on its way."""
        for line in [line for line in self._numbers if site in (line.site, line.peer)]:
            number = self._numbers.pop(line)
            for up in (True, False):
                self._ends.pop((number, up)).stream.close()

    def arrived(self, body: bytes, now: float) -> None:
        """A parcel has reached its router. One of a connection that has ended is ignored."""
        if len(body) < _HEADER.size:
            return
        epoch, up, number, start, acknowledged, stamp, echo = _HEADER.unpack_from(body)
        if epoch != self._epoch or (number, up) not in self._ends:
            return
        sender, receiver, clock = self._ends[number, up], self._ends[number, not up].stream, int(1000 * now)
        segment = Segment(
            _unwrapped(start, receiver.received),
            len(body) - _HEADER.size,
            _unwrapped(acknowledged, receiver.acknowledged),
            _unwrapped(stamp, clock),
            echo and _unwrapped(echo, clock),
        )
        receiver.receive(segment, now)
        while sender.messages and sender.messages[0].ends <= receiver.received:
            sender.messages.popleft().effect(now)

    def _open(self, line: Line) -> int:
        number = self._numbers[line] = self._opened = self._opened + 1
        for up in (True, False):
            transmit = partial(self._transmit, line, number, up)
            self._ends[number, up] = _End(Stream(self._round_trips[line.site], self._timers, transmit))
        return number

    def _transmit(self, line: Line, number: int, up: bool, segment: Segment) -> None:
        source, goal = (line.router, self._at[line.site]) if up else (self._at[line.site], line.router)
        numbers = (segment.start, segment.acknowledged, segment.stamp, segment.echo)
        body = _HEADER.pack(self._epoch, up, number, *(each % _WRAP for each in numbers)) + bytes(segment.length)
        self._post(source, Parcel(self._network.index[goal], (), body, line.site, line.peer is not None))


def _unwrapped(number: int, near: int) -> int:
    """Return the number nearest to `near` that has these 32 low bits."""
    return near + (number - near + _WRAP // 2) % _WRAP - _WRAP // 2
