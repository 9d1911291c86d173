"""Problem P where caches count bytes."""

import json
from dataclasses import replace
from itertools import product
from random import Random

import pytest

from cachebed_base.errors import InputError
from controller.placement import lagrangian, lp
from controller.placement.baselines import greedy_cache, random_cache
from controller.placement.checks import check_placement
from controller.placement.files import problem_json, read_problem
from controller.placement.instances import Setting, random_problem
from controller.placement.problem import Item, Problem
from controller.placement.routing import score
from controller.placement.solvers import solve

GAPS = {"exact": 0, "lp": 0.001, "lagrangian": 0.1}
PLACERS = {
    **{solver: lambda problem, solver=solver: solve(problem, solver).placement for solver in GAPS},
    "r-cache": random_cache,
    "g-cache": greedy_cache,
}


def one_cache(capacity, *sizes):
    """s - a, where a wants contents of these sizes in chunks of 1,000 bytes."""
    items = tuple(
        Item(str(size), -(-size // 1000), ("s",), ("a",), {}, min(size, 1000), -size % 1000 * (size > 1000))
        for size in sizes
    )
    return Problem({"s": 0, "a": capacity}, {("s", "a"): 1.0, ("a", "s"): 1.0}, items)


def fits(problem, placement):
    try:
        check_placement(problem, placement)
    except InputError:
        return False
    return True


@pytest.mark.parametrize(("held", "room"), [(1, 1000), (2, 2000), (3, 2100)])
def test_only_a_content_that_is_held_in_full_saves_its_padding(held, room):
    assert score(one_cache(room, 2100), {"a": {"2100": held}}) == 3 - held
    with pytest.raises(InputError, match=f"{room} bytes exceed its capacity of {room - 1}"):
        score(one_cache(room - 1, 2100), {"a": {"2100": held}})


@pytest.mark.parametrize("placer", PLACERS)
@pytest.mark.parametrize("sizes", [(100, 200, 300), (1100, 2001, 4999, 3000, 70)])
def test_a_cache_as_large_as_the_contents_holds_them_all(placer, sizes):
    enough, short = (one_cache(sum(sizes) - lacking, *sizes) for lacking in (0, 1))
    assert score(enough, PLACERS[placer](enough)) == 0
    assert score(short, PLACERS[placer](short)) == 1


@pytest.mark.parametrize("seed", range(12))
def test_exact_equals_the_best_of_all_placements_in_bytes(line, in_bytes, seed):
    random = Random(seed)
    items = (*line.items, Item("z", 1, ("s",), (random.choice("ab"),)))
    problem = in_bytes(Problem({"s": 0, "a": random.randint(0, 3), "b": random.randint(1, 3)}, line.arcs, items), seed)
    holdings = [dict(zip("xyz", held, strict=True)) for held in product(range(4), range(3), range(2))]
    at_a, at_b = ([held for held in holdings if fits(problem, {router: held})] for router in "ab")
    best = min(score(problem, {"a": a, "b": b}) for a, b in product(at_a, at_b))
    solution = solve(problem, "exact")
    assert (solution.cost, solution.lower_bound) == pytest.approx((best, best))


@pytest.mark.parametrize("seed", range(30))
def test_solvers_fit_the_caches_and_stay_near_the_optimum(awkward, in_bytes, seed):
    problem = in_bytes(awkward(seed), seed)
    optimum = solve(problem, "exact").cost
    for solver, gap in GAPS.items():
        solution = solve(problem, solver)
        assert solution.cost == pytest.approx(score(problem, solution.placement), rel=1e-8, abs=1e-16)
        assert solution.lower_bound <= optimum * (1 + 1e-8)
        assert optimum * (1 - 1e-8) <= solution.cost <= optimum * (1 + gap + 1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_column_generation_proves_the_bound_of_one_lp(awkward, in_bytes, seed, monkeypatch):
    problem = in_bytes(awkward(seed), seed)
    monkeypatch.setattr(lp, "KNAPSACK_COLUMNS", 0)
    bound = solve(problem, "lp").lower_bound
    monkeypatch.setattr(lp, "ONE_LP_COLUMNS", 0)
    solution = solve(problem, "lp")
    assert solution.lower_bound == pytest.approx(bound, rel=1e-6, abs=1e-16)
    assert fits(problem, solution.placement)


@pytest.mark.parametrize("solver", ["lagrangian", "lp"])
@pytest.mark.parametrize("seed", range(3))
def test_no_further_chunk_both_fits_and_helps(in_bytes, solver, seed, monkeypatch):
    monkeypatch.setattr(lp, "KNAPSACK_COLUMNS", 0)
    problem = in_bytes(random_problem(Setting(content_mb=30, cache_mb=60, cache_cost_per_mb=0), seed), seed)
    solution = solve(problem, solver)
    for router, item in product(problem.capacity, problem.items):
        held = solution.placement.get(router, {})
        more = {**solution.placement, router: {**held, item.name: held.get(item.name, 0) + 1}}
        assert not fits(problem, more) or score(problem, more) == pytest.approx(solution.cost)


def test_lp_does_not_branch_on_a_large_knapsack(in_bytes, monkeypatch):
    monkeypatch.setattr(lp, "branch", lambda *_: pytest.fail("it branched"))
    setting = Setting(contents=40, requests=8, content_mb=40, cache_mb=40, intensity=0.06)
    solution = solve(in_bytes(random_problem(setting, 1), 1), "lp")
    assert solution.lower_bound * 1.001 < solution.cost < solution.lower_bound * 1.1


def test_algorithm_2_gives_up_early_on_a_gap_that_whole_chunks_cannot_close(monkeypatch):
    calls, fill = [], lagrangian._fill_caches
    monkeypatch.setattr(lagrangian, "_fill_caches", lambda *given: calls.append(given) or fill(*given))
    solution = solve(one_cache(1100, 600, 601, 602))
    assert solution.cost == 2 > 1.1 * solution.lower_bound
    assert len(calls) <= 60


def test_an_incumbent_that_no_longer_fits_is_not_kept():
    assert solve(one_cache(2099, 2100), incumbent={"a": {"2100": 3}}).placement == {"a": {"2100": 2}}


def test_only_a_problem_in_bytes_is_written_with_sizes(line, in_bytes, tmp_path):
    assert "chunk_room" not in json.dumps(problem_json(line))
    problem = in_bytes(line, 1)
    problem = replace(problem, items=(*problem.items, Item("byte", 1, ("s",), ("a",))))
    (path := tmp_path / "given.json").write_text(json.dumps(problem_json(problem)))
    assert read_problem(path) == problem


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"chunk_room": 1000', '"chunk_room": 0', "content '2100': chunk_room is 0"),
        ('"chunk_room": 1000', '"chunk_room": 1e10', "chunk_room is 10000000000"),
        ('"chunk_room": 1000', '"chunk_room": 2.5', "chunk_room of content '2100' must be a whole number of bytes"),
        ('"chunks": 3, "chunk_room": 1000', '"chunks": 1e9, "chunk_room": 1e9', "the limit is"),
        ('"padding": 900', '"padding": 1000', "padding is 1000, not a whole number from 0 to 999"),
        ('"padding": 900', '"padding": -1', "padding of content '2100' must be a whole number"),
        ('"chunk_room": 70, ', "", r"contents\[1\] lacks the key 'chunk_room'"),
        ('"cache": 500', '"cache": 0.5', "whole number of bytes"),
    ],
)
def test_a_fault_in_a_size_is_named(tmp_path, old, new, message):
    (path := tmp_path / "given.json").write_text(json.dumps(problem_json(one_cache(500, 2100, 70))).replace(old, new))
    with pytest.raises(InputError, match=message):
        read_problem(path)
