"""The first process of a testbed that has a prompt. The prompt is in here, where Mininet's nodes are."""

import os
import shlex
import shutil
import signal
import sys
import threading
from collections.abc import Sequence
from concurrent.futures import Future
from contextlib import suppress
from multiprocessing import Pipe
from pathlib import Path
from queue import SimpleQueue
from traceback import format_exception
from typing import Any, NoReturn

from mininet.log import lg

from cachebed.backends.emulator.remote import RemoteTestbed
from cachebed.backends.emulator.steered import serve
from cachebed.backends.emulator.testbed import Testbed
from cachebed.live.session import Session
from cachebed.shell.prompt import FIRST_FETCH, Prompt
from cachebed_base import line as says
from cachebed_base.errors import RunError
from controller.core.counts import ControlCounts
from dataplane.core.counts import Strain
from dataplane.core.outcomes import Outcome
from dataplane.face.meter import Traffic
from dataplane.plugins.loading import blame


class _Fetched:
    """An `Observer` that keeps only the outcomes of `get`."""

    def __init__(self) -> None:
        self.outcomes: SimpleQueue[Outcome] = SimpleQueue()

    def finished(self, outcomes: Sequence[Outcome]) -> None:
        for outcome in outcomes:
            if outcome.request >= FIRST_FETCH:
                self.outcomes.put(outcome)

    def second(self, traffic: Traffic, control: ControlCounts, strain: Strain) -> None:
        pass

    def idle(self, seconds: int) -> None:
        pass


def _keep_tcpdump_root(folder: Path) -> None:
    """Left alone, root's tcpdump becomes a user that may not write where its file is to go."""
    if os.geteuid() == 0 and (real := shutil.which("tcpdump")):
        folder.mkdir()
        (wrapper := folder / "tcpdump").write_text(f'#!/bin/sh\nexec {shlex.quote(real)} -Z root "$@"\n')
        wrapper.chmod(0o755)
        os.environ["PATH"] = f"{folder}{os.pathsep}{os.environ['PATH']}"


def _take_terminal(streams: list[int]) -> None:
    for ours, theirs in enumerate(streams):
        os.dup2(theirs, ours)
        os.close(theirs)
    sys.stdin = open(0, closefd=False, errors="replace")  # noqa: SIM115
    sys.stdout = open(1, "w", buffering=1, closefd=False, errors="replace")  # noqa: SIM115
    for handler in lg.handlers:
        handler.setStream(sys.stdout)


def _relay_interrupts(line: says.Line) -> NoReturn:
    """Any message is a Ctrl-C, and the end of the line is the end of the testbed."""
    with suppress(EOFError, OSError):
        while True:
            line.recv()
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
    os._exit(1)


def _supervise(line: says.Line) -> None:
    def fail(error: BaseException) -> NoReturn:
        line.send(says.Failure(str(error) if isinstance(error, RunError) else "".join(format_exception(error))))
        os._exit(1)

    def ended(run: "Future[Any]") -> None:
        if error := run.exception():
            fail(error)
        print("\nThe scenario has reached its end.")
        line.send(0)

    (experiment, scratch), (script, idle, streams) = line.recv(), line.recv()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.excepthook = lambda hook: fail(hook.exc_value or RunError("The testbed failed."))
    threading.Thread(target=_relay_interrupts, args=(line,), daemon=True).start()
    ours, theirs = Pipe()
    testbed, fetched = Testbed(experiment, scratch, theirs, steered=True, idle=idle), _Fetched()
    _keep_tcpdump_root(scratch / "bin")
    threading.Thread(target=serve, args=(experiment, testbed, theirs), daemon=True).start()
    (remote := RemoteTestbed(ours, fetched, lambda: "The testbed ended unexpectedly.")).answer()
    (session := Session(script, remote)).ended.add_done_callback(ended)
    line.send(says.Ready())
    _take_terminal(streams)
    refused = Prompt(testbed.network, session, remote, fetched.outcomes).refused
    sys.stdout.flush()
    line.send(refused)


if __name__ == "__main__":
    says.serve(_supervise, blame)
