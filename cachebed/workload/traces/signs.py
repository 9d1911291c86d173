"""Whether a file is a trace or a topology."""

import re
from pathlib import Path

from cachebed.workload.traces import keyed, logs
from cachebed.workload.traces.columns import falls, holds_times
from cachebed.workload.traces.formats import first_lines, other_kind, shown_format
from cachebed.workload.traces.layout import HEADINGS, Layout, find_layout
from cachebed.workload.traces.published import published_as
from cachebed_base.errors import InputError
from topologies.files import text
from topologies.files.properties import is_property
from topologies.files.tabular import matrix
from topologies.files.tabular.ends import end_columns

_TRACE_SUFFIXES = {".tr", ".trace", ".log", ".lis", ".jsonl"}
_TOPOLOGY_SUFFIXES = {".edges", ".edgelist", ".el", ".intra", ".mtx", ".adjlist"}


def is_trace(path: Path) -> bool:
    """Tell a trace from a topology. Columns of bare numbers may be either: then the likelier wins."""
    suffixes = set(Path(path.name.lower()).suffixes)
    with text.naming(path):
        start = text.first_block(path)
        if keyed.is_parquet(start) or text.is_binary(start):
            return keyed.is_parquet(start) or logs.is_oracle(start)
        try:
            sample = first_lines(path)
            if shown_format(sample):
                return True
            if other_kind(sample):
                return False
            layout = find_layout(sample, None, {})
        except InputError:
            words = re.findall(r"[a-z]+", start[:200].decode("latin-1").lower())
            return bool(suffixes & _TRACE_SUFFIXES or {"object", "url", "time", "timestamp"} & set(words))
    if not suffixes & _TRACE_SUFFIXES and matrix.resembles("\n".join(sample)):
        return False
    if layout.header:
        has_object, has_time = (layout.named(HEADINGS[role]) is not None for role in ("object", "time"))
        if end_columns(layout.header):
            return has_object and has_time
        if sum(map(is_property, layout.header)) > (layout.named(["length"]) is not None) and not has_time:
            return layout.named([name for name in HEADINGS["object"] if name not in ("id", "name")]) is not None
        if has_object or has_time:
            return True
    if suffixes & (_TRACE_SUFFIXES | _TOPOLOGY_SUFFIXES):
        return bool(suffixes & _TRACE_SUFFIXES)
    if layout.width == 1 or published_as(layout) or any(holds_times(layout, p) for p in range(min(layout.width, 20))):
        return True
    return _has_sized_objects(layout) or _has_requests(layout)


def _has_sized_objects(layout: Layout) -> bool:
    """Tell whether the first column rises, and repeated ids keep their third column, as links would not."""
    if not layout.is_time_id_size() or falls(layout.cells(0)) > 0.1:
        return False
    rows = [cells for _, cells in layout.sample if len(cells) > 2]
    times, names, sizes = ({cells[place] for cells in rows} for place in range(3))
    repeats = len(rows) - len(names)
    keep_size = (len(rows) - len({(cells[1], cells[2]) for cells in rows})) * 2 > repeats and len(sizes) > 1
    apart = len(times & names) * 10 < len(times)
    return len(times) > 1 and len(times) * 2 > len(rows) and (keep_size or (apart and repeats > 0))


def _has_requests(layout: Layout) -> bool:
    """Tell whether a column holds URLs or operations, or rows repeat their first two cells, as links seldom do."""
    columns = (layout.cells(place) for place in range(min(layout.width, 20)))
    request = re.compile(r"https?://.*|/[^/]*\.\w+|get|set|put|read|write|delete|head|post", re.IGNORECASE)
    if any(sum(map(bool, map(request.fullmatch, cells))) * 2 > len(cells) for cells in columns):
        return True
    pairs = [tuple(cells[:2]) for _, cells in layout.sample]
    return len(pairs) >= 20 and len(set(pairs)) * 2 < len(pairs)
