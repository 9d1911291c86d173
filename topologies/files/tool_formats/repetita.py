"""The graphs of Repetita (Gay, Schaus and Vissicchio): bandwidths in kbit/s, and delays in microseconds."""

import re

from cachebed_base.errors import InputError
from topologies.files.draft import Draft
from topologies.files.text import quoted, statements

_SECTION = re.compile(r"(NODES|EDGES)\s+(\d{1,9})", re.IGNORECASE)
_HEADERS = {"NODES": ["label", "x", "y"], "EDGES": ["label", "src", "dest", "weight", "bw", "delay"]}


def recognises(start: str) -> bool:
    lines = [line.lower().split() for _, line in statements(start)[:2]]
    return len(lines) == 2 and lines[0][0] == "nodes" and lines[1] == _HEADERS["NODES"]


def read(text: str, draft: Draft) -> None:
    section, announced, found = "", {}, dict.fromkeys(_HEADERS, 0)
    for where, line in statements(text):
        words = line.split()
        if opening := _SECTION.fullmatch(line):
            section = opening[1].upper()
            announced[section] = int(opening[2])
        elif not section or len(words) != len(_HEADERS[section]):
            raise InputError(f"{where}: {quoted(line)} is not '{' '.join(_HEADERS.get(section, ['NODES 11']))}'.")
        elif line.lower().split() != _HEADERS[section]:
            if section == "NODES":  # A link names its ends by their places in this list.
                draft.router(where, str(found[section]), dict(zip(_HEADERS[section], words, strict=True)))
            else:
                values = dict(zip(("weight", "bw (kbit)", "delay (us)"), words[3:], strict=True))
                draft.link(where, words[1], words[2], values, directed=True)
            found[section] += 1
    for section, count in found.items():
        if count != announced.get(section):
            raise InputError(f"it has {count:,} {section.lower()}, and announces otherwise. It may be cut short.")
