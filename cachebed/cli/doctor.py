"""`cachebed doctor`."""

from dataclasses import asdict

import typer

from cachebed.backends.emulator.host.machine import Check, checks, obstacles
from cachebed.cli.terminal import AsJson, console, print_json
from dataplane import build


def doctor(as_json: AsJson = False) -> None:
    """Say what this machine lacks for emulation, which build runs, and the command that mends it."""
    found = [*checks(), _build()]
    if as_json:
        print_json({"ok": not obstacles(), "checks": [asdict(check) for check in found]})
    else:
        out = console()
        for check in found:
            verdict, style = (
                ("ok", "green") if check.ok else ("MISSING", "red") if check.required else ("absent", "yellow")
            )
            out.print(f"{verdict:8}", style=style, end="")
            out.print(": ".join(filter(None, (check.name, check.detail))), soft_wrap=True)
            if check.remedy:
                out.print(f"{'':8}To mend it: {check.remedy}", soft_wrap=True)
        out.print("Until then, --backend sim works." if obstacles() else "This machine can emulate.")
    if obstacles():
        raise typer.Exit(2)


def _build() -> Check:
    compiled, reason, remedy = build.running()
    detail = "" if compiled else f"it runs interpreted, with the same results and more slowly, because {reason}"
    return Check("compiled packet path", compiled, detail, remedy, required=False)
