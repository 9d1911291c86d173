"""GraphML, as the Topology Zoo, NetworkX, FNSS, Gephi and yEd write it."""

from cachebed_base.errors import InputError
from topologies.files import markup
from topologies.files.doubts import Doubt
from topologies.files.draft import Draft


def recognises(start: str) -> bool:
    return markup.root_tag(start) == "graphml"


def read(text: str, draft: Draft) -> None:
    root = markup.parse(text)
    graphs = root.named("graph")
    if not graphs:
        raise InputError("it has no <graph> element.")
    if len(graphs) > 1:
        draft.notes.append(Doubt(f"Only the first of {len(graphs)} graphs was read. Keep one in a file."))
    graph = graphs[0]
    if hyperedge := next(graph.below("hyperedge"), None):
        raise InputError(f"{hyperedge.where}: a <hyperedge> is no link. Replace it with a node and edges.")
    names = {key.get("id"): key.get("attr.name") or key.get("id") for key in root.named("key")}
    defaults = {
        tag: {
            names[key.get("id")]: key.text_of("default")
            for key in root.named("key")
            if key.get("for", "all") in (tag, "all") and key.text_of("default")
        }
        for tag in ("graph", "node", "edge")
    }

    def attributes(element: markup.Element) -> dict[str, str]:
        data = {names.get(d.get("key"), d.get("key")): d.text for d in element.named("data") if d.text}
        return defaults[element.tag] | data

    draft.graph = attributes(graph)
    ends = {edge.get(end) for edge in graph.below("edge") for end in ("source", "target")}
    for node in graph.below("node"):
        if node.named("graph") and node.get("id") not in ends:
            draft.notes.append(f"The group at {node.where} is no router; the nodes inside it are.")
        else:
            draft.router(node.where, node.get("id"), _drawing(node) | attributes(node))
    by_default = "true" if graph.get("edgedefault") == "directed" else "false"
    for edge in graph.below("edge"):
        directed = edge.get("directed", by_default) in ("true", "1")
        draft.link(edge.where, edge.get("source"), edge.get("target"), attributes(edge), directed)


def _drawing(node: markup.Element) -> dict[str, str]:
    """Return the label and position that yEd keeps in its own elements."""
    found = {}
    for data in node.named("data"):
        if text := data.text_of("NodeLabel"):
            found["label"] = text
        for geometry in data.below("Geometry"):
            found |= {"x": geometry.get("x"), "y": geometry.get("y")}
    return found
