"""The keys of a class of traffic that make its demand differ by place and by time: `regions`, `shots` and `think`."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, model_validator

from cachebed.scenario.reading.document import Fault
from cachebed.scenario.reading.values import Count, Name, Section, Share, Time
from cachebed.scenario.sections.topology import require_routers
from cachebed.workload.regions import Tastes, nearby_groups
from cachebed.workload.requests import ZipfTraffic
from cachebed.workload.shot_noise import ShotNoise
from topologies.network import Network

MAX_RANKS = 20_000_000
"""Regions x contents."""
_CYCLE = 20
"""Lifetimes, by default."""


class Regions(Section):
    count: Count | None = None
    routers: Annotated[list[Annotated[list[Name], Field(min_length=1)]], Field(min_length=1)] | None = None
    local: Share = 0.5

    @model_validator(mode="before")
    @classmethod
    def _short_forms(cls, data: Any) -> Any:
        return {"routers": data} if isinstance(data, list) else {"count": data} if type(data) is int else data

    @model_validator(mode="after")
    def _one_way(self) -> "Regions":
        if (self.count is None) == (self.routers is None):
            raise Fault("give either their 'count' or their 'routers', such as [[a, b], [c]].")
        return self

    def build(self, network: Network, consumers: list[str], contents: int, random: np.random.Generator) -> Tastes:
        if self.count is not None and self.count > len(consumers):
            raise Fault(f"{self.count} regions are more than the {len(consumers)} consumers.", "regions")
        count = self.count or len(self.routers or ())
        if count * contents > MAX_RANKS:
            raise Fault(f"{count:,} regions x {contents:,} contents is over the limit, {MAX_RANKS:,}.", "regions")
        regions, asking = np.full(len(network.names), -1), set(consumers)
        for region, names in enumerate(self.routers or nearby_groups(network, consumers, count)):
            require_routers(names, network.routers, "regions")
            for name in names:
                if name not in asking or regions[network.index[name]] >= 0:
                    raise Fault(f"{name} is {'in two regions' if name in asking else 'no consumer'}.", "regions")
                regions[network.index[name]] = region
        for name in consumers:
            if regions[network.index[name]] < 0:
                raise Fault(f"the consumer {name} is in no region.", "regions")
        return Tastes(regions, np.array([random.permutation(contents) for _ in range(count)]), self.local)


class Think(Section):
    """A fixed time, which is written by itself, or the mean of an exponential one."""

    fixed: Time | None = None
    mean: Time | None = None

    @model_validator(mode="before")
    @classmethod
    def _short_form(cls, data: Any) -> Any:
        return data if isinstance(data, dict) else {"fixed": data}

    @model_validator(mode="after")
    def _one_way(self) -> "Think":
        if (self.fixed is None) == (self.mean is None):
            raise Fault("give a time, such as 1s, or the mean of an exponential one, such as {mean: 1s}.")
        return self


class Shots(Section):
    lifetime: Annotated[Time, Field(ge=0.001)]
    cycle: Time | None = None
    shape: Literal["exponential", "constant"] = "exponential"

    @model_validator(mode="after")
    def _fades_in_time(self) -> "Shots":
        if self.cycle is not None and self.cycle < self.lifetime:
            raise Fault(f"{self.cycle:g}s is shorter than the lifetime, {self.lifetime:g}s.", "cycle")
        return self

    def build(self, steady: ZipfTraffic) -> ShotNoise:
        return ShotNoise(steady, self.lifetime, self.cycle or _CYCLE * self.lifetime, self.shape)
