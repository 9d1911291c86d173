"""What a reader found in a file, and the one way in which that becomes a `Network`."""

import math
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from statistics import median
from typing import Any

from cachebed_base.errors import InputError, suggest
from topologies.files.doubts import Doubt
from topologies.files.hints import Hints, Pair
from topologies.files.properties import Attributes, Properties, coordinates, label
from topologies.files.table import heading
from topologies.files.text import naming, quoted
from topologies.network import SECONDS_PER_KM, Arc, Link, Network, Node
from topologies.units import PACKET_BYTES

MAX_ROUTERS = 100_000
MAX_LINKS = 1_000_000
_EARTH_RADIUS_KM = 6371.0
_UNPRINTABLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x1f\x7f-\x9f\ufffe\uffff]")
_CACHE = re.compile(r"(cache|cs|contentstore)(size|capacity)?|nfdcssize")
_FROM_LENGTH = "Links whose delay follows from their length, at 5 us a km"
_LONGEST_DELAY = 1.0
"""Seconds. A usual link that is slower shows that the assumed unit is wrong."""

_Point = tuple[float, float]


@dataclass(frozen=True)
class _Record:
    where: str
    ends: Arc
    attributes: Attributes
    directed: bool


@dataclass
class Draft:
    """Readers add routers and links by the file's own ids. `where` is a place for messages, like "line 3"."""

    hints: Hints = field(default_factory=Hints)
    named: bool = False
    """Whether the user named the format."""
    notes: list[str] = field(default_factory=list)
    graph: Attributes = field(default_factory=dict)
    """Attributes of the whole graph, which may name units."""
    decimal_mark: str | None = "."
    whole_coordinates_are_drawn: bool = False
    """For formats that call even the positions of a drawing longitude and latitude."""
    _routers: dict[str, tuple[str, Attributes]] = field(default_factory=dict)
    _records: list[_Record] = field(default_factory=list)
    _mentioned: bool = False
    """Whether merely naming a router made it, so that a slip makes one too many."""

    def router(self, where: str, key: str, attributes: Attributes) -> None:
        """Declare a router."""
        if not key:
            raise InputError(f"{where}: a node has no id.")
        if key in self._routers:
            raise InputError(f"{where}: node {quoted(key)} is already declared ({self._routers[key][0]}).")
        if len(self._routers) == MAX_ROUTERS:
            raise InputError(f"it has more than {MAX_ROUTERS:,} routers, the limit.")
        self._routers[key] = where, attributes

    def mention(self, where: str, *keys: str) -> None:
        """Declare those of the routers that are new."""
        for key in keys:
            if key not in self._routers:
                self.router(where, key, {})
                self._mentioned = True

    def link(self, where: str, a: str, b: str, attributes: Attributes, directed: bool = False) -> None:
        """Add a link. A directed one also serves the way back, unless that has a record of its own."""
        if not a or not b:
            raise InputError(f"{where}: a link lacks its source or its target.")
        if len(self._records) == MAX_LINKS:
            raise InputError(f"it has more than {MAX_LINKS:,} links, the limit.")
        self._records.append(_Record(where, (a, b), attributes, directed))

    def network(self) -> Network:
        """Return the network, and add to `notes` what was merged, dropped or assumed."""
        if not self._routers:
            raise InputError("it holds no routers.")
        for record in self._records:
            for end in record.ends:
                if end not in self._routers:
                    advice = suggest(end, self._routers)
                    raise InputError(f"{record.where}: a link ends at {quoted(end)}, not a node. {advice}")
        names = self._names()
        positions, on_globe, drawn = self._positions()
        records = [record for record in self._records if record.ends[0] != record.ends[1]]
        self._count(len(self._records) - len(records), "Self-loops dropped")
        arcs = self._merge(records, self._links(records, names, positions, on_globe, drawn), names)
        self._doubt_caches()
        return Network(
            {name: Node(position=positions.get(key)) for key, name in names.items()},
            {(names[a], names[b]): link for (a, b), link in arcs.items()},
        )

    def _count(self, count: int, what: str) -> None:
        if count:
            self.notes.append(f"{what}: {count:,}.")

    def _doubt_caches(self) -> None:
        sized = [
            name
            for _, attributes in self._routers.values()
            for name in attributes
            if _CACHE.fullmatch(heading(name).name)
        ]
        if sized:
            note = (
                f"The routers' {quoted(sized[0] + '=')} is not used; {len(sized):,} have it. "
                "Set topology.cache, or 'cache' in topology.routers."
            )
            self.notes.append(self.hints.doubt(note, "cache"))

    def _doubt_links(self, pairs: set[Pair], what: str, key: str) -> None:
        note = f"{what}: {len(pairs):,}. Set topology.link.{key}, or '{key}' in topology.links."
        self.notes.append(self.hints.doubt(note, key, pairs))

    def _names(self) -> dict[str, str]:
        labels = {
            key: _UNPRINTABLE.sub("", label(attributes) or key) or ascii(key)
            for key, (_, attributes) in self._routers.items()
        }
        uses = Counter(labels.values())
        names = {key: name if uses[name] == 1 else f"{name} {key}" for key, name in labels.items()}
        if len(set(names.values())) < len(names):
            self.notes.append("Labels repeat, so routers are named by their ids.")
            return {key: key for key in names}
        self._count(sum(n for n in uses.values() if n > 1), "Routers that share a label, and got their id added")
        seen: dict[str, str] = {}
        folded = {name: _folded(name) for name in names.values()}
        alike = [(seen[key], name) for name, key in folded.items() if seen.setdefault(key, name) != name]
        if alike:
            note = (
                f"{quoted(alike[0][0])} and {quoted(alike[0][1])} are different routers, as are all names that are "
                "spelled differently. If so meant, set topology.format."
            )
            self.notes.append(Doubt(note) if self._mentioned and not self.named else note)
        return names

    def _positions(self) -> tuple[dict[str, _Point], bool, bool]:
        """Return the positions, whether they are surely on the globe, and whether surely of a drawing."""
        positions, geographic = {}, True
        for key, (where, attributes) in self._routers.items():
            with naming(where):
                if found := coordinates(attributes):
                    positions[key] = found[0]
                    geographic &= found[1]
        if not positions:
            return {}, False, False
        self._count(len(self._routers) - len(positions), "Routers without coordinates")
        points = positions.values()
        drawn = any(abs(x) > 180 or abs(y) > 90 for x, y in points)
        if self.whole_coordinates_are_drawn or not geographic:
            drawn |= not any(x % 1 or y % 1 for x, y in points)
        if drawn:
            self.notes.append("The coordinates are those of a drawing, and give no delays.")
        return positions, geographic and not drawn, drawn

    def _links(
        self,
        records: list[_Record],
        names: Mapping[str, str],
        positions: Mapping[str, _Point],
        on_globe: bool,
        drawn: bool,
    ) -> list[Link]:
        attributes = [(record.where, record.attributes) for record in records]
        properties = Properties(attributes, self.graph, self.decimal_mark, self.hints)
        links = []
        remarks: defaultdict[str, set[Pair]] = defaultdict(set)
        lacking: defaultdict[tuple[str, str], set[Pair]] = defaultdict(set)
        stated = {key for values in properties.values for key in values}
        for record, values in zip(records, properties.values, strict=True):
            a, b = record.ends
            pair = frozenset((names[a], names[b]))
            given: dict[str, Any] = {
                key: values[key] for key in values.keys() & {"delay", "rate", "loss", "cost", "queue", "jitter"}
            }
            link = Link(**given)
            if "delay" not in values:
                if "length" in values and not (drawn and "length" in properties.assumed):
                    link = replace(link, delay=round(values["length"] * SECONDS_PER_KM, 9))
                    remarks[_FROM_LENGTH].add(pair)
                elif on_globe and a in positions and b in positions:
                    link = replace(link, delay=round(_kilometres(positions[a], positions[b]) * SECONDS_PER_KM, 9))
                    remarks["Links whose delay follows from their ends' coordinates, at 5 us a km"].add(pair)
                else:
                    lacking[f"Links without a delay, given {link.delay * 1000:g} ms", "delay"].add(pair)
            if queued := values.get("bytes") or values.get("packets", 0) * PACKET_BYTES:
                link = replace(link, queue_bytes=queued)
                if not link.rate:
                    lacking["Queues that are unused while their link has no rate", "rate"].add(pair)
                elif "packets" in values:
                    remarks["Queues given in packets, taken as 1,500 bytes each"].add(pair)
            for key, default in (("rate", "left unshaped"), ("cost", "given 1")):
                if key in stated and key not in values:
                    lacking[f"Links without a {key}, {default}", key].add(pair)
            links.append(link)
        timed = "delay" if "delay" in stated else "length" if _FROM_LENGTH in remarks else None
        if timed in properties.assumed and not self.hints.settles("delay"):
            self._require_likely_delays(records, links, timed)
        if _FROM_LENGTH not in remarks or (not drawn and _are_kilometres(records, properties, positions)):
            properties.assumed.pop("length", None)
        self.notes += [*properties.assumed.values(), *properties.notes]
        for what, pairs in remarks.items():
            self._count(len(pairs), what)
        every = len({frozenset(record.ends) for record in records})
        for (what, key), pairs in lacking.items():
            if key == "delay" and len(pairs) == every:  # The file plainly has no delays.
                self._count(every, what)
            else:
                self._doubt_links(pairs, what, key)
        return links

    def _require_likely_delays(self, records: list[_Record], links: list[Link], key: str | None) -> None:
        if (usual := median(link.delay for link in links)) >= _LONGEST_DELAY:
            shown = "".join(
                f"\n  {record.where}: {quoted(' '.join(map(str, (*record.ends, *record.attributes.values()))))}"
                for record in records[:3]
            )
            raise InputError(
                f"its {key}s have no unit, and the usual one would make a link take {usual:g} seconds. "
                f"Set topology.units.{key}, as to {'us' if key == 'delay' else 'm'}. It starts:{shown}"
            )

    def _merge(self, records: list[_Record], links: list[Link], names: Mapping[str, str]) -> dict[Arc, Link]:
        arcs: dict[Arc, Link] = {}
        parallel = 0
        lost: defaultdict[str, set[Pair]] = defaultdict(set)
        for record, link in zip(records, links, strict=True):
            a, b = record.ends
            if twin := arcs.get((a, b)):
                parallel += 1
                for key in ("rate", "delay", "cost", "loss"):
                    if getattr(twin, key) != getattr(link, key):
                        lost[key].add(frozenset((names[a], names[b])))
            for arc in [(a, b)] if record.directed else [(a, b), (b, a)]:
                arcs[arc] = min(arcs.get(arc, link), link, key=lambda x: (-(x.rate or 0), x.delay, x.cost))
        self._count(parallel, "Parallel links merged, keeping the fastest of each")
        for key, pairs in lost.items():
            self._doubt_links(pairs, f"Pairs of routers whose parallel links differ in {key}, and became one", key)
        back = {(b, a): link for (a, b), link in arcs.items() if (b, a) not in arcs}
        if len(back) < len(arcs) and all(record.directed for record in records):
            self._count((len(arcs) - len(back)) // 2, "Links listed once in each direction")
            self._count(len(back), "Links listed in one direction only, and given the other")
        return arcs | back


def _folded(name: str) -> str:
    """Return a name without what may be a slip: its letter case, its width, a final period, a number's spelling."""
    folded = unicodedata.normalize("NFKC", name[:1000]).lower().rstrip(".")
    return f"{float(folded):.15g}" if re.fullmatch(r"\d{1,15}(\.0*|(\.\d+)?e[-+]\d\d?)?", folded) else folded


def _are_kilometres(records: list[_Record], properties: Properties, positions: Mapping[str, _Point]) -> bool:
    """Tell whether the links' lengths agree with their ends' distances on the globe."""
    ratios = [
        _kilometres(*(positions[end] for end in record.ends)) / values["length"]
        for record, values in zip(records, properties.values, strict=True)
        if values.get("length") and all(end in positions for end in record.ends)
    ]
    return bool(ratios) and 0.5 < median(ratios) < 1.1


def _kilometres(a: _Point, b: _Point) -> float:
    """Return the great-circle distance, by the haversine formula."""
    east_a, north_a, east_b, north_b = map(math.radians, (*a, *b))
    across = math.cos(north_a) * math.cos(north_b) * math.sin((east_b - east_a) / 2) ** 2
    return 2 * _EARTH_RADIUS_KM * math.asin(min(1, math.sqrt(math.sin((north_b - north_a) / 2) ** 2 + across)))
