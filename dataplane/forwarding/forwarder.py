"""The forwarder: the stages that Interests, Data and Nacks pass through.

    Interest:  origin or content store -> the strategy's stops -> PIT -> its faces, the hint's, or the switch
    Data:      PIT -> content store -> everyone who waits
    Nack:      PIT -> the strategy's other faces, or everyone who waits

It answers for plain chunks only. Other kinds of names, floods and pushed copies belong to the `Part` that registered
for them, and no stage asks which strategy runs.

A host sends on only its own Interests, and those for a chunk that its cache is still to get. It Nacks all others.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Final

from dataplane.api.strategy import RouterView
from dataplane.core.counts import RouterCounts
from dataplane.core.packets import (
    BY_CONTENT,
    CONGESTION,
    DIRECT,
    DUPLICATE,
    LOCAL,
    MAX_HOPS,
    NO_ROUTE,
    ROUTED,
    SEGMENT,
    SLOT,
    STOP,
    Asker,
    Data,
    Hint,
    Interest,
    Nack,
    Name,
    Outbox,
    pending_key,
)
from dataplane.core.timers import NEVER, Timers
from dataplane.forwarding.content_store import ContentStore
from dataplane.forwarding.hints import HintTable
from dataplane.forwarding.origin import Origin
from dataplane.forwarding.parts import Part
from dataplane.forwarding.pit import MAX_PENDING, Fanout, Heights, Pending, Sweeper, link
from dataplane.plugins.triggers import Triggers

_NO_PART: Final = Part()


class Forwarder:
    def __init__(
        self,
        router: RouterView,
        origin: Origin,
        store: ContentStore,
        hints: HintTable,
        heights: Heights,
        triggers: Triggers,
        timers: Timers,
        outbox: Outbox,
        counts: RouterCounts,
    ) -> None:
        self.pending: dict[object, Pending] = {}
        self.stops: Part | None = None
        """Sees each Interest for a plain chunk that has missed, if the strategy names stops."""
        self.is_host = router.is_host
        self._take_pending: Callable[[object, None], Pending | None] = self.pending.pop
        self._router = router
        self._origin = origin
        self._is_origin = bool(origin.homes)
        self._homes = router.catalogue.homes
        self._store = store
        self._hints = hints
        self._heights = heights
        self._triggers = triggers
        self._outbox = outbox
        self._counts = counts
        self._sweeper = Sweeper(self.pending, timers)
        self.parts: dict[int, Part] = {}
        """By kind of name, or by the way that a hint names."""

    def on_interest(self, interest: Interest, asker: Asker, now: float) -> None:
        """Answer an Interest here, or pass it on."""
        face = asker if isinstance(asker, int) else LOCAL
        if interest.home < 0:
            interest.home = self._homes[interest.name[0]]
        is_plain = interest.name[1] == SEGMENT
        is_usual = is_plain and interest.hint is None
        if not is_usual and self._part(interest.name, interest.hint).intercept(interest, asker, now):
            return
        if is_plain and (data := self.serve(interest, face, now)) is not None:
            self.send_data(data, asker, now)
        elif self.is_host and face != LOCAL and interest.name[1] != SLOT and not self._store.awaits(interest.name):
            # After a Nack for a loop, a consumer leaves the content's own routes at once for the default route.
            is_by_content = interest.branch == BY_CONTENT and (interest.hint is None or not interest.hint.number)
            self.send_nack(Nack(interest, DUPLICATE if is_by_content else NO_ROUTE), asker, now)
        elif not (is_plain and self.stops is not None and self.stops.intercept(interest, asker, now)):
            self.pass_on(interest, asker, face, now)

    def serve(self, interest: Interest, face: int, now: float) -> Data | None:
        """Return this router's own answer to an Interest for a plain chunk, as its origin or from its cache."""
        name, hint = interest.name, interest.hint
        triggers, store = self._triggers, self._store
        look = triggers.on_interest is None or triggers.on_interest(interest, face)
        if self._is_origin and interest.home in self._origin.homes:
            if not look and hint is not None and hint.way == STOP and hint.number:
                return None
            data = self._origin.serve(interest, now)
        elif not (store.capacity and look) or interest.fill:
            return None
        elif (copy := store.lookup(name, not (name[3] or name[2] or interest.retry))) is not None:
            data = copy.data(name)
            if copy.was_left_by(interest):  # The first answer was lost further down. It goes on as it came.
                data.source, data.hops, data.waited = copy.source, copy.hops, True
            else:
                self._counts.hits += 1
        else:
            self._counts.misses += 1
            # The content's own routes end here, so what is missing must come from the origin.
            if store.pinned and name[0] in store.pinned:
                interest.branch = DIRECT
            return None
        data.answer(interest)
        if triggers.on_answer is not None:
            triggers.on_answer(interest, data)
        return data

    def needs_no_link(self, name: Name, hint: Hint | None, now: float) -> bool:
        """Return whether an Interest from this router would be answered here, or wait for one that has left."""
        if name[1] == SEGMENT and (self._origin.has(name[0]) or self._store.get(name) is not None):
            return True
        entry = self.pending.get(pending_key(name, hint))
        return entry is not None and now - entry.sent < entry.patience

    def pass_on(self, interest: Interest, asker: Asker, face: int, now: float) -> None:
        """Enter an Interest in the PIT, and send it upstream unless it merges there."""
        name, hint = interest.name, interest.hint
        key = pending_key(name, hint)
        newest, entry = self.pending.get(key), None
        if newest is not None:
            entries = [each for each in newest.live(now) if each.shares_route(interest)]
            if any(each.nonce == interest.nonce for each in entries):
                self.send_nack(Nack(interest, DUPLICATE), asker, now)
                return
            entry = next((each for each in entries if interest.height > each.height or each.sent == -NEVER), None)
        if entry is not None:
            entry.add(interest, asker, now)
            if entry.holds_back(interest, asker, now):
                self._counts.merged += 1
                return
            entry.send_again(interest, asker, now)
        elif len(self.pending) < MAX_PENDING:
            entry = self._enter(key, interest, asker, newest, now)
            interest.repeated = interest.repeated and newest is not None
        else:
            self.send_nack(Nack(interest, CONGESTION), asker, now)
            return
        height = self._heights.below(interest)
        interest.height = entry.height = height if height < entry.height else entry.height

        faces = None
        if name[1] != SEGMENT and self._part(name, hint).produce(interest, asker, now):
            return
        if interest.hops >= MAX_HOPS:
            self.refuse(Nack(interest, DUPLICATE), now)
            return
        if name[1] == SEGMENT and self._triggers.on_miss is not None:
            faces = self._triggers.on_miss(interest, face)
        if faces is None and hint is not None:
            faces = self._hints.faces(hint, name[0], interest.branch == DIRECT)
        if faces is None:
            self._outbox.send(ROUTED, interest)
        elif not self._send_on(faces, interest, entry):
            self.refuse(Nack(interest, NO_ROUTE), now)

    def listen(self, interest: Interest, asker: Asker, now: float) -> None:
        """Have an asker get the Data that somebody else at this router asks for, now or soon."""
        newest = self.pending.get(key := pending_key(interest.name, interest.hint))
        if newest is not None and (entries := newest.live(now)):
            entries[0].add(interest, asker, now)
        else:
            self._enter(key, interest, asker, None, now).sent = -NEVER

    def on_data(self, data: Data, face: int, now: float) -> None:
        """Offer Data to the cache, and hand it to everyone who waits for it. A part's own Data has face LOCAL."""
        entry = self._take_pending(pending_key(data.name, data.hint), None)
        # A neighbour that has passed the Data on waits for it no longer. One that answered by itself still may.
        satisfied = face if data.hops > 1 else LOCAL
        if entry is not None and entry.joined is None and entry.older is None and entry.expires >= now:
            self.offer(data, face, entry.mark)
            data.fill, data.repeated = entry.fill, data.repeated or entry.repeated
            if not isinstance(sender := entry.sender, int):
                sender.on_data(data, now)
            elif sender != satisfied:
                self._outbox.send(sender, data)
        elif entry is not None and (entries := entry.live(now)):
            self.offer(data, face, next((each for each in entries if each.nonce == data.nonce), entries[0]).mark)
            served: set[Asker] = {satisfied}
            for asker, _, fill, repeated, _ in [asked for each in reversed(entries) for asked in each.waiting]:
                if asker not in served:
                    served.add(asker)
                    self.send_data(replace(data, fill=fill, repeated=data.repeated or repeated), asker, now)
        else:
            self._part(data.name, data.hint).on_stray_data(data, face, now)

    def offer(self, data: Data, face: int, asked: bytes) -> None:
        """Show a plain chunk to the strategy, and then to the cache."""
        if face == LOCAL or data.name[1] != SEGMENT:
            return
        on_data = self._triggers.on_data
        keep = on_data is None or on_data(data, face, asked)
        if self._store.capacity:
            self._store.offer(data, keep)

    def entry_of(self, interest: Interest, now: float) -> Pending | None:
        """Return the entry that last sent an Interest upstream, if it still waits for the answer."""
        newest = self.pending.get(pending_key(interest.name, interest.hint))
        entries = [] if newest is None else newest.live(now)
        return next((entry for entry in entries if entry.nonce == interest.nonce), None)

    def on_nack(self, nack: Nack, face: int, now: float) -> None:
        """Once every way upstream has failed, let the strategy try others, or else tell those who wait."""
        interest = nack.interest
        if (entry := self.entry_of(interest, now)) is None:
            self._part(interest.name, interest.hint).on_stray_nack(nack, now)
            return
        fanout = entry.fanout = entry.fanout or Fanout({face}, 1)
        fanout.unanswered -= 1
        if nack.reason != DUPLICATE:
            fanout.reason = nack.reason
        if fanout.unanswered > 0:
            return
        nack.reason, interest.height = fanout.reason, entry.height
        asker = entry.sender
        asked_by = asker if isinstance(asker, int) else getattr(asker, "face", LOCAL)
        faces = self._triggers.on_nack(nack, face, asked_by) if interest.name[1] == SEGMENT else None
        if not self._send_on(faces or (), interest, entry):
            self.refuse(nack, now)

    def refuse(self, nack: Nack, now: float) -> None:
        """End a PIT entry with a Nack to everyone who waits in it."""
        if (entry := self.entry_of(nack.interest, now)) is None:
            return
        key = pending_key(nack.interest.name, nack.interest.hint)
        if others := [each for each in self.pending.pop(key).live(now) if each is not entry]:
            link(others)
            self.pending[key] = others[0]
        for asked in entry.waiting:
            # It goes back as it came, so that the asker can send it elsewhere without the marks of this way.
            returned = replace(nack.interest, nonce=asked.nonce, mark=entry.mark)
            self.send_nack(Nack(returned, nack.reason), asked.asker, now)

    def send_data(self, data: Data, asker: Asker, now: float) -> None:
        if isinstance(asker, int):
            self._outbox.send(asker, data)
        else:
            asker.on_data(data, now)

    def send_nack(self, nack: Nack, asker: Asker, now: float) -> None:
        if isinstance(asker, int):
            self._outbox.send(asker, nack)
        else:
            asker.on_nack(nack, now)

    def _enter(self, key: object, interest: Interest, asker: Asker, older: Pending | None, now: float) -> Pending:
        entry = self.pending[key] = Pending(interest, asker, older, now)
        if self._sweeper.due == NEVER:
            self._sweeper.arm(now)
        return entry

    def _part(self, name: Name, hint: Hint | None) -> Part:
        return self.parts.get(hint.way if hint is not None and hint.way in self.parts else name[1], _NO_PART)

    def _send_on(self, faces: Sequence[int], interest: Interest, entry: Pending) -> bool:
        """Send a copy on each face that works and is untried, and return whether there was any."""
        fanout = entry.fanout = entry.fanout or Fanout()
        for face in faces:
            if face not in fanout.tried and self._router.is_up(face):
                fanout.tried.add(face)
                fanout.unanswered += 1
                self._outbox.send(face, replace(interest))
        return fanout.unanswered > 0
