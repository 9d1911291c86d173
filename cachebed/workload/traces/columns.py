"""Which column of a table holds the object, the time, the size, the client and the count of a request."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise

from cachebed.workload.traces.dates import is_date
from cachebed.workload.traces.guesses import KEY, TimeDoubt
from cachebed.workload.traces.layout import HEADINGS, Layout
from cachebed.workload.traces.options import Column
from cachebed.workload.traces.published import Published
from cachebed_base.errors import InputError, suggest
from topologies.files import table
from topologies.files.doubts import Doubt, first_rows
from topologies.files.text import quoted

Places = dict[str, int]
"""The column of each role, from 0. Published formats add to the user's roles, as with `date` or `blocks`."""

_VAGUE = ("id", "name", "request", "offset")
"""Headings that name the object only for want of a better one."""
_COUNTS = ("count", "counts", "cnt", "repeat", "repeats", "requests", "numrequests", "hits", "views", "frequency")
_NAME_THE_OBJECT = f"Set {KEY}.columns to {{object: N}}, or give inspect --object-column N."


def choose(layout: Layout, columns: Mapping[str, Column], known: Published | None, notes: list[str]) -> Places:
    """Return the columns that the user names, and for the other roles those that the table shows."""
    given = {role: _place(layout, role, column) for role, column in columns.items() if column is not None}
    if list(given.values()).count(given.get("object", -1)) > 1:
        raise InputError(f"{layout.title(given['object'])} cannot be the object and something else too.")
    if layout.width == 1:
        shown = {"object": 0}
    elif known and known.places and not known.heads(layout):
        if not known.ragged and max(known.places.values()) >= layout.width:
            raise InputError(f"it has {layout.width} columns, too few for that format.{first_rows(layout.sample)}")
        shown = {role: place % layout.width for role, place in known.places.items() if place < layout.width}
    else:
        roles = HEADINGS | {role: [role] for role in (known.scope if known else ())}
        shown = {role: place for role, names in roles.items() if (place := layout.named(names)) is not None}
    free = {role: place for role, place in shown.items() if role not in columns and place not in given.values()}
    places = free | given
    if "object" not in places:
        rows = [(layout.sample[0][0] - 1, layout.header)] if layout.header and not layout.keyed else []
        fields = f" ({', '.join(map(quoted, (layout.header or [])[:20]))})" if layout.keyed else ""
        raise InputError(
            f"no header says which of its {layout.width} columns{fields} is the object. "
            f"{_NAME_THE_OBJECT}{first_rows(rows + layout.sample)}"
        )
    date = layout.named(["date", "datelocal", "localdate", "day"])
    clocked = "time" in places and any(re.match(r"\d\d?:\d\d", cell) for cell in layout.cells(places["time"]))
    if clocked and date is not None and any(map(is_date, layout.cells(date))):
        places["date"] = date
    notes.append("Columns: " + ", ".join(f"{role} is {layout.title(place)}" for role, place in places.items()) + ".")
    notes += _doubts(layout, columns, places, known is not None)
    return places


def require_time_id_size(layout: Layout, notes: list[str]) -> None:
    """Take three bare columns for time, id and size only if they behave so."""
    remedy = f"Set {KEY}.format to time-id-size, or name the columns in {KEY}.columns."
    times, names = layout.cells(0), layout.cells(1)
    if len(times) > 3 and not is_date(times[0]) and falls(times) > 0.3:
        cause = "its first column does not rise like a time"
    elif len(names) >= 10 and len(set(names)) == 1:
        cause = "its second column never changes"
    else:
        notes.append(Doubt(f"No header names the columns, so they were read as time, id and size. {remedy}"))
        return
    raise InputError(f"no header names its columns, and {cause}. {remedy}{first_rows(layout.sample)}")


def falls(cells: Sequence[str]) -> float:
    """Return the share of a column's numbers that are less than the one before."""
    numbers = [float(cell) for cell in cells if re.fullmatch(r"-?\d{1,30}(\.\d*)?", cell)]
    return sum(a > b for a, b in pairwise(numbers)) / max(1, len(numbers))


def holds_times(layout: Layout, place: int) -> bool:
    """Tell whether a column holds dates, or rising numbers that are long or have fractions."""
    cells = layout.cells(place)[:50]
    long_numbers = all(re.fullmatch(r"\d{10,}(\.\d+)?", cell) for cell in cells)
    fractions = place == 0 and all(map(table.is_quantity, cells)) and any(re.fullmatch(r"\d+\.\d+", c) for c in cells)
    rising = (long_numbers or fractions) and len(set(cells)) > 1 and falls(cells) <= 0.1
    return bool(cells) and ((rising and (place != 2 or layout.width > 3)) or all(map(is_date, cells)))


def _doubts(layout: Layout, columns: Mapping[str, Column], places: Places, published: bool) -> list[str]:
    doubts: list[str] = []
    spare = [place for place in range(min(layout.width, 100)) if place not in places.values()]
    names = [table.heading(name).name for name in layout.header or [""] * layout.width]

    def remedy(role: str, place: int) -> str:
        return f"Set {KEY}.columns.{role} to {layout.header[place] if layout.header else place + 1}, or to null."

    if "object" not in columns and spare and not published and names[places["object"]] in _VAGUE:
        doubts.append(Doubt(f"The object was taken from {layout.title(places['object'])}. {_NAME_THE_OBJECT}"))
    if "time" in places and "time" not in columns and not published:
        cells = layout.cells(places["time"])
        if len(cells) >= 10 and falls(cells) > 0.3 and not any(re.match(r"\d{9}", cell) for cell in cells):
            note = f"The times in {layout.title(places['time'])} rise and fall, as durations would."
            doubts.append(TimeDoubt(f"{note} {remedy('time', places['time'])}"))
    if "time" not in places and "time" not in columns:
        worded = [p for p in spare if re.search("time|stamp|date", names[p]) and falls(layout.cells(p)) <= 0.1]
        if timed := [place for place in spare if holds_times(layout, place)] + worded:
            doubts.append(TimeDoubt(f"Times may be in {layout.title(timed[0])}, unused. {remedy('time', timed[0])}"))
        else:
            doubts.append("No column is known to hold times.")
    for role, alike in (("count", "|".join(_COUNTS)), ("size", r"(?!key|header|request|cs)\w*size")):
        found = [place for place in spare if re.fullmatch(alike, names[place])]
        if found and role not in places and role not in columns:
            doubts.append(Doubt(f"A {role} may be in {layout.title(found[0])}, unused. {remedy(role, found[0])}"))
    return doubts


def _place(layout: Layout, role: str, column: str | int) -> int:
    if isinstance(column, str):
        written = [cell.lower() for cell in layout.header or []]
        if column.strip().lower() in written:
            return written.index(column.strip().lower())
        if (place := layout.named([table.heading(column).name])) is not None:
            return place
        if not re.fullmatch(r"\d{1,9}", column):
            advice = suggest(column, layout.header) if layout.header else "It has no header: give a number."
            raise InputError(f"it has no column {quoted(column)} for the {role}. {advice}")
    if not 1 <= int(column) <= layout.width:
        raise InputError(f"it has no column {column} for the {role}: they run from 1 to {layout.width}.")
    return int(column) - 1
