"""`Scenario`, as users of the Python API meet it."""

from collections.abc import Iterable, Mapping
from copy import deepcopy
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cachebed.scenario.reading.document import Document, plain
from cachebed.scenario.resolve import resolve
from cachebed_base.errors import InputError
from topologies.network import Network

if TYPE_CHECKING:
    import networkx

_LINK_KEYS = ("rate", "delay", "loss", "cost", "queue", "jitter", "repair")
_ROUTER_KEYS = ("cache", "cache_cost", "host")


class Scenario:
    """A checked scenario. It never changes: `with_values` returns another. Faults raise `InputError`."""

    def __init__(self, data: Mapping[str, Any], folder: str | PathLike[str] = ".") -> None:
        """`data` has the keys of a scenario file, and `use:` may also be a class. Paths start at `folder`."""
        self._set(Document(plain(data), Path(folder).resolve()))

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Scenario":
        """Read a scenario file."""
        return cls._of(Document.read(Path(path)))

    @classmethod
    def from_graph(cls, graph: "networkx.Graph[Any]", data: Mapping[str, Any] | None = None) -> "Scenario":
        """Take the routers and links from a networkx graph, and everything else from `data`.

        Attributes named like a link's or a router's keys are taken, and are written as in a file (`delay="2ms"`).
        In a directed graph, each direction has its own; one that is absent is like the other.
        """
        merged = plain(data or {})
        topology = merged.setdefault("topology", {})
        if graph.is_multigraph():
            raise InputError("the graph has parallel links. Merge them first, as networkx.Graph(graph) does.")
        if len({str(node) for node in graph}) < len(graph):
            raise InputError("two nodes of the graph have the same name as text.")
        links: dict[tuple[Any, Any], dict[str, Any]] = {}
        for a, b, attributes in graph.edges(data=True):
            values = {key: attributes[key] for key in _LINK_KEYS if key in attributes}
            if (b, a) in links:
                links[b, a]["back"] = values
            elif a != b:
                links[a, b] = {"between": [str(a), str(b)], **values}
        routers = topology.get("routers", {})
        for node, attributes in graph.nodes(data=True):
            if graph.degree(node) == 2 * graph.has_edge(node, node):
                raise InputError(f"node {node!r} of the graph has no link.")
            if values := {key: attributes[key] for key in _ROUTER_KEYS if key in attributes}:
                routers[str(node)] = values | routers.get(str(node), {})
        topology |= {"routers": routers, "links": [*links.values(), *topology.get("links", [])]}
        return cls(merged)

    def with_values(self, values: Mapping[str, Any]) -> "Scenario":
        """Return a copy with some values replaced, by dotted path: `{"topology.link.loss": "5%"}`."""
        document = self._document
        for key, value in values.items():
            document = document.changed(key, value, "")
        return self._of(document)

    def to_dict(self) -> dict[str, Any]:
        """Return the scenario as it was written."""
        return deepcopy(dict(self._document.data))

    @property
    def strategies(self) -> tuple[str, ...]:
        """The labels."""
        return tuple(self._resolved.specs)

    @property
    def network(self) -> Network:
        return self._resolved.network

    def __repr__(self) -> str:
        return f"<Scenario {self._document.name}: {len(self.network.names)} routers; {', '.join(self.strategies)}>"

    @classmethod
    def _of(cls, document: Document) -> "Scenario":
        scenario = cls.__new__(cls)
        scenario._set(document)
        return scenario

    def _set(self, document: Document) -> None:
        self._document = document
        self._resolved = resolve(document)


def with_strategies(document: Document, chosen: Iterable[str], place: str) -> Document:
    """Add an entry for each chosen strategy that is no label of the scenario. Files start at the working folder."""
    for name in chosen:
        written = document.data.get("strategies") if isinstance(document.data, dict) else None
        if not isinstance(written, dict) or name not in written:
            entry = {"use": str(Path(name).absolute())} if ".py" in name else {}
            document = document.changed(f'strategies."{name}"', entry, f"{place} {name}".strip())
    return document
