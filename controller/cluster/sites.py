"""Where k controllers should stand, for the least mean delay from a switch to the nearest.

That is the k-median problem of Heller et al., "The controller placement problem". Sites are swapped one at a time
until no swap gains, after Teitz and Bart. On up to `MOST_EXACT` routers, branch and bound then finds the optimum.
"""

import itertools
from collections.abc import Sequence
from functools import lru_cache, partial
from heapq import heappop, heappush
from typing import Final, NamedTuple

import numpy as np

from controller.placement.highs import Floats, Integers
from topologies.network import Network

MOST_EXACT: Final = 1000
MOST_ROUTERS: Final = 5000
"""The delays between all pairs must fit in memory."""
_MOST_WORK, _BRANCH_WORK = 150_000_000, 10_000
"""Pairs of site and switch in all branches, and what a branch takes beside its pairs. It is about 20 seconds."""
_UNIT = 0.999
"""Better sites gain at least 1, less what rounding takes."""
_FIRST_ROUNDS, _ROUNDS = 1000, 60
"""Steps of the subgradient method, at the start and in each branch."""


class Sites(NamedTuple):
    routers: tuple[str, ...]
    """The one nearest to all first."""
    gap: float | None
    """By what share of their mean delay they may miss the optimum. None if that is unknown."""


def best_sites(network: Network, count: int) -> Sites:
    """A switch without a path to any site counts as very far."""
    delays = _delays(network)
    sites, gap = _solve(delays.tobytes(), len(delays), count)
    in_order = sorted(sites, key=lambda site: (delays[site].sum(), site))
    return Sites(tuple(network.names[site] for site in in_order), gap)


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
def _solve(packed: bytes, size: int, count: int) -> tuple[list[int], float | None]:
    """A sweep resolves one network many times."""
    delays = np.frombuffer(packed).reshape(size, size)
    delays = delays / max(np.gcd.reduce(delays.astype(np.int64), axis=None), 1)  # Better sites then gain at least 1.
    sites = _swapped(delays, count)
    if count in (1, size):
        return sites, 0.0
    return _exactly(delays, sites) if size <= MOST_EXACT else (sites, None)


def _cost(delays: Floats, sites: list[int]) -> float:
    return float(delays[sites].min(axis=0).sum())


def _swapped(delays: Floats, count: int, start: Sequence[int] = ()) -> list[int]:
    """Add the best sites until there are enough, and then replace each in turn by the best that there is."""

    def best_beside(others: list[int]) -> int:
        costs = np.minimum(delays, delays[others].min(axis=0, initial=np.inf)).sum(axis=1)
        costs[others] = np.inf
        return int(costs.argmin())

    sites, unchanged = list(start), 0
    while len(sites) < count:
        sites.append(best_beside(sites))
    while unchanged < count:
        other = [*sites[1:], best_beside(sites[1:])]
        gains = _cost(delays, other) < _cost(delays, sites)
        sites, unchanged = (other, 0) if gains else ([*sites[1:], sites[0]], unchanged + 1)
    return sites


class _Branch(NamedTuple):
    bound: float
    number: int
    chosen: list[int]
    others: Integers
    """The sites that may still be chosen."""
    prices: Floats
    """For each switch, for being served."""


def _exactly(delays: Floats, best: list[int]) -> tuple[list[int], float]:
    """Branch and bound, with the Lagrangian bound of Narula, Ogbu and Samuelsson. `best` are the sites to beat.

    Also return by what share of their cost the sites may miss the optimum, which is 0 unless the search gave up.
    """
    count, least, numbers = len(best), _cost(delays, best), itertools.count(1)
    branches = [_Branch(0, 0, [], np.arange(len(delays)), delays[best].min(axis=0))]
    turn = work = 0
    while branches and branches[0].bound <= least - _UNIT:
        if work > _MOST_WORK:
            return best, 1 - branches[0].bound / least
        inherited, _, chosen, others, prices = heappop(branches)
        own, lacking = np.minimum(delays[others], delays[chosen].min(axis=0, initial=np.inf)), count - len(chosen)
        if lacking == 1:
            prices, shares = own.max(axis=0), np.zeros(len(own))  # The bound is then exact.
        else:
            prices, shares = _priced(own, lacking, prices, least, _ROUNDS if turn else _FIRST_ROUNDS)
        gains = np.minimum(own - prices, 0).sum(axis=1)
        order = gains.argsort(kind="stable")
        for places in (order, np.argsort(-shares, kind="stable")):
            sites = chosen + others[places[:lacking]].tolist()
            if _cost(delays, sites) < least or turn.bit_count() <= 2:
                best = min(best, _swapped(delays, count, sites), key=partial(_cost, delays))
                least = _cost(delays, best)
        bound = prices.sum() + gains[order[:lacking]].sum()
        hopeful = np.flatnonzero(bound + np.maximum(gains - gains[order[lacking - 1]], 0) <= least - _UNIT)
        if len(hopeful) > lacking > 1:
            site = hopeful[np.abs(shares[hopeful] - 0.6).argmin()]
            for taken in ([*chosen, int(others[site])], chosen):
                heappush(
                    branches,
                    _Branch(max(bound, inherited), next(numbers), taken, others[hopeful[hopeful != site]], prices),
                )
        turn, work = turn + 1, work + own.size + _BRANCH_WORK
    return best, 0.0


def _priced(delays: Floats, count: int, prices: Floats, to_beat: float, rounds: int) -> tuple[Floats, Floats]:
    """Return prices with a high bound, by the subgradient method, and how often each site was lately taken."""
    best, best_prices = -np.inf, prices
    shares, direction = np.zeros(len(delays)), np.zeros(len(prices))
    for step in np.geomspace(1.5, 2 / rounds, rounds):
        gains = np.minimum(delays - prices, 0).sum(axis=1)
        taken = np.argpartition(gains, count - 1)[:count]
        direction += 0.3 * (1 - (delays[taken] < prices).sum(axis=0) - direction)
        shares *= 0.95
        shares[taken] += 0.05
        if (bound := prices.sum() + gains[taken].sum()) > best:
            best, best_prices = bound, prices
        if best > to_beat - _UNIT or not direction.any():
            break
        prices = prices + 0.3 * step * (to_beat - best) / max(direction @ direction, 1) * direction
    return best_prices, shares
