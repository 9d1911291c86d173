"""A trace: a file that yields its requests on each pass, and tells what it skipped."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from hashlib import blake2b
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from cachebed_base.errors import InputError
from topologies.files.doubts import Doubt
from topologies.files.text import naming, quoted

_EXAMPLES = 5
_SAMPLE_ERROR = 0.2
"""How far a sample's share of the requests may be from its share of the objects, relatively."""

Fields = tuple[float | None, str, int | None, str | None]
"""A `Record` as a plain tuple, which is quicker to make."""
Skip = Callable[[int, str, str], None]
"""Takes a line's number, its text, and why it is no request."""
Reader = Callable[[Skip], Iterator[Fields]]


def ignore(line: int, text: str, reason: str) -> None:
    """The `Skip` of a pass that only looks."""


class Record(NamedTuple):
    """One request. A field that the file lacks is None."""

    time: float | None
    """Seconds; since 1970 where the file has dates."""
    object: str
    size: int | None
    """Bytes."""
    client: str | None


@dataclass(frozen=True)
class SkippedLine:
    """A line that is no request."""

    line: int
    text: str
    reason: str

    def __str__(self) -> str:
        return f"line {self.line}: {quoted(self.text)}: {self.reason}"


@dataclass(frozen=True)
class Skipped:
    """How many lines were no requests, and the first few. Blank lines, comments and headers do not count."""

    count: int = 0
    examples: tuple[SkippedLine, ...] = ()


class Trace:
    """Iterating reads the file afresh, in its own order, and holds only a block of it."""

    def __init__(self, path: Path, format: str, reader: Reader, notes: list[str], sample: float | None) -> None:
        self.path = path
        self.format = format
        self.skipped = Skipped()
        """What the last complete pass skipped."""
        self._reader = reader
        self._notes = notes
        self._sample = sample
        self._on_sample: tuple[str, ...] = ()

    @property
    def notes(self) -> tuple[str, ...]:
        """How the file is read, in sentences. A pass may add one on the encoding, and one on the sample."""
        return *self._notes, *self._on_sample

    def __iter__(self) -> Iterator[Record]:
        return map(Record._make, self.fields())

    def fields(self) -> Iterator[Fields]:
        """Make a pass that yields plain tuples. A file without any request is an error."""
        count, examples = 0, list[SkippedLine]()

        def skip(line: int, text: str, reason: str) -> None:
            nonlocal count
            count += 1
            if count <= _EXAMPLES:
                examples.append(SkippedLine(line, text[:200], reason))

        with naming(self.path):
            records = self._reader(skip)
            first = next(records, None)
            if first is None:
                cause = f" Lines skipped: {count:,}, first {examples[0]}" if count else ""
                raise InputError(f"read as {self.format}, it holds no requests.{cause}")
            records = chain([first], records)
            yield from records if self._sample is None else self._sampled(records, self._sample)
        self.skipped = Skipped(count, tuple(examples))

    def _sampled(self, records: Iterator[Fields], share: float) -> Iterator[Fields]:
        """Keep every request for the objects whose hash is low. A smaller sample is thus part of a larger one."""
        limit, seen, kept = share * 2**64, 0, 0
        for record in records:
            seen += 1
            if int.from_bytes(blake2b(record[1].encode(), digest_size=8).digest()) < limit:
                kept += 1
                yield record
        if not kept:
            raise InputError(f"a sample of {100 * share:g}% holds none of its objects. Raise 'sample'.")
        note = f"A sample of {100 * share:g}% of the objects has {kept:,} of the {seen:,} requests ({kept / seen:.1%})."
        if abs(kept / seen - share) > _SAMPLE_ERROR * share:
            note = Doubt(
                f"{note} A few popular objects decide it, so its hit ratios are not the trace's. Raise 'sample'."
            )
        self._on_sample = (note,)
