"""Interests, Data and Nacks as the router core sees them. `dataplane.codec` turns them into bytes.

A packet has one owner at a time: whoever receives it may change it, and whoever sends it lets go of it.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Final, NamedTuple, Protocol

from mypy_extensions import mypyc_attr

Name = tuple[int, ...]
"""(content, kind, generation, index). The kind says what the index is. If the type gave the length, compiled code
would take a name apart, and build it anew for each look into a table."""
Mark = Any
"""Bytes. A plug-in may set anything, and is told so by our own check rather than by the compiled build's."""

SEGMENT: Final = 0
"""A plain chunk. The index counts from the start of the content. In place of a generation stands 0, or else the one
version that will do."""
ROW: Final = 1
"""A coded chunk that an origin makes for a cache. The index names its coefficients."""
SLOT: Final = 2
"""The chunk that a plan sends over one link. The index is a hash of how it is made."""
SIGNAL: Final = 3
"""A strategy's message to a neighbour. Nothing answers it."""
PARCEL: Final = 6
"""A control packet for a controller inside the network: see `forwarding/courier.py`. Nothing answers it."""
PEERS: Final = 0x80
"""In the first byte of such a packet's mark: it goes from one controller to another."""
RECODED: Final = 7
"""A fresh combination of all that a cache holds of a generation. The index is a serial number."""

# The ways that a forwarding hint can name. They are numbered apart from the kinds of names.
FLOOD: Final = 4
"""Over every link, within a scope."""
PUSH: Final = 5
"""To the cache of the router with the hint's number, which has not asked for this Data."""
STOP: Final = 8
"""To the router with the hint's number, or with number 0 from the last such stop to the origin."""
PATH: Final = 9
"""Along the path that the controller has installed under the hint's number."""


class Hint(NamedTuple):
    """A forwarding hint: by which way a packet travels, if not by the switch's routes. Routers count from 1."""

    way: int
    number: int = 0
    stops: int = 0
    """How many stops the Interest has already reached."""


class Edition(NamedTuple):
    """Where contents change or expire: which version a chunk is of, and until when a cache may serve it."""

    version: int
    expires: float


def pending_key(name: Name, hint: Hint | None) -> object:
    """Return what the PIT knows an Interest by. Interests that take different ways do not merge."""
    return name if hint is None else (name, hint)


# Where a packet goes. Faces from 1 are links.
LOCAL: Final = 0
ROUTED: Final = -1
CONTROLLER: Final = -2

# Which flow entries a routed Interest can match. A plan's branch toward face f is `DIRECT + f`.
BY_CONTENT: Final = 0
"""The content's own entry, and without one the entry toward its origin."""
DIRECT: Final = 1
"""Only the entry toward its origin."""

# Where a chunk came from.
CACHE: Final = 0
ORIGIN: Final = 1
SHARED: Final = 2

# NDNLPv2's reasons for a Nack.
CONGESTION: Final = 50
DUPLICATE: Final = 100
NO_ROUTE: Final = 150

TOP: Final = (1 << 31) - 1
"""The height of an Interest that no PIT has passed on yet."""
MAX_HOPS: Final = 255
MAX_MARK: Final = 512
MAX_SIGNAL: Final = 1400


@mypyc_attr(acyclic=True, free_list_len=1)
@dataclass(slots=True, init=False)
class Interest:
    """A request for one chunk. Here and in `Data`, `__init__` is written out so that it can be compiled."""

    name: Name
    nonce: int
    lifetime: float
    """Seconds for which the asker still wants the answer."""
    patience: float
    """Seconds after which its requester would take it for lost."""
    branch: int
    retry: bool
    fill: bool
    """A cache asks for itself."""
    hops: int
    """Links crossed so far."""
    mark: Mark
    """The strategy's own field, of at most `MAX_MARK` bytes."""
    hint: Hint | None
    height: int
    """That of the PIT entry which sent it. `forwarding/pit.py` explains how it rules out deadlock."""
    repeated: bool
    """Its sender has already asked for this chunk, and is still waiting."""
    home: int = field(compare=False)
    """Its content's index into `Catalogue.origin_sets`, once a router has looked that up; until then -1."""

    def __init__(
        self,
        name: Name,
        nonce: int,
        lifetime: float,
        patience: float,
        branch: int = BY_CONTENT,
        retry: bool = False,
        fill: bool = False,
        hops: int = 0,
        mark: Mark = b"",
        hint: Hint | None = None,
        height: int = TOP,
        repeated: bool = False,
        home: int = -1,
    ) -> None:
        self.name = name
        self.nonce = nonce
        self.lifetime = lifetime
        self.patience = patience
        self.branch = branch
        self.retry = retry
        self.fill = fill
        self.hops = hops
        self.mark = mark
        self.hint = hint
        self.height = height
        self.home = home
        self.repeated = repeated

    @property
    def content(self) -> int:
        return self.name[0]

    @property
    def chunk(self) -> int:
        """Which of the content's chunks it asks for, from 0."""
        return self.name[3]

    @property
    def stops(self) -> int:
        """How many of the routers that `Strategy.next_stop` named it has reached."""
        return 0 if self.hint is None else self.hint.stops

    @property
    def flooded(self) -> bool:
        return self.hint is not None and self.hint.way == FLOOD

    @property
    def direct(self) -> bool:
        """Whether it ignores a content's own routes, and takes the default route to the origin."""
        return self.branch == DIRECT

    @direct.setter
    def direct(self, direct: object) -> None:
        self.branch = DIRECT if direct else BY_CONTENT

    @property
    def starts_request(self) -> bool:
        """Whether this is the one Interest by which a request counts: the first try for its first chunk."""
        return not (self.name[3] or self.name[2] or self.retry or self.fill)


@mypyc_attr(acyclic=True, free_list_len=1)
@dataclass(slots=True, init=False)
class Data:
    """One chunk."""

    name: Name
    payload: bytes
    nonce: int
    """Of the Interest that was answered. Any other asker who gets this Data has shared it."""
    source: int
    fill: bool
    coefficients: bytes
    """Empty for a plain chunk."""
    hops: int
    """Links crossed so far."""
    mark: Mark
    """The strategy's own field, of at most `MAX_MARK` bytes."""
    congested: bool
    """The congestion mark: it has waited long in some link's queue."""
    waited: bool
    """A router held it, or waited for its parts, so the time that it took is no round trip."""
    left_origin: float
    """When its origin sent it, however many caches have held it since. For a mixture, the latest of its parts."""
    prefetched: bool
    """It comes from a copy that some cache fetched for itself."""
    hint: Hint | None
    """That of the Interest which it answers."""
    repeated: bool
    """It came only because an Interest was repeated. Otherwise any retry for it was needless."""
    edition: Edition | None
    """For a mixture, that of the part which expires first. All its parts are of one version."""

    def __init__(
        self,
        name: Name,
        payload: bytes,
        nonce: int,
        source: int,
        fill: bool = False,
        coefficients: bytes = b"",
        hops: int = 0,
        mark: Mark = b"",
        congested: bool = False,
        waited: bool = False,
        left_origin: float = 0.0,
        prefetched: bool = False,
        hint: Hint | None = None,
        repeated: bool = False,
        edition: Edition | None = None,
    ) -> None:
        self.name = name
        self.payload = payload
        self.nonce = nonce
        self.source = source
        self.fill = fill
        self.coefficients = coefficients
        self.hops = hops
        self.mark = mark
        self.congested = congested
        self.waited = waited
        self.left_origin = left_origin
        self.prefetched = prefetched
        self.hint = hint
        self.repeated = repeated
        self.edition = edition

    @property
    def content(self) -> int:
        return self.name[0]

    @property
    def chunk(self) -> int:
        """Which of the content's chunks it is, from 0."""
        return self.name[3]

    @property
    def from_origin(self) -> bool:
        return self.source == ORIGIN

    def answer(self, interest: Interest) -> None:
        """Make it the answer to an Interest."""
        self.nonce, self.hint, self.repeated = interest.nonce, interest.hint, interest.repeated


@dataclass(slots=True)
class Nack:
    """An Interest sent back, because it cannot be answered this way."""

    interest: Interest
    reason: int


Packet = Interest | Data | Nack


def edition_of(parts: Iterable[Data]) -> Edition | None:
    """Return that of a mixture of some chunks, which are of one version."""
    return min((part.edition for part in parts if part.edition is not None), default=None)


def copy_of(packet: Packet) -> Packet:
    return Nack(replace(packet.interest), packet.reason) if isinstance(packet, Nack) else replace(packet)


class Repair(NamedTuple):
    """A repair packet: a linear combination of the bytes of some packets that a link has just sent."""

    members: tuple[int, ...]
    """The numbers of those packets."""
    row: int
    """Which combination it is."""
    payload: int
    """The longest payload among them, in bytes; -1 if they are Interests."""
    length: int
    """That of the longest of them, and so of the combination."""
    combination: bytes = b""
    packets: tuple[Packet, ...] = ()
    """The simulator moves no bytes. It has the packets here, and the receiver takes them once it could decode."""


@dataclass(slots=True)
class Frame:
    """What crosses a link that repairs or codes: a packet or a repair packet, and what the two ends tell each other."""

    packet: Packet | None
    sequence: int = 0
    """The number under which the packet was first sent; it may be 0 if this is that sending."""
    transmission: int = 0
    """The number of this sending, if it is to be acknowledged; otherwise 0."""
    acks: tuple[int, ...] = ()
    """The transmissions that have arrived from the other end."""
    loss: bytes = b""
    """The loss that the sender measures on frames from the other end; empty if there is none."""
    repair: Repair | None = None
    encoded: bytes = field(default=b"", compare=False)
    """The packet's bytes as they arrived, for decoding repair packets."""

    @property
    def repairs_data(self) -> bool:
        return self.repair is not None and self.repair.payload >= 0


MAX_ACKS: Final = 8
"""In one frame. With more, a full Data would not fit in `ethernet.largest_frame`."""


class Outbox:
    """What a router sends, in order: packets by face or `ROUTED`, and control frames to `CONTROLLER`.

    Most events make it send one packet. That is kept apart from any others, so that it costs no list and no tuple.
    """

    def __init__(self) -> None:
        self.face = 0
        self.first: Any = None
        """None if it is empty."""
        self._others: deque[tuple[int, Packet | bytes]] = deque()
        self._has_others = False

    def __iter__(self) -> Iterator[tuple[int, Packet | bytes]]:
        return iter([] if self.first is None else [(self.face, self.first), *self._others])

    def send(self, face: int, packet: Packet | bytes) -> None:
        if self.first is None:
            self.face, self.first = face, packet
        else:
            self._others.append((face, packet))
            self._has_others = True

    def drop_first(self) -> None:
        self.first = None
        if self._has_others:
            self.face, self.first = self._others.popleft()
            self._has_others = bool(self._others)

    def clear(self) -> None:
        self.first, self._has_others = None, False
        self._others.clear()


class Waiter(Protocol):
    """A part of the router that sends Interests of its own."""

    def on_data(self, data: Data, now: float) -> None: ...

    def on_nack(self, nack: Nack, now: float) -> None: ...


Asker = int | Waiter
"""Who waits for an answer: a face, or a part of this router."""
