"""Contents that change, and copies that expire.

Each content changes at the times of a Poisson process of its own. A *version* is named by the millisecond in which it
began, counted from 1, as NDN's versions are time stamps. The times follow from the seed alone, so that all origins of a
content agree without a word, and every strategy meets the same changes. Only origins and the measurement of staleness
may ask for them. A cache knows no more than the Data says.
"""

import math
import struct
from dataclasses import dataclass
from functools import lru_cache
from hashlib import shake_128
from itertools import count

from dataplane.core.packets import Edition

FIRST_VERSION = 1
_CHANCES = struct.Struct("!20I")
"""A stretch with one change on average has 20 or more in 1 case of 10**19."""


@dataclass(frozen=True)
class Changes:
    seed: int
    updates: float | None
    """The mean seconds between changes of each content."""
    freshness: float
    """For how long a copy may be served after it left its origin. It may be infinite."""

    def version(self, content: int, time: float) -> int:
        if self.updates is None:
            return FIRST_VERSION
        for stretch in range(math.floor(time / self.updates), -1, -1):
            for version in reversed(_versions(self.seed, content, stretch, self.updates)):
                if _begins(version) <= time:
                    return version
        return FIRST_VERSION

    def replaced_at(self, content: int, version: int) -> float:
        if self.updates is None:
            return math.inf
        stretches = count(max(math.floor(_begins(version) / self.updates) - 1, 0))
        later = (each for at in stretches for each in _versions(self.seed, content, at, self.updates) if each > version)
        return _begins(next(later))

    def edition(self, content: int, wanted: int, now: float) -> Edition:
        """Return what an origin sends: the present version, unless a request `wanted` to finish an earlier one.

        That is then only as fresh as if it had left in its last moment, so no copy outlives a change by more than
        the freshness.
        """
        if wanted:
            return Edition(wanted, min(self.replaced_at(content, wanted), now) + self.freshness)
        return Edition(self.version(content, now), now + self.freshness)


def _begins(version: int) -> float:
    return (version - FIRST_VERSION) / 1000


@lru_cache(maxsize=1 << 16)
def _versions(seed: int, content: int, stretch: int, mean: float) -> tuple[int, ...]:
    """Return those that begin in one stretch of `mean` seconds. So no earlier stretch need be drawn to know a later."""
    place, found = 0.0, []
    for chance in _CHANCES.unpack(shake_128(b"%d/updates/%d/%d" % (seed, content, stretch)).digest(_CHANCES.size)):
        if (place := place - math.log((chance + 0.5) / (1 << 32))) >= 1:
            break
        found.append(FIRST_VERSION + math.ceil((stretch + place) * mean * 1000))
    return tuple(found)
