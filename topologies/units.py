"""Quantities as people write them: `2ms`, `10Mbit`, `2MB`, `1%`.

Each reader returns a base unit (seconds, bits a second, bytes, a fraction) or raises `InputError`.
"""

import math
import re
from collections.abc import Mapping
from decimal import Decimal

from cachebed_base.errors import InputError, suggest

_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*(\S*)")
_MAX_CHARACTERS = 100
PACKET_BYTES = 1500
"""What a packet counts as in a queue's length: Ethernet's MTU."""
_PREFIXES = {"": 1, "k": 10**3, "M": 10**6, "G": 10**9, "T": 10**12}

_TIMES = {"ns": "1e-9", "us": "1e-6", "\u00b5s": "1e-6", "\u03bcs": "1e-6", "ms": "1e-3"} | {
    "s": "1",
    "sec": "1",
    "min": "60",
    "h": "3600",
    "d": "86400",
}
_RATES = {prefix + unit: factor for unit in ("bit", "bit/s", "bps", "b/s") for prefix, factor in _PREFIXES.items()}
_SIZES = {prefix + "B": factor for prefix, factor in _PREFIXES.items()} | {
    f"{prefix}iB": 1024 ** (power + 1) for power, prefix in enumerate("KMGT")
}


def _quantity(value: object, kind: str, units: Mapping[str, str | int], example: str) -> float:
    text = str(value).strip()
    match = None if isinstance(value, bool) or len(text) > _MAX_CHARACTERS else _QUANTITY.fullmatch(text)
    if not match:
        raise InputError(f"{value!r:.{_MAX_CHARACTERS}} is not a {kind}. Write it like {example}.")
    number, unit = Decimal(match[1]), match[2]
    if number < 0:
        raise InputError(f"{value!r} is negative, and a {kind} cannot be.")
    if not unit and number == 0:
        return 0.0
    if not unit:
        raise InputError(f"{value!r} has no unit. Write a {kind} like {example}.")
    factor = {name.lower(): factor for name, factor in units.items()}.get(unit.lower())
    if factor is None:
        raise InputError(f"{value!r} is not a {kind}: '{unit}' is no unit of one. {suggest(unit, units)}")
    result = float(number * Decimal(factor))
    if not math.isfinite(result):
        raise InputError(f"{value!r} is too large for a {kind}.")
    return result


def seconds(value: object) -> float:
    """Read a time such as `2ms`."""
    return _quantity(value, "time", _TIMES, "2ms or 60s")


def bits_per_second(value: object) -> float:
    """Read a link's rate such as `10Mbit`. Prefixes are decimal."""
    if re.search(r"[\dkKMGT\s](Bps|B/s)$", str(value).strip()):
        raise InputError(f"{value!r} counts bytes. Write a rate in bits, like 10Mbit.")
    rate = _quantity(value, "rate", _RATES, "600kbit or 10Mbit")
    if rate == 0:
        raise InputError(f"{value!r} carries nothing. Leave the rate out for an unshaped link.")
    return rate


def size_bytes(value: object) -> int:
    """Read a size such as `2MB` (decimal) or `4KiB` (binary). A bare whole number is bytes."""
    if isinstance(value, int) and not isinstance(value, bool) and value >= 0:
        return value
    if re.search(r"[KMGT]i?b$", str(value).strip()):
        raise InputError(f"{value!r} may mean bits or bytes. Write a size with a capital B, like 2MB.")
    return int(_quantity(value, "size", _SIZES, "2MB or 4KiB"))


def queue_bytes(value: object) -> float:
    """Read a queue's length such as `64packets`."""
    if not (size := _quantity(value, "queue", {"packets": PACKET_BYTES, "packet": PACKET_BYTES}, "64packets or 100ms")):
        raise InputError(f"{value!r} holds nothing. Write a queue like 64packets or 100ms.")
    return size


def share(value: object) -> float:
    """Read a share of a whole, as `2%` or as a fraction such as 0.02."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        if not 0 <= value <= 1:
            raise InputError(f"{value!r} is not a fraction from 0 to 1. Write a percentage like 2%.")
        return float(value)
    fraction = _quantity(value, "percentage", {"%": "0.01"}, "2%")
    if fraction > 1:
        raise InputError(f"{value!r} is more than 100%.")
    return fraction
