"""The layout of a trace that is a table: where its requests start, and what its columns are called."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from cachebed.workload.traces.dates import is_date
from cachebed.workload.traces.options import Column
from cachebed_base.errors import InputError
from topologies.files import table
from topologies.files.table import Row
from topologies.files.text import quoted

_ROLES = {
    "object": "object objectid objid obj objectname content contentid contentname url uri requesturl requesturi "
    "clientrequesturi csuristem csuri key cachekey hashedpathquery hashedhostpathquery anonymizedkey lbn lba block "
    "blockid item itemid videoid movieid file fileid filename requestpath path resource page name request id offset",
    "time": "timestamp datetime time ts timelocal timeiso8601 localtime optime relativeunix starttime eventtime "
    "edgestarttimestamp accesstime requesttime arrivaltime arrival unixtime epoch clocktime date datelocal t",
    "size": "size objectsize objsize contentsize filesize bytes sizebytes scbytes bytessent bodybytessent "
    "responsesize downstreamcontentsize contentlength length valuesize iosize",
    "client": "client clientid clientip cip clienthost remoteip user userid remotehost remoteaddr ip ipaddress host "
    "consumer",
    "count": "opcount repeatcount",
}
HEADINGS = {role: names.split() for role, names in _ROLES.items()}
"""For each role, the headings that name it, best first."""
_KNOWN = {name for names in HEADINGS.values() for name in names}
_HEADER_ROWS = 30
MAX_COLUMNS = 20_000
"""More than a spreadsheet has."""

Columns = Mapping[str, Column]


@dataclass(frozen=True)
class Layout:
    """A table's shape, from its first lines."""

    separator: str | None
    header: list[str] | None
    titles: list[Row]
    """Rows above the requests that are not the header."""
    sample: list[Row]
    """The first requests."""
    width: int
    keyed: bool = False
    """Whether the format itself names the fields, so that their numbers mean little."""
    ragged: bool = False
    """Whether rows may lack their last cells."""

    def cells(self, place: int) -> list[str]:
        """Return the sample of a column."""
        return [cells[place] for _, cells in self.sample if place < len(cells) and cells[place]]

    def title(self, place: int) -> str:
        """Return a column as messages name it."""
        if self.header and self.keyed:
            return quoted(self.header[place])
        return f"column {place + 1}" + (f" ({quoted(self.header[place])})" if self.header else "")

    def unit(self, place: int) -> str:
        return table.heading(self.header[place]).unit if self.header else ""

    def named(self, names: Sequence[str]) -> int | None:
        """Return the column with the first of these headings."""
        # `Time (ticks)` is a time, in whatever unit; and in a keyed table `request.uri` is a URI.
        written = (name.rpartition(".")[2] if self.keyed else name for name in self.header or [])
        found = ((table.bracketed(name)[0], table.heading(name).unit) for name in written)
        headings = [_as_size(name) if unit[-1:] == "B" else name for name, unit in found]
        return next((headings.index(name) for name in names if name in headings), None)

    def is_time_id_size(self) -> bool:
        """Tell whether a table without a header has numbers or dates first, and numbers third."""
        return (
            self.header is None
            and (self.width == 3 or (self.width > 3 and self.separator is None))
            and _mostly([table.is_quantity(cell) or is_date(cell) for cell in self.cells(0)])
            and _mostly([table.is_quantity(cell) for cell in self.cells(2)])
        )


def find_layout(sample: Sequence[str], format: str | None, columns: Columns) -> Layout:
    """Return the layout of a table that starts with these lines."""
    if format != "one-id-per-line":
        separator = "\t" if format == "tsv" else table.separator_of(sample)
        if sum(bool(re.fullmatch(r"\d+(::[^:]+){2,}", line)) for line in sample[:20]) * 2 > len(sample[:20]):
            separator = "::"
        layout = _layout_of(sample, separator, columns)
        if layout.width > 1 or separator:
            return layout
    return _layout_of(sample, None, columns, whole=True)


def _layout_of(lines: Sequence[str], separator: str | None, columns: Columns, whole: bool = False) -> Layout:
    """Find the header and the first requests. With `whole`, each line is one cell."""
    body: list[Row] = []
    untrimmed: list[Row] = []
    comments: list[list[str]] = []
    split = ((n, [line]) for n, line in enumerate(lines, 1)) if whole else table.rows(lines, separator)
    try:
        for number, written in split:
            cells = table.trimmed(written)
            marks = ("#",) if body else ("#", "% ", "// ")
            if cells and f"{cells[0]} ".startswith(marks) and cells[0] not in table.FAILED_FORMULAS:
                if not body:
                    comments += _headers_in(lines[number - 1], separator, columns)
            elif cells and (body or not cells[0].lower().startswith("sep=")):
                body.append((number, cells))
                untrimmed.append((number, written))
    except InputError:
        if len(body) < 2:  # Otherwise the sample may just end inside a quoted cell; the pass will tell.
            raise
    if not body:
        raise InputError("it holds no requests.")
    width, written_width = table.usual_width(body), table.usual_width(untrimmed)
    if written_width > MAX_COLUMNS:
        raise InputError(f"it has more than {MAX_COLUMNS:,} columns, the limit. Write one request on each line.")
    place = _header_place(body, width, columns)
    if place is None:
        start = next(place for place, (_, cells) in enumerate(body) if len(cells) >= width - 1 or _has_number(cells))
        header = next((words for words in reversed(comments) if len(words) == width), None)
        if shorter := [words for words in comments if not header and _known(words, columns) == len(words) < width]:
            header = shorter[-1] + [f"column {place + 1}" for place in range(len(shorter[-1]), width)]
        widest = max(len(cells) for _, cells in body if len(cells) <= written_width)
        return Layout(separator, header, body[:start], body[start:], width if header else widest)
    header, sample = body[place][1], body[place + 1 :]
    if sample and (with_units := table.with_units(header, sample[0][1])):
        header, sample = with_units, sample[1:]
    if not sample:
        raise InputError("it holds a header, but no requests.")
    return Layout(separator, header, body[:place], sample, len(header))


def _as_size(name: str) -> str:
    """Return the heading of a column in bytes. It is a size, so `object_bytes` does not name the object."""
    if re.match("cs$|req|key|header|rec(v|eived)|in$", name):  # That is not the answer's size.
        return f"{name}bytes"
    return next((each for each in (name, f"{name}bytes") if each in HEADINGS["size"]), "length")


def _headers_in(comment: str, separator: str | None, columns: Columns) -> list[list[str]]:
    """Return the ways to read a comment as a header, the likeliest last. What stands in brackets is not split."""
    text = re.sub(r"(?i)^[#%/ ]*((fields|format|columns) ?:)?", "", comment[:10_000])
    spellings = [r"<([^<>]*)>", r"([^\s,]+(?: [(\[][^()\[\]]*[)\]])?)"]
    spellings += [rf"((?:\([^()]*\)|\[[^\[\]]*\]|[^{re.escape(mark)}])+)" for mark in (",", separator) if mark]
    ways = [[word.strip(' <>"') for word in re.findall(spelling, text)] for spelling in spellings]
    return [words for words in ways if _known(words, columns) >= 2]


def _known(cells: Sequence[str], columns: Columns) -> int:
    asked = {table.heading(name).name for name in columns.values() if isinstance(name, str) and not name.isdigit()}
    # A path such as /page or a file such as name.id is a request, though its letters spell a heading.
    plain = [cell for cell in cells if cell in columns.values() or not re.search(r"^/|\.\w|\d", cell)]
    return len({table.bracketed(cell)[0] for cell in plain} & (_KNOWN | asked))


def _header_place(body: list[Row], width: int, columns: Columns) -> int | None:
    later = [cells for _, cells in body[-50:] if len(cells) == width][1:]
    numeric = [place for place in range(width) if _mostly([_has_number([cells[place]]) for cells in later])]
    best, best_score = None, 0
    for place, (_, cells) in enumerate(body[:_HEADER_ROWS]):
        if _has_number(cells):
            if len(cells) >= width and all(_has_number([cells[column]]) for column in numeric):
                break
        elif len(cells) >= width:
            is_title = place == 0 and table.opens_with_title(body)
            score = 2 * _known(cells, columns) + (bool(numeric) and width > 1 and not is_title)
            if score > best_score and (numeric or place == 0 or score >= 4):
                best, best_score = place, score
    return best


def _has_number(cells: Sequence[str]) -> bool:
    return any(table.is_quantity(cell) or is_date(cell) for cell in cells)


def _mostly(facts: Sequence[bool]) -> bool:
    return sum(facts) * 2 > len(facts)
