"""Makes the coded chunks that are asked of a router: a plan's slots, an origin's rows, and a cache's combinations."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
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
    ROW,
    SEGMENT,
    SHARED,
    SLOT,
    TOP,
    Asker,
    Data,
    Interest,
    Nack,
    Name,
    edition_of,
)
from dataplane.core.timers import NEVER, Call, Timers
from dataplane.forwarding.content_store import ContentStore
from dataplane.forwarding.forwarder import Forwarder
from dataplane.forwarding.origin import Origin
from dataplane.forwarding.parts import Part
from dataplane.forwarding.pit import SWEEP_PERIOD

Planned = Callable[[int, int, float], dict[Name, Data | None]]
"""Returns the chunks that the cache should hold of a content's generation; None for those that it is now fetching."""


@dataclass
class Coder(Part):
    """It registers for all coded names."""

    number: int
    """This router's, from 1."""
    catalogue: Catalogue
    origin: Origin
    store: ContentStore
    planned: Planned
    forwarder: Forwarder
    timers: Timers
    random: Random
    counts: RouterCounts
    jobs: dict[Name, "_Job"] = field(default_factory=dict)
    _slots: dict[tuple[int, int], dict[int, Slot]] = field(default_factory=dict)
    """By content and generation, and then by identifier."""

    def __post_init__(self) -> None:
        self._sweep = Call(self._drop_abandoned)

    def install(self, changes: Mapping[tuple[int, int], Recipe | None]) -> None:
        """Change recipes. Slots that are being made are still finished. A host makes none from a neighbour's slots."""
        for key, recipe in changes.items():
            self._slots.pop(key, None)
            if recipe is not None:
                slots = (slot for slot in recipe.slots if not (slot.inputs and self.forwarder.is_host))
                self._slots[key] = {slot.identifier: slot for slot in slots}

    def intercept(self, interest: Interest, asker: Asker, now: float) -> bool:
        """Answer for a row as its origin, or for a fresh combination as the cache that the hint names."""
        name, hint = interest.name, interest.hint
        content, kind, generation, _ = name
        if kind == ROW and self.origin.has(content):
            data = self.origin.row(name, now)
        elif hint is None or hint.number != self.number:
            return False
        elif held := [data for data in self.planned(content, generation, now).values() if data is not None]:
            self.counts.hits += 1
            chunks = [self.catalogue.chunk(each) for each in held]
            coefficients, payload = linear.combine(linear.random_mix(len(held), self.random), chunks)
            data = Data(name, payload, 0, CACHE, False, coefficients, edition=edition_of(held))
            data.left_origin = max(each.left_origin for each in held)
        else:
            self.forwarder.send_nack(Nack(interest, NO_ROUTE), asker, now)
            return True
        data.answer(interest)
        self.forwarder.send_data(data, asker, now)
        return True

    def produce(self, interest: Interest, asker: Asker, now: float) -> bool:
        """Make a slot that a neighbour asks for. Interests for slots that this router creates go upstream."""
        name = interest.name
        if name[1] != SLOT or not isinstance(asker, int):
            return False
        slot, job = self._slots.get((name[0], name[2]), {}).get(name[3]), self.jobs.pop(name, None)
        if slot is not None and (job is None or job.expires < now or job.is_stale(now)):
            stored = self._stored(name, slot, now) if slot.stored else {}
            fits = (stored or slot.inputs) and len(slot.mix or b"") in (0, len(stored) + len(slot.inputs))
            job = _Job(self, slot, stored) if fits else None
        if job is None:
            self.forwarder.refuse(Nack(interest, NO_ROUTE), now)
            return True
        self.jobs[name] = job
        job.run(interest, now)
        if self.jobs and self._sweep.due == NEVER:
            self.timers.set(self._sweep, now + SWEEP_PERIOD)
        return True

    def _stored(self, name: Name, slot: Slot, now: float) -> dict[Name, Data | None]:
        """Return the router's own chunks that go into a slot."""
        content, _, generation, identifier = name
        segments = self.catalogue.segments(content, generation)
        if slot.mix == b"":
            segments = segments[plain_offset(identifier) :][:1]
        if self.origin.has(content):
            names = [(content, SEGMENT, 0, segment) for segment in segments]
            return {name: self.origin.chunk(name, CACHE, now) for name in names}
        planned = self.planned(content, generation, now)
        return {name: data for name, data in planned.items() if slot.mix != b"" or name[3] in segments}

    def _drop_abandoned(self, now: float) -> None:
        self.jobs = {name: job for name, job in self.jobs.items() if job.expires >= now}
        if self.jobs:
            self.timers.set(self._sweep, now + SWEEP_PERIOD)


class _Job:
    """One slot being made. It has no timer: when the Interest for it comes again, it asks again."""

    def __init__(self, coder: Coder, slot: Slot, stored: dict[Name, Data | None]) -> None:
        self._coder = coder
        self._slot = slot
        self._parts = stored
        self._congested = self._waited = self._repeated = False
        self._nonce = 0
        """Sent upstream for the latest Interest. Only its answers make that Interest's round trip a true one."""
        self.expires = 0.0

    def is_stale(self, now: float) -> bool:
        """Return whether a part has expired while it waited for the others."""
        edition = edition_of(filter(None, self._parts.values()))
        return edition is not None and edition.expires <= now

    def run(self, interest: Interest, now: float) -> None:
        coder, parts = self._coder, self._parts
        self._interest = interest
        self.expires = max(self.expires, now + interest.lifetime)
        content, _, generation, identifier = interest.name
        self._nonce = relayed_nonce(interest.nonce, identifier)
        faces: dict[Name, int] = {(content, SLOT, generation, slot): face for slot, face in self._slot.inputs}
        for name in faces:
            parts[name] = parts.get(name) or coder.store.take_lingering(name, identifier, interest.retry, now)
        missing = [name for name, part in parts.items() if part is None]
        self._waited = bool(faces) and not missing
        for name in missing:
            branch = DIRECT + faces.get(name, 0)
            upstream = replace(interest, name=name, nonce=self._nonce, branch=branch, fill=branch == DIRECT, height=TOP)
            if name in faces:
                coder.forwarder.on_interest(upstream, self, now)
            else:  # The filler fetches it, under its window. Each retry of each slot would ask for all of them again.
                coder.forwarder.listen(upstream, self, now)
        if not missing:
            self._repeated = interest.repeated
            self._finish(now)

    def on_data(self, data: Data, now: float) -> None:
        if data.name[1] == SLOT:
            self._coder.store.linger(data, self._slot.identifier, now)
        if self._parts[data.name] is None:
            self._parts[data.name] = data
            self._congested |= data.congested
            self._repeated |= data.repeated
            self._waited |= data.waited or data.nonce != self._nonce
            if all(self._parts.values()):
                self._finish(now)

    def on_nack(self, nack: Nack, now: float) -> None:
        if self._end():
            self._coder.forwarder.refuse(Nack(self._interest, NO_ROUTE), now)

    def _finish(self, now: float) -> None:
        if not self._end():
            return
        coder, mix, interest = self._coder, self._slot.mix, self._interest
        parts = [part for part in self._parts.values() if part is not None]
        if len({part.edition and part.edition.version for part in parts}) > 1:  # No decoder could part them again.
            coder.forwarder.refuse(Nack(interest, NO_ROUTE), now)
            return
        if mix == b"":
            chunk = Chunk(b"", parts[0].payload)
        else:
            chunks = [coder.catalogue.chunk(part) for part in parts]
            chunk = linear.combine(mix or linear.random_mix(len(parts), coder.random), chunks)
        # A mixture is a cache's only if caches supplied all of it, and the origin's only for whoever fetched it.
        uncached = [part for part in parts if part.source != CACHE]
        is_fetched = any(part.source == ORIGIN and same_fetch(part.nonce, self._nonce) for part in uncached)
        source = ORIGIN if is_fetched else SHARED if uncached else CACHE
        data = Data(
            interest.name, chunk.payload, interest.nonce, source, False, chunk.coefficients, edition=edition_of(parts)
        )
        data.hops, data.left_origin = max(part.hops for part in parts), max(part.left_origin for part in parts)
        data.congested, data.waited, data.repeated = self._congested, self._waited, self._repeated
        if self._slot.stored and coder.origin.has(data.content):
            data.source = ORIGIN
            coder.origin.sends(data, now)
        elif self._slot.stored and all(part.name[1] == SLOT for part in uncached):
            coder.counts.hits += 1
        coder.forwarder.on_data(data, LOCAL, now)

    def _end(self) -> bool:
        """Return whether the job was still running."""
        running = self._coder.jobs.get(self._interest.name) is self
        if running:
            del self._coder.jobs[self._interest.name]
        return running
