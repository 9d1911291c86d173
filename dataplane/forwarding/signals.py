"""A strategy's messages to its neighbours, each in an Interest that nothing answers."""

from random import Random

from dataplane.core.packets import MAX_SIGNAL, SIGNAL, Asker, Interest, Outbox
from dataplane.forwarding.parts import Part
from dataplane.plugins.triggers import Triggers


class Signals(Part):
    def __init__(self, triggers: Triggers, outbox: Outbox, random: Random) -> None:
        self._triggers = triggers
        self._outbox = outbox
        self._random = random

    def send(self, face: int, message: bytes) -> None:
        if not isinstance(message, bytes | bytearray):
            raise TypeError(f"a message is bytes, not {message!r:.60} ({type(message).__name__})")
        if len(message) > MAX_SIGNAL:
            raise ValueError(f"a message has {len(message):,} bytes, and at most {MAX_SIGNAL:,} fit in a packet")
        nonce = self._random.getrandbits(32)
        self._outbox.send(face, Interest((0, SIGNAL, 0, 0), nonce, 0, 0, mark=bytes(message)))

    def intercept(self, interest: Interest, asker: Asker, now: float) -> bool:
        self._triggers.on_signal(interest.mark, asker)
        return True
