"""How one of several controllers becomes a switch's master, by OpenFlow's roles.

It claims each switch to which no living controller is nearer. To do so it asks for the switch's generation, and then
for the master's role under a higher one that no other controller would choose. The switch then makes its former master
a slave and tells it so. Nobody ever gives a switch up, so it has one master while any controller reaches it, and the
switch itself refuses what any other writes.
"""

from collections.abc import Callable, Collection, Mapping

from controller.core.config import ControllerConfig
from controller.core.messages import Role, RoleReply, RoleRequest, TableRequest, ToSwitch


class Roles:
    def __init__(
        self, config: ControllerConfig, site: int, mastered: dict[str, int], send: Callable[[ToSwitch], None]
    ) -> None:
        """It keeps `mastered`: the switches whose master this controller is, each with its generation."""
        self.beyond: Mapping[int, Collection[str]] = {}
        """The switches to which a controller has no path, although this one can hear it."""
        self._config = config
        self._site = site
        self._mastered = mastered
        self._send = send
        self._nearer: dict[str, frozenset[int]] = {}
        """For each switch that this controller has a path to: the controllers that come before it."""
        for name in config.network.names:
            if site in (order := config.nearest(name)):
                self._nearer[name] = frozenset(order[: order.index(site)])
        self._asked: dict[str, Role] = {}
        """The requests that are not yet answered."""
        self._attached: set[str] = set()
        self._waits: dict[str, tuple[float, float]] = {}
        """For each switch that was lost to a controller that is presumed dead: until when it waits, and how long."""

    @property
    def settled(self) -> bool:
        return not self._asked

    def attached(self, router: str) -> None:
        self._attached.add(router)
        self._ask(router)

    def detached(self, router: str) -> None:
        self._attached.discard(router)
        self._asked.pop(router, None)
        self._mastered.pop(router, None)

    def review(self, alive: Collection[int], cut_off: Collection[str], now: float) -> None:
        for name in self._nearer:
            is_open = name in self._attached and name not in self._mastered and name not in self._asked
            if self._has_rival(name, alive):
                self._waits.pop(name, None)
            elif is_open and name not in cut_off and self._wants(name, alive, now):
                self._ask(name)

    def replied(self, router: str, reply: RoleReply, alive: Collection[int], now: float) -> bool:
        """Return whether this controller has become the switch's master."""
        asked = self._asked.pop(router, None)
        if asked == Role.MASTER:
            self._mastered[router] = reply.generation
            self._send(TableRequest(router))
        elif asked == Role.NO_CHANGE:
            # A connection can be the master's from before this controller started. The switch has no other then.
            if reply.role == Role.MASTER or self._wants(router, alive, now):
                sites = len(self._config.sites)
                self._ask(router, Role.MASTER, reply.generation + 1 + (self._site - reply.generation) % sites)
            elif reply.role == Role.EQUAL:
                self._ask(router, Role.SLAVE, reply.generation)
        return asked == Role.MASTER

    def refused(self, router: str) -> None:
        """Another controller's claim came first."""
        self._ask(router)

    def demoted(self, router: str, now: float) -> None:
        """Two controllers that cannot hear each other both want a switch. The farther one tries ever more seldom."""
        self._mastered.pop(router, None)
        if self._nearer.get(router):
            wait = 2 * self._waits.get(router, (now, self._config.heartbeat))[1]
            self._waits[router] = now + wait, wait

    def _has_rival(self, router: str, alive: Collection[int]) -> bool:
        return any(site in alive and router not in self.beyond.get(site, ()) for site in self._nearer[router])

    def _wants(self, router: str, alive: Collection[int], now: float) -> bool:
        is_nearest = router in self._nearer and not self._has_rival(router, alive)
        return is_nearest and now >= self._waits.get(router, (now, 0.0))[0]

    def _ask(self, router: str, role: Role = Role.NO_CHANGE, generation: int = 0) -> None:
        self._asked[router] = role
        self._send(RoleRequest(router, role, generation))
