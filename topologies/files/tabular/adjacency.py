"""Adjacency lists: on each line a router, then its neighbours. Also as aSHIIP writes them, `1 (2) [5, 11]`."""

import re

from cachebed_base.errors import InputError
from topologies.files.draft import Draft
from topologies.files.text import quoted, statements

_ASHIIP = re.compile(r"(\d+)\s+\(\d+\)\s+\[([\d, ]*)\]")
_WITH_COLON = re.compile(r"([\w.-]+) ?: +\[?((?:[\w.-]+[, ]+)*+[\w.-]*)\]?|([\w.-]+):")


def recognises(start: str) -> bool:
    lines = [line for _, line in statements(start)[:200]]
    if any(map(_ASHIIP.fullmatch, lines)):
        return True
    found = [each for line in lines if (each := _WITH_COLON.fullmatch(line))]
    neighbours = {name for each in found for name in _names(each[2] or "")}
    return len(found) >= max(2, len(lines) - 1) and any((each[1] or each[3]) in neighbours for each in found)


def read(text: str, draft: Draft) -> None:
    lines = statements(text)
    # aSHIIP puts its parameters above the routers.
    first = next((place for place, (_, line) in enumerate(lines) if _ASHIIP.fullmatch(line)), None)
    for where, line in lines[first:]:
        if first is None:
            names = _names(re.sub(r":(?=\s|$)|->", " ", line.partition(" #")[0]))
        else:
            names = [found[1], *_names(found[2])] if (found := _ASHIIP.fullmatch(line)) else []
        if not names:
            raise InputError(f"{where}: {quoted(line)} is not a router and its neighbours.")
        draft.mention(where, *names)
        for neighbour in names[1:]:
            draft.link(where, names[0], neighbour, {}, directed=True)


def _names(text: str) -> list[str]:
    return re.findall(r"[^\s,;\[\]]+", text)
