"""The roles of one switch's controllers, kept as Open vSwitch keeps them (OpenFlow 1.3, section 6.3.4)."""

from collections.abc import Collection, Iterable, Iterator

from controller.core.messages import Demoted, FromSwitch, Role, RoleRefused, RoleReply, RoleRequest


class Roles:
    def __init__(self) -> None:
        self.held: dict[int, Role] = {}
        """By site."""
        self._generation = 0
        """It outlives the connections."""

    def connect(self, sites: Iterable[int]) -> None:
        self.held = dict.fromkeys(sites, Role.EQUAL)

    def listeners(self) -> list[int]:
        """Return the controllers that get packet-ins, and hear of entries that expire."""
        return [site for site, role in self.held.items() if role != Role.SLAVE]

    def request(self, site: int, request: RoleRequest, dead_faces: Collection[int]) -> Iterator[tuple[int, FromSwitch]]:
        """Give what the switch answers, and to whom."""
        if request.role != Role.NO_CHANGE:
            if request.generation < self._generation:
                yield site, RoleRefused()
                return
            for other, role in self.held.items():
                if other != site and role == request.role == Role.MASTER:
                    self.held[other] = Role.SLAVE
                    yield other, Demoted()
            self._generation, self.held[site] = request.generation, request.role
        yield site, RoleReply(self.held[site], self._generation, dead_faces)
