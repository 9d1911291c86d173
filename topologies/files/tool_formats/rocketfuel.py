"""Rocketfuel's router maps (.cch), and its inferred latencies and weights (.intra)."""

import re

from cachebed_base.errors import InputError
from topologies.files.draft import Draft
from topologies.files.text import quoted, statements

_ROUTER = re.compile(r"(\d+)\s+@[^>]*->([^=]*)(=.*)?")
_EXTERNAL = re.compile(r"(-\d+)\s+=.*")
_INFERRED = re.compile(r"[^\s,]+,\+\S+\d[ \t]+\S+\d[ \t]+[\d.]+")


def recognises_map(start: str) -> bool:
    return any(_ROUTER.fullmatch(line) or _EXTERNAL.fullmatch(line) for _, line in statements(start)[:3])


def recognises_inferred(start: str) -> bool:
    return any(_INFERRED.fullmatch(line) for _, line in statements(start)[:50] if len(line) < 300)


def read_map(text: str, draft: Draft) -> None:
    external = set()
    for where, line in statements(text):
        if found := _ROUTER.fullmatch(line):
            draft.mention(where, found[1])
            neighbours = re.findall(r"[<{](-?\d+)[>}]", found[2])
            if len(neighbours) != len(found[2].split()):
                raise InputError(f"{where}: {quoted(found[2].strip())} is not a list like '<2> <3> {{-4}}'.")
            for neighbour in neighbours:
                draft.mention(where, neighbour)
                draft.link(where, found[1], neighbour, {}, directed=True)
            external |= {neighbour for neighbour in neighbours if neighbour.startswith("-")}
        elif found := _EXTERNAL.fullmatch(line):
            draft.mention(where, found[1])
            external.add(found[1])
        else:
            raise InputError(f"{where}: {quoted(line)} is not a router of a Rocketfuel map.")
    if external:
        draft.notes.append(f"Routers of other networks (negative ids), which are kept: {len(external):,}.")


def read_latencies(text: str, draft: Draft) -> None:
    _read_inferred(text, draft, "latency (ms)")


def read_weights(text: str, draft: Draft) -> None:
    _read_inferred(text, draft, "weight")


def _read_inferred(text: str, draft: Draft, attribute: str) -> None:
    for where, line in statements(text):
        words = line.split()
        if len(words) != 3:
            raise InputError(f"{where}: {quoted(line)} is not two routers and a {attribute}.")
        draft.mention(where, *words[:2])
        draft.link(where, words[0], words[1], {attribute: words[2]}, directed=True)
