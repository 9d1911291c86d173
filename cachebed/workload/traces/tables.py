"""Reads the requests of a table, or one id on each line."""

import re
from collections.abc import Callable, Iterator
from itertools import chain, islice, repeat
from operator import itemgetter

from cachebed.workload.traces.columns import Places
from cachebed.workload.traces.guesses import KEY
from cachebed.workload.traces.layout import Layout
from cachebed.workload.traces.options import Options
from cachebed.workload.traces.published import Published
from cachebed.workload.traces.times import REMEDY, SECONDS, time_reader
from cachebed.workload.traces.trace import Fields, Skip, ignore
from cachebed_base.errors import InputError
from topologies import units
from topologies.files import table
from topologies.files.doubts import first_rows
from topologies.files.table import AmbiguousError, Row
from topologies.files.text import quoted

Lines = Callable[[], Iterator[str]]
Rows = Callable[[Skip], Iterator[Row]]

MAX_REPEATS = 1_000_000
"""The requests that one row may stand for."""
_FINITE = 1e30


def read_ids(lines: Lines, layout: Layout, skip: Skip) -> Iterator[Fields]:
    """Read an id from each line. Among numbers, a word is no id; nor ever is the `*` of the LIRS traces."""
    _skip_titles(layout, skip)
    names = [name for name in layout.cells(0) if name != "*"]
    words = [name for name in names if not name.isdigit()]
    numbered = len(words) * 10 <= len(names) or (len(words) * 2 < len(names) and all(" " in w for w in words))
    start = layout.sample[0][0]
    for number, line in enumerate(islice(lines(), start - 1, None), start):
        if line.isdigit():
            yield None, line, None, None
        elif (name := line.strip()) and name[0] != "#":
            if len(name) > 2 and name[0] == name[-1] == '"':
                name = name[1:-1]
            if name == "*" or (numbered and not name.isdigit()):
                skip(number, line, "it is not an id like the others.")
            else:
                yield None, name, None, None


def _skip_titles(layout: Layout, skip: Skip) -> None:
    for number, cells in layout.titles:
        skip(number, (layout.separator or " ").join(cells), "it stands above the table.")


def text_rows(lines: Lines, layout: Layout, skip: Skip) -> Iterator[Row]:
    """Return the rows of a text from its first request on."""
    _skip_titles(layout, skip)
    start, stream = layout.sample[0][0], lines()
    blanked = ["" for _ in islice(stream, start - 1)]
    return islice(table.rows(chain(blanked, stream), layout.separator), start - 1, None)


class TableReader:
    """Reads the columns in `places`. Plain rows take a short path, and all others go through `_careful`."""

    def __init__(
        self, rows: Rows, layout: Layout, places: Places, known: Published, options: Options, notes: list[str]
    ) -> None:
        self._rows, self._layout, self._places, self._name = rows, layout, places, known.name
        self._scope = [places[role] for role in known.scope if role in places]
        numbers = [cell for role in ("time", "size") if role in places for cell in layout.cells(places[role])]
        self._mark = "." if layout.keyed else table.decimal_mark(numbers, layout.separator)
        self._size_unit = layout.unit(places["size"]) if "size" in places else ""
        self._padded = all(re.search(r"[.,]000$", cell) for cell in layout.cells(places.get("size", 0)))
        """Whether sizes are printed with three decimals."""
        self._scale: float | None = None
        self._last_time: tuple[str | None, float] = None, 0.0
        self._time_cell: Callable[[list[str]], str] = itemgetter(places.get("time", 0))
        if "size" in places and (unit := self._odd_unit("size", self._size_unit.endswith("B"))):
            cause = f"in {layout.title(places['size'])}, {quoted(unit)} is no unit of size"
            if "size" not in dict(options.columns):
                raise InputError(f"{cause}. To read it as bytes, name it in {KEY}.columns.size; or set that to null.")
            notes.append(f"Although {cause}, it was read as bytes. 'size_scale' converts another unit.")
        if "time" in places:
            self._settle_time(places["time"], known, options, notes)
        elif options.time_unit or options.dates:
            key = "dates" if options.dates else "time_unit"
            raise InputError(f"no column is known to hold times, so '{key}' would do nothing. Name it in 'columns'.")

    def _odd_unit(self, role: str, fits: bool) -> str:
        """Return the unit that a column's heading declares, unless that `fits`."""
        place, header = self._places[role], self._layout.header
        return "" if fits or not header else self._layout.unit(place) or table.bracketed(header[place])[1]

    def _settle_time(self, place: int, known: Published, options: Options, notes: list[str]) -> None:
        layout, date = self._layout, self._places.get("date")
        if date is not None:
            self._time_cell = lambda cells: f"{cells[date].strip()} {cells[place].strip()}"
        needed = max(place, date or 0)
        sample = [self._time_cell(cells) for _, cells in layout.sample if needed < len(cells)]
        column = (self._time_cell(cells).strip() for _, cells in self._rows(ignore) if needed < len(cells))
        unit = layout.unit(place) if layout.unit(place) in SECONDS else ""
        odd = self._odd_unit("time", bool(unit or options.time_unit))
        if odd and not re.search("(?i)unix|epoch", odd) and all(map(table.is_quantity, sample[:1])):
            raise InputError(f"in {layout.title(place)}, {quoted(odd)} is no known unit of time. {REMEDY}")
        try:
            self._read_time, self._scale = time_reader(
                sample, column, (unit, known.time_unit), self._mark, options, notes
            )
        except AmbiguousError as error:
            raise InputError(f"{error}{first_rows(layout.sample)}") from None

    def __call__(self, skip: Skip) -> Iterator[Fields]:
        layout = self._layout
        at_object = self._places["object"]
        at_time, at_size, at_client = (self._places.get(role) for role in ("time", "size", "client"))
        scale = self._scale if self._mark == "." else None
        plain = self._size_unit in ("", "B")
        once = not (self._name or self._scope or self._places.keys() & {"count", "blocks"})
        width = layout.width
        doubtful = {"", *table.TOTALS, *(layout.header or [])[:1]}
        for number, cells in self._rows(skip):
            fields: Fields | None = None
            if plain and len(cells) == width and cells[0] not in doubtful and cells[0][0] != "#":
                try:
                    time = None if at_time is None else float(cells[at_time]) * scale if scale else self._time(cells)
                    size = None if at_size is None else int(cells[at_size].removesuffix(".0"))
                except ValueError:
                    pass
                else:
                    name = cells[at_object].strip()
                    if name and (not size or 0 < size < _FINITE) and (not time or -_FINITE < time < _FINITE):
                        fields = time, name, size, None if at_client is None else cells[at_client].strip() or None
                        if once:
                            yield fields
                            continue
            try:
                fields = fields or self._careful(table.trimmed(cells))
                requests = self._requests(fields, cells + [""] * (width - len(cells))) if fields else ()
            except AmbiguousError as error:
                raise InputError(f"line {number}: {error}") from None
            except InputError as error:
                skip(number, (layout.separator or " ").join(cells), str(error))
            else:
                yield from requests

    def _requests(self, fields: Fields, cells: list[str]) -> Iterator[Fields]:
        """Return the requests that a row stands for: one, its repeats, or one for each block of its run."""
        time, name, size, client = fields
        if "blocks" in self._places:
            if not name.isdecimal() or len(name) > 30:
                raise InputError(f"{quoted(name)} is not the number of a block.")
            run = range(int(name), int(name) + self._count(cells[self._places["blocks"]]))
            return ((time, str(block), size, client) for block in run)
        count = self._count(cells[self._places["count"]]) if "count" in self._places else 1
        if self._name:
            name = self._name(cells, name) or name
        if self._scope:
            name = "/".join([*(cells[place].strip() for place in self._scope), name])
        return repeat((time, name, size, client), count)

    def _count(self, cell: str) -> int:
        if cell.isdecimal() and len(cell) < 7:
            return int(cell)
        number, unit = table.quantity(cell, None, whole=True)
        if unit or number < 0 or number % 1:
            raise InputError(f"{quoted(cell)} is not a count.")
        if number > MAX_REPEATS:
            raise AmbiguousError(f"it stands for {number:,.0f} requests, and the limit is {MAX_REPEATS:,}.")
        return int(number)

    def _careful(self, cells: list[str]) -> Fields | None:
        """Return a row's request, None for a blank row or a comment, or raise why it is skipped."""
        layout, places = self._layout, self._places
        if not cells or (cells[0].startswith("#") and cells[0] not in table.FAILED_FORMULAS and not layout.keyed):
            return None
        if cells == layout.header:
            raise InputError("it repeats the header.")
        if (
            cells[0] in table.TOTALS
            and not layout.keyed
            and (places["object"] != 0 or len(cells) < layout.width or "" in cells)
        ):
            raise InputError("it is a row of totals.")
        is_short = layout.separator is None and len(cells) <= max(places.values())
        if not layout.ragged and (len(cells) > layout.width or is_short):
            raise InputError(f"it has {len(cells)} fields, not {layout.width}.")
        cells += [""] * (layout.width - len(cells))
        if not cells[places["object"]]:
            raise InputError("it names no object.")
        return (
            self._time(cells) if "time" in places else None,
            cells[places["object"]],
            self._size(cells[places["size"]]) if "size" in places else None,
            cells[places["client"]] or None if "client" in places else None,
        )

    def _time(self, cells: list[str]) -> float:
        cell = self._time_cell(cells)
        if cell != self._last_time[0]:
            self._last_time = cell, self._read_time(cell)
        return self._last_time[1]

    def _size(self, cell: str) -> int | None:
        if cell.lower() in table.MISSING or cell == "-1":
            return None
        number, unit = table.quantity(cell, self._mark, whole=self._size_unit in ("", "B"))
        unit = unit or self._size_unit or "B"
        as_decimals = unit == "B" and number < 1000 and re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", cell)
        if as_decimals and (number % 1 or not self._padded):
            raise AmbiguousError(f"the size {quoted(cell)} may have a thousands separator. Write it without one.")
        return units.size_bytes(f"{number!r}{unit}")
