"""The tables in which well-known traces are published: how each is told, and what its columns mean."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from cachebed.workload.traces.layout import Layout
from topologies.files.tabular.ends import is_running


@dataclass(frozen=True)
class Published:
    row: str = ""
    """A pattern for a row without a header, its cells joined by spaces."""
    places: Mapping[str, int] = field(default_factory=dict)
    """The column of each role in such a row, from 0. With a header, the headings decide."""
    headings: str = ""
    """Those that together tell the format."""
    time_unit: str = ""
    proved: bool = True
    """Whether such a row can be nothing else."""
    confirms: Callable[[Layout], bool] = bool
    """What the rows must show together."""
    ragged: bool = False
    scope: tuple[str, ...] = ()
    """The columns within which an id holds, as a block's number holds on one disk."""
    name: Callable[[list[str], str], str] | None = None
    """Makes an object's id of a row and its cell for the object."""

    def heads(self, layout: Layout) -> bool:
        """Tell whether a table has this format's own header."""
        return bool(self.headings) and all(layout.named([each]) is not None for each in self.headings.split())


def _numbers_its_requests(layout: Layout) -> bool:
    """Tell whether the fourth column counts up; or starts at 0 beside a third of zeros, as in the OLTP trace."""
    third, fourth = layout.cells(2), layout.cells(3)
    if is_running(fourth):
        rises = (first := layout.cells(0)) == sorted(first, key=lambda cell: (len(cell), cell))  # Like a time
        return set(third) == {"0"} or (len(fourth) > 2 and not rises)
    return sum(cell != "0" for cell in third) * 10 < len(third) and fourth[0] == "0"


PUBLISHED = {
    # Megiddo and Modha: the first block, how many follow, a field to ignore, and the request's number
    "arc": Published(r"\d+ [1-9]\d* \d+ \d+", {"object": 0, "blocks": 1}, confirms=_numbers_its_requests),
    # CacheLib's key-value and storage traces. Meta's CDN traces need only their headings.
    "meta": Published(
        r"\d+ \S+ \d+ (GET|SET|DELETE)(_LEASE)? \d+ \d+( \d+){2,4}",
        {"time": 0, "object": 1, "count": 4, "size": 5},
        "opcount",
        "s",
    ),
    # Yang, Yue and Vinayak: time, key, its size, the value's size, client, operation, TTL
    "twitter": Published(
        r"\d+ \S+ \d+ \d+ \d+ (gets?|set|add|replace|cas|append|prepend|delete|incr|decr) \d+",
        {"time": 0, "object": 1, "size": 3, "client": 4},
        time_unit="s",
    ),
    # Wikimedia's CDN: seconds, a hash, for images their type, bytes, the time to the first byte
    "wikipedia": Published(
        r"\d+ (-\d{4,20}|\d{7,20})( [a-z][\w+.-]*)? \d+ \d+\.\d+([eE]-?\d+)?",
        {"time": 0, "object": 1, "size": -2},
        "relativeunix",
        "s",
    ),
    # Urdaneta, Pierre and van Steen: a counter, time, URL, whether it saved a page
    "wikibench": Published(r"\d+ \d{10}(\.\d+)? https?://\S+ (-|save)", {"time": 1, "object": 2}),
    # MSR Cambridge: time, host, disk, type, offset, size, response time
    "msr": Published(
        r"\d+ \S+ \d+ (Read|Write) \d+ \d+ \d+",
        {"time": 0, "object": 4, "size": 5, "hostname": 1, "disknumber": 2},
        "hostname disknumber offset",
        "100ns",
        scope=("hostname", "disknumber"),
    ),
    # The Storage Performance Council's: unit, block, size, operation, time
    "spc": Published(
        r"\d+ \d+ \d+ [rRwW] \d+\.\d+",
        {"object": 1, "size": 2, "time": 4, "unit": 0},
        time_unit="s",
        scope=("unit",),
    ),
    # IBM's object store: time, operation, id, and perhaps its size and a range of bytes
    "ibm": Published(
        r"\d+ REST\.[A-Z]+\.[A-Z_]+ \S+( -?\d+){0,3}", {"time": 0, "object": 2, "size": 3}, time_unit="ms", ragged=True
    ),
    # User, film, rating, time
    "movielens": Published(
        r"\d+ \d+ [0-5](\.[05])? \d{9,10}", {"client": 0, "object": 1, "time": 3}, "movieid rating", "s", proved=False
    ),
    # Zink, Suh, Gu and Kurose: time, server, client, request, video, the server of its content
    "umass-youtube": Published(
        r"[\d.]+ \S+ \S+ GETVIDEO \S+( \S+)?",
        {"time": 0, "client": 2, "object": 4},
        time_unit="s",
        ragged=True,
        name=lambda _, video: video.partition("&")[0],
    ),
    # IIS's own format, with the server's local date
    "iis": Published(
        r"\S+ \S+ \d+[-/.]\d+[-/.]\d+ \d+:\d+:\d+ \w+SVC\d* \S+ \S+( \d+){5} \S+ \S+ \S+",
        {"client": 0, "date": 2, "time": 3, "size": 9, "object": 13},
        name=lambda cells, path: path if (query := "".join(cells[14:15]).strip()) in ("", "-") else f"{path}?{query}",
    ),
}


def published_as(layout: Layout) -> str | None:
    """Return the published format that a table shows."""
    rows = [" ".join(cells) for _, cells in layout.sample[:200]]
    for name, known in PUBLISHED.items():
        if layout.header:
            if known.heads(layout):
                return name
        elif sum(bool(re.fullmatch(known.row, row)) for row in rows) > 0.7 * len(rows) and known.confirms(layout):
            return name
    return None
