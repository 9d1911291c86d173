"""`catalogue.size`: contents' lengths in bytes."""

from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from cachebed.scenario.reading.document import Fault
from cachebed.scenario.reading.values import Amount, Section
from cachebed_base.errors import InputError
from topologies import units

MAX_SIZE = 10**12

Bytes = Annotated[int, BeforeValidator(units.size_bytes), Field(ge=0, le=MAX_SIZE)]


class Sizes(Section):
    """Uniform from `min` to `max`, or log-normal with a `median` and a `sigma`, which `min` and `max` then clip."""

    min: Bytes | None = None
    max: Bytes | None = None
    median: Annotated[Bytes, Field(ge=1)] | None = None
    sigma: Annotated[Amount, Field(le=10)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _one_size(cls, data: Any) -> Any:
        return data if isinstance(data, dict) else {"min": data, "max": data}

    @model_validator(mode="after")
    def _complete(self) -> "Sizes":
        if (self.median is None) != (self.sigma is None) or (self.median is None and None in (self.min, self.max)):
            raise InputError("write one size, such as 2MB; or {min: 100kB, max: 4MB}; or {median: 1MB, sigma: 1.2}.")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise Fault(f"{self.min:,} bytes is more than the max, {self.max:,}.", "min")
        return self

    def draw(self, random: np.random.Generator, count: int) -> list[int]:
        least, most = 1 if self.min is None else self.min, MAX_SIZE if self.max is None else self.max
        if self.median is None or self.sigma is None:
            return list(random.integers(least, most + 1, count).tolist())
        drawn = np.rint(self.median * random.lognormal(0, self.sigma, count))
        return list(drawn.clip(least, most).astype(np.int64).tolist())
