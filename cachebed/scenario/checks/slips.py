"""What a scenario may say, but seldom means. Each keeps its meaning, and gets a warning."""

from collections.abc import Iterator
from typing import Any

from cachebed.scenario.reading.document import Document, KeyPath, show_key
from cachebed.scenario.sections.topology import Topology


def slips(document: Document, topology: Topology) -> list[str]:
    warnings = []
    first: dict[frozenset[str], int] = {}
    for number, entry in enumerate(topology.links):
        if (earlier := first.setdefault(frozenset(entry.between), number)) != number:
            a, b = entry.between
            warnings.append(
                f"The link between '{a}' and '{b}' is listed twice (topology.links.{earlier} and .{number}). It is one "
                "link, and the later values replace the earlier ones both ways. For the way back, use 'back'."
            )
    for section in ("topology", "events"):
        for at in _bare_ones(document.data.get(section), (section,)):
            warnings.append(f"{show_key(at)}: a bare 1 means 100% here, though 1% in a CSV file. Write 1% or 100%.")
    return warnings


def _bare_ones(value: Any, at: KeyPath) -> Iterator[KeyPath]:
    """Yield the place of each loss, or end of a range of losses, that is written as 1."""
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            if key not in ("columns", "routers", "strategy"):
                yield from _bare_ones(inner, (*at, key))
    elif value == 1 and (at[-1] == "loss" or at[-2:] in (("loss", "min"), ("loss", "max"))):
        yield at
