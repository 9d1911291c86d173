"""Where the commands write: results to standard output, and all else to standard error."""

import json
import os
import sys
from contextlib import suppress
from typing import Annotated, TextIO

import typer
from rich.console import Console

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON value, and nothing else, on standard output.")]


def console(stderr: bool = False) -> Console:
    """Users' names are shown as they are, never as markup. Into a pipe, tables are not squeezed."""
    stream = sys.stderr if stderr else sys.stdout
    return Console(file=stream, markup=False, highlight=False, emoji=False, width=None if stream.isatty() else 160)


def note(text: str) -> None:
    console(stderr=True).print(text, soft_wrap=True)


def complain(text: str) -> None:
    console(stderr=True).print(text, style="red", soft_wrap=True)


def give_up_on(stream: TextIO) -> None:
    """Drop what a stream still cannot write. Python would try again as it exits, and change the exit status to 120."""
    try:
        stream.flush()
    except OSError:
        with suppress(OSError), open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))
