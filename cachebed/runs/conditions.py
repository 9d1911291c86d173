"""A network as events have left it."""

from dataclasses import dataclass
from functools import cached_property

from cachebed.runs.strategy_spec import StrategySpec
from dataplane.api.strategy import Face
from dataplane.router_config import Condition
from topologies.network import Arc, Network


@dataclass(frozen=True)
class Switched:
    """A change of strategy."""

    label: str
    spec: StrategySpec
    keep_caches: bool


@dataclass(frozen=True)
class Conditions:
    network: Network
    """With the present values of links and caches. Failed links stay in it: see `dead`."""
    reactive: bool = False
    sites: tuple[str, ...] = ()
    """Each controller's router. Empty for one that is outside the network."""
    cut: frozenset[frozenset[str]] = frozenset()
    """The links that are down by themselves, whatever their routers are."""
    routers_down: frozenset[str] = frozenset()
    controllers_down: frozenset[int] = frozenset()
    """By their places among the sites."""
    strategy: Switched | None = None
    """The last change, if there was one."""

    @cached_property
    def dead(self) -> frozenset[Arc]:
        """Both directions of each link that is down, or whose router is."""
        pairs = [*self.cut, *((name, other) for name in self.routers_down for other in self.network.faces[name])]
        return frozenset(arc for a, b in pairs for arc in ((a, b), (b, a)))

    @property
    def controllers_up(self) -> frozenset[int]:
        return frozenset(range(len(self.sites) or 1)) - self.controllers_down

    def is_cut(self, arc: Arc) -> bool:
        return frozenset(arc) in self.cut

    def of(self, router: str) -> Condition:
        """Return what holds at one router."""
        faces, links = self.network.faces[router], self.network.links
        return Condition(
            router not in self.routers_down,
            self.network.routers[router],
            {face: Face(other, links[router, other], links[other, router]) for other, face in faces.items()},
        )
