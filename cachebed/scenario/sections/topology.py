"""The `topology` section: the graph and its links. Cache sizes are worked out in `caches.py`."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, PlainValidator, WrapSerializer, WrapValidator, model_validator

from cachebed.runs.events import require_possible
from cachebed.scenario.reading.document import Fault
from cachebed.scenario.reading.options import configure
from cachebed.scenario.reading.values import Amount, InputFile, Name, Rate, Section, Share, Time
from cachebed.scenario.sections.caches import Budget, CacheSize
from cachebed.scenario.sections.ranges import READ_RANGE, WRITE_RANGE, Range
from cachebed.scenario.sections.sockets import Port, SocketPath
from cachebed.scenario.sections.topology_file import TopologyReading
from cachebed_base.errors import InputError, suggest
from topologies import named, units
from topologies.files import Hints, largest_component
from topologies.files.doubts import about
from topologies.files.hints import Pair
from topologies.generators import GENERATORS, Generator
from topologies.network import Link, Network, Node, Switch
from topologies.route_table import RouteTable
from topologies.routing import Metric, Routes, Ties

MAX_QUEUE = 60
"""Seconds. The time stamp in a frame must not wrap while it waits."""

_IDLE_TIMEOUT = 10
"""Seconds, in a table that has a size. In an endless one, reactive routes do not expire unless the scenario says so."""
_LONGEST_IDLE = 3600

Burst = Annotated[float, Field(strict=True, ge=1)]
Stability = Annotated[Share, READ_RANGE, WRITE_RANGE]


def _read_queue(value: Any, as_time: Callable[[Any], Any]) -> Any:
    """A number of packets stays as it was written."""
    if isinstance(value, str) and "packet" in value.lower():
        units.queue_bytes(value)
        return value
    try:
        if not isinstance(value, dict):
            units.seconds(value)
    except InputError as error:
        raise InputError(f"{error} Or write a number of packets, like 64packets.") from None
    return as_time(value)


def _write_queue(value: Any, as_time: Callable[[Any], Any]) -> Any:
    return value if isinstance(value, str) else as_time(value)


Queue = Annotated[
    Time, Field(le=MAX_QUEUE), READ_RANGE, WRITE_RANGE, WrapValidator(_read_queue), WrapSerializer(_write_queue)
]


class LinkValues(Section):
    """Each number may also be a `Range`."""

    rate: Annotated[Rate, READ_RANGE, WRITE_RANGE] | None = None
    delay: Annotated[Time, Field(le=60), READ_RANGE, WRITE_RANGE] | None = None
    loss: Annotated[Share, READ_RANGE, WRITE_RANGE] | None = None
    cost: Annotated[Amount, READ_RANGE, WRITE_RANGE] | None = None
    queue: Queue | None = None
    burst: Annotated[Burst, READ_RANGE, WRITE_RANGE] | None = None
    jitter: Annotated[Time, Field(le=60), READ_RANGE, WRITE_RANGE] | None = None
    repair: Literal["none", "arq"] | None = None

    @property
    def given(self) -> dict[str, Any]:
        """What is set here. `rate: null` makes a link unshaped, and `burst: null` its losses independent."""
        values = {key: getattr(self, key) for key in self.model_fields_set & LinkValues.model_fields.keys()}
        return {key: value for key, value in values.items() if value is not None or key in ("rate", "burst")}

    def over(self, link: Link, draw: str) -> Link:
        """Return a link with the `given` values. `draw`, from `link_draw`, decides where in a range a value falls."""
        given = self.given
        given |= {key: value.draw(f"{draw}/{key}") for key, value in given.items() if isinstance(value, Range)}
        if "queue" in given:
            given["queue_bytes"] = units.queue_bytes(given.pop("queue")) if isinstance(given["queue"], str) else None
        return replace(link, **given)


def link_draw(seed: int, a: str, b: str) -> str:
    """Return what seeds a link's values: the same both ways, and whatever other links there are."""
    return repr((seed, *sorted((a, b))))


class LinkEntry(LinkValues):
    between: Annotated[list[Name], Field(min_length=2, max_length=2)]
    back: LinkValues | None = None


def _whole_seconds(seconds: float) -> float:
    if seconds % 1 or not 1 <= seconds <= _LONGEST_IDLE:
        raise InputError(f"OpenFlow counts this in whole seconds, so give from 1s to {_LONGEST_IDLE}s.")
    return seconds


class SwitchValues(Section):
    """A router's own values replace the topology's one by one. Null takes a limit away."""

    entries: Annotated[int, Field(strict=True, ge=1)] | None = None
    installs: Annotated[float, Field(strict=True, ge=0.1, le=1e9)] | None = None
    idle_timeout: Annotated[Time, AfterValidator(_whole_seconds)] | None = None

    def over(self, common: "SwitchValues") -> Switch:
        values = {key: getattr(each, key) for each in (common, self) for key in each.model_fields_set}
        timeout = values.pop("idle_timeout", _IDLE_TIMEOUT if values.get("entries") else None)
        return Switch(**values, idle_timeout=timeout and round(timeout))


class RouterValues(Section):
    switch: SwitchValues | None = None
    cache: CacheSize | None = None
    cache_cost: Amount | None = None
    stability: Stability | None = None
    host: Annotated[bool, Field(strict=True)] | None = None
    socket: SocketPath | None = None
    http: Port | None = None


class Routing(Section):
    metric: Metric = "cost"
    ties: Ties = "spread"
    avoid_loss: Annotated[bool, Field(strict=True)] = False


def _generator(entry: Any) -> tuple[Generator, dict[str, Any]]:
    """Return a generator, and how it is written with all its options."""
    options = dict(entry) if isinstance(entry, dict) else {"use": entry}
    if "use" not in options:
        raise InputError(f"'use' is missing. {suggest('', GENERATORS)}")
    use = options.pop("use")
    if not isinstance(use, str) or use not in GENERATORS:
        raise Fault(f"there is no generator {use!r}. {suggest(use, GENERATORS)}", "use")
    generator, written = configure(GENERATORS[use], options, {})
    return generator, {"use": use, **written}


class Topology(TopologyReading):
    name: Name | None = None
    file: InputFile | None = None
    generator: Annotated[Any, PlainValidator(lambda entry: None if entry is None else _generator(entry)[1])] = None
    largest_component: Annotated[bool, Field(strict=True)] | None = None
    """Unless this is given, a source in several parts is refused."""
    cache: CacheSize | None = None
    cache_budget: Budget | None = None
    cache_cost: Amount = 0.0
    stability: Stability | None = None
    cache_survives: Annotated[bool, Field(strict=True)] = False
    link: LinkValues = LinkValues()
    switch: SwitchValues | None = None
    routing: Routing = Routing()
    routers: dict[Name, RouterValues] = Field(default_factory=dict)
    links: list[LinkEntry] = Field(default_factory=list)

    @model_validator(mode="after")
    def _consistent(self) -> "Topology":
        sources = self._sources
        if not sources and not self.links:
            raise InputError("give a 'name', such as abilene, a 'file', a 'generator', or some 'links'.")
        if len(sources) > 1:
            raise Fault(f"give '{sources[0]}' or '{sources[1]}', not both.", sources[1])
        for key in TopologyReading.model_fields:
            if getattr(self, key) is not None and self.file is None:
                raise Fault(f"'{key}' needs a 'file'.", key)
        if self.cache is not None and self.cache_budget is not None:
            raise Fault("give 'cache' or 'cache_budget', not both.", "cache_budget")
        offered: dict[Path | int, str] = {}
        for key, what, places in (("socket", "socket", self.sockets), ("http", "port", self.http_ports)):
            for name, place in places.items():
                if offered.setdefault(place, name) != name:
                    raise Fault(f"{place} is already the {what} of '{offered[place]}'.", "routers", name, key)
        return self

    @property
    def sockets(self) -> dict[str, Path]:
        return {name: values.socket for name, values in self.routers.items() if values.socket is not None}

    @property
    def http_ports(self) -> dict[str, int]:
        return {name: values.http for name, values in self.routers.items() if values.http is not None}

    @property
    def _sources(self) -> list[str]:
        return [key for key in ("name", "file", "generator") if getattr(self, key) is not None]

    def graph(self, seed: int, frame_bytes: int, notes: list[str]) -> Network:
        """Return the network, with only a generator's caches. What was merged, dropped or assumed joins `notes`."""
        network = self._changed(self._source(seed, frame_bytes, notes), seed)
        parts = network.components()
        if len(parts) == 1 or self.largest_component is False:
            return network
        size = f"{len(parts[0])} of the {len(network.routers)} routers"
        if self.largest_component:
            kept = largest_component(network)
            listed: dict[tuple[str | int, ...], str] = {("routers", name): name for name in self.routers}
            if self._sources:
                listed |= {("links", number, "between"): entry.between[0] for number, entry in enumerate(self.links)}
            for at, name in listed.items():
                if name not in kept.routers:
                    raise Fault(f"'{name}' is not in the largest component, which alone is kept.", *at)
            notes.append(f"Of {len(parts)} parts, the largest was kept: {size}.")
            return kept
        if self._sources:
            raise Fault(
                f"the network is in {len(parts)} parts: '{parts[1][0]}' has no path to '{parts[0][0]}'. "
                f"Set topology.largest_component to true to keep the largest ({size}), or to false to keep all.",
                self._sources[0],
            )
        return network

    def _replaced(self) -> frozenset[tuple[str, Pair | None]]:
        """Return the properties in which a file is overridden, and so cannot be misread."""
        replaced: set[tuple[str, Pair | None]] = {(key, None) for key in self.link.given}
        replaced |= {(key, frozenset(entry.between)) for entry in self.links for key in entry.given}
        caches = (self.cache, self.cache_budget, *(values.cache for values in self.routers.values()))
        return frozenset(replaced | {("cache", None) for cache in caches if cache is not None})

    def _source(self, seed: int, frame_bytes: int, notes: list[str]) -> Network:
        try:
            if self.file is not None:
                found = self.read(self.file, Hints(replaced=self._replaced(), frame_bytes=frame_bytes))
                notes += about(self.file.name, found.notes)
                return found.network
            if self.generator is not None:
                return _generator(self.generator)[0].build(seed)
            return Network({}, {}) if self.name is None else named.load(self.name)
        except InputError as error:
            raise Fault(str(error), self._sources[0]) from None

    def _changed(self, source: Network, seed: int) -> Network:
        routers = dict(source.routers)
        links = {arc: self.link.over(link, link_draw(seed, *arc)) for arc, link in source.links.items()}
        for number, entry in enumerate(self.links):
            a, b = entry.between
            if a == b:
                raise Fault(f"a link cannot join '{a}' to itself.", "links", number, "between")
            for end, name in enumerate(entry.between):
                # Beside a given graph, a new router must be declared: otherwise a misspelling would make one.
                if source.routers and name not in self.routers:
                    require_router(name, routers, "links", number, "between", end, hint=_DECLARE)
                routers.setdefault(name, Node())
            draw = link_draw(seed, a, b)
            for arc in ((a, b), (b, a)):
                links[arc] = entry.over(links.get(arc) or self.link.over(Link(), draw), draw)
            if entry.back is not None:
                links[b, a] = entry.back.over(links[b, a], f"{draw}/back")
        for name in self.routers:
            require_router(name, routers, "routers", name)
        for arc, link in links.items():
            require_possible(arc, link)
        for name, node in routers.items():
            own = self.routers.get(name, RouterValues())
            cache_cost = self.cache_cost if own.cache_cost is None else own.cache_cost
            host = node.host if own.host is None else own.host
            stability = self._stability(name, seed)
            switch = (own.switch or SwitchValues()).over(self.switch or SwitchValues())
            routers[name] = replace(node, cache_cost=cache_cost, stability=stability, host=host, switch=switch)
        return Network(routers, links)

    def _stability(self, router: str, seed: int) -> float:
        given = (self.routers.get(router, RouterValues()).stability, self.stability, 1.0)
        value: float | Range = next(value for value in given if value is not None)
        return value.draw(f"{seed}/stability/{router}") if isinstance(value, Range) else value


_DECLARE = " To add a router, also list it under 'routers'."


def require_router(name: str, routers: Collection[str], *at: str | int, hint: str = "") -> None:
    if name not in routers:
        raise Fault(f"there is no router '{name}'. {suggest(name, routers)}{hint}", *at)


def require_routers(names: list[str], routers: Collection[str], *at: str | int) -> None:
    for number, name in enumerate(names):
        require_router(name, routers, *at, number)
        if name in names[:number]:
            raise Fault(f"'{name}' is listed twice.", *at, number)


def require_paths_around_hosts(
    network: Network, routers: Sequence[str], goals: Sequence[Sequence[str]], roles: tuple[str, str], *at: str
) -> None:
    """Require a path from each router to each set of `goals`, to which links join it. `roles` say what the two are."""
    if not network.hosts:
        return
    numbers = [network.index[name] for name in routers]
    for ends, hops in zip(goals, RouteTable(Routes(network, "hops"), goals, 0).hops, strict=True):
        for router in (routers[place] for place in (hops[numbers] == 0).nonzero()[0]):
            if router not in ends:
                hostless = replace(network, routers=dict.fromkeys(network.names, Node()))
                *between, end = Routes(hostless, "hops").path(router, ends, 1)[1:]
                host = next(name for name in between if name in network.hosts)
                raise Fault(
                    f"every path from {roles[0]} '{router}' to {roles[1]} '{end}' passes through a host, such as "
                    f"'{host}', and a host never carries the traffic of others. Add a link around it, or give it "
                    "'host: false'.",
                    *at,
                )
