"""Readings of users' files, kept while the files stay as they are: a sweep resolves a scenario many times."""

from collections.abc import Callable, Hashable
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar, cast

T = TypeVar("T")


def read_once(read: Callable[..., T], path: Path, *options: Hashable) -> T:
    """Return `read(path, *options)`, which the caller must not change."""
    status = path.stat()
    return cast(T, _remembered(read, path, (status.st_size, status.st_mtime_ns, status.st_ino), options))


@lru_cache(maxsize=8)
def _remembered(read: Callable[..., Any], path: Path, version: Hashable, options: tuple[Hashable, ...]) -> Any:
    return read(path, *options)
