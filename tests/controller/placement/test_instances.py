import math

import pytest

from cachebed_base.errors import InputError
from controller.placement.checks import check_problem
from controller.placement.instances import Setting, random_problem


@pytest.mark.parametrize("seed", range(10))
def test_a_default_instance_has_the_papers_ranges(seed):
    problem = random_problem(Setting(), seed)
    check_problem(problem)
    routers = list(problem.capacity)
    assert len(problem.items) == 20
    assert all(0 <= cost <= 10 for cost in problem.arcs.values())
    for router, capacity in problem.capacity.items():
        assert 0 <= capacity <= 20
        assert sum(router in item.requesters for item in problem.items) == 4
    for item in problem.items:
        assert 1 <= item.chunks <= 30
        assert item.servers[0] in routers[: math.ceil(len(routers) / 10)]
        assert max(item.cache_cost.values()) <= 0.5


def test_a_seed_fixes_all_that_a_parameter_does_not_govern():
    base, larger = random_problem(Setting(), 1), random_problem(Setting(cache_mb=300), 1)
    assert (base.arcs, base.items) == (larger.arcs, larger.items)
    assert sum(base.capacity.values()) < sum(larger.capacity.values())
    assert base != random_problem(Setting(), 2)


@pytest.mark.parametrize("options", [{"chunk_mb": 0}, {"cache_mb": -1}, {"requests": 21}])
def test_an_impossible_setting_is_refused(options):
    with pytest.raises(InputError):
        Setting(**options)
