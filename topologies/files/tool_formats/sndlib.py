"""SNDlib's native and XML formats. Demands, and capacity that could yet be installed, are not read."""

import re

from cachebed_base.errors import InputError
from topologies.files import markup
from topologies.files.draft import Draft
from topologies.files.text import quoted


def recognises_native(start: str) -> bool:
    return re.search(r"^(\?SNDlib native|[ \t]*NODES[ \t]*\([ \t]*$)", start, re.MULTILINE) is not None


def recognises_xml(start: str) -> bool:
    return markup.root_tag(start) == "network"


def read_native(text: str, draft: Draft) -> None:
    draft.whole_coordinates_are_drawn = True
    section = None
    for number, line in enumerate(text.split("\n"), 1):
        where, words = f"line {number}", re.findall(r"[()]|[^\s(),]+", line.partition("#")[0])
        if words[1:] == ["("]:
            section = words[0].upper()
        elif words == [")"]:
            section = None
        elif section == "META" and words[:1] == ["unit"]:
            draft.graph = _units(words[-1])
        elif section == "NODES" and words:
            position = [word for word in words[1:] if word not in "()"]
            if len(position) not in (0, 2):
                raise InputError(f"{where}: {quoted(line)} is not a node, like 'A ( 8.5 47.4 )'.")
            draft.router(where, words[0], dict(zip(("longitude", "latitude"), position, strict=False)))
        elif section == "LINKS" and words:
            if words[1:5:3] != ["(", ")"]:
                raise InputError(f"{where}: {quoted(line)} is not a link, like 'L1 ( A B ) 0 0 0 0 ( )'.")
            numbers = [*words[5:8], "", "", ""]
            draft.link(where, words[2], words[3], _properties(numbers[0], numbers[2]))
    if section in ("NODES", "LINKS"):
        raise InputError(f"the file is cut short: its {section} section is not closed.")


def read_xml(text: str, draft: Draft) -> None:
    root = markup.parse(text)
    draft.graph = _units(root.text_of("unit"))
    draft.whole_coordinates_are_drawn = True
    for nodes in root.below("nodes"):
        x, y = ("x", "y") if nodes.get("coordinatesType") == "pixel" else ("longitude", "latitude")
        for node in nodes.named("node"):
            draft.router(node.where, node.get("id"), {x: node.text_of("x"), y: node.text_of("y")})
    for link in root.below("link"):
        installed = "".join(module.text_of("capacity") for module in link.named("preInstalledModule")[:1])
        properties = _properties(installed, link.text_of("routingCost"))
        draft.link(link.where, link.text_of("source"), link.text_of("target"), properties)


def _units(unit: str) -> dict[str, str]:
    return {"capacity_unit": unit.lower().removesuffix("persec")}


def _properties(capacity: str, cost: str) -> dict[str, str]:
    """SNDlib writes zero for what a network does not state."""
    return {name: value for name, value in (("capacity", capacity), ("routing cost", cost)) if value.strip("0.")}
