"""Mini-NDN's topology files. As in Mini-NDN, letter case does not matter in names."""

import re

from cachebed_base.errors import InputError
from topologies.files.draft import Draft
from topologies.files.text import quoted, statements
from topologies.files.tool_formats.mininet import link_attributes

_WIRELESS = ("stations", "accesspoints", "cars")


def recognises(start: str) -> bool:
    return re.search(r"^[ \t]*\[(nodes|links|stations|accessPoints)\]", start, re.MULTILINE | re.IGNORECASE) is not None


def read(text: str, draft: Draft) -> None:
    sections: dict[str, list[tuple[str, str]]] = {"nodes": [], "switches": [], "links": []}
    section: list[tuple[str, str]] = []
    for where, written in statements(text):
        line = re.split(r"(?:^|\s)[#;]", written)[0].strip()
        if line.startswith("["):
            section = sections.setdefault(line.strip("[] ").lower(), [])
        elif line:
            section.append((where, line))
    names: dict[str, str] = {}
    if switches := sections.pop("switches"):
        draft.notes.append(f"Switches, which become routers: {len(switches):,}.")
    if radios := [entry for name in _WIRELESS for entry in sections.pop(name, [])]:
        if not sections["links"]:
            raise InputError(
                "this is a Wi-Fi topology, whose stations find each other by radio, and it lists no links. "
                "Radio range and mobility are not modelled: list the links under [links], or in topology.links."
            )
        note = (
            f"This is a Wi-Fi topology. Its {len(radios):,} stations and access points become routers on the links "
            "that it lists, without radio range or mobility. Set topology.link.loss for the radio's losses."
        )
        draft.notes.append(draft.hints.doubt(note, "loss"))
    for where, line in sections.pop("nodes") + switches + radios:
        name = re.split(r"[:\s]", line)[0]
        kept = {key: value for key, value in _parameters(line).items() if key in ("position", "cache")}
        draft.router(where, names.setdefault(name.lower(), name), kept)
    for where, line in sections.pop("links"):
        ends = re.fullmatch(r"([^\s:=]+) *: *([^\s:=]+)((?:\s+\w+ *=.*)?)", line)
        if not ends:
            raise InputError(f"{where}: {quoted(line)} is not a link, like 'a:b delay=10ms bw=100'.")
        a, b = (names.get(end.lower(), end) for end in (ends[1], ends[2]))
        draft.link(where, a, b, link_attributes(_parameters(ends[3])))
    draft.notes += [f"The section {quoted(name)} is not used." for name, lines in sections.items() if lines]


def _parameters(text: str) -> dict[str, str]:
    _, *pieces = re.split(r"\s(\w+) *=", text)
    return {key.lower(): value.strip() for key, value in zip(pieces[::2], pieces[1::2], strict=True)}
