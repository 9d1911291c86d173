"""From a scenario to its bound."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from cachebed.bounds import demand
from cachebed.runs.experiment import Experiment
from controller.placement.by_rate import lagrangian, linear
from controller.placement.by_rate.problem import Flags, Problem, Singles
from controller.placement.by_rate.search import improve, rounded
from controller.placement.highs import Floats
from topologies.network import Network

MAX_CELLS = 20_000_000
"""Routers x contents."""
MAX_WORK = 1_000_000_000
"""Caches x consumers x contents x rankings of popularity."""
_BUDGET = 12_000_000_000
"""That work, times the rounds of the Lagrangian method."""
_ROUNDS = 30, 150
_MERGING = 0.02
"""If requests that overlap by chance would save this share of the cost, it is no bound."""


@dataclass(frozen=True)
class Bound:
    link_cost: float | None
    """Per request, as in a summary. None if it was left out."""
    kind: Literal["bound", "best fixed placement", "left out"]
    reasons: tuple[str, ...] = ()
    """Why it is no bound, or was left out."""
    method: str | None = None
    placement_link_cost: float | None = None
    """Of a placement of whole contents that was found. The best one lies between the two."""
    no_cache_link_cost: float | None = None

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"reasons": list(self.reasons)}


def work_of(experiment: Experiment) -> int:
    """Return a measure of how long a scenario's bound takes."""
    caches = sum(node.has_cache for node in experiment.network.routers.values())
    consumers = len({router for traffic in experiment.workload.classes for router in traffic.consumers})
    return max(caches, 1) * consumers * len(experiment.catalogue.contents) * len(demand.stretches(experiment))


def bound_of(experiment: Experiment) -> Bound:
    network, work = experiment.network, work_of(experiment)
    if demand.has_bursts(experiment):
        return _left_out("requests in a burst merge and share links, so they cannot be priced one by one")
    if (cells := len(network.names) * len(experiment.catalogue.contents)) > MAX_CELLS:
        return _left_out(f"{cells:,} rates (routers x contents) are over the limit, {MAX_CELLS:,}")
    if work > MAX_WORK:
        return _left_out(f"caches x consumers x contents x rankings is {work:,}, over the limit, {MAX_WORK:,}")
    costs = _shortest(
        network, {arc: link.cost / (1 - link.loss) for arc, link in network.links.items() if link.loss < 1}
    )
    totals, methods = np.zeros(4), set()
    for epoch, share in demand.stretches(experiment):
        rates = demand.rates(experiment, epoch)
        if not rates.any():
            return _left_out("no request comes after the warm-up")
        problem = _problem(experiment, rates, costs)
        if not np.isfinite(problem.from_origin[problem.rates > 0]).all():
            return _left_out("links that lose every packet cut a consumer off from an origin")
        problem.from_origin[problem.rates == 0] = 0
        least, held, method = _solve(problem, int(np.clip(_BUDGET // work, *_ROUNDS)))
        levels = problem.nearest(held)
        merging = problem.cost(levels * _overlapping(network, problem, levels, held, rates.sum()))
        totals += share * np.array([least, problem.cost(levels), problem.cost(problem.from_origin), merging])
        methods.add(method)
    least, found, uncached, merging = totals.tolist()
    reasons = list(demand.caveats(experiment))
    if merging > _MERGING * found and demand.is_steady(experiment):
        reasons.append("requests for one content overlap often enough to merge and share links")
    kind: Any = "best fixed placement" if reasons else "bound"
    return Bound(_tidy(min(max(least, 0), found)), kind, tuple(reasons), min(methods), _tidy(found), _tidy(uncached))


def _left_out(reason: str) -> Bound:
    return Bound(None, "left out", (reason,))


def _tidy(cost: float) -> float:
    """The arrays have single precision."""
    return float(f"{cost:.7g}")


def _shortest(network: Network, lengths: dict[tuple[str, str], float]) -> Floats:
    """Return the shortest distances, by sender and then by receiver."""
    ends = np.array([(network.index[a], network.index[b]) for a, b in lengths], np.int32).reshape(-1, 2)
    graph = coo_array((list(lengths.values()), tuple(ends.T)), (len(network.names),) * 2)
    return np.asarray(dijkstra(graph.tocsr()))


def _problem(experiment: Experiment, rates: Floats, costs: Floats) -> Problem:
    network, catalogue = experiment.network, experiment.catalogue
    contents, consumers = np.flatnonzero(rates.any(axis=1)), np.flatnonzero(rates.any(axis=0))
    capacity = np.array([catalogue.capacity(node) / catalogue.chunk_room for node in network.routers.values()])
    homes = [costs[[network.index[name] for name in names]].min(axis=0) for names in catalogue.origin_sets]
    sizes = np.array(catalogue.chunks, float)[contents]
    return Problem(
        (rates[np.ix_(contents, consumers)] / rates.sum()).astype(np.float32),
        np.array(homes, np.float32)[np.ix_(np.array(catalogue.homes)[contents], consumers)],
        costs[np.ix_(capacity > 0, consumers)].astype(np.float32),
        sizes,
        np.asarray(catalogue.rooms)[contents] / catalogue.chunk_room,
        capacity[capacity > 0],
    )


def _solve(problem: Problem, rounds: int) -> tuple[float, Flags, str]:
    """Return a lower bound, the best placement found, and the method."""
    held = np.zeros((len(problem.capacity), len(problem.sizes)), bool)
    if not len(held):
        return problem.cost(problem.from_origin), held, "linear program"
    held = improve(problem, held, 3)
    exact = linear.solve(problem, held)
    least, shares = exact or lagrangian.solve(problem, held, rounds)
    other = improve(problem, rounded(problem, shares), 8)
    best = min(held, other, key=lambda placement: problem.cost(problem.nearest(placement)))
    return least, best, "linear program" if exact else "Lagrangian relaxation"


def _overlapping(network: Network, problem: Problem, levels: Singles, held: Flags, rate: float) -> Singles:
    """Estimate, by content, the chance that a request finds another under way from the same source."""
    links = network.links.values()
    seconds_a_cost = 2 * sum(link.delay for link in links) / (sum(link.cost for link in links) or 1.0)
    under_way = np.einsum("cu,cu->c", problem.rates, levels) * rate * seconds_a_cost / (held.sum(axis=0) + 1)
    return np.asarray(under_way / (1 + under_way), np.float32)[:, None]
