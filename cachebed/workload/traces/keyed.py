"""Traces whose fields have names and types: JSON Lines and Parquet. The table reader gets them as rows of text."""

import json
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from cachebed.workload.traces.layout import MAX_COLUMNS, Layout
from cachebed.workload.traces.trace import Skip, ignore
from cachebed_base.errors import InputError
from topologies.files.table import Row

_MOST_DEPTH = 4
_SAMPLE_ROWS = 1000
_UNREAD = "-"
"""Stands in the columns that nobody wants."""


def _object(line: str) -> dict[str, Any] | None:
    try:
        value = json.loads(line)
    except (ValueError, RecursionError):
        return None
    return value if isinstance(value, dict) else None


def is_json_lines(sample: Sequence[str]) -> bool:
    """Tell whether most lines are whole JSON objects, and the first is no graph."""
    lines = [line for line in sample[:50] if line.strip() and not line.startswith("#")]
    records = [record for line in lines if (record := _object(line))]
    if len(records) * 2 <= len(lines) or lines[0].rstrip().endswith(("[", "{")):
        return False
    return any(_leaves(records[0], ())) and not {"nodes", "links", "edges"} & {key.lower() for key in records[0]}


class JsonLines:
    """A field inside another is named by its path, like `request.uri`."""

    def __init__(self, lines: Callable[[], Iterator[str]], sample: Sequence[str]) -> None:
        self._lines = lines
        self._paths = list({path: None for line in sample for path in _leaves(_object(line) or {}, ())})
        if not self._paths:
            raise InputError("none of its first lines is a JSON object with fields.")
        self._paths = sorted(self._paths, key=len)[: MAX_COLUMNS // 100]
        rows = list(self._rows(sample, range(len(self._paths)), ignore))
        self.layout = Layout("\t", [".".join(path) for path in self._paths], [], rows, len(self._paths), keyed=True)

    def rows(self, wanted: Collection[int], skip: Skip = ignore) -> Iterator[Row]:
        return self._rows(self._lines(), wanted, skip)

    def _rows(self, lines: Iterable[str], wanted: Collection[int], skip: Skip) -> Iterator[Row]:
        for number, line in enumerate(lines, 1):
            if (record := _object(line)) is None:
                if line.strip() and not line.startswith("#"):
                    skip(number, line, "it is not a JSON object.")
                continue
            cells = [_UNREAD] * len(self._paths)
            for place in wanted:
                value: Any = record
                for key in self._paths[place]:
                    value = value.get(key) if isinstance(value, dict) else None
                cells[place] = _text(value)
            yield number, cells


def _leaves(record: dict[str, Any], path: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    for key, value in record.items():
        if isinstance(value, dict) and len(path) < _MOST_DEPTH:
            yield from _leaves(value, (*path, key))
        elif isinstance(value, str | int | float) and value != "":
            yield *path, key


def _text(value: object) -> str:
    text = "" if value is None else value.hex() if isinstance(value, bytes) else str(value)
    return text if text.isascii() else text.encode(errors="replace").decode()


def is_parquet(start: bytes) -> bool:
    return start.startswith(b"PAR1")


class Parquet:
    """A timestamp's unit joins its heading, as in `time (us)`."""

    def __init__(self, path: Path) -> None:
        try:
            import pyarrow
            import pyarrow.parquet
        except ImportError:
            raise InputError("it is Parquet, which needs pyarrow: pip install 'cachebed[parquet]'.") from None
        self._arrow, self._path = pyarrow, path
        try:
            schema = pyarrow.parquet.read_schema(path)
        except (pyarrow.ArrowException, OSError) as error:
            raise _damaged(error) from None
        self._fields = [field for field in schema if not pyarrow.types.is_nested(field.type)]
        self._units = [field.type.unit if pyarrow.types.is_timestamp(field.type) else "" for field in self._fields]
        header = [f"{f.name} ({unit})" if unit else f.name for f, unit in zip(self._fields, self._units, strict=True)]
        if not header or not (sample := list(islice(self.rows(range(len(header))), _SAMPLE_ROWS))):
            raise InputError("it holds no requests.")
        self.layout = Layout("\t", header, [], sample, len(header), keyed=True)

    def rows(self, wanted: Collection[int], skip: Skip = ignore) -> Iterator[Row]:
        number, names = 0, {place: self._fields[place].name for place in wanted}
        try:
            with self._arrow.parquet.ParquetFile(self._path) as file:
                for batch in file.iter_batches(4 * _SAMPLE_ROWS, columns=list(names.values()), use_threads=False):
                    columns = [[_UNREAD] * batch.num_rows] * len(self._fields)
                    for place, name in names.items():
                        values = batch[name].cast("int64") if self._units[place] else batch[name]
                        columns[place] = list(map(_text, values.to_pylist()))
                    yield from enumerate(map(list, zip(*columns, strict=True)), number + 1)
                    number += batch.num_rows
        except (self._arrow.ArrowException, OSError, KeyError) as error:
            raise _damaged(error) from None


def _damaged(error: Exception) -> InputError:
    return InputError(f"the Parquet file is damaged, cut short or compressed as a whole ({error}).")
