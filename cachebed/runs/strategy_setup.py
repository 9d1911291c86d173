"""What routers are told before a run. Only here do the workload's parameters reach a strategy."""

import copyreg
from array import array
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import MISSING
from pkgutil import resolve_name
from typing import Any

import numpy as np

from cachebed.runs.strategy_spec import StrategySpec
from cachebed.workload.lifetimes import LivingTraffic
from cachebed.workload.parts import Workload
from cachebed.workload.requests import popularity_at, rate_at
from cachebed.workload.shot_noise import ShotNoise
from cachebed.workload.traces.replay import TraceTraffic
from cachebed_base.errors import InputError
from dataplane.api.strategy import Rates
from dataplane.core.catalogue import Catalogue
from dataplane.plugins.triggers import checked_briefings
from topologies.network import Network
from topologies.routing import Routes

MAX_RATES = 20_000_000
"""Routers x contents x rankings of popularity."""

# A notebook's class is pickled by value, with its dataclass fields. Their MISSING must stay the same object.
copyreg.pickle(type(MISSING), lambda _: (resolve_name, ("dataclasses:MISSING",)))


def brief_routers(spec: StrategySpec, routes: Routes, catalogue: Catalogue, workload: Workload) -> Mapping[str, Any]:
    strategy = spec.setup.strategy.build()
    if spec.needs_rates:
        rates = {start: expected_rates(workload, start, routes.network, catalogue) for start in _changes(workload)}
        return checked_briefings(strategy, "brief_with_rates")(routes, catalogue, rates)
    return checked_briefings(strategy, "brief")(routes, catalogue)


def require_rates(spec: StrategySpec, network: Network, catalogue: Catalogue, workload: Workload) -> None:
    """Raise `InputError` if a router half needs rates that it cannot have."""
    if not spec.needs_rates:
        return
    count = len(network.names) * len(catalogue.contents) * len(_changes(workload))
    if spec.planner is not None:
        cause = "a planner learns demand from reports alone"
    elif any(isinstance(traffic, TraceTraffic) for traffic in workload.classes):
        cause = "a trace states none"
    elif workload.reacts:
        cause = "an application or a closed loop states none"
    elif count > MAX_RATES:
        cause = f"{count:,} rates (routers x contents x rankings) are over the limit, {MAX_RATES:,}"
    else:
        return
    raise InputError(f"it is told the expected requests before the run, and {cause}. Set 'demand: measured'.")


def _changes(workload: Workload) -> list[float]:
    """Return the times from which the rates are new."""
    return sorted({0.0, *workload.reshuffles, *(time for time, _, _ in workload.turns())})


def expected_rates(workload: Workload, time: float, network: Network, catalogue: Catalogue) -> Rates:
    rates: dict[int, np.ndarray] = {}
    for part in workload.parts:
        traffic = part.traffic.steady if isinstance(part.traffic, LivingTraffic | ShotNoise) else part.traffic
        ranked = workload.ranking(traffic.contents, bisect_right(workload.reshuffles, time))
        is_on = part.window.covers(time)
        for router in traffic.consumers:
            own = rates.setdefault(router, np.zeros(len(catalogue.chunks)))
            own[ranked] += popularity_at(traffic, router) * rate_at(traffic, router) * is_on
    return {network.names[router]: array("d", own.tobytes()) for router, own in rates.items()}
