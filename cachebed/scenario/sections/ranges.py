"""A link's value that is written as `{min: ..., max: ...}` or as a `mix` of such, and drawn for each link."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from random import Random
from typing import Annotated, Any

from pydantic import Field, ValidationError, WrapSerializer, WrapValidator

from cachebed.scenario.reading.document import Fault
from cachebed.scenario.reading.values import Section, Share, validate


@dataclass(frozen=True)
class Range:
    min: float
    max: float

    def draw(self, purpose: str) -> float:
        """Return a uniform value that depends on the purpose, and on no other draw."""
        return Random(purpose).uniform(self.min, self.max)


@dataclass(frozen=True)
class Mixture(Range):
    """Each link falls into one of several ranges by chance. `min` and `max` span them all."""

    ranges: tuple[Range, ...]
    shares: tuple[float, ...]

    def draw(self, purpose: str) -> float:
        (chosen,) = Random(f"{purpose}/mix").choices(self.ranges, self.shares)
        return chosen.draw(purpose)


class _Ends(Section):
    min: Any
    max: Any


class _Part(_Ends):
    share: Share


class _Mix(Section):
    mix: Annotated[list[_Part], Field(min_length=1)]


def _read(value: Any, single: Callable[[Any], float]) -> float | Range:
    if not isinstance(value, dict):
        return single(value)
    if "mix" in value:
        return _mixture(validate(_Mix, value, {}).mix, single)
    return _range(validate(_Ends, value, {}), single)


def _mixture(parts: list[_Part], single: Callable[[Any], float]) -> Mixture:
    ranges = []
    for number, part in enumerate(parts):
        try:
            ranges.append(_range(part, single))
        except ValidationError as failure:
            error = failure.errors()[0]
            cause = error.get("ctx", {}).get("error") or f"{error['input']!r} will not do: {error['msg'].lower()}."
            raise Fault(str(cause), "mix", number) from None
        except Fault as fault:
            raise fault.under("mix", number) from None
    shares = tuple(part.share for part in parts)
    if not math.isclose(sum(shares), 1):
        raise Fault(f"the shares add up to {100 * sum(shares):.10g}%, and must make 100%.", "mix")
    return Mixture(min(part.min for part in ranges), max(part.max for part in ranges), tuple(ranges), shares)


def _range(ends: _Ends, single: Callable[[Any], float]) -> Range:
    found = Range(single(ends.min), single(ends.max))
    if found.min > found.max:
        raise Fault(f"{ends.min} is more than the max, {ends.max}.", "min")
    return found


def _write(value: float | Range, single: Callable[[Any], Any]) -> Any:
    if isinstance(value, Mixture):
        parts = zip(value.shares, value.ranges, strict=True)
        return {"mix": [{"share": share, **_write(part, single)} for share, part in parts]}
    return {"min": single(value.min), "max": single(value.max)} if isinstance(value, Range) else single(value)


READ_RANGE, WRITE_RANGE = WrapValidator(_read), WrapSerializer(_write)
"""Annotations that let a number be a `Range` of such numbers."""
