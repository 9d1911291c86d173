"""What plug-ins count for themselves."""

import math
import re
from numbers import Integral, Real
from typing import Any, Final

MAX_METRICS: Final = 1000
_NAME = re.compile(r"[\w.-]{1,64}")


def plain_number(value: Any) -> float | None:
    """Return a finite number of any type as Python's own int or float, and None for anything else."""
    given = value.item() if hasattr(value, "item") else value  # NumPy's scalars
    if not isinstance(given, Real) or not math.isfinite(given):
        return None
    return int(given) if isinstance(given, Integral) else float(given)


class Metrics(dict[str, float]):
    """Counts by name. They add and subtract like a number, and a name that is absent counts as 0."""

    def __add__(self, other: Any) -> "Metrics":
        return Metrics(self, **{name: self.get(name, 0) + amount for name, amount in (other or {}).items()})

    __radd__ = __add__

    def __sub__(self, other: "Metrics") -> "Metrics":
        return self + {name: -amount for name, amount in other.items()}

    def count(self, name: str, amount: float = 1) -> None:
        """Add to one of a plug-in's own metrics."""
        if name not in self:
            if not isinstance(name, str) or not _NAME.fullmatch(name):
                raise ValueError(f"{name!r:.80} cannot name a metric: use up to 64 letters, digits, '_', '-' and '.'")
            if len(self) >= MAX_METRICS:
                raise ValueError(f"'{name}' is one metric more than the limit, {MAX_METRICS:,}")
        if type(amount) is not int:
            if (number := plain_number(amount)) is None:
                raise ValueError(f"{amount!r:.80} cannot be added to the metric '{name}': give a finite number")
            amount = number
        self[name] = self.get(name, 0) + amount
