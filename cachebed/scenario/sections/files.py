"""`catalogue.files`: a folder whose files are the contents."""

import os
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, NamedTuple

from pydantic import BeforeValidator, PlainSerializer, ValidationInfo

from cachebed_base.errors import InputError, suggest
from dataplane.core.files import File, Folder
from topologies.files.text import quoted

MAX_FILES = 100_000


def _folder(value: object, info: ValidationInfo) -> Path:
    """The context's `folder` anchors the path."""
    if not isinstance(value, str) or not value or "\0" in value:
        raise InputError(f"{value!r} is not a folder's path.")
    path = Path(os.path.realpath((info.context or {}).get("folder", Path()) / os.path.expanduser(value)))
    if not os.path.isdir(path):
        raise InputError(
            f"{path} is a file. Name its folder." if os.path.exists(path) else f"there is no folder {path}."
        )
    return path


InputFolder = Annotated[Path, BeforeValidator(_folder), PlainSerializer(str)]


class Listing(NamedTuple):
    folder: Folder
    warnings: list[str]

    @property
    def paths(self) -> list[Path]:
        return [Path(self.folder.path, file.name) for file in self.folder.files]


def list_folder(root: Path) -> Listing:
    """Raises `InputError`."""
    files: list[File] = []
    left_out: dict[str, list[str]] = {}
    try:
        for name, found in _walk(root, "", (str(root),)):
            if isinstance(found, str):
                left_out.setdefault(found, []).append(name)
            elif len(files) < MAX_FILES:
                files.append(File(name, found.st_size, found.st_mtime_ns, found.st_ino))
            else:
                raise InputError(f"{root} holds more than {MAX_FILES:,} files, which is the limit.")
    except OSError as error:
        raise InputError(f"{error.filename} cannot be read: {error.strerror}.") from None
    warnings = [
        f"catalogue.files leaves out {quoted(min(names))}{f' and {len(names) - 1:,} more' * (len(names) > 1)}: {why}."
        for why, names in sorted(left_out.items())
    ]
    if not files:
        raise InputError(" ".join([f"{root} holds no files.", *warnings]))
    return Listing(Folder(str(root), tuple(sorted(files))), warnings)


def _walk(root: Path, prefix: str, way: tuple[str, ...]) -> Iterator[tuple[str, os.stat_result | str]]:
    """Give each name with its status, or with why it is left out. `way` has the real folders that lead here."""
    for entry in list(os.scandir(way[-1])):
        name = prefix + entry.name
        real = os.path.realpath(entry.path) if entry.is_symlink() else entry.path
        if (readable := os.fsencode(name).decode(errors="replace")) != name:
            yield readable, "the name is not UTF-8"
        elif entry.is_symlink() and not Path(real).is_relative_to(root):
            yield name, "a link leads out of the folder"
        elif real in way or not os.path.exists(real):
            yield name, "a link leads nowhere, or in a circle"
        elif stat.S_ISDIR((status := os.stat(real)).st_mode):
            yield from _walk(root, f"{name}/", (*way, real))
        elif not stat.S_ISREG(status.st_mode):
            yield name, "it is no ordinary file"
        elif os.access(real, os.R_OK):
            yield name, status
        else:
            raise InputError(f"{real} cannot be read: Permission denied.")


def contents_under(folder: Folder | None, path: str) -> range:
    """Return the content of one file, or those of a subfolder, which follow one another."""
    if folder is None:
        raise InputError(
            f"{quoted(path)} could only name files, which needs catalogue.files. Write {{min: 1, max: 9}}."
        )
    name = path.removeprefix("./").strip("/")
    if content := folder.content(name):
        return range(content, content + 1)
    inside = [content for content, file in enumerate(folder.files, 1) if file.name.startswith(f"{name}/")]
    if not inside:
        hint = suggest(name, [file.name for file in folder.files])
        raise InputError(f"{folder.path} has no file or folder {quoted(name)}. {hint}")
    return range(inside[0], inside[-1] + 1)
