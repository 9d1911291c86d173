"""The search by request rate, beside a count of every chunk by hand."""

from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest

from controller.placement.by_rate import lagrangian, linear, placing
from controller.placement.by_rate.placing import has_parts, place
from controller.placement.by_rate.problem import Problem
from controller.placement.by_rate.search import Search, grain
from controller.plan_time import billing


def problem_of(rates, from_origin, distance, sizes, capacity):
    rates, shape = np.array(rates, np.float32), (len(capacity), len(sizes))
    return Problem(
        rates,
        np.broadcast_to(from_origin, rates.shape).astype(np.float32),
        np.array(distance, np.float32),
        np.array(sizes),
        np.array(sizes),
        np.array(capacity),
        chunk_room=1,
        rent=np.zeros(len(capacity)),
        installed=np.zeros(shape, np.int32),
        fill=np.zeros(shape, np.float32),
    )


def drawn(seed, caches=4, consumers=5, contents=6, longest=5):
    random = np.random.default_rng(seed)
    shape = consumers, contents
    distance = random.integers(0, 7, (caches, consumers))
    sizes, capacity = random.integers(1, longest + 1, contents), random.integers(1, 2 * longest, caches)
    return problem_of(random.random(shape) ** 3, random.integers(0, 9, shape), distance, sizes, capacity)


def overlapping(caches=6, seen=3, contents=40, chunks=3, cache=30, origin=21):
    """One user for each set of so many caches."""
    users = list(combinations(range(caches), seen))
    distance = [[1 if cache in user else 1000 for user in users] for cache in range(caches)]
    rates = np.tile(np.arange(1, contents + 1) ** -0.6, (len(users), 1))
    return problem_of(rates / rates.sum(), origin, distance, [chunks] * contents, [cache] * caches)


def by_hand(problem, held):
    total = 0.0
    for (consumer, content), rate in np.ndenumerate(problem.rates):
        size = problem.sizes[content]
        offers = [
            *problem.distance[:, consumer].repeat(held[:, content]),
            *[problem.from_origin[consumer, content]] * size,
        ]
        total += rate * sum(sorted(offers)[:size])
    return total


@pytest.mark.parametrize("seed", range(40))
def test_each_request_takes_the_nearest_chunks_and_no_cache_can_gain_alone(seed):
    problem = drawn(seed, contents=3, longest=3)
    search = Search(problem, np.ones_like(problem.sizes))
    held = search.improved(problem.installed, 50)
    assert search.cost(held) == pytest.approx(by_hand(problem, held), rel=1e-5)
    for cache, capacity in enumerate(problem.capacity):
        assert held[cache].sum() <= capacity
        for own in product(*(range(size + 1) for size in problem.sizes)):
            other = held.copy()
            other[cache] = own
            assert sum(own) > capacity or by_hand(problem, other) >= search.cost(held) * (1 - 1e-5)


@pytest.mark.parametrize("longest", [5, 300])
def test_a_placement_fits_and_comes_near_the_linear_program(longest):
    gaps = []
    for seed in range(30):
        problem = drawn(seed, longest=longest)
        held = place(problem, False)
        assert (held.sum(axis=1) <= problem.capacity).all()
        assert (held <= problem.sizes).all()
        gaps.append(by_hand(problem, held) / linear.solve(problem, held)[0] - 1)
    assert -1e-5 < min(gaps) <= np.mean(gaps) < 0.02


@pytest.mark.parametrize(("caches", "seen", "chunks"), [(6, 3, 3), (6, 2, 2), (8, 4, 4), (6, 3, 120)])
def test_overlapping_caches_share_coded_contents_and_reach_the_bound(caches, seen, chunks):
    problem = overlapping(caches, seen, 60, chunks, 10 * chunks)
    held = place(problem, False)
    assert by_hand(problem, held) < 1.01 * linear.solve(problem, held)[0]
    assert by_hand(problem, held) < 0.9 * by_hand(problem, place(problem, True))


def test_a_large_catalogue_is_coded_for_its_popular_head():
    problem = overlapping(contents=60_000)
    assert problem.distance.size * len(problem.sizes) > placing._RELAXED_WORK
    assert np.flatnonzero(has_parts(problem, place(problem, False)))[-20:].max() < 40


def test_contents_stay_whole_where_coding_gains_little_or_less_than_the_noise():
    problem = overlapping()
    for distance, noise, is_coded in ((2, 0, True), (2, 0.2, False), (1.05, 0, False)):
        near = replace(problem, distance=np.minimum(problem.distance, np.float32(distance)))
        held = place(near, False, noise)
        assert has_parts(near, held).any() == is_coded


@pytest.mark.parametrize(("seconds", "is_coded"), [(100, False), (10_000, True)])
def test_whole_contents_give_way_to_coded_ones_only_if_that_repays_the_filling(seconds, is_coded):
    problem = overlapping()
    installed = place(problem, True)
    held = place(replace(problem, installed=installed, fill=problem.fill + 21 / seconds), False)
    assert has_parts(problem, held).any() == is_coded
    assert is_coded or (held == installed).all()


def test_a_placement_that_is_installed_stays_while_nothing_changes():
    for problem in (overlapping(), *(drawn(seed, 8, 8, 40, 1) for seed in range(10))):
        held = place(problem, False)
        held = place(replace(problem, installed=held), False)
        assert (place(replace(problem, installed=held), False) == held).all()


def test_without_coding_the_same_pieces_cannot_serve_every_user():
    problem = overlapping()
    plain = Search(problem, grain(problem, True)).uncoded()
    assert plain.cost(place(plain.problem, True)) == pytest.approx(18.98, rel=0.002)


def test_the_lagrangian_bound_holds_with_rent_and_filling():
    for seed in range(10):
        problem = drawn(seed)
        problem = replace(problem, rent=problem.rent + 0.1, fill=problem.fill + 0.2)
        search = Search(problem, np.ones_like(problem.sizes))
        held = place(problem, False)
        assert 0.93 < lagrangian.solve(problem, search.levels(held), 150)[0] / search.cost(held) < 1 + 1e-5


def on_a_line(routers, contents, cache):
    places = np.arange(routers)
    homes = np.random.default_rng(1).integers(routers, size=contents)
    rates = np.tile(np.arange(1, contents + 1) ** -0.8, (routers, 1))
    return problem_of(
        rates, abs(places[:, None] - homes), abs(places[:, None] - places), [1] * contents, [cache] * routers
    )


def work_of(problem):
    with billing() as bill:
        held = place(problem, False)
    return bill.seconds, Search(problem, problem.sizes).cost(held)


def test_a_second_start_from_the_relaxation_comes_within_a_percent_or_two_of_the_bound():
    problem = on_a_line(40, 300, 5)
    search = Search(problem, problem.sizes)
    first = search.improved(problem.installed, 20)
    least = lagrangian.solve(problem, search.levels(first), 400)[0]
    assert work_of(problem)[1] < 1.025 * least < search.cost(first)


def test_work_is_limited_on_large_problems(monkeypatch):
    problem = on_a_line(200, 2000, 5)
    assert work_of(problem)[0] < 1.2
    monkeypatch.setattr(placing, "_WORK", 1)
    assert work_of(problem)[0] < 0.3


def test_beyond_the_relaxation_large_contents_still_fill_the_caches(monkeypatch):
    monkeypatch.setattr(placing, "_RELAXED_WORK", 0)
    problem = replace(on_a_line(5, 20, 50), sizes=np.full(20, 30), room=np.full(20, 30))
    assert (place(problem, False).sum(axis=1) >= 45).all()


def test_long_contents_are_coded_in_a_few_pieces():
    problem = overlapping(chunks=6000, cache=60_000)
    assert len(Search(problem, grain(problem, True)).owner) == 12 * len(problem.sizes)
