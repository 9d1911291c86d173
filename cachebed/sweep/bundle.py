"""What lets a run's folder travel: its plug-ins and small inputs, and a scenario that names those copies.

A run's fingerprint knows each file by its name and checksum, and not by where it lies.
"""

import json
import os
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from cachebed.backends.emulator.host.dilation import Dilation
from cachebed.results.provenance import Input, Provenance
from cachebed.scenario.reading.document import to_yaml
from cachebed.sweep.fingerprint import our_code
from cachebed.sweep.inputs import Inputs, digest, is_installed
from cachebed.sweep.requirements import pinned
from cachebed_base.errors import RunError

MOST_BYTES = 10_000_000
MOST_FILES = 1000
"""An input, which is a file or a folder, is copied unless it has more than either."""

_CLASS_FILE = '''"""{name} was given to cachebed as a class and not as a file, so it is stored as a pickle."""

import pickle
import sys
from pathlib import Path

if {has_code} and sys.version_info[:2] != {python}:  # Python's bytecode changes with each version.
    raise ImportError("this class was stored by Python {python[0]}.{python[1]}, and no other version can load it.")
sys.path += [str(Path(__file__).parents[1] / folder) for folder in {roots!r}]
{name} = pickle.loads({pickled!r})
'''


class _Item(NamedTuple):
    path: Path
    files: Mapping[Path, str]
    """Itself, or what is in it, with the digests."""

    @property
    def size(self) -> int:
        return sum(file.stat().st_size for file in self.files)


@dataclass(frozen=True)
class Bundle:
    scenario_text: str
    identity: str
    """The scenario and all its files, wherever they are."""
    inputs: tuple[Input, ...]
    copies: Mapping[str, tuple[Path, str]]
    """Each file and its digest, by its place in the run's folder."""
    classes: Mapping[str, str]
    """The text of the files that stand for classes, by place."""
    imports: frozenset[str]


def checksum(path: Path, files: Mapping[Path, str]) -> str:
    """Return a file's SHA-256; for a folder, that of its files' names and digests."""
    if path in files:
        return files[path]
    listed = sorted((file.relative_to(path).as_posix(), each) for file, each in files.items())
    return sha256(json.dumps(listed).encode()).hexdigest()


def renamed(data: Any, names: Mapping[str, str]) -> Any:
    """Return a scenario's data with other paths, also where a class follows: `mine.py:Mine`."""
    if isinstance(data, dict):
        return {key: renamed(value, names) for key, value in data.items()}
    if isinstance(data, list):
        return [renamed(value, names) for value in data]
    if not isinstance(data, str):
        return data
    file, _, name = data.rpartition(":")
    return f"{names[file]}:{name}" if file.endswith(".py") and file in names else names.get(data, data)


def bundle(written: Any, given: Any, inputs: Inputs, folder: Path | None, served: Iterable[Path]) -> Bundle:
    """`written` is the resolved scenario, and `given` the user's own, which may hold classes.

    `folder` is that of `catalogue.files`, and `served` are the files in it.
    """
    named = {text.rpartition(":")[0] if ".py:" in text else text for text in _values(written, str)}
    inside = {file: inputs.digests[file] for file in served}
    items = [
        _Item(file, {file: each})
        for file, each in inputs.digests.items()
        if str(file) in named or not (is_installed(file) or (file in inside and file not in inputs.live))
    ]
    items += [_Item(folder, inside)] if folder else []
    small = [item for item in items if len(item.files) <= MOST_FILES and item.size <= MOST_BYTES]
    place = _Layout([*inputs.import_roots, *(item.path.parent for item in small)]).place
    places = {str(item.path): place(item.path) for item in small}
    sums = {str(item.path): checksum(*item) for item in items}

    classes: dict[str, str] = {}
    for kind in _values(given, type):
        if (name := f"{kind.__module__}:{kind.__qualname__}") in named and name not in places:
            file = f"classes/{len(classes) + 1}.py"
            places[name] = f"{file}:{kind.__name__}"
            classes[file] = _CLASS_FILE.format(
                name=kind.__name__,
                python=sys.version_info[:2],
                roots=[place(root) for root in inputs.import_roots],
                pickled=(pickled := cloudpickle.dumps(kind)),
                has_code=b"cloudpickle" in pickled,
            )
    anywhere = renamed(written, {path: f"{Path(path).name} {each}" for path, each in sums.items()})
    unnamed = sorted({(file.name, each) for file, each in inputs.digests.items() if file not in inside})
    return Bundle(
        to_yaml(renamed(written, places)),
        sha256(json.dumps([anywhere, unnamed]).encode()).hexdigest(),
        tuple(
            Input(path=places.get(path, path), bytes=item.size, sha256=sums[path], copied=path in places)
            for item in items
            for path in [str(item.path)]
        ),
        {place(file): (file, each) for item in small for file, each in item.files.items()},
        classes,
        inputs.imports,
    )


def _values(data: Any, kind: type) -> Iterator[Any]:
    if isinstance(data, dict | list):
        for value in data.values() if isinstance(data, dict) else data:
            yield from _values(value, kind)
    elif isinstance(data, kind):
        yield data


class _Layout:
    """Copies keep their names and their places among each other, so that suffixes and imports work as before."""

    def __init__(self, folders: Iterable[Path]) -> None:
        distinct = set(folders)
        self._tops = sorted(folder for folder in distinct if distinct.isdisjoint(folder.parents))

    def place(self, path: Path) -> str:
        number, top = next(each for each in enumerate(self._tops, 1) if path.is_relative_to(each[1]))
        return Path("inputs", str(number) if len(self._tops) > 1 else "", path.relative_to(top)).as_posix()


class Store:
    """One copy of each file of a sweep. Runs hold hard links to it, so a thousand runs take the room of one."""

    def __init__(self, staging: Path) -> None:
        self._folder = staging / "store"

    def keep(self, bundle: Bundle) -> None:
        """Copy what is not here yet. Called before the runs, it lets the user edit a topology while they go."""
        self._folder.mkdir(exist_ok=True)
        for file, expected in bundle.copies.values():
            if not (copy := self._folder / expected).exists():
                shutil.copyfile(file, draft := self._folder / "draft")
                if digest(draft) != expected:
                    raise RunError(f"{file} changed while the sweep ran. Give the command again.")
                with draft.open("ab") as written:
                    os.fsync(written.fileno())
                draft.rename(copy)

    def fill(self, bundle: Bundle, dilation: Dilation, run: Path, out: Path) -> None:
        """Complete the folder of a `run`, which is about to move into `out`."""
        self.keep(bundle)
        for place, (_, each) in bundle.copies.items():
            (run / place).parent.mkdir(parents=True, exist_ok=True)
            try:
                os.link(self._folder / each, run / place)
            except OSError:  # Not every file system has links.
                shutil.copyfile(self._folder / each, run / place)
        for place, text in {**bundle.classes, "requirements.txt": pinned(bundle.imports)}.items():
            (run / place).parent.mkdir(exist_ok=True)
            (run / place).write_text(text, encoding="utf-8")
        inputs = tuple(each if each.copied else each.seen_from(out / run.name) for each in bundle.inputs)
        Provenance(code=our_code(), dilation=dilation, inputs=inputs).write(run)
