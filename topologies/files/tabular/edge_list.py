"""Edge lists: a link on each line, between white space or as CSV, with or without a header."""

import re
from dataclasses import replace

from cachebed_base.errors import InputError, suggest
from topologies.files import table
from topologies.files.doubts import Doubt, first_rows
from topologies.files.draft import Draft
from topologies.files.properties import is_property, shown_by_unit
from topologies.files.table import Row
from topologies.files.tabular import counts
from topologies.files.tabular.ends import end_columns, likely_ends, odd_names, require_names
from topologies.files.text import quoted

_TUPLE = re.compile(r"(?<![^\s,;])\(\d+(?:, \d+){1,9}\)(?![^\s,;])")  # NetworkX's names in a lattice
_RULE = re.compile("[-=:+]*")  # A row of nothing, or a line drawn across the table
_HEADER_ROWS = 30
_MAX_COLUMNS = 100


def read_counted(text: str, draft: Draft) -> None:
    read(text, draft, counted=True)


def read(text: str, draft: Draft, counted: bool = False) -> None:
    lines, extras = _without_dictionaries(_TUPLE.sub(r'"\g<0>"', text).split("\n"))
    separator = table.separator_of(lines[:1000])
    body, comment = _rows(lines, separator)
    has_dimensions = text.startswith("%%MatrixMarket")
    body = body[1:] if has_dimensions else counts.without_counts(body, draft, counted)
    header, body = _table(body, comment, draft)
    names, ends = _columns(header, body, draft)
    chosen = {column for _, column in draft.hints.columns}
    taken = [place for place, name in enumerate(names) if place not in ends and (is_property(name) or name in chosen)]
    numbers = (cells[place] for _, cells in body for place in taken if place < len(cells))
    draft.decimal_mark = table.decimal_mark(numbers, separator)
    for number, cells in body:
        where = f"line {number}"
        if not max(ends) < len(cells) <= len(names):
            raise InputError(
                f"{where}: {quoted(lines[number - 1])} has {len(cells)} fields, "
                f"where a link has {max(2, table.usual_width(body))}. Start a comment with '#'. "
                "If a line lists a router's neighbours, set topology.format to adjacency-list."
            )
        a, b = (" ".join(cells[place].split()) for place in ends)
        attributes = {names[place]: cell for place, cell in enumerate(cells) if place not in ends and cell}
        draft.link(where, a, b, attributes | extras.get(number, {}), directed=True)
        draft.mention(where, a, b)


def _table(body: list[Row], comment: list[str], draft: Draft) -> tuple[list[str] | None, list[Row]]:
    """Return the header, if there is one, and the rows that are links."""
    start, header = _header(body, comment)
    skipped = [row for row in body[:start] if row[1] is not header]
    body = body[start:]
    if header and body and (with_units := table.with_units(header, body[0][1])):
        header, body = with_units, body[1:]
    if len(body) > 1 and next(filter(None, body[-1][1])) in table.TOTALS:
        skipped.append(body.pop())
    if not body:
        raise InputError("it holds no links. An edge list has two routers' names on each line.")
    if skipped:
        shown = "; ".join(f"line {number}, {quoted(' '.join(cells))}" for number, cells in skipped[:3])
        remedy = "Start such a line with '#'."
        draft.notes.append(Doubt(f"Lines skipped as titles, counts or totals: {len(skipped):,} ({shown}). {remedy}"))
    return header, body


def _columns(header: list[str] | None, body: list[Row], draft: Draft) -> tuple[list[str], tuple[int, int]]:
    """Return each column's name, and the places of the ends. The draft's hints then go by those names."""
    width = len(header) if header else max(3, table.usual_width(body))
    given = {key: _place(key, column, header, width) for key, column in draft.hints.columns}
    if len(set(given.values())) < len(given) or ("source" in given) != ("target" in given):
        raise InputError("topology.columns must name each column once, and both 'source' and 'target' or neither.")
    if "source" in given:
        ends = given["source"], given["target"]
    else:
        ends = end_columns(header or []) or likely_ends(header, body, draft, given.values())
        if not draft.named:
            require_names(body, ends)
            draft.notes += [] if end_columns(header or []) else odd_names(body, ends)
    names = header or _unnamed_columns(body, ends, bool(given), draft)
    properties = tuple((key, names[place]) for key, place in given.items() if key not in ("source", "target"))
    draft.hints = replace(draft.hints, columns=properties)
    return names, ends


def _place(key: str, column: str | int, header: list[str] | None, width: int) -> int:
    if isinstance(column, int):
        if not 1 <= column <= width:
            raise InputError(f"it has no column {column} for the {key}: they run from 1 to {width}.")
        return column - 1
    for spell in (str.lower, lambda name: table.heading(name).name):
        if spell(column) in (names := [spell(name) for name in header or []]):
            return names.index(spell(column))
    advice = suggest(column, header) if header else "It has no header: give a number."
    raise InputError(f"it has no column {quoted(column)} for the {key}. {advice}")


def _without_dictionaries(lines: list[str]) -> tuple[list[str], dict[int, dict[str, str]]]:
    """Split off the attributes that NetworkX writes, as in `a b {'weight': 2}`."""
    extras = {}
    for place, line in enumerate(lines):
        if line.rstrip().endswith("}") and (found := re.search(r"""[\s,;]\{(?=['"}])""", line)):
            pairs = re.findall(r"""['"]([^'"]+)['"]: *(?:np\.\w+\()?['"]?([^,'"})]*)""", line[found.end() :])
            lines[place], extras[place + 1] = line[: found.start()], dict(pairs)
    return lines, extras


def _rows(lines: list[str], separator: str | None) -> tuple[list[Row], list[str]]:
    """Return the rows and columns that hold something, and a comment above them that may be their header."""
    body: list[Row] = []
    comment: list[str] = []
    bare = (re.split(r"\s#(?:\s|$)", line)[0].lstrip(" ") for line in lines)
    for number, written in table.rows(bare, separator):
        cells = table.trimmed(written)
        if len(cells) > _MAX_COLUMNS and not cells[0].startswith(table.COMMENTS):
            raise InputError(f"line {number}: it has more than {_MAX_COLUMNS} fields. Write one link on each line.")
        if cells and cells[0].startswith(table.COMMENTS) and cells[0] not in table.FAILED_FORMULAS:
            words = table.trimmed(lines[number - 1].lstrip("#%/ \t").split(separator))
            if not body and end_columns(words[:2]):
                comment = words
        elif not _RULE.fullmatch("".join(cells)) and not cells[0].lower().startswith("sep="):
            body.append((number, cells))
    used = {place for _, cells in body for place, cell in enumerate(cells) if cell}
    return [(n, [cell for place, cell in enumerate(cells) if place in used]) for n, cells in body], comment


def _header(body: list[Row], comment: list[str]) -> tuple[int, list[str] | None]:
    """Return how many rows come before the links, and the header if there is one."""
    width = table.usual_width(row for row in body if len(row[1]) > 1)
    for place, (_, cells) in enumerate(body[:_HEADER_ROWS]):
        ends = end_columns(cells)
        if not ends and len(cells) == width > 2 and not cells[0] and all(cells[1:]):  # pandas leaves its index unnamed.
            ends = None if any(map(table.is_quantity, cells)) else (1, 2)
        if ends and len(cells) >= width and not _are_routers([cells[end] for end in ends], body[place + 1 :]):
            return place + 1, cells
    data = [cells for _, cells in body if len(cells) == width]
    if not data:
        return len(body), None
    numeric = [
        place for place in range(width) if len(data) > 1 and all(table.is_quantity(cells[place]) for cells in data[1:])
    ]
    for place, (_, cells) in enumerate(body[:_HEADER_ROWS]):
        if place == 0 and table.opens_with_title(body) and not _are_routers(cells, body[1:]):
            continue
        worded = [column for column in numeric if column < len(cells) and not table.is_quantity(cells[column])]
        is_words = bool(worded) and (worded[-1] >= 2 or worded[:2] == [0, 1])
        if len(cells) == width and is_words and not any(map(table.is_quantity, cells)):
            return place + 1, cells
        is_count = len(cells) == 2 < width and cells[1] == str(len(body) - place - 1)
        is_plain = len(cells) == 2 and _are_routers(cells, body[place + 1 :])
        is_weighted = len(cells) == 3 and table.is_quantity(cells[2])
        if len(cells) == width or ((is_plain or is_weighted) and not is_words and not is_count):
            return place, comment if len(comment) == width else None
    return 0, None


def _are_routers(cells: list[str], below: list[Row]) -> bool:
    """Tell whether later rows use these cells as routers' names."""
    return any(name in cells for _, row in below for name in row[:2])


def _unnamed_columns(body: list[Row], ends: tuple[int, int], told: bool, draft: Draft) -> list[str]:
    """Name columns by their values' units. One bare column after the ends is likely a weight."""
    width = max(3, table.usual_width(body))
    if width > 3 and min(len(cells) for _, cells in body) < width and not told:
        raise InputError(
            "its lines differ in length, like an adjacency list's. If each lists a router's neighbours, set "
            f"topology.format to adjacency-list; if each is a link, set topology.columns.{first_rows(body)}"
        )
    names = [f"column {place + 1}" for place in range(width)]
    bare = []
    for place in range(max(ends) + 1, width):
        cells = [cells[place] for _, cells in body if place < len(cells) and cells[place]]
        shown = shown_by_unit(cells[0]) if cells else None
        if shown and shown not in names:
            names[place] = shown
        elif cells and "-1" not in cells:  # A kind of link, as in CAIDA's AS relationships
            bare.append(place)
    if bare == [width - 1] == [max(ends) + 1] and not told:
        names[-1] = "weight"
        remedy = f"Set topology.columns to {{cost: {width}}}, or name a delay, rate or length there."
        draft.notes.append(Doubt(f"No header names column {width}, so it was read as a weight. {remedy}"))
    elif bare and not told:
        listed = ", ".join(str(place + 1) for place in bare)
        remedy = f"Name what they hold with topology.columns, like {{delay: {bare[0] + 1}}}."
        draft.notes.append(Doubt(f"Columns without a header or a unit, which are not used: {listed}. {remedy}"))
    return names
