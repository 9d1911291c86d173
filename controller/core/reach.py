"""Which routers a controller inside the network can reach, as far as it knows.

It sends nothing to one that is cut off: that would arrive stale. And its plans then lack that router's demand, so
a router that returns keeps its old plan until there is one that was made with its reports.
"""

from collections.abc import Collection

from controller.core.config import ControllerConfig
from topologies.network import Arc


class Reach:
    def __init__(self, config: ControllerConfig, site: int) -> None:
        self.cut_off: frozenset[str] = frozenset()
        self._catching_up: dict[str, float] = {}
        """When each router that has come back will have reported."""
        self._ways = config.ways[site] if config.ways else None
        self._names = config.network.names

    def beyond(self, dead: Collection[Arc]) -> frozenset[str]:
        """Return the routers to which some dead links leave no path. A network of its own reaches all."""
        if self._ways is None:
            return frozenset()
        reached = self._ways.reached(dead)
        return frozenset(name for number, name in enumerate(self._names) if number not in reached)

    def follow(self, dead: Collection[Arc], reported_by: float) -> set[str]:
        """Take note of the dead links, and return the routers that are back."""
        before, self.cut_off = self.cut_off, self.beyond(dead)
        for name in self.cut_off:
            self._catching_up.pop(name, None)
        back = set(before - self.cut_off)
        self._catching_up |= dict.fromkeys(sorted(back), reported_by)
        return back

    def follows_plans(self, router: str) -> bool:
        return router not in self.cut_off and router not in self._catching_up

    def catch_up(self, asked_at: float) -> list[str]:
        """A plan has come that was asked for at this time. Return the routers that follow plans again from it on."""
        ready = [name for name, due in self._catching_up.items() if due <= asked_at]
        for name in ready:
            del self._catching_up[name]
        return ready
