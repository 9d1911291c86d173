"""What routers are told before a run. Only here do the workload's parameters reach a strategy."""

import copyreg
from array import array
from collections.abc import Mapping
from dataclasses import MISSING
from pkgutil import resolve_name
from typing import Any

import numpy as np

from cachebed.runs.strategy_spec import StrategySpec
from cachebed.workload.lifetimes import LivingTraffic
from cachebed.workload.requests import Workload, popularity_at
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
        starts = enumerate((0.0, *workload.reshuffles))
        rates = {start: expected_rates(workload, epoch, routes.network, catalogue) for epoch, start in starts}
        return checked_briefings(strategy, "brief_with_rates")(routes, catalogue, rates)
    return checked_briefings(strategy, "brief")(routes, catalogue)


def require_rates(spec: StrategySpec, network: Network, catalogue: Catalogue, workload: Workload) -> None:
    """Raise `InputError` if a router half needs rates that it cannot have."""
    if not spec.needs_rates:
        return
    count = len(network.names) * len(catalogue.contents) * (1 + len(workload.reshuffles))
    if spec.planner is not None:
        cause = "a planner learns demand from reports alone"
    elif any(isinstance(traffic, TraceTraffic) for traffic in workload.classes):
        cause = "a trace states none"
    elif count > MAX_RATES:
        cause = f"{count:,} rates (routers x contents x rankings) are over the limit, {MAX_RATES:,}"
    else:
        return
    raise InputError(f"it is told the expected requests before the run, and {cause}. Set 'demand: measured'.")


def expected_rates(workload: Workload, epoch: int, network: Network, catalogue: Catalogue) -> Rates:
    """Return the rates after `epoch` reshuffles."""
    rates: dict[int, np.ndarray] = {}
    for each in workload.classes:
        traffic = each.steady if isinstance(each, LivingTraffic | ShotNoise) else each
        ranked = workload._shuffled(traffic.contents, epoch) if epoch else np.asarray(traffic.contents)
        for router in traffic.consumers:
            own = rates.setdefault(router, np.zeros(len(catalogue.chunks)))
            own[ranked] += popularity_at(traffic, router) * traffic.total_rate / len(traffic.consumers)
    return {network.names[router]: array("d", own.tobytes()) for router, own in rates.items()}
