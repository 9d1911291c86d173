"""Hold chunks so that the sum of rate x distance is least, when each request takes the nearest chunks that it needs.

Coded chunks in different caches are independent, so any of them will do, and only their number matters.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from controller import plan_time
from controller.placement.highs import Floats, Integers

Singles = NDArray[np.float32]
Flags = NDArray[np.bool_]
Amounts = NDArray[np.int32]
"""A placement: the chunks that are held, by cache and then by content."""

NEVER = 1e20
"""It stands for infinity, such as the cost of filling a cache that reaches no origin, where 0 may multiply it."""


@dataclass(frozen=True)
class Problem:
    rates: Singles
    """By consumer, then by content: the requests a second."""
    from_origin: Singles
    """Likewise: the cost of a chunk from the nearest origin."""
    distance: Singles
    """By cache, then by consumer."""
    sizes: Integers
    """By content: its chunks."""
    room: Integers
    """By content: what it takes of a cache when it is whole. A coded chunk takes `chunk_room`."""
    capacity: Integers
    """By cache."""
    chunk_room: int
    rent: Floats
    """By cache: the cost of holding a chunk for a second."""
    installed: Amounts
    fill: Singles
    """Like a placement: what fetching a further chunk costs, spread over the seconds in which it must pay."""
    horizon: float = NEVER
    """Those seconds, if a copy is fetched only when it is first used. It may then never be fetched."""

    def only(self, contents: Integers) -> "Problem":
        """Return the problem for some of the contents."""
        names = "rates", "from_origin", "sizes", "room", "installed", "fill"
        return replace(self, **{name: getattr(self, name).take(contents, axis=-1) for name in names})

    def cost(self, levels: Singles) -> float:
        """Return the link cost a second, if each chunk costs its level. Levels go like `rates`."""
        return float(np.einsum("uc,uc->c", self.rates, levels, dtype=np.float64) @ self.sizes)

    def upkeep(self, placement: Amounts) -> float:
        """Return its rent and filling, a second. Plain and coded chunks cannot stand in for each other."""
        same_kind = (placement == self.sizes) == (self.installed == self.sizes)
        fetched = np.maximum(placement - self.installed * same_kind, 0)
        return float(self.rent @ placement.sum(axis=1) + (fetched * self.fill).sum())

    def savings(self, levels: Singles) -> Singles:
        """Return, by cache and content, what a chunk would save those who now pay `levels` for it."""
        plan_time.charge((plan_time.ARRAY_STEP + plan_time.ARRAY_CELL * levels.size) * len(self.distance))
        gains = (np.maximum(levels - distance[:, None], 0) for distance in self.distance)
        return np.array([np.einsum("uc,uc->c", self.rates, each) for each in gains])

    def best_shares(self, cache: int, worth: Floats) -> tuple[Integers, Floats]:
        """Return the contents of most `worth` for a unit of room, and how much of each fits in one cache."""
        enough = min(self.capacity[cache] // self.room.min() + 1, len(worth))
        top = np.argpartition(-worth, enough - 1)[:enough]
        top = top[np.argsort(-worth[top], kind="stable")]
        shares = np.minimum((self.capacity[cache] - self.room[top].cumsum()) / self.room[top] + 1, 1)
        return top[is_held := (shares > 0) & (worth[top] > 0)], shares[is_held]
