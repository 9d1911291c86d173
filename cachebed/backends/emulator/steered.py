"""An emulation that takes orders while it runs, and goes on until it is told to finish."""

from contextlib import suppress
from threading import Thread

from cachebed.backends.emulator.orders import Elapsed, Order, Refusal, Remains
from cachebed.backends.emulator.testbed import Testbed, end_with
from cachebed.runs.experiment import Experiment
from cachebed.runs.run import Run
from cachebed_base import line as says
from cachebed_base.errors import InputError, RunError
from dataplane.plugins.loading import blame

_STRIDE = 0.5
"""Seconds for which requests are handed out at a time. A reshuffle leaves those alone."""


def serve(experiment: Experiment, testbed: Testbed, line: says.Line) -> None:
    run, elapsed = Run(experiment, testbed), False
    run.advance(0.0)
    line.send(says.Ready())
    while True:
        if testbed.now >= experiment.duration and not elapsed:
            elapsed = True
            line.send(Elapsed())
        if not run.advance(round(testbed.now + _STRIDE, 3)):
            order: Order = line.recv()
            try:
                line.send(order.obey(run, testbed))
            except InputError as error:
                line.send(Refusal(str(error)))
            if order.is_last:
                return


def _supervise(line: says.Line) -> None:
    Thread(target=end_with, args=(line,), daemon=True).start()
    experiment, scratch = line.recv()
    testbed = Testbed(experiment, scratch, line, steered=True)
    try:
        serve(experiment, testbed, line)
    except Exception as error:
        now = testbed.now
        with suppress(Exception):  # The first failure is the one to report.
            if measurements := testbed.remains():
                line.send(Remains(now, measurements))
        if isinstance(error, ConnectionError):  # An order found its process dead, whose own failure says why.
            raise RunError(testbed.failure or f"A process of the testbed has ended: {error}") from error
        raise


if __name__ == "__main__":
    says.serve(_supervise, blame)
