"""The user's files that a cell depends on: data, and the modules that its plug-ins import."""

import ast
import pickletools
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from hashlib import file_digest
from importlib import invalidate_caches
from pathlib import Path
from typing import Any

from cachebed_base.errors import InputError
from dataplane.plugins.loading import Blueprint

_NOT_THE_USERS = {
    "cachebed",
    "cachebed_base",
    "controller",
    "dataplane",
    "topologies",
    "__main__",
    *sys.stdlib_module_names,
}
_imported: dict[Path, str] = {}
"""The digest that each plug-in's neighbour had when this process last imported it."""


@dataclass(frozen=True)
class Inputs:
    digests: Mapping[Path, str]
    """Every file that decides the result."""
    live: frozenset[Path]
    """Those that are read while the cell runs. The others were read when it was checked."""
    import_roots: tuple[Path, ...]
    """The folders that the user's modules are imported from."""
    imports: frozenset[str]
    """The top-level modules that plug-ins import from elsewhere."""

    def changed(self) -> Path | None:
        """Return a file that is no longer what the cell was checked with."""
        return next((path for path in self.live if not path.is_file() or digest(path) != self.digests[path]), None)


def digest(path: Path) -> str:
    """A file is hashed once for all the cells that share it."""
    try:
        status = path.stat()
        return _digest(path, (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


@lru_cache(maxsize=4096)
def _digest(path: Path, version: tuple[int, ...]) -> str:
    with path.open("rb") as file:
        return file_digest(file, "sha256").hexdigest()


def gather(read: Iterable[Path], live: Iterable[Path], blueprints: Iterable[Blueprint[Any]]) -> Inputs:
    """Add the modules behind some blueprints to the data files that were `read`, and that are still `live`."""
    own, fixed = set(live), set(read)
    roots: dict[Path, None] = {}
    named: set[str] = set()
    for blueprint in blueprints:
        for source in blueprint.sources:
            roots[folder := Path(source.path).parent] = None
            fixed.add(Path(source.path))  # Its text is in the experiment.
            named.update(_imports(source.text, ""))
            own |= _neighbours(folder, _imports(source.text, ""))
        for name, file in _modules_named(blueprint.pickled):
            named.add(name)
            if is_installed(file):
                fixed.add(file)  # An installed plug-in, which workers install too.
            elif (depth := name.count(".") + (file.stem == "__init__")) < len(file.parents):
                roots[file.parents[depth]] = None
                own |= {file, *_neighbours(file.parents[depth], [name])}
    digests = {path: digest(path) for path in sorted(own | fixed)}
    named.update(name for file in own if file.suffix == ".py" for name in _imports(file.read_bytes(), ""))
    imports = frozenset(name.partition(".")[0] for name in named) - _NOT_THE_USERS
    return Inputs(digests, frozenset(own), tuple(roots), imports)


def is_installed(file: Path) -> bool:
    return not {"site-packages", "dist-packages"}.isdisjoint(file.parts)


def is_plugin(blueprint: Blueprint[Any]) -> bool:
    """Whether building it runs code that is not ours. A class from a notebook is rebuilt by cloudpickle."""
    return bool(blueprint.sources) or any(_modules_named(blueprint.pickled))


def forget_edited(blueprints: Iterable[Blueprint[Any]]) -> bool:
    """Make Python import afresh the plug-in files whose neighbours may have changed. Return whether any did."""
    stale: set[Path] = set()
    for source in {source for blueprint in blueprints for source in blueprint.sources}:
        path = Path(source.path)
        now = {file: digest(file) for file in _neighbours(path.parent, _imports(source.text, ""))}
        if not now.items() <= _imported.items():
            stale |= {path, *now}
            _imported.update(now)
    if stale:
        invalidate_caches()
        for name in [name for name in list(sys.modules) if name != "__main__" and _file_of(name) in stale]:
            del sys.modules[name]
    return bool(stale)


def _file_of(module: str) -> Path | None:
    file = getattr(sys.modules.get(module), "__dict__", {}).get("__file__")
    return Path(file).absolute() if isinstance(file, str) else None


def _modules_named(pickled: bytes) -> Iterator[tuple[str, Path]]:
    """Give the modules that unpickling will import, other than ours and Python's."""
    for name in dict.fromkeys(word for _, word, _ in pickletools.genops(pickled) if isinstance(word, str)):
        foreign = name.partition(".")[0] not in _NOT_THE_USERS and not name.startswith("cachebed_plugin_")
        if foreign and (file := _file_of(name)) and file.is_file():
            yield name, file


def _neighbours(root: Path, names: Iterable[str]) -> set[Path]:
    """Return the files under `root` that importing `names` may run, directly or not."""
    found: set[Path] = set()
    waiting = list(names)
    while waiting:
        parts = waiting.pop().split(".")
        for depth in range(1, len(parts) + 1 if parts[0] not in _NOT_THE_USERS else 0):
            base = root.joinpath(*parts[:depth])
            for file in (base / "__init__.py", base.parent / f"{base.name}.py"):
                if file not in found and file.is_file():
                    found.add(file)
                    waiting += _imports(file.read_bytes(), ".".join(file.parent.relative_to(root).parts))
    return found


@lru_cache(maxsize=1024)
def _imports(code: str | bytes, package: str) -> tuple[str, ...]:
    """Return what any import statement names, also one inside a function."""
    try:
        tree = ast.parse(code)
    except (SyntaxError, ValueError):
        return ()  # Importing it will say what is wrong.
    names = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            above = package.rsplit(".", node.level - 1)[0] if node.level else ""
            names += [".".join(filter(None, (above, node.module, alias.name))) for alias in node.names]
    return tuple(names)
