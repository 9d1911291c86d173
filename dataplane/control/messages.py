"""The control messages between a router and the controller, as MessagePack arrays."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from operator import index
from typing import Any

import msgpack

from dataplane.codec.tlv import BadFrame
from dataplane.control.entries import Key, Kind, typed


@dataclass(frozen=True)
class Report:
    """The requests of a router's own consumers since its last report."""

    start: float
    end: float
    counts: Mapping[int, int]
    """By content."""
    status: Any = None
    """What the strategy's router half adds."""
    loads: Mapping[int, int] | None = None
    """By face: the Data that it sent, in bits a second. None unless the planner watches it and it has changed."""
    holdings: Mapping[int, int] | None = None
    """By content: the chunks in the cache. Likewise."""


@dataclass(frozen=True)
class Inventory:
    """Every entry that a router holds. It tells a new controller what not to send."""

    entries: Mapping[Key, Any]


@dataclass(frozen=True)
class Update:
    """Entries that change, all at once. None withdraws one."""

    entries: Mapping[Key, Any]


@dataclass(frozen=True)
class Outdated:
    """Some contents have changed. An origin tells the controller so, and the controller tells the caches."""

    versions: Mapping[int, int]
    """By content: the present one."""


Message = Report | Inventory | Update | Outdated
_REPORT, _INVENTORY, _UPDATE, _OUTDATED = range(4)


def encode(message: Message) -> bytes:
    body: tuple[Any, ...]
    if isinstance(message, Report):
        body = (_REPORT, message.start, message.end, message.counts, message.status)
        if message.loads is not None or message.holdings is not None:
            body += (message.loads, message.holdings)
    elif isinstance(message, Outdated):
        body = (_OUTDATED, message.versions)
    else:
        tag = _INVENTORY if isinstance(message, Inventory) else _UPDATE
        body = (tag, [(*key, value) for key, value in message.entries.items()])
    return bytes(msgpack.packb(body))


def is_notice(packed: bytes) -> bool:
    """Return whether some bytes are a whole `Outdated`."""
    try:
        return packed[1:2] == bytes([_OUTDATED]) and isinstance(decode(packed), Outdated)
    except BadFrame:
        return False


def _whole(value: object) -> int:
    if type(value) is not int or value < 0:
        raise ValueError(f"{value!r:.40} is no count")
    return value


def _counts(counts: dict[Any, Any]) -> dict[int, int]:
    numbers = [*counts, *counts.values()]
    if set(map(type, numbers)) - {int} or min(numbers, default=0) < 0:
        for number in numbers:
            _whole(number)
    return counts


def as_received(value: object) -> Any:
    """Return a plug-in's value as a message delivers it, with tuples for lists; or else raise `ValueError`."""
    try:
        return msgpack.unpackb(msgpack.packb(value), use_list=False, strict_map_key=False)
    except (TypeError, OverflowError) as error:
        raise ValueError(str(error)) from None


def decode(packed: bytes) -> Message:
    """Raises `BadFrame`, and nothing else."""
    try:
        tag, *body = msgpack.unpackb(packed, use_list=False, strict_map_key=False)
        if tag == _REPORT:
            start, end, counts, status, *watched = body
            if not (math.isfinite(start) and math.isfinite(end)):
                raise ValueError(f"a report from {start} to {end}")
            watched = [None if each is None else _counts(each) for each in watched]
            return Report(float(start), float(end), _counts(counts), status, *watched)
        (rows,) = body
        if tag == _OUTDATED:
            return Outdated(_counts(rows))
        entries: dict[Key, Any] = {
            (Kind(kind), index(number), _whole(generation)): None if value is None else typed(kind, value)
            for kind, number, generation, value in rows
        }
        return Inventory(entries) if tag == _INVENTORY else {_UPDATE: Update}[tag](entries)
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, msgpack.UnpackException) as error:
        raise BadFrame(f"not a control message: {error}") from error
