import importlib.util
import itertools
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from cachebed_base.errors import InputError
from controller.placement import highs, lp, search
from controller.placement.baselines import random_cache, unicast_cost
from controller.placement.files import problem_json, read_problem
from controller.placement.instances import Setting, random_problem
from controller.placement.lagrangian import fill_cache
from controller.placement.problem import Solution
from controller.placement.routing import score
from controller.placement.solvers import solve

GAPS = {"exact": 0, "lp": 0.001, "lagrangian": 0.1}
REFERENCE = Path(__file__).parents[4] / "shared" / "reference" / "nccm"
every_solver = pytest.mark.parametrize("solver", GAPS)


def near(value):
    return pytest.approx(value, rel=1e-8, abs=1e-16)


def assert_honest(problem, solution, optimum):
    assert solution.cost == near(score(problem, solution.placement))
    assert 0 <= solution.lower_bound <= optimum * (1 + 1e-8)
    assert optimum <= solution.cost * (1 + 1e-8)


@pytest.fixture(scope="module")
def independent_score():
    if not REFERENCE.exists():
        pytest.skip("the reference problems are absent")
    spec = importlib.util.spec_from_file_location("score", REFERENCE / "score.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.score


@every_solver
@pytest.mark.parametrize("path", sorted(REFERENCE.glob("*.json")), ids=lambda path: path.stem)
def test_reference_problems_are_solved_within_the_gap(path, solver, independent_score):
    instance = json.loads(path.read_text())
    optimum = instance["expected"]["optimum"]
    solution = solve(read_problem(path), solver)
    assert solution.cost == near(independent_score(instance, solution.placement))
    assert solution.lower_bound - 1e-6 <= optimum <= solution.cost + 1e-6
    assert solution.cost <= optimum * (1 + GAPS[solver]) + 1e-6


def test_score_agrees_with_the_independent_scorer(awkward, independent_score):
    for seed in range(40):
        problem = awkward(seed)
        if 1e-3 < max(problem.arcs.values()) < 1e3:
            placement = random_cache(problem, seed)
            assert score(problem, placement) == near(independent_score(problem_json(problem), placement))


@every_solver
def test_fig1_costs_nine_with_three_coded_chunks(fig1, solver):
    solution = solve(fig1(), solver)
    assert solution.cost == near(9)
    assert solution.placement == {"v2": {"f1": 1}, "v4": {"f1": 1}, "v7": {"f1": 1}}


@every_solver
def test_a_fractional_relaxation_ends_in_whole_chunks(fig1, solver):
    solution = solve(fig1(chunks=1), solver)
    assert solution.cost == near(5)
    assert_honest(fig1(chunks=1), solution, 5)


def test_exact_equals_the_best_of_all_placements(line):
    costs = [
        score(line, {"a": {"x": ax, "y": ay}, "b": {"x": bx, "y": by}})
        for ax, ay, bx, by in itertools.product(range(2), range(2), range(4), range(3))
        if ax + ay <= 1 and bx + by <= 4
    ]
    solution = solve(line, "exact")
    assert (solution.cost, solution.lower_bound) == (near(min(costs)), near(min(costs)))


@pytest.mark.parametrize("seed", range(40))
def test_awkward_problems_get_good_placements_without_idle_chunks(awkward, seed):
    problem = awkward(seed)
    optimum = solve(problem, "exact").lower_bound
    free_caches = replace(problem, items=tuple(replace(item, cache_cost={}) for item in problem.items))
    for solver, gap in GAPS.items():
        solution = solve(problem, solver)
        assert_honest(problem, solution, optimum)
        assert solution.cost <= optimum * (1 + gap + 1e-8)
        assert not solution.timed_out
        routing = score(free_caches, solution.placement)
        for router, held in solution.placement.items():
            for name, chunks in held.items():
                assert type(chunks) is int
                fewer = {**solution.placement, router: {**held, name: chunks - 1}}
                assert score(free_caches, fewer) > routing * (1 + 1e-8)


@pytest.mark.parametrize("seed", range(15))
def test_column_generation_finds_what_one_lp_finds(awkward, seed, monkeypatch):
    for problem in (awkward(seed), random_problem(Setting(), seed)):
        optimum = solve(problem, "exact").cost
        with monkeypatch.context() as patch:
            patch.setattr(lp, "ONE_LP_COLUMNS", 0)
            solution = solve(problem, "lp")
        assert_honest(problem, solution, optimum)
        assert solution.cost <= optimum * 1.001


@every_solver
@pytest.mark.parametrize("columns", [0, 10**6])
@pytest.mark.parametrize("looks", [0, 1, 2, 3, 5, 9, 20])
def test_an_answer_is_honest_wherever_time_runs_out(fig1, solver, columns, looks, monkeypatch):
    clock, asked = itertools.count(), []

    def seconds_left(deadline):
        asked.append(deadline)
        return 60.0 * (deadline is not asked[0] or next(clock) < looks)

    monkeypatch.setattr(lp, "ONE_LP_COLUMNS", columns)
    monkeypatch.setattr(highs.Deadline, "seconds_left", property(seconds_left))
    solution = solve(fig1(chunks=1), solver, time_limit=60)
    assert_honest(fig1(chunks=1), solution, 5)
    assert solution.timed_out or solution.cost == near(5)


@every_solver
def test_no_time_at_all_gives_the_empty_placement(solver):
    problem = random_problem(Setting(), 1)
    assert solve(problem, solver, time_limit=0) == Solution({}, near(score(problem, {})), 0, timed_out=True)


@every_solver
def test_nothing_to_place_is_solved_at_once(line, solver):
    assert solve(replace(line, items=()), solver) == Solution({}, 0, 0)
    assert solve(replace(line, capacity=dict.fromkeys("sab", 0)), solver) == Solution({}, 10, 10)


@every_solver
def test_solving_twice_gives_the_same_answer_in_silence(solver, capfd):
    problem = random_problem(Setting(), 3)
    assert solve(problem, solver) == solve(problem, solver)
    assert capfd.readouterr() == ("", "")


def test_more_iterations_tighten_both_bounds():
    problem = random_problem(Setting(), 2)
    few, many = (solve(problem, iterations=count) for count in (2, 30))
    assert few.lower_bound < many.lower_bound <= many.cost < few.cost


def test_algorithm_2_goes_on_only_while_its_own_gap_is_over_ten_percent(awkward):
    extended = 0
    for problem in [*(random_problem(Setting(), seed) for seed in range(6)), *map(awkward, range(30))]:
        plain, default = solve(problem, iterations=30), solve(problem)
        assert default.cost <= default.lower_bound * 1.1 * (1 + 1e-8)
        if default != plain:
            extended += 1
            assert plain.lower_bound <= default.lower_bound
    assert 0 < extended < 18


@pytest.mark.parametrize("seed", [173, 821, 1137])
def test_algorithm_2_reaches_an_optimum_that_splits_contents(awkward, seed):
    optimum = solve(awkward(seed), "exact").cost
    assert solve(awkward(seed)).cost <= 1.1 * optimum < solve(awkward(seed), iterations=100).cost


@every_solver
def test_without_time_to_price_it_the_cost_is_marked_and_attainable(solver, monkeypatch):
    monkeypatch.setattr(search, "PRICING_SECONDS", 0)
    problem = random_problem(Setting(), 1)
    true = score(problem, {})
    monkeypatch.setattr(highs.Program, "finish", lambda *_: pytest.fail("an LP ran after the limit"))
    solution = solve(problem, solver, time_limit=0)
    assert solution.estimated and solution.timed_out
    assert true <= solution.cost <= unicast_cost(problem, {})


def test_an_incumbent_stays_unless_the_solver_beats_it():
    problem = random_problem(Setting(), 2)
    best, plain = solve(problem, "exact"), solve(problem)
    assert best.cost < plain.cost
    assert solve(problem, incumbent=best.placement).placement == best.placement
    assert solve(problem, incumbent=random_cache(problem)).placement == plain.placement


def test_algorithm_1_takes_the_heaviest_contents_and_none_without_weight():
    weights, sizes = np.array([1.0, -2, 3, 0]), np.array([4.0, 4, 4, 4])
    assert fill_cache(weights, sizes, 6).tolist() == [2, 0, 4, 0]
    assert fill_cache(weights, sizes, 99).tolist() == [4, 0, 4, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [({"solver": "exat"}, "'exact'"), ({"time_limit": -1}, "time limit"), ({"iterations": 0}, "iterations")],
)
def test_bad_options_are_named(line, options, message):
    with pytest.raises(InputError, match=message):
        solve(line, **options)
