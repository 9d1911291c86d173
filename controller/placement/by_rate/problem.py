"""Hold chunks so that the sum of rate x distance to the nearest copy is least."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from controller import plan_time
from controller.placement.highs import Floats, Integers

Singles = NDArray[np.float32]
Flags = NDArray[np.bool_]

_BLOCK = 1 << 16
"""Numbers that are worked on at once, so that they stay in the processor's cache."""


@dataclass(frozen=True)
class Problem:
    rates: Singles
    """By content, then by consumer: the requests, in any unit."""
    from_origin: Singles
    """Likewise: the cost of a chunk from the nearest origin."""
    distance: Singles
    """By cache, then by consumer."""
    sizes: Floats
    """By content: its chunks."""
    room: Floats
    """By content: what it takes of a cache."""
    capacity: Floats
    """By cache."""
    prices: Singles | None = None
    """By cache, then by content: what holding a chunk costs, in the unit of `savings`. Only `lagrangian` heeds them."""

    def cost(self, levels: Singles) -> float:
        """Return the link cost of the requests, if each chunk costs its level. Levels go like `rates`."""
        return float(np.einsum("cu,cu->c", self.rates, levels, dtype=np.float64) @ self.sizes)

    def nearest(self, held: Flags) -> Singles:
        """Return the levels under a placement, which goes by cache and then by content."""
        levels = self.from_origin.copy()
        for distance, own in zip(self.distance, held, strict=True):
            levels[own] = np.minimum(levels[own], distance)
        return levels

    def savings(self, levels: Singles, cache: int, rates: Singles | None = None) -> Singles:
        """Return, by content, what a chunk in one cache would save those who now pay `levels` for it."""
        plan_time.charge(plan_time.ARRAY_STEP + plan_time.ARRAY_CELL * levels.size)
        gains = levels - self.distance[cache]
        return np.asarray(
            np.einsum("cu,cu->c", self.rates if rates is None else rates, np.maximum(gains, 0, out=gains))
        )

    def all_savings(self, levels: Singles, contents: Integers) -> Singles:
        """Return `savings` by cache, and then for each of some contents."""
        savings = np.empty((len(self.distance), len(contents)), np.float32)
        step = max(_BLOCK // levels.shape[1], 1)
        for start in range(0, len(contents), step):
            block = contents[start : start + step]
            own, rates = levels[block], self.rates[block]
            for cache in range(len(savings)):
                savings[cache, start : start + step] = self.savings(own, cache, rates)
        return savings

    def best_first(self, savings: Singles, cache: int) -> Integers:
        """Return the contents that save anything and may get room in a cache, by their saving for that room."""
        density = savings * (self.sizes / self.room)
        enough = min(int(self.capacity[cache] / self.room.min()) + 64, len(density))
        top = np.argpartition(-density, enough - 1)[:enough]
        top = top[np.argsort(-density[top], kind="stable")]
        return top[density[top] > 0]

    def fill(self, savings: Singles, cache: int) -> tuple[Integers, Floats]:
        """Return the contents that save most in one cache, and how much of each fits."""
        order = self.best_first(savings, cache)
        room = self.room[order]
        shares = np.minimum((self.capacity[cache] - room.cumsum()) / room + 1, 1)
        return order[shares > 0], shares[shares > 0]
