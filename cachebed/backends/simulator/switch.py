"""A switch's routed flow entries, looked up as Open vSwitch would."""

from collections.abc import Iterable, Sequence

from controller.core.flows import Flow, Match, Rule
from controller.core.home_flows import Flows
from controller.core.messages import FlowMods
from dataplane.core.packets import DIRECT
from dataplane.core.timers import NEVER
from topologies.network import Switch
from topologies.routing import lane_of


class FlowTable:
    def __init__(self, homes: Sequence[int], limits: Switch | None = None) -> None:
        self.flows = Flows()
        self.homes = homes
        self._size = limits.entries if limits else None
        self._idle_timeout = (limits.idle_timeout if limits else None) or 0
        self._by_content: dict[tuple[int, int], int] = {}
        self._shared: dict[int, dict[tuple[int, int], int]] = {}
        """Likewise the entries that several contents share, by the bits that they ignore."""
        self._used: dict[tuple[int, int], float] = {}
        """When each entry that expires was last used, the earliest first."""
        self._by_home: dict[int, int] = {}
        """The face toward each home that has been looked up; 0 for none, and -1 if it depends on the lane."""
        self._by_lane: dict[int, tuple[int, dict[int, int]]] = {}
        """For those: the mask, and the face for each value of the lane's bits under it."""

    @property
    def asks_controller(self) -> bool:
        return Match(Rule.ASK_CONTROLLER) in self.flows.listed

    @property
    def next_expiry(self) -> float:
        return next(iter(self._used.values()), NEVER) + self._idle_timeout

    def apply(self, message: FlowMods, now: float) -> list[Match]:
        """Carry out flow-mods, the deletions first. Return the entries that met a full table."""
        self.change([change for change in message.listed if change[1] is None])
        if message.homes is not None:
            self.flows.homes = message.homes
            self._by_home.clear()
        refused = []
        for match, flow in message.listed:
            if flow is None:
                continue
            if self._size is not None and len(self.flows) >= self._size and match not in self.flows.listed:
                refused.append(match)
            else:
                self.change([(match, flow)], now)
        return refused

    def change(self, changes: Iterable[tuple[Match, Flow | None]], now: float = 0.0) -> None:
        listed = list(changes)
        self.flows.change(listed)
        for match, flow in listed:
            if match.rule == Rule.HOME:
                self._by_home.clear()
            elif match.rule == Rule.CONTENT:
                key = match.subject, match.detail
                faces = self._shared.setdefault(match.ignored, {}) if match.ignored else self._by_content
                if not match.ignored:
                    self._used.pop(key, None)
                if flow is not None:
                    faces[key] = flow.face
                    if flow.expires:
                        self._used[key] = now
                elif faces.pop(key, None) and not faces:
                    self._shared.pop(match.ignored, None)

    def expire(self, now: float) -> list[Match]:
        """Remove the entries that have been idle for too long, and return them."""
        expired = []
        while self.next_expiry <= now:
            expired.append(match := Match(Rule.CONTENT, *next(iter(self._used))))
            self.change([(match, None)])
        return expired

    def routing(self, content: int) -> dict[Match, Flow]:
        """Return the entries that can route a content."""
        own = {match: flow for match, flow in self.flows.listed.items() if match.covers(content)}
        return self.flows.toward(self.homes[content]) | own

    def lookup(self, content: int, home: int, branch: int, now: float = 0.0) -> int:
        """Return the face for a routed Interest, or 0 on a miss."""
        if self._by_content and (face := self._by_content.get((content, branch))):
            if self._used and self._used.pop((content, branch), None) is not None:
                self._used[content, branch] = now
            return face
        if self._shared:
            for ignored, shared in self._shared.items():
                if face := shared.get((content & ~ignored, branch)):
                    return face
        if branch > DIRECT:
            return 0
        if (face := self._by_home.get(home)) is None:
            face = self._by_home[home] = self._read(home)
        if face >= 0:
            return face
        mask, faces = self._by_lane[home]
        return faces.get(lane_of(content) & mask, 0)

    def _read(self, home: int) -> int:
        flows = self.flows.toward(home)
        mask = max([match.lane_mask for match in flows], default=0)
        faces = {match.detail: flow.face for match, flow in flows.items()}
        if not mask:
            return faces.get(0, 0)
        self._by_lane[home] = mask, faces
        return -1
