import math

from cachebed_base import clock


def test_a_pause_takes_no_time_of_the_run_and_time_never_goes_back(monkeypatch):
    real = [100.0]
    monkeypatch.setattr(clock, "monotonic", lambda: real[0])
    run = clock.Clock(origin=90.0)
    assert run.stop(11.0) == 11.0
    assert (run.now(), run.until(10.5), run.until(12.0)) == (10.0, 0.5, math.inf)
    real[0] = 200.0
    assert run.now() == 11.0
    run.start(origin=190.0)
    assert (run.now(), run.until(12.0)) == (11.0, 2.0)
    real[0] = 203.0
    assert run.stop(12.0) == run.now() == 13.0


def test_a_dilated_clock_runs_slowly_and_waits_long_from_its_start(monkeypatch):
    real = [100.0]
    monkeypatch.setattr(clock, "monotonic", lambda: real[0])
    run = clock.Clock()
    assert run.until(run.now() + 1) == 1
    run.start(origin=100.0, dilation=10)
    real[0] = 120.0
    assert (run.now(), run.until(2.5), run.real(3)) == (2, 5, 130)
