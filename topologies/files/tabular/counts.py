"""Lists of links that begin with their counts: plain ones, and those of the Inet generator, HPCC and DIMACS."""

import re

from cachebed_base.errors import InputError
from topologies.files import table
from topologies.files.doubts import Doubt, first_rows
from topologies.files.draft import MAX_ROUTERS, Draft
from topologies.files.table import Row
from topologies.files.text import quoted, statements

_HPCC_LINK = re.compile(r"(\d+)\s+(\d+)\s+([\d.]+[kKMGT]?b(?:ps|/s))\s+([\d.]+[num]?s)\s+([\d.eE-]+)")
_DIMACS_COUNTS = re.compile(r"p\s+(?:edges?|col|sp)\s+(\d{1,9})\s+(\d{1,9})")


def without_counts(body: list[Row], draft: Draft, counted: bool) -> list[Row]:
    """Drop the numbers of routers and links from an edge list's start, where the rows below bear them out."""
    leading = [" ".join(filter(None, cells)).split() for _, cells in body[:2]]
    rows = 2 if [len(words) for words in leading] == [1, 1] else 1
    words = [word for words in leading[:rows] for word in words]
    if len(words) == 3 and table.usual_width(body[1:]) == 2:  # The third is a flag, or counts something else.
        words.pop()
    if len(words) not in (1, 2) or not all(re.fullmatch(r"\d{1,9}", word) for word in words) or len(body) <= rows:
        if counted:
            raise InputError(f"it does not begin with the numbers of its routers and links.{first_rows(body)}")
        return body
    counts, rest = list(map(int, words)), body[rows:]
    if len(counts) == 2 and sum(counts) == len(rest) and _lists_nodes(rest[: counts[0]]):
        draft.notes.append(f"The first line counts {counts[0]:,} nodes; that many lines were not read as links.")
        return rest[counts[0] :]
    names = {name for _, cells in rest for name in cells[:2]}
    if len(counts) == 1:
        agrees = counts[0] in (len(names), len(rest))
    else:
        both_ways = len({frozenset(cells[:2]) for _, cells in rest}) * 2 == len(rest)
        agrees = counts[0] == len(names) and counts[1] in (len(rest), len(rest) // (1 + both_ways))
    could_be_link = rows == 1 and len(leading[0]) == 2 and table.usual_width(rest) == 2
    told = f"The file begins with the counts {' and '.join(words)}"
    if counted or (agrees and not could_be_link):
        found = f", but has {len(names):,} routers on {len(rest):,} lines. It may be cut short."
        draft.notes.append(f"{told}." if agrees else Doubt(told + found))
        return rest
    if not could_be_link or draft.named:
        return body
    remedy = "Set topology.format to counted-list, or to edge-list if that line is a link."
    if agrees:
        is_proved = counts[1] > counts[0] and words[1] not in names
        draft.notes.append(f"{told}." if is_proved else Doubt(f"{told}, which were not read as a link. {remedy}"))
        return rest
    if counts[1] == len(rest) and counts[0] > len(names):  # Some routers may have no link.
        raise InputError(f"its first line may be a link, or count the routers and links. {remedy}{first_rows(body)}")
    return body


def _lists_nodes(rows: list[Row]) -> bool:
    return bool(rows) and all(len(cells) > 2 for _, cells in rows) and len({c[0] for _, c in rows}) == len(rows)


def recognises_hpcc(start: str) -> bool:
    lines = [line for _, line in statements(start)[:3]]
    return len(lines) == 3 and bool(re.fullmatch(r"\d+\s+\d+\s+\d+", lines[0]) and _HPCC_LINK.fullmatch(lines[2]))


def read_hpcc(text: str, draft: Draft) -> None:
    """Read the counts of nodes, switches and links; the switches; then ends, rate, delay and loss on each line."""
    lines = statements(text)
    counts = re.fullmatch(r"(\d{1,9})\s+(\d{1,9})\s+(\d{1,9})", lines[0][1]) if lines else None
    if not counts:
        raise InputError("it does not begin with the numbers of its nodes, switches and links.")
    nodes, switches, links = map(int, counts.groups())
    _declare(draft, lines[0][0], range(nodes))
    rest = lines[2 if switches else 1 :]
    if len(rest) < links:
        raise InputError(f"it announces {links:,} links, but has {len(rest):,}. It may be cut short.")
    for where, line in rest[:links]:
        if not (found := _HPCC_LINK.fullmatch(line)):
            raise InputError(f"{where}: {quoted(line)} is not a link, like '0 1 100Gbps 1000ns 0'.")
        loss = f"{100 * table.quantity(found[5])[0]:.12g}%"
        draft.link(where, found[1], found[2], {"rate": found[3], "delay": found[4], "loss": loss})
    if more := sum(bool(_HPCC_LINK.fullmatch(line)) for _, line in rest[links:]):
        draft.notes.append(Doubt(f"Links beyond the {links:,} that the first line counts, not read: {more:,}."))


def recognises_dimacs(start: str) -> bool:
    return bool(_DIMACS_COUNTS.fullmatch(next((line for _, line in statements(start) if line[0] != "c"), "")))


def read_dimacs(text: str, draft: Draft) -> None:
    lines = [(where, line) for where, line in statements(text) if line[0] != "c"]
    if not lines or not (counts := _DIMACS_COUNTS.fullmatch(lines[0][1])):
        raise InputError("it does not begin with a line like 'p edge 4 5'.")
    _declare(draft, lines[0][0], range(1, int(counts[1]) + 1))
    for where, line in lines[1:]:
        kind, *words = line.split()
        if kind not in ("e", "a") or len(words) not in (2, 3):
            raise InputError(f"{where}: {quoted(line)} is not a link, like 'e 1 2'.")
        draft.link(where, words[0], words[1], dict(zip(["weight"], words[2:], strict=False)), directed=True)
    if len(lines) - 1 < int(counts[2]):
        draft.notes.append(Doubt(f"It announces {counts[2]} links, but has {len(lines) - 1}. It may be cut short."))


def _declare(draft: Draft, where: str, numbers: range) -> None:
    draft.mention(where, *map(str, numbers[: MAX_ROUTERS + 1]))
