"""The times in a trace's column: numbers in some unit, or dates."""

import re
from collections.abc import Callable, Iterable, Sequence

from cachebed.workload.traces.dates import YEAR_LAST, date_seconds, is_date
from cachebed.workload.traces.guesses import KEY, TimeDoubt, UnknownUnit
from cachebed.workload.traces.options import Options
from cachebed_base.errors import InputError
from topologies.files import table
from topologies.files.table import AmbiguousError
from topologies.files.text import quoted

SECONDS = {"ns": 1e-9, "100ns": 1e-7, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "days": 86400.0}
REMEDY = f"Set {KEY}.time_unit to one of {', '.join(SECONDS)}."
_COMPACT = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)([0-2]\d)([0-5]\d)([0-5]\d)")
_EPOCH_RANGE = (6.3e8, 2.6e9)  # 1990 to 2052
_SERIAL_RANGE = (32874, 55000)  # The same years, in a spreadsheet's days
_WINDOWS_EPOCH, _DOTNET_EPOCH = 11_644_473_600, 62_135_596_800
"""Seconds before 1970 at which ticks of 100 ns begin: in the years 1601 and 1."""


def time_reader(
    sample: Sequence[str],
    column: Iterable[str],
    units: tuple[str, str],
    mark: str | None,
    options: Options,
    notes: list[str],
) -> tuple[Callable[[str], float], float | None]:
    """Return a reader for a column, and the seconds in one unit if the column holds plain numbers.

    `units` are the heading's, and the one that the format usually has. The whole `column` is read only if the sample
    leaves the order of day and month open.
    """
    dated = sum(map(is_date, sample)) * 2 > len(sample)
    in_doubt = dated and any(map(YEAR_LAST.match, sample))
    if options.dates and not in_doubt:
        raise InputError("it has no dates like 01/02/2024, so 'dates' would do nothing.")
    if dated:
        if options.time_unit:
            raise InputError("its times are dates, which have no 'time_unit'.")
        day_first = options.dates == "day-first" if options.dates else not in_doubt or _day_first(column)
        return lambda cell: date_seconds(cell, day_first), None
    unit = options.time_unit or units[0]
    if not unit and sum(bool(_COMPACT.fullmatch(cell)) for cell in sample) * 2 > len(sample):
        notes.append("Times of 14 digits were read as year, month, day, hour, minute and second.")
        return lambda cell: date_seconds(_COMPACT.sub(r"\1-\2-\3 \4:\5:\6", cell.strip())), None
    numbers = _bare_numbers(sample, mark)
    unit = unit or _bare_unit(numbers, sample, units[1], notes)
    scale = SECONDS[unit]
    # A float is too coarse for so many ticks, so they are first counted from 1970.
    epoch = _tick_epoch(numbers) if unit == "100ns" else 0

    def read(cell: str) -> float:
        if epoch and cell.isdecimal() and len(cell) < 30:
            return (int(cell) - epoch * 10**7) / 10**7
        number, own_unit = table.quantity(cell, mark)
        if own_unit and own_unit not in SECONDS:
            raise InputError(f"{quoted(cell)} is not a time.")
        return number * SECONDS.get(own_unit, scale) - epoch

    return read, None if epoch else scale


def _day_first(column: Iterable[str]) -> bool:
    dates: dict[str, None] = {}
    for cell in column:
        if date := YEAR_LAST.match(cell):
            if int(date[1]) > 12 or date[2] == ".":
                return True
            if int(date[3]) > 12:
                return False
            dates[date[0]] = None
    if len(dates) > 1:  # Within one day, both readings give the same intervals.
        raise AmbiguousError(
            f"dates such as {quoted(next(iter(dates)))} may have the day or the month first. "
            f"Set {KEY}.dates to day-first or month-first."
        )
    return True


def _bare_numbers(sample: Sequence[str], mark: str | None) -> list[float]:
    numbers = []
    for cell in sample:
        try:
            number, unit = table.quantity(cell, mark or ".")
        except InputError:
            continue
        numbers += [] if unit else [number]
    return numbers


def _since_1970(numbers: Sequence[float], scale: float, epoch: int = 0) -> bool:
    return bool(numbers) and all(_EPOCH_RANGE[0] < number * scale - epoch < _EPOCH_RANGE[1] for number in numbers)


def _tick_epoch(numbers: Sequence[float]) -> int:
    return next((epoch for epoch in (_WINDOWS_EPOCH, _DOTNET_EPOCH) if _since_1970(numbers, 1e-7, epoch)), 0)


def _bare_unit(numbers: Sequence[float], sample: Sequence[str], usual: str, notes: list[str]) -> str:
    if not numbers:
        return "s"
    if epoch := _tick_epoch(numbers):
        note = "Times have no unit; by their size, they were read as Windows' ticks of 100 ns."
        notes.append(note if epoch == _WINDOWS_EPOCH else TimeDoubt(f"{note} {REMEDY}"))
        return "100ns"
    for unit in ("s", "ms", "us", "ns"):
        if _since_1970(numbers, SECONDS[unit]) and (unit != "s" or not usual):
            notes.append(f"Times have no unit; by their size, they were read as {unit} since 1970.")
            return unit
    if usual:
        return usual
    low, high = min(numbers), max(numbers)
    if _SERIAL_RANGE[0] < low and high < _SERIAL_RANGE[1] and any(re.search(r"[.,]\d{5}", c) for c in sample):
        raise AmbiguousError(
            f"times such as {quoted(sample[0])} may be seconds or a spreadsheet's dates. "
            f"Set {KEY}.time_unit to s or days."
        )
    if high > _EPOCH_RANGE[1]:
        shown = ", ".join(map(quoted, sample[:3]))
        notes.append(UnknownUnit(f"Times such as {shown} have no unit, and are too large for seconds. {REMEDY}"))
    else:
        notes.append(TimeDoubt(f"Times without a unit were read as seconds. {REMEDY}"))
    return "s"
