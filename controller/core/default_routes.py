"""The network as a controller knows it, and the default routes over it."""

from collections.abc import Mapping
from typing import Any

from controller.core.config import ControllerConfig
from controller.core.further_ways import Entries, further_paths
from dataplane.control.entries import Key, Kind
from topologies.network import Arc
from topologies.route_table import RouteTable
from topologies.routing import Routes


class DefaultRoutes:
    def __init__(self, config: ControllerConfig) -> None:
        self._config = config
        self.network = self.routed = config.network
        """With its links' values and caches' sizes: as they are, and as the routes have them."""
        self.ports_down: set[Arc] = set()
        self.dead: frozenset[Arc] = frozenset()
        """Both directions of the links that were down when `follow` last looked."""
        self._paths: Entries | None = None
        """The further paths of `transport: coded`, once they have been worked out for these routes."""
        self._adopt(config.routes)

    def port_changed(self, router: str, face: int, up: bool) -> bool:
        """Return whether it is news. A link is down while either of its ends is."""
        arc = (router, list(self.network.faces[router])[face - 1])
        if is_news := up == (arc in self.ports_down):
            self.ports_down ^= {arc}
        return is_news

    def follow(self) -> bool:
        """Take in all that has changed, and return whether there are new routes."""
        config = self._config
        self.dead = frozenset(arc for a, b in self.ports_down for arc in ((a, b), (b, a)))
        avoided = self.dead if config.reroute else frozenset()
        if avoided == self.routes.network.down.keys() and self.routed is self.network:
            return False
        self.routed = self.network
        is_intact = not avoided and self.network is config.network
        self._adopt(config.routes if is_intact else config.routes.over(self.network.without(avoided)))
        if min(self.free_entries.values(), default=0) < 0:
            # New ties take more entries. Without ties a switch needs one for each home, and so many always fit.
            self._adopt(Routes(self.routes.network, config.metric, "first", config.avoid_loss))
        return True

    def dead_faces(self, router: str) -> list[int]:
        return [face for neighbour, face in self.network.faces[router].items() if (router, neighbour) in self.dead]

    def standing_entries(self, router: str, needs_ways: bool) -> dict[Key, Any]:
        """Return the entries of a router's agent that belong to no plan: dead faces, and the ways to other routers."""
        config, routes, faces = self._config, self.routes, self.network.faces[router]
        entries: dict[Key, Any] = {(Kind.FACE_DOWN, face, 0): True for face in self.dead_faces(router)}
        if config.coding is not None:
            if self._paths is None:
                self._paths = further_paths(routes, config.catalogue, config.coding.paths)
            entries |= self._paths.get(router, {})
        for number, stop in enumerate(self.network.names if config.stops or needs_ways else (), 1):
            if next_hops := routes.toward((stop,)).next_hops.get(router):
                ties = routes.split(router, next_hops)
                entries[Kind.WAY, number, 0] = tuple(dict.fromkeys(faces[tie.neighbour] for tie in ties))
        return entries

    def _adopt(self, routes: Routes) -> None:
        config = self._config
        self.routes = routes
        self.table: RouteTable | None = None
        """None for reactive routes."""
        if not config.reactive:
            self.table = config.route_table if routes is config.routes else config.route_table_of(routes)
        self.free_entries: Mapping[str, int] = {
            name: node.switch.entries - config.default_entries(name, self.table)
            for name, node in config.network.routers.items()
            if node.switch.entries is not None
        }
        """What the default entries leave of each table that has a size."""
        self._paths = None


def describe_change(before: frozenset[Arc], after: frozenset[Arc]) -> str:
    """Return, in a few words, how the dead links have changed."""
    links = sorted((a, b) for a, b in before ^ after if a < b)
    news = [f"{a} to {b} is {'down' if (a, b) in after else 'up'}" for a, b in links]
    return f"{len(news)} links changed" if len(news) > 2 else " and ".join(news) or "values changed"
