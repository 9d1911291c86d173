"""A consumer's fetching of one generation that a plan delivers in coded chunks."""

from dataclasses import replace

from dataplane.coding.linear import Chunk, Decoder
from dataplane.control.entries import Draw
from dataplane.core.hits import kept_source, source_of
from dataplane.core.packets import DIRECT, LOCAL, RECODED, SEGMENT, SLOT, Data, Name
from dataplane.fetching.consumer import Download
from dataplane.fetching.fetch import ChunkFetch, Owner
from dataplane.fetching.flow import Flow
from dataplane.fetching.policy import USUAL_RETRIES, RetryPolicy
from dataplane.forwarding.slots import Relay
from dataplane.slots.stand_in import StandIns, recoded_name


class PlannedDelivery:
    """The consumers' `Delivery`: it takes the generations for which this router's recipe has draws."""

    def __init__(self, relay: Relay, stand_ins: StandIns) -> None:
        self._stand_ins = stand_ins
        self._relay = relay
        self._recipes = relay.recipes
        self._flows: dict[tuple[int, int], Flow] = {}
        """By content and branch: the flow that suited its latest slot."""

    def takes(self, content: int, generation: int) -> bool:
        recipes = self._recipes
        return bool(recipes) and (content, generation) in recipes and recipes[content, generation].draws is not None

    def fetch(self, download: Download, generation: int, now: float) -> None:
        draws = self._recipes[download.content, generation].draws
        CodedGeneration(self._relay, self._stand_ins, self._flows, download, generation).start(draws or (), now)


class CodedGeneration(Owner):
    """A generation fetched as the plan says. Whatever rank the plan fails to bring comes from the caches that the
    controller has named as stand-ins, the nearest first, and at last from the origin.
    """

    def __init__(
        self, relay: Relay, stand_ins: StandIns, flows: dict[tuple[int, int], Flow], download: Download, generation: int
    ) -> None:
        self._flows = flows
        self._stand_ins = stand_ins
        self._holders: list[tuple[int, int]] | None = None
        """The stand-ins that are left, once the plan has failed: each one's number, and its chunks."""
        self._probed_at: int | None = None
        """The rank at which the first of them was asked for one chunk, to see whether it has anything new."""
        self._relay = relay
        self._download = download
        self._generation = generation
        self._segments = download.consumer.catalogue.segments(download.content, generation)
        self._decoder = Decoder(len(self._segments))
        self._fetches: dict[ChunkFetch, None] = {}
        self._attempts_used = 0
        self._repairing = False

    def start(self, draws: tuple[Draw, ...], now: float) -> None:
        download, consumer = self._download, self._download.consumer
        # Half the retries are kept for the origin, in case a branch is dead.
        retries = download.policy.retries
        policy = replace(download.policy, retries=(USUAL_RETRIES if retries is None else retries) // 2)
        wanted = []
        for name, copy in self._relay.filler.use(download.content, self._generation, now).items():
            if copy is None:
                wanted.append(self._fetch(name, policy, DIRECT, fill=True))
            else:
                self._relay.counts.hits += 1
                chunk = consumer.catalogue.chunk(name, copy.coefficients, copy.payload)
                self._add(chunk, kept_source(copy.left_origin, download.issued), 0)
        for slot, face in draws:
            name = (download.content, SLOT, self._generation, slot)
            data = self._relay.linger.take(name, LOCAL, False, now)
            if data is None:
                wanted.append(self._fetch(name, policy, DIRECT + face))
            else:
                chunk = consumer.catalogue.chunk(name, data.coefficients, data.payload)
                self._add(chunk, source_of(data, False, False, download.issued, download.issued), data.hops)
        if wanted and self._decoder.missing():
            self._send(wanted, now)
        else:
            self._settle(now)

    def received(self, fetch: ChunkFetch, data: Data, source: int, now: float) -> None:
        consumer = self._download.consumer
        self._forget(fetch)
        if fetch.name[1] == SLOT:
            self._relay.linger.taken(data, LOCAL, now)
            self._flows[data.content, fetch.branch] = consumer.fetcher.onward(fetch.flow, data)
        self._add(consumer.catalogue.chunk(fetch.name, data.coefficients, data.payload), source, data.hops)
        self._settle(now)

    def gave_up(self, fetch: ChunkFetch, reason: str, now: float) -> None:
        self._forget(fetch)
        if fetch.name[1] != RECODED:
            self._attempts_used = max(self._attempts_used, fetch.attempt + (reason != "no_route"))
        retries = self._download.policy.retries
        if self._repairing or (retries is not None and self._attempts_used > retries):
            self._download.end(reason, now)
        else:
            self._settle(now)

    def _add(self, chunk: Chunk, source: int, hops: int) -> None:
        if self._decoder.add(chunk):
            self._download.count(self._segments[self._decoder.rank - 1], source, hops)

    def _settle(self, now: float) -> None:
        download = self._download
        missing = self._decoder.missing()
        if not missing:
            for fetch in list(self._fetches):
                fetch.cancel()
                self._forget(fetch)
            download.decoded(self._segments, self._decoder.decode(), now)
        elif not self._fetches and not self._ask_stand_in(len(missing), now):
            self._repairing = True
            names = [(download.content, SEGMENT, 0, self._segments[offset]) for offset in missing]
            used = self._attempts_used
            self._send([self._fetch(name, download.policy, DIRECT, used) for name in names], now)

    def _ask_stand_in(self, missing: int, now: float) -> bool:
        """Return False if none is left."""
        content, generation, rank = self._download.content, self._generation, self._decoder.rank
        if self._holders is None:
            self._holders = self._stand_ins.holders(content, generation)
        serials = range(0)
        if self._probed_at is not None:
            holder, chunks = self._holders.pop(0)
            serials = range(1, min(missing + 1, chunks) if rank > self._probed_at else 1)
            self._probed_at = None
        if not serials:
            if not self._holders:
                return False
            holder, serials, self._probed_at = self._holders[0][0], range(1), rank
        policy = replace(self._download.policy, retries=1)
        names = [recoded_name(content, generation, holder, serial) for serial in serials]
        self._send([self._fetch(name, policy, DIRECT + 1) for name in names], now)
        return True

    def _fetch(self, name: Name, policy: RetryPolicy, branch: int, attempt: int = 0, fill: bool = False) -> ChunkFetch:
        fetcher, content = self._download.consumer.fetcher, name[0]
        flow = self._flows.get((content, branch)) if name[1] == SLOT else None
        flow = flow or fetcher.flow(content, planned=branch > DIRECT)
        fetch = ChunkFetch(fetcher, flow, self, name, policy, fetcher.rank(content), branch, attempt, fill)
        fetch.issued = fetch.wanted_since = self._download.issued  # Caches fetch all of a plan's chunks for themselves.
        return fetch

    def _send(self, fetches: list[ChunkFetch], now: float) -> None:
        self._fetches |= dict.fromkeys(fetches)
        self._download.fetches |= self._fetches
        for fetch in fetches:
            if fetch.wanted:
                fetch.start(now)

    def _forget(self, fetch: ChunkFetch) -> None:
        del self._fetches[fetch], self._download.fetches[fetch]
