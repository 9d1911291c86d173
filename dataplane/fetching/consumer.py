"""A router's consumers: each request fetches a whole content, decodes it, and checks every byte."""

from collections import deque
from typing import Any, Final, NamedTuple, Protocol

from mypy_extensions import mypyc_attr

from dataplane.coding.echelon import Echelon
from dataplane.core.catalogue import Catalogue
from dataplane.core.hits import Served
from dataplane.core.packets import SEGMENT, Data, Interest, Waiter
from dataplane.core.timers import NEVER
from dataplane.fetching.fetch import ChunkFetch, Owner, Train
from dataplane.fetching.fetcher import Fetcher
from dataplane.fetching.policy import RetryPolicy
from dataplane.forwarding.origin import Origin

COMPLETED: Final = "completed"
CORRUPT: Final = "corrupt"
REFUSED: Final = "refused"
CANCELLED: Final = "cancelled"
"""An outside client left. It wanted no more than it got, so that much counts as served."""

_MOST_DELIVERED: Final = 512
"""The most chunks of one request that a `Delivery` has under way."""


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
    """Whether its path was broken, and a `Rescuer` stepped in."""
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


class Rescuer(Protocol):
    """Seeks a chunk that has no route in some other way."""

    def rescue(self, failed: Interest, waiter: Waiter, now: float) -> None: ...


class Delivery(Protocol):
    """Fetches some generations otherwise than chunk by chunk."""

    def takes(self, content: int, generation: int) -> bool: ...

    def fetch(self, download: "Download", generation: int, now: float) -> None:
        """The download hears of the generation through `decoded` or `end`."""


class Consumer:
    """What the requests of one router have in common."""

    def __init__(
        self,
        name: str,
        catalogue: Catalogue,
        origin: Origin,
        fetcher: Fetcher,
        delivery: Delivery,
        rescuer: Rescuer | None,
        finished: list[Outcome],
    ) -> None:
        self.name = name
        self.catalogue = catalogue
        self.lengths, self.generation, self.whole = catalogue.chunks, catalogue.generation, catalogue.whole
        self.sizes, self.sized, self.chunk_size = catalogue.sizes, bool(catalogue.sizes), catalogue.chunk_size
        self.origin, self.library = origin, origin.library
        self.fetcher = fetcher
        self.delivery = delivery
        self.rescuer = rescuer
        self.finished = finished
        self.active = self.progress = 0


@mypyc_attr(allow_interpreted_subclasses=True)
class Download(Owner):
    """One request. At most one of its plain chunks waits for the window: the next is made when that one leaves."""

    __slots__ = (
        "_advancing",
        "_echelon",
        "_flow",
        "_lacking",
        "_length",
        "_queued",
        "_rank",
        "_started",
        "_stop",
        "_train",
        "consumer",
        "content",
        "fetches",
        "issued",
        "number",
        "over",
        "paused",
        "policy",
        "rescued",
        "served",
        "wanted_since",
    )

    def __init__(self, consumer: Consumer, number: int, content: int, issued: float, policy: RetryPolicy) -> None:
        self.consumer = consumer
        self.number = number
        self.content = content
        self.issued = issued
        self.policy = policy
        self.fetches: dict[ChunkFetch, None] = {}
        """Those that have not ended, in the order in which they began."""
        self.over = self.rescued = self._advancing = self._queued = False
        self.paused = False
        """While it is, no further chunk is begun."""
        self.served = Served()
        self.wanted_since = NEVER
        """For a request that starts over: when it began. Its first attempt may have left copies."""
        self._length = length = 1 if consumer.whole else consumer.lengths[content]
        self._started = 0
        """The next chunk to begin."""
        self._stop = length
        """The chunk after the last that it needs. Only an outside application asks for less than all."""
        self._lacking = 0
        """Chunks begun and not yet verified."""
        self._flow = consumer.fetcher.flow(content)
        self._rank = length, consumer.fetcher.serial()
        self._train: Train | None = deque() if length > 1 and policy.timeout is None else None
        self._echelon = Echelon(consumer.catalogue.generation) if consumer.library.payload_bytes else None
        """Only real payloads need decoding."""
        consumer.active += 1

    def advance(self, now: float) -> None:
        """Begin as many chunks as the windows allow."""
        if self._advancing:  # A local hit answers at once, and must not recurse through a long content.
            return
        self._advancing = True
        consumer, content, flow = self.consumer, self.content, self._flow
        width = consumer.generation
        while self._started < self._stop and not (self.over or self._queued or self.paused):
            segment = self._started
            if not segment % width and consumer.delivery.takes(content, segment // width):
                chunks = min(width, self._length - segment)
                if self._lacking and self._lacking + chunks > min(flow.request_window, _MOST_DELIVERED):
                    break
                self._started += chunks
                self._lacking += chunks
                consumer.delivery.fetch(self, segment // width, now)
            elif float(len(self.fetches)) < flow.request_window:
                self._started += 1
                self._lacking += 1
                name = (content, SEGMENT, 0, segment)
                fetch = ChunkFetch(consumer.fetcher, flow, self, name, self.policy, self._rank, train=self._train)
                fetch.issued, fetch.wanted_since = self.issued, self.wanted_since
                self.fetches[fetch] = None
                self._queued = True
                if fetch.start(now):
                    self._queued = False
            else:
                break
        self._advancing = False

    def dequeued(self, fetch: ChunkFetch, now: float) -> None:
        self._queued = False
        self.advance(now)

    def count(self, segment: int, source: int, hops: int) -> None:
        """A useful chunk has come: a plain one, or a coded one that stands for `segment`."""
        consumer = self.consumer
        size = consumer.catalogue.chunk_bytes(self.content, segment) if consumer.sized else consumer.chunk_size
        self.served.add(source, hops, size)

    def wanted_bytes(self) -> int:
        size: int = self.consumer.catalogue.size(self.content)
        return size

    def verified(self, chunks: int, right: bool, now: float) -> None:
        self._lacking -= chunks
        self.consumer.progress += 1
        if not right:
            self.end(CORRUPT, now)
        elif self._started < self._stop:
            self.advance(now)
        elif not self._lacking:
            self.end(COMPLETED, now)

    def received(self, fetch: ChunkFetch, data: Data, source: int, now: float) -> None:
        del self.fetches[fetch]
        self.count(fetch.name[3], source, data.hops)
        if self._started < self._stop and data.hops:
            self._flow = self.consumer.fetcher.onward(fetch.flow, data)
        if (echelon := self._echelon) is None:
            self.verified(1, not data.payload, now)
            return
        segment = fetch.name[3]
        if data.coefficients:  # A request for part of a content now needs the chunks that are mixed into this one.
            first = segment - segment % self.consumer.generation
            self._stop = max(self._stop, first + len(data.coefficients.rstrip(b"\0")))
        for known, payload in echelon.add(segment, data.coefficients, data.payload):
            if not self.over:
                self.decoded(range(known, known + 1), [payload], now)
        if data.coefficients:
            self.advance(now)

    def decoded(self, segments: range, payloads: list[bytes], now: float) -> None:
        """Some chunks are known in plain, such as a coded generation that has reached its full rank."""
        right = [self.consumer.library.payload(self.content, segment) for segment in segments]
        self.verified(len(right), payloads == right, now)

    def gave_up(self, fetch: ChunkFetch, reason: str, now: float) -> None:
        self.end(reason, now)

    def rescue(self, fetch: ChunkFetch, failed: Interest, now: float) -> bool:
        if self.consumer.rescuer is None:
            return False
        self.rescued = True
        self.consumer.rescuer.rescue(failed, fetch, now)
        return True

    def end(self, status: str, now: float) -> None:
        if self.over:
            return
        self.over = True
        if self.fetches:
            for fetch in self.fetches:
                fetch.cancel()
        consumer = self.consumer
        consumer.active -= 1
        consumer.progress += 1
        served, asked = self.served, self.served.bytes
        if status != COMPLETED and status != CANCELLED:
            served, asked = Served(), self.wanted_bytes()
        at_origin = consumer.origin.has(self.content)
        each = consumer.lengths[self.content] if consumer.whole else 1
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
