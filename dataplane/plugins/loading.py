"""Carries a configured strategy or planner, with the user's code that defines it, into other processes."""

import linecache
import pickle
import sys
import traceback
from dataclasses import dataclass
from functools import cache
from hashlib import sha256
from pathlib import Path
from types import ModuleType
from typing import Generic, TypeVar

from dataplane.api.options import Configurable

T = TypeVar("T", covariant=True)

OUR_FOLDERS = tuple(
    Path(__file__).resolve().parents[2] / package
    for package in ("cachebed_base", "topologies", "dataplane", "controller", "cachebed")
)


@dataclass(frozen=True)
class Source:
    """A user's Python file."""

    path: str
    text: str

    def load(self) -> ModuleType:
        """Run the file as a module, once for each version of its text. It may import its neighbours."""
        name = f"cachebed_plugin_{sha256(self.text.encode()).hexdigest()[:16]}"
        if name not in sys.modules:
            if (folder := str(Path(self.path).parent)) not in sys.path:
                sys.path.append(folder)
            linecache.cache[self.path] = (len(self.text), None, self.text.splitlines(True), self.path)
            module = sys.modules[name] = ModuleType(name)
            module.__file__ = self.path
            try:
                exec(compile(self.text, self.path, "exec"), module.__dict__)
            except BaseException:
                del sys.modules[name]
                raise
        return sys.modules[name]


@dataclass(frozen=True)
class Blueprint(Generic[T]):
    """Makes fresh copies of one configured object."""

    pickled: bytes
    sources: tuple[Source, ...] = ()

    def build(self) -> T:
        for source in self.sources:
            source.load()
        built: T = pickle.loads(self.pickled)
        return built


@cache
def is_ours(file: str) -> bool:
    return any(Path(file).resolve().is_relative_to(folder) for folder in OUR_FOLDERS)


def blame(error: BaseException) -> str | None:
    """Return an error's text with the file and line of the plug-in that raised it, or None if none did.

    A plug-in is a user's file, or any method of a strategy, planner or eviction that is not ours.
    """
    place = None
    files = set()
    for frame, line in traceback.walk_tb(error.__traceback__):
        file = frame.f_code.co_filename
        if frame.f_globals.get("__name__", "").startswith("cachebed_plugin_") or (
            isinstance(frame.f_locals.get("self"), Configurable) and not is_ours(file)
        ):
            files.add(file)
        if file in files and file != "<string>":
            place = f"{file}, line {line}, in {frame.f_code.co_name}"
    return place and f"{place}: {type(error).__name__}: {error}"
