"""DR-Cache: Li, Phan, Chai, Tuncer, Pavlou, Griffin and Rio, "DR-Cache: distributed resilient caching with latency
guarantees". It follows the paper's Table I, where that and Algorithm 1 disagree.

A request's first Interest carries chi and H for the routers that it has passed, and Data carries psi. When the Data
returns, each router uses the chi that it sent upstream. That equals the result of the paper's subtractions, and stays
correct when Interests are aggregated.
"""

import math
import struct
from collections import Counter
from collections.abc import Mapping
from typing import Annotated, Literal

from annotated_types import Ge, Le

from dataplane.api import (
    MAX_HOPS,
    Catalogue,
    Data,
    InputError,
    Interest,
    Routes,
    Strategy,
)
from dataplane.strategies.messages import read_mark

_BELOW = struct.Struct("!fB")
"""In Interests: the sum of the stabilities of the routers passed, and their number."""
_ABOVE = struct.Struct("!f")
"""In Data: the sum of the stabilities of the routers that hold the content, from the serving one down."""
_NEARLY_NEVER = 1e-9


def caching_chance(path_stability: float, copy_stability: float, routers: int, reluctance: float = 1.0) -> float:
    """Return f of (20), from chi and psi (each already weighted by its theta), H and g(p). It may leave [0, 1]."""
    return 1 - reluctance * (path_stability + copy_stability) / routers


def reluctance_of(popularity: float) -> float:
    """Return g(p) of (25), with p kept off 0 and 1."""
    popularity = min(max(popularity, _NEARLY_NEVER), 1 - _NEARLY_NEVER)
    return math.log10((1 - popularity) / popularity)


class DrCache(Strategy):
    """Keep a copy more readily where the way to the consumer, and the copies above, are unstable."""

    form: Literal["F1", "F2", "F3"] = "F3"
    """The caching probability: (23), (24) with its weights, or (25) with the content's popularity."""
    theta_chi: Annotated[float, Ge(0)] | None = None
    """F2's weight of the routers below; 3 if not given."""
    theta_psi: Annotated[float, Ge(0)] | None = None
    """F2's weight of the copies above; 3 if not given."""
    flood: Annotated[int, Ge(0), Le(MAX_HOPS)] = 3
    """When a consumer's path is broken, it asks every router within this many links."""

    def __post_init__(self) -> None:
        for name in ("theta_chi", "theta_psi"):
            if self.form != "F2" and getattr(self, name) is not None:
                raise InputError(f"'{name}' has no meaning unless the form is F2, and it is {self.form}.")

    def brief(self, routes: Routes, catalogue: Catalogue) -> Mapping[str, float]:
        return {name: node.stability for name, node in routes.network.routers.items()}

    def start(self) -> None:
        self._stability: float = self.router.briefing
        default = 3.0 if self.form == "F2" else 1.0
        self._weights = tuple(default if theta is None else theta for theta in (self.theta_chi, self.theta_psi))
        self._received: Counter[int] = Counter()
        self._received_in_all = 0
        self._awaited: dict[int, bytes] = {}
        """By content: the mark of a pending request. The first of its chunks to return triggers the decision."""

    def on_miss(self, interest: Interest, face: int) -> None:
        if not interest.chunk:
            self._awaited[interest.content] = interest.mark
            path_stability, routers = self._down_from_here(interest.mark)
            interest.mark = _BELOW.pack(path_stability, min(routers, MAX_HOPS))

    def on_answer(self, interest: Interest, data: Data) -> None:
        data.mark = _ABOVE.pack(self._stability)

    def on_data(self, data: Data, face: int, asked: bytes) -> bool:
        content, router = data.content, self.router
        (copy_stability,) = read_mark(_ABOVE, data.mark, (0.0,))
        if (below := self._awaited.pop(content, None)) is not None and router.store.capacity:
            self._received[content] += 1
            self._received_in_all += 1
            if not router.holds(content) and (
                router.catalogue.rooms[content] <= router.store.free_room
                or router.random.random() < self.chance(data, below, copy_stability)
            ):
                router.store.admit(content)  # The eviction may still refuse it.
        if router.holds(content):
            data.mark = _ABOVE.pack(copy_stability + self._stability)
        return router.holds(content)

    def chance(self, data: Data, asked: bytes, copy_stability: float) -> float:
        """Return the probability with which a full cache keeps the content."""
        path_stability, routers = self._down_from_here(asked)
        reluctance = reluctance_of(self._received[data.content] / self._received_in_all) if self.form == "F3" else 1.0
        below, above = self._weights
        chance = caching_chance(below * path_stability, above * copy_stability, routers + data.hops, reluctance)
        return min(max(chance, 0.0), 1.0)

    def _down_from_here(self, mark: bytes) -> tuple[float, int]:
        """Return chi, and the number of routers from this one to the consumer's, both included."""
        path_stability, routers = read_mark(_BELOW, mark, (0.0, 0))
        return path_stability + self._stability, routers + 1
