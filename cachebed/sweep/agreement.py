"""Whether a run that was made again has the numbers of the stored one."""

import json
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from cachebed.results.result import Result

_ROUNDING = 1e-9
_NOT_RESULTS = ("format", "parameters", "warnings")
EMULATED = {
    "requests.issued": (0.0, 0.0),
    "completion_ratio": (0.0, 0.02),
    "hit_ratio": (0.0, 0.02),
    "link_cost": (0.05, 0.0),
    "delay_ms.mean": (0.15, 0.0),
}
"""Real packets never repeat exactly. These must agree, each within a share of itself or within an amount."""


class Difference(NamedTuple):
    key: str
    stored: Any
    now: Any


def differences(stored: Result, again: Result) -> list[Difference]:
    """Two simulations must agree in every number that the stored one has."""
    before = dict(_numbers(json.loads((stored.folder / "summary.json").read_bytes())))
    now = dict(_numbers(again.summary.to_dict()))
    exact = stored.summary.backend == again.summary.backend == "sim"
    tolerances = dict.fromkeys(before, (_ROUNDING, 0.0)) if exact else EMULATED
    return [
        Difference(key, before.get(key), now.get(key))
        for key, (share, amount) in tolerances.items()
        if not _close(before.get(key), now.get(key), share, amount)
    ]


def _close(one: float | None, other: float | None, share: float, amount: float) -> bool:
    if one is None or other is None:
        return one is other
    return math.isclose(one, other, rel_tol=share, abs_tol=amount)


def _numbers(data: Any, prefix: str = "") -> Iterator[tuple[str, float | None]]:
    for key, value in data.items() if isinstance(data, dict) else enumerate(data, 1):
        if f"{prefix}{key}" in _NOT_RESULTS:
            continue
        if isinstance(value, dict | list):
            yield from _numbers(value, f"{prefix}{key}.")
        elif value is None or isinstance(value, int | float):
            yield f"{prefix}{key}", value
