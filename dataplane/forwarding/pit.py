"""The pending Interest table (PIT): who waits for each chunk, and what was last sent upstream for it.

Interests that merge can deadlock: two routers that ask each other for a chunk would each hold back the other's
Interest. So every entry has a *height*, which the Interests that it sends carry. There are two rules:

- An Interest merges into an entry only if it comes from higher up. Otherwise it gets an entry of its own, and goes
  on by its own route. The first Data for the chunk ends all of its entries, and a Nack only one.
- An entry is lower than each entry whose Interest it holds.

An entry therefore waits only for lower ones, and no chain of waiting entries can close. This holds for any routes and
while they change, since it rests on no knowledge of them. An Interest whose own route loops meets its nonce again, and
is Nacked. The first rule is from Garcia-Luna-Aceves and Mirzazad-Barijough, "Enabling correct Interest forwarding and
retransmissions in a content centric network", where the height is the distance to the content.
"""

from dataclasses import dataclass, field
from typing import Final, NamedTuple

from mypy_extensions import mypyc_attr

from dataplane.core.hits import same_fetch
from dataplane.core.packets import DIRECT, DUPLICATE, Asker, Interest
from dataplane.core.timers import NEVER, Timer, Timers

MAX_PENDING: Final = 100_000
SWEEP_PERIOD: Final = 5.0
"""Seconds between searches for expired entries. It bounds memory, and has no effect on results."""


class Heights:
    """Chooses the heights of a router's entries. A poor choice costs merges, and can never cause a deadlock.

    A height starts as the number of links to the origin, so that all Interests merge on the default routes. Where
    another route leads away from the origin, the first Interest lowers the routers on it, and later ones merge too.
    """

    def __init__(self, distances: bytes) -> None:
        """`distances` has the links to each set of origins."""
        self._distances = distances
        self._lowered: dict[object, int] = {}
        """By route: that is a hint which names a router or a path, or else a content with the strategy's mark."""

    def below(self, interest: Interest) -> int:
        """Return the height of the entry that sends an Interest on."""
        is_hinted = interest.hint is not None and interest.hint.number > 0
        height = 0 if is_hinted else self._distances[interest.home]
        if interest.height > height and not self._lowered:
            return height
        route = interest.hint if is_hinted else (interest.name[0], interest.mark)
        height = self._lowered.get(route, height)
        if interest.height <= height:
            if len(self._lowered) >= MAX_PENDING:
                self._lowered.clear()
            height = self._lowered[route] = interest.height - 1
        return height


@dataclass(slots=True)
class Fanout:
    """The faces that a strategy named for one Interest."""

    tried: set[int] = field(default_factory=set)
    unanswered: int = 0
    reason: int = DUPLICATE
    """Why they failed. A loop on one face explains least, so any other reason replaces it."""


class Asked(NamedTuple):
    """What an entry remembers of an Interest that waits in it."""

    asker: Asker
    nonce: int
    fill: bool
    repeated: bool
    """Whether the first of its tries to get here was already a repeated one."""
    expires: float


@mypyc_attr(free_list_len=1)
class Pending:
    """One entry. Most hold a single Interest, and then need no list of them."""

    __slots__ = (
        "branch",
        "expires",
        "fanout",
        "fill",
        "height",
        "joined",
        "mark",
        "nonce",
        "older",
        "patience",
        "repeated",
        "sender",
        "sent",
    )

    def __init__(self, interest: Interest, asker: Asker, older: "Pending | None", now: float) -> None:
        self.older = older
        """The entry before it for the same chunk and hint."""
        self.expires = now + interest.lifetime
        self.height = interest.height
        self.joined: list[Asked] | None = None
        """`waiting`, once a second Interest has come."""
        self.fill = interest.fill
        self.repeated = interest.repeated
        # The rest describes the Interest that was last sent upstream.
        self.sent = now
        self.sender = asker
        self.patience = interest.patience
        self.nonce = interest.nonce
        self.branch = interest.branch
        self.mark = interest.mark
        self.fanout: Fanout | None = None
        """None while only the switch has chosen its way."""

    @property
    def waiting(self) -> list[Asked]:
        return self.joined or [Asked(self.sender, self.nonce, self.fill, self.repeated, self.expires)]

    def live(self, now: float) -> "list[Pending]":
        """Return the chunk's entries that have not expired, the newest first, and forget the others."""
        entries: list[Pending] = []
        entry: Pending | None = self
        while entry is not None:
            if entry.expires >= now:
                entries.append(entry)
            entry = entry.older
        link(entries)
        return entries

    def shares_route(self, interest: Interest) -> bool:
        """An Interest that has turned to the origin has left the content's own routes, which may loop."""
        return interest.branch != DIRECT or self.branch == DIRECT

    def add(self, interest: Interest, asker: Asker, now: float) -> None:
        """Let an asker have the Data when it comes. A retry takes the place of its earlier try.

        Interests that have expired go, because others may keep the entry alive for as long as an outage lasts.
        """
        waiting = self.joined = [asked for asked in self.waiting if asked.expires >= now]
        expires = now + interest.lifetime
        self.expires = max(self.expires, expires)
        for at, asked in enumerate(waiting):
            if same_fetch(asked.nonce, interest.nonce) and asked.asker == asker:
                waiting[at] = Asked(asker, interest.nonce, asked.fill, asked.repeated, max(asked.expires, expires))
                return
        waiting.append(Asked(asker, interest.nonce, interest.fill, interest.repeated, expires))

    def holds_back(self, interest: Interest, asker: Asker, now: float) -> bool:
        """Return whether the Interest that was last sent upstream may still be answered in time for this one."""
        if interest.retry and (asker == self.sender or now - self.sent >= interest.patience):
            return False
        return now - self.sent < self.patience

    def send_again(self, interest: Interest, asker: Asker, now: float) -> None:
        interest.repeated = self.sent > -NEVER
        self.sent, self.sender, self.patience, self.nonce = now, asker, interest.patience, interest.nonce
        self.branch, self.mark, self.fanout = interest.branch, interest.mark, None


def link(entries: list[Pending]) -> None:
    """Chain one chunk's entries, which are given with the newest first."""
    for at, entry in enumerate(entries):
        entry.older = entries[at + 1] if at + 1 < len(entries) else None


class Sweeper(Timer):
    """Drops the entries that have expired, now and then. Until it does, readers check `expires` themselves."""

    def __init__(self, entries: dict[object, Pending], timers: Timers) -> None:
        self._entries = entries
        self._timers = timers
        self.due = NEVER

    def arm(self, now: float) -> None:
        self._timers.set(self, now + SWEEP_PERIOD)

    def fire(self, now: float) -> None:
        for key in [key for key, entry in self._entries.items() if not entry.live(now)]:
            del self._entries[key]
        if self._entries:
            self.arm(now)
