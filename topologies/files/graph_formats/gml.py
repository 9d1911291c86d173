"""GML. Unlike NetworkX's reader, this takes repeated labels, parallel links and UTF-8, as real files have."""

import html
import re
from typing import NamedTuple

from cachebed_base.errors import InputError
from topologies.files.doubts import Doubt
from topologies.files.draft import Draft
from topologies.files.text import MAX_ELEMENTS, MAX_NESTING, quoted

_TOKEN = re.compile(r'\n|#[^\n]*|"[^"]*"|[\[\]"]|[^\s\[\]"]+')


class _Entry(NamedTuple):
    key: str
    value: "str | list[_Entry]"
    line: int


def recognises(start: str) -> bool:
    return re.search(r'(?:^|")[ \t]*graph\s*\[', start, re.MULTILINE | re.IGNORECASE) is not None and not (
        re.search(r"^[ \t]*(strict +)?(di)?graph[^\n\[]*\{", start, re.MULTILINE)
    )


def read(text: str, draft: Draft) -> None:
    graphs = [value for key, value, _ in _parse(text) if key.lower() == "graph" and isinstance(value, list)]
    if not graphs:
        raise InputError("it has no 'graph [ ... ]'.")
    if len(graphs) > 1:
        draft.notes.append(Doubt(f"Only the first of {len(graphs)} graphs was read. Keep one in a file."))
    draft.graph = _plain(graphs[0])
    for key, value, line in graphs[0]:
        if isinstance(value, str):
            continue
        attributes, where = _plain(value), f"line {line}"
        if key.lower() == "node":
            drawings = [_plain(e.value) for e in value if e.key == "graphics" and isinstance(e.value, list)]
            pair = [entry.value for entry in value if entry.key == "pos"]
            position = {"pos": pair} if len(pair) > 1 else {}
            drawing = drawings[0] if drawings else {}
            draft.router(where, attributes.get("id", ""), {**drawing, **attributes, **position})
        elif key.lower() == "edge":
            a, b = attributes.pop("source", ""), attributes.pop("target", "")
            draft.link(where, a, b, attributes, draft.graph.get("directed") == "1")


def _plain(entries: list[_Entry]) -> dict[str, str]:
    return {
        key.lower() if key.lower() in ("id", "source", "target", "directed") else key: value
        for key, value, _ in entries
        if isinstance(value, str)
    }


def _parse(text: str) -> list[_Entry]:
    lists: list[list[_Entry]] = [[]]
    key, line, count = None, 1, 0
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token == '"':
            raise InputError(f"line {line}: a quote is opened and not closed.")
        if token[0] in "\n#":
            pass
        elif key is None and token == "]" and len(lists) > 1:
            lists.pop()
        elif key is None and (token[0].isalpha() or token[0] == "_"):
            key, count = token, count + 1
            if count > MAX_ELEMENTS:
                raise InputError(f"it has more than {MAX_ELEMENTS:,} keys, the limit.")
        elif key is None or token == "]":
            raise InputError(f"line {line}: {quoted(token)} stands where a {'value' if key else 'key'} should.")
        elif token == "[":
            if len(lists) > MAX_NESTING:
                raise InputError(f"line {line}: lists nest more than {MAX_NESTING} deep, the limit.")
            inner: list[_Entry] = []
            lists[-1].append(_Entry(key, inner, line))
            lists.append(inner)
            key = None
        else:
            value = re.sub(r"&#?\w{1,10};", lambda entity: html.unescape(entity[0]), token.strip('"'))
            lists[-1].append(_Entry(key, value.strip(), line))
            key = None
        line += token.count("\n")
    if key or len(lists) > 1:
        raise InputError(f"line {line}: the file is cut short: a value or a ']' is missing.")
    return lists[0]
