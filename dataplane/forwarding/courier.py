"""Carries a *parcel*, one segment of a connection to a controller inside the network, over the data links.

Each router knows the map and the state of its own links, and nothing else. A parcel lists the failed links that it
has met, and each router sends it by the shortest way without those. The list only grows, so a parcel never loops,
and arrives whenever there is a path. This follows Lakshminarayanan et al., "Achieving Convergence-Free Routing
using Failure-Carrying Packets".
"""

import struct
from collections.abc import Collection, Sequence
from typing import Final, NamedTuple

from dataplane.codec.tlv import BadFrame
from dataplane.control.ways import Ways
from dataplane.core.packets import CONTROLLER, MAX_SIGNAL, PARCEL, PEERS, Asker, Interest, Outbox
from dataplane.forwarding.parts import Part

_ADDRESS = struct.Struct("!IB")
"""The number of the router for which it is meant, and how many failed links follow. The top byte of that number says
whose paths it takes, and has the flag `PEERS`."""
_TOP = 24
_MOST_FAILED = 64
MAX_BODY: Final = MAX_SIGNAL - _ADDRESS.size - 4 * _MOST_FAILED


class Parcel(NamedTuple):
    goal: int
    failed: tuple[int, ...]
    body: bytes
    site: int = 0
    """The number of the controller whose paths it takes."""
    peers: bool = False
    """Whether it goes from one controller to another."""

    def packed(self) -> bytes:
        links = struct.pack(f"!{len(self.failed)}I", *self.failed)
        return _ADDRESS.pack((self.site | PEERS * self.peers) << _TOP | self.goal, len(self.failed)) + links + self.body


def unpacked(packed: bytes) -> Parcel:
    """Raises `BadFrame`."""
    try:
        address, count = _ADDRESS.unpack_from(packed)
        failed = struct.unpack_from(f"!{count}I", packed, _ADDRESS.size)
    except struct.error as error:
        raise BadFrame("a parcel is cut short") from error
    top, goal = divmod(address, 1 << _TOP)
    return Parcel(goal, failed, packed[_ADDRESS.size + 4 * count :], top & ~PEERS, bool(top & PEERS))


class Courier(Part):
    """A parcel that has arrived goes into the outbox for `CONTROLLER`, as an Interest whose mark is the body."""

    def __init__(self, here: int, ways: Sequence[Ways], outbox: Outbox) -> None:
        """`ways` are each controller's. Without any, control has a network of its own, and parcels are dropped."""
        self._here = here
        self._ways = ways
        self._outbox = outbox
        self._dead: Collection[int] = ()

    def sense(self, dead_faces: Collection[int]) -> None:
        """These links have no carrier now, and all others have."""
        self._dead = dead_faces

    def intercept(self, interest: Interest, asker: Asker, now: float) -> bool:
        try:
            parcel = unpacked(interest.mark)
        except BadFrame:
            return True
        self.send(parcel)
        return True

    def send(self, parcel: Parcel) -> None:
        if parcel.site >= len(self._ways):
            return
        if parcel.goal == self._here:
            self._post(CONTROLLER, parcel.body)
            return
        failed = parcel.failed
        while len(failed) <= _MOST_FAILED and len(parcel.body) <= MAX_BODY:
            if (hop := self._ways[parcel.site].next_hop(self._here, parcel.goal, frozenset(failed))) is None:
                return
            if hop.face not in self._dead:
                self._post(hop.face, parcel._replace(failed=failed).packed())
                return
            failed += (hop.link,)

    def _post(self, face: int, mark: bytes) -> None:
        self._outbox.send(face, Interest((0, PARCEL, 0, 0), 0, 0, 0, mark=mark))
