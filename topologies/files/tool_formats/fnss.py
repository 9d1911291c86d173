"""The XML of the Fast Network Simulation Setup (FNSS), in which Icarus also keeps topologies."""

from topologies.files import markup
from topologies.files.draft import Draft


def recognises(start: str) -> bool:
    return markup.root_tag(start) == "topology" and "linkdefault" in start


def read(text: str, draft: Draft) -> None:
    root = markup.parse(text)
    draft.graph = _properties(root)
    for node in root.named("node"):
        stacks = [_properties(stack) for stack in node.named("stack")]
        caches = {name: value for stack in stacks for name, value in stack.items() if name == "cache_size"}
        draft.router(node.where, node.get("id"), _properties(node) | caches)
    for link in root.named("link"):
        directed = root.get("linkdefault") == "directed"
        draft.link(link.where, link.text_of("from"), link.text_of("to"), _properties(link), directed)


def _properties(element: markup.Element) -> dict[str, str]:
    return {each.get("name"): each.text for each in element.named("property")}
