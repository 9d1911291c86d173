"""The fetcher: it asks the given sources for a content's chunks, until each generation has full rank.

A plain generation has it when each of its chunks has come. For a coded one, somebody offers *rounds* of chunks to ask
for. Each round begins when the one before has ended short of full rank, so a later round can make up for an earlier.

At most one chunk of a fetch waits for a window, and the next is made when that one leaves. So no chunk is given to a
path ahead of time, and each of several paths carries as much as it delivers.

Where contents change, the first chunk to arrive settles the version, and no chunk of another is ever used. Once one
has come, all further plain chunks are asked for by that version's name, which an origin always answers.
"""

from collections import deque
from collections.abc import Iterator

from mypy_extensions import mypyc_attr

from dataplane.coding.linear import Decoder
from dataplane.core.outcomes import COMPLETED
from dataplane.core.packets import DIRECT, RECODED, SEGMENT, Data, Name
from dataplane.core.recovery import LossDetector
from dataplane.core.retry_policy import USUAL_RETRIES, RetryPolicy
from dataplane.fetching.chunk import ChunkFetch, Owner
from dataplane.fetching.fetcher import Fetcher
from dataplane.fetching.flow import Flow, Source

Round = Iterator[tuple[Name, Source]]


class Generation:
    """A coded generation that is being fetched."""

    def __init__(self, number: int, segments: range, rank: int) -> None:
        """`rank` is the one to reach. A cache wants less than the full one."""
        self.number = number
        self.segments = segments
        self.rank = rank
        self.decoder = Decoder(len(segments))
        self.rounds: Iterator[Round] = iter(())
        self.round: Round | None = None
        """What is left to ask for in the present round."""
        self.awaited = 0
        self.attempts = 0
        """Those that failed branches of a plan have used up."""

    @property
    def is_full(self) -> bool:
        return self.decoder.rank == self.rank


@mypyc_attr(allow_interpreted_subclasses=True)
class Fetch(Owner):
    __slots__ = (
        "_advancing",
        "_asking",
        "_detectors",
        "_insists",
        "_lacking",
        "_queued",
        "_sources",
        "chunks",
        "content",
        "next",
        "over",
        "paused",
        "stop",
        "version",
    )

    def __init__(self, fetcher: Fetcher, content: int, policy: RetryPolicy, issued: float) -> None:
        super().__init__(fetcher, content, policy, issued)
        self.content = content
        self.next, self.stop = 0, 1 if fetcher.whole else self.rank[0]
        """The next chunk to begin, and the one after the last that is wanted."""
        self.chunks: dict[ChunkFetch, Generation | None] = {}
        """Those that are under way, each with its generation if that is coded."""
        self.over = self._advancing = False
        self._queued: ChunkFetch | None = None
        """The chunk that waits for a window, unless it is over."""
        self.paused = False
        """While it is, no further chunk is begun."""
        self._lacking = 0
        """Chunks that are begun and not yet decoded."""
        self._sources = fetcher.sources(content, self.home)
        self._asking: deque[Generation] | None = None
        """The coded generations whose round has chunks left to ask for."""
        self._detectors: dict[Flow, LossDetector] | None = None
        self.version = self._insists = 0
        """That of its chunks; and the same again, once its Interests name it."""

    # What a kind of fetch decides.

    def coded(self, number: int) -> Generation | None:
        """Return a generation with its rounds, or None to fetch its plain chunks."""
        raise NotImplementedError

    def has_room(self) -> bool:
        """Return whether another chunk may be begun."""
        return len(self.chunks) < self._sources[0].flow.request_window

    def gained(self, segment: int, data: Data, source: int, now: float) -> None:
        """A chunk has raised the rank. A coded one stands for the plain `segment`."""
        raise NotImplementedError

    def decoded(self, segment: int, payload: bytes, now: float) -> None:
        raise NotImplementedError

    def met_another_version(self, now: float) -> None:
        self._insists = self.version

    def end(self, status: str, now: float) -> None:
        self.over = True
        if self.chunks:
            for chunk in self.chunks:
                chunk.cancel()

    # What all have in common.

    def advance(self, now: float) -> None:
        """Begin as many chunks as the windows allow, and end when nothing is lacking."""
        if self._advancing:  # A local hit answers at once, and must not recurse through a long content.
            return
        self._advancing = True
        width = self.fetcher.width
        while not self.over and (self._queued is None or self._queued.over):
            if self._asking:
                if not self.has_room():
                    break
                self._ask_coded(self._asking, now)
            elif (segment := self.next) >= self.stop or self.paused or (segment and not self.has_room()):
                break
            elif not segment % width and (generation := self.coded(segment // width)) is not None:
                self.next += len(generation.segments)
                self._lacking += 1
                self._settle(generation, now)
            else:
                self.next += 1
                self._lacking += 1
                chunk = ChunkFetch(self, (self.content, SEGMENT, self._insists, segment), self._sources)
                self._start(chunk, None, self._sources if len(self._sources) == 1 else self._worth_asking(now), now)
        self._advancing = False
        if not (self.over or self._lacking) and self.next >= self.stop:
            self.end(COMPLETED, now)

    def add(self, generation: Generation, data: Data, source: int, now: float) -> None:
        """Take a chunk of a coded generation, whether it was asked for or was at hand."""
        if generation.is_full or not self._is_of_its_version(data, now):
            return
        if generation.decoder.add(self.fetcher.catalogue.chunk(data)):
            self.gained(generation.segments[generation.decoder.rank - 1], data, source, now)

    def detector(self, chunk: ChunkFetch) -> LossDetector:
        flow = chunk.source.flow
        if self.rank[0] == 1 or not flow.by_order or self.policy.timeout or chunk.branch > DIRECT:
            return flow.by_timeout
        self._detectors = self._detectors or {}
        if flow not in self._detectors:
            self._detectors[flow] = LossDetector(flow.round_trip, True)
        return self._detectors[flow]

    def dequeued(self, now: float) -> None:
        self._queued = None
        self.advance(now)

    def received(self, chunk: ChunkFetch, data: Data, source: int, now: float) -> None:
        generation = self.chunks[chunk]
        del self.chunks[chunk]
        if data.edition is not None and chunk.name[1] == SEGMENT and not self._is_of_its_version(data, now):
            if not self.over:
                again = ChunkFetch(self, self._insisting(chunk.name), chunk.sources)
                self._start(again, generation, chunk.sources, now)
        elif generation is None:
            if self.next < self.stop and data.hops and len(self._sources) == 1:
                self._sources = chunk.source.flow.onward.usual
            self._lacking -= 1
            self.gained(chunk.name[3], data, source, now)
            self.decoded(chunk.name[3], data.payload, now)
        else:
            generation.awaited -= 1
            self.add(generation, data, source, now)
            if not self.over:
                self._settle(generation, now)
        self.advance(now)

    def gave_up(self, chunk: ChunkFetch, now: float) -> None:
        """A plan's branch may fail, since a later round makes up for it. Any other chunk's failure is the fetch's."""
        generation, retries = self.chunks.pop(chunk), self.policy.retries
        if generation is not None and chunk.name[1] != RECODED:
            generation.attempts = max(generation.attempts, chunk.attempt + (chunk.reason != "no_route"))
        if generation is None or chunk.branch <= DIRECT or (retries is not None and generation.attempts > retries):
            self.end(chunk.reason, now)
            return
        generation.awaited -= 1
        self._settle(generation, now)
        self.advance(now)

    def _is_of_its_version(self, data: Data, now: float) -> bool:
        if data.edition is None:
            return True
        self.version = self.version or data.edition.version
        if data.edition.version != self.version:
            self.met_another_version(now)
        return data.edition.version == self.version

    def _insisting(self, name: Name) -> Name:
        return (name[0], SEGMENT, self._insists, name[3]) if name[1] == SEGMENT else name

    def _start(self, chunk: ChunkFetch, generation: Generation | None, sources: list[Source], now: float) -> None:
        self.chunks[chunk] = generation
        self._queued = chunk
        if chunk.start(sources, now):
            self._queued = None

    def _worth_asking(self, now: float) -> list[Source]:
        """Return the paths that are not resting. A further one gets no chunk that the first would bring sooner."""
        first, *further = [source for source in self._sources if now >= source.flow.rests_until] or self._sources
        flow = first.flow
        alone = flow.srtt + (self.stop - self.next + 1) * max(flow.interval, flow.srtt / flow.window)
        return [first, *(source for source in further if source.flow.srtt <= alone or not flow.srtt)]

    def _ask_coded(self, asking: deque[Generation], now: float) -> None:
        generation = asking[0]
        wanted = None if generation.round is None or generation.is_full else next(generation.round, None)
        if self.over:
            return
        if wanted is None or generation.is_full:
            asking.popleft()
            if generation.round is not None:
                generation.round = None
                self._settle(generation, now)
            return
        name, source = wanted
        chunk = ChunkFetch(self, self._insisting(name), [source], generation.attempts if source.branch == DIRECT else 0)
        if source.branch > DIRECT:  # Half the retries are kept for the origin, in case the branch is dead.
            chunk.most_retries = (USUAL_RETRIES if chunk.most_retries is None else chunk.most_retries) // 2
        generation.awaited += 1
        self._start(chunk, generation, chunk.sources, now)

    def _settle(self, generation: Generation, now: float) -> None:
        """Decode a generation that has its rank, or else begin its next round once the present one is over."""
        if generation.is_full:
            generation.round = None
            for chunk in [chunk for chunk, its in self.chunks.items() if its is generation]:
                chunk.cancel()
                del self.chunks[chunk]
            self._lacking -= 1
            if generation.rank == len(generation.segments):
                for segment, payload in zip(generation.segments, generation.decoder.decode(), strict=True):
                    self.decoded(segment, payload, now)
        elif generation.round is None and not generation.awaited:
            generation.round = next(generation.rounds)
            self._asking = self._asking or deque()
            self._asking.append(generation)
