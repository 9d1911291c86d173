"""The output of the BRITE generator: lengths in km, delays in ms and bandwidths in Mbit/s."""

import re
from collections import Counter

from cachebed_base.errors import InputError
from topologies.files.doubts import Doubt
from topologies.files.draft import Draft
from topologies.files.text import quoted, statements

_SECTION = re.compile(r"(Nodes|Edges):\s*\(\s*(\d{1,9})\s*\):?", re.IGNORECASE)


def recognises(start: str) -> bool:
    return re.search(r"^Topology: *\( *\d+ Nodes", start, re.MULTILINE | re.IGNORECASE) is not None


def read(text: str, draft: Draft) -> None:
    section, announced = "", {}
    found: Counter[str] = Counter()
    for where, line in statements(text):
        if opening := _SECTION.fullmatch(line):
            section = opening[1].lower()
            announced[section] = int(opening[2])
            continue
        words = line.split()
        found[section] += 1
        if section and len(words) < (3 if section == "nodes" else 6):
            raise InputError(f"{where}: {quoted(line)} has too few fields for one of BRITE's {section}.")
        if section == "nodes":
            draft.router(where, words[0], {"x": words[1], "y": words[2]})
        elif section == "edges":
            # Links between autonomous systems have the delay -1.
            timing = {"length_km": words[3]} if words[4].startswith("-") else {"delay_ms": words[4]}
            draft.link(where, words[1], words[2], timing | {"bandwidth_mbps": words[5]}, words[-1] == "D")
    if "edges" not in announced:
        raise InputError("it has no 'Edges:' section.")
    for section, count in announced.items():
        if found[section] != count:
            note = f"The file announces {count:,} {section}, but has {found[section]:,}. It may be cut short."
            draft.notes.append(Doubt(note))
