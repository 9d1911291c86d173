"""A folder's files as contents: their names, and the reading of their bytes."""

import os
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from cachebed_base.errors import RunError

INDEX = "index.html"
_MOST_OPEN = 64


class File(NamedTuple):
    """One file, as it was when the scenario was read."""

    name: str
    """Its path from the folder, with slashes."""
    size: int
    modified_ns: int
    inode: int


@dataclass(frozen=True)
class Folder:
    path: str
    files: Sequence[File]
    """Sorted by name. The first is content 1."""

    def file(self, content: int) -> File:
        return self.files[content - 1]

    def content(self, name: str) -> int:
        """Return the content of a name; 0 if there is none. Accents match whether or not they are composed."""
        return self._contents.get(name) or self._contents.get(_composed(name), 0)

    def content_at(self, url_path: str) -> int:
        """Likewise for the decoded path of a URL. One that ends in a slash stands for its `index.html`."""
        name = url_path.removeprefix("/")
        return self.content(name + INDEX if not name or name.endswith("/") else name)

    @cached_property
    def _contents(self) -> dict[str, int]:
        exact = {file.name: content for content, file in enumerate(self.files, 1)}
        return {_composed(name): content for name, content in exact.items()} | exact


def _composed(name: str) -> str:
    return unicodedata.normalize("NFC", name)


class FolderReader:
    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._open: dict[int, int] = {}
        """Descriptors by content, the oldest first."""

    def __del__(self) -> None:
        for descriptor in self._open.values():
            os.close(descriptor)

    def read(self, content: int, offset: int, length: int) -> bytes:
        """Raises `RunError` unless it is the very file that was listed, so no link put in its place is followed."""
        file = self._folder.file(content)
        try:
            if (descriptor := self._open.get(content)) is None:
                if len(self._open) >= _MOST_OPEN:
                    os.close(self._open.pop(next(iter(self._open))))
                path = os.path.join(self._folder.path, file.name)
                descriptor = self._open[content] = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
            block, now = os.pread(descriptor, length, offset), os.fstat(descriptor)
            if (now.st_size, now.st_mtime_ns, now.st_ino) == (file.size, file.modified_ns, file.inode):
                return block
            cause = "has changed since the scenario was read"
        except OSError as error:
            cause = f"cannot be read any more ({error.strerror})"
        raise RunError(f"{os.path.join(self._folder.path, file.name)} {cause}. Serve a copy that is at rest.")
