"""The model of how long a plan takes. It counts a plan's steps and prices each, so it is the same on every machine.

The prices are seconds, fitted to measured plans. docs/control.md states them, and `scripts/bench plan-time` sets them
beside the clock.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Final

# Every plan pays these.
PLAN: Final = 1e-3
COUNT: Final = 2e-6
"""For each router and content in the demand."""
ENTRY: Final = 20e-6
"""For each flow entry, cache entry, recipe and note in the plan."""

# A planner pays these for the work that it does.
PROGRAM: Final = 1.5e-3
"""For each linear program that is set up."""
VARIABLE: Final = 1e-6
"""For each of its variables, each time that it is solved."""
INTEGER_PROGRAM_VARIABLE: Final = 100e-6
"""In place of `VARIABLE`, where the program is solved in whole numbers."""
ARRAY_STEP: Final = 15e-6
"""For each step that works on whole arrays, such as one cache's savings."""
ARRAY_CELL: Final = 3e-9
ITEM: Final = 10e-6
"""For each step on one item at a time, such as a link of a path."""


@dataclass
class Bill:
    seconds: float = 0.0


_bill: ContextVar[Bill] = ContextVar("bill")
"""Simulations in several threads each have their own."""


@contextmanager
def billing() -> Iterator[Bill]:
    """Collect what is charged within it."""
    token = _bill.set(bill := Bill())
    try:
        yield bill
    finally:
        _bill.reset(token)


def charge(seconds: float) -> None:
    """Add to the time of the plan that is being made, if one is."""
    _bill.get(Bill()).seconds += seconds
