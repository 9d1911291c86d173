"""What simulating a run will cost, worked out from its size. `benchmarks/large.py` sets it beside the truth.

The prices are from the machine of docs/benchmarks.md, for a strategy such as `lce`. What a planner, or a strategy's
own tables, add cannot be known beforehand.
"""

from typing import NamedTuple

import numpy as np

from cachebed.runs.experiment import Experiment
from cachebed.workload.parts import Part
from dataplane import build


class Work(NamedTuple):
    """How much there is of each thing that costs time or memory; or else the price of one."""

    runs: float
    routers: float
    links: float
    contents: float
    route_steps: float
    """Homes x links."""
    router_seconds: float
    """Routers x report periods, or seconds if those are more. Idle stretches do not count."""
    seconds: float
    """Rows of seconds.csv."""
    requests: float
    chunks: float
    """Or whole contents, where those move as one."""
    crossings: float
    flows: float
    """Pairs of a consumer and a home that it asks."""
    cached: float
    """Contents in all caches."""


_MICROSECONDS = {
    True: Work(9e5, 230, 140, 5, 0.06, 2, 0.1, 0, 4.5, 0.45, 65, 0),
    False: Work(9e5, 280, 140, 5, 0.08, 3, 0.1, 1, 8, 3.4, 115, 0),
}
"""By whether the packet path is compiled."""
_BYTES = Work(70e6, 25_000, 22_000, 20, 1.3, 0, 40, 0, 0, 0, 3500, 450)
_BUSY_SECONDS = 5
"""The seconds that are not skipped, for each request, plan or event."""


def simulation_seconds(work: Work, core_speed: float) -> float:
    return float(np.dot(work, _MICROSECONDS[build.running().compiled])) / 1e6 / core_speed


def simulation_bytes(work: Work) -> float:
    return float(np.dot(work, _BYTES))


def work_of(experiment: Experiment) -> Work:
    network, catalogue = experiment.network, experiment.catalogue
    routers, links, homes = len(network.names), len(network.pairs), len(catalogue.origin_sets)
    requests, chunks, crossings, flows = np.sum([_load(experiment, each) for each in experiment.workload.parts], 0)
    room = sum(catalogue.capacity(node) for node in network.routers.values()) / _mean_room(experiment)
    return Work(
        runs=1,
        routers=routers,
        links=links,
        contents=len(catalogue.contents),
        route_steps=homes * links,
        router_seconds=routers * _busy_seconds(experiment, requests) / min(experiment.controller.report_period, 1),
        seconds=experiment.duration,
        requests=requests,
        chunks=chunks,
        crossings=crossings,
        flows=min(flows, routers * homes),
        cached=min(room, routers * len(catalogue.contents), requests * crossings / max(2 * chunks, 1)),
    )


def _busy_seconds(experiment: Experiment, requests: float) -> float:
    """Return the time that the simulator cannot skip, if the requests are evenly spread."""
    controller, duration = experiment.controller, experiment.duration
    plans = 0.0 if controller.planner is None else duration / controller.replan
    return min(duration, _BUSY_SECONDS * (requests + plans + len(experiment.events)))


def _mean_room(experiment: Experiment) -> float:
    return float(np.asarray(experiment.catalogue.rooms)[1:].mean())


def _load(experiment: Experiment, part: Part) -> tuple[float, float, float, float]:
    """Return a part's requests, chunks, crossings and flows."""
    traffic, seconds = part.traffic, part.seconds(experiment.duration)
    catalogue, consumers = experiment.catalogue, np.array(traffic.consumers)
    requests, shares = traffic.total_rate * seconds, traffic.popularity()
    asked = slice(traffic.contents.start, traffic.contents.stop)
    lengths, homes = np.asarray(catalogue.chunks)[asked], np.asarray(catalogue.homes, np.intp)[asked]
    if catalogue.whole:
        lengths = np.ones_like(lengths)
    # As in Che's approximation, a cache holds a content if it was among the latest requests, of which so many fit.
    latest = np.mean(list(map(catalogue.capacity, experiment.network.routers.values()))) / _mean_room(experiment)
    missed = shares * lengths * np.exp(-shares * latest)
    hops = experiment.controller.route_table.hops
    by_home = np.bincount(homes, missed)
    crossings = 2 * requests * sum(by_home[home] * hops[home, consumers].mean() for home in np.flatnonzero(by_home))
    flows = len(consumers) * -np.expm1(-np.bincount(homes, shares) * requests / len(consumers)).sum()
    return requests, requests * float(shares @ lengths), crossings, flows
