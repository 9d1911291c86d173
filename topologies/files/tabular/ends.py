"""Which two columns of an edge list are the ends of its links."""

import re
from collections.abc import Collection, Iterable, Sequence

from cachebed_base.errors import InputError
from topologies.files import table
from topologies.files.doubts import Doubt, first_rows
from topologies.files.draft import Draft
from topologies.files.properties import is_property
from topologies.files.table import Row
from topologies.files.text import quoted
from topologies.network import Arc, Link, Network, Node

_NOUN = "node|router|vertex|switch|city|site|end|endpoint"
_NODE = f"(?:{_NOUN}|as)?(?:id|name)?"
_ENDS = [
    (re.compile(f"{_NODE}(?:{first}){_NODE}"), re.compile(f"{_NODE}(?:{second}){_NODE}"))
    for first, second in (
        ("source|src|from|origin|start", "target|dst|dest|destination|to|sink|end"),
        ("u", "v"),
    )
] + [
    (re.compile(f"(?:{_NOUN}|id)[1a]"), re.compile(f"(?:{_NOUN}|id)[2bz]")),
    (re.compile(f"(?:{_NOUN})(?:id|name)?"), re.compile(f"(?:{_NOUN})(?:id|name)?")),
]
_LINK_ID = re.compile(r"(edge|link|arc|row)?(id|no|nr|num|number|index|idx|label)?|unnamed0")
_REMEDY = "Set topology.columns to {source: 1, target: 2}, or to the columns that hold the ends."


def end_columns(cells: list[str]) -> tuple[int, int] | None:
    """Return the places of the source and the target, if this row is a header that names them."""
    names = [table.heading(cell).name for cell in cells]
    for patterns in _ENDS:
        sources, targets = ([place for place, name in enumerate(names) if each.fullmatch(name)] for each in patterns)
        targets = [place for place in targets if [place] != sources[:1]]
        if sources and targets and not any(map(table.is_quantity, cells)):
            return sources[0], targets[0]
    return None


def likely_ends(header: list[str] | None, body: list[Row], draft: Draft, taken: Collection[int]) -> tuple[int, int]:
    """Return the first two columns, unless the first only numbers the links."""
    rows = [cells for _, cells in body]
    could_shift = (
        all(len(cells) > 2 for cells in rows) and 2 not in taken and not any(map(is_property, (header or [])[2:3]))
    )
    if could_shift and header and _LINK_ID.fullmatch(table.heading(header[0]).name):
        return 1, 2
    if header and any(map(is_property, header[:2])):
        raise InputError(f"its header, {quoted(', '.join(header))}, lacks a 'source' or a 'target' column. {_REMEDY}")
    if not could_shift or not is_running([cells[0] for cells in rows]):
        return 0, 1
    if is_running([cells[1] for cells in rows[:-1]]) and rows[0][0] != rows[0][1]:  # A line or a ring
        return 0, 1
    seconds, thirds = ({cells[place] for cells in rows} for place in (1, 2))
    if not seconds & thirds or len(thirds) == 1 or not _is_sound((cells[1], cells[2]) for cells in rows):
        return 0, 1
    if _is_sound((cells[0], cells[1]) for cells in rows) and seconds & {cells[0] for cells in rows}:
        raise InputError(f"its first column may be a router, or only number the links. {_REMEDY}{first_rows(body)}")
    remedy = "Set topology.columns to {source: 2, target: 3}, or to the columns that hold the ends."
    draft.notes.append(Doubt(f"The first column counts up, so the next two were read as the ends. {remedy}"))
    return 1, 2


def require_names(body: list[Row], ends: tuple[int, int]) -> None:
    """Refuse what can only be a value, and no router's name."""
    for number, cells in body:
        for name in (cells[place] for place in ends if place < len(cells)):
            if (
                name.lower().lstrip("+-") in ("inf", "infinity", "nan", "n/a", "\u221e")
                or name in table.FAILED_FORMULAS
            ):
                raise InputError(
                    f"line {number}: as an edge list, it would have a router called {quoted(name)}. Set "
                    "topology.format to adjacency-matrix or edge-list, or name the ends in topology.columns."
                    + first_rows(body)
                )


def odd_names(body: list[Row], ends: tuple[int, int]) -> list[Doubt]:
    """Look among the routers' names for numbers that suggest that these columns are not ends."""
    names = {cells[place] for _, cells in body for place in ends if place < len(cells)}
    pairs = {frozenset(cells[place] for place in ends) for _, cells in body if len(cells) > max(ends)}
    if table.usual_width(body) > 3 and "0" in names and sum(len(pair) == 2 for pair in pairs) * 3 <= len(body):
        raise InputError(
            "as an edge list, it is mostly self-loops and repeats; as an adjacency matrix, it is not a square of "
            f"numbers. If it is an edge list, set topology.format to edge-list.{first_rows(body)}"
        )
    numbers = {name for name in names if table.is_quantity(name)}
    odd = {name for name in numbers if not re.fullmatch(r"-?\d+", name)}
    # Where one column is all words and the other all numbers, the second is more likely a value.
    apart = any(all(cells[end] in numbers for _, cells in body if end < len(cells)) for end in ends)
    if numbers != names and (apart or "0" in numbers):
        odd = numbers
    if all(re.search(r"\S [\d.]+ [\d.]+$", cells[-1]) for _, cells in body):  # Two separators are mixed.
        odd = {body[0][1][-1]}
    return [Doubt(f"A router is called {quoted(min(odd))}, which looks like a value. {_REMEDY}")] if odd else []


def is_running(cells: Sequence[str]) -> bool:
    """Tell whether cells count up by one, as 1, 2, 3 and e0, e1, e2 do."""
    found = [re.fullmatch(r"(\D*)(\d{1,9})\.?", cell) for cell in cells]
    starts = {(each[1], int(each[2]) - place) if each else None for place, each in enumerate(found)}
    return len(cells) > 1 and len(starts) == 1 and None not in starts


def _is_sound(arcs: Iterable[Arc]) -> bool:
    """Tell whether links make one network, without a self-loop or a repeat."""
    listed = list(arcs)
    if len(set(listed)) < len(listed) or any(a == b for a, b in listed):
        return False
    links = {arc: Link() for a, b in listed for arc in ((a, b), (b, a))}
    return len(Network({a: Node() for a, _ in links}, links).components()) == 1
