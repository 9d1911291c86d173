"""Starts one of our Python modules as a child process, with a line to it."""

import socket
import subprocess
import sys
from collections.abc import Callable, Sequence
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from cachebed_base.line import Line

_LOG_LINES = 15


class Child:
    def __init__(
        self,
        title: str,
        module: str,
        log: Path,
        prefix: Sequence[str] = (),
        popen: Callable[..., "subprocess.Popen[bytes]"] = subprocess.Popen,
        **options: Any,
    ) -> None:
        """`title` is how errors name it. `-P` keeps a user's own `controller.py` from shadowing ours."""
        self.title = title
        self.log = log
        ours, theirs = socket.socketpair()
        with theirs, log.open("ab") as output:
            command = [*prefix, sys.executable, "-P", "-m", module]
            self.process = popen(command, stdin=theirs, stdout=output, stderr=output, **options)
        self.line: Line = Connection(ours.detach())

    def fileno(self) -> int:
        return self.line.fileno()


def exit_report(title: str, log: Path) -> str:
    """Return the message for a process that ended unasked."""
    lines = log.read_text(errors="replace").splitlines()[-_LOG_LINES:] if log.exists() else []
    return f"{title} ended unexpectedly. " + ("Its log ends:\n" + "\n".join(lines) if lines else "Its log is empty.")
