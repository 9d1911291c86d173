"""What a row of controllers adds up to, when events have killed or replaced some."""

from collections.abc import Collection, Iterable
from typing import NamedTuple, Protocol


class Term(Protocol):
    """A controller, or the `Record` of several."""

    @property
    def first_plan(self) -> float | None: ...

    @property
    def warnings(self) -> Iterable[str]: ...

    @property
    def entries_peak(self) -> int: ...


class Record(NamedTuple):
    first_plan: float | None = None
    warnings: tuple[str, ...] = ()
    entries_peak: int = 0


def record_of(terms: Collection[Term]) -> Record:
    return Record(
        min((term.first_plan for term in terms if term.first_plan is not None), default=None),
        tuple(dict.fromkeys(warning for term in terms for warning in term.warnings)),
        max((term.entries_peak for term in terms), default=0),
    )
