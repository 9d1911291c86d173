"""Which format a trace is in, and the reader for it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

from cachebed.workload.traces import keyed, logs, w3c
from cachebed.workload.traces.columns import choose, require_time_id_size
from cachebed.workload.traces.guesses import KEY
from cachebed.workload.traces.layout import HEADINGS, Layout, find_layout
from cachebed.workload.traces.options import Column, DateOrder, Options
from cachebed.workload.traces.published import PUBLISHED, Published, published_as
from cachebed.workload.traces.tables import Lines, TableReader, read_ids, text_rows
from cachebed.workload.traces.times import SECONDS
from cachebed.workload.traces.trace import Reader, Trace
from cachebed_base.errors import InputError, suggest
from topologies.files import recognise, table, text
from topologies.files.doubts import Doubt

FORMATS = (
    "csv",
    "tsv",
    "one-id-per-line",
    "time-id-size",
    *logs.READERS,
    "w3c",
    "jsonl",
    "parquet",
    "oracleGeneral",
    *PUBLISHED,
)
_SAMPLE_LINES = 1000
_TIME_ID_SIZE = Published(places={"time": 0, "object": 1, "size": 2})
_EVERY_REQUEST = "Every method and status counts."


def open_trace(
    path: Path,
    format: str | None = None,
    columns: Mapping[str, Column] | None = None,
    time_unit: str | None = None,
    dates: DateOrder | None = None,
    sample: float | None = None,
) -> Trace:
    """Open a trace in one of `FORMATS`, by default the one that its content shows. `Options` explains the rest."""
    return open_with(path, Options(format, tuple((columns or {}).items()), time_unit, dates, sample))


def open_with(path: Path, options: Options) -> Trace:
    notes: list[str] = []
    options = _checked(options)
    with text.naming(path):
        return Trace(path, *_reader(path, options, notes), notes, options.sample)


def _checked(options: Options) -> Options:
    """Return the options in their usual spellings."""
    for role, column in options.columns:
        if role not in HEADINGS:
            raise InputError(f"a trace has no column for {text.quoted(role)}. {suggest(role, HEADINGS)}")
        if role == "object" and column is None:
            raise InputError("a trace cannot do without its column of objects.")
    format, unit = options.format, options.time_unit
    known = next((name for name in FORMATS if name.lower() == (format or "").lower()), None)
    if format is not None and known is None:
        raise InputError(f"there is no trace format {text.quoted(format)}. {suggest(format, FORMATS)}")
    if unit is not None and (unit := table.unit_of(unit) or unit.replace(" ", "")) not in SECONDS:
        raise InputError(f"{text.quoted(options.time_unit)} is no time_unit. Choose from: {', '.join(SECONDS)}.")
    return replace(options, format=known, time_unit=unit)


def _reader(path: Path, options: Options, notes: list[str]) -> tuple[str, Reader]:
    start, format = text.first_block(path), options.format
    if format in ("parquet", "oracleGeneral") or keyed.is_parquet(start) or text.is_binary(start):
        return _binary(path, start, options, notes)
    lines = partial(text.lines, path, notes)
    sample = first_lines(path)
    format = format or shown_format(sample)
    if format in logs.READERS:
        _refuse_options(format, options)
        notes.append(f"The object is the {'key' if format == 's3' else 'URL as written'}. {_EVERY_REQUEST}")
        read_log = logs.READERS[format]
        return format, lambda skip: read_log(lines(), skip)
    if format == "w3c":
        log = w3c.W3cLog(lines, sample)
        places = choose(log.layout, dict(options.columns), None, notes)
        notes.append(_EVERY_REQUEST)
        return format, TableReader(log.rows, log.layout, places, Published(), options, notes)
    if format == "jsonl":
        return format, _keyed(keyed.JsonLines(lines, sample), options, notes)
    if format is None and (what := other_kind(sample)):
        raise InputError(f"it is {what}, and not a trace. Save its requests as CSV or JSON Lines.")
    return _table(lines, sample, options, notes)


def _binary(path: Path, start: bytes, options: Options, notes: list[str]) -> tuple[str, Reader]:
    if options.format not in (None, "parquet", "oracleGeneral"):
        raise InputError(f"it is not text, so it cannot be {options.format}.")
    if options.format == "parquet" or (options.format is None and keyed.is_parquet(start)):
        return "parquet", _keyed(keyed.Parquet(path), options, notes)
    if not logs.is_oracle(start):
        raise InputError("it is not in the oracleGeneral format, nor Parquet: the only binary ones for traces.")
    _refuse_options("oracleGeneral", options)
    return "oracleGeneral", lambda skip: logs.read_oracle(text.blocks(path), skip)


def _keyed(source: keyed.JsonLines | keyed.Parquet, options: Options, notes: list[str]) -> Reader:
    known = PUBLISHED.get(published_as(source.layout) or "")
    places = choose(source.layout, dict(options.columns), None, notes)
    rows = partial(source.rows, set(places.values()))
    return TableReader(
        rows, source.layout, places, Published(time_unit=known.time_unit if known else ""), options, notes
    )


def _table(lines: Lines, sample: Sequence[str], options: Options, notes: list[str]) -> tuple[str, Reader]:
    format, columns = options.format, dict(options.columns)
    layout = find_layout(sample, format, columns)
    if format is None:
        format = _table_format(layout, columns, notes)
    elif format in ("csv", "tsv") and layout.header:
        format = published_as(layout) or format
    known = _TIME_ID_SIZE if format == "time-id-size" else PUBLISHED.get(format)
    if known and known.ragged and not layout.header:
        layout = replace(layout, width=max(len(cells) for _, cells in layout.sample), ragged=True)
    if known and layout.width < 3 and not (layout.header and known.headings):
        raise InputError(f"it has {layout.width} columns, too few for {format}.")
    if known is _TIME_ID_SIZE and str(columns.get("object", 2)) != "2":
        known = None
    if known and "object" in columns:  # The user's column is taken as it is.
        known = replace(
            known, name=None, scope=(), places={r: p for r, p in known.places.items() if r not in known.scope}
        )
    places = choose(layout, columns, known, notes)
    if layout.width == 1 and layout.separator is None:
        _refuse_options("one-id-per-line", replace(options, columns=()))
        return "one-id-per-line", partial(read_ids, lines, layout)
    return format, TableReader(partial(text_rows, lines, layout), layout, places, known or Published(), options, notes)


def _table_format(layout: Layout, columns: Mapping[str, Column], notes: list[str]) -> str:
    plain = "tsv" if layout.separator == "\t" else "csv"
    name = published_as(layout)
    if name == "arc" and columns:
        if "object" in columns and set(layout.cells(1)) != {"1"}:
            remedy = f"Set {KEY}.format to arc, or to csv to count each line once."
            notes.append(Doubt(f"Its lines look like ARC's runs of blocks, but each is one request. {remedy}"))
        return plain
    if name:
        if not (PUBLISHED[name].proved or layout.header or layout.separator == "::"):
            if "object" in columns:
                return plain
            notes.append(Doubt(f"No header names the columns; they look like {name}'s. Set {KEY}.format to {name}."))
        return name
    if layout.is_time_id_size():
        if "object" not in columns:
            require_time_id_size(layout, notes)
        return "time-id-size"
    return plain


def _refuse_options(format: str, options: Options) -> None:
    """Let through only what restates the format's own fields, as `object: url` does."""
    for role, column in options.columns:
        restated = format == "squid-native" and column == {"time": 1, "client": 3, "size": 5, "object": 7}.get(role, 0)
        if not restated and (role == "count" or table.heading(str(column)).name not in HEADINGS[role]):
            raise InputError(f"it is {format}, whose fields are fixed. Leave out the {role} column.")
    if options.time_unit or options.dates:
        raise InputError(f"it is {format}, for which '{'dates' if options.dates else 'time_unit'}' would do nothing.")


def first_lines(path: Path) -> list[str]:
    sample, room = [], 4 * text.MAX_LINE
    for line in islice(text.lines(path, []), _SAMPLE_LINES):
        sample.append(line)
        if (room := room - len(line)) < 0:
            break
    return sample


def shown_format(sample: Sequence[str]) -> str | None:
    """Return the format of a trace that is no plain table."""
    if keyed.is_json_lines(sample):
        return "jsonl"
    return logs.log_format(sample) or ("w3c" if w3c.recognises(sample) else None)


def other_kind(sample: Sequence[str]) -> str | None:
    """Say what a text is, if it is plainly no trace."""
    start = "\n".join(sample)
    if (format := recognise(start)) == "node-link-json":
        return "one JSON document"
    if format is None and start.lstrip().startswith("<?xml"):
        return "XML"
    return format and f"a topology ({format})"
