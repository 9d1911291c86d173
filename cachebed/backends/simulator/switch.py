"""A switch's routed flow entries, looked up as Open vSwitch would."""

from collections.abc import Iterable, Sequence

from controller.core.flows import Flow, FlowMods, Match, Rule
from controller.core.home_flows import Flows
from dataplane.core.packets import DIRECT
from topologies.routing import lane_of


class FlowTable:
    def __init__(self, homes: Sequence[int]) -> None:
        self.flows = Flows()
        self.homes = homes
        self._by_content: dict[tuple[int, int], int] = {}
        self._by_home: dict[int, int] = {}
        """The face toward each home that has been looked up; 0 for none, and -1 if it depends on the lane."""
        self._by_lane: dict[int, tuple[int, dict[int, int]]] = {}
        """For those: the mask, and the face for each value of the lane's bits under it."""

    @property
    def asks_controller(self) -> bool:
        return Match(Rule.ASK_CONTROLLER) in self.flows.listed

    def apply(self, message: FlowMods) -> None:
        if message.homes is not None:
            self.flows.homes = message.homes
            self._by_home.clear()
        self.change(message.listed)

    def change(self, changes: Iterable[tuple[Match, Flow | None]]) -> None:
        listed = list(changes)
        self.flows.change(listed)
        for match, flow in listed:
            if match.rule == Rule.HOME:
                self._by_home.clear()
            elif match.rule == Rule.CONTENT and flow is None:
                self._by_content.pop((match.subject, match.detail), None)
            elif match.rule == Rule.CONTENT and flow is not None:
                self._by_content[match.subject, match.detail] = flow.face

    def routing(self, content: int) -> dict[Match, Flow]:
        """Return the entries that can route a content."""
        own = {match: flow for match, flow in self.flows.listed.items() if match[:2] == (Rule.CONTENT, content)}
        return self.flows.toward(self.homes[content]) | own

    def lookup(self, content: int, home: int, branch: int) -> int:
        """Return the face for a routed Interest, or 0 on a miss."""
        if self._by_content and (face := self._by_content.get((content, branch))):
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
