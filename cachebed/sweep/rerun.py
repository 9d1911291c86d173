"""From a stored run back to a cell, with the files that its folder holds or describes."""

import json
import platform
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path, PureWindowsPath

from cachebed.results.provenance import Input, Provenance
from cachebed.results.result import Result
from cachebed.results.summary import Backend
from cachebed.scenario.reading.document import Document
from cachebed.scenario.sections.files import list_folder
from cachebed.sweep.bundle import checksum, renamed
from cachebed.sweep.cell import Cell
from cachebed.sweep.fingerprint import our_code
from cachebed.sweep.grid import plan_cells
from cachebed.sweep.inputs import digest
from cachebed_base.errors import InputError


def stored_cell(
    stored: Result, backend: Backend | None, dilation: str | None, places: Sequence[Path], warn: Callable[[str], None]
) -> Cell:
    """`places` are where to look for the inputs that were too large to copy."""
    run, summary = stored.folder.resolve(), stored.summary
    provenance, document = Provenance.read(run), Document.read(run / "scenario.yaml")
    found = {each.path: str(_find(each, run, places)) for each in provenance.inputs if not each.copied}
    for each in provenance.inputs:
        if each.copied and not (run / each.path).exists():
            raise InputError(f"{run / each.path} is missing. A run's folder must be copied whole.")
        if each.copied and not _matches(each, run / each.path):
            warn(f"{each.path} has changed since the run was stored.")
    emulated = (backend := backend or summary.backend) == "emu"
    with _own_modules(run):
        (cell,) = plan_cells(
            replace(document, data=renamed(document.data, found)),
            backend,
            [summary.strategy],
            capture=emulated and (run / "links.pcap").exists(),
            dilation=dilation or (provenance.dilation if emulated else None),
            varied=summary.parameters,
        )
    return cell


def changed_software(stored: Result) -> Iterator[str]:
    """Give what is installed here in another version than the run had."""
    if Provenance.read(stored.folder).code != our_code():
        yield "cachebed's own code"
    with suppress(OSError, ValueError, KeyError):
        if (
            python := json.loads((stored.folder / "versions.json").read_bytes())["python"]
        ) != platform.python_version():
            yield f"Python {platform.python_version()} (it was {python})"
    with suppress(OSError, ValueError):
        for line in (stored.folder / "requirements.txt").read_text(encoding="utf-8").splitlines():
            name, pinned, release = line.partition("==")
            with suppress(PackageNotFoundError):
                if pinned and version(name) != release:
                    yield f"{name} {version(name)} (it was {release})"


def _find(wanted: Input, run: Path, places: Sequence[Path]) -> Path:
    name = PureWindowsPath(wanted.path).name  # It knows both kinds of slash.
    candidates = [*places, *(place / name for place in places), run.parent / name, Path(wanted.path)]
    candidates += [run / wanted.relative] if wanted.relative else []
    candidates = [path.resolve() for path in candidates if path.is_file() or (path.is_dir() and path.name == name)]
    for path in candidates:
        if _matches(wanted, path):
            return path
    other = "".join(f" {path} has other contents." for path in dict.fromkeys(candidates) if path.name == name)
    raise InputError(
        f"{run.name} needs {wanted.path}, which was too large to be stored with it: {wanted.bytes:,} bytes, SHA-256 "
        f"{wanted.sha256}.{other} Say where it is with --inputs."
    )


def _matches(wanted: Input, path: Path) -> bool:
    with suppress(InputError):
        files = list_folder(path).paths if path.is_dir() else [path]
        if sum(file.stat().st_size for file in files) == wanted.bytes:
            return checksum(path, {file: digest(file) for file in files}) == wanted.sha256
    return False


@contextmanager
def _own_modules(run: Path) -> Iterator[None]:
    """Each run has its own copies of its plug-ins' neighbours, which the next must not find imported."""
    path, modules = list(sys.path), set(sys.modules)
    try:
        yield
    finally:
        for name in set(sys.modules) - modules:
            known = getattr(sys.modules[name], "__dict__", {})
            if any(
                Path(each).is_relative_to(run) for each in [known.get("__file__") or "", *known.get("__path__", ())]
            ):
                del sys.modules[name]
        sys.path[:] = path
