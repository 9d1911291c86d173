"""How strategies read and write their marks and signals.

A mark may be missing, and a mark or signal from an outside program may have any length. Neither is an error.
"""

from collections.abc import Iterable, Sequence
from struct import Struct
from typing import Any, Final, TypeVar

from dataplane.api import MAX_SIGNAL, Data, RouterView

_Default = TypeVar("_Default")

UNCACHED: Final = b"\x01"
"""Leave-copy-down's mark: the Data has passed no cache since it was served."""


def claim_copy(router: RouterView, data: Data) -> bool:
    """Return whether this router is the first cache that an `UNCACHED` Data reaches. If so, clear the mark."""
    if data.mark and router.store.capacity:
        data.mark = b""
        return True
    return False


def read_mark(layout: Struct, mark: bytes, default: _Default) -> tuple[Any, ...] | _Default:
    """Return a mark's fields, or `default` if its length does not fit the layout."""
    return layout.unpack(mark) if len(mark) == layout.size else default


def read_records(layout: Struct, message: bytes) -> Iterable[tuple[Any, ...]]:
    """Return the fields of each record in a signal. A signal that ends within a record is ignored."""
    return () if len(message) % layout.size else layout.iter_unpack(message)


def send_records(router: RouterView, face: int, records: Sequence[bytes], prefix: bytes = b"") -> None:
    """Send records of equal length in as few signals as possible, each after `prefix`. A failed link gets none."""
    if records and router.is_up(face):
        most = (MAX_SIGNAL - len(prefix)) // len(records[0])
        for start in range(0, len(records), most):
            router.signal(face, prefix + b"".join(records[start : start + most]))
