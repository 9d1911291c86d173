"""Starts the testbed in namespaces of its own, and passes on what it measures."""

import os
import socket
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

from cachebed.backends.emulator.gateways import sockets
from cachebed.backends.emulator.host import machine
from cachebed.backends.emulator.network import app_output
from cachebed.backends.emulator.remote import RemoteTestbed
from cachebed.runs.experiment import Experiment
from cachebed.runs.measurements import Measurements, Observer
from cachebed_base.child import Child, exit_report


def emulate(experiment: Experiment, observer: Observer, staging: Path) -> Measurements:
    """Run an experiment."""
    with launched("cachebed.backends.emulator.testbed", experiment, staging) as testbed:
        measurements: Measurements = _remote(testbed, observer).answer()
        return measurements


@contextmanager
def steer(experiment: Experiment, observer: Observer, staging: Path) -> Iterator[RemoteTestbed]:
    """Start a run that goes on until it is told to finish."""
    with launched("cachebed.backends.emulator.steered", experiment, staging) as testbed:
        (remote := _remote(testbed, observer)).answer()
        yield remote


@contextmanager
def launched(
    module: str, experiment: Experiment, staging: Path, namespaces: Sequence[str] = (), **options: Any
) -> Iterator[Child]:
    """Start the testbed, and the parts of a run that live in the user's own process."""
    sockets.make_way(experiment)
    with (
        app_output.echoed(experiment, staging),
        _fronts(experiment, staging),
        _testbed(module, experiment, staging, namespaces, options) as testbed,
    ):
        yield testbed


def _fronts(experiment: Experiment, staging: Path) -> AbstractContextManager[None]:
    if not experiment.http:
        return nullcontext()
    from cachebed.backends.emulator.gateways.http_front import serving  # aiohttp is slow to import.

    return serving(experiment, staging)


@contextmanager
def _testbed(
    module: str, experiment: Experiment, staging: Path, namespaces: Sequence[str], options: dict[str, Any]
) -> Iterator[Child]:
    """However this process ends, its line to the testbed closes, and the testbed ends too."""
    (scratch := staging.resolve() / "scratch").mkdir()
    testbed = Child(
        "The testbed",
        module,
        staging / "testbed.log",
        namespaces or machine.namespaces(),
        env=machine.environment(),
        start_new_session=True,  # Ctrl-C is for this process alone.
        **options,
    )
    try:
        with suppress(ConnectionError):  # Whoever reads next finds that it has died, and says why.
            testbed.line.send((experiment, scratch))
        yield testbed
    finally:
        # Closing alone would not end the line while another thread is reading from it.
        with suppress(OSError), socket.socket(fileno=os.dup(testbed.line.fileno())) as end:
            end.shutdown(socket.SHUT_RDWR)
        testbed.line.close()
        try:
            testbed.process.wait(60)
        except subprocess.TimeoutExpired:
            testbed.process.kill()
            testbed.process.wait()
        sockets.clear_away(experiment)


def _remote(testbed: Child, observer: Observer) -> RemoteTestbed:
    return RemoteTestbed(testbed.line, observer, lambda: exit_report(testbed.title, testbed.log))
