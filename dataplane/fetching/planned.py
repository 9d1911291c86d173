"""Where a consumer gets a generation that a plan delivers in coded chunks."""

from collections.abc import Iterator, Mapping

from dataplane.control.entries import Draw, Kind, Recipe
from dataplane.core.hits import kept_source, source_of
from dataplane.core.packets import DIRECT, LOCAL, RECODED, SEGMENT, SLOT, STOP, Data, Hint
from dataplane.fetching.fetch import Fetch, Generation, Round
from dataplane.fetching.fetcher import Fetcher
from dataplane.fetching.filler import Filler
from dataplane.fetching.flow import Flow, Source
from dataplane.forwarding.content_store import ContentStore


class PlannedSources:
    def __init__(self, fetcher: Fetcher, filler: Filler, store: ContentStore) -> None:
        self.draws: dict[tuple[int, int], tuple[Draw, ...]] = {}
        """By content and generation: the slots that this router's consumers fetch."""
        self._fetcher = fetcher
        self._filler = filler
        self._store = store
        self._flows: dict[tuple[int, int], Flow] = {}
        """By content and face: the flow that suited its latest slot."""

    def install(self, changes: Mapping[tuple[int, int], Recipe | None]) -> None:
        for key, recipe in changes.items():
            self.draws.pop(key, None)
            if recipe is not None and recipe.draws is not None:
                self.draws[key] = recipe.draws

    def generation(self, fetch: Fetch, number: int) -> Generation | None:
        """Return None if the plan does not deliver it."""
        if (draws := self.draws.get((fetch.content, number))) is None:
            return None
        segments = self._fetcher.catalogue.segments(fetch.content, number)
        generation = Generation(number, segments, len(segments))
        generation.rounds = self._rounds(fetch, generation, draws)
        return generation

    def arrived(self, data: Data, source: Source, now: float) -> None:
        """A slot has come for a consumer."""
        self._store.linger(data, LOCAL, now)
        self._flows[data.content, source.branch - DIRECT] = source.flow.onward

    def _rounds(self, fetch: Fetch, generation: Generation, draws: tuple[Draw, ...]) -> Iterator[Round]:
        """The plan comes first. Then come the caches that the controller has named, and at last the origin."""
        fetcher, content, number, decoder = self._fetcher, fetch.content, generation.number, generation.decoder
        yield self._as_planned(fetch, generation, draws)
        for holder, chunks in fetcher.entries.get((Kind.HOLDERS, content, number), ()):
            # One fresh combination shows whether a cache holds anything new, but for a chance of 1 in 256.
            source, rank = Source(fetcher.flow(content, True), DIRECT + 1, Hint(STOP, holder)), decoder.rank
            yield iter([((content, RECODED, number, 0), source)])
            if decoder.rank > rank:
                serials = range(1, min(len(decoder.missing()) + 1, chunks))
                yield iter([((content, RECODED, number, serial), source) for serial in serials])
        origin = Source(fetcher.flow(content), DIRECT)
        yield iter([((content, SEGMENT, 0, generation.segments[offset]), origin) for offset in decoder.missing()])

    def _as_planned(self, fetch: Fetch, generation: Generation, draws: tuple[Draw, ...]) -> Round:
        """Give what the router's own cache and the lingering slots do not supply."""
        fetcher, content, issued = self._fetcher, fetch.content, fetch.issued
        for name, data in self._filler.use(content, generation.number, fetcher.host.now).items():
            if data is None and (copy := self._store.get(name)) is not None:
                data = copy.data(name)
            if data is None:
                yield name, Source(fetcher.flow(content), DIRECT, fill=True)
            else:
                fetcher.counts.hits += 1
                fetch.add(generation, data, kept_source(data.left_origin, issued), fetcher.host.now)
        for slot, face in draws:
            name = (content, SLOT, generation.number, slot)
            if (data := self._store.take_lingering(name, LOCAL, False, fetcher.host.now)) is None:
                yield name, Source(self._flows.get((content, face)) or fetcher.flow(content, True), DIRECT + face)
            else:
                fetch.add(generation, data, source_of(data, False, False, issued, issued), fetcher.host.now)
