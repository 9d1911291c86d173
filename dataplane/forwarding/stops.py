"""Packets that a strategy sends to a router by name: Interests with a stop on their way, and pushed copies.

An Interest's way is a row of legs: to its first stop, from there to the next, and at last to the origin. Each leg has
its own forwarding hint, so an Interest may cross a router once on each, and merges only with others on the same leg.
Its height starts afresh on each leg. That causes no deadlock, because no Interest ever returns to an earlier leg.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Final

from cachebed_base.errors import suggest
from dataplane.api.strategy import RouterView
from dataplane.core.packets import (
    DUPLICATE,
    LOCAL,
    MAX_HOPS,
    NO_ROUTE,
    PUSH,
    STOP,
    TOP,
    Asker,
    Data,
    Hint,
    Interest,
    Nack,
    Outbox,
)
from dataplane.forwarding.content_store import ContentStore
from dataplane.forwarding.forwarder import Forwarder
from dataplane.forwarding.hints import HintTable
from dataplane.forwarding.parts import Part
from dataplane.plugins.triggers import Triggers

MAX_STOPS: Final = 16
"""An Interest that is sent on to more is taken to be looping."""


@dataclass(frozen=True)
class _Turn:
    """Stands in the PIT for an asker whose Interest began a new leg here, and gives the answer its old hint."""

    asker: Asker
    hint: Hint | None
    face: int = field(compare=False)
    forwarder: Forwarder = field(compare=False)
    at_origin: bool = field(compare=False)

    def send(self, interest: Interest, stop: int, stops: int, now: float) -> None:
        onward = replace(interest, hint=Hint(STOP, stop, stops), height=TOP)
        if self.at_origin and not stop:
            self.forwarder.on_interest(onward, self, now)
        else:
            self.forwarder.pass_on(onward, self, self.face, now)

    def on_data(self, data: Data, now: float) -> None:
        data.hint = self.hint
        if self.face != LOCAL:  # The neighbour will take it that this router has had the Data under the old hint.
            self.forwarder.on_data(replace(data), LOCAL, now)
        self.forwarder.send_data(data, self.asker, now)

    def on_nack(self, nack: Nack, now: float) -> None:
        """A stop that cannot be reached is left out."""
        hint = nack.interest.hint
        if nack.reason == NO_ROUTE and hint is not None and hint.number:
            self.send(nack.interest, 0, hint.stops + 1, now)
        else:
            nack.interest.hint = self.hint
            self.forwarder.send_nack(nack, self.asker, now)


@dataclass
class Stops(Part):
    """It sees the Interests that have missed, and registers for pushed copies."""

    router: RouterView
    numbers: Mapping[str, int]
    """Each router's position in the network, from 0."""
    hints: HintTable
    forwarder: Forwarder
    store: ContentStore
    triggers: Triggers
    outbox: Outbox

    def intercept(self, interest: Interest, asker: Asker, now: float) -> bool:
        arrived, own, next_stop = interest.hint, self.hints.number, self.triggers.next_stop
        way, stop, stops = arrived or Hint(STOP)
        if next_stop is None or interest.fill or way != STOP or stop not in (0, own):
            return False
        face, reached = asker if isinstance(asker, int) else LOCAL, stops
        while reached < MAX_STOPS:
            reached += bool(stop)
            interest.hint = Hint(STOP, 0, reached)
            named = next_stop(interest, face)
            interest.hint = arrived
            if (stop := 0 if named is None else self.numbers[named] + 1) == own:
                continue
            if not stop and reached == stops:
                return False
            turn = _Turn(asker, arrived, face, self.forwarder, self.router.is_origin(interest.content))
            turn.send(interest, stop, reached, now)
            return True
        self.forwarder.send_nack(Nack(interest, DUPLICATE), asker, now)
        return True

    def push(self, data: Data, router: str, now: float) -> None:
        if not isinstance(data, Data):
            raise TypeError(f"push() takes the Data that a trigger was given, not {data!r:.60}")
        if router not in self.numbers:
            raise ValueError(f"there is no router {router!r:.60}. {suggest(router, self.numbers)}")
        self.on_stray_data(replace(data, hint=Hint(PUSH, self.numbers[router] + 1), fill=True, hops=0), LOCAL, now)

    def on_stray_data(self, data: Data, face: int, now: float) -> None:
        assert data.hint is not None
        if data.hint.number != self.hints.number:
            if data.hops < MAX_HOPS and (faces := self.hints.faces(data.hint, data.content)):
                self.outbox.send(faces[0], data)
        elif self.triggers.on_push and self.store.capacity and not self.router.is_origin(data.content):
            if not data.chunk:
                self.store.reconsider(data.content)
            self.store.offer(data, self.triggers.on_push(data, face))
