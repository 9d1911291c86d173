"""The meaning of the attributes that files give their nodes and links, under their many names and units."""

import re
from collections.abc import Mapping, Sequence

from cachebed_base.errors import InputError, suggest
from topologies.files.attribute_units import EXAMPLES, Unit, convert, declared
from topologies.files.hints import Hints
from topologies.files.table import MISSING, bracketed, heading, is_quantity, quantity, unit_of
from topologies.files.text import naming, quoted

Attributes = Mapping[str, object]

# Where a link has two names for one property, the earlier wins.
_NAMES = {
    "delay": "delay latency propagationdelay propdelay onewaydelay lat",
    "rate": "speedraw rate bandwidth bw capacity datarate bitrate cap",
    "loss": "loss lossrate packetloss lossprobability errorrate plr",
    "cost": "cost weight metric igpmetric igpweight ospfweight routingcost",
    "queue": "queue queuesize maxqueuesize queuelength buffer",
    "length": "length dist distance km",
    "jitter": "jitter",
    "byte errors": "byteerrorrate",
    "bit errors": "biterrorrate ber",
}
PROPERTIES = ("delay", "rate", "loss", "cost", "queue", "length", "jitter")
"""Those that a scenario may name."""
# An attribute that is not used, and has such a name, probably held the property.
_RESEMBLES = {
    "delay": "delay|latenc|^rtt",
    "rate": "bandwidth|capacit|speed$|throughput|bitrate|^bw",
    "loss": "loss|error|^per$",
    "queue": "queue|buffer",
    "cost": "cost|weight|metric",
}
_PROPERTIES = {
    prefix + name: (key, rank)
    for key, names in _NAMES.items()
    for rank, name in enumerate(names.split())
    for prefix in ("", "link", "edge")
}
_IMPLIED_UNITS = {"linkspeedraw": "bit", "km": "km"}
_GRAPH_UNITS = {
    "delay": "delay_unit",
    "rate": "capacity_unit",
    "length": "distance_unit",
    "queue": "buffer_unit",
}
_USUAL_UNITS = {"delay": "ms", "jitter": "ms", "rate": "Mbit", "queue": "packets", "length": "km"}
_MOST_BARE_MEGABITS = 10**6


def is_property(name: str) -> bool:
    """Tell whether a column or attribute of this name is taken from a link."""
    return heading(name).name in _PROPERTIES


def shown_by_unit(cell: str) -> str | None:
    """Return the property that a value's own unit shows, as `10ms` is a delay."""
    unit = unit_of(re.split(r"[\d.]", cell)[-1]) if is_quantity(cell) else ""
    if unit.endswith(("bit", "Bps", "B/s")):
        return "rate"
    times = dict.fromkeys(("ns", "us", "ms", "s"), "delay")
    return (times | {"%": "loss", "km": "length", "mi": "length", "packets": "queue"}).get(unit)


def label(attributes: Attributes) -> str:
    """Return a node's label on one line; "" if it has none."""
    named = {key.lower(): value for key, value in attributes.items() if isinstance(value, str | int)}
    return " ".join(str(named.get("label", named.get("name", ""))).split())


def coordinates(attributes: Attributes) -> tuple[tuple[float, float], bool] | None:
    """Return a node's position, and whether the file calls it longitude and latitude."""
    named = {key.lower(): value for key, value in attributes.items() if _is_given(value)}
    for x, y in (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("long", "lat"), ("x", "y")):
        if x in named and y in named:
            with naming(f"{x} and {y}"):
                return (_degrees(named[x]), _degrees(named[y])), x != "x"
    pair = named.get("pos", named.get("position"))
    if isinstance(pair, str):
        pair = re.findall(r"-?[\d.]+(?:e-?\d+)?", pair)
    if isinstance(pair, list) and len(pair) in (2, 3):
        return (_degrees(pair[0]), _degrees(pair[1])), False
    return None


def _degrees(value: object) -> float:
    number, unit = quantity(str(value), "," if "," in str(value) else ".")
    if unit not in ("", "\u00b0"):
        raise InputError(f"{quoted(value)} is not a plain number.")
    return number


def _is_given(value: object) -> bool:
    return not isinstance(value, dict) and str(value).strip().lower() not in MISSING


class Properties:
    """The properties of all the links of a file. A unit that the file leaves out is settled once for all."""

    def __init__(
        self, links: Sequence[tuple[str, Attributes]], graph: Attributes, mark: str | None, hints: Hints
    ) -> None:
        self.notes: list[str] = []
        self.assumed: dict[str, str] = {}
        """The properties whose unit was assumed, each with a note that says so."""
        self._hints, self._graph, self._units = hints, graph, dict(hints.units)
        self._unused: dict[str, None] = {}
        self._names: dict[str, str] = {}
        self._meanings = self._meanings_of(list({name: None for _, attributes in links for name in attributes}))
        written = []
        for where, attributes in links:
            with naming(where):
                written.append(self._read(attributes, mark))
        fallback = {
            key: self._bare_unit(key, bare)
            for key in _NAMES
            if (bare := [found[key][0] for found in written if key in found and not found[key][1]])
        }
        if idle := sorted(self._units.keys() - fallback.keys()):
            raise InputError(f"it gives no {idle[0]} without a unit, so topology.units.{idle[0]} would do nothing.")
        self.values: list[dict[str, float]] = []
        """For each link: seconds, bits a second, a fraction, kilometres, or `packets` or `bytes` for such a queue."""
        for (where, _), found in zip(links, written, strict=True):
            self.values.append({})
            for key, (number, own_unit) in found.items():
                if unit := (1, own_unit) if own_unit else fallback[key]:
                    with naming(f"{where}: {self._names[key]}"):
                        self.values[-1] |= convert(key, number * unit[0], unit[1], hints.frame_bytes)
        self._remark()

    def _meanings_of(self, names: list[str]) -> dict[str, tuple[str, int]]:
        """Return the property that each attribute holds, and its rank among the names for that property."""
        meanings = {name: _PROPERTIES[heading(name).name] for name in names if is_property(name)}
        given = {key for key, _ in (*meanings.values(), *self._hints.columns)}
        for name in names:
            stem, unit = bracketed(name)
            if unit and stem in _PROPERTIES and (key := _PROPERTIES[stem][0]) not in given and key in EXAMPLES:
                if key not in self._units:
                    raise InputError(
                        f"in {quoted(name)}, {quoted(unit)} is no known unit. "
                        f"Set topology.units.{key} to {EXAMPLES[key]}."
                    )
                meanings[name] = key, 0
        for key, column in self._hints.columns:
            same = [name for name in names if name.lower() == str(column).lower()]
            same += [name for name in names if heading(name).name == heading(str(column)).name]
            if not same:
                advice = suggest(column, names) or "They have none."
                raise InputError(f"its links have no attribute {quoted(column)} for the {key}. {advice}")
            meanings = {name: meaning for name, meaning in meanings.items() if meaning[0] != key} | {same[0]: (key, 0)}
        return meanings

    def _read(self, attributes: Attributes, mark: str | None) -> dict[str, tuple[float, str]]:
        known = sorted((self._meanings[name], name) for name in attributes if name in self._meanings)
        self._unused |= {name: None for name in attributes if name not in self._meanings}
        found: dict[str, tuple[float, str]] = {}
        for (key, _), name in known:
            if key in found:
                self._unused[name] = None
            elif _is_given(attributes[name]):
                with naming(name):
                    number, unit = quantity(str(attributes[name]), mark)
                    if number < 0:
                        raise InputError(f"{quoted(attributes[name])} is negative.")
                found[key] = number, unit or heading(name).unit or _IMPLIED_UNITS.get(heading(name).name, "")
                self._names[key] = name
        return found

    def _bare_unit(self, key: str, numbers: list[float]) -> Unit | None:
        """Return the unit of numbers that have none; None to leave them out."""
        if key not in EXAMPLES:
            return 1, ""
        if key in self._units:
            with naming(f"topology.units.{key}"):
                return declared(key, self._units[key])
        remedy = f"Set topology.units.{key} to {EXAMPLES[key]}."
        if _is_given(written := self._graph.get(_GRAPH_UNITS.get(key, ""), "")):
            try:
                return declared(key, str(written))
            except InputError:
                raise InputError(f"its {_GRAPH_UNITS[key]}, {quoted(written)}, is no known unit. {remedy}") from None
        unit = _USUAL_UNITS.get(key) or ("%" if max(numbers) >= 1 else "")
        if not any(numbers):
            return 1, unit
        name, too_large = quoted(self._names[key]), key == "rate" and max(numbers) >= _MOST_BARE_MEGABITS
        if too_large:
            note = f"{name} has no unit and is too large for Mbit/s, so it is not used. {remedy}"
        else:
            note = f"{name} has no unit, and was read as {unit or 'a fraction'}. {remedy}"
        self.assumed[key] = self._hints.doubt(note, "delay" if key == "length" else key)
        return None if too_large else (1, unit)

    def _remark(self) -> None:
        hints = self._hints
        if "cost" in self._names:
            self.notes.append(f"Link costs are taken from {quoted(self._names['cost'])}.")
        if self._names.keys() & {"byte errors", "bit errors"} and any(values.get("loss") for values in self.values):
            most = max(values.get("loss", 0) for values in self.values)
            note = (
                f"An error rate for each byte or bit was read as the loss of {hints.frame_bytes:,}-byte Data frames "
                f"(up to {most:.1%}). Interests are lost as often, though they are shorter. "
                "Set topology.link.loss, or 'loss' in topology.links."
            )
            self.notes.append(hints.doubt(note, "loss"))
        stated = {"loss" if key.endswith("errors") else key for key in self._names}
        for key, pattern in _RESEMBLES.items():
            alike = [name for name in self._unused if re.search(pattern, heading(name).name)]
            if alike and key not in stated:
                remedy = f"Set topology.link.{key}, or topology.columns.{key} if it holds plain values."
                self.notes.append(hints.doubt(f"{quoted(alike[0])} is not used. {remedy}", key))
                del self._unused[alike[0]]
        if self._unused:
            self.notes.append(f"Link attributes not used: {', '.join(map(quoted, list(self._unused)[:12]))}.")
