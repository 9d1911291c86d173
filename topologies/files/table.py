"""Tables as people and spreadsheets save them: their separator, headings and numbers."""

import csv
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from cachebed_base.errors import InputError
from topologies.files.text import quoted

COMMENTS = ("#", "%", "//")
MISSING = frozenset({"", "-", "na", "n/a", "#n/a", "nan", "none", "null"})
FAILED_FORMULAS = ("#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!")
"""A spreadsheet's errors. A row that starts with one is damaged, and no comment."""
TOTALS = frozenset(
    spell(word) + end
    for word in ("total", "totals", "sum", "grand total")
    for spell in (str.lower, str.upper, str.title, str.capitalize)
    for end in ("", ":")
)
_UNITS = {
    spelling: unit
    for unit, spellings in {
        "ns": "ns nsec nanos nanosec nanosecs nanosecond nanoseconds",
        "us": "us \u03bcs usec usecs micros microsec microsecs microsecond microseconds",
        "ms": "ms msec msecs millis millisec millisecs millisecond milliseconds",
        "s": "s sec secs second seconds",
        "min": "min minute minutes",
        "h": "h hours",
        "days": "days",
        "%": "% percent pct",
        "km": "km kilometres kilometers",
        "m": "m metres meters",
        "mi": "mi miles",
        "B": "bytes byte",
        "packets": "packets pkts",
        **{f"{prefix}B": f"{prefix.lower()}b" for prefix in ("k", "M", "G", "Ki", "Mi", "Gi")},
        **{
            f"{prefix}bit": " ".join(prefix.lower() + end for end in ("bit", "bits", "bps", "bit/s", "b/s"))
            for prefix in ("", "k", "M", "G", "T")
        },
    }.items()
    for spelling in spellings.split()
}
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_QUANTITY = re.compile(r"([-+]?[.,]?\d(?:[\d.,' ]{0,60}\d)?\.?(?:[eE][-+]?\d{1,3})?) ?([^\d\s.,]{0,12})")

Row = tuple[int, list[str]]
"""A line's number, and its cells."""


class AmbiguousError(InputError):
    """A value has two readings. Unlike a damaged line, it may not be skipped."""


class Heading(NamedTuple):
    """A column's or attribute's name, as lower-case letters and digits, and the unit written with it."""

    name: str
    unit: str


@lru_cache(maxsize=1024)
def heading(text: str) -> Heading:
    """Read a name such as `delay_ms`, `delayMs` or `Delay (ms)`."""
    text = unicodedata.normalize("NFKC", text[:200])
    words = re.findall(r"\w+/s\b|[^\W_]+|%", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).replace("_", " "))
    words = [word for word in words if word.upper() not in ("UTC", "GMT")] or words
    unit = unit_of(words[-1]) if len(words) > 1 else ""
    names = [word.lower() for word in (words[:-1] if unit else words)]
    return Heading("".join(names[:-1] if unit and names[-1] == "in" else names), unit)


def bracketed(text: str) -> tuple[str, str]:
    """Return the name in a heading like `Delay (ticks)`, and what stands in brackets if that is no known unit."""
    found = re.fullmatch(r"([^(\[]+)[(\[]([^()\[\]]+)[)\]]", text.strip()[:200])
    if not found or heading(text).unit or found[2].upper() in ("UTC", "GMT"):
        return heading(text).name, ""
    return heading(found[1]).name, found[2].strip()


def unit_of(text: str) -> str:
    """Return the usual spelling of a unit, such as `ms` for `(millis)`; "" if it is none."""
    text = unicodedata.normalize("NFKC", text).strip("()[] ")
    return text if re.fullmatch(r"[kKMGT]?B(ps|/s)", text) else _UNITS.get(text.lower(), "")


def separator_of(sample: Sequence[str]) -> str | None:
    """Return what separates the cells of these lines; None for white space."""
    filled = [line for line in sample if line.strip() and not line.lstrip().startswith(COMMENTS)]
    if filled and (told := re.fullmatch(r'"?sep=([^"\s]|\t)"?[,;]*', filled[0], re.IGNORECASE)):
        return told[1]
    bare = [re.sub(r'"[^"]*"', "q", line) for line in filled]
    counts = {mark: sum(mark in line.strip(" ") for line in bare) for mark in "\t;|,"}
    enough = max(0.75 * max(counts.values()), len(bare) / 2, 1)
    found = next((mark for mark, count in counts.items() if count >= enough), None)
    words = {len(line.split()) for line in bare}
    if len(words) == 1 and found == "\t":
        # Equally many words, but not equally many tabs: the tabs only line the columns up.
        return None if len({line.strip().count("\t") for line in bare}) > 1 else found
    decimal_commas = not any(re.search(r"(?<!\d),|,(?!\d+(\s|$))|:", line) for line in bare)
    return None if found == "," and decimal_commas and min(words) >= 3 else found


def rows(lines: Iterable[str], separator: str | None) -> Iterator[Row]:
    """Split lines into cells, which may be quoted. A cell may keep spaces at its end."""
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        if '"' not in line or line.startswith(COMMENTS) or separator == "::":
            yield number, line.split(separator)
        elif separator is None:
            yield number, [inner or word for inner, word in re.findall(r'"([^"]*)"(?!\S)|(\S+)', line)]
        else:
            yield number, _quoted_cells(number, line, numbered, separator)


def _quoted_cells(number: int, line: str, rest: Iterator[tuple[int, str]], separator: str) -> list[str]:
    def continued() -> Iterator[str]:
        yield line
        for _, (_, more) in zip(range(20), rest, strict=False):
            if more.count(separator) >= max(2, line.count(separator) + 1) and '"' not in more:
                break  # That is a row of its own.
            yield " " + more
        raise InputError(f"line {number}: a quote is opened and not closed, in {quoted(line)}.")

    try:
        return next(csv.reader(continued(), delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"line {number}: {error}.") from None


def trimmed(cells: Iterable[str]) -> list[str]:
    """Strip each cell, and drop the empty ones at the end."""
    result = [cell.strip() for cell in cells]
    while result and not result[-1]:
        result.pop()
    return result


def usual_width(table: Iterable[Row]) -> int:
    """Return the commonest number of cells in a row; of equally common ones, the largest."""
    counts = Counter(len(cells) for _, cells in table)
    return max(counts, key=lambda width: (counts[width], width), default=0)


def opens_with_title(table: Sequence[Row]) -> bool:
    """Tell whether the first row is words, which a gap sets apart from the adjacent rows below."""
    if len(table) < 3 or all(map(is_quantity, table[0][1][:2])):
        return False
    return table[1][0] - table[0][0] > 1 and table[2][0] - table[1][0] == 1


def with_units(header: Sequence[str], below: Sequence[str]) -> list[str] | None:
    """If the row below a header holds only units, return the header with them."""
    units = [unit_of(cell) for cell in below]
    if not any(units) or any(re.search(r"\d", cell) for cell in below):
        return None
    if not all(unit or not cell or cell[0] in "([-" for unit, cell in zip(units, below, strict=True)):
        return None
    units += [""] * len(header)
    pairs = zip(header, units, strict=False)
    return [f"{heading(name).name} ({unit})" if unit else name for name, unit in pairs]


def decimal_mark(cells: Iterable[str], separator: str | None) -> str | None:
    """Return the decimal mark that these cells use; None where they leave it open."""
    marks, doubted = set(), separator == ";"
    for cell in cells:
        if match := _QUANTITY.fullmatch(cell):
            if _EITHER_WAY.fullmatch(match[1]):
                doubted |= "," in match[1]
            elif mark := _own_mark(match[1]):
                marks.add(mark)
    return marks.pop() if len(marks) == 1 else None if marks or doubted else "."


def is_quantity(cell: str) -> bool:
    """Tell whether a cell is a number, with or without a known unit."""
    match = _QUANTITY.fullmatch(cell)
    return match is not None and (not match[2] or bool(unit_of(match[2])))


def quantity(cell: str, mark: str | None = ".", whole: bool = False) -> tuple[float, str]:
    """Return a cell's number and its unit, if any. In a `whole` number, `1,234` can only be thousands."""
    match = _QUANTITY.fullmatch(unicodedata.normalize("NFKC", cell).strip().replace("\u2212", "-"))
    if match:
        digits, unit = match[1], unit_of(match[2]) or match[2]
        if not _EITHER_WAY.fullmatch(digits):
            mark = _own_mark(digits)
        elif mark is None and (unit or not whole):
            raise AmbiguousError(
                f"{quoted(cell)} may have a decimal mark or a thousands separator. "
                "Write numbers without thousands separators, and with other than three decimals."
            )
        integer, _, fraction = digits.partition(mark) if mark else (digits, "", "")
        if re.fullmatch(r"[-+]?(\d*|\d{1,3}([.,' ]\d{3})+)([eE][-+]?\d+)?", integer):
            try:
                value = float(re.sub("[.,' ]", "", integer) + ("." + fraction if fraction else ""))
            except ValueError:
                value = math.nan
            if math.isfinite(value):
                return value, unit
    raise InputError(f"{quoted(cell)} is not a number.")


def _own_mark(digits: str) -> str | None:
    """Return the decimal mark that a number shows: its last mark, unless that is repeated."""
    marks = [character for character in digits if character in ".,"]
    if not marks:
        return None
    return marks[-1] if marks.count(marks[-1]) == 1 else "," if marks[-1] == "." else "."
