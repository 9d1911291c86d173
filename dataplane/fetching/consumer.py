"""A router's consumers: each request fetches a whole content, decodes it, and checks every byte."""

from collections.abc import Callable
from typing import Final

from mypy_extensions import mypyc_attr

from dataplane.core.hits import Served
from dataplane.core.outcomes import CANCELLED, COMPLETED, CORRUPT, ROW, STATUSES
from dataplane.core.packets import DIRECT, SLOT, Data, Interest, Waiter
from dataplane.core.retry_policy import RetryPolicy
from dataplane.fetching.chunk import ChunkFetch
from dataplane.fetching.fetch import Fetch, Generation
from dataplane.fetching.fetcher import Fetcher
from dataplane.fetching.planned import PlannedSources
from dataplane.forwarding.origin import Origin

_pack: Final = ROW.pack


class Consumer:
    """What the requests of one router have in common."""

    def __init__(
        self,
        number: int,
        origin: Origin,
        fetcher: Fetcher,
        planned: PlannedSources,
        flood: Callable[[Interest, Waiter, float], None] | None,
        finished: bytearray,
    ) -> None:
        """`flood` seeks a chunk that has no route, if the strategy floods. `finished` gets the outcomes' rows."""
        self.number = number
        self.catalogue = catalogue = fetcher.catalogue
        self.sized, self.chunk_size = bool(catalogue.sizes), catalogue.chunk_size
        self.origin, self.library = origin, origin.library
        self.fetcher = fetcher
        self.planned, self.draws = planned, planned.draws
        self.flood = flood
        self.finish: Callable[[bytes], None] = finished.extend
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
        return self.consumer.planned.generation(self, number) if self.consumer.draws else None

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
        library = self.consumer.library
        if library.payload_bytes and payload != library.payload(self.content, segment, self.version):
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

    def _is_stale(self) -> bool:
        """A change while a request is under way does not count: no origin could have done better."""
        changes = self.consumer.catalogue.changes
        return changes is not None and self.version < changes.version(self.content, self.issued)

    def end(self, status: str, now: float) -> None:
        if self.over:
            return
        super().end(status, now)
        consumer = self.consumer
        consumer.active -= 1
        consumer.progress += 1
        served, asked = self.served, self.served.bytes
        completed = status == COMPLETED
        if not completed and status != CANCELLED:
            served, asked = Served(), self.wanted_bytes()
        at_origin = self.home in consumer.origin.homes
        each = self.rank[0] if self.fetcher.whole else 1
        row = _pack(
            self.number,
            consumer.number,
            self.policy.traffic_class,
            self.content,
            self.issued,
            now - self.issued,
            0 if completed else STATUSES.index(status),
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
            completed and self.version > 0 and self._is_stale(),
        )
        consumer.finish(row)
