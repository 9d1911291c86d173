"""How requests end. A router packs their outcomes into rows of bytes, which NumPy reads without a loop."""

import struct
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Final, NamedTuple

COMPLETED: Final = "completed"
CORRUPT: Final = "corrupt"
REFUSED: Final = "refused"
CANCELLED: Final = "cancelled"
"""An outside client left. It wanted no more than it got, so that much counts as served."""
ROUTER_DOWN: Final = "router_down"
"""The request's own router was down."""
OVERLOAD: Final = "overload"
"""An emulated router was so late that it shed the request."""
STATUSES: Final = (COMPLETED, CORRUPT, REFUSED, CANCELLED, ROUTER_DOWN, OVERLOAD, "timeout", "no_route", "loop")


class Outcome(NamedTuple):
    """How one request ended."""

    request: int
    router: str
    traffic_class: int
    content: int
    issued: float
    delay: float
    status: str
    """One of `STATUSES`."""
    # Useful chunks by source, as `core/hits.py` defines them. A request that failed has none.
    cache: int
    origin: int
    shared: int
    hops: int
    """The links that those chunks crossed, in all."""
    rescued: bool = False
    """Whether its path was broken, and a flood was tried."""
    at_origin: bool = False
    """Whether it was issued at its content's own origin."""
    local: int = 0
    """Its chunks in that case, which count under no source."""
    asked_bytes: int = 0
    """What caches could have supplied: all that it asked for, unless it was `at_origin`."""
    hit_bytes: int = 0
    delivered_bytes: int = 0
    stale: bool = False
    """Whether it completed with a version that had already been replaced when it was issued."""


ROW: Final = struct.Struct("".join("d" if kind is float else "q" for kind in Outcome.__annotations__.values()))
"""An outcome's fields. Its router is a position in the network, and its status one in `STATUSES`."""


class Outcomes(Sequence[Outcome]):
    def __init__(self, routers: Sequence[str], rows: bytearray) -> None:
        self.routers = routers
        self.rows = rows

    def __len__(self) -> int:
        return len(self.rows) // ROW.size

    def __getitem__(self, at: Any) -> Any:
        row = Outcome(*ROW.unpack_from(self.rows, range(0, len(self.rows), ROW.size)[at]))
        fields: Any = row
        return row._replace(
            router=self.routers[fields.router],
            status=STATUSES[fields.status],
            rescued=bool(row.rescued),
            at_origin=bool(row.at_origin),
            stale=bool(row.stale),
        )

    def take(self) -> bytearray:
        """Return the rows, and forget them."""
        rows = self.rows.copy()
        self.rows.clear()
        return rows


def packed(outcomes: Iterable[Outcome], numbers: Mapping[str, int]) -> bytes | bytearray:
    """Return the rows of some outcomes. `numbers` has each router's position."""
    if isinstance(outcomes, Outcomes):
        return outcomes.rows
    return b"".join(
        ROW.pack(it[0], numbers[it.router], *it[2:6], STATUSES.index(it.status), *it[7:]) for it in outcomes
    )
