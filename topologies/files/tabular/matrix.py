"""Adjacency matrices, with or without names above and beside them. A row holds the links from its router."""

import re
from collections import Counter
from dataclasses import dataclass

from cachebed_base.errors import InputError
from topologies.files import table
from topologies.files.doubts import Doubt, first_rows
from topologies.files.draft import Draft
from topologies.files.properties import shown_by_unit
from topologies.files.table import Row
from topologies.files.text import quoted

_INFINITE = frozenset({"inf", "+inf", "infinity", "\u221e"})
_NO_LINK = table.MISSING | _INFINITE | {"x", "-1", "-1.0", "false"}
_ZERO = re.compile(r"[-+]?0+[.,]?0*([eE][-+]?\d+)?")
_ONE = re.compile(r"1[.,]?0*([eE]\+?0+)?|true")
_HUGE = re.compile(r"(9{3,}|10{3,}|65535|2147483647)([.,]0*)?|1(\.0*)?e\+?\d\d?")
_MOST_TITLES = 3


@dataclass(frozen=True)
class _Matrix:
    names: list[str] | None
    rows: list[Row]
    """Square, with words such as `Inf` in lower case."""
    titles: list[Row]
    separator: str | None


def resembles(text: str) -> bool:
    """Tell whether a text is a matrix, or may be one."""
    try:
        return recognises(text)
    except InputError:
        return True


def recognises(text: str) -> bool:
    """Tell whether a text is a matrix. A small square of numbers may be an edge list too, and is then refused."""
    matrix = _find(text)
    if matrix is None or matrix.names is not None:
        return matrix is not None
    cells, size = [cells for _, cells in matrix.rows], len(matrix.rows)
    hollow = all(_is_absent(cells[place][place]) for place in range(size))
    symmetric = all(cells[a][b] == cells[b][a] for a in range(size) for b in range(a))
    binary = all(_is_absent(cell) or _ONE.fullmatch(cell) for row in cells for cell in row)
    if size < 3 or not (hollow or symmetric or binary):
        return False
    # An edge list would have a self-loop, a repeated link or a fraction for a name.
    ends = [(row[0], row[1]) for row in cells]
    listed = len(set(ends)) == size and all(a != b and a.isdigit() and b.isdigit() for a, b in ends)
    if listed and size < 6 and not (hollow and symmetric):
        raise InputError(
            "it may be an adjacency matrix or an edge list. "
            f"Set topology.format to adjacency-matrix or edge-list.{first_rows(matrix.rows)}"
        )
    return True


def read(text: str, draft: Draft) -> None:
    matrix = _find(text)
    if matrix is None:
        raise InputError("it is no square of numbers, with the same names, if any, above it and beside it.")
    for number, cells in matrix.titles:
        if cells != [str(len(matrix.rows))] * len(cells):
            title = quoted(" ".join(cells))
            draft.notes.append(Doubt(f"Lines skipped as titles: line {number}, {title}. Start such a line with '#'."))
    names = matrix.names or [str(place) for place in range(len(matrix.rows))]
    if matrix.names is None:
        draft.notes.append("The matrix has no names, so routers are numbered from 0.")
    entries = [
        (f"line {number}", a, b, cell)
        for a, (number, cells) in zip(names, matrix.rows, strict=True)
        for b, cell in zip(names, cells, strict=True)
        if a != b and not _is_absent(cell)
    ]
    draft.decimal_mark = table.decimal_mark((cell for *_, cell in entries), matrix.separator)
    values = Counter(cell for *_, cell in entries)
    if len(entries) == len(names) * (len(names) - 1) and (huge := _stand_in(values)):
        entries = [entry for entry in entries if entry[3] != huge]
        del values[huge]
        draft.notes.append(Doubt(f"{quoted(huge)} was read as no link. Write 'inf' for that."))
    told = bool(draft.hints.columns)
    shown = shown_by_unit(next(iter(values), ""))
    name = "entry" if told else None if all(map(_ONE.fullmatch, values)) else shown or "weight"
    if name == "weight":
        remedy = "Set topology.columns to {cost: entry}, or name a delay, rate or length there."
        draft.notes.append(Doubt(f"The matrix's entries were read as costs. {remedy}"))
    for router, (number, _) in zip(names, matrix.rows, strict=True):
        draft.router(f"line {number}", router, {})
    for where, a, b, cell in entries:
        draft.link(where, a, b, {name: cell} if name else {}, directed=True)


def _is_absent(cell: str) -> bool:
    return cell in _NO_LINK or bool(_ZERO.fullmatch(cell))


def _is_entry(cell: str) -> bool:
    return cell.lower() in _NO_LINK or cell.lower() == "true" or table.is_quantity(cell)


def _stand_in(values: Counter[str]) -> str | None:
    """Return the number, such as 9999, that stands for infinity in a matrix that has no other sign for it."""
    huge = [cell for cell in values if _HUGE.fullmatch(cell)]
    if len(huge) != 1 or len(values) == 1:
        return None
    sizes = sorted((table.quantity(cell)[0], cell) for cell in values if table.is_quantity(cell))
    return huge[0] if len(sizes) > 1 and sizes[-1][1] == huge[0] and sizes[-1][0] > 9 * sizes[-2][0] else None


def _find(text: str) -> _Matrix | None:
    if text.lstrip().startswith("["):  # As Python, NumPy and MATLAB print one
        text = re.sub(r"[\[\]]", "", re.sub(r"(\],?|;)[ \t]*\n?", "\n", re.sub(r",\s+", ",", text)))
    lines = text.split("\n")
    separator = table.separator_of(lines[:50])
    filled = sum(bool(line.strip()) and not line.lstrip().startswith(table.COMMENTS) for line in lines)
    if filled > 2 * max(map(len, lines)) + 10:  # Far longer than wide
        return None
    split = ((number, [cell.strip() for cell in cells]) for number, cells in table.rows(lines, separator))
    try:
        body = [
            (number, cells)
            for number, cells in split
            if any(cells) and not next(filter(None, cells)).lower().startswith((*table.COMMENTS, "sep="))
        ]
    except InputError:
        return None
    margin = min((next(place for place, cell in enumerate(cells) if cell) for _, cells in body), default=0)
    trimmed = [(number, table.trimmed(cells[margin:])) for number, cells in body]
    for start in range(min(_MOST_TITLES + 1, len(trimmed) - 1)):
        if found := _square(trimmed[start:], padded=separator is not None):
            return _Matrix(*found, trimmed[:start], separator)
        cells = trimmed[start][1]
        if len(set(cells)) > 1 and (all(map(_is_entry, cells[1:])) or any(row[0] in cells[1:] for _, row in trimmed)):
            break  # That is no title.
    for start in range(min(_MOST_TITLES + 1, len(trimmed) - 1)):
        if found := _by_names(trimmed[start:]):
            return _Matrix(*found, trimmed[:start], separator)
    return None


def _by_names(body: list[Row]) -> tuple[list[str], list[Row]] | None:
    """Where a column repeats the header's names, it is a matrix: put its columns in order, or refuse it as damaged."""
    top = body[0][1] + [""] * (len(body[1][1]) == len(body[0][1]) + 1)
    headed = {name for name in top if name and not _is_entry(name)}
    if top[-1] == "" and body[1][1][0] in headed:  # The corner is left out.
        top = ["", *top[:-1]]
    rows = [(number, cells + [""] * (len(top) - len(cells))) for number, cells in body[1:]]
    if len(headed) < 3 or sum(_is_entry(cell) for _, cells in rows for cell in cells) * 2 < len(rows) * len(top):
        return None
    side = max(range(len(top)), key=lambda place: len(headed & {cells[place] for _, cells in rows}))
    names = [cells[side] for _, cells in rows]
    if len(headed & set(names)) < max(2, len(headed) / 2):
        return None
    places = {name: place for place, name in enumerate(top) if place != side}
    faults = [f"{quoted(name)} has a row and no column" for name in names if name not in places]
    faults += [f"{quoted(name)} has a column and no row" for name in sorted(places.keys() - set(names))]
    faults += [f"line {number} is too long" for number, cells in rows if len(cells) > len(top)]
    faults += ["a name is repeated"] * (len(names) != len(places) or len(places) != len(top) - 1)
    faults += [
        f"on line {number}, {quoted(cells[place])} is not a number"
        for number, cells in rows
        for place in places.values()
        if not _is_entry(cells[place])
    ]
    if faults:
        raise InputError(f"it looks like an adjacency matrix, but {faults[0]}.{first_rows(body)}")
    return names, [(number, [_plain(cells[places[name]]) for name in names]) for number, cells in rows]


def _plain(cell: str) -> str:
    return cell.lower() if cell.lower() in _NO_LINK or cell.isalpha() else cell


def _square(body: list[Row], padded: bool) -> tuple[list[str] | None, list[Row]] | None:
    """Try the four layouts: names above and beside, above, beside, and none. `padded` rows may end in empty cells."""
    top = body[0][1]
    for above, beside in ((True, True), (False, False), (True, False), (False, True)):
        rows = body[above:]
        size, labels = len(rows), [cells[0] for _, cells in rows]
        names = top[-size:] if above else labels if beside else None
        if size < 2 or (above and len(top) not in (size, size + beside)):
            continue
        if names and (len(set(names)) < size or "" in names or (above and beside and names != labels)):
            continue
        entries = [(n, list(map(_plain, cells[beside:]))) for n, cells in rows]
        if padded and above and beside:
            entries = [(number, cells + [""] * (size - len(cells))) for number, cells in entries]
        if not all(len(cells) == size and all(map(_is_entry, cells)) for _, cells in entries):
            continue
        hollow = all(_is_absent(cells[place]) for place, (_, cells) in enumerate(entries))
        # Names on one side only, or numbers for names, could be an edge list's header or its first link.
        proved = above and beside and (len(top) == size or not table.is_quantity(top[0]))
        if not names or proved or (hollow and size > 2):
            return names, entries
    return None
