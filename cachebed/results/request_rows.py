"""The requests that have ended, as columns and as the lines of requests.csv.

Both are made for a whole block at once. Row by row, they would take longer than simulating the requests does.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from cachebed.results.tables import quoted
from dataplane.core.outcomes import COMPLETED, STATUSES, Outcome, packed

HEADER = (
    b"request,router,class,content,issued_s,delay_ms,status,cache,origin,shared,hops,measured,"
    b"local,asked_bytes,hit_bytes,stale\n"
)

_GAP = 0xFF
"""Pads each cell to its column's width, and is then taken out. No text in UTF-8 has this byte."""


class Ended:
    """Outcomes in the order of their requests. `ended["delay"]` gives one field of them all, as a row has it."""

    def __init__(self, outcomes: Sequence[Outcome], numbers: Mapping[str, int]) -> None:
        rows = np.frombuffer(packed(outcomes, numbers), np.int64).reshape(len(outcomes), -1)
        order, kinds = rows[:, Outcome._fields.index("request")].argsort(kind="stable"), Outcome.__annotations__
        self._columns: dict[str, np.ndarray] = {
            name: column[order].view(float if kinds[name] is float else np.int64)
            for name, column in zip(kinds, rows.T, strict=True)
        }
        self.routers = self["router"]
        self.completed: np.ndarray = self["status"] == STATUSES.index(COMPLETED)

    def __getitem__(self, field: str) -> np.ndarray:
        return self._columns[field]


class RequestRows:
    def __init__(self, routers: Sequence[str]) -> None:
        self._routers = _texts([quoted(name) for name in routers])

    def lines(self, ended: Ended, warmup: float) -> bytes:
        cells = [
            _digits(ended["request"]),
            self._routers.take(ended.routers, axis=1),
            _digits(ended["traffic_class"]),
            _digits(ended["content"]),
            _digits(ended["issued"], 6),
            _digits(1000 * ended["delay"], 4),
            _texts(STATUSES).take(ended["status"], axis=1),
            *(_digits(ended[field]) for field in ("cache", "origin", "shared", "hops")),
            _digits(ended["issued"] >= warmup),
            *(_digits(ended[field]) for field in ("local", "asked_bytes", "hit_bytes", "stale")),
        ]
        comma = np.full((1, len(ended.routers)), ord(","), np.uint8)
        characters = np.concatenate([part for cell in cells for part in (cell, comma)])
        characters[-1] = ord("\n")
        return characters.T.tobytes().translate(None, bytes([_GAP]))


def _texts(texts: Sequence[str]) -> np.ndarray:
    """Return the bytes of each text, as a column."""
    encoded = [text.encode() for text in texts]
    width = max(map(len, encoded))
    return np.frombuffer(b"".join(text.ljust(width, bytes([_GAP])) for text in encoded), np.uint8).reshape(-1, width).T


def _digits(values: np.ndarray, decimals: int = 0) -> np.ndarray:
    """Return the characters of each number, as a column."""
    signed = (np.rint(values * 10**decimals) if decimals else values).astype(np.int64)
    rest = np.abs(signed)
    most = int(rest.max())
    rest = rest.astype(np.min_scalar_type(most))
    rows = []
    for place in range(max(len(str(most)), decimals + 1)):
        if decimals and place == decimals:
            rows.append(np.full(len(rest), ord("."), np.uint8))
        higher = rest // 10
        digit = (rest - 10 * higher).astype(np.uint8) + ord("0")
        if place > decimals:
            digit[rest == 0] = _GAP
        rows.append(digit)
        rest = higher
    if signed.min() < 0:
        rows.append(np.where(signed < 0, ord("-"), _GAP).astype(np.uint8))
    return np.array(rows[::-1])
