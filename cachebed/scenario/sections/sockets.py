"""Where a router listens for outside applications."""

import os
from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator, Field, PlainSerializer, ValidationInfo

from cachebed_base.errors import InputError
from dataplane.codec.application import LARGEST_PACKET, largest_data
from dataplane.core.catalogue import Catalogue

_LONGEST = 107
"""Bytes in the address of a Unix socket."""


def _socket_path(value: object, info: ValidationInfo) -> Path:
    """The context's `folder` anchors the path. A link at its end is not followed, and so is never replaced."""
    if not isinstance(value, str) or not value or "\0" in value:
        raise InputError(f"{value!r} is not a socket's path.")
    given: Path = (info.context or {}).get("folder", Path()) / os.path.expanduser(value)
    path = given.parent.resolve() / given.name
    if (length := len(os.fsencode(path))) > _LONGEST:
        raise InputError(f"{path} has {length} bytes, and a socket's path at most {_LONGEST}.")
    return path


SocketPath = Annotated[Path, BeforeValidator(_socket_path), PlainSerializer(str)]
Port = Annotated[int, Field(strict=True, ge=1, le=65535)]


def oversize_warnings(catalogue: Catalogue) -> list[str]:
    """For a scenario with a socket."""
    if (largest := largest_data(catalogue)) <= LARGEST_PACKET:
        return []
    # Smaller chunks are more, and their numbers may take some bytes more.
    fitting = (min(catalogue.chunk_size, largest) - (largest - LARGEST_PACKET) - 8) // 100 * 100
    return [
        f"With a chunk_size of {catalogue.chunk_size:,}, Data at the socket has up to {largest:,} bytes. NDN's limit "
        f"is {LARGEST_PACKET:,}, and its tools drop a longer packet. Use {min(fitting, 8000)} or less."
    ]
