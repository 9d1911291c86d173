"""How much traffic a scenario will make, worked out before it runs."""

import numpy as np

from cachebed.runs.experiment import Experiment

CROSSINGS_PER_CORE = 5_000
"""The link crossings a second that one core emulates in time."""
BYTES_PER_ROUTER = 45 * 10**6
"""The memory of one agent and its switch."""


def packets_per_second(experiment: Experiment) -> float:
    """Return the Interests and Data that cross links each second if every chunk comes from its nearest origin.

    Hits and merged Interests lower it; losses and the filling of caches raise it. A part's consumers count equally.
    Where parts start and stop, it is for the busiest time.
    """
    catalogue, hops = experiment.catalogue, experiment.controller.route_table.hops
    chunks, homes = np.asarray(catalogue.chunks), np.asarray(catalogue.homes, dtype=np.intp)
    parts = experiment.workload.parts
    crossings = np.zeros(len(parts))
    for number, traffic in enumerate(experiment.workload.classes):
        asked = slice(traffic.contents.start, traffic.contents.stop)
        by_home = np.bincount(homes[asked], traffic.popularity() * chunks[asked]) * traffic.total_rate
        consumers = np.array(traffic.consumers)
        for home in np.flatnonzero(by_home):
            crossings[number] += by_home[home] * hops[home, consumers].mean()
    starts = {0.0, *(time for time, _, is_start in experiment.workload.turns()[:1000] if is_start)}
    return 2 * max(float(crossings @ [part.window.covers(time) for part in parts]) for time in starts)


def overload(experiment: Experiment, cores: int, memory_bytes: int, dilation: float = 1.0) -> str | None:
    """Return a warning if emulating this is likely more than a machine can carry, and otherwise None."""
    routers, crossings = len(experiment.network.names), packets_per_second(experiment) / dilation
    causes = []
    if crossings > cores * CROSSINGS_PER_CORE:
        causes.append(
            f"without cache hits, {crossings:,.0f} packets a second cross links, "
            f"and {cores} {'core carries' if cores == 1 else 'cores carry'} about {cores * CROSSINGS_PER_CORE:,}"
        )
    if routers * BYTES_PER_ROUTER > memory_bytes:
        causes.append(
            f"{routers:,} routers need about {routers * BYTES_PER_ROUTER / 1e9:.2g} GB of memory, "
            f"and there are {memory_bytes / 1e9:.2g} GB"
        )
    remedy = "Give a higher --dilation" if causes and routers * BYTES_PER_ROUTER <= memory_bytes else "Scale it down"
    if not causes:
        return None
    return f"This emulation is likely more than the machine can carry: {'; '.join(causes)}. {remedy}, or simulate."
