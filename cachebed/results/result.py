"""`Result`, as users of the Python API meet it."""

import json
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any, get_args

from pydantic import ValidationError

from cachebed.results import tables
from cachebed.results.manifest import Manifest, manifests
from cachebed.results.summary import FORMAT, READABLE_FORMATS, Summary
from cachebed.results.tables import Table
from cachebed_base.errors import InputError, suggest


class Result:
    """The stored result of one strategy's run."""

    def __init__(self, folder: str | PathLike[str]) -> None:
        """Open a run's folder: the one that holds `summary.json`."""
        self.folder = Path(folder)
        self.summary = _read_summary(self.folder / "summary.json")
        self._keeps_alive: object = None
        """The temporary directory of a run that was given no place."""

    def rows(self, table: Table | str) -> Iterator[dict[str, Any]]:
        """Give a table's rows one at a time, each by column. `pandas.DataFrame(result.rows(...))` takes them.

        The tables that an application recorded go by their own names.
        """
        known = list(dict.fromkeys([*get_args(Table), *sorted(path.stem for path in self.folder.glob("*.csv"))]))
        if table not in known:
            raise InputError(f"there is no table '{table}'. {suggest(table, known)}")
        yield from tables.read(self.folder / f"{table}.csv")

    def __repr__(self) -> str:
        summary = self.summary
        return f"<Result {summary.strategy}, seed {summary.seed}, {summary.backend}: {self.folder}>"


def load_results(folder: str | PathLike[str], *, latest: bool = False) -> list[Result]:
    """Open every finished run in a results folder, oldest first.

    With `latest`, open only those that the latest command asked for, in its order: none that it superseded.
    """
    top = Path(folder)
    if latest and (lists := manifests(top)):
        return [Result(top / run.folder) for run in Manifest.read(lists[-1]).runs if (top / run.folder).exists()]
    found = [path for path in (top / "summary.json", *top.glob("[!.]*/summary.json")) if path.is_file()]
    if not found:
        raise InputError(f"{top} holds no results.")
    return [Result(path.parent) for path in sorted(found, key=lambda path: (path.stat().st_mtime_ns, path))]


def _read_summary(path: Path) -> Summary:
    try:
        data = json.loads(path.read_bytes())
        if isinstance(data, dict) and data.setdefault("format", 1) not in READABLE_FORMATS:
            raise InputError(f"{path} has format {data['format']!r}, and this cachebed's is {FORMAT}. Upgrade it.")
        return Summary.model_validate(data)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    except (json.JSONDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{path} is not the summary of a run: {error}") from None
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"])) or "its top level"
        raise InputError(f"{path} is not the summary of a run: {key}: {first['msg']}") from None
