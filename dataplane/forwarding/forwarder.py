"""The forwarder: the stages that Interests, Data and Nacks pass through.

    Interest:  origin or content store -> detours -> PIT -> the strategy's faces, or the switch
    Data:      PIT -> content store -> everyone who waits
    Nack:      PIT -> the strategy's other faces, or everyone who waits

It knows plain chunks only. Every other kind of name belongs to the `Part` that registered for it, and no stage asks
which strategy runs.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Final

from dataplane.api.strategy import RouterView
from dataplane.core.counts import RouterCounts
from dataplane.core.packets import (
    CACHE,
    CONGESTION,
    DIRECT,
    DUPLICATE,
    FIRST_PATH,
    LOCAL,
    MAX_HOPS,
    NO_ROUTE,
    ROUTED,
    SEGMENT,
    STOP_BITS,
    Asker,
    Data,
    Interest,
    Nack,
    Name,
    Outbox,
)
from dataplane.core.timers import NEVER, Timers
from dataplane.forwarding.content_store import ContentStore
from dataplane.forwarding.origin import Origin
from dataplane.forwarding.parts import Detours, Part
from dataplane.forwarding.pit import MAX_PENDING, Fanout, Pending, Sweeper
from dataplane.plugins.triggers import Triggers

_NO_PART: Final = Part()


class Forwarder:
    def __init__(
        self,
        router: RouterView,
        origin: Origin,
        store: ContentStore,
        triggers: Triggers,
        timers: Timers,
        outbox: Outbox,
        counts: RouterCounts,
    ) -> None:
        self.pending: dict[Name, Pending] = {}
        self._take_pending: Callable[[Name, None], Pending | None] = self.pending.pop
        self._router = router
        self._origin = origin
        self._is_origin = bool(origin.homes)
        self._homes = router.catalogue.homes
        self._store = store
        self._triggers = triggers
        self._outbox = outbox
        self._counts = counts
        self._sweeper = Sweeper(self.pending, timers)
        self._parts: dict[int, Part] = {}
        self._detours: Detours | None = None

    def register(self, kind: int, part: Part) -> None:
        self._parts[kind] = part

    def register_detours(self, detours: Detours) -> None:
        self._detours = detours

    def on_interest(self, interest: Interest, asker: Asker, now: float) -> None:
        """Answer an Interest here, or pass it on."""
        face = asker if isinstance(asker, int) else LOCAL
        if (kind := interest.name[1]) != SEGMENT:
            if self._parts.get(kind, _NO_PART).intercept(interest, asker, now):
                return
        elif (data := self.serve(interest, face, now)) is not None:
            self.send_data(data, asker, now)
            return
        elif self._detours is not None:
            if (turned := self._detours.turn(interest, asker, face, now)) is None:
                return
            interest, asker = turned
        self.pass_on(interest, asker, face, now)

    def serve(self, interest: Interest, face: int, now: float) -> Data | None:
        """Return this router's own answer to an Interest for a plain chunk, as its origin or from its cache."""
        name = interest.name
        content, segment = name[0], name[3]
        triggers, store = self._triggers, self._store
        look = triggers.on_interest is None or triggers.on_interest(interest, face)
        if self._is_origin and self._homes[content] in self._origin.homes:
            if not look and name[1] == SEGMENT and name[2] < FIRST_PATH and name[2] % (1 << STOP_BITS):
                return None  # It is on its way to a stop.
            data = self._origin.serve(interest, now)
        elif not (store.capacity and look) or interest.fill:
            return None
        elif (copy := store.lookup(content, segment, not (segment or interest.retry))) is not None:
            data = Data(name, copy.payload, interest.nonce, CACHE, False, copy.coefficients)
            data.left_origin, data.prefetched = copy.left_origin, copy.prefetched
            if copy.was_left_by(interest):  # The first answer was lost further down. It goes on as it came.
                data.source, data.hops, data.waited = copy.source, copy.hops, True
            else:
                self._counts.hits += 1
        else:
            self._counts.misses += 1
            # Its own routes end here, so what is missing must come from the origin.
            if store.pinned and content in store.pinned:
                interest.branch = DIRECT
            return None
        if triggers.on_answer is not None:
            triggers.on_answer(interest, data)
        return data

    def needs_no_link(self, name: Name, now: float) -> bool:
        """Return whether an Interest from this router would be answered here, or wait for one that has left."""
        content, kind, _, segment = name
        if kind == SEGMENT and (self._origin.has(content) or segment in self._store.plain.get(content, ())):
            return True
        entry = self.pending.get(name)
        return entry is not None and now - entry.sent < entry.patience

    def pass_on(self, interest: Interest, asker: Asker, face: int, now: float) -> None:
        """Enter an Interest in the PIT, and send it upstream unless it merges there."""
        name = interest.name
        entry = self.pending.get(name)
        if entry is None or entry.expires < now:
            if len(self.pending) >= MAX_PENDING:
                self.send_nack(Nack(interest, CONGESTION), asker, now)
                return
            entry = self.pending[name] = Pending(interest, asker, now)
            if self._sweeper.due == NEVER:
                self._sweeper.arm(now)
        elif entry.has_looped(interest):
            self.send_nack(Nack(interest, DUPLICATE), asker, now)
            return
        elif not entry.join(interest, asker, now):
            self._counts.merged += 1
            return

        faces = None
        if name[1] != SEGMENT and self._parts.get(name[1], _NO_PART).produce(interest, asker, now):
            return
        if interest.hops >= MAX_HOPS:
            self.refuse(Nack(interest, DUPLICATE), now)
            return
        if name[1] == SEGMENT:
            if self._triggers.on_miss is not None:
                faces = self._triggers.on_miss(interest, face)
            if faces is None and self._detours is not None:
                faces = self._detours.faces(interest)
        if faces is None:
            self._outbox.append((ROUTED, interest))
        elif not self._send_on(faces, interest, entry):
            self.refuse(Nack(interest, NO_ROUTE), now)

    def listen(self, interest: Interest, asker: Asker, now: float) -> None:
        """Have an asker get the Data that somebody else at this router asks for, now or soon."""
        entry = self.pending.get(interest.name)
        if entry is not None and entry.expires >= now:
            entry.listen(interest, asker, now)
            return
        entry = self.pending[interest.name] = Pending(interest, asker, now)
        entry.patience = 0.0
        if self._sweeper.due == NEVER:
            self._sweeper.arm(now)

    def on_data(self, data: Data, face: int, now: float) -> None:
        """Offer Data to the cache, and hand it to everyone who waits for it. A part's own Data has face LOCAL."""
        name = data.name
        entry = self._take_pending(name, None)
        if entry is None or entry.expires < now:
            self._parts.get(name[1], _NO_PART).on_stray_data(data, face, now)
            return
        if name[1] == SEGMENT:
            self.offer(data, face, entry.asked)
        asker, interest = entry.sender, entry.first
        if (askers := entry.joined) is not None:
            asker, interest = askers.popitem()
            for other, its in askers.items():
                if other != face:
                    self.send_data(replace(data, fill=its.fill), other, now)
        data.fill = interest.fill
        if not isinstance(asker, int):
            asker.on_data(data, now)
        elif asker != face:
            self._outbox.append((asker, data))

    def offer(self, data: Data, face: int, asked: bytes) -> None:
        """Show a plain chunk to the strategy, and then to the cache."""
        on_data = self._triggers.on_data
        keep = on_data is None or on_data(data, face, asked)
        if self._store.capacity:
            self._store.offer(data, keep)

    def on_nack(self, nack: Nack, face: int, now: float) -> None:
        """Once every way upstream has failed, let the strategy try others, or else tell those who wait."""
        interest = nack.interest
        entry = self.pending.get(interest.name)
        if entry is None or entry.nonce != interest.nonce:
            self._parts.get(interest.name[1], _NO_PART).on_stray_nack(nack, now)
            return
        fanout = entry.fanout = entry.fanout or Fanout({face}, 1)
        fanout.unanswered -= 1
        if nack.reason != DUPLICATE:
            fanout.reason = nack.reason
        if fanout.unanswered > 0:
            return
        nack.reason = fanout.reason
        asker = next((asker for asker, its in entry.askers.items() if its.nonce == entry.nonce), LOCAL)
        asked_by = asker if isinstance(asker, int) else getattr(asker, "face", LOCAL)
        faces = self._triggers.on_nack(nack, face, asked_by) if interest.name[1] == SEGMENT else None
        if not self._send_on(faces or (), interest, entry):
            self.refuse(nack, now)

    def refuse(self, nack: Nack, now: float) -> None:
        """End a PIT entry with a Nack to everyone who waits in it."""
        entry = self.pending.pop(nack.interest.name, None)
        if entry is None:
            return
        for asker, interest in entry.askers.items():
            # It goes back as it came, so that the asker can send it elsewhere without the marks of this way.
            returned = replace(nack.interest, nonce=interest.nonce, mark=entry.asked)
            self.send_nack(Nack(returned, nack.reason), asker, now)

    def send_data(self, data: Data, asker: Asker, now: float) -> None:
        if isinstance(asker, int):
            self._outbox.append((asker, data))
        else:
            asker.on_data(data, now)

    def send_nack(self, nack: Nack, asker: Asker, now: float) -> None:
        if isinstance(asker, int):
            self._outbox.append((asker, nack))
        else:
            asker.on_nack(nack, now)

    def _send_on(self, faces: Sequence[int], interest: Interest, entry: Pending) -> bool:
        """Send a copy on each face that works and is untried, and return whether there was any."""
        fanout = entry.fanout = entry.fanout or Fanout()
        for face in faces:
            if face not in fanout.tried and self._router.is_up(face):
                fanout.tried.add(face)
                fanout.unanswered += 1
                self._outbox.append((face, replace(interest)))
        return fanout.unanswered > 0
