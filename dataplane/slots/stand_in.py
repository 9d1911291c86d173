"""Makes up for a plan's dead branch from other caches: each gives a fresh combination of all that it holds.

Such a chunk is new to the asker, but for a chance of 1 in 256, whenever the cache holds anything that is.
"""

from random import Random
from typing import Any, Final

from dataplane.api.strategy import RouterView
from dataplane.coding import linear
from dataplane.control.entries import Key, Kind
from dataplane.core.counts import RouterCounts
from dataplane.core.packets import CACHE, MAX_HOPS, NO_ROUTE, RECODED, Asker, Data, Interest, Nack, Name, Outbox
from dataplane.fetching.filler import Filler
from dataplane.forwarding.forwarder import Forwarder
from dataplane.forwarding.parts import Part

_SERIAL_BITS: Final = 8


def recoded_name(content: int, generation: int, holder: int, serial: int) -> Name:
    return (content, RECODED, generation, holder << _SERIAL_BITS | serial)


class StandIns(Part):
    """It registers for recoded names."""

    def __init__(
        self,
        router: RouterView,
        number: int,
        entries: dict[Key, Any],
        forwarder: Forwarder,
        filler: Filler,
        outbox: Outbox,
        random: Random,
        counts: RouterCounts,
    ) -> None:
        """`number` is this router's, from 1. `entries` are its entries, as they change."""
        self._router = router
        self._number = number
        self._entries = entries
        self._forwarder = forwarder
        self._filler = filler
        self._outbox = outbox
        self._random = random
        self._counts = counts

    def holders(self, content: int, generation: int) -> list[tuple[int, int]]:
        """Return the routers to try, the nearest first, each with how many chunks of the generation it holds."""
        return list(self._entries.get((Kind.HOLDERS, content, generation), ()))

    def intercept(self, interest: Interest, asker: Asker, now: float) -> bool:
        content, _, generation, index = interest.name
        if index >> _SERIAL_BITS != self._number:
            return False
        held = {name: copy for name, copy in self._filler.use(content, generation, now).items() if copy is not None}
        if held:
            self._counts.hits += 1
            chunks = [self._router.catalogue.chunk(name, own.coefficients, own.payload) for name, own in held.items()]
            coefficients, payload = linear.combine(linear.random_mix(len(chunks), self._random), chunks)
            data = Data(interest.name, payload, interest.nonce, CACHE, False, coefficients)
            data.left_origin = max(copy.left_origin for copy in held.values())
            self._forwarder.send_data(data, asker, now)
        else:
            self._forwarder.send_nack(Nack(interest, NO_ROUTE), asker, now)
        return True

    def produce(self, interest: Interest, asker: Asker, now: float) -> bool:
        """Send an Interest on toward the router that it names."""
        router = self._router
        way = self._entries.get((Kind.WAY, interest.name[3] >> _SERIAL_BITS, 0), ())
        faces = [face for face in way if face in router.faces and router.is_up(face)]
        if faces and interest.hops < MAX_HOPS:
            self._outbox.append((faces[0], interest))
        else:
            self._forwarder.refuse(Nack(interest, NO_ROUTE), now)
        return True
