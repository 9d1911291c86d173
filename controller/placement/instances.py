"""Random problems, as in section 6 of the NCCM paper."""

import math
from dataclasses import dataclass
from random import Random

from cachebed_base.errors import InputError
from controller.placement.problem import Item, Problem
from topologies.generators import nccm_graph


@dataclass(frozen=True)
class Setting:
    """The paper's parameters, with its defaults. Sizes are in its unit, Mb."""

    chunk_mb: float = 10
    """ch_size."""
    cache_mb: float = 200
    """ca_size: each cache is uniform on [0, this]."""
    content_mb: float = 300
    """co_size: each content is uniform on [1, this]."""
    contents: int = 20
    """|F|."""
    requests: int = 4
    """q: how many contents each router requests."""
    cache_cost_per_mb: float = 0.05
    """c: each router's cost for each content is uniform on [0, this]."""
    intensity: float = 0.025
    """eta: routers per unit of area, on a square of 20 x 20."""
    alpha: float = 0.7
    mu: float = 0.7

    def __post_init__(self) -> None:
        least = {"cache_mb": 0, "content_mb": 1, "contents": 0, "requests": 0, "cache_cost_per_mb": 0}
        for name, bound in least.items():
            if not bound <= getattr(self, name) < math.inf:
                raise InputError(f"{name} is {getattr(self, name)}, but must be {bound} or more.")
        if not 0 < self.chunk_mb < math.inf:
            raise InputError(f"chunk_mb is {self.chunk_mb}, but must be above 0.")
        if self.requests > self.contents:
            raise InputError(f"Each router cannot request {self.requests} of {self.contents} contents.")


def random_problem(setting: Setting, seed: int) -> Problem:
    """Draw one instance.

    The paper leaves three things open: here the graph is redrawn until it is connected, contents round up
    to whole chunks, and caches round down. Each quantity has its own random stream, so that a sweep of one
    parameter under one seed leaves the other draws as they were.
    """
    network = nccm_graph(setting.intensity, setting.alpha, setting.mu, seed)
    routers, chunk = network.names, setting.chunk_mb
    caches, sizes, servers, costs = (
        Random(f"{quantity} {seed}") for quantity in ("caches", "sizes", "servers", "cache costs")
    )
    capacity = {router: math.floor(caches.uniform(0, setting.cache_mb) / chunk) for router in routers}
    requested = {router: _requests(setting, Random(f"requests {router} {seed}")) for router in routers}
    items = []
    for number in range(setting.contents):
        server = servers.choice(routers[: math.ceil(len(routers) / 10)])
        cache_cost = {router: costs.uniform(0, setting.cache_cost_per_mb) * chunk for router in routers}
        del cache_cost[server]
        chunks = math.ceil(sizes.uniform(1, setting.content_mb) / chunk)
        requesters = tuple(router for router in routers if number in requested[router])
        items.append(Item(f"f{number + 1}", chunks, (server,), requesters, cache_cost))
    return Problem(capacity, {arc: link.cost * chunk for arc, link in network.links.items()}, tuple(items))


def _requests(setting: Setting, random: Random) -> set[int]:
    """Return Q_k. A larger q adds to the same set."""
    order = list(range(setting.contents))
    random.shuffle(order)
    return set(order[: setting.requests])
