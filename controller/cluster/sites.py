"""Where k controllers should stand, for the least mean delay from a switch to the nearest.

That is the k-median problem of Heller et al., "The controller placement problem". It is solved exactly on up to
`MOST_EXACT` routers. On more, sites are swapped one at a time until no swap gains, after Teitz and Bart.
"""

from functools import lru_cache
from typing import Final

import numpy as np

from controller.placement.highs import Floats, Model, Program
from topologies.network import Network

MOST_EXACT: Final = 400
MOST_ROUTERS: Final = 5000
"""The delays between all pairs must fit in memory."""
_ROUNDS = 300


def best_sites(network: Network, count: int) -> tuple[str, ...]:
    """Return the routers, the one nearest to all first. A switch without a path to any counts as very far."""
    delays = _delays(network)
    sites = _solve(delays.tobytes(), len(delays), count)
    return tuple(network.names[site] for site in sorted(sites, key=lambda site: (delays[site].sum(), site)))


def _delays(network: Network) -> Floats:
    """Return whole nanoseconds from each site to each switch, as `Ways` has them. No path crosses a host."""
    from scipy.sparse import csr_array  # The command line must start quickly.
    from scipy.sparse.csgraph import dijkstra

    size, index, links = len(network.names), network.index, network.links
    # Links into a host end at a twin of it, from which none leads on.
    ends = np.array([number + size * (name in network.hosts) for name, number in index.items()])
    lengths = [round(1e9 * (link.delay + links[b, a].delay) / 2) + 1e-6 for (a, b), link in links.items()]
    arcs = [index[a] for a, _ in links], [ends[index[b]] for _, b in links]
    graph = csr_array((lengths, np.array(arcs, np.int32)), shape=(2 * size, 2 * size))
    delays = np.rint(dijkstra(graph, indices=np.arange(size))[:, ends])
    np.fill_diagonal(delays, 0)
    return np.asarray(np.where(np.isfinite(delays), delays, size * (delays[np.isfinite(delays)].max() + 1)))


@lru_cache(maxsize=4)
def _solve(packed: bytes, size: int, count: int) -> tuple[int, ...]:
    """A sweep resolves one network many times."""
    delays = np.frombuffer(packed).reshape(size, size)
    delays = delays / max(delays.mean(), 1)
    sites = _swapped(delays, count)
    return tuple(_exactly(delays, sites) if 1 < count < size <= MOST_EXACT else sites)


def _cost(delays: Floats, sites: list[int]) -> float:
    return float(delays[sites].min(axis=0).sum())


def _swapped(delays: Floats, count: int) -> list[int]:
    def best_beside(others: list[int]) -> int:
        costs = np.minimum(delays, delays[others].min(axis=0, initial=np.inf)).sum(axis=1)
        costs[others] = np.inf
        return int(costs.round(9).argmin())

    sites: list[int] = []
    for _ in range(count):
        sites.append(best_beside(sites))
    unchanged = 0
    while unchanged < count:
        other = [*sites[1:], best_beside(sites[1:])]
        gains = _cost(delays, other) < _cost(delays, sites) - 1e-9
        sites, unchanged = (other, 0) if gains else ([*sites[1:], sites[0]], unchanged + 1)
    return sites


def _exactly(delays: Floats, known: list[int]) -> list[int]:
    """Lagrangian bounds rule out the sites and assignments that cannot beat the `known` sites. HiGHS does the rest."""
    count, to_beat = len(known), _cost(delays, known) - 1e-9
    prices, step, best = delays[known].min(axis=0), 2.0, -np.inf
    best_prices = prices
    for _ in range(_ROUNDS):
        gains = np.minimum(delays - prices, 0).sum(axis=1)
        chosen = np.argpartition(gains, count)[:count]
        if (bound := prices.sum() + gains[chosen].sum()) > best:
            best, best_prices = bound, prices
        else:
            step *= 0.97
        slope = 1 - (delays[chosen] < prices).sum(axis=0)
        prices = prices + step * (to_beat - bound) / max(slope @ slope, 1) * slope
    gains = np.minimum(delays - best_prices, 0).sum(axis=1)
    with_site = best + np.maximum(gains - np.sort(gains)[count - 1], 0)
    possible = with_site[:, None] + np.maximum(delays - best_prices, 0) < to_beat
    if not possible.any():
        return known
    possible[np.array(known)[delays[known].argmin(axis=0)], np.arange(len(delays))] = True

    # A column for each site, and one for each assignment. The rows say that there are at most `count` sites, that
    # each switch is assigned, and that its site is open.
    sites, switches = possible.nonzero()
    size, pairs = len(delays), np.arange(len(sites))
    rows = np.zeros(size, int), 1 + switches, 1 + size + pairs, 1 + size + pairs
    columns = np.arange(size), size + pairs, size + pairs, sites
    values = np.repeat([1.0, -1.0, 1.0, -1.0], list(map(len, rows)))
    limit = np.concatenate([[count], -np.ones(size), np.zeros(len(pairs))])
    cost = np.concatenate([np.zeros(size), delays[possible]])
    program = Program(Model(cost, np.ones(len(cost)), limit, np.concatenate(rows), np.concatenate(columns), values))
    program.require_whole(np.arange(size))
    program.solve()
    found = np.argsort(-program.values[:size], kind="stable")[:count].tolist()
    return found if _cost(delays, found) < to_beat else known
