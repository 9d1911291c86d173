"""`cachebed shell`."""

import os
import signal
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import Annotated

import typer

from cachebed.backends.emulator.host.lock import emulation_lock
from cachebed.backends.emulator.host.machine import namespaces_for_a_shell, require_emulation
from cachebed.cli.live import Scenario, Strategies, say_waiting, steered
from cachebed.cli.run import Settings
from cachebed.cli.terminal import note
from cachebed_base.child import Child, exit_report
from cachebed_base.errors import RunError
from cachebed_base.line import Failure


def shell(
    scenario: Scenario = None,
    strategies: Strategies = None,
    settings: Settings = None,
    idle: Annotated[bool, typer.Option("--idle", help="Leave the workload out: only 'get' makes requests.")] = False,
) -> None:
    """Run the testbed with Mininet's prompt, to look into routers and make events happen."""
    from cachebed.backends.emulator.launch import launched

    with redirect_stdout(sys.stderr):
        _, script = steered(scenario, strategies or [], settings or [])
    require_emulation(experiment := script.experiment())
    typed = sys.stdin.isatty()
    signal.signal(signal.SIGHUP, signal.default_int_handler)
    with ExitStack() as opened:
        opened.enter_context(emulation_lock(say_waiting))
        staging = Path(opened.enter_context(tempfile.TemporaryDirectory(prefix="cachebed-")))
        streams = opened.enter_context(_lent_terminal())
        testbed = opened.enter_context(
            launched("cachebed.shell.testbed", experiment, staging, namespaces_for_a_shell(), pass_fds=streams)
        )
        if typed:
            note(f"Starting {len(experiment.network.names)} routers under {script.label}. Type 'help', or 'exit'.")
        _hear(testbed, (script, idle, streams))
        if typed:
            signal.signal(signal.SIGINT, lambda *_: testbed.line.send(None))
            signal.signal(signal.SIGTSTP, signal.SIG_IGN)  # The prompt would go on reading the terminal.
        refused = _hear(testbed)
    if refused and not typed:
        raise typer.Exit(2)


@contextmanager
def _lent_terminal() -> Iterator[list[int]]:
    """Give copies of the standard streams, and afterwards put the terminal's settings back."""
    import termios

    settings = termios.tcgetattr(0) if os.isatty(0) else None
    streams = [os.dup(stream) for stream in range(3)]
    try:
        yield streams
    finally:
        for stream in streams:
            os.close(stream)
        if settings is not None:
            with suppress(termios.error):  # The terminal may be gone.
                termios.tcsetattr(0, termios.TCSANOW, settings)


def _hear(testbed: Child, *orders: object) -> object:
    try:
        for order in orders:
            testbed.line.send(order)
        message = testbed.line.recv()
    except (EOFError, ConnectionError):
        raise RunError(exit_report(testbed.title, testbed.log)) from None
    if isinstance(message, Failure):
        raise RunError(message.message)
    return message
