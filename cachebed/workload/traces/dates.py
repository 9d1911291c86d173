"""Dates in their many spellings.

ISO 8601 takes the standard library's quick path, and dateutil reads the rest. As dateutil is slow, it sees each date
with its minutes and seconds zeroed, and so only once for each hour of a log.
"""

import re
from datetime import UTC, datetime
from functools import lru_cache

from cachebed_base.errors import InputError
from topologies.files import table
from topologies.files.text import quoted

YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?!\d)")
_CLOCK = re.compile(r"(?:^|[T :_])(\d\d?):([0-5]\d)(?::((?:[0-5]\d|60)(?:[.,]\d+)?))?(?![\d:])")
# dateutil makes a date of nearly anything, so it is asked only about a whole date, or a clock alone.
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_WHOLE = re.compile(
    rf"\s*(\d\d?:00:00|([a-z]{{3,9}},? )?(\d{{4}}([-/.])\d\d?\4\d\d?|\d\d?([-/.])\d\d?\5(\d\d){{1,2}}"
    rf"|\d{{1,4}}[-/. ]+{_MONTH}[-/., ]+\d{{1,4}}|{_MONTH}[-/. ]+\d\d?[-/., ]+(\d\d?:00:00 ([a-z]+ )?)?(\d\d){{1,2}}))"
    r"(,? +\d\d?:00:00)? ?([ap]m)? ?([a-z]{1,4})? ?([-+]\d\d?:?(\d\d)?)?",
    re.IGNORECASE,
)
_ZONE_HOURS = {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7} | {
    "CET": 1,
    "CEST": 2,
}


def is_date(cell: str) -> bool:
    """Tell whether a cell is a date or a time of day."""
    for day_first in (True, False):
        try:
            date_seconds(cell, day_first)
        except InputError:
            continue
        return not table.is_quantity(cell) or cell.count(".") == 2
    return False


def date_seconds(cell: str, day_first: bool = True) -> float:
    """Return the seconds since 1970 of a date, or since midnight of a time of day. No zone means UTC."""
    text = cell.strip("[] ")
    try:
        if text[4:5] == "-" and text[:4].isdigit() and text[-1] not in "Mm":
            moment = datetime.fromisoformat(text)
            return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    except ValueError:
        pass
    if len(text) < 80:
        past = 0.0
        if clock := _CLOCK.search(text):
            past = 60 * int(clock[2]) + float((clock[3] or "0").replace(",", "."))
            text = f"{text[: clock.start()]} {clock[1]}:00:00{text[clock.end() :]}"
        if (hour := _whole_hour(text, day_first)) is not None:
            return hour + past
    raise InputError(f"{quoted(cell)} is not a time.")


@lru_cache(maxsize=1 << 16)
def _whole_hour(text: str, day_first: bool) -> float | None:
    if not _WHOLE.fullmatch(text):
        return None
    from dateutil import parser

    numeric = YEAR_LAST.search(text) if not re.search(r"\d{4}[-/.]\d", text) else None
    text = re.sub(r"(?:UTC|GMT) ?(?=[-+])", "", text)  # It would take GMT+1 for an hour west, as POSIX does.
    try:
        moment = parser.parse(text, default=datetime(1970, 1, 1), dayfirst=bool(numeric) and day_first, tzinfos=_zone)
        # It swaps day and month where they do not fit.
        return None if numeric and moment.day != int(numeric[1 if day_first else 3]) else moment.timestamp()
    except (ValueError, OverflowError, KeyError):
        return None


def _zone(name: str | None, offset: int | None) -> int:
    return offset if offset is not None else 3600 * _ZONE_HOURS[name] if name else 0
