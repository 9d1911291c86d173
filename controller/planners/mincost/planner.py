"""mincost: our own planner. It minimises the links' cost under the request rates that routers report."""

from collections.abc import Mapping
from dataclasses import field
from typing import Literal

import numpy as np

from controller.api import Plan, Planner, View, plan_time
from controller.delivery.builder import PlanBuilder
from controller.delivery.nearest import share_of
from controller.placement.by_rate.problem import Flags
from controller.placement.highs import Floats, Integers
from controller.planners.mincost.conditions import Conditions
from controller.planners.mincost.detours import LEAST_USES, detours, nearest_copies
from controller.planners.mincost.digests import MOST_ROUTERS, Digests
from controller.planners.mincost.distances import Distances, Singles
from controller.planners.mincost.forecast import Forecast
from controller.planners.mincost.placing import Market, place
from controller.planners.mincost.recency import Recency
from dataplane.api import Catalogue, InputError, Network, Period, Strategy, tie_break
from dataplane.strategies.mincost.half import MinCostHalf
from dataplane.strategies.mincost.notes import Status

_NEWS = 0.15, 0.5
"""The placement is chosen again once this share of the forecast's requests is new: for few cells, and for most."""
_PIECES_IN_A_CACHE = 8
"""A content larger than a typical cache over this is placed in pieces."""
_MOST_CELLS = 10_000_000
"""Routers x pieces. Beyond it, the least requested contents are not considered."""
_FEW_ROUTERS = 32
"""Beyond so many, demand digests take more bytes than they save under a steady demand."""
_LEARNING = 0.03
"""The modelled seconds of fitting the weights of the recent counts, once for each plan."""
_LEAST_ROOM = 100
"""Contents. Counts fade as if the caches held at least so many."""


class MinCost(Planner):
    """Place chunks by request rate and loss-aware distance, and move them only when the move pays."""

    replan: Period | None = 1.0
    """The time between looks at the reports. A new plan is made only when they hold enough news."""
    horizon: Period | None = None
    """A move must save its fill traffic within this time. By default, as long as the demand has lasted."""
    decide: Literal["auto", "centrally", "at-routers"] = "auto"
    """Who chooses what is held: the planner, or routers from demand digests. `auto`: routers, if demand drifts."""
    window: float = field(default=1.0, init=False)

    def __post_init__(self) -> None:
        self._forecast: Forecast | None = None
        self._distances: Distances | None = None
        self._conditions: Conditions | None = None
        self._recency: Recency | None = None
        self._fits = False
        """Whether a typical content takes at most half of the largest cache."""
        self._digests: Digests | None = None
        """While the routers decide."""
        self._news, self._cells = 0.0, 0
        self._cutting: tuple[int, int] | None = None
        """The chunks in a piece, and the most of a content that is cut up. Fixed, so that pieces keep their places."""
        self._held: dict[int, Flags] = {}
        """By content: who holds which of its pieces."""

    @property
    def avoids_loss(self) -> bool:
        return True

    def router_half(self) -> Strategy:
        return MinCostHalf()

    def check(self, network: Network, catalogue: Catalogue) -> None:
        if self.decide == "at-routers" and (obstacle := _obstacle(network)):
            raise InputError(f"routers cannot decide here: {obstacle}. Leave 'decide' out.")

    def plan(self, view: View) -> Plan | None:
        network, catalogue = view.network, view.catalogue
        forecast = self._forecast = self._forecast or Forecast(network.index, len(catalogue.chunks))
        conditions = self._conditions = self._conditions or Conditions(len(network.names))
        statuses = [(name, Status(*report.status)) for name, report in view.reports if report.status]
        conditions.advance(network, statuses)
        asking = len({name for name, report in view.reports if report.counts})
        self._news += forecast.advance(view.reports, view.now, 1 + conditions.merging * max(asking - 1, 0))
        if not forecast.requests > 1e-9 or not forecast.seconds:
            return None
        distances = conditions.distances(network)
        if recency := self._for_routers(view, conditions):
            handing_over = self._digests is None
            self._digests, self._held, self._distances = self._digests or Digests(), {}, None
            view.count("bulletins")  # The metric keeps its released name.
            self._digests.send(view, statuses, distances, recency)
            # One empty plan withdraws the last placement, which may be that of a controller before a restart.
            return Plan() if handing_over else None
        enough = np.interp(self._cells, (0, _MOST_CELLS / 2), _NEWS) * forecast.requests
        if distances is self._distances and self._news < enough:
            return None
        kept = self._digests.holders if self._digests else {}
        self._news, self._distances, self._digests = 0, distances, None
        return self._placement(view, forecast, distances, kept)

    def _for_routers(self, view: View, conditions: Conditions) -> Recency | None:
        """Follow how steady demand is. Return what was learnt, if routers should decide by it."""
        network, rooms = view.network, view.catalogue.rooms
        if self.decide == "centrally" or _obstacle(network):
            return None
        if self._recency is None:
            sizes = [view.catalogue.capacity(node) for node in network.routers.values()]
            self._fits = (typical := float(np.median(rooms[1:]))) <= max(sizes) / 2
            room = max(sum(sizes) / typical, _LEAST_ROOM)
            self._recency = Recency(network.index, len(rooms), room, view.random.getrandbits(32))
        # Requests in step only look like recent ones, and only a plan holds parts of contents.
        if self.decide == "auto" and (conditions.merging or not (self._fits or view.catalogue.whole)):
            return None
        self._recency.advance(view.reports)
        view.charge(_LEARNING + plan_time.ITEM * sum(len(report.counts) for _, report in view.reports))
        # A plan cannot cut whole objects into pieces, and so leaves gaps. Routers fill those as contents pass.
        always = self.decide == "at-routers" or view.catalogue.whole
        # A plan from sparse counts fetches copies that nobody asks for again. Routers keep them for nothing.
        unsure = self._recency.sparse and len(network.names) <= _FEW_ROUTERS
        return self._recency if always or unsure or not self._recency.steady else None

    def _placement(self, view: View, forecast: Forecast, distances: Distances, kept: Mapping[int, int]) -> Plan:
        """`kept` is what routers chose to hold until now: by content, a bit for each. That needs no fill."""
        network, catalogue, horizon = view.network, view.catalogue, self.horizon or forecast.seconds
        capacity = np.array([catalogue.capacity(node) for node in network.routers.values()])
        contents, pieces = self._candidates(view, forecast.popularity(), capacity // catalogue.chunk_room)
        counts = [len(own) for own in pieces]
        owner, sizes = np.repeat(np.arange(len(contents)), counts), np.concatenate(pieces)
        # A content in several pieces may be held in coded chunks, and those are all full.
        is_cut = sizes < np.array([catalogue.chunks[content] for content in contents])[owner]
        rooms = np.array([catalogue.rooms[content] for content in contents])[owner]
        rooms = np.where(is_cut, sizes * catalogue.chunk_room, rooms)
        rates = forecast.rates(np.array(contents)).astype(np.float32)
        is_origin = np.zeros((len(capacity), len(catalogue.origin_sets)), bool)
        for home, names in enumerate(catalogue.origin_sets):
            is_origin[[network.index[name] for name in names], home] = True
        homes = np.array([catalogue.homes[content] for content in contents])
        from_home = np.column_stack([distances.cost[own].min(axis=0) for own in is_origin.T])
        cache_cost = np.array([node.cache_cost for node in network.routers.values()])
        installed = np.hstack(
            [
                self._held.get(content, np.zeros((len(capacity), count), bool))
                for content, count in zip(contents, counts, strict=True)
            ]
        )
        for column in np.flatnonzero(np.isin(contents, list(kept))).tolist():
            holders = [router for router in range(len(capacity)) if kept[contents[column]] >> router & 1]
            installed[np.ix_(holders, owner == column)] = True
        # `take` keeps rows contiguous, which the search depends on for its speed.
        by_piece = rates.take(owner, axis=1), from_home.take(homes[owner], axis=1)
        held = place(Market(distances, *by_piece, sizes, rooms, capacity, cache_cost, horizon), installed)

        self._cells = held.size
        starts = np.cumsum(counts) - counts
        each = zip(contents, np.hsplit(held, starts[1:]), strict=True)
        self._held = {content: own for content, own in each if own.any()}
        chunks = np.add.reduceat(held * sizes, starts, axis=1)
        return _build(view, distances, contents, chunks, is_origin[:, homes], rates * np.float32(horizon))

    def _candidates(self, view: View, popularity: Floats, capacity: Integers) -> tuple[list[int], list[list[int]]]:
        """Return the contents that are held or most requested, and their pieces. Sizes are in chunks here."""
        if self._cutting is None and capacity.any():
            self._cutting = max(int(np.median(capacity[capacity > 0])) // _PIECES_IN_A_CACHE, 1), int(capacity.sum())
        largest, longest = self._cutting or (1, 1)
        asked = np.flatnonzero(popularity)
        requested = asked[np.lexsort((tie_break(asked.astype(np.float64)), -popularity[asked]))].tolist()
        pieces: dict[int, list[int]] = {}
        room = _MOST_CELLS // len(capacity)
        for content in dict.fromkeys([*self._held, *requested]):
            if room <= 0 and len(pieces) >= 2 * len(self._held):
                break
            full, rest = divmod(min(view.catalogue.chunks[content], longest), largest)
            cut = [largest] * full + [rest] * bool(rest)
            pieces[content] = [view.catalogue.chunks[content]] if view.catalogue.whole else cut
            room -= len(pieces[content])
        contents = sorted(pieces, key=tie_break)
        return contents, [pieces[content] for content in contents]


def _obstacle(network: Network) -> str | None:
    """Return why only the planner can decide what a network holds, if so."""
    if len(network.names) > MOST_ROUTERS:
        return f"demand digests are for at most {MOST_ROUTERS} routers"
    if any(node.cache_cost for node in network.routers.values()):
        return "only the planner weighs a cache_cost"
    return None


def _build(
    view: View, distances: Distances, contents: list[int], chunks: Integers, is_origin: Flags, uses: Singles
) -> Plan:
    """Return the plan for the `chunks` that routers hold. Arrays go by router, then by position in `contents`."""
    names, catalogue = view.network.names, view.catalogue
    builder = PlanBuilder(view, "deterministic", "first-use")
    whole = chunks == [catalogue.chunks[content] for content in contents]
    for router, column in np.argwhere(whole).tolist():
        builder.hold_whole(names[router], contents[column])
    distance, source = nearest_copies(distances, whole | is_origin)
    for name, content, neighbour in detours(view, distances, contents, uses.T, distance, source):
        builder.route(name, content, neighbour)

    parts = chunks * ~whole
    for column in np.flatnonzero(parts.any(axis=0)).tolist():
        content, holders = contents[column], np.flatnonzero(parts[:, column])
        nearer = distances.exact[holders] < distance[column]
        askers = nearer.any(axis=0) & np.isfinite(distance[column]) & (uses[:, column] >= LEAST_USES)
        askers[holders] = True
        for generation in catalogue.generations(content):
            held = share_of(catalogue, content, generation, {names[at]: int(parts[at, column]) for at in holders})
            width, paths = len(catalogue.segments(content, generation)), {}
            for router in np.flatnonzero(askers).tolist():
                near = holders[nearer[:, router]]
                near = near[distances.exact[near, router].argsort(kind="stable")]
                sources = [holder for holder in near.tolist() for _ in range(held.get(names[holder], 0))]
                if sources:
                    sources += [int(source[column, router])] * width * bool(np.isfinite(distance[column, router]))
                    paths[names[router]] = [distances.path(at, router) for at in sources[:width] if at != router]
            builder.deliver(content, generation, held, paths, recode=False)
    return builder.build()
