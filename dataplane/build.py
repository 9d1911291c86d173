"""Which build runs: the packet path as mypyc compiled it at install time, or its source.

The compiled modules are one library, whose file is named by a hash of the source that went into it. So after an edit
it is simply not found, and the source runs. setup.py reads this file too, which is why it imports nothing of ours.
"""

import os
import re
import sys
from collections.abc import Sequence
from functools import cache
from hashlib import sha256
from importlib import import_module
from importlib.machinery import EXTENSION_SUFFIXES, ExtensionFileLoader, ModuleSpec
from pathlib import Path
from typing import NamedTuple

COMPILED = (
    "cachebed.backends.simulator.fabric",
    "cachebed.backends.simulator.switch",
    "cachebed.backends.simulator.whole_objects",
    "dataplane.agent.faces",
    "dataplane.agent.lag",
    "dataplane.agent.loop",
    "dataplane.agent.schedule",
    "dataplane.api.flow_view",
    "dataplane.codec.ethernet",
    "dataplane.codec.ndn",
    "dataplane.codec.ndn_fast",
    "dataplane.codec.reliability",
    "dataplane.codec.tlv",
    "dataplane.control.channel",
    "dataplane.control.reporter",
    "dataplane.core.counts",
    "dataplane.core.hits",
    "dataplane.core.library",
    "dataplane.core.packets",
    "dataplane.core.recovery",
    "dataplane.core.timers",
    "dataplane.face.meter",
    "dataplane.face.timing",
    "dataplane.fetching.chunk",
    "dataplane.fetching.consumer",
    "dataplane.fetching.fetch",
    "dataplane.fetching.fetcher",
    "dataplane.fetching.flow",
    "dataplane.forwarding.content_store",
    "dataplane.forwarding.forwarder",
    "dataplane.forwarding.held",
    "dataplane.forwarding.hints",
    "dataplane.forwarding.origin",
    "dataplane.forwarding.pit",
    "dataplane.plugins.transports",
    "dataplane.plugins.triggers",
    "dataplane.router",
    "dataplane.transports.adaptive",
)
"""Their last words must differ, because those name the library's entry points."""

SWITCH = "CACHEBED_INTERPRETED"
"""If this environment variable is 1, nothing is compiled at install time, and nothing compiled is run."""

ROOT = Path(__file__).resolve().parents[1]
LIBRARIES = "dataplane/_compiled_*"
_OUR_IMPORT = re.compile(rb"from ((?:cachebed|controller|dataplane|topologies)[\w.]*) import (\([^)]*|.*)")


class Build(NamedTuple):
    compiled: bool
    reason: str = ""
    """Why the source runs."""
    remedy: str = ""


def is_switched_off() -> bool:
    return os.environ.get(SWITCH) == "1"


def sources(root: Path = ROOT) -> dict[str, bytes]:
    """Return the compiled modules, and all of ours that they import: their types and constants are compiled in."""
    found: dict[str, bytes] = {}
    wanted = list(COMPILED)
    while wanted:
        if (module := wanted.pop()) in found:
            continue
        path = os.path.join(root, *module.split("."))
        is_package = os.path.isdir(path)
        try:
            with open(os.path.join(path, "__init__.py") if is_package else f"{path}.py", "rb") as file:
                found[module] = text = file.read()
        except OSError:
            continue  # The name is no module.
        for parent, names in _OUR_IMPORT.findall(text):
            wanted.append(parent := parent.decode())
            if os.path.isdir(os.path.join(root, *parent.split("."))):
                wanted += [f"{parent}.{name.decode()}" for name in re.findall(rb"\b[a-z_]\w*", names)]
    return found


def group(root: Path = ROOT) -> str:
    """Return mypyc's name for the library that the present source gives. Its module has `__mypyc` after that."""
    texts = [text for _, text in sorted(sources(root).items())]
    return "dataplane._compiled_" + sha256(b"\0".join([" ".join(COMPILED).encode(), *texts])).hexdigest()[:16]


class _Finder:
    def __init__(self, library: str) -> None:
        self._library = library

    def find_spec(self, name: str, path: Sequence[str] | None = None, target: object = None) -> ModuleSpec | None:
        if name not in COMPILED:
            return None
        return ModuleSpec(name, ExtensionFileLoader(name, self._library), origin=self._library)


@cache
def running() -> Build:
    """Return this process's build. The first call chooses it, and must precede the import of any compiled module."""
    if is_switched_off():
        return Build(False, f"{SWITCH} is set")
    if not any(ROOT.glob(LIBRARIES)):
        return Build(False, "it was not compiled", "install a C compiler and Python's headers, then cachebed again")
    module = f"{group()}__mypyc"
    library = ROOT / (module.replace(".", "/") + EXTENSION_SUFFIXES[0])
    if not library.exists():
        return Build(False, "the build is stale: its source or Python has changed", "install cachebed again")
    try:
        import_module(module)
    except ImportError as error:
        return Build(False, f"the build cannot be loaded: {error}", "install cachebed again")
    sys.meta_path.insert(0, _Finder(str(library)))
    return Build(True)


if __name__ == "__main__":
    print("interpreted" if is_switched_off() else group())
