"""`cachebed lecture`."""

from pathlib import Path
from typing import Annotated

import typer

from cachebed.backends.emulator.host.machine import obstacles
from cachebed.cli import live
from cachebed.cli.run import Out, Settings, new_folder
from cachebed.lecture.site import PAGE, require_clip, write_site
from cachebed_base.errors import InputError

_SECONDS = 30


def lecture(
    clip: Annotated[Path | None, typer.Argument(help="A video, best as WebM. By default, one that we draw.")] = None,
    seconds: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=600, help=f"The length of our own clip. By default {_SECONDS}."),
    ] = None,
    strategies: live.Strategies = None,
    settings: Settings = None,
    port: live.Port = None,
    browser: live.Browser = True,
    out: Out = None,
) -> None:
    """Stream a video across an emulated Abilene, beside the live page."""
    if clip is not None:
        require_clip(clip)
        if seconds is not None:
            raise InputError("--seconds is the length of our own clip, so with yours it would do nothing.")
    if lacking := obstacles():
        raise InputError(f"a browser needs real packets, and this machine cannot emulate.\n{lacking}")
    out = out or new_folder("lecture")
    scenario = write_site(out, clip, seconds or _SECONDS)
    live.live(scenario, strategies=strategies, settings=settings, port=port, browser=browser, show=PAGE, out=out)
