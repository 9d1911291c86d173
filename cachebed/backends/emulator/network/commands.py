"""Runs the programs that build and change the network."""

import subprocess
from collections.abc import Iterable, Sequence
from typing import Any

from cachebed_base.errors import RunError


def run(command: Sequence[object], *, inside: Any = None, lines: Iterable[str] = (), **options: Any) -> str:
    """Run a command, in a Mininet node's namespace if one is given, with `lines` as its input."""
    words = [str(word) for word in command]
    process = (inside.popen if inside else subprocess.Popen)(
        words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    )
    output, complaint = process.communicate("".join(f"{line}\n" for line in lines))
    if process.returncode:
        raise RunError(f"'{' '.join(words[:3])}' failed in the emulated network: {complaint.strip()}")
    return str(output)


def batch(program: str, lines: Iterable[str], inside: Any = None) -> None:
    """Give `ip` or `tc` many commands at once."""
    run([program, "-batch", "-"], inside=inside, lines=lines)
