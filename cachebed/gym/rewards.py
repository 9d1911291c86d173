"""What happened in each period of an episode, and the reward for it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from cachebed.results.request_rows import Ended
from cachebed.results.tally import Tally
from cachebed.runs.experiment import Experiment
from controller.core.counts import ControlCounts
from dataplane.core.counts import Strain
from dataplane.core.outcomes import Outcome, Outcomes, packed
from dataplane.core.retry_policy import HORIZON
from dataplane.face.meter import Traffic

_BATCH_BYTES = 1 << 20
"""Outcomes are tallied in batches, because a small batch takes nearly as long as a large one."""


@dataclass
class Counts:
    """Sums over one period: of the requests that ended in it, and of the traffic that was sent in it."""

    requests: int = 0
    failed: int = 0
    asked_bytes: int = 0
    hit_bytes: int = 0
    total_delay_ms: float = 0.0
    """Of the requests that completed."""
    total_link_cost: float = 0.0
    fill_bytes: int = 0
    control_bytes: int = 0
    penalty_delay_ms: float = 0.0
    penalty_link_cost: float = 0.0
    """These two are charged for failed requests, which would otherwise be the cheapest and quickest of all."""


REWARDS: dict[str, Callable[[Counts], tuple[float, float]]] = {
    "link_cost": lambda counts: (-counts.total_link_cost - counts.penalty_link_cost, counts.requests),
    "hit_ratio": lambda counts: (counts.hit_bytes, counts.asked_bytes),
    "delay": lambda counts: (-counts.total_delay_ms - counts.penalty_delay_ms, counts.requests),
}
"""Each gives the numerator and the denominator of its ratio."""


class Reward:
    """A period without requests has no ratio. It repeats the last reward, and its cost goes to the next period.

    A reward of 0 there would be the best cost and the worst hit ratio, and would bias the mean under a light load.
    """

    def __init__(self, name: str) -> None:
        self._ratio = REWARDS[name]
        self._carried = self._last = 0.0

    def of(self, counts: Counts) -> float:
        part, whole = self._ratio(counts)
        self._carried += part
        if whole:
            self._last, self._carried = self._carried / whole, 0.0
        return self._last


class Ledger:
    """An `Observer` that counts period by period, and keeps the tally of the whole run."""

    def __init__(self, experiment: Experiment) -> None:
        network = experiment.network
        self._network = network
        self._tally = Tally(experiment)
        self._untallied = bytearray()
        self._counts = Counts()
        self._traffic, self._control_bytes = Traffic(), 0
        self._chunks = np.asarray(experiment.catalogue.chunks)
        costliest = max((link.cost for link in network.links.values()), default=0.0)
        self._chunk_penalty = costliest * int(experiment.controller.route_table.hops.max())
        """No default route costs more."""

    def finished(self, outcomes: Sequence[Outcome]) -> None:
        if not outcomes:
            return
        ended, counts = Ended(outcomes, self._network.index), self._counts
        counts.requests += len(outcomes)
        counts.asked_bytes += int(ended["asked_bytes"].sum())
        counts.hit_bytes += int(ended["hit_bytes"].sum())
        counts.total_delay_ms += 1000 * float(ended["delay"][ended.completed].sum())
        if (failed := ~ended.completed).any():
            counts.failed += int(failed.sum())
            counts.penalty_delay_ms += 1000 * float(np.maximum(ended["delay"][failed], HORIZON).sum())
            counts.penalty_link_cost += self._chunk_penalty * int(self._chunks[ended["content"][failed]].sum())
        self._untallied += packed(outcomes, self._network.index)
        if len(self._untallied) > _BATCH_BYTES:
            self.tally()

    def second(self, traffic: Traffic, control: ControlCounts, strain: Strain) -> None:
        """Periods need not be whole seconds, so `close` reads the traffic."""

    def idle(self, seconds: int) -> None:
        """Idle time adds nothing to any count."""

    def close(self, traffic: Traffic, control: ControlCounts) -> Counts:
        """End a period, given the counts since the run began."""
        counts, self._counts = self._counts, Counts()
        counts.total_link_cost = traffic.link_cost - self._traffic.link_cost
        counts.fill_bytes = traffic.fill_bytes - self._traffic.fill_bytes
        counts.control_bytes = control.bytes_up + control.bytes_down - self._control_bytes
        self._traffic, self._control_bytes = traffic, control.bytes_up + control.bytes_down
        return counts

    def tally(self) -> Tally:
        """Return the tally, with all requests that have ended."""
        rows, self._untallied = self._untallied, bytearray()
        if rows:
            self._tally.add(Ended(Outcomes(self._network.names, rows), self._network.index))
        return self._tally
