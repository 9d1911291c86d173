"""Mininet's link options, and the files that its editor MiniEdit saves (.mn)."""

import re
from collections.abc import Mapping
from typing import Any

from cachebed_base.errors import InputError
from topologies.files.draft import Draft
from topologies.files.graph_formats import node_link

_UNITS = {"bw": "bw (Mbit)", "loss": "loss (%)", "max_queue_size": "queue (packets)"}


def link_attributes(options: Mapping[str, object]) -> dict[str, object]:
    """Return a link's options, with the units that Mininet gives them."""
    return {_UNITS.get(key, key): value for key, value in options.items()}


def recognises_miniedit(start: str) -> bool:
    keys = set(re.findall(r'"(hosts|switches|opts|nodes)"\s*:', start)) if node_link.recognises(start) else set()
    return "opts" in keys and "nodes" not in keys and len(keys) > 1


def read_miniedit(text: str, draft: Draft) -> None:
    saved = node_link.parse(text)
    if _entries(saved, "stations"):
        raise InputError("this is a Wi-Fi topology, whose stations find each other by radio, which is not modelled.")
    for kind, letter in (("hosts", "h"), ("switches", "s")):
        for where, entry, options in _entries(saved, kind):
            name = str(options.get("hostname") or f"{letter}{entry.get('number', '')}")
            kept = {key: value for key, value in (entry | options).items() if key in ("x", "y", "cache")}
            draft.router(where, name.encode(errors="replace").decode(), kept)
    for where, entry, options in _entries(saved, "links"):
        draft.link(where, str(entry.get("src", "")), str(entry.get("dest", "")), link_attributes(options))
    draft.notes.append("Hosts and switches alike become routers. Controllers are not read.")


def _entries(saved: Any, kind: str) -> list[tuple[str, dict[str, Any], dict[str, Any]]]:
    """Return the entries of a list, each after its place and before its options."""
    listed = saved.get(kind, []) if isinstance(saved, dict) else None
    if not isinstance(listed, list) or not all(
        isinstance(entry, dict) and isinstance(entry.get("opts", {}), dict) for entry in listed
    ):
        raise InputError(f"its '{kind}' are not a list of objects with 'opts', as MiniEdit saves them.")
    return [(f"{kind} {number}", entry, entry.get("opts", {})) for number, entry in enumerate(listed, 1)]
