"""Packets that a strategy sends to a router by name: Interests with a stop on their way, and pushed copies.

An Interest's way is a row of *legs*: to its first stop, from there to the next, and at last to the origin. The leg is
part of the name in the PIT. So an Interest may cross a router once on each leg, and merges only with others on the
same leg. Legs count upward, so no two entries can wait for each other.

The controller tells each router which faces lead toward each other router, and follows failures as it does for the
default routes.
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
    SEGMENT,
    STOP_BITS,
    Asker,
    Data,
    Interest,
    Nack,
    Name,
    Outbox,
)
from dataplane.forwarding.content_store import ContentStore
from dataplane.forwarding.forwarder import Forwarder
from dataplane.forwarding.parts import Detours, Part
from dataplane.plugins.triggers import Triggers
from topologies.routing import lane_of

MAX_STOPS: Final = 16
"""An Interest that is sent on to more is taken to be looping."""
_STOP_MASK = (1 << STOP_BITS) - 1


@dataclass(frozen=True)
class _Turn:
    """Stands in the PIT for an asker whose Interest changed its leg here, and gives the answer its old name."""

    asker: Asker
    name: Name
    face: int = field(compare=False)
    forwarder: Forwarder = field(compare=False)
    at_origin: bool = field(compare=False)

    def on_data(self, data: Data, now: float) -> None:
        data.name = self.name
        self.forwarder.send_data(data, self.asker, now)

    def on_nack(self, nack: Nack, now: float) -> None:
        """A stop that cannot be reached is left out."""
        interest = nack.interest
        if nack.reason == NO_ROUTE and interest.name[2] & _STOP_MASK:
            onward = replace(interest, name=_on_leg(interest.name, interest.stops + 1, 0))
            if self.at_origin:
                self.forwarder.on_interest(onward, self, now)
            else:
                self.forwarder.pass_on(onward, self, self.face, now)
        else:
            interest.name = self.name
            self.forwarder.send_nack(nack, self.asker, now)


class Stops(Detours, Part):
    def __init__(
        self,
        router: RouterView,
        numbers: Mapping[str, int],
        forwarder: Forwarder,
        store: ContentStore,
        triggers: Triggers,
        outbox: Outbox,
    ) -> None:
        """`numbers` gives each router's position in the network, from 0. Packets and entries count from 1."""
        self._ways: dict[int, tuple[int, ...] | None] = {}
        """By router: the faces on the shortest paths to it."""
        self._router = router
        self._numbers = numbers
        self._own = numbers[router.name] + 1
        self._forwarder = forwarder
        self._store = store
        self._triggers = triggers
        self._outbox = outbox

    def set_way(self, stop: int, faces: tuple[int, ...] | None) -> None:
        self._ways[stop] = faces

    def turn(self, interest: Interest, asker: Asker, face: int, now: float) -> tuple[Interest, Asker] | None:
        arrived, next_stop = interest.name, self._triggers.next_stop
        stop = arrived[2] & _STOP_MASK
        if next_stop is None or interest.fill or stop not in (0, self._own):
            return interest, asker
        interest = replace(interest)
        while interest.stops < MAX_STOPS:
            interest.name = _on_leg(arrived, interest.stops + bool(stop), 0)
            named = next_stop(interest, face)
            stop = 0 if named is None else self._numbers[named] + 1
            if stop != self._own:
                interest.name = _on_leg(arrived, interest.stops, stop)
                if interest.name == arrived:
                    return interest, asker
                turned = _Turn(asker, arrived, face, self._forwarder, self._router.is_origin(interest.content))
                if stop or not turned.at_origin:
                    return interest, turned
                self._forwarder.on_interest(interest, turned, now)
                return None
        interest.name = arrived
        self._forwarder.send_nack(Nack(interest, DUPLICATE), asker, now)
        return None

    def faces(self, interest: Interest) -> tuple[int, ...] | None:
        stop = interest.name[2] & _STOP_MASK
        return self._toward(stop, interest.content) if stop else None

    def push(self, data: Data, router: str, now: float) -> None:
        if not isinstance(data, Data):
            raise TypeError(f"push() takes the Data that a trigger was given, not {data!r:.60}")
        if router not in self._numbers:
            raise ValueError(f"there is no router {router!r:.60}. {suggest(router, self._numbers)}")
        name = (data.content, PUSH, self._numbers[router] + 1, data.chunk)
        self.on_stray_data(replace(data, name=name, fill=True, hops=0), LOCAL, now)

    def on_stray_data(self, data: Data, face: int, now: float) -> None:
        content, _, stop, segment = data.name
        if stop != self._own:
            if data.hops < MAX_HOPS:
                self._outbox.extend((onward, data) for onward in self._toward(stop, content))
        elif self._triggers.on_push and self._store.capacity and not self._router.is_origin(content):
            if not segment:
                self._store.reconsider(content)
            self._store.offer(data, self._triggers.on_push(data, face))

    def _toward(self, stop: int, content: int) -> tuple[int, ...]:
        """Return the one face that a content takes toward a router, or none if there is no way."""
        faces = [face for face in self._ways.get(stop) or () if face in self._router.faces and self._router.is_up(face)]
        return (faces[lane_of(content) % len(faces)],) if faces else ()


def _on_leg(name: Name, stops: int, stop: int) -> Name:
    return (name[0], SEGMENT, stops << STOP_BITS | stop, name[3])
