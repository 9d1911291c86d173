"""Topology files. One module reads each family of formats into a `Draft`, which makes the network."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from cachebed_base.errors import InputError, suggest
from topologies.files import markup
from topologies.files.doubts import Doubt
from topologies.files.draft import Draft
from topologies.files.graph_formats import dot, gml, graphml, node_link
from topologies.files.hints import Hints
from topologies.files.tabular import adjacency, counts, edge_list, matrix
from topologies.files.text import MAX_ELEMENTS, MAX_LINE, naming, quoted, whole_text
from topologies.files.tool_formats import brite, fnss, minindn, mininet, ndnsim, ned, repetita, rocketfuel, sndlib
from topologies.network import Network

__all__ = ["FORMATS", "Hints", "TopologyFile", "largest_component", "read_topology", "recognise"]

_READERS: Mapping[str, Callable[[str, Draft], None]] = {
    "graphml": graphml.read,
    "gml": gml.read,
    "sndlib-native": sndlib.read_native,
    "sndlib-xml": sndlib.read_xml,
    "rocketfuel-cch": rocketfuel.read_map,
    "rocketfuel-latencies": rocketfuel.read_latencies,
    "rocketfuel-weights": rocketfuel.read_weights,
    "brite": brite.read,
    "minindn-conf": minindn.read,
    "ndnsim-txt": ndnsim.read,
    "node-link-json": node_link.read,
    "fnss-xml": fnss.read,
    "miniedit": mininet.read_miniedit,
    "repetita": repetita.read,
    "dot": dot.read,
    "ned": ned.read,
    "hpcc": counts.read_hpcc,
    "dimacs": counts.read_dimacs,
    "adjacency-matrix": matrix.read,
    "adjacency-list": adjacency.read,
    "counted-list": edge_list.read_counted,
    "edge-list": edge_list.read,
}
FORMATS = tuple(_READERS)
_SIGNS: Mapping[str, Callable[[str], bool]] = {
    "graphml": graphml.recognises,
    "sndlib-xml": sndlib.recognises_xml,
    "fnss-xml": fnss.recognises,
    "miniedit": mininet.recognises_miniedit,
    "node-link-json": node_link.recognises,
    "dot": dot.recognises,
    "ned": ned.recognises,
    "repetita": repetita.recognises,
    "hpcc": counts.recognises_hpcc,
    "dimacs": counts.recognises_dimacs,
    "sndlib-native": sndlib.recognises_native,
    "brite": brite.recognises,
    "minindn-conf": minindn.recognises,
    "ndnsim-txt": ndnsim.recognises,
    "gml": gml.recognises,
    "rocketfuel-cch": rocketfuel.recognises_map,
    "adjacency-list": adjacency.recognises,
}
_UNREAD = {
    r"(?i)^\*vertices": "a Pajek network. Convert it to GraphML",
    r"^(from|import) +mininet": "a Python script for Mininet, which is not run. List its links in topology.links",
    r"(?i)^\s*<(!doctype +)?html": "a web page. Download the raw file",
    r"\ADEMANDS \d+": "a traffic matrix of Repetita. Its topology is the .graph file beside it",
    r"^version https://git-lfs": "a Git LFS pointer. Fetch the file itself with 'git lfs pull'",
}
_SUFFIXES = {
    ".graphml": "graphml",
    ".gml": "gml",
    ".json": "node-link-json",
    ".cch": "rocketfuel-cch",
    ".brite": "brite",
    ".conf": "minindn-conf",
    ".mn": "miniedit",
    ".dot": "dot",
    ".gv": "dot",
    ".ned": "ned",
    ".adjlist": "adjacency-list",
}
_START = 1 << 16


@dataclass(frozen=True)
class TopologyFile:
    """A file's network, and how it was read."""

    network: Network
    format: str
    notes: tuple[str, ...]
    """What was merged, dropped or assumed, in sentences. Some may be a `Doubt`."""


def read_topology(path: Path, format: str | None = None, hints: Hints | None = None) -> TopologyFile:
    """Read a topology in one of `FORMATS`, by default the one that its content or else its name shows."""
    if format is not None and format.lower() not in _READERS:
        raise InputError(f"there is no topology format {quoted(format)}. {suggest(format, FORMATS)}")
    with naming(path):
        draft = Draft(hints or Hints(), named=format is not None)
        text = whole_text(path, draft.notes)
        if not text.strip():
            raise InputError("it is empty.")
        format = format.lower() if format else _format_of(path, text, draft)
        if format not in ("edge-list", "counted-list") and dict(draft.hints.columns).keys() & {"source", "target"}:
            raise InputError(f"it is {format}, which names the ends of links itself. Leave out 'source' and 'target'.")
        _check_lines(text, format)
        try:
            _READERS[format](text, draft)
            network = draft.network()
        except MemoryError:
            raise InputError("reading it needs more memory than there is.") from None
    return TopologyFile(network, format, tuple(draft.notes))


def recognise(text: str) -> str | None:
    """Return the format that the start of a text shows beyond doubt. An edge list has no such sign."""
    return next((format for format, shows in _SIGNS.items() if shows(text[:_START])), None)


def largest_component(network: Network) -> Network:
    """Return the largest connected part of a network, with its routers in the same order."""
    kept = set(network.components()[0])
    return Network(
        {name: node for name, node in network.routers.items() if name in kept},
        {arc: link for arc, link in network.links.items() if arc[0] in kept},
    )


def _check_lines(text: str, format: str) -> None:
    if text.count("\n") > MAX_ELEMENTS:
        raise InputError(f"it has more than {MAX_ELEMENTS:,} lines, the limit for a topology.")
    if format not in ("graphml", "gml", "sndlib-xml", "fnss-xml", "node-link-json", "miniedit", "dot"):
        for number, line in enumerate(text.split("\n"), 1):
            if len(line) > MAX_LINE:
                raise InputError(f"line {number}: it is longer than {MAX_LINE:,} characters, the limit.")


def _format_of(path: Path, text: str, draft: Draft) -> str:
    shown = recognise(text)
    if shown == "node-link-json" and mininet.recognises_miniedit(text):  # Its last keys tell.
        return "miniedit"
    if shown in (None, "node-link-json") and "source" not in dict(draft.hints.columns) and matrix.recognises(text):
        return "adjacency-matrix"
    if shown:
        return shown
    for sign, what in _UNREAD.items():
        if re.search(sign, text[:2000], re.MULTILINE):
            raise InputError(f"this is {what}.")
    if tag := markup.root_tag(text[:_START]) if re.match(r"\s*<(\?xml|!|\w+ +\w+=|\w+>\s*<)", text) else None:
        raise InputError(f"this is XML with the root <{tag[:40]}>, which is not read. Convert it to GraphML.")
    return _by_name(path, text, draft.notes)


def _by_name(path: Path, text: str, notes: list[str]) -> str:
    name = path.name.lower()
    suffixes = Path(name).suffixes
    if ".intra" in suffixes or rocketfuel.recognises_inferred(text[:_START]):
        if "latenc" in name:
            return "rocketfuel-latencies"
        if "weight" not in name:
            remedy = "Set topology.format to rocketfuel-weights, or for delays to rocketfuel-latencies."
            notes.append(Doubt(f"The third column was read as weights. {remedy}"))
        return "rocketfuel-weights"
    return next((_SUFFIXES[suffix] for suffix in reversed(suffixes) if suffix in _SUFFIXES), "edge-list")
