"""Cache sizes: in chunks, in bytes, as a share of the catalogue, or as a budget spread over the routers."""

from collections.abc import Collection, Mapping
from typing import Annotated, Literal

from pydantic import PlainValidator

from cachebed.scenario.reading.document import Fault
from cachebed.scenario.reading.values import Section
from cachebed_base.errors import InputError
from dataplane.core.catalogue import Catalogue
from topologies import units
from topologies.network import Network

MAX_CACHE = 2**32 - 1


def _checked(value: object) -> int | str:
    if isinstance(value, str) and value.strip().endswith("%"):
        units.share(value)
    elif isinstance(value, str):
        units.size_bytes(value)
    elif isinstance(value, bool) or not isinstance(value, int) or value < 0:
        raise InputError(f"{value!r} is not a cache's size. Write chunks (50), bytes (2MB) or a share (5%).")
    return value


CacheSize = Annotated[int | str, PlainValidator(_checked)]


class Budget(Section):
    total: CacheSize
    spread: Literal["uniform", "degree", "betweenness", "edge"] = "uniform"

    def share_out(
        self, network: Network, catalogue: Catalogue, fixed: Mapping[str, int], consumers: Collection[str]
    ) -> dict[str, int]:
        """Give the routers without a size of their own what is left of the total, to the last chunk or byte."""
        left = capacity_of(self.total, catalogue) - sum(fixed.values())
        if left < 0:
            raise Fault(
                f"{self.total!r} is {-left} {catalogue.room_unit} less than the caches under 'routers' take.", "total"
            )
        weights: Mapping[str, float]
        if self.spread == "betweenness":
            weights = network.betweenness()
        elif self.spread == "degree":
            weights = {name: len(others) for name, others in network.neighbours.items()}
        else:
            weights = {name: self.spread == "uniform" or name in consumers for name in network.names}
        weights = {name: weight for name, weight in weights.items() if weight and name not in fixed}
        if left and not weights:
            raise Fault(f"'{self.spread}' gives no router a share of the budget.", "spread")
        whole = sum(weights.values())
        exact = {name: left * weight / whole for name, weight in weights.items()}
        sizes = {name: int(share) for name, share in exact.items()}
        for name in sorted(exact, key=lambda name: sizes[name] - exact[name])[: left - sum(sizes.values())]:
            sizes[name] += 1
        return sizes


def capacity_of(size: int | str, catalogue: Catalogue) -> int:
    """Return a size in the unit of `Catalogue.rooms`. A share is rounded to the nearest, and bytes are rounded down."""
    if isinstance(size, int):
        capacity = size * catalogue.chunk_room
    elif size.strip().endswith("%"):
        capacity = int(units.share(size) * sum(catalogue.rooms[1:]) + 0.5)
    else:
        capacity = units.size_bytes(size) * catalogue.chunk_room // catalogue.chunk_size
    return min(capacity, MAX_CACHE * catalogue.chunk_room)
