"""`cachebed live`."""

import os
import signal
import stat
import sys
import webbrowser
from collections.abc import Callable
from concurrent.futures import wait
from contextlib import redirect_stdout, suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cachebed.backends.emulator.host.dilation import read_dilation, slowed
from cachebed.backends.emulator.host.machine import obstacles, require_emulation
from cachebed.cli.comparison import print_comparison
from cachebed.cli.report import report_after_run, withdraw_report
from cachebed.cli.run import Out, Settings, Slowed, new_folder, with_settings
from cachebed.cli.terminal import note
from cachebed.live.screen import screen_of
from cachebed.live.script import Script
from cachebed.results.result import Result
from cachebed.results.summary import Backend
from cachebed.scenario.public import with_strategies
from cachebed.scenario.reading.document import Document, split_key
from cachebed.scenario.resolve import resolve
from cachebed.sweep.staging import writing
from cachebed_base.errors import InputError, RunError

if TYPE_CHECKING:
    from cachebed.live.run import Ending

DEFAULT = Path(__file__).parents[1] / "live" / "abilene.yaml"

Scenario = Annotated[Path | None, typer.Argument(help="A scenario file. By default, Abilene with five strategies.")]
Strategies = Annotated[
    list[str] | None,
    typer.Option(
        "--strategy",
        metavar="X",
        help="Start with this label of the scenario, or else strategy. Repeat it to have more to switch to.",
    ),
]
Port = Annotated[
    int | None, typer.Option(metavar="N", min=0, max=65535, help="By default 8642, or any if that is in use.")
]
Browser = Annotated[bool, typer.Option(help="Open the page, if this is a terminal on a desktop.")]


def live(
    scenario: Scenario = None,
    backend: Annotated[
        Backend | None, typer.Option(help="Real packets (the default), or virtual time.", show_default=False)
    ] = None,
    speed: Annotated[
        float | None, typer.Option(metavar="X", help="Simulated seconds in each real one. By default 1.")
    ] = None,
    dilation: Slowed = None,
    strategies: Strategies = None,
    settings: Settings = None,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Where to listen. Others there can watch.")
    ] = "127.0.0.1",
    port: Port = None,
    browser: Browser = True,
    show: Annotated[
        str | None, typer.Option(metavar="PATH", help="Show this file beside the map, fetched at a router's http port.")
    ] = None,
    out: Out = None,
) -> None:
    """Run the testbed with a live web page, until stopped."""
    from cachebed.live.run import LiveRun
    from cachebed.live.server import FASTEST, SLOWEST, Server, listen

    if backend is None and scenario is None and speed is None and dilation is None and (lacking := obstacles()):
        note(f"This machine cannot emulate, so the network is simulated.\n{lacking}")
        backend = "sim"
    backend = backend or "emu"
    if speed is not None and backend == "emu":
        raise InputError("--speed needs --backend sim. To slow an emulation down, give --dilation.")
    if speed is not None and not SLOWEST <= speed <= FASTEST:
        raise InputError(f"--speed {speed:g} is not from {SLOWEST} to {FASTEST}.")
    asked = read_dilation(dilation, backend) or 1.0
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A script's background job starts out deaf to it.
    results = sys.stdout
    with redirect_stdout(sys.stderr), listen(host, port) as listener:
        document, script = steered(scenario, strategies or [], settings or [])
        screen = None if show is None else screen_of(script.experiment(), show)
        if backend == "emu":
            require_emulation(script.experiment())
        experiment, reason = slowed(script.experiment(), asked)
        if reason:
            note(f"The run keeps {reason}." if experiment.dilation == 1 else f"The run goes {reason}.")
        withdraw_report(out := out or new_folder(document.name))
        with LiveRun(document, script, backend, speed or 1.0, out, say_waiting, experiment.dilation) as run:
            server = Server(listener, host, run.session, run.view, out, screen)
            _on_hangup(run.session.stop)
            with server.serving():
                with suppress(KeyboardInterrupt):
                    print(server.url, file=results, flush=True)
                    note("Open that address. Ctrl-C, or Stop on the page, ends the run and writes its results.")
                    if browser and results.isatty() and _has_desktop():
                        webbrowser.open(server.url)
                    while not wait([run.session.ended], 0.2).done:
                        pass
                run.session.stop()
                with suppress(OSError):  # The terminal may have closed, and its SIGHUP be still to come.
                    note("Waiting for the last requests. Another Ctrl-C gives the results up.")
                with writing(f"results cannot be written to {out}"):
                    ending = run.finish()
                how = f"The run has failed: {ending.failure}" if ending.failure else "The run has ended."
                server.announce(f"{how}\nIts results are in {out.resolve()}")
    _conclude(ending, out, backend)


def _conclude(ending: "Ending", out: Path, backend: Backend) -> None:
    try:
        if ending.manifest is None:
            note(f"No summary could be made. The scenario with its events, and the requests, are in {ending.folder}")
        else:
            print_comparison([Result(ending.folder)], [])
            note(f"Results are in {out}\nTo replay: cachebed run {ending.folder / 'scenario.yaml'} --backend {backend}")
            report_after_run(ending.manifest)
    finally:
        if ending.failure:
            raise RunError(ending.failure)


def _on_hangup(stop: Callable[[], None]) -> None:
    """End the run in good order when its terminal closes, unless `nohup` says to go on."""

    def hung_up(*_: object) -> None:
        with open(os.devnull, "w") as nowhere:
            for stream in (1, 2):
                if not stat.S_ISREG(os.fstat(stream).st_mode):  # Writing to the lost terminal would raise.
                    os.dup2(nowhere.fileno(), stream)
        stop()

    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, hung_up)


def steered(scenario: Path | None, strategies: list[str], settings: list[str]) -> tuple[Document, Script]:
    """Read the scenario of a run that goes on until it is stopped."""
    document = Document.read(scenario or DEFAULT)
    document = with_settings(with_strategies(document, strategies, "--strategy"), settings)
    resolved = resolve(document)
    for setting in settings:
        key = split_key(setting.partition("=")[0])
        if key == ["warmup"] and resolved.schema.warmup_seconds:
            raise InputError(f"--set {setting} would change nothing: this run has no warm-up.")
    return document, Script(resolved, strategies[0] if strategies else next(iter(resolved.specs)))


@cache
def say_waiting() -> None:
    note("Waiting for another emulation on this machine to end.")


def _has_desktop() -> bool:
    """Without one, Python would start a text browser in this very terminal."""
    return sys.platform != "linux" or bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
