"""The router half of a strategy: a few triggers that the router pulls, and a few actions that it offers."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from random import Random
from typing import Annotated, Any, NamedTuple, Protocol

from annotated_types import Ge, Le

from dataplane.api.eviction import Eviction
from dataplane.api.fifo_lru import Lru
from dataplane.api.options import Configurable
from dataplane.core.catalogue import Catalogue
from dataplane.core.packets import MAX_HOPS, Data, Interest, Nack
from topologies.network import Link
from topologies.routing import Routes

Rates = Mapping[str, Sequence[float]]
"""By consumer router, then by content: the requests to expect each second while that content lives."""


class LinkLoad(NamedTuple):
    """The Data that crossed a link in the last report period, in bits a second, as seen from one end."""

    inward: float
    outward: float


@dataclass(frozen=True)
class Face:
    """A router's end of a link."""

    neighbour: str
    outward: Link
    inward: Link


class Request(Protocol):
    """A consumer's request for a whole content."""

    content: int
    issued: float


class StoreView(Protocol):
    """A router's cache, for a strategy that must know of its room or empty it."""

    capacity: int
    """Its exact size, in the unit of `Catalogue.rooms`."""
    free_room: int
    """What is not reserved, in the same unit."""

    @property
    def free(self) -> int:
        """The whole chunks that fit in `free_room`."""

    def admit(self, content: int) -> object | None:
        """Reserve room for a content, evicting if need be. None means that it was refused."""

    def drop(self, content: int) -> None:
        """Evict a content now."""

    def keep_released(self) -> None:
        """Let whole contents that a plan or `hold` no longer names stay, as ordinary ones, and not leave at once."""

    def watch(self, function: Callable[[int, bool], object]) -> None:
        """Have `function(content, held)` called whenever a content is admitted or evicted."""


class RouterView(Protocol):
    """What a strategy sees of its router, and what it can do there."""

    name: str
    is_host: bool
    """Whether it never carries the traffic of others. A strategy should then pass on no neighbour's signal."""
    capacity: int
    """The cache's size in whole chunks. `store.capacity` is exact."""
    faces: Mapping[int, Face]
    """By number, from 1. Face 0 stands for the router's own consumers."""
    catalogue: Catalogue
    briefing: Any
    """What `Strategy.brief` gave this router."""
    random: Random
    """Seeded for this router. Runs repeat only if all chance comes from here."""
    now: float
    """Seconds since the run began."""
    duration: float
    """When requests stop. The run then waits for those under way."""

    @property
    def store(self) -> StoreView: ...

    def holds(self, content: int) -> bool:
        """Return whether the cache has room reserved for a content."""

    def is_origin(self, content: int) -> bool: ...

    def is_pending(self, content: int) -> bool:
        """Return whether any plain chunk of a content has been asked for upstream, and is awaited."""

    def must_wait(self, content: int) -> bool:
        """Return whether a request for a content would now have to wait for the transport's window."""

    def hold(self, contents: Iterable[int]) -> None:
        """Hold exactly these whole contents, out of the eviction's reach. Fetching them counts as filling."""

    def is_up(self, face: int) -> bool:
        """Return whether a face's link works, as far as the router has heard."""

    def load(self, face: int) -> LinkLoad: ...

    def after(self, seconds: float, function: Callable[[], object]) -> None:
        """Call a function later."""

    def count(self, name: str, amount: float = 1) -> None:
        """Add to a metric of the strategy's own. The summary has its sum over all routers, after the warm-up."""

    def push(self, data: Data, router: str) -> None:
        """Send a copy of a chunk to another router, whose `on_push` decides whether to keep it. It may be lost."""

    def signal(self, face: int, message: bytes) -> None:
        """Send a neighbour at most 1,400 bytes, in a real packet that may be lost."""

    def admit(self, request: Request) -> None:
        """Start a request that `on_request` held back."""

    def refuse(self, request: Request) -> None:
        """End a request that `on_request` held back."""


class Strategy(Configurable):
    """Each router has its own instance. With no trigger overridden, it keeps every content that passes.

    The triggers see plain chunks only: coded delivery is the planner's business.
    """

    eviction: Eviction = field(default_factory=Lru)
    """Which contents leave a full cache."""
    flood: Annotated[int, Ge(0), Le(MAX_HOPS)] = 0
    """When a consumer's path is broken, it asks every router within this many links."""
    router: RouterView = field(init=False, repr=False)

    def brief(self, routes: Routes, catalogue: Catalogue) -> Mapping[str, Any]:
        """Work out, once before the run, what each router must know of the whole network."""
        return {}

    def needs_rates(self) -> bool:
        """Return True to be told the workload's true rates, which no real router knows but some papers assume.

        `brief_with_rates` then stands in for `brief`. It is asked when the scenario is read, and may raise
        `InputError`.
        """
        return False

    def brief_with_rates(self, routes: Routes, catalogue: Catalogue, rates: Mapping[float, Rates]) -> Mapping[str, Any]:
        """`rates` goes by the time from which they hold: 0, then each reshuffle, and each start or stop of a part."""
        return self.brief(routes, catalogue)

    def start(self) -> None:
        """Set up state. `self.router` exists from here on."""

    def on_request(self, request: Request) -> bool:
        """A local consumer wants a content. Return False to hold the request until `admit` or `refuse`."""
        return True

    def on_interest(self, interest: Interest, face: int) -> bool:
        """An Interest arrives. Return whether the cache may answer it.

        An origin always answers, unless this returns False for an Interest that is on its way to a stop.
        """
        return True

    def on_answer(self, interest: Interest, data: Data) -> None:
        """This router answers, from its cache or as the origin. Set `data.mark` to tell those below."""

    def next_stop(self, interest: Interest, face: int) -> str | None:
        """An Interest has missed, and is not on its way to a stop. Return a router to send it to first, or None.

        It is asked again there. The Data returns by way of every stop.
        """
        return None

    def on_miss(self, interest: Interest, face: int) -> Sequence[int] | None:
        """An Interest is about to go upstream; set `interest.mark` to tell those above.

        Return the faces to send it on, or None to leave the choice to the switch's flow entries.
        The first Data to come back is used.
        """
        return None

    def on_nack(self, nack: Nack, face: int, asked_by: int) -> Sequence[int]:
        """Every way tried has failed; face 0 is the switch, without a route. Return other faces to try.

        Faces that are down, or that this Interest has already tried, are skipped.
        """
        return ()

    def on_data(self, data: Data, face: int, asked: bytes) -> bool:
        """Data arrives for a pending Interest, which had come with the mark `asked`.

        Return whether to keep its content. The first chunk of a request decides for them all.
        """
        return True

    def on_push(self, data: Data, face: int) -> bool:
        """A chunk that a router pushed to this one arrives. Return whether to keep its content."""
        return True

    def on_signal(self, message: bytes, face: int) -> None:
        """A neighbour's `signal` arrives."""

    def on_link(self, face: int, up: bool) -> None:
        """A face's link has failed, or has come back."""

    def on_note(self, number: int, value: Any) -> None:
        """The planner's note changed; None means that it was withdrawn."""

    def status(self) -> Any:
        """Return numbers, text, lists or dicts for the planner to find in the next report; or None."""
        return None
