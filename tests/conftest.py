"""Tests marked `patches` replace functions, which compiled code forbids. So by default this process runs the source.

With TEST_COMPILED=1 it runs the compiled build, which is faster, and enforces annotations as it does for users. The
processes that tests start, such as commands and agents, always run that build if there is one.
"""

import os
from unittest import mock

import pytest

with mock.patch.dict(os.environ, {} if os.environ.get("TEST_COMPILED") else {"CACHEBED_INTERPRETED": "1"}):
    from cachebed.backends.emulator.host.machine import obstacles

pytest.register_assert_rewrite("laws.rules", "laws.app_rules")


def pytest_runtest_setup(item):
    """In CI, a machine that cannot emulate is a failure: the emulator must never go untested."""
    if item.get_closest_marker("emulation") and (lacking := obstacles()):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(lacking)


def pytest_addoption(parser):
    parser.addoption("--fault-seeds", default="0:60", metavar="FIRST:END", help="the seeds of tests/test_faults.py")
    parser.addoption("--law-seeds", default="0:300", metavar="FIRST:END", help="the seeds of tests/test_laws.py")


def pytest_generate_tests(metafunc):
    for kind in ("fault", "law"):
        if f"{kind}_seed" in metafunc.fixturenames:
            first, _, end = metafunc.config.getoption(f"--{kind}-seeds").rpartition(":")
            metafunc.parametrize(f"{kind}_seed", range(int(first or 0), int(end)))


def pytest_make_parametrize_id(val, argname):
    """Parallel workers must agree on the tests' names, and compressed bytes may hold the time of day."""
    return argname if isinstance(val, bytes) else None
