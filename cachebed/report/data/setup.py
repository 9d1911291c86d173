"""What was run, from a run's folder alone: the scenario's input files and plug-ins may be long gone."""

import json
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, cast

from cachebed.report.data import parts, stored
from cachebed.results.manifest import show_value
from cachebed.results.result import Result
from cachebed.runs.events import CacheChange, Event, LinkState, RouterState, Turn
from cachebed.runs.strategy_spec import StrategySpec
from cachebed.scenario.reading.document import Fault, parse
from cachebed.scenario.reading.values import validate
from cachebed.scenario.sections import events as section
from cachebed_base.errors import InputError
from dataplane.core.catalogue import Catalogue
from topologies import units

_MOST_LISTED = 4


class Setup:
    def __init__(self, result: Result) -> None:
        self.result = result
        self._path = result.folder / "scenario.yaml"
        self.data = _parsed(self._path.read_text(encoding="utf-8", errors="replace"), self._path)
        self.duration = units.seconds(self.data["duration"])
        self.whole = self.data["catalogue"].get("granularity") == "object"

    @cached_property
    def routers(self) -> dict[str, dict[str, Any]]:
        return {row["router"]: row for row in stored.rows(self.result, "routers")}

    @cached_property
    def catalogue(self) -> Catalogue:
        """Lengths alone. It has sizes only if the run's caches counted bytes."""
        given, chunks, sizes = self.data["catalogue"], [0], [0]
        for row in stored.rows(self.result, "contents"):
            chunks.append(row["chunks"])
            sizes += [row["bytes"]] if "bytes" in row else []
        if len(sizes) == 1 or (self.result.summary.format == 1 and not self.whole):
            sizes = []
        return Catalogue(chunks, [0] * len(chunks), (), given["chunk_size"], sizes=sizes, whole=self.whole)

    @cached_property
    def capacities(self) -> dict[str, int]:
        """The size of each cache at the start, in the unit of `Catalogue.rooms`. Format 1 stored whole chunks."""
        catalogue = self.catalogue
        if catalogue.sizes and self.result.summary.format > 1:
            return {name: row["cache_bytes"] for name, row in self.routers.items()}
        return {name: row["cache_size"] * catalogue.chunk_room for name, row in self.routers.items()}

    @cached_property
    def origins(self) -> set[str]:
        cells = {row["origins"] for row in stored.rows(self.result, "contents")}
        return {name for cell in cells for name in json.loads(cell)}

    @cached_property
    def events(self) -> list[Event]:
        """In order of time. A change of strategy has only its label, so that no plug-in is loaded."""
        try:
            written = [validate(section.Event, event, {}) for event in self.data.get("events", ())]
        except Fault as fault:
            raise InputError(f"{self._path} has an event that cannot be read: {fault}") from None
        records = (event.record(self.catalogue, lambda *_: cast(StrategySpec, None)) for event in written)
        return sorted(records, key=lambda event: event.at)

    @cached_property
    def turns(self) -> tuple[Turn, ...]:
        return tuple(parts.turns(self.data["workload"], self.duration))

    @property
    def moments(self) -> list[Event]:
        """The events, and the starts and stops of the workload's parts, in order of time."""
        return sorted([*self.events, *self.turns], key=lambda event: event.at)

    @property
    def final_capacities(self) -> dict[str, int]:
        changes = (event for event in self.events if isinstance(event, CacheChange))
        room = self.catalogue.chunk_room
        return self.capacities | {event.router: event.size * room + event.spare_bytes for event in changes}

    @property
    def failures(self) -> dict[frozenset[str], bool]:
        """Each router, and each link's two ends, that an event took down; and whether it was up again at the end."""
        return {frozenset(each.subject): each.up for each in self.events if isinstance(each, LinkState | RouterState)}

    def described(self) -> Iterator[tuple[str, str]]:
        """Give the scenario in a few lines, each with a heading."""
        data, links, catalogue = self.data, list(stored.rows(self.result, "links")), self.catalogue
        name = data["topology"].get("name")
        rates = [link["rate_bps"] / 1e6 for link in links if link["rate_bps"]]
        values = [f"{span(link['delay_ms'] for link in links)} ms"] if links else []
        values += [f"{span(rates)} Mbit/s"] if rates else []
        if any(link["loss"] for link in links):
            values.append(f"{span(100 * link['loss'] for link in links)}% loss")
        size = f"{count(len(self.routers), 'router')}, {count(len(links) // 2, 'link')}"
        yield "Network", f"{f'{name}: ' if name else ''}{size}{' of ' * bool(values)}{', '.join(values)}."
        origins = (
            ", ".join(sorted(self.origins)) if len(self.origins) <= _MOST_LISTED else f"{len(self.origins)} routers"
        )
        rooms = catalogue.rooms[1:]
        if catalogue.sizes:
            length = f"{span(catalogue.sizes[1:])} bytes"
            length += " in one message" if catalogue.whole else f" in chunks of {catalogue.chunk_size:,}"
        else:
            length = f"{span(rooms)} chunk{'s' * (max(rooms) > 1)} of {catalogue.chunk_size:,} bytes"
        yield "Contents", f"{len(rooms):,}, each {length}, with origins at {origins}."
        if video := data["catalogue"].get("video"):
            kbits = ", ".join(f"{rate / 1000:g}" for rate in sorted(map(units.bits_per_second, video["bitrates"])))
            whole, segment = (units.seconds(video[key]) for key in ("length", "segment"))
            titles = count(video["titles"], "title")
            yield "Video", f"{titles} of {whole:g} s, in segments of {segment:g} s, at {kbits} kbit/s."
        if sizes := list(filter(None, self.capacities.values())):
            share = float(f"{100 * sum(sizes) / sum(rooms):.3g}")
            caches = f"{span(sizes)} {catalogue.room_unit} at {count(len(sizes), 'router')}"
            yield "Caches", f"{caches}. Together they have room for {share:,g}% of the catalogue."
        else:
            yield "Caches", "None."
        asking = sum(bool(row["requests"]) for row in self.routers.values())
        classes = "; ".join(map(parts.described, data["workload"][:_MOST_LISTED])) + "; …" * (
            len(data["workload"]) > _MOST_LISTED
        )
        yield "Requests", f"From {count(asking, 'router')}: {classes}."
        warmup = round(self.duration - self.result.summary.measured_seconds, 6)
        time = f"{self.duration:g} s" + (
            f", of which the first {warmup:g} s are a warm-up that is not counted" * (warmup > 0)
        )
        time += f". {count(len(self.events), 'event')}" * bool(self.events)
        yield "Time", f"{time}.{' Routers fail at random.' * ('failures' in data)}"

    @property
    def strategy(self) -> Mapping[str, Any]:
        """Its entry, with the transport that it used."""
        (entry,) = self.data["strategies"].values()
        transport = self.result.summary.transport
        return {**entry, **({"transport": transport.use} if transport else {})}

    def values(self) -> dict[str, str]:
        """Return all that the scenario says but its seed, by dotted key."""

        def flat(value: Any, key: str) -> Iterator[tuple[str, str]]:
            if key == "workload" and isinstance(value, list) and len(value) == 1:
                value = value[0]
            if isinstance(value, dict):
                for name, item in value.items():
                    yield from flat(item, f"{key}.{name}" if key else name)
            else:
                yield key, show_value(value)

        return {key: text for key, text in flat(self.data, "") if key != "seed"}


def strategies(setups: Mapping[str, Setup]) -> str:
    """Name each with what it uses, and with the options that tell it from the others."""
    entries = {label: setup.strategy for label, setup in setups.items()}
    named = []
    for label, entry in entries.items():
        words = [str(use) if (use := entry.get("use", label)) != label else ""]
        for key, value in entry.items():
            rivals = (other for other in entries.values() if key == "transport" or other.get("use") == use)
            if any(other.get(key) != value for other in rivals):
                words.append(f"{key}: {show_value(_brief(value))}")
        named.append(f"{label} ({told})" if (told := ", ".join(filter(None, words))) else label)
    return f"{'; '.join(named)}."


def count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"


def span(values: Iterable[float]) -> str:
    ordered = sorted(values)
    low, high = (f"{round(value, 3):,.15g}" for value in (ordered[0], ordered[-1]))
    return low if low == high else f"{low} to {high}"


def _brief(option: Any) -> Any:
    """`{use: lfu, window: null}` is `lfu`."""
    if not isinstance(option, dict):
        return option
    given = {key: value for key, value in option.items() if value is not None}
    return given["use"] if list(given) == ["use"] else given


@lru_cache(maxsize=64)
def _parsed(text: str, path: Path) -> dict[str, Any]:
    data = parse(text, str(path))[0]
    if not isinstance(data, dict) or not {"duration", "topology", "catalogue", "workload", "strategies"} <= data.keys():
        raise InputError(f"{path} is damaged: it is not a whole scenario.")
    return data
