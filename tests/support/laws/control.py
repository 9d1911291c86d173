"""Watches a simulation's switches, and says what is amiss with their tables and roles once control has had time."""

import typing
from collections import Counter
from itertools import combinations

import networkx

from controller.core import messages
from controller.core.flows import Rule
from controller.core.messages import Role
from dataplane.control.entries import Kind
from dataplane.core.packets import BY_CONTENT, DIRECT
from topologies.routing import lane_of

_PAUSES = (0, 0.5, 1, 2, 2, 4, 4, 8, 8, *[30] * 25)
"""Seconds between looks at a network that is to settle. Control over slow, lossy links takes minutes."""
_PATIENCE = 4
"""The looks after which planners are asked again, as they would be if requests went on."""
_PLANNED = (Kind.CACHE, Kind.RECIPE, Kind.NOTE)
_UNBOUNDED = (messages.PacketIn, messages.RouteMiss)


class Watch:
    """It sees each message at the switch, from time 0 on."""

    def __init__(self, run):
        self.run, self.fabric, self.control = run, run.backend.fabric, run.backend.control
        self.peaks = {name: len(station.table.flows) for name, station in self.fabric.stations.items()}
        """The most entries that each table has held."""
        self.most_masters = self.longest_queue = 0
        self.longest_hold = 0.0
        """The longest that an Interest has waited for a controller to give it a route."""
        self.sent, self.bytes = Counter(), Counter()
        """By the class of the message."""
        self._missed_at = {}
        self._deliver, self._say = self.control.deliver, self.control._say
        self.control.deliver, self.control._say = self._to_switch, self._from_switch

    @property
    def cores(self):
        return self.control.plane.cores if self.control.plane else {}

    def masters(self, name):
        return [site for site, role in self.control._roles[name].held.items() if role == Role.MASTER]

    def _to_switch(self, site, message, now):
        flows = self.fabric.stations[message.router].table.flows
        homes = flows.homes
        self._deliver(site, message, now)
        if flows.homes is not homes:  # A simulated switch takes the outcome, and a real one only the changes.
            changed = {**homes, **message.home_changes}
            assert {match: flow for match, flow in changed.items() if flow} == dict(flows.homes)
        self._count(message)
        name = message.router
        if isinstance(message, messages.FlowMods):
            self.peaks[name] = max(self.peaks[name], len(self.fabric.stations[name].table.flows))
        elif isinstance(message, messages.RoleRequest):
            self.most_masters = max(self.most_masters, len(self.masters(name)))
        elif isinstance(message, messages.Release):
            self.longest_hold = max(self.longest_hold, now - self._missed_at[id(message.miss)])

    def _from_switch(self, site, router, message):
        self._say(site, router, message)
        if self.control.plane is not None:
            self._count(message)
        if isinstance(message, messages.RouteMiss):
            self._missed_at[id(message)] = self.fabric.now
        if site in self.cores:
            self.longest_queue = max(self.longest_queue, self.cores[site]._inbox.waiting(self.fabric.now))

    def _count(self, message):
        self.sent[type(message)] += 1
        self.bytes[type(message)] += message.size

    def overfull(self):
        nodes = self.run.experiment.network.routers
        return [name for name, peak in self.peaks.items() if peak > (nodes[name].switch.entries or peak)]

    def allowed_queue(self):
        """Return how many messages may wait, whatever the rate of reports and of route misses.

        A controller admits a second's work, or 100 route misses. Beyond that each router has two places, and a switch's
        notices always have one.
        """
        config, sent = self.run.experiment.controller, self.sent
        admitted = max((config.capacity or 0) * max(1, config.report_period), 100 * config.reactive) + 2
        notices = sum(sent[kind] for kind in typing.get_args(messages.FromSwitch) if kind not in _UNBOUNDED)
        restarts = sum(station.router._config.epoch for station in self.fabric.stations.values())
        return admitted + 2 * len(self.peaks) + notices + restarts + sent[messages.Table]

    def settle(self):
        """Let time pass without further events until nothing is amiss. Return what still is."""
        for look, pause in enumerate(_PAUSES):
            for core in self.cores.values() if look > _PATIENCE else ():
                if core.rounds is not None:
                    core.rounds.begin(self.fabric.now + core.site / 4)
                    self.control.plane._await_timers(self.fabric.now)
            self.fabric.advance(self.fabric.now + pause)
            if not (amiss := list(_Inspection(self).amiss())):
                break
        return amiss


class _Inspection:
    def __init__(self, watch):
        self.watch, self.stations, self.cores = watch, watch.fabric.stations, watch.cores
        self.conditions, self.config = watch.run.conditions, watch.run.experiment.controller
        self.network = self.conditions.network
        self.working = self.network.without(self.conditions.dead)
        self.reached = {site: self._reached_by(site) for site in self.cores}

    def amiss(self):
        if self.config.at and any(link.loss == 1 for link in self.working.links.values()):
            return  # Nobody senses a link that is up and loses all.
        if self.config.at and any(map(self._is_between_parts, self.network.hosts)):
            return  # A host cannot know on which of its sides a controller is left.
        masters = {name: self._rightful_master(name) for name in self.network.names}
        masters = {name: site for name, site in masters.items() if site is not None}
        yield from self._leaders()
        for name, site in masters.items():
            yield from self._router(name, site)
        if self.config.reroute or not self.conditions.dead:
            for part in self.working.components():
                if masters.keys() >= set(part) and self._in_touch({masters[name] for name in part}, part):
                    yield from self._routes(part, masters)

    def _is_between_parts(self, host):
        sides = [other for here, other in self.working.links if here == host and other not in self.network.hosts]
        return bool(self.conditions.dead and sides) and not self._within_reach(sides[:1]) >= set(sides)

    def _within_reach(self, sources):
        """Return the routers that have a path to any of some. No path crosses a host."""
        closed = self.network.hosts - set(sources)
        graph = networkx.DiGraph([arc for arc in self.working.links if arc[0] not in closed])
        graph.add_nodes_from(sources)
        return set(networkx.multi_source_dijkstra_path_length(graph, set(sources)))

    def _reached_by(self, site):
        return self._within_reach([self.config.at[site]]) if self.config.at else set(self.network.names)

    def _rightful_master(self, name):
        order = self.config.nearest(name) if self.config.at else [0]
        return next((site for site in order if name in self.reached.get(site, ())), None)

    def _peers(self, site):
        return {other for other in self.cores if other == site or self.config.at[other] in self.reached[site]}

    def _in_touch(self, sites, routers):
        """Return whether some controllers all know the state of some routers' links, and hear the same peers."""
        return all(self.reached[site] >= set(routers) and self._is_in_a_clique(site) for site in sites)

    def _is_in_a_clique(self, site):
        """A controller at a host can hear two others that cannot hear each other."""
        return all(self._peers(a) == self._peers(b) for a, b in combinations(self._peers(site), 2))

    def _planners(self, site):
        sites = [site] if self.config.planning == "domains" else sorted(self._peers(site))
        return [other for other in sites if self.cores[other].rounds is not None]

    def _leaders(self):
        for site in filter(self._is_in_a_clique, self.cores):
            if len(planners := self._planners(site)) != (self.config.planner is not None):
                yield f"controller {site} has the planners {planners}"

    def _router(self, name, site):
        station, core = self.stations[name], self.cores[site]
        if len(self.config.sites) > 1 and self.watch.masters(name) != [site]:
            yield f"{name} has the masters {self.watch.masters(name)}, and not {site}"
        elif name not in core.routers or core.routers[name].flows is None:
            yield f"controller {site} has not read the table of {name}"
        elif dict(core.routers[name].flows) != dict(station.table.flows):
            yield f"controller {site} has a wrong picture of the table of {name}"
        elif station.router.up and core.routers[name]._entries != station.router._entries:
            yield f"controller {site} has a wrong picture of the agent of {name}"
        elif station.router.up and self._is_in_a_clique(site):
            for planner in self._planners(site):
                if name in self.reached[planner]:
                    yield from self._plan(name, self.cores[planner].rounds)

    def _plan(self, name, rounds):
        if (tables := rounds.plan.get(name)) is None:
            if rounds.plan:
                yield f"the plan leaves out {name}"
            return
        station, faces = self.stations[name], self.network.faces[name]
        wanted = {**tables.entries, **rounds._notes.get(name, {})}
        held = {key: value for key, value in station.router._entries.items() if key[0] in _PLANNED}
        if held != {key: value for key, value in wanted.items() if value is not None}:
            yield f"the agent of {name} does not hold the plan"
        living = {face for other, face in faces.items() if (name, other) in self.working.links}
        wanted = {match: flow for match, flow in tables.flows.items() if flow.face in living}
        held = {match: flow for match, flow in station.table.flows.listed.items() if match.rule == Rule.CONTENT}
        if not (wanted.items() <= held.items() if self.config.reactive else wanted == held):
            yield f"the table of {name} does not hold the plan"

    def _routes(self, part, masters):
        catalogue = self.config.catalogue
        listed = {match.subject for name in part for match in self.stations[name].table.flows.listed}
        served = {}
        # A predecessor's plan stands until there is demand for a new one, though a router that restarted lost its part.
        inherits = any(core.rounds and core.rounds._succeeds and not core.rounds.plan for core in self.cores.values())
        for content in sorted({*catalogue.contents[:12], *filter(catalogue.contents.__contains__, listed)}):
            if (origins := catalogue.origins(content)) not in served:
                served[origins] = self._within_reach(origins) - self.conditions.routers_down
            for start in served[origins].intersection(part):
                for branch in (DIRECT,) if inherits else (BY_CONTENT, DIRECT):
                    if fault := self._follow(start, content, branch, masters):
                        yield f"content {content}, branch {branch}: {fault}"

    def _follow(self, here, content, branch, masters):
        """Return what goes wrong with an Interest that follows the tables, or None."""
        path = []
        while here not in self.config.catalogue.origins(content):
            router = self.stations[here].router
            if branch == BY_CONTENT and (router.holds(content) or (Kind.CACHE, content, 0) in router._entries):
                break
            if here in path or (path and here in self.network.hosts):
                return f"{[*path, here]} {'loops' if here in path else 'crosses a host'}"
            path.append(here)
            hops = self._hops(here, content, branch, self.cores[masters[here]])
            if len(hops) != 1 or (here, *hops) not in self.working.links:
                return f"{path} goes on to {hops}"
            (here,) = hops
        return None

    def _hops(self, name, content, branch, master):
        """Return where the entries of the highest priority send an Interest. On a miss, that is up to the master."""
        table = self.stations[name].table
        entries = table.routing(content).items()
        own = {flow.face for match, flow in entries if match.rule == Rule.CONTENT and match.detail == branch}
        faces = own or {
            flow.face
            for match, flow in entries
            if match.rule == Rule.HOME and lane_of(content) & match.lane_mask == match.detail
        }
        if not faces and table.asks_controller:
            return {master._defaults.routes.next_hop(name, self.config.catalogue.origins(content), content)}
        return {other for other, face in self.network.faces[name].items() if face in faces}
