"""`cachebed demo`."""

from pathlib import Path

from cachebed.backends.emulator.host.machine import obstacles
from cachebed.cli.run import Out, Settings, Slowed, compare, with_settings
from cachebed.cli.terminal import AsJson, note
from cachebed.scenario.reading.document import Document

SCENARIO = Path(__file__).parents[1] / "demo.yaml"


def demo(settings: Settings = None, dilation: Slowed = None, out: Out = None, as_json: AsJson = False) -> None:
    """Compare on-path caching with central planners on lossy Abilene, in real packets."""
    document = with_settings(Document.read(SCENARIO), settings or [])
    if lacking := obstacles():
        note(f"This machine cannot emulate, so the demo is simulated.\n{lacking}")
    else:
        note("Emulating Abilene over lossy links: each router is an Open vSwitch and an agent, under one controller.")
    compare(document, "sim" if lacking else "emu", [], out, as_json, dilation=None if lacking else dilation)
