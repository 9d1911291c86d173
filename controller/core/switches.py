"""Keeps the switches and agents of one controller as its default routes and its plan say.

No table is ever sent more than it holds. The default entries come first, then the plan's, and reactive routes take
what is left. The oldest reactive route is evicted when another entry needs its place.
"""

from collections.abc import Callable, Iterable, Mapping
from itertools import islice, pairwise
from typing import Any, NamedTuple

from cachebed_base.errors import RunError
from controller.core.config import ControllerConfig
from controller.core.counts import ControlCounts
from controller.core.default_routes import DefaultRoutes
from controller.core.flows import Flow, Match, Rule, fixed_flows
from controller.core.home_flows import HomeFlows
from controller.core.messages import Release, RouteMiss, Table, ToSwitch
from controller.core.reach import Reach
from controller.core.router_state import ManagedRouter, difference
from controller.core.tables import Tables
from dataplane.control.entries import Key
from dataplane.core.timers import Timers

_LONGEST_BACKLOG = 1.0
"""A switch that has more seconds of flow-mods to carry out is sent no further reactive route."""


class Part(NamedTuple):
    """What a planner wants of one router."""

    tables: Tables | None = None
    """None leaves alone what an earlier controller's planner gave it."""
    notes: Mapping[Key, Any] = {}
    """The notes that the planner has changed since that plan, with None for those that it removed."""


class _Routed(NamedTuple):
    """A switch's CONTENT entries, as they are to be."""

    planned: Mapping[Match, Flow]
    shared: list[Match]
    """Those of the plan that serve several contents."""
    reactive: dict[Match, Flow]
    """The oldest first."""
    room: float
    """For reactive routes."""

    def plans_for(self, match: Match) -> bool:
        shared = (each.detail == match.detail and each.covers(match.subject) for each in self.shared)
        return match in self.planned or any(shared)


class Switches:
    def __init__(
        self,
        config: ControllerConfig,
        defaults: DefaultRoutes,
        reach: Reach,
        timers: Timers,
        send: Callable[[ToSwitch], None],
        counts: ControlCounts,
    ) -> None:
        self.routers: dict[str, ManagedRouter] = {}
        """Those whose master this controller is."""
        self.parts: dict[str, Part] = {}
        self._config = config
        self._defaults = defaults
        self._reach = reach
        self._timers = timers
        self._send = send
        self._counts = counts
        self._inherits = config.inherits
        """Whether the routes that a switch is found to hold are this strategy's. Another's would lead astray."""
        self._routed: dict[str, _Routed] = {}
        self._knows_network = config.epoch == 1
        """A restarted controller writes nothing before its first `reroute`, since it may not know of a dead link."""
        self._earlier_peak = 0

    @property
    def peak(self) -> int:
        """The most entries that any of its tables has held."""
        return max([self._earlier_peak, *(router.peak for router in self.routers.values())])

    def take(self, name: str, epoch: int) -> None:
        """Become a switch's master. The conversation with its agent has this epoch."""
        self.give_up(name)
        self.routers[name] = ManagedRouter(name, self._config, epoch, self._timers, self._send, self._counts)

    def give_up(self, name: str) -> None:
        if (router := self.routers.pop(name, None)) is not None:
            self._earlier_peak = max(self._earlier_peak, router.peak)
            router.close()
            self.parts.pop(name, None)
            self._routed.pop(name, None)

    def connect(self, name: str, table: Table, now: float) -> None:
        self.routers[name].connect(table.flows, table.foreign, now)
        self._routed.pop(name, None)

    def adopt(self, parts: Mapping[str, Part], reported: float | None, now: float) -> int:
        """Install some routers' parts of a plan, and return how many flow entries change.

        `reported` is when the newest report behind the plan was sent. Its installation is timed from then.
        """
        changes = 0
        for name in filter(self.routers.__contains__, parts):
            self.parts[name] = parts[name]
            if reported is not None:
                self.routers[name].time_install(reported)
            changes += self._reconcile(name, now)
        self._inherits |= any(part.tables is not None for part in parts.values())
        return changes

    def reroute(self, now: float) -> int:
        """The default routes have changed, so reactive routes go. Return how many flow entries change."""
        self._knows_network = True
        for routed in self._routed.values():
            routed.reactive.clear()
        return self.reconcile(list(self.routers), now)

    def reconcile(self, names: Iterable[str], now: float) -> int:
        return sum(self._reconcile(name, now) for name in names if name in self.routers)

    def route_miss(self, router: str, miss: RouteMiss, now: float) -> None:
        """An Interest has no entry: install its route all the way to the origin (NCCM paper, Fig. 3).

        A switch that is left out, because it is another controller's or has no room, asks in its turn.
        """
        faces, content = self._config.network.faces, miss.content
        path = self._defaults.routes.path(router, self._config.catalogue.origins(content), content)
        hops = [hop for hop in pairwise(path) if hop not in self._defaults.dead]
        for asker, upstream in reversed(hops):
            self._add_reactive(asker, Match(Rule.CONTENT, content, miss.branch), faces[asker][upstream], now)
        self._send(Release(router, faces[router][path[1]] if hops and hops[0][0] == router else 0, miss))

    def outdate(self, versions: Mapping[int, int], now: float) -> None:
        """Reports do not say who holds what, so every cache is told, except at a content's own origins."""
        origins = self._config.catalogue.origins
        known = {
            content: version for content, version in versions.items() if content in self._config.catalogue.contents
        }
        for name, router in self.routers.items():
            if self._defaults.network.routers[name].has_cache:
                router.outdate({content: each for content, each in known.items() if name not in origins(content)}, now)

    def removed(self, name: str, match: Match) -> None:
        if self.routers[name].removed(match) and name in self._routed:
            self._routed[name].reactive.pop(match, None)

    def _add_reactive(self, name: str, match: Match, face: int, now: float) -> None:
        router, routed = self.routers.get(name), self._routed.get(name)
        if router is None or routed is None or router.flows is None or name in self._reach.cut_off:
            return
        if match in routed.reactive or routed.plans_for(match) or router.busy_until > now + _LONGEST_BACKLOG:
            return
        changes: dict[Match, Flow | None] = {}
        if len(routed.reactive) >= routed.room or (len(router.flows) >= router.size and match not in router.flows):
            if not routed.reactive:
                return
            del routed.reactive[oldest := next(iter(routed.reactive))]
            changes[oldest] = None
            self._counts.routes_evicted += 1
        changes[match] = routed.reactive[match] = Flow(face, expires=router.switch.idle_timeout is not None)
        router.install_now(changes, now)

    def _reconcile(self, name: str, now: float) -> int:
        """Send a router what it lacks, and return how many flow entries change.

        Default routes and the removal of dead ends do not wait their turn.
        """
        router, defaults, config = self.routers[name], self._defaults, self._config
        if router.flows is None or name in self._reach.cut_off or not self._knows_network:
            return 0
        dead, held = defaults.dead_faces(name), router.flows.listed
        tables, router.notes = self.parts.get(name, Part())
        if tables is not None:
            planned = tables.flows
        elif config.planner is not None and self._inherits and name not in self._routed:
            planned = {match: flow for match, flow in held.items() if match.rule == Rule.CONTENT and not flow.expires}
        else:
            planned = self._routed[name].planned if name in self._routed else {}
        fixed = fixed_flows(config.network.faces[name].values(), config.reactive)
        homes = HomeFlows(defaults.table, name, dead) if defaults.table else None
        room = router.size if router.switch.entries is None else router.size - len(fixed) - len(homes or ())
        if room < 0:
            raise RunError(
                f"The entries of controller.apps leave the flow table of {name} no room for its default routes. "
                f"Raise its switch.entries by at least {-room:.0f}."
            )
        routed = self._routed[name] = self._fitted(name, planned, dead, room)

        changes = difference(held, {**fixed, **routed.reactive, **routed.planned})
        foreign = tables is None and not self._inherits
        crowded = router.switch.entries is not None and len(held) - len(fixed) > room
        urgent = {
            match: flow
            for match, flow in changes.items()
            if match.rule != Rule.CONTENT
            or (match in held and (held[match].face in dead or foreign or (crowded and flow is None)))
        }
        sent = router.install_now(urgent, now, homes)
        paced = {match: flow for match, flow in changes.items() if match not in urgent}
        standing = defaults.standing_entries(name, tables is not None and tables.stand_ins is not None)
        if tables is None:
            router.want(paced, None, standing, {}, now)
        else:  # A reactive route may expire at any time, and the switch would then take an entry that is in excess.
            excess = {} if config.reactive else tables.excess
            router.want(paced, tables.entries, {**standing, **(tables.stand_ins or {})}, excess, now)
        return sent + len(paced)

    def _fitted(self, name: str, planned: Mapping[Match, Flow], dead: list[int], room: float) -> _Routed:
        """A plan fits when it is made. If the default routes have grown since, its last entries wait for the next."""
        living = ((match, flow) for match, flow in planned.items() if flow.face not in dead)
        planned = dict(islice(living, int(min(room, len(planned)))))
        routed = _Routed(planned, [match for match in planned if match.ignored], {}, room - len(planned))
        before = self._routed[name].reactive if name in self._routed else {}
        kept = [
            (match, flow) for match, flow in before.items() if flow.face not in dead and not routed.plans_for(match)
        ]
        evicted = int(min(max(len(kept) - routed.room, 0), len(kept)))
        self._counts.routes_evicted += evicted
        routed.reactive.update(kept[evicted:])
        return routed
