"""Chooses which of a plan's routes get flow entries, where tables are too small or other controllers plan too.

A route gets an entry only if every router after it, up to the copy or the origin, follows the plan as well. So an
Interest takes default routes until it meets such an entry, and planned ones from there on. Neither kind loops.
"""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from itertools import combinations

from controller import plan_time
from controller.core.flows import Flow, Match, Rule
from dataplane.core.catalogue import Catalogue
from topologies.routing import Routes

Hops = Mapping[str, Mapping[int, str]]

_MOST_IGNORED = 5
"""Bits that a shared entry ignores. Hardly ever do more than 32 contents with near numbers all go one way."""


class Room:
    """The entries that a plan has been given in one table."""

    def __init__(self, free: float = math.inf, contents: int = 0) -> None:
        """Given the number of `contents`, those that go the same way share entries."""
        self.flows: dict[Match, Flow] = {}
        self.excess: dict[Match, Flow] = {}
        self._free = free
        self._entry_of: dict[int, Match] = {}
        bits = [1 << bit for bit in range(contents.bit_length())]
        self._flips = [*bits, *map(sum, combinations(bits, 2))]

    def add(self, match: Match, flow: Flow, goes_that_way: Callable[[int], bool] | None = None) -> bool:
        """Return whether there was room. An entry may be shared with the contents of which `goes_that_way` holds."""
        if goes_that_way is not None and self._widen(match.subject, flow, goes_that_way):
            return True
        fits = len(self.flows) < self._free
        (self.flows if fits else self.excess)[match] = flow
        if fits and goes_that_way is not None:
            self._entry_of[match.subject] = match
        return fits

    def covers(self, content: int) -> bool:
        return content in self._entry_of

    def _widen(self, content: int, flow: Flow, goes_that_way: Callable[[int], bool]) -> bool:
        """Have an entry for a near number ignore the bits that differ, if no content would then change its way."""
        for near in filter(None, (self._entry_of.get(content ^ flip) for flip in self._flips)):
            ignored = near.ignored | (near.subject ^ content)
            if self.flows[near] != flow or ignored.bit_count() > _MOST_IGNORED:
                continue
            wider = near._replace(subject=content & ~ignored, ignored=ignored)
            if all(map(goes_that_way, _members(wider))):
                for member in _members(wider):
                    if (old := self._entry_of.get(member)) is not None and not old.ignored & ~ignored:
                        self.flows.pop(old, None)
                    self._entry_of[member] = wider
                self.flows[wider] = flow
                return True
        return False


def _members(match: Match) -> Iterator[int]:
    bits = match.ignored
    while bits:
        yield match.subject | bits
        bits = bits - 1 & match.ignored
    yield match.subject


class Admission:
    """Gives entries to the routes of one branch. Routers without a `Room` are another controller's, and stay as is."""

    def __init__(
        self,
        routes: Routes,
        catalogue: Catalogue,
        branch: int,
        hops: Hops,
        ends: Mapping[str, Collection[int]],
        rooms: Mapping[str, Room],
        sharing: Collection[str],
    ) -> None:
        """`ends` has the contents whose routes end at each router, and `sharing` the routers that may share entries."""
        self.admitted: dict[str, dict[int, str]] = {name: {} for name in rooms}
        self._routes = routes
        self._catalogue = catalogue
        self._branch = branch
        self._hops = hops
        self._ends = ends
        self._rooms = rooms
        self._sharing = sharing
        self._follows: dict[tuple[str, int], bool] = {}
        """Whether a content's Interests follow the plan from a router on, once that is decided."""

    def admit(self, router: str, content: int) -> None:
        """Give a route its entry if that can be, and first those that it leads to."""
        here, path = router, dict[str, str | None]()
        while (follows := self._follows.get((here, content))) is None:
            if here in path:
                follows = False
                break
            detour = self._detour(here, content)
            hop = detour or self._default(here, content)
            if hop is None or (here != router and content in self._ends.get(here, ())):
                follows = True
                break
            path[here], here = detour, hop
        plan_time.charge(plan_time.ITEM * len(path))
        for here, detour in reversed(path.items()):
            if follows and detour is not None and here in self._rooms:
                follows = self._enter(here, content, detour)
            self._follows[here, content] = follows or content in self._ends.get(here, ())

    def _enter(self, router: str, content: int, hop: str) -> bool:
        """A shared entry also gives their routes to other contents, if all that those lead to have entries already."""
        room, along = self._rooms[router], [content]

        def goes_that_way(other: int) -> bool:
            if other == content or other not in self._catalogue.contents or router in self._catalogue.origins(other):
                return True
            if (detour := self._detour(router, other)) is None:
                return self._default(router, other) == hop
            if is_safe := detour == hop and self._needs_no_entry(hop, other):
                along.append(other)
            return is_safe

        match, flow = Match(Rule.CONTENT, content, self._branch), Flow(self._routes.network.faces[router][hop])
        if fits := room.add(match, flow, goes_that_way if router in self._sharing else None):
            for each in along:
                if each == content or room.covers(each):
                    self.admitted[router][each], self._follows[router, each] = hop, True
        return fits

    def _needs_no_entry(self, router: str, content: int) -> bool:
        """Return whether a content's Interests follow the plan from a router on, with the entries that there are."""
        for _ in self._routes.network.names:
            if self._follows.get((router, content)) or content in self._ends.get(router, ()):
                return True
            if (detour := self._detour(router, content)) is not None and router in self._rooms:
                return False
            if (hop := detour or self._default(router, content)) is None:
                return True
            router = hop
        return False

    def _default(self, router: str, content: int) -> str | None:
        return self._routes.next_hop(router, self._catalogue.origins(content), content)

    def _detour(self, router: str, content: int) -> str | None:
        """Return the planned hop, unless its link is down or the default route takes it anyway."""
        hop = self._hops.get(router, {}).get(content)
        return hop if (router, hop) in self._routes.network.links and hop != self._default(router, content) else None
