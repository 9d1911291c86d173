"""Makes the slots of a plan, from the router's own chunks and from its neighbours' slots."""

from collections.abc import Mapping
from dataclasses import replace
from random import Random

from dataplane.coding import linear
from dataplane.coding.linear import Chunk
from dataplane.control.entries import Recipe, Slot
from dataplane.core.catalogue import Catalogue, plain_offset
from dataplane.core.counts import RouterCounts
from dataplane.core.hits import relayed_nonce, same_fetch
from dataplane.core.packets import (
    CACHE,
    DIRECT,
    LOCAL,
    NO_ROUTE,
    ORIGIN,
    SEGMENT,
    SHARED,
    SLOT,
    Asker,
    Data,
    Interest,
    Nack,
    Name,
)
from dataplane.core.timers import NEVER, Call, Timers
from dataplane.fetching.filler import Filler
from dataplane.forwarding.forwarder import Forwarder
from dataplane.forwarding.linger import Linger
from dataplane.forwarding.origin import Origin
from dataplane.forwarding.parts import Part

_SWEEP_PERIOD = 5.0


class Relay(Part):
    """It registers for slots' names."""

    def __init__(
        self,
        origin: Origin,
        catalogue: Catalogue,
        forwarder: Forwarder,
        filler: Filler,
        linger: Linger,
        timers: Timers,
        random: Random,
        counts: RouterCounts,
    ) -> None:
        self.catalogue = catalogue
        self.forwarder = forwarder
        self.filler = filler
        self.linger = linger
        self.random = random
        self.counts = counts
        self.recipes: dict[tuple[int, int], Recipe] = {}
        """By content and generation."""
        self.jobs: dict[Name, _Job] = {}
        self.origin = origin
        self._timers = timers
        self._slots: dict[Name, Slot] = {}
        self._sweep = Call(self._drop_abandoned)

    def produce(self, interest: Interest, asker: Asker, now: float) -> bool:
        """A neighbour asks for one of this router's slots. Its own Interests are for a neighbour's."""
        if isinstance(asker, int):
            self._make(interest, now)
        return isinstance(asker, int)

    def install(self, changes: Mapping[tuple[int, int], Recipe | None]) -> None:
        """Change recipes. Slots that are being made are still finished."""
        for (content, generation), recipe in changes.items():
            for slot in self.recipes.pop((content, generation), Recipe(None, ())).slots:
                self._slots.pop((content, SLOT, generation, slot.identifier), None)
            if recipe is not None:
                self.recipes[content, generation] = recipe
                self._slots.update({(content, SLOT, generation, slot.identifier): slot for slot in recipe.slots})

    def _make(self, interest: Interest, now: float) -> None:
        name = interest.name
        slot = self._slots.get(name)
        job = self.jobs.get(name)
        if slot is not None and (job is None or job.expires < now):
            stored, left_origin = self._stored(name, slot, now) if slot.stored else ({}, 0.0)
            job = None
            if (stored or slot.inputs) and len(slot.mix or b"") in (0, len(stored) + len(slot.inputs)):
                job = self.jobs[name] = _Job(self, slot, stored, left_origin)
        if job is None:
            self.jobs.pop(name, None)
            self.forwarder.refuse(Nack(interest, NO_ROUTE), now)
            return
        job.run(interest, now)
        if self.jobs and self._sweep.due == NEVER:
            self._timers.set(self._sweep, now + _SWEEP_PERIOD)

    def _stored(self, name: Name, slot: Slot, now: float) -> tuple[dict[Name, Chunk | None], float]:
        """Return the router's own chunks that go into a slot, and when the latest of them left its origin."""
        content, _, generation, _ = name
        segments = self.catalogue.segments(content, generation)
        chunks: dict[Name, Chunk | None] = {}
        left_origin = 0.0
        if self.origin.has(content):
            plain = self.origin.library.generation(content, generation)
            chunks = {(content, SEGMENT, 0, segment): chunk for segment, chunk in zip(segments, plain, strict=True)}
        else:
            for key, copy in self.filler.use(content, generation, now).items():
                chunks[key] = self.catalogue.chunk(key, copy.coefficients, copy.payload) if copy else None
                left_origin = max(left_origin, copy.left_origin if copy else 0.0)
        if slot.mix == b"":
            chunks = {key: chunk for key, chunk in chunks.items() if key[3] == segments[plain_offset(name[3])]}
        return chunks, left_origin

    def _drop_abandoned(self, now: float) -> None:
        self.jobs = {name: job for name, job in self.jobs.items() if job.expires >= now}
        if self.jobs:
            self._timers.set(self._sweep, now + _SWEEP_PERIOD)


class _Job:
    """One slot being made. It has no timer: when the Interest for it comes again, it asks again."""

    def __init__(self, relay: Relay, slot: Slot, stored: dict[Name, Chunk | None], left_origin: float) -> None:
        self._relay = relay
        self._slot = slot
        self._parts = stored
        self._left_origin = left_origin
        self._uncached: list[Data] = []
        """The parts that have arrived from anywhere but a cache."""
        self._hops = 0
        self._congested = self._waited = False
        self._nonce = 0
        """Sent upstream for the latest Interest. Only its answers make that Interest's round trip a true one."""
        self.expires = 0.0

    def run(self, interest: Interest, now: float) -> None:
        relay = self._relay
        self._interest = interest
        self.expires = max(self.expires, now + interest.lifetime)
        content, _, generation, identifier = interest.name
        self._nonce = relayed_nonce(interest.nonce, identifier)
        branches: dict[Name, int] = {
            (content, SLOT, generation, slot): DIRECT + face for slot, face in self._slot.inputs
        }
        for name in branches:
            if self._parts.setdefault(name) is None:
                lingering = relay.linger.take(name, identifier, interest.retry, now)
                if lingering is not None:
                    self._add(lingering)
        missing = [name for name, chunk in self._parts.items() if chunk is None]
        self._waited = bool(branches) and not missing
        for name in missing:
            branch = branches.get(name, DIRECT)
            upstream = replace(interest, name=name, nonce=self._nonce, branch=branch, fill=branch == DIRECT)
            if name in branches:
                relay.forwarder.on_interest(upstream, self, now)
            else:  # The filler fetches it, under its window. Each retry of each slot would ask for all of them again.
                relay.forwarder.listen(upstream, self, now)
        if not missing:
            self._finish(now)

    def on_data(self, data: Data, now: float) -> None:
        if data.name[1] == SLOT:
            self._relay.linger.taken(data, self._slot.identifier, now)
        if self._parts[data.name] is None:
            self._congested |= data.congested
            self._waited |= data.waited or data.nonce != self._nonce
            self._add(data)
            if None not in self._parts.values():
                self._finish(now)

    def on_nack(self, nack: Nack, now: float) -> None:
        if self._end():
            self._relay.forwarder.refuse(Nack(self._interest, NO_ROUTE), now)

    def _add(self, data: Data) -> None:
        self._parts[data.name] = self._relay.catalogue.chunk(data.name, data.coefficients, data.payload)
        if data.source != CACHE:
            self._uncached.append(data)
        self._left_origin = max(self._left_origin, data.left_origin)
        self._hops = max(self._hops, data.hops)

    def _finish(self, now: float) -> None:
        if not self._end():
            return
        relay, mix = self._relay, self._slot.mix
        chunks = [chunk for chunk in self._parts.values() if chunk is not None]
        if mix == b"":  # A link may have mixed later chunks into it.
            coefficients, payload = chunks[0]
            chunk = Chunk(b"" if coefficients.count(0) == len(coefficients) - 1 else coefficients, payload)
        else:
            chunk = linear.combine(mix or linear.random_mix(len(chunks), relay.random), chunks)
        interest = self._interest
        data = Data(interest.name, chunk.payload, interest.nonce, self._source(), False, chunk.coefficients, self._hops)
        data.congested, data.waited, data.left_origin = self._congested, self._waited, self._left_origin
        if self._slot.stored and relay.origin.has(data.content):
            data.source = ORIGIN
            relay.origin.sends(data, now)
        elif self._slot.stored and not any(part.name[1] != SLOT for part in self._uncached):
            relay.counts.hits += 1
        relay.forwarder.on_data(data, LOCAL, now)

    def _source(self) -> int:
        """A mixture is a cache's only if caches supplied all of it, and the origin's only for whoever fetched it."""
        if any(part.source == ORIGIN and same_fetch(part.nonce, self._nonce) for part in self._uncached):
            return ORIGIN
        return SHARED if self._uncached else CACHE

    def _end(self) -> bool:
        """Return whether the job was still running."""
        running = self._relay.jobs.get(self._interest.name) is self
        if running:
            del self._relay.jobs[self._interest.name]
        return running
