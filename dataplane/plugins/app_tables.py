"""The tables that applications record."""

import re
from collections.abc import Mapping
from typing import Any, Final

from dataplane.core.metrics import plain_number

MAX_ROWS: Final = 1_000_000
"""At one router. They are kept in memory until the run ends."""
MAX_TABLES: Final = 20
OUR_TABLES: Final = ("requests", "routers", "links", "seconds", "contents", "caches", "ports")
OUR_COLUMNS: Final = ("router", "class", "user", "time_s", "source", "target", "status", "origins", "name")
"""Those that every row begins with, and those that a result's tables read as text."""
_NAME = re.compile(r"[a-z][a-z0-9_]{0,39}")

Row = dict[str, Any]


class AppTables(dict[str, list[Row]]):
    """Rows by the name of their table."""

    def add(self, table: str, first: Row, values: Mapping[str, Any]) -> None:
        if table not in self:
            _require_name(table, "table", OUR_TABLES)
            if len(self) >= MAX_TABLES:
                raise ValueError(f"'{table}' is one table more than the limit, {MAX_TABLES}")
        if sum(map(len, self.values())) >= MAX_ROWS:
            raise ValueError(f"the applications at one router may record {MAX_ROWS:,} rows. Use count() for sums")
        for column in values:
            _require_name(column, "column", OUR_COLUMNS)
        self.setdefault(table, []).append(first | {column: _number(value, column) for column, value in values.items()})


def _require_name(name: object, kind: str, taken: tuple[str, ...]) -> None:
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise ValueError(f"{name!r:.60} cannot name a {kind}: use up to 40 small letters, digits and '_'")
    if name in taken:
        raise ValueError(f"'{name}' cannot name a {kind}: results already use {', '.join(taken)}")


def _number(value: Any, column: str) -> float | None:
    if value is None:
        return None
    if (number := plain_number(value)) is None:
        raise ValueError(f"{value!r:.60} cannot stand in the column '{column}': give a finite number, or None")
    return number
