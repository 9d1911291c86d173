"""The CSV tables of a run's folder: their columns, and writing and reading them."""

import csv
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import filterfalse, groupby, repeat
from operator import itemgetter
from pathlib import Path
from typing import Any, Literal

from cachebed_base.errors import InputError

Table = Literal["requests", "routers", "links", "seconds", "contents", "caches", "ports"]

_TEXT_COLUMNS = frozenset({"router", "source", "target", "status", "origins", "name"})
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
"""A spreadsheet would run such a cell. It gets an apostrophe in front, which reading takes off."""
_ROWS_AT_ONCE = 4096


def as_text(name: str) -> str:
    return f"'{name}" if _FORMULA.match(name) else name


def quoted(name: str) -> str:
    """Return a name as one cell of a line that is put together by hand."""
    return '"' + as_text(name).replace('"', '""') + '"' if re.search(r'[",\r\n]', name) else as_text(name)


def write(path: Path, columns: Iterable[str], rows: Iterable[Iterable[Any]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(map(_cell, row) for row in rows)


def write_numbered(path: Path, columns: Iterable[str], rows: Iterable[tuple[range, Iterable[float | None]]]) -> None:
    """Write a table of numbers. Each row comes with the values of its first column, and is repeated for each."""
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(columns) + "\n")
        for numbers, row in rows:
            rest = "".join(["," if value is None else f",{_cell(value)}" for value in row]) + "\n"
            for start in range(0, len(numbers), _ROWS_AT_ONCE):
                file.write(rest.join(map(str, numbers[start : start + _ROWS_AT_ONCE])) + rest)


def read(path: Path) -> Iterator[dict[str, Any]]:
    """Give each row by column, with numbers as numbers and an empty cell as None."""
    with reading(path), path.open(encoding="utf-8-sig", newline="") as file:
        rows = csv.reader(file)
        columns: Mapping[str, Callable[[str], Any]] = {
            name: _text if name in _TEXT_COLUMNS else _number for name in next(rows)
        }
        for row in filter(None, rows):
            if len(row) != len(columns):
                raise ValueError(f"line {rows.line_num} has {len(row)} cells, and the header {len(columns)}")
            yield {name: convert(cell) for (name, convert), cell in zip(columns.items(), row, strict=True)}


def read_numbered(path: Path, first: str) -> Iterator[tuple[list[int], dict[str, Any]]]:
    """Read what `write_numbered` wrote. A row that repeats comes once, with the values of the column `first`."""
    with reading(path), path.open(encoding="utf-8-sig", newline="") as file:
        columns = next(csv.reader([file.readline()]))
        if columns[:1] != [first]:
            raise ValueError(f"its first column is not '{first}'")
        lines = map(str.partition, filterfalse(str.isspace, file), repeat(","))
        for rest, alike in groupby(lines, itemgetter(2)):
            numbers, cells = [int(line[0]) for line in alike], rest.rstrip().split(",")
            if (width := 1 + len(cells)) != len(columns):
                raise ValueError(f"the row of {first} {numbers[0]} has {width} cells, and the header {len(columns)}")
            yield numbers, dict(zip(columns[1:], map(_number, cells), strict=True))


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Within it, a `ValueError` says what is wrong with the table."""
    try:
        with path.open("rb") as file:
            file.seek(max(file.seek(0, os.SEEK_END) - 1, 0))
            if (last := file.read()) != b"\n":
                raise ValueError("it ends in the middle of a row" if last else "it is empty")
        yield
    except InputError:
        raise
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path} is damaged: {error}. Move its folder away, and make that run again.") from None


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return f"{value:.12g}"
    return as_text(value) if isinstance(value, str) else value


def _text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _number(cell: str) -> int | float | None:
    if not cell:
        return None
    try:
        return int(cell) if cell.isdecimal() else float(cell)
    except ValueError:
        raise ValueError(f"{cell!r} is not a number") from None
