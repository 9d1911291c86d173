"""Interests, Data and Nacks as the router core sees them. `dataplane.codec` turns them into bytes.

A packet has one owner at a time: whoever receives it may change it, and whoever sends it lets go of it.
"""

from dataclasses import dataclass
from typing import Any, Final, NamedTuple, Protocol

Name = tuple[int, ...]
"""(content, kind, generation, index). The kind says what the index is. If the type gave the length, compiled code
would take a name apart, and build it anew for each look into a table."""
Mark = Any
"""Bytes. A plug-in may set anything, and is told so by our own check rather than by the compiled build's."""

SEGMENT: Final = 0
"""A plain chunk. The index counts from the start of the content. In place of a generation stands its *leg*, which
is 0 unless a strategy sends it by way of other routers: see `forwarding/stops.py`."""
ROW: Final = 1
"""A coded chunk that an origin makes for a cache. The index names its coefficients."""
SLOT: Final = 2
"""The chunk that a plan sends over one link. The index is the slot's identifier."""
SIGNAL: Final = 3
"""A strategy's message to a neighbour. Nothing answers it."""
FLOOD: Final = 4
"""A plain chunk that is sought on every link. The index is as for `SEGMENT`."""
PUSH: Final = 5
"""A plain chunk that nobody asked for, on its way to a cache. In place of a generation stands that router's number."""
PARCEL: Final = 6
"""Part of a switch's connection to a controller inside the network: see `forwarding/courier.py`. Nothing answers it."""
RECODED: Final = 7
"""A fresh combination of all that one cache holds of a generation. The index names the router, and a serial number."""
PLAIN_KINDS: Final = (SEGMENT, FLOOD, PUSH)
"""Under `transport: coded`, their Data may be *mixed*: the named chunk, plus multiples of later ones of its
generation."""

FIRST_PATH: Final = 1 << 30
"""From here on, a leg is the label of a further path: see `paths/table.py`."""
STOP_BITS: Final = 20
"""A leg's low bits number the router that it leads to, from 1. The high bits count the stops before it."""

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

MAX_HOPS: Final = 255
MAX_MARK: Final = 512
MAX_SIGNAL: Final = 1400


@dataclass(slots=True, init=False)
class Interest:
    """A request for one chunk. Here and in `Data`, `__init__` is written out so that it can be compiled."""

    name: Name
    nonce: int
    lifetime: float
    """Seconds for which the asker still wants the answer."""
    patience: float
    """Seconds that the round trip should take. After them, the Interest counts as lost."""
    branch: int
    retry: bool
    fill: bool
    """A cache asks for itself."""
    hops: int
    """Links crossed so far."""
    mark: Mark
    """The strategy's own field, of at most `MAX_MARK` bytes."""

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
        return self.name[2] >> STOP_BITS if self.name[2] < FIRST_PATH else 0

    @property
    def flooded(self) -> bool:
        return self.name[1] == FLOOD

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
        return not (self.name[3] or self.retry or self.fill)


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


@dataclass(slots=True)
class Nack:
    """An Interest sent back, because it cannot be answered this way."""

    interest: Interest
    reason: int


Packet = Interest | Data | Nack


@dataclass(slots=True)
class Reliable:
    """A frame on a link that repairs its losses: a numbered packet, acknowledgements, or both."""

    packet: Packet | None
    sequence: int = 0
    """Numbers the packet."""
    transmission: int = 0
    """Numbers this sending of it."""
    acks: tuple[int, ...] = ()
    """The transmissions that have arrived from the other end."""


MAX_ACKS: Final = 8
"""In one frame."""


class Member(NamedTuple):
    """What a spare says of each packet that it can stand in for."""

    position: int
    """The index of its name."""
    number: int
    """Of its frame."""
    nonce: int
    flags: int
    hops: int


class Feedback(NamedTuple):
    """What one end of a coded link knows of the frames that the other has sent."""

    settled: int
    """Every frame up to this one has arrived, or is lost."""
    listed: int
    """Up to this one, it has every packet but those that are `lacking`. It is `settled`, unless the list was cut."""
    lacking: tuple[int, ...]
    level: int
    run: int
    """The loss that it measures: see `recoding/loss_meter.py`."""
    congested: bool


@dataclass(slots=True)
class Numbered(Reliable):
    """A frame on a coded link. `sequence` numbers every frame, and there are no transmissions or acknowledgements."""

    feedback: Feedback | None = None
    kept: int = 0
    """How many frames, up to this one, the sender may still make up for."""
    poll: bool = False
    """Whether it asks for feedback at once."""
    members: tuple[Member, ...] = ()
    """Not empty if the packet is a spare."""


MEMBER_BYTES: Final = 12
MAX_LACKING_SPAN: Final = 512
"""Frames, from the first that one feedback calls lacking to the last that it lists."""

Outbox = list[tuple[int, Packet | bytes]]
"""What a router sends: packets by face or `ROUTED`, and control frames to `CONTROLLER`."""


class Waiter(Protocol):
    """A part of the router that sends Interests of its own."""

    def on_data(self, data: Data, now: float) -> None: ...

    def on_nack(self, nack: Nack, now: float) -> None: ...


Asker = int | Waiter
"""Who waits for an answer: a face, or a part of this router."""
