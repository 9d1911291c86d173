"""Formats with fixed fields: the logs of web servers, Squid and S3, and libCacheSim's oracleGeneral."""

import re
import struct
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

from cachebed.workload.traces.dates import date_seconds
from cachebed.workload.traces.trace import Fields, Skip
from cachebed_base.errors import InputError

# A virtual host may come first. Whatever follows the size is not needed, so it may be cut off.
_WEB_LINE = re.compile(r'\s*(?:\S+ )??(\S+) +\S+ +\S+ +\[([^\]]{11,40})\] +"(.*?)" +(?:\d{3}|-) +(\d{1,18}|-)(?!\S)')
_SQUID_LINE = re.compile(r"\s*(\d{1,12}(?:\.\d+)?)\s+(-?\d{1,12})\s+(\S+)\s+\w+/\d+\s+(\d{1,18}|-)\s+\S+\s+(\S+)")
_S3_LINE = re.compile(
    r'\S+ \S+ \[([^\]]{11,40})\] (\S+) \S+ \S+ [A-Z0-9]+\.[\w.]+ (\S+) (?:"[^"]*"|-) \S+ \S+ (\d{1,18}|-) (\d{1,18}|-) '
)
_SECONDS = {f"{second:02}": second for second in range(60)}
_ORACLE = struct.Struct("<IQIq")


def _stamp(date: str) -> float:
    """Read a date like `31/Jan/2024:13:00:59 +0100`, all but whose seconds is as on the lines before."""
    if date[17:18] == ":" and date[20:21] == " " and (second := _SECONDS.get(date[18:20])) is not None:
        return _minute(date[:17], date[20:]) + second
    return date_seconds(date)


@lru_cache(maxsize=64)
def _minute(start: str, zone: str) -> float:
    return date_seconds(f"{start}:00{zone}")


def read_web(lines: Iterable[str], skip: Skip) -> Iterator[Fields]:
    """Read Common or Combined Log Format. The object is the URL as written, whatever the method or status."""
    last_date, time = "", 0.0
    for number, line in enumerate(lines, 1):
        found = _WEB_LINE.match(line)
        if not found:
            _skip_unless_blank(skip, number, line, "it is not in Common Log Format.")
            continue
        client, date, request, size = found.groups()
        url = request.partition(" ")[2]
        url = (url.rpartition(" HTTP/")[0] or url).strip()
        if not url:
            skip(number, line, "its request names no URL.")
            continue
        if date != last_date:
            try:
                time, last_date = _stamp(date), date
            except InputError as error:
                skip(number, line, str(error))
                continue
        yield time, url, None if size == "-" else int(size), client


def read_squid(lines: Iterable[str], skip: Skip) -> Iterator[Fields]:
    """Read Squid's native access log, which stamps a request when it ends, so many milliseconds after it began."""
    for number, line in enumerate(lines, 1):
        if found := _SQUID_LINE.match(line):
            end, elapsed, client, size, url = found.groups()
            yield float(end) - max(0, int(elapsed)) / 1000, url, None if size == "-" else int(size), client
        else:
            _skip_unless_blank(skip, number, line, "it is not in Squid's native format.")


def read_s3(lines: Iterable[str], skip: Skip) -> Iterator[Fields]:
    """Read Amazon S3's server access log. The object is the key, as a signed URL differs each time."""
    for number, line in enumerate(lines, 1):
        if not (found := _S3_LINE.match(line)):
            _skip_unless_blank(skip, number, line, "it is not a line of an S3 access log.")
            continue
        date, client, key, sent, whole = found.groups()
        try:
            time = _stamp(date)
        except InputError as error:
            skip(number, line, str(error))
            continue
        size = sent if whole == "-" else whole
        yield time, "/" if key == "-" else f"/{key}", None if size == "-" else int(size), client


READERS = {"common-log": read_web, "combined-log": read_web, "squid-native": read_squid, "s3": read_s3}


def log_format(sample: Sequence[str]) -> str | None:
    """Return the one of `READERS` that a fair share of these lines fit."""
    enough = max(1, sum(bool(line.strip()) for line in sample) / 5)
    web = [found for line in sample if (found := _WEB_LINE.match(line))]
    if len(web) >= enough:
        return "combined-log" if web[0].string[web[0].end() :].startswith(' "') else "common-log"
    patterns = {"squid-native": _SQUID_LINE, "s3": _S3_LINE}
    return next((name for name, line in patterns.items() if sum(map(bool, map(line.match, sample))) >= enough), None)


def _skip_unless_blank(skip: Skip, number: int, line: str, reason: str) -> None:
    if line.strip() and not line.startswith("#"):
        skip(number, line, reason)


def is_oracle(start: bytes) -> bool:
    """Tell whether binary data is oracleGeneral, whose last field is a later request's number, or "never"."""
    records = list(_ORACLE.iter_unpack(start[: min(len(start) // _ORACLE.size, 1000) * _ORACLE.size]))
    return bool(records) and all(-2 <= later < 1 << 40 or later == (1 << 63) - 1 for *_, later in records)


def read_oracle(blocks: Iterable[bytes], skip: Skip) -> Iterator[Fields]:
    """Read little-endian records of a time in seconds, an id, a size and the next access."""
    rest, count = b"", 0
    for block in blocks:
        data = rest + block
        records = len(data) // _ORACLE.size
        rest = data[records * _ORACLE.size :]
        for time, name, size, _ in _ORACLE.iter_unpack(data[: records * _ORACLE.size]):
            count += 1
            if size:
                yield float(time), str(name), size, None
            else:
                skip(count, f"object {name}", "its size is 0, and libCacheSim skips such a request too.")
    if rest:
        skip(count + 1, rest.hex(), f"the last record is cut short of its {_ORACLE.size} bytes.")
