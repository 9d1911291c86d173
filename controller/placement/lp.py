"""Solve P without (12), which gives the paper's bound LB, and round. Without sizes it is nearly always whole."""

from itertools import accumulate

import numpy as np

from controller.placement.delivery import Delivery, below
from controller.placement.highs import WHOLE, Floats, Model, OutOfTime, Program, is_whole
from controller.placement.packing import Holdings
from controller.placement.search import Search, joint_model

ONE_LP_COLUMNS = 30_000
"""Up to this size, one LP is quicker than column generation."""

GOOD_ENOUGH = 0.001
"""A rounding that is further above the bound than this is searched for a better one."""

SEARCH_NODES = 100

KNAPSACK_COLUMNS = 2_000
"""Where chunks differ in size the LP is seldom whole. Branching on more columns then takes seconds, for little gain."""


def lp(search: Search) -> None:
    """Round the LP; where that loses too much, branch a little on the contents that were fractional."""
    fractional = round_relaxation(search)
    small = not search.timed_out and _is_small(search)
    for chosen in (fractional, list(range(len(search.deliveries))) if small else []):
        if search.has_sizes and _columns_exceed([search.deliveries[number] for number in chosen], KNAPSACK_COLUMNS):
            break
        if chosen and not search.within(GOOD_ENOUGH) and not search.out_of_time():
            branch(search, chosen, GOOD_ENOUGH / 2, SEARCH_NODES)


def round_relaxation(search: Search) -> list[int]:
    """Prove the LP's bound and offer its rounding. Return the deliveries that needed rounding."""
    relaxed = _solve_at_once(search) if _is_small(search) else _generate_columns(search)
    holdings = [np.floor(np.maximum(held, 0.0) + WHOLE) for held in relaxed]
    fractional = [number for number, held in enumerate(relaxed) if not is_whole(held)]
    _round_up(search, holdings, relaxed, fractional)
    search.offer(holdings)
    search.fill_gaps()
    return fractional


def branch(search: Search, chosen: list[int], gap: float = 0.0, nodes: int | None = None) -> None:
    """Solve P with (12) for the `chosen` deliveries, while the others keep their best holdings."""
    holdings = list(search.best)
    for number in chosen:
        holdings[number] = np.zeros_like(holdings[number])
    model, columns, whole = joint_model([search.deliveries[number] for number in chosen], search.free(holdings))
    program = Program(model)
    program.require_whole(whole, gap, nodes)
    if not program.solve(search.deadline):
        search.out_of_time()
    if len(chosen) == len(holdings):
        search.prove(program.integer_bound)
    if program.feasible:
        values = np.abs(np.rint(program.values))
        for number, own in zip(chosen, columns, strict=True):
            holdings[number] = values[own]
        search.offer(holdings)


def _is_small(search: Search) -> bool:
    return not _columns_exceed(search.deliveries, ONE_LP_COLUMNS)


def _columns_exceed(deliveries: list[Delivery], limit: int) -> bool:
    return any(count > limit for count in accumulate(len(delivery.model().cost) for delivery in deliveries))


def _solve_at_once(search: Search) -> Holdings:
    model, columns, _ = joint_model(search.deliveries, search.capacity)
    program = Program(model)
    if not program.solve(search.deadline):
        search.timed_out = True
        return search.nothing()
    search.prove(program.objective)
    values = program.values
    return [values[own] for own in columns]


def _generate_columns(search: Search) -> Holdings:
    """Solve the LP by Dantzig-Wolfe decomposition on the capacities (11).

    The master mixes the holdings found so far, and so prices each router's cache. Each content then
    proposes its best holding at those prices. Every round gives a feasible mixture and a bound.
    """
    deliveries, routers = search.deliveries, len(search.capacity)
    mixture = search.nothing()
    # Any attainable cost will do for a start, and the nearest chunks need no LP.
    uncached = [delivery.nearest_cost(held) for delivery, held in zip(deliveries, mixture, strict=True)]
    none, no_index = np.zeros(0), np.zeros(0, np.int64)
    limit = np.concatenate([search.capacity, np.ones(len(deliveries))])
    master = Program(Model(none, none, limit, no_index, no_index, none, sum(uncached)))
    proposals: list[tuple[int, Floats]] = []
    seen: set[tuple[int, bytes]] = set()
    prices = np.zeros(len(limit))
    while True:
        bound, known = -float(prices[:routers] @ search.capacity), len(proposals)
        for number, delivery in enumerate(deliveries):
            if search.out_of_time():
                break
            rent = prices[delivery.sites] * delivery.item.mean_room
            try:
                cost, held = delivery.best_holding(delivery.cache_cost + rent, delivery.most)
            except OutOfTime:
                search.timed_out = True
                break
            bound += cost
            key = number, held.round(9).tobytes()
            if below(cost + prices[routers + number], uncached[number]) and key not in seen:
                seen.add(key)
                proposals.append((number, held))
                used = held > 1e-9
                master.add_column(
                    cost - float(rent @ held) - uncached[number],
                    np.append(delivery.sites[used], routers + number),
                    np.append(held[used] * delivery.item.mean_room, 1.0),
                )
        else:
            search.prove(bound)
        if len(proposals) == known:
            break
        master.solve()
        prices = master.prices
        if not below(search.lower_bound, master.objective):
            break
    for (number, held), share in zip(proposals, master.values, strict=True):
        mixture[number] += share * held
    return mixture


def _round_up(search: Search, holdings: Holdings, relaxed: Holdings, fractional: list[int]) -> None:
    """Give back, best gain for their room first, the chunks that rounding down cut into."""
    free = search.free(holdings)

    def room_of(number: int, site: int) -> float:
        return search.deliveries[number].item.next_room(holdings[number][site])

    def fits(number: int, site: int) -> bool:
        return bool(free[search.deliveries[number].sites[site]] >= room_of(number, site))

    def gains_of(number: int) -> dict[int, float]:
        delivery, held = search.deliveries[number], holdings[number]
        cut = np.flatnonzero(relaxed[number] > held + WHOLE)
        steps = np.eye(len(held))
        # A true gain takes an LP. Without time for that, the fraction that was cut off stands in.
        return {
            site: relaxed[number][site] - held[site]
            if search.out_of_time()
            else delivery.cost_in_time(held) - delivery.cost_in_time(held + steps[site])
            for site in cut.tolist()
            if held[site] < delivery.most[site] and fits(number, site)
        }

    gains = {number: gains_of(number) for number in fractional}
    while True:
        moves = [
            (gain / room_of(number, site), number, site)
            for number, own in gains.items()
            for site, gain in own.items()
            if below(0.0, gain) and fits(number, site)
        ]
        if not moves:
            return
        _, number, site = max(moves)
        free[search.deliveries[number].sites[site]] -= room_of(number, site)
        holdings[number][site] += 1
        gains[number] = gains_of(number)
