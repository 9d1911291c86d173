import highspy
import numpy as np
import pytest

from cachebed_base.errors import RunError
from controller.placement.highs import Deadline, Model, Program


def knapsack():
    """Two items of weight 2 and worth 3 and 2, and room for 3."""
    pair = np.array([2.0, 2.0])
    return Program(Model(np.array([-3.0, -2.0]), pair / 2, np.array([3.0]), np.array([0, 0]), np.array([0, 1]), pair))


def users_own_run():
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 4)
    highs.addVar(0, 1)
    return highs.run()


def test_the_users_own_highs_with_several_threads_works_before_and_after_ours():
    for _ in range(2):
        assert users_own_run() == highspy.HighsStatus.kOk
        program = knapsack()
        assert program.solve()
        assert program.objective == pytest.approx(-4)


def test_a_refused_run_does_not_pass_for_the_one_before_it(monkeypatch):
    program = knapsack()
    assert program.solve()
    monkeypatch.setattr(highspy.Highs, "run", lambda self: highspy.HighsStatus.kError)
    with pytest.raises(RunError, match="could not solve"):
        program.solve()


def test_earlier_runs_add_to_the_limit_of_an_lp_and_not_to_that_of_a_mip(monkeypatch):
    limits, set_option = [], highspy.Highs.setOptionValue

    def spy(self, name, value):
        limits.extend([value] if name == "time_limit" else [])
        return set_option(self, name, value)

    monkeypatch.setattr(highspy.Highs, "setOptionValue", spy)
    monkeypatch.setattr(highspy.Highs, "getRunTime", lambda self: 1000.0)
    program = knapsack()
    program.solve(Deadline(100))
    program.require_whole(np.arange(2))
    program.solve(Deadline(100))
    assert limits == pytest.approx([1100, 100], abs=50)
    assert program.objective == pytest.approx(-3)
