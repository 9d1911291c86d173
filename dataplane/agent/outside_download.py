"""A request that an outside application makes, and whose bytes it gets."""

from typing import Any, Protocol

from dataplane.fetching.consumer import Download


class Recipient(Protocol):
    @property
    def wanted(self) -> range:
        """The chunks that it still lacks. A change of strategy makes the request start over from them."""

    def arrived(self, download: "OutsideDownload", segment: int, payload: bytes) -> None:
        """A verified chunk. A coded generation brings all of its own, wanted or not."""

    def ended(self, status: str) -> None: ...


class OutsideDownload(Download):
    def __init__(self, recipient: Recipient, *request: Any) -> None:
        super().__init__(*request)
        self._recipient = recipient
        self._asked = recipient.wanted

    @property
    def sources(self) -> tuple[int, ...]:
        """Chunks so far from caches, origins and others' requests; and their hops in all."""
        served = self.served
        return served.cache, served.origin, served.shared, served.hops

    def wanted_bytes(self) -> int:
        catalogue = self.consumer.catalogue
        return sum(catalogue.chunk_bytes(self.content, segment) for segment in self._asked)

    def advance(self, now: float) -> None:
        if not self.next:
            wanted, width = self._recipient.wanted, self.fetcher.width
            coded = bool(wanted) and (self.content, wanted.start // width) in self.consumer.planned.draws
            self.next, self.stop = wanted.start - coded * (wanted.start % width), wanted.stop
        super().advance(now)

    def go_on(self, now: float) -> None:
        """End a pause."""
        if self.paused:
            self.paused = False
            self.advance(now)

    def decoded(self, segment: int, payload: bytes, now: float) -> None:
        super().decoded(segment, payload, now)
        if not self.over:
            self._recipient.arrived(
                self, segment, payload[: self.consumer.catalogue.chunk_bytes(self.content, segment)]
            )

    def end(self, status: str, now: float) -> None:
        if not self.over:
            self._recipient.ended(status)
        super().end(status, now)
