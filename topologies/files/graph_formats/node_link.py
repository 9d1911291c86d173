"""Node-link JSON, as NetworkX, TopoHub and D3 write it."""

import json
import re
import unicodedata
from typing import Any

from cachebed_base.errors import InputError
from topologies.files.draft import Draft
from topologies.files.text import MAX_ELEMENTS, MAX_NESTING


def recognises(start: str) -> bool:
    return re.match(r'\s*(\{\s*["}]|\[\s*[\[{])', start) is not None


def parse(text: str) -> Any:
    """Return a JSON document of bounded size and depth."""
    if text.count("{") + text.count("[") > MAX_ELEMENTS:
        raise InputError(f"it has more than {MAX_ELEMENTS:,} JSON objects and lists, the limit.")
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg == "Extra data":
            raise InputError("it holds several JSON documents, as a trace in JSON Lines does.") from None
        raise InputError(f"line {error.lineno}: the JSON is damaged or cut short: {error.msg}.") from None
    except (RecursionError, ValueError):
        raise InputError("the JSON nests too deeply, or has a number of thousands of digits.") from None
    _check_nesting(document, 0)
    return document


def read(text: str, draft: Draft) -> None:
    graph = parse(text)
    if isinstance(graph, list):
        raise InputError("it is a JSON list, and no node-link graph. If it lists requests, save it as JSON Lines.")
    graph = _lowered(graph) if isinstance(graph, dict) else {}
    nodes, links = graph.get("nodes"), graph.get("edges", graph.get("links"))
    if not isinstance(nodes, list) or not isinstance(links, list):
        raise InputError("node-link JSON needs a list 'nodes', and a list 'edges' or 'links'.")
    if isinstance(about := graph.get("graph"), dict):
        draft.graph = about
    by_position = not any(isinstance(node, dict) and "id" in _lowered(node) for node in nodes)
    known = {}
    for number, node in enumerate(nodes):
        attributes = _lowered(node) if isinstance(node, dict) else {"name": node}
        key = _text(attributes.get("id", attributes.get("name", number) if by_position else None))
        for name in attributes.keys() & {"name", "label"}:
            attributes[name] = _text(attributes[name])
        if by_position and isinstance(node, dict):
            key = str(number)  # D3 names the ends of a link by their place in the list.
            known[_text(attributes.get("name"))] = key
        draft.router(f"node {number + 1}", key, attributes)
    for number, link in enumerate(links, 1):
        if isinstance(link, list) and len(link) == 2:
            link = {"source": link[0], "target": link[1]}
        if not isinstance(link, dict):
            raise InputError(f"link {number}: it is not an object with a 'source' and a 'target'.")
        named = _lowered(link)
        ends = named.get("source", named.get("from")), named.get("target", named.get("to"))
        a, b = (known.get(_text(end), _text(end)) if isinstance(end, str) else _text(end) for end in ends)
        rest = {key: value for key, value in link.items() if key.lower() not in ("source", "target", "from", "to")}
        draft.link(f"link {number}", a, b, rest, graph.get("directed") is True)


def _check_nesting(value: object, depth: int) -> None:
    if depth > MAX_NESTING:
        raise InputError(f"the JSON nests more than {MAX_NESTING} deep, the limit.")
    for inner in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        if isinstance(inner, dict | list):
            _check_nesting(inner, depth + 1)


def _lowered(mapping: dict[str, object]) -> dict[str, object]:
    return {key.lower(): value for key, value in mapping.items()}


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    text = "" if value is None else str(value).encode(errors="replace").decode()
    return unicodedata.normalize("NFC", text).strip()
