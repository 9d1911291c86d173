"""A request that an outside application makes, and whose bytes it gets."""

from typing import Any, Protocol

from dataplane.core.packets import Data
from dataplane.fetching.consumer import COMPLETED, Download
from dataplane.fetching.fetch import ChunkFetch


class Recipient(Protocol):
    @property
    def wanted(self) -> range:
        """The chunks that it still lacks. A change of strategy makes the request start over from them."""

    def arrived(self, download: "OutsideDownload", payloads: dict[int, bytes]) -> None:
        """Verified chunks, by segment. A coded generation brings all of its own, wanted or not."""

    def ended(self, status: str) -> None: ...


class OutsideDownload(Download):
    def __init__(self, recipient: Recipient, *request: Any) -> None:
        super().__init__(*request)
        self._recipient = recipient
        self._asked = recipient.wanted
        self._unverified: dict[int, bytes] = {}

    @property
    def sources(self) -> tuple[int, ...]:
        """Chunks so far from caches, origins and others' requests; and their hops in all."""
        served = self.served
        return served.cache, served.origin, served.shared, served.hops

    def wanted_bytes(self) -> int:
        catalogue = self.consumer.catalogue
        return sum(catalogue.chunk_bytes(self.content, segment) for segment in self._asked)

    def advance(self, now: float) -> None:
        if not self._started:
            wanted, width = self._recipient.wanted, self.consumer.catalogue.generation
            if not wanted:  # It had all its bytes, and was fetching only the rest of a mix.
                self.end(COMPLETED, now)
            coded = self.consumer.delivery.takes(self.content, wanted.start // width)
            self._started, self._stop = wanted.start - coded * (wanted.start % width), wanted.stop
        super().advance(now)

    def go_on(self, now: float) -> None:
        """End a pause."""
        if self.paused:
            self.paused = False
            self.advance(now)

    def received(self, fetch: ChunkFetch, data: Data, source: int, now: float) -> None:
        self._unverified = {fetch.name[3]: data.payload}
        super().received(fetch, data, source, now)

    def decoded(self, segments: range, payloads: list[bytes], now: float) -> None:
        self._unverified = dict(zip(segments, payloads, strict=True))
        super().decoded(segments, payloads, now)

    def verified(self, chunks: int, right: bool, now: float) -> None:
        if right:
            length, content = self.consumer.catalogue.chunk_bytes, self.content
            self._recipient.arrived(self, {at: chunk[: length(content, at)] for at, chunk in self._unverified.items()})
        super().verified(chunks, right, now)

    def end(self, status: str, now: float) -> None:
        if not self.over:
            self._recipient.ended(status)
        super().end(status, now)
