"""The controller's half of a strategy: it sees demand and the network, and answers with a plan."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from operator import index
from random import Random
from typing import Any, Literal, cast

from controller import plan_time
from controller.api.demand import Demand
from dataplane.api.options import Configurable, Period
from dataplane.api.strategy import Strategy
from dataplane.control.entries import CacheEntry, Recipe
from dataplane.control.messages import Report, as_received
from dataplane.core.catalogue import Catalogue
from dataplane.core.metrics import Metrics
from dataplane.forwarding.content_store import LINGER as LINGER
from dataplane.strategies.on_path import KeepNothing
from topologies.network import Arc, Network
from topologies.routing import Routes

WINDOW = 20.0
"""Seconds of demand that a planner sees, unless it says otherwise."""


@dataclass(frozen=True)
class Plan:
    """All that the routers should hold. The controller sends each the difference from what it does hold.

    Every mapping is by router first. What a plan leaves out follows the default routes to the origin.
    """

    cache: Mapping[str, Mapping[int, CacheEntry]] = field(default_factory=dict)
    """By content."""
    hops: Mapping[str, Mapping[int, str]] = field(default_factory=dict)
    """By content: the neighbour to which its plain Interests go."""
    recipes: Mapping[str, Mapping[tuple[int, int], Recipe]] = field(default_factory=dict)
    """By content and generation."""
    notes: Mapping[str, Mapping[int, Any]] = field(default_factory=dict)
    """Numbers, text or tuples of them, for the router half's `on_note`. `View.set_note` changes one between plans."""
    warnings: Sequence[str] = ()
    """For the run's summary."""
    fills: Mapping[str, Mapping[int, str]] = field(default_factory=dict)
    """Like `hops`, for Interests that must reach the origin, as those of a cache that is filling do."""
    savings: Mapping[str, Mapping[int, float]] | None = None
    """Like `hops`: what each saves, in any unit. `rank_routes` works it out. With it, a table that is too small keeps
    the routes that save most, and contents that go the same way share entries. Without it, the switch refuses."""


@dataclass(frozen=True)
class View:
    """What a planner knows."""

    now: float
    routes: Routes
    """The default routes, over the links that work."""
    catalogue: Catalogue
    demand: Demand
    reports: Sequence[tuple[str, Report]]
    """Those that came since the last call, each with its router."""
    report_period: float
    current: Plan
    """The last plan."""
    random: Random
    """Seeded. Runs repeat only if all chance comes from here."""
    metrics: Metrics = field(default_factory=Metrics, repr=False)
    watched: Mapping[str, Any] = field(default_factory=dict, repr=False)
    changed_notes: dict[str, dict[int, Any]] = field(default_factory=dict, repr=False)
    """What `set_note` was given in this call, by router and then by number."""
    free_entries: Mapping[str, int] = field(default_factory=dict)
    """By router: the flow entries that a plan may take in its switch. A table without a size is absent."""
    domain: frozenset[str] | None = None
    """Under `planning: domains`, the routers for which this controller plans. What a plan gives others is ignored, and
    `current` has the whole contents and the routes that their own controllers have given them."""
    duration: float = math.inf
    """When the scenario's requests stop. A failure may still call for a plan after that."""

    @property
    def loads(self) -> Mapping[Arc, float]:
        """By sender and receiver: the Data on each link, in bits a second, as last reported."""
        return cast("Mapping[Arc, float]", self._watched("loads"))

    @property
    def holdings(self) -> Mapping[str, Mapping[int, int]]:
        """By router, then by content: the chunks that each cache really holds, as last reported."""
        return cast("Mapping[str, Mapping[int, int]]", self._watched("holdings"))

    def count(self, name: str, amount: float = 1) -> None:
        """Add to a metric of the planner's own, which the summary shows."""
        self.metrics.count(name, amount)

    def charge(self, seconds: float) -> None:
        """Add to the modelled time of this plan, for work that its size alone does not show."""
        if not 0 <= seconds < math.inf:
            raise ValueError(f"{seconds!r:.60} is no time that a plan can take")
        plan_time.charge(float(seconds))

    def set_note(self, router: str, number: int, value: Any) -> None:
        """Change one note of a router half without making a plan. A value of None removes the note.

        The change is sent when `plan` returns, and lasts until a later plan replaces all notes with its own.
        """
        if router not in self.network.routers:
            raise ValueError(f"there is no router {router!r:.60}")
        try:
            number, value = as_received((index(number), value))
        except (TypeError, ValueError):
            raise ValueError("a note is made of plain numbers, text or tuples, under a whole number") from None
        self.changed_notes.setdefault(router, {})[number] = value

    def _watched(self, name: str) -> object:
        if name not in self.watched:
            raise ValueError(f"routers report {name} only if the planner's watches() returns ['{name}']")
        return self.watched[name]

    @property
    def network(self) -> Network:
        return self.routes.network


class Planner(Configurable):
    """One instance serves a whole run, away from the controller's own thread."""

    replan: Period | None = None
    """The time between plans; the report period if not given. A change of topology also calls for a plan."""
    window: Period | None = WINDOW
    """How far back requests count as demand; at least one report period."""

    @property
    def central(self) -> bool:
        """False if, with these options, the router half does all the work. `plan` is then never called."""
        return True

    @property
    def avoids_loss(self) -> bool:
        """True makes the default routes allow for loss, as `topology.routing.avoid_loss` does for every strategy."""
        return False

    @property
    def slot_linger(self) -> float:
        """Seconds for which a relay keeps a chunk of this planner's coded delivery."""
        return LINGER

    def watches(self) -> Sequence[Literal["loads", "holdings"]]:
        """Return what routers should add to their reports, for `View.loads` and `View.holdings`. It costs bytes."""
        return ()

    def router_half(self) -> Strategy:
        """Return what runs at each router. By default it keeps only what the plan says."""
        return KeepNothing()

    def check(self, network: Network, catalogue: Catalogue) -> None:
        """Before anything starts, raise `InputError` if the options do not fit the scenario."""

    def plan(self, view: View) -> Plan | None:
        """Return the next plan, or None to keep the current one. The first call comes at time 0."""
        raise NotImplementedError(f"{type(self).__name__} must define plan()")
