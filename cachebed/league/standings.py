"""From the runs on one scenario to its rows of the league table."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from statistics import mean

from cachebed.bounds.bound import Bound
from cachebed.results.summary import Summary

_SHORTFALL = 0.01
"""A strategy that completes this much less of the requests than the best does is not ranked: it saves by failing."""


@dataclass(frozen=True)
class Standing:
    """One strategy on one scenario, as a mean over the seeds. Each `of_` is its link cost over that other one."""

    scenario: str
    strategy: str
    on_path: bool
    ranked: bool
    link_cost: float
    delay_ms: float | None
    bytes: float
    """Per request: every frame between routers, and the control that the strategy needs."""
    completion_ratio: float
    rival: str | None
    """The cheapest other strategy that is ranked."""
    of_rival: float | None
    on_path_rival: str | None
    of_on_path_rival: float | None
    bound: float | None
    bound_kind: str
    of_bound: float | None
    uncoded: float | None
    """The best placement of plain chunks that was found under the true rates."""
    of_uncoded: float | None
    coded: float | None
    """Likewise, where chunks may be coded."""


def standings(
    scenario: str, summaries: Iterable[Summary], on_path: Collection[str], bounds: Sequence[Bound]
) -> list[Standing]:
    """Return them in order of link cost, the ranked ones first. `bounds` has one for each seed."""
    runs: dict[str, list[Summary]] = {}
    for summary in summaries:
        if summary.requests.issued:
            runs.setdefault(summary.strategy, []).append(summary)
    costs = {label: mean(run.link_cost or 0.0 for run in own) for label, own in runs.items()}
    completed = {label: mean(run.completion_ratio or 0.0 for run in own) for label, own in runs.items()}
    ranked = [label for label in runs if completed[label] >= max(completed.values()) - _SHORTFALL]
    ranked.sort(key=costs.__getitem__)
    figures = [(each.link_cost, each.placement_link_cost, each.coded_link_cost) for each in bounds]
    bound, uncoded, coded = (None if None in own else mean(own) for own in zip(*figures, strict=True))
    kind = next((each.kind for each in bounds if each.kind != "bound"), "bound")

    def row(label: str) -> Standing:
        others, cost = [other for other in ranked if other != label], costs[label]
        rival, near = next(iter(others), None), next((other for other in others if other in on_path), None)
        delays = [run.delay_ms.mean for run in runs[label] if run.delay_ms.mean is not None]
        return Standing(
            scenario,
            label,
            label in on_path,
            label in ranked,
            cost,
            mean(delays) if delays else None,
            mean(map(_bytes, runs[label])),
            completed[label],
            rival,
            _ratio(cost, costs.get(rival or "")),
            near,
            _ratio(cost, costs.get(near or "")),
            bound,
            kind,
            _ratio(cost, bound),
            uncoded,
            _ratio(cost, uncoded),
            coded,
        )

    return [row(label) for label in (*ranked, *sorted(runs.keys() - ranked, key=lambda label: (costs[label], label)))]


def _bytes(run: Summary) -> float:
    return (run.bytes.total + run.needed_control_bytes) / run.requests.issued


def _ratio(cost: float, other: float | None) -> float | None:
    return cost / other if other else None
