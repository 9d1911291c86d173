"""What `cachebed inspect` says about a topology file or a trace, read with the keys that a scenario would have."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Literal, TypeVar

from cachebed.cli.run import with_settings
from cachebed.scenario.reading.document import Document, Fault
from cachebed.scenario.reading.values import Section, validate
from cachebed.scenario.sections.topology_file import TopologyReading
from cachebed.scenario.sections.trace import TraceReading
from cachebed.workload import traces
from cachebed.workload.traces.replay import Recording
from cachebed_base.errors import InputError
from topologies import files
from topologies.files.doubts import Doubt, first_rows, warnings_among
from topologies.files.text import first_block, naming, statements, whole_text
from topologies.network import Network

Facts = dict[str, Any]
Kind = Literal["trace", "topology"]
S = TypeVar("S", bound=Section)

_PREFIXES: dict[Kind, tuple[str, ...]] = {"trace": ("workload.trace.", "trace."), "topology": ("topology.",)}
_SAY_WHICH = "If it is a trace, give --kind trace."
_MANY_ROUTERS = 50


def file_facts(path: Path, kind: Kind | None, settings: Sequence[str]) -> Facts:
    """A setting's key may leave out its `topology.` or `workload.trace.`."""
    with naming(path):
        first_block(path)  # It may be missing, or an archive.
    kind = kind or _kind_of(settings)
    if kind == "trace" or (kind is None and traces.is_trace(path)):
        return _trace(path, _reading(TraceReading, "trace", settings))
    reading = _reading(TopologyReading, "topology", settings)
    if kind is None:
        return _unless_a_trace(path, reading)
    return _topology(reading.read(path, files.Hints()))


def graph_facts(network: Network) -> Facts:
    parts, links = network.components(), network.links.values()
    largest = set(parts[0])
    return {
        "nodes": len(network.routers),
        **({"hosts": len(network.hosts)} if network.hosts else {}),
        "links": len(network.pairs),
        "components": len(parts),
        "largest_component_nodes": len(largest),
        "largest_component_links": sum(a in largest for a, _ in network.pairs),
        "delay_ms": _span(1000 * link.delay for link in links),
        "rate_bps": _span(link.rate for link in links if link.rate),
        "loss": _span(link.loss for link in links) if any(link.loss for link in links) else None,
    }


def _span(values: Iterable[float]) -> dict[str, float] | None:
    rounded = [float(f"{value:.12g}") for value in values]
    return {"min": min(rounded), "max": max(rounded)} if rounded else None


def _kind_of(settings: Sequence[str]) -> Kind | None:
    for setting in settings:
        key, _, value = setting.partition("=")
        if setting.startswith(_PREFIXES["trace"]) or key in ("time_unit", "dates", "sample", "columns.object"):
            return "trace"
        if setting.startswith((*_PREFIXES["topology"], "units", "columns.source")):
            return "topology"
        if key == "format":
            return "topology" if value.lower() in files.FORMATS else "trace"
    return None


def _reading(section: type[S], kind: Kind, settings: Sequence[str]) -> S:
    short = [min(map(setting.removeprefix, _PREFIXES[kind]), key=len) for setting in settings]
    document = with_settings(Document({}, Path()), short)
    try:
        return validate(section, document.data, {})
    except Fault as fault:
        raise InputError(document.explain(fault.at, str(fault))) from None


def _unless_a_trace(path: Path, reading: TopologyReading) -> Facts:
    """Any table reads as an edge list, so see whether it makes a network."""
    with naming(path):
        text = whole_text(path, [])[: 1 << 16]
    try:
        found = reading.read(path, files.Hints())
    except InputError as error:
        if files.recognise(text) or "this is" in str(error) or not text.strip():
            raise
        raise InputError(f"{error}\nIt was read as a topology. {_SAY_WHICH}") from None
    facts = _topology(found)
    if found.format == "edge-list" and facts["largest_component_nodes"] * 2 < facts["nodes"]:
        scattered = f"as an edge list, its {facts['nodes']:,} routers fall into {facts['components']:,} small parts."
        if facts["nodes"] >= _MANY_ROUTERS:
            rows = [(int(where.split()[1]), [line]) for where, line in statements(text)]
            raise InputError(f"{path}: {scattered} Give --kind trace or --kind topology.{first_rows(rows)}")
        facts["warnings"].append(f"Read {scattered} {_SAY_WHICH}")
    return facts


def _topology(found: files.TopologyFile) -> Facts:
    return {"kind": "topology", "format": found.format, **graph_facts(found.network), **_remarks(found.notes)}


def _trace(path: Path, reading: TraceReading) -> Facts:
    recording = Recording.read(path, reading.options)
    found = recording.survey
    timed = found.first_time is not None
    return {
        "kind": "trace",
        "format": recording.format,
        "requests": found.requests,
        "distinct_objects": found.distinct_objects,
        "skipped": found.skipped.count,
        "seconds": round(found.seconds, 6) if timed else None,
        "disorder_seconds": round(found.disorder, 6) if timed else None,
        "object_bytes": sum(found.sizes.values()) or None,
        "skipped_lines": [str(line) for line in found.skipped.examples],
        **_remarks(recording.notes),
    }


def _remarks(notes: Sequence[str]) -> Facts:
    return {"notes": [note for note in notes if not isinstance(note, Doubt)], "warnings": warnings_among(notes)}
