"""A router's consumers: each request fetches a whole content, decodes it, and checks every byte."""

from collections.abc import Callable
from typing import Any, Final, NamedTuple

from mypy_extensions import mypyc_attr

from dataplane.core.hits import Served
from dataplane.core.packets import DIRECT, SLOT, Data, Interest, Waiter
from dataplane.core.retry_policy import RetryPolicy
from dataplane.fetching.chunk import ChunkFetch
from dataplane.fetching.fetch import COMPLETED as COMPLETED
from dataplane.fetching.fetch import Fetch, Generation
from dataplane.fetching.fetcher import Fetcher
from dataplane.fetching.planned import PlannedSources
from dataplane.forwarding.origin import Origin

CORRUPT: Final = "corrupt"
REFUSED: Final = "refused"
CANCELLED: Final = "cancelled"
"""An outside client left. It wanted no more than it got, so that much counts as served."""


class Outcome(NamedTuple):
    """How one request ended."""

    request: int
    router: str
    traffic_class: int
    content: int
    issued: float
    delay: float
    status: str
    """`completed`, `refused`, or why it failed: `timeout`, `no_route`, `loop`, `corrupt`."""
    # Useful chunks by source, as `core/hits.py` defines them. A request that failed has none.
    cache: int
    origin: int
    shared: int
    hops: int
    """The links that those chunks crossed, in all."""
    rescued: bool = False
    """Whether its path was broken, and a flood was tried."""
    at_origin: bool = False
    """Whether it was issued at its content's own origin."""
    local: int = 0
    """Its chunks in that case, which count under no source."""
    asked_bytes: int = 0
    """What caches could have supplied: all that it asked for, unless it was `at_origin`."""
    hit_bytes: int = 0
    delivered_bytes: int = 0


_new_tuple: Final[Any] = tuple.__new__
"""A named tuple's own constructor is Python, and takes twice as long."""
_OUTCOME: Final[Any] = Outcome


class Consumer:
    """What the requests of one router have in common."""

    def __init__(
        self,
        name: str,
        origin: Origin,
        fetcher: Fetcher,
        planned: PlannedSources,
        flood: Callable[[Interest, Waiter, float], None] | None,
        finished: list[Outcome],
    ) -> None:
        """`flood` seeks a chunk that has no route, if the strategy floods."""
        self.name = name
        self.catalogue = catalogue = fetcher.catalogue
        self.sized, self.chunk_size = bool(catalogue.sizes), catalogue.chunk_size
        self.origin, self.library = origin, origin.library
        self.fetcher = fetcher
        self.planned = planned
        self.flood = flood
        self.finished = finished
        self.active = self.progress = 0


@mypyc_attr(allow_interpreted_subclasses=True)
class Download(Fetch):
    """One request."""

    __slots__ = ("consumer", "number", "rescued", "served")

    def __init__(self, consumer: Consumer, number: int, content: int, issued: float, policy: RetryPolicy) -> None:
        super().__init__(consumer.fetcher, content, policy, issued)
        self.consumer = consumer
        self.number = number
        self.rescued = False
        self.served = Served()
        consumer.active += 1

    def coded(self, number: int) -> Generation | None:
        planned = self.consumer.planned
        return planned.generation(self, number) if planned.draws else None

    def received(self, chunk: ChunkFetch, data: Data, source: int, now: float) -> None:
        if chunk.branch > DIRECT and chunk.name[1] == SLOT:
            self.consumer.planned.arrived(data, chunk.source, now)
        super().received(chunk, data, source, now)

    def gained(self, segment: int, data: Data, source: int, now: float) -> None:
        consumer = self.consumer
        consumer.progress += 1
        size = consumer.catalogue.chunk_bytes(self.content, segment) if consumer.sized else consumer.chunk_size
        self.served.add(source, data.hops, size)

    def decoded(self, segment: int, payload: bytes, now: float) -> None:
        if payload != self.consumer.library.payload(self.content, segment):
            self.end(CORRUPT, now)

    def rescue(self, chunk: ChunkFetch, failed: Interest, now: float) -> bool:
        if self.consumer.flood is None or failed.flooded or chunk.source.fill:
            return False
        self.rescued = True
        self.consumer.flood(failed, chunk, now)
        return True

    def wanted_bytes(self) -> int:
        size: int = self.consumer.catalogue.size(self.content)
        return size

    def end(self, status: str, now: float) -> None:
        if self.over:
            return
        super().end(status, now)
        consumer = self.consumer
        consumer.active -= 1
        consumer.progress += 1
        served, asked = self.served, self.served.bytes
        if status != COMPLETED and status != CANCELLED:
            served, asked = Served(), self.wanted_bytes()
        at_origin = consumer.origin.has(self.content)
        each = self.rank[0] if self.fetcher.whole else 1
        fields = (
            self.number,
            consumer.name,
            self.policy.traffic_class,
            self.content,
            self.issued,
            now - self.issued,
            status,
            served.cache * each,
            0 if at_origin else served.origin * each,
            served.shared * each,
            served.hops * each,
            self.rescued,
            at_origin,
            served.origin * each if at_origin else 0,
            0 if at_origin else asked,
            served.hit_bytes,
            served.bytes,
        )
        consumer.finished.append(_new_tuple(_OUTCOME, fields))
