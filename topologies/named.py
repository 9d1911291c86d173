"""Topologies by name: the Internet Topology Zoo's and SNDlib's, as TopoHub packages them."""

import json
from collections import Counter
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable

from cachebed_base.errors import InputError, suggest
from topologies.network import SECONDS_PER_KM, Link, Network, Node

ALIASES = {"abilene": "zoo/Abilene", "geant": "sndlib/geant"}
_FOLDERS = {"zoo": "topozoo", "sndlib": "sndlib"}


@cache
def _files() -> dict[str, Traversable]:
    found = {
        f"{group}/{file.name.removesuffix('.json')}": file
        for group, folder in _FOLDERS.items()
        for file in (files("topohub") / "data" / folder).iterdir()
        if file.name.endswith(".json")
    }
    return {alias: found[name] for alias, name in ALIASES.items()} | dict(sorted(found.items()))


def names() -> list[str]:
    """Return every name that `load` takes."""
    return list(_files())


def load(name: str) -> Network:
    """Return a named topology. A link's delay follows from its length, where positions are on the globe."""
    file = {known.lower(): file for known, file in _files().items()}.get(name.lower())
    if file is None:
        raise InputError(f"there is no topology '{name}'. {suggest(name, names())}")
    graph = json.loads(file.read_text(encoding="utf-8"))
    uses = Counter(node.get("name") for node in graph["nodes"])
    label = {
        node["id"]: str(node["name"] if uses[node["name"]] == 1 else f"{node['name']} {node['id']}")
        for node in graph["nodes"]
    }
    routers = {label[node["id"]]: Node(position=(node["pos"][0], node["pos"][1])) for node in graph["nodes"]}
    # Some SNDlib networks have drawing coordinates, and their lengths are then not kilometres.
    points = [node["pos"] for node in graph["nodes"]]
    on_globe = all(abs(x) <= 180 and abs(y) <= 90 for x, y in points) and any(x % 1 for x, _ in points)
    links = {}
    for edge in graph["edges"]:
        a, b = label[edge["source"]], label[edge["target"]]
        if a != b:
            links[a, b] = links[b, a] = Link(round(edge["dist"] * SECONDS_PER_KM, 9)) if on_globe else Link()
    return Network(routers, links)
