"""Reads a run's tables for a report. One that is damaged or cut short is an `InputError` that names it."""

import csv
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from cachebed.results import tables
from cachebed.results.result import Result
from cachebed.results.tables import Table
from dataplane.core.outcomes import COMPLETED

DONE = COMPLETED.encode()
_BLOCK_ROWS = 200_000
_REQUEST = np.dtype(
    [("content", "i8"), ("issued_s", "f8"), ("delay_ms", "f8"), ("status", f"S{len(DONE) + 1}"), ("measured", "i1")]
)
_ALWAYS_FILLED = ("routers", "contents")


def rows(result: Result, table: Table | str) -> Iterator[dict[str, Any]]:
    with reading(result, table):
        found = False
        for row in result.rows(table):
            found = True
            yield row
        if not found and table in _ALWAYS_FILLED:
            raise ValueError("it has no rows")


def seconds(result: Result) -> Iterator[tuple[list[int], dict[str, Any]]]:
    """Give the rows of seconds.csv, each with the consecutive seconds that have it.

    Format 1 gets the terms of its own hit ratio, which are chunks, not bytes.
    """
    for times, row in tables.read_numbered(result.folder / "seconds.csv", "second"):
        if result.summary.format == 1:
            row |= {"hit_bytes": row["cache"], "asked_bytes": row["cache"] + row["origin"] + row["shared"]}
        yield times, row


def requests(result: Result) -> Iterator[np.ndarray]:
    """Give the rows of requests.csv a block at a time, so that a table of any length will do."""
    measured, issued = 0, result.summary.requests.issued
    with reading(result, "requests"), (result.folder / "requests.csv").open(encoding="utf-8", newline="") as file:
        header = next(csv.reader([file.readline()]))
        columns = [header.index(name) for name in _REQUEST.names or ()]
        while True:
            with warnings.catch_warnings(action="ignore"):  # That there is no more.
                block = np.loadtxt(
                    file,
                    _REQUEST,
                    comments=None,
                    delimiter=",",
                    quotechar='"',
                    usecols=columns,
                    max_rows=_BLOCK_ROWS,
                    ndmin=1,
                )
            if not len(block):
                break
            measured += int(block["measured"].sum())
            yield block
        if measured != issued:
            raise ValueError(f"it has {measured:,} of the {issued:,} requests that the summary counts")


def reading(result: Result, table: Table | str) -> AbstractContextManager[None]:
    return tables.reading(result.folder / f"{table}.csv")
