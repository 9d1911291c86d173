"""The W3C's extended log format, as IIS and CloudFront write it: `#Fields:` names the columns of the rows below."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import date, timedelta

from cachebed.workload.traces.layout import Layout
from cachebed.workload.traces.trace import Skip, ignore
from cachebed_base.errors import InputError
from topologies.files.table import Row

_FIELDS = re.compile(r'\s*"?# ?Fields:\s*(\S.*)', re.IGNORECASE)
_DATE = re.compile(r"#(?:Start-)?Date: *([12]\d{3}-\d\d-\d\d) *(\d*)")
_CELL = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')


def recognises(sample: Sequence[str]) -> bool:
    fields = next((found[1] for line in sample if (found := _FIELDS.match(line))), "")
    return len(fields.split()) > 1 and not re.search("[,;]", fields)


class W3cLog:
    """Its rows have the fields of the first `#Fields:`, then the `url`, which is the path with its query string, and
    a `date` if the log has only times of day."""

    def __init__(self, lines: Callable[[], Iterator[str]], sample: Sequence[str]) -> None:
        self._lines = lines
        self._fields = next((found[1].lower().split() for line in sample if (found := _FIELDS.match(line))), [])
        if not self._fields:
            raise InputError("it has no '#Fields:' line, which names the columns of a W3C log.")
        self._is_undated = "time" in self._fields and not any(name.startswith("date") for name in self._fields)
        causes: list[str] = []
        rows = list(self._rows(sample, lambda number, _, cause: causes.append(f" Line {number}: {cause}")))
        if not rows:
            raise InputError(f"it holds no requests.{''.join(causes[:1])}")
        header = self._fields + ["url"] * ("cs-uri-stem" in self._fields) + ["date"] * self._is_undated
        self.layout = Layout("\t", header, [], rows, len(header), keyed=True)

    def rows(self, skip: Skip = ignore) -> Iterator[Row]:
        return self._rows(self._lines(), skip)

    def _rows(self, lines: Iterable[str], skip: Skip) -> Iterator[Row]:
        first = fields = self._fields
        stem, query = (first.index(name) if name in first else None for name in ("cs-uri-stem", "cs-uri-query"))
        day, hour = date(1970, 1, 1), ""
        for number, line in enumerate(lines, 1):
            if line.lstrip().startswith("#") or not line.strip():
                if found := _FIELDS.match(line):  # IIS writes it again when it restarts, perhaps with other fields.
                    fields = found[1].lower().split()
                elif self._is_undated and (found := _DATE.match(line)):
                    with suppress(ValueError):
                        day, hour = date.fromisoformat(found[1]), found[2]
                continue
            cells = line.rstrip().split("\t")
            if len(cells) != len(fields) or line[0] == '"':
                cells = [inner or word for inner, word in _CELL.findall(line)] if '"' in line else line.split()
            if len(cells) != len(fields):
                skip(number, line, f"it has {len(cells)} fields, not {len(fields)}.")
                continue
            if fields != first:
                named = dict(zip(fields, cells, strict=True))
                cells = [named.get(name, "") for name in first]
            if stem is not None:
                path = "" if cells[stem] == "-" else cells[stem]
                cells.append(path if query is None or cells[query] in ("-", "") else f"{path}?{cells[query]}")
            if self._is_undated:
                before, hour = hour, cells[first.index("time")].partition(":")[0].zfill(2)
                day += timedelta(before >= "18" and hour < "06")  # Midnight has passed.
                cells.append(day.isoformat())
            yield number, cells
