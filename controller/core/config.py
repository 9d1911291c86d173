"""What the controller is told at its start. Nothing here says what consumers will ask for."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from controller.api.planner import Planner
from dataplane.api.transport import Coding
from dataplane.control.ways import Ways
from dataplane.core.catalogue import Catalogue
from dataplane.plugins.loading import Blueprint
from topologies.network import Network
from topologies.route_table import RouteTable
from topologies.routing import Metric, Routes, Ties

PlanTime = float | Literal["modelled", "measured"]
"""How long a plan takes: so many seconds, what `plan_time.py` makes of its size, or what it took by the clock."""

_IN_BAND_PATIENCE = 0.5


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
    """One way, between a router and the controller. With `at`, between that router and the controller."""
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
    at: str | None = None
    """The router through which control crosses the data links. None: it has a network of its own."""
    plan_time: PlanTime = "modelled"
    avoid_loss: bool = False
    """Whether default routes allow for the links' loss."""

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

    @cached_property
    def ways(self) -> Ways | None:
        return None if self.at is None else Ways(self.network, self.at)

    @property
    def longest_delay(self) -> float:
        """One way, to the farthest router over idle links."""
        return self.delay + (self.ways.longest if self.ways else 0.0)

    @property
    def channel_delay(self) -> float:
        """What the control channel reckons with. Inside the network, it leaves the connection time to repair a loss."""
        return self.longest_delay + (_IN_BAND_PATIENCE if self.ways else 0.0)
