"""The keys of `topology` that say how its file is read."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import PlainValidator, model_validator

from cachebed.scenario.reading.document import Fault
from cachebed.scenario.reading.inputs import read_once
from cachebed.scenario.reading.values import Name, Section
from cachebed.workload.traces import is_trace
from cachebed_base.errors import InputError, suggest
from topologies.files import FORMATS, Hints, TopologyFile, attribute_units, read_topology
from topologies.files.doubts import Doubt
from topologies.files.properties import PROPERTIES


def _column(value: Any) -> str | int:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError(f"{value!r} is no column. Write its heading, or its number from 1.")
    return value


Column = Annotated[Any, PlainValidator(_column)]


class TopologyReading(Section):
    format: Name | None = None
    units: dict[Name, Name] | None = None
    columns: dict[Name, Column] | None = None

    @model_validator(mode="after")
    def _known(self) -> "TopologyReading":
        if self.format is not None and self.format.lower() not in FORMATS:
            raise Fault(f"there is no topology format '{self.format}'. {suggest(self.format, FORMATS)}", "format")
        for section, known in (
            ("units", tuple(attribute_units.EXAMPLES)),
            ("columns", ("source", "target", *PROPERTIES)),
        ):
            for key in getattr(self, section) or {}:
                if key not in known:
                    raise Fault(f"unknown key '{key}'. {suggest(key, known)}", section, key)
        for key, unit in (self.units or {}).items():
            try:
                attribute_units.declared(key, unit)
            except InputError as error:
                raise Fault(str(error), "units", key) from None
        return self

    def read(self, path: Path, hints: Hints) -> TopologyFile:
        hints = replace(hints, units=tuple((self.units or {}).items()), columns=tuple((self.columns or {}).items()))
        return read_once(_read, path, self.format, hints)


def _read(path: Path, format: str | None, hints: Hints) -> TopologyFile:
    found = read_topology(path, format, hints)
    if found.format == "edge-list" and format is None and not hints.columns and is_trace(path):
        doubt = Doubt("It looks like a trace of requests. If it is a graph, set topology.format to edge-list.")
        return replace(found, notes=(doubt, *found.notes))
    return found
