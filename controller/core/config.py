"""What the controller is told at its start. Nothing here says what consumers will ask for."""

from dataclasses import dataclass
from functools import cached_property
from statistics import fmean
from typing import Literal

from controller.api.planner import Planner
from controller.core.flows import fixed_flows
from controller.core.home_flows import HomeFlows
from dataplane.api.transport import Coding
from dataplane.control.ways import Ways
from dataplane.core.catalogue import Catalogue
from dataplane.plugins.loading import Blueprint
from topologies.network import Network
from topologies.route_table import RouteTable
from topologies.routing import Metric, Routes, Ties

PlanTime = float | Literal["modelled", "measured"]
"""How long a plan takes: so many seconds, what `plan_time.py` makes of its size, or what it took by the clock."""

PlanningMode = Literal["leader", "domains"]

_IN_BAND_PATIENCE = 0.5
_REPORT_SLACK = 0.02


@dataclass(frozen=True)
class ControllerConfig:
    network: Network
    catalogue: Catalogue
    metric: Metric
    ties: Ties
    reactive: bool
    """Whether routes toward origins are installed on the first miss, and not from the start."""
    planner: Blueprint[Planner] | None
    replan: float
    report_period: float
    delay: float
    """One way, between a router and the controller. With `at`, between each controller and its own router."""
    duration: float
    """Planning stops when requests do."""
    seed: int
    epoch: int = 1
    """Grows with each restart of the controller."""
    inherits: bool = True
    """Whether a predecessor's plan stands until this controller has one. It does not if the strategy has changed."""
    reroute: bool = True
    """Whether routes and plans go round failed links. If not, an Interest whose link is down has no route."""
    stops: bool = False
    """Whether the strategy sends packets to routers by name, so that each router needs the way to every other."""
    coding: Coding | None = None
    """What the transport asks for."""
    at: tuple[str, ...] = ()
    """Each controller's router, through which control crosses the data links. Empty: it has a network of its own."""
    plan_time: PlanTime = "modelled"
    avoid_loss: bool = False
    """Whether default routes allow for the links' loss."""
    capacity: float | None = None
    """The OpenFlow messages that each controller handles in a second."""
    planning: PlanningMode = "leader"
    heartbeat: float = 0.5
    """The time between the signs of life that several controllers send each other."""
    invalidate: bool = False
    """Whether origins report new versions, of which the caches are then told."""

    @property
    def sites(self) -> range:
        """The controllers' numbers."""
        return range(len(self.at) or 1)

    @cached_property
    def routes(self) -> Routes:
        """The default routes of the intact network."""
        return Routes(self.network, self.metric, self.ties, self.avoid_loss)

    @cached_property
    def route_table(self) -> RouteTable:
        return self.route_table_of(self.routes)

    def route_table_of(self, routes: Routes) -> RouteTable:
        catalogue = self.catalogue
        return RouteTable(
            routes, catalogue.origin_sets, max(catalogue.sizes) if catalogue.whole else catalogue.chunk_size
        )

    def default_entries(self, router: str, table: RouteTable | None) -> int:
        """Return how many entries a switch holds before any plan. Reactive routes have no `table`."""
        fixed = fixed_flows(self.network.faces[router].values(), self.reactive)
        return len(fixed) + (len(HomeFlows(table, router)) if table else 0)

    @cached_property
    def ways(self) -> tuple[Ways, ...]:
        return tuple(Ways(self.network, router) for router in self.at)

    def nearest(self, router: str) -> list[int]:
        """Return the controllers that have a path to a router in the intact network, the nearest first."""
        number = self.network.index[router]
        delays = {site: ways.delays[number] for site, ways in enumerate(self.ways) if number in ways.delays}
        return sorted(delays, key=lambda site: (delays[site], self.at[site] != router))

    @property
    def mean_distance(self) -> float:
        """The mean delay from a switch to its nearest controller's router, or without `at` to the controller."""
        if not self.ways:
            return self.delay
        routers = enumerate(self.network.names)
        return fmean(self.ways[self.nearest(name)[0]].delays[number] for number, name in routers)

    @property
    def longest_delay(self) -> float:
        """One way, between any controller and its farthest router, over idle links."""
        return self.delay + max((ways.longest for ways in self.ways), default=0.0)

    @property
    def gathering(self) -> float:
        """How long a controller waits for what all routers have sent at one time."""
        return self.longest_delay + _REPORT_SLACK

    @property
    def channel_delay(self) -> float:
        """What the control channel reckons with. Inside the network, it leaves the connection time to repair a loss."""
        return self.longest_delay + (_IN_BAND_PATIENCE if self.ways else 0.0)
