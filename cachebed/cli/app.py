"""The commands, and how an error becomes a message and an exit status."""

import errno
import functools
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import version
from typing import Annotated, Any, NoReturn

import typer

from cachebed.cli import (
    bound,
    demo,
    doctor,
    inspection,
    league,
    lecture,
    listing,
    live,
    plan,
    report,
    rerun,
    run,
    shell,
)
from cachebed.cli.terminal import complain, give_up_on
from cachebed_base.errors import InputError, RunError

COMMANDS: dict[str, Callable[..., None]] = {
    "demo": demo.demo,
    "run": run.run,
    "rerun": rerun.rerun,
    "live": live.live,
    "lecture": lecture.lecture,
    "shell": shell.shell,
    "plan": plan.plan,
    "bound": bound.bound,
    "league": league.league,
    "inspect": inspection.inspect,
    "report": report.report,
    "list": listing.list_everything,
    "doctor": doctor.doctor,
}

_CANNOT_WRITE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS)

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"cachebed {version('cachebed')}")
        raise typer.Exit


@app.callback()
def _top(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """A testbed for cache networks under an SDN controller."""


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def guarded(*arguments: Any, **options: Any) -> None:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            try:
                command(*arguments, **options)
            finally:
                sys.stdout.flush()  # Standard output may be a file on a full disk.
        except (InputError, RunError) as error:
            _fail(f"error: {error}", 2 if isinstance(error, InputError) else 1)
        except OSError as error:
            if error.errno not in _CANNOT_WRITE:
                raise
            _fail(f"error: {error.filename or 'the output'} cannot be written: {error.strerror}.", 1)
        except KeyboardInterrupt:
            _fail("Interrupted. The runs that had finished are kept.", 130)

    return guarded


def _fail(message: str, status: int) -> NoReturn:
    with suppress(OSError):
        complain(message)
    give_up_on(sys.stdout)
    give_up_on(sys.stderr)
    raise typer.Exit(status) from None


for _name, _command in COMMANDS.items():
    app.command(_name)(_guarded(_command))
