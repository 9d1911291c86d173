"""A stored run's control plane: the limits that its scenario set, its controllers, and their domains."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from cachebed.report.data import stored
from cachebed.report.data.setup import Setup, count, span
from cachebed.report.data.study import Setting, Study
from cachebed.results.result import Result
from cachebed.results.summary import Summary
from cachebed.runs.conditions import Conditions
from cachebed.runs.events import ControllerState, LinkState, RouterState
from cachebed.scenario.reading.values import validate
from cachebed.scenario.sections.topology import Topology
from dataplane.codec.ethernet import MTU
from dataplane.control.ways import Ways
from topologies.network import Link, Network, Node

_MOST_LISTED = 8


def sites_of(run: Summary) -> tuple[str, ...]:
    """Return each controller's router. It is empty for a controller outside the network."""
    at = run.control.at
    return () if at is None else (at,) if isinstance(at, str) else tuple(at)


@dataclass(frozen=True)
class Limits:
    """Each is empty, or None, where the scenario sets no such limit."""

    entries: str = ""
    """The size of the flow tables in words, since routers may differ."""
    installs: str = ""
    capacity: float | None = None

    @classmethod
    def of(cls, setup: Setup) -> "Limits":
        topology = setup.data["topology"]
        common = topology.get("switch") or {}
        switches = [common | own["switch"] for own in _own_values(setup).values() if own.get("switch")]
        if switches and len(switches) < len(setup.routers):
            switches.append(common)
        entries, installs = (_range(each.get(key) for each in switches or [common]) for key in ("entries", "installs"))
        return cls(entries, installs, (setup.data.get("controller") or {}).get("capacity"))


def limits_by_group(
    study: Study, results: Iterable[Result], settings: Collection[Setting]
) -> dict[tuple[Setting, str], Limits]:
    """Return the limits of each strategy at some settings. Seeds do not change them, so one run of each is read."""
    runs = {study.place(result.summary): result for result in results}
    return {place: Limits.of(Setup(result)) for place, result in runs.items() if place[0] in settings}


def described(setup: Setup) -> Iterator[tuple[str, str]]:
    """Give a line for the controllers and one for the switches, unless there is one controller and no limit."""
    limits, sites = Limits.of(setup), sites_of(setup.result.summary)
    rate = limits.capacity and f"handles {span([limits.capacity])} messages a second."
    if len(sites) > 1:
        apart = setup.data["controller"].get("planning") == "domains"
        who = "Each plans for its own routers." if apart else "Under a planner, one of them plans for all."
        yield "Controllers", f"{len(sites)}, at {listed(sites)}. {who}" + (f" Each {rate}" if rate else "")
    elif rate:
        yield "Controller", f"It {rate}"
    told = [f"Entries in a flow table: {limits.entries}."] * bool(limits.entries)
    told += [f"Flow-mods carried out in a second: {limits.installs}."] * bool(limits.installs)
    if told:
        yield "Switches", " ".join(told)


def listed(sites: tuple[str, ...]) -> str:
    more = len(sites) - _MOST_LISTED
    return ", ".join(sites[:_MOST_LISTED]) + f" and {count(more, 'other')}" * (more > 0)


@dataclass(frozen=True)
class Domains:
    """Several controllers at the end of a run. A lone controller has no domain, so all of this is then empty."""

    sites: tuple[str, ...]
    dead: frozenset[int]
    """By their places among the sites."""
    masters: Mapping[str, int]
    """For each router that has a path to a living controller, the nearest of those."""

    @classmethod
    def of(cls, setup: Setup) -> "Domains":
        """No table has the masters, so they are worked out by the rule that the controllers follow."""
        if len(sites := sites_of(setup.result.summary)) < 2:
            return cls((), frozenset(), {})
        network = _network(setup)
        end = Conditions(network, sites=sites)
        for event in setup.events:
            if isinstance(event, LinkState | RouterState | ControllerState):
                end = event.applied(end)
        offers: dict[str, list[tuple[float, bool, int]]] = {}
        for site in end.controllers_up:
            ways = Ways(network, sites[site])
            for number in ways.reached(end.dead):
                if (name := network.names[number]) not in end.routers_down:
                    offers.setdefault(name, []).append((ways.delays[number], sites[site] != name, site))
        return cls(sites, end.controllers_down, {name: min(each)[2] for name, each in offers.items()})


def _own_values(setup: Setup) -> Mapping[str, Mapping[str, Any]]:
    return setup.data["topology"].get("routers") or {}


def _range(limits: Iterable[float | None]) -> str:
    """Return `30`, or `30 to 50`, or `30 to no limit` if some routers have none."""
    given = list(limits)
    if not (finite := [limit for limit in given if limit is not None]):
        return ""
    return span(finite) if len(finite) == len(given) else f"{span([min(finite)])} to no limit"


def _network(setup: Setup) -> Network:
    """Return as much of it as decides the paths of control: the links' delays, and which routers are hosts."""
    hosts: dict[str, bool] = {}
    if generator := setup.data["topology"].get("generator"):
        source = validate(Topology, {"generator": generator, "largest_component": False}, {})
        hosts = dict.fromkeys(source.graph(setup.result.summary.seed, MTU, []).hosts, True)
    hosts |= {name: own["host"] for name, own in _own_values(setup).items() if own.get("host") is not None}
    rows = stored.rows(setup.result, "links")
    return Network(
        {name: Node(host=hosts.get(name, False)) for name in setup.routers},
        {(row["source"], row["target"]): Link(delay=row["delay_ms"] / 1000) for row in rows},
    )
