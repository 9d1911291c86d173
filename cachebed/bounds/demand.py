"""The request rates that a scenario's bound is worked out for, and why it may be no bound."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from cachebed.runs.events import CacheChange, ControllerState, Reshuffle, StrategyChange
from cachebed.runs.experiment import Experiment
from cachebed.runs.strategy_setup import expected_rates
from cachebed.workload.requests import ZipfTraffic
from controller.placement.highs import Floats


def is_steady(experiment: Experiment) -> bool:
    """Return whether requests are independent, at rates that only reshuffles change."""
    workload = experiment.workload
    is_even = all(time <= experiment.warmup for time, _, _ in workload.turns())
    return is_even and not workload.reacts and all(isinstance(traffic, ZipfTraffic) for traffic in workload.classes)


def has_bursts(experiment: Experiment) -> bool:
    each = (getattr(traffic, "steady", traffic) for traffic in experiment.workload.classes)
    return any(isinstance(traffic, ZipfTraffic) and traffic.burst and len(traffic.consumers) > 1 for traffic in each)


def stretches(experiment: Experiment) -> list[tuple[float, float]]:
    """Return from when each ranking of popularity holds after the warm-up, with its share of that time."""
    if not is_steady(experiment):
        return [(0, 1.0)]
    start, end = experiment.warmup, experiment.duration
    edges = np.clip([0.0, *experiment.workload.reshuffles, end], start, end).tolist()
    return [(a, (b - a) / (end - start)) for a, b in pairwise(edges) if b > a]


def rates(experiment: Experiment, time: float) -> Floats:
    """Return requests a second, by content from 0 and by router: the true rates, or else the measured requests'."""
    network, catalogue = experiment.network, experiment.catalogue
    table = np.zeros((len(catalogue.chunks), len(network.names)))
    if is_steady(experiment):
        for name, own in expected_rates(experiment.workload, time, network, catalogue).items():
            table[:, network.index[name]] = own
        return table
    for block in experiment.workload.blocks():
        measured = block[block["time"] >= experiment.warmup]
        np.add.at(table, (measured["content"], measured["router"]), 1)
    return table / (experiment.duration - experiment.warmup)


def caveats(experiment: Experiment) -> Iterator[str]:
    """Give the reasons for which a strategy may cost less than the best fixed placement."""
    if not is_steady(experiment):
        yield "demand changes over time, and a strategy can follow it"
    harmless = (Reshuffle, StrategyChange, ControllerState)
    if changes := [event for event in experiment.events if not isinstance(event, harmless)]:
        what = (
            "caches change" if all(isinstance(event, CacheChange) for event in changes) else "links or routers change"
        )
        yield f"{what} during the run, and it is for the network as it starts"
    if experiment.failures is not None:
        yield "routers fail, and it is for a network in which none does"
    lossy = any(link.loss for link in experiment.network.links.values())
    if lossy and any(policy.retries is not None and policy.retries < 5 for policy in experiment.workload.policies):
        yield "requests fail after a few retries, and those cost less"
