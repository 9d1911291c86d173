"""What every solver keeps while it works: the contents, the best placement so far, and the best bound."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from controller.placement.delivery import Delivery, below, delivery_of
from controller.placement.graph import graph_of
from controller.placement.highs import Deadline, Floats, Integers, Model, OutOfTime, side_by_side
from controller.placement.packing import Holdings, cut_to_fit, filled
from controller.placement.problem import Placement, Problem, Solution

PRICING_SECONDS = 0.5
"""What pricing and trimming the best placement may take beyond a time limit."""


class Search:
    """Costs are in the graph's unit until `solution`."""

    def __init__(self, problem: Problem, deadline: Deadline) -> None:
        self.graph = graph_of(problem)
        everything = sum(item.whole_room for item in problem.items)
        self.capacity = np.array([min(room, everything) for room in problem.capacity.values()], float)
        self.flows = problem.flows
        self.has_sizes = problem.has_sizes
        self.deliveries = [
            delivery for item in problem.items if (delivery := delivery_of(self.graph, item, self.capacity))
        ]
        self.best: Holdings = self.nothing()
        self.upper_bound = math.inf
        """The cost of `best`, once a placement has been offered."""
        self.lower_bound = 0.0
        self.timed_out = False
        self._allow(deadline)

    def nothing(self) -> Holdings:
        return [np.zeros(len(delivery.sites)) for delivery in self.deliveries]

    def out_of_time(self) -> bool:
        """Return whether to stop, and if so remember that the search was cut short."""
        self.timed_out |= self.deadline.passed
        return self.timed_out

    def within(self, gap: float) -> bool:
        """Return whether `best` is proved to be within a relative `gap` of the optimum."""
        return not below(self.lower_bound * (1 + gap), self.upper_bound)

    def offer(self, holdings: Holdings) -> None:
        """Keep a placement if it is the cheapest so far. It is first cut down to fit the caches."""
        if self.has_sizes:
            holdings = cut_to_fit(self.deliveries, holdings, self.free(holdings))
        cost = 0.0
        for delivery, held in zip(self.deliveries, holdings, strict=True):
            cost += delivery.cost_in_time(held)
            if cost >= self.upper_bound:
                return
        self.best, self.upper_bound = list(holdings), cost

    def offer_placement(self, placement: Placement) -> None:
        """Offer a placement that fits the caches, less what it holds of other contents or to no purpose."""
        holdings = []
        for delivery in self.deliveries:
            sites = (self.graph.names[site] for site in delivery.sites.tolist())
            held = [placement.get(site, {}).get(delivery.item.name, 0) for site in sites]
            holdings.append(np.minimum(held, delivery.most))
        if (self.free(holdings) >= 0).all():
            self.upper_bound *= 1 + 1e-9  # It wins a tie.
            self.offer(holdings)
            self.fill_gaps()

    def fill_gaps(self) -> None:
        """Use the room that the best placement leaves because chunks differ in size."""
        if self.has_sizes and not self.timed_out and not self.within(0.0):
            try:
                before = math.inf
                while below(self.upper_bound, before):
                    before = self.upper_bound
                    self.offer(filled(self.deliveries, self.best, self.free(self.best)))
            except OutOfTime:
                self.timed_out = True

    def prove(self, bound: float) -> None:
        self.lower_bound = max(self.lower_bound, bound)

    def free(self, holdings: Holdings) -> Floats:
        """Return each router's unused capacity."""
        free = self.capacity.copy()
        for delivery, held in zip(self.deliveries, holdings, strict=True):
            free[delivery.sites] -= delivery.room(held)
        return free

    def solution(self) -> Solution:
        """Price the best placement, and drop from it the chunks that no flow needs."""
        self._allow(Deadline(self.deadline.seconds_left + PRICING_SECONDS))
        holdings = list(self.best)
        with suppress(OutOfTime):
            for delivery, held in zip(self.deliveries, holdings, strict=True):
                delivery.cost(held)
            for number, delivery in enumerate(self.deliveries):
                holdings[number] = delivery.trimmed(holdings[number])
        placement: dict[str, dict[str, int]] = {name: {} for name in self.graph.names}
        cost, priced = 0.0, True
        for delivery, held in zip(self.deliveries, holdings, strict=True):
            cost += delivery.cost_in_time(held)
            priced &= delivery.is_priced(held)
            for site in np.flatnonzero(held):
                placement[self.graph.names[delivery.sites[site]]][delivery.item.name] = int(held[site])
        return Solution(
            {router: held for router, held in placement.items() if held},
            cost * self.graph.unit,
            min(self.lower_bound, cost) * self.graph.unit,
            self.timed_out or not priced,
            not priced,
        )

    def _allow(self, deadline: Deadline) -> None:
        self.deadline = deadline
        for delivery in self.deliveries:
            delivery.deadline = deadline


def joint_model(deliveries: Sequence[Delivery], capacity: Floats) -> tuple[Model, list[Integers], Integers]:
    """Return P for some contents without (12), the columns of each holding, and all columns that (12) makes whole.

    The last rows are (11). A content with padding has a further column at each site. It can be 1 only where all
    chunks are held, and then gives the padding back.
    """
    model, starts = side_by_side([delivery.model() for delivery in deliveries])
    holdings = [start + np.arange(len(each.sites)) for start, each in zip(starts, deliveries, strict=True)]
    columns, sites = np.concatenate(holdings), np.concatenate([each.sites for each in deliveries])
    model.cost[columns] += np.concatenate([delivery.cache_cost for delivery in deliveries])
    shapes = np.array([(each.item.chunks, each.item.chunk_room, each.item.padding) for each in deliveries], float)
    chunks, chunk_room, padding = np.repeat(shapes, [len(own) for own in holdings], axis=0).T
    padded = np.flatnonzero(padding)
    count = len(padded)
    in_full, in_full_rows = len(model.cost) + np.arange(count), len(model.limit) + np.arange(count)
    cache_rows = len(model.limit) + count + sites
    entries = [
        (model.rows, model.columns, model.values),
        (in_full_rows, in_full, chunks[padded]),
        (in_full_rows, columns[padded], -np.ones(count)),
        (cache_rows, columns, chunk_room),
        (cache_rows[padded], in_full, -padding[padded]),
    ]
    joint = Model(
        np.concatenate([model.cost, np.zeros(count)]),
        np.concatenate([model.upper, np.ones(count)]),
        np.concatenate([model.limit, np.zeros(count), capacity]),
        np.concatenate([rows for rows, _, _ in entries]),
        np.concatenate([own for _, own, _ in entries]),
        np.concatenate([values for _, _, values in entries]),
        model.offset,
    )
    return joint, holdings, np.concatenate([columns, in_full])
