"""Solve a placement problem with the solver of one's choice."""

from typing import Literal, get_args

from cachebed_base.errors import InputError, suggest
from controller.placement.checks import check_problem
from controller.placement.exact import exact
from controller.placement.highs import Deadline, OutOfTime
from controller.placement.lagrangian import lagrangian
from controller.placement.lp import lp
from controller.placement.problem import Placement, Problem, Solution
from controller.placement.search import Search

Solver = Literal["lagrangian", "lp", "exact"]


def solve(
    problem: Problem,
    solver: Solver = "lagrangian",
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    incumbent: Placement | None = None,
) -> Solution:
    """Return a placement, its true cost, and a bound that no placement can beat.

    The search ends after `time_limit` seconds, and pricing its result half a second later at most.
    For `lagrangian`, `iterations` is T; without it there are 30, and more while the bounds are over 10% apart.
    The `incumbent` placement is returned unless the solver finds a cheaper one.
    """
    if solver not in get_args(Solver):
        raise InputError(f"Unknown solver '{solver}'. {suggest(solver, get_args(Solver))}")
    if time_limit is not None and not time_limit >= 0:
        raise InputError(f"The time limit is {time_limit} s, but must be 0 or more.")
    if iterations is not None and iterations < 1:
        raise InputError(f"The number of iterations is {iterations}, but must be 1 or more.")
    deadline = Deadline(time_limit)
    check_problem(problem)
    search = Search(problem, deadline)
    if not any(len(delivery.sites) for delivery in search.deliveries):
        search.offer(search.nothing())
        search.prove(search.upper_bound)
    elif solver == "lagrangian":
        try:
            lagrangian(search, iterations)
        except OutOfTime:
            search.timed_out = True
    elif solver == "lp":
        lp(search)
    else:
        exact(search)
    search.fill_gaps()
    if search.timed_out:
        search.offer(search.nothing())
    if incumbent:
        search.offer_placement(incumbent)
    return search.solution()
