"""The coded chunks that an origin makes for a cache that fills."""

from dataplane.core.packets import ORIGIN, Asker, Data, Interest
from dataplane.forwarding.forwarder import Forwarder
from dataplane.forwarding.origin import Origin
from dataplane.forwarding.parts import Part


class Rows(Part):
    def __init__(self, origin: Origin, forwarder: Forwarder) -> None:
        self._origin = origin
        self._forwarder = forwarder

    def intercept(self, interest: Interest, asker: Asker, now: float) -> bool:
        content, _, generation, row = interest.name
        if not self._origin.has(content):
            return False
        coefficients, payload = self._origin.library.encode(content, generation, row)
        data = Data(interest.name, payload, interest.nonce, ORIGIN, True, coefficients)
        self._origin.sends(data, now)
        self._forwarder.send_data(data, asker, now)
        return True
