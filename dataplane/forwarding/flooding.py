"""Scoped flooding: when a consumer's path is broken, it asks every router within a few links.

Invariants:
- A flood is known by its name and nonce. It merges with no other Interest, so two floods never wait for each other.
- A router joins a flood once, and again only if it is reached over fewer links, which lets the flood go farther.
- Every flooded Interest gets one Data or one Nack back, unless a frame is lost. The first Data wins.
- A host answers a flood from what it holds, and spreads only its own.
"""

from collections import OrderedDict
from dataclasses import dataclass, field, replace

from dataplane.api.strategy import RouterView
from dataplane.core.packets import (
    DUPLICATE,
    FLOOD,
    LOCAL,
    NO_ROUTE,
    Asker,
    Data,
    Hint,
    Interest,
    Nack,
    Name,
    Outbox,
    Waiter,
)
from dataplane.forwarding.content_store import ContentStore
from dataplane.forwarding.forwarder import Forwarder
from dataplane.forwarding.parts import Part
from dataplane.forwarding.pit import MAX_PENDING
from dataplane.plugins.triggers import Triggers


@dataclass(slots=True)
class _Visit:
    """What a router remembers of a flood."""

    asked: Interest
    """As it arrived."""
    asker: Asker | None
    """None once it has been answered."""
    expires: float
    unanswered: int = 0


@dataclass
class Flooding(Part):
    """It registers for flooded Interests, and floods for the router's consumers."""

    _router: RouterView
    _scope: int
    """A flood from here goes as far as this many links."""
    _forwarder: Forwarder
    _store: ContentStore
    _triggers: Triggers
    _outbox: Outbox
    _visits: OrderedDict[tuple[Name, int], _Visit] = field(default_factory=OrderedDict)

    def rescue(self, failed: Interest, waiter: Waiter, now: float) -> None:
        """Flood for a plain chunk that had no route. As a retry, it does not count as a second request."""
        flooded = Interest(failed.name, failed.nonce, failed.lifetime, failed.patience, retry=True, hint=Hint(FLOOD))
        flooded.home = failed.home
        self._visit(flooded, waiter, now)

    def intercept(self, interest: Interest, asker: Asker, now: float) -> bool:
        visit = self._visits.get((interest.name, interest.nonce))
        if visit is not None and interest.hops >= visit.asked.hops:
            self._forwarder.send_nack(Nack(interest, DUPLICATE), asker, now)
        else:
            self._visit(interest, asker, now)
        return True

    def on_stray_data(self, data: Data, face: int, now: float) -> None:
        visit = self._visits.get((data.name, data.nonce))
        if visit is not None and visit.asker is not None:
            self._forwarder.offer(data, face, visit.asked.mark)
            self._reply(visit, data, now)

    def on_stray_nack(self, nack: Nack, now: float) -> None:
        visit = self._visits.get((nack.interest.name, nack.interest.nonce))
        if visit is not None:
            visit.unanswered -= 1
            if visit.unanswered <= 0:
                self._reply(visit, Nack(visit.asked, NO_ROUTE), now)

    def _visit(self, interest: Interest, asker: Asker, now: float) -> None:
        visits, key = self._visits, (interest.name, interest.nonce)
        while visits and (len(visits) >= MAX_PENDING or next(iter(visits.values())).expires < now):
            visits.popitem(last=False)
        earlier = visits.pop(key, None)
        visit = visits[key] = _Visit(replace(interest), asker, now + interest.lifetime)
        if earlier is not None:
            visit.unanswered = earlier.unanswered
            self._reply(earlier, Nack(earlier.asked, DUPLICATE), now)

        router, arrival = self._router, asker if isinstance(asker, int) else LOCAL
        if arrival != LOCAL and (data := self._forwarder.serve(interest, arrival, now)) is not None:
            if not interest.chunk:
                self._store.refresh(interest.content)
            self._reply(visit, data, now)
            return
        if interest.hops < self._scope and (arrival == LOCAL or not router.is_host):
            if not interest.chunk:
                self._store.reconsider(interest.content)
            if self._triggers.on_miss is not None:
                self._triggers.on_miss(interest, arrival)  # For its mark. The flood chooses the faces.
            faces = [face for face in router.faces if face != arrival and router.is_up(face)]
            for face in faces:
                self._outbox.send(face, replace(interest))
            visit.unanswered += len(faces)
        if not visit.unanswered:
            self._reply(visit, Nack(visit.asked, NO_ROUTE), now)

    def _reply(self, visit: _Visit, packet: Data | Nack, now: float) -> None:
        asker, visit.asker = visit.asker, None
        if asker is None:
            return
        if isinstance(packet, Nack):
            self._forwarder.send_nack(Nack(replace(packet.interest), packet.reason), asker, now)
        else:
            self._forwarder.send_data(packet, asker, now)
