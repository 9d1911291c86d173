"""One end of the control channel: whole messages, once and in order, over frames that may be lost.

Each end has an *epoch*, which grows when it restarts. An end that learns of a new peer forgets the old
conversation, and until it knows any peer it sends empty frames to ask.
"""

import struct
from collections import deque
from collections.abc import Callable
from itertools import islice
from typing import Final

from dataplane.codec.tlv import BadFrame
from dataplane.control import messages
from dataplane.core.timers import NEVER, Call, Timers

VERSION: Final = 1
_HEADER = struct.Struct("!BBHHII")
"""Version, whether more of the message follows, own epoch, peer's epoch, sequence number, acknowledgement."""
HEADER_BYTES: Final = _HEADER.size
EPOCHS: Final = (1 << 16) - 1
"""Epochs run from 1 to this, and then begin again. They are compared as serial numbers (RFC 1982)."""
MAX_MESSAGE: Final = 256 * 10**6
"""Bytes. A longer message is acknowledged and dropped."""
_PIECE = 1400
_WINDOW = 16
"""Frames in flight, for each message that waits. More would overflow the socket buffers on the way."""


class Channel:
    def __init__(
        self,
        epoch: int,
        delay: float,
        timers: Timers,
        transmit: Callable[[bytes], None],
        on_peer: Callable[[float], None],
    ) -> None:
        """`delay` is the channel's, one way. `on_peer` is called when a new peer appears."""
        self._epoch = epoch
        self._resend_after = 0.25 + 4 * delay
        self._timers = timers
        self._transmit = transmit
        self._on_peer = on_peer
        self._resend = Call(self.resend)
        self._meet(0)

    def _meet(self, peer: int) -> None:
        self._peer = peer
        self._pieces: deque[tuple[bool, bytes]] = deque()
        self._sent_at: deque[float] = deque()
        """Of each message that is not yet acknowledged."""
        self._established = False
        self._acknowledged = self._in_flight = self._expected = 0
        self._received = bytearray()
        self._resend.due = NEVER

    def restart(self, now: float) -> None:
        """Begin the next epoch, and with it a new conversation."""
        self._epoch = self._epoch % EPOCHS + 1
        self._meet(0)
        self.resend(now)

    def close(self) -> None:
        """Send nothing more."""
        self._meet(0)

    @property
    def peer(self) -> int:
        """The peer's epoch, or 0 while it is unknown."""
        return self._peer

    @property
    def idle(self) -> bool:
        """Whether the peer is known, and has acknowledged everything."""
        return bool(self._peer) and not self._pieces

    def keeps_up(self, now: float) -> bool:
        """Return whether the peer has acknowledged a first message, and no later acknowledgement is overdue."""
        return self._established and not (self._sent_at and now - self._sent_at[0] >= self._resend_after)

    def send(self, message: messages.Message, now: float) -> None:
        self._sent_at.append(now)
        packed = messages.encode(message)
        self._pieces.extend(
            (at + _PIECE < len(packed), packed[at : at + _PIECE]) for at in range(0, len(packed), _PIECE)
        )
        self._flush(now)

    def resend(self, now: float) -> None:
        """Send again whatever is unacknowledged, or ask who the peer is."""
        self._in_flight = 0
        if self._peer:
            self._flush(now)
        else:
            self._frame(0, False, b"")
            self._timers.set(self._resend, now + self._resend_after)

    def acknowledge(self) -> None:
        """Say who this end is, and what it has received."""
        self._frame(0, False, b"")

    def receive(self, frame: bytes, now: float) -> messages.Message | None:
        """Take a frame, and return the message that it completes. Raises `BadFrame`."""
        if len(frame) < _HEADER.size or frame[0] != VERSION:
            raise BadFrame(f"not a control frame of version {VERSION}")
        _, more, epoch, addressed, sequence, acknowledged = _HEADER.unpack_from(frame)
        if not epoch or (self._peer and (epoch - self._peer) % EPOCHS > EPOCHS // 2):
            return None
        if epoch != self._peer:
            self._meet(epoch)
            self._on_peer(now)
        if addressed != self._epoch:
            self._frame(0, False, b"")
            return None
        if 0 < acknowledged - self._acknowledged <= len(self._pieces):
            for _ in range(acknowledged - self._acknowledged):
                if not self._pieces.popleft()[0]:
                    self._sent_at.popleft()
                    self._established = True
            self._in_flight = max(0, self._in_flight - (acknowledged - self._acknowledged))
            self._acknowledged = acknowledged
            self._resend.due = NEVER
            self._flush(now)
        piece = frame[_HEADER.size :]
        if not piece:
            return None
        in_order = sequence == self._expected
        if in_order:
            self._expected += 1
            if len(self._received) <= MAX_MESSAGE:
                self._received += piece
        self._frame(0, False, b"")
        if more or not in_order:
            return None
        packed, self._received = self._received, bytearray()
        if len(packed) > MAX_MESSAGE:
            raise BadFrame(f"a control message has more than {MAX_MESSAGE:,} bytes")
        return messages.decode(bytes(packed))

    def _flush(self, now: float) -> None:
        if not self._peer:
            return
        for more, piece in list(islice(self._pieces, self._in_flight, _WINDOW * len(self._sent_at))):
            self._frame(self._acknowledged + self._in_flight, more, piece)
            self._in_flight += 1
        if self._pieces and self._resend.due == NEVER:
            self._timers.set(self._resend, now + self._resend_after)

    def _frame(self, sequence: int, more: bool, piece: bytes) -> None:
        self._transmit(_HEADER.pack(VERSION, more, self._epoch, self._peer, sequence, self._expected) + piece)
