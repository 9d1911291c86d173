"""From a scenario to its bound."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np

from cachebed.bounds import demand
from cachebed.runs.experiment import Experiment
from controller.placement.by_rate import lagrangian, linear
from controller.placement.by_rate.distances import cheapest_ways
from controller.placement.by_rate.placing import has_parts
from controller.placement.by_rate.problem import Amounts, Problem, Singles
from controller.placement.by_rate.search import Search, grain
from controller.placement.highs import Floats
from topologies.network import Network

MAX_CELLS = 20_000_000
"""Routers x contents."""
MAX_WORK = 1_000_000_000
"""Caches x consumers x contents x rankings of popularity."""
_BUDGET = 12_000_000_000
"""That work, times the rounds of the Lagrangian method."""
_ROUNDS = 30, 150
_FINE_WORK = 50_000_000
"""Up to this work, placements may hold small parts of contents."""
_MERGING = 0.02
"""If requests that overlap by chance would save this share of the cost, it is no bound."""

REACTS = "what an application or a closed loop asks for depends on the strategy"


@dataclass(frozen=True)
class Bound:
    link_cost: float | None
    """Per request, as in a summary. None if it was left out."""
    kind: Literal["bound", "best fixed placement", "left out"]
    reasons: tuple[str, ...] = ()
    """Why it is no bound, or was left out."""
    method: str | None = None
    placement_link_cost: float | None = None
    """Of the best placement of plain chunks that was found."""
    no_cache_link_cost: float | None = None
    coded_link_cost: float | None = None
    """Of the best placement that was found when chunks may be coded. The best one lies between it and the bound."""

    @property
    def coding_gain(self) -> float | None:
        """The share of the uncoded placement's cost that the coded one saves."""
        if self.coded_link_cost is None or not self.placement_link_cost:
            return None
        return _tidy(1 - self.coded_link_cost / self.placement_link_cost)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"reasons": list(self.reasons), "coding_gain": self.coding_gain}


def work_of(experiment: Experiment) -> int:
    """Return a measure of how long a scenario's bound takes."""
    caches = sum(node.has_cache for node in experiment.network.routers.values())
    consumers = len({router for traffic in experiment.workload.classes for router in traffic.consumers})
    return max(caches, 1) * consumers * len(experiment.catalogue.contents) * len(demand.stretches(experiment))


def bound_of(experiment: Experiment) -> Bound:
    network, work = experiment.network, work_of(experiment)
    if experiment.workload.reacts:
        return _left_out(REACTS)
    if demand.has_bursts(experiment):
        return _left_out("requests in a burst merge and share links, so they cannot be priced one by one")
    if (cells := len(network.names) * len(experiment.catalogue.contents)) > MAX_CELLS:
        return _left_out(f"{cells:,} rates (routers x contents) are over the limit, {MAX_CELLS:,}")
    if work > MAX_WORK:
        return _left_out(f"caches x consumers x contents x rankings is {work:,}, over the limit, {MAX_WORK:,}")
    repaired = {arc: link.cost / (1 - link.loss) for arc, link in network.links.items() if link.loss < 1}
    costs, totals, methods = cheapest_ways(network, repaired)[0], np.zeros(5), set()
    for time, share in demand.stretches(experiment):
        rates = demand.rates(experiment, time)
        if not rates.any():
            return _left_out("no request comes after the warm-up")
        problem = _problem(experiment, rates, costs)
        if not np.isfinite(problem.from_origin[problem.rates > 0]).all():
            return _left_out("links that lose every packet cut a consumer off from an origin")
        problem.from_origin[problem.rates == 0] = 0
        solved, method = _solve(experiment, problem, work, rates.sum())
        totals += share * np.array([*solved, problem.cost(problem.from_origin)])
        methods.add(method)
    least, found, coded, merging, uncached = map(_tidy, totals.tolist())
    reasons = list(demand.caveats(experiment))
    if merging > _MERGING * found and demand.is_steady(experiment):
        reasons.append("requests for one content overlap often enough to merge and share links")
    kind: Any = "best fixed placement" if reasons else "bound"
    return Bound(min(max(least, 0), coded), kind, tuple(reasons), min(methods), found, uncached, coded)


def _left_out(reason: str) -> Bound:
    return Bound(None, "left out", (reason,))


def _tidy(cost: float) -> float:
    """The arrays have single precision."""
    return float(f"{cost:.7g}")


def _problem(experiment: Experiment, rates: Floats, costs: Floats) -> Problem:
    network, catalogue = experiment.network, experiment.catalogue
    contents, consumers = np.flatnonzero(rates.any(axis=1)), np.flatnonzero(rates.any(axis=0))
    capacity = np.array([catalogue.capacity(node) for node in network.routers.values()])
    homes = [costs[[network.index[name] for name in names]].min(axis=0) for names in catalogue.origin_sets]
    shape = np.count_nonzero(capacity), len(contents)
    return Problem(
        (rates.T[np.ix_(consumers, contents)] / rates.sum()).astype(np.float32, order="C"),
        np.array(homes, np.float32).T[np.ix_(consumers, np.array(catalogue.homes)[contents])],
        costs[np.ix_(capacity > 0, consumers)].astype(np.float32),
        np.array(catalogue.chunks, np.int64)[contents],
        np.array(catalogue.rooms, np.int64)[contents],
        capacity[capacity > 0],
        catalogue.chunk_room,
        rent=np.zeros(shape[0]),
        installed=np.zeros(shape, np.int32),
        fill=np.zeros(shape, np.float32),
    )


def _solve(experiment: Experiment, problem: Problem, work: int, rate: float) -> tuple[list[float], str]:
    """Return the bound, the costs of an uncoded and of a coded placement, and what merging would save; and the method.

    Both placements are sought in the same pieces, so that their difference is coding's alone.
    """
    if not len(problem.capacity):
        levels = problem.from_origin
        merging = problem.cost(levels * _overlapping(experiment.network, problem, levels, problem.installed, rate))
        return [*[problem.cost(levels)] * 3, merging], "linear program"
    coded = Search(problem, problem.sizes if experiment.catalogue.whole else grain(problem, work <= _FINE_WORK))
    held = coded.improved(problem.installed, 3)
    exact = linear.solve(problem, held)
    least, shares = exact or lagrangian.solve(problem, coded.levels(held), int(np.clip(_BUDGET // work, *_ROUNDS)))
    held = min(held, coded.improved(coded.rounded(shares), 8), key=coded.cost)
    levels = coded.levels(held)
    plain_cost = coded_cost = problem.cost(levels)
    if has_parts(problem, held).any():
        plain = coded.uncoded()
        starts = plain.problem.installed, plain.rounded(shares[:, coded.owner])
        plain_cost = min(plain.cost(plain.improved(start, 8)) for start in starts)
    merging = problem.cost(levels * _overlapping(experiment.network, problem, levels, held, rate))
    costs = [least, plain_cost, min(coded_cost, plain_cost), merging]
    return costs, "linear program" if exact else "Lagrangian relaxation"


def _overlapping(network: Network, problem: Problem, levels: Singles, held: Amounts, rate: float) -> Singles:
    """Estimate, by content, the chance that a request finds another under way from the same source."""
    links = network.links.values()
    seconds_a_cost = 2 * sum(link.delay for link in links) / (sum(link.cost for link in links) or 1.0)
    copies = held.sum(axis=0) / problem.sizes
    under_way = np.einsum("uc,uc->c", problem.rates, levels) * rate * seconds_a_cost / (copies + 1)
    return np.asarray(under_way / (1 + under_way), np.float32)
