"""An outside NDN application's conversation with a router, in which it fetches plain segments as it would from NFD.

An application's first Interest for a content becomes an ordinary request for all of it, so strategies and the
controller see it as any other. Its Interests are answered from what that request has received and decoded. Once
it has taken every segment, they are forgotten: the gateway is no cache.
"""

from collections.abc import Callable
from functools import partial

from dataplane.agent.outside_download import OutsideDownload
from dataplane.codec import application
from dataplane.codec.application import Question
from dataplane.codec.application_names import Meaning, Names
from dataplane.core.outcomes import COMPLETED
from dataplane.core.packets import CONGESTION, NO_ROUTE
from dataplane.router import Router

_MOST_CONTENTS = 64
"""That one application has under way, or has fetched and not taken in full."""
_MOST_WAITING = 4096
"""Segments of one content for which Interests wait."""
_MOST_ALIKE = 8
"""Different Interests for one segment."""


class _Content:
    """What one application has asked for and been brought of one content."""

    def __init__(self, length: int, send: Callable[[bytes], object]) -> None:
        self.fetching = True
        self.wanted = range(length)
        self._send = send
        self._payloads: dict[int, bytes] = {}
        self._taken: set[int] = set()
        self._waiting: dict[int, dict[tuple[Meaning, bytes | None], Question]] = {}
        """By segment. An Interest that is sent again replaces the one before."""
        self._failed = False

    @property
    def spent(self) -> bool:
        return self._failed or len(self._taken) == len(self.wanted)

    def ask(self, asked: Question, meant: Meaning) -> None:
        segment = meant.segment
        if segment in self._payloads:
            self._taken.add(segment)
            self._send(application.answer(asked, meant.name, self._payloads[segment], self.wanted[-1]))
        elif len(self._waiting) < _MOST_WAITING and len(self._waiting.get(segment, ())) < _MOST_ALIKE:
            self._waiting.setdefault(segment, {})[meant, asked.digest] = asked
        else:
            self._send(application.nack(asked, CONGESTION))

    def arrived(self, download: OutsideDownload, segment: int, payload: bytes) -> None:
        self._payloads[segment] = payload
        for (meant, _), asked in self._waiting.pop(segment, {}).items():
            self.ask(asked, meant)

    def ended(self, status: str) -> None:
        self.fetching, self._failed = False, status != COMPLETED
        while self._waiting:
            for asked in self._waiting.popitem()[1].values():
                self._send(application.nack(asked, NO_ROUTE))


class NdnSession:
    """Its requests run to their end, whatever becomes of the application."""

    over = False

    def __init__(self, router: Router, send: Callable[[bytes], object]) -> None:
        self._router = router
        self._names = Names(router.catalogue)
        self._send = send
        self._stream = b""
        self._contents: dict[int, _Content] = {}

    def receive(self, block: bytes, now: float) -> None:
        self._stream += block
        while length := application.packet_length(self._stream):
            packet, self._stream = self._stream[:length], self._stream[length:]
            if asked := application.question(packet):
                self._answer(asked, now)

    def drained(self, now: float) -> None:
        pass

    leave = wind_up = drained

    def _answer(self, asked: Question, now: float) -> None:
        router, meant = self._router, self._names.meaning(asked.name, asked.can_be_prefix, asked.must_be_fresh)
        if meant is None:
            self._send(application.nack(asked, NO_ROUTE))
        elif meant.points_to:  # Every router knows the catalogue.
            self._send(application.answer(asked, meant.name, meant.points_to, 0))
        elif (known := self._contents.get(meant.content)) and not known.spent:
            known.ask(asked, meant)
        elif now >= router.duration:
            self._send(application.nack(asked, NO_ROUTE))
        elif self._make_room():
            content = self._contents[meant.content] = _Content(router.catalogue.chunks[meant.content], self._send)
            content.ask(asked, meant)
            router.request(0, meant.content, 0, now, now, partial(OutsideDownload, content))
        else:
            self._send(application.nack(asked, CONGESTION))

    def _make_room(self) -> bool:
        contents = self._contents = {number: content for number, content in self._contents.items() if not content.spent}
        if len(contents) >= _MOST_CONTENTS:
            contents.pop(next((number for number, content in contents.items() if not content.fetching), 0), None)
        return len(contents) < _MOST_CONTENTS
