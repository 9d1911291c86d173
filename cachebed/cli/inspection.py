"""`cachebed inspect`."""

import os
import re
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from cachebed.backends.emulator.host.capacity_estimate import BYTES_PER_ROUTER, packets_per_second
from cachebed.backends.emulator.host.dilation import slowed
from cachebed.backends.emulator.host.machine import MAX_ROUTERS
from cachebed.backends.emulator.host.machine_speed import core_speed
from cachebed.capture.counts import count_capture, is_capture
from cachebed.cli.file_facts import Facts, Kind, file_facts, graph_facts
from cachebed.cli.run import Settings, with_settings
from cachebed.cli.terminal import AsJson, console, print_json
from cachebed.cli.time_left import spoken
from cachebed.runs import estimate
from cachebed.runs.experiment import Experiment
from cachebed.scenario.placement_problem import scenario_problem
from cachebed.scenario.reading.document import Document, parse
from cachebed.scenario.resolve import Resolved, resolve
from cachebed.scenario.schema import Schema
from cachebed_base.errors import InputError
from controller.placement.files import problem_json
from topologies.files import recognise, text

_SCENARIO_KEY = re.compile(
    rf"""(?:^[ \t]*|[{{,]\s*)["']?({"|".join(Schema.model_fields)})["']?[ \t]*:(?:\s|["{{\[\d])""", re.MULTILINE
)
_START_CHARACTERS = 1 << 16
_START_UP, _ROUTER_START = 3.0, 0.2
"""Seconds that an emulation takes to start and stop: by itself, and for each router."""


def inspect(
    file: Annotated[Path, typer.Argument(help="A scenario, a topology, a trace or a capture.")],
    object_column: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="A trace's column of objects, from 1.")
    ] = None,
    kind: Annotated[Kind | None, typer.Option(help="Which the file is, where its content cannot say.")] = None,
    settings: Settings = None,
    problem: Annotated[bool, typer.Option("--problem", help="Print a scenario's placement problem, as JSON.")] = False,
    as_json: AsJson = False,
) -> None:
    """Say what a scenario, a topology, a trace or a capture holds, and how it was read."""
    settings = settings or []
    if object_column is not None and kind == "topology":
        raise InputError("--object-column is for traces.")
    if not (captured := kind is None and is_capture(file)) and kind is None and _is_scenario(file):
        if object_column is not None:
            raise InputError(f"{file} is a scenario, and --object-column is for traces.")
        with redirect_stdout(sys.stderr):  # What a plug-in prints must not mix with the results.
            resolved = resolve(with_settings(Document.read(file), settings))
            facts = problem_json(scenario_problem(resolved)) if problem else _scenario(resolved)
    elif problem:
        raise InputError(f"{file} is not a scenario, which --problem needs.")
    elif captured:
        if object_column is not None or settings:
            raise InputError(f"{file} is a capture, which takes no {'--set' if settings else '--object-column'}.")
        facts = count_capture(file)
    elif object_column is not None:
        facts = file_facts(file, "trace", [*settings, f"columns.object={object_column}"])
    else:
        facts = file_facts(file, kind, settings)
    if as_json or problem:
        print_json(facts)
    else:
        _print(_in_words(facts))


def _is_scenario(path: Path) -> bool:
    """Tell a scenario by its keys. A broken one counts too, so that its fault is shown."""
    start = ""
    with text.naming(path):
        if text.is_binary(text.first_block(path)):
            return False
        try:
            for line in text.lines(path, []):
                if len(start := f"{start}{line}\n") > _START_CHARACTERS:
                    break
        except InputError:  # One very long line, as JSON may have.
            start = text.first_block(path).decode(errors="replace")
    written = re.sub(r"(?m)^\s*#.*", "", start[:_START_CHARACTERS])
    keys = set(_SCENARIO_KEY.findall(written))
    if recognise(start):
        try:
            return "topology" in keys and isinstance(parse(start, "")[0].get("topology"), dict)
        except (InputError, AttributeError):
            return False
    if path.suffix.lower() in (".yaml", ".yml"):
        return True
    return bool(keys & {"topology", "catalogue", "workload", "strategies"}) and (len(keys) > 1 or "topology" in keys)


def _scenario(resolved: Resolved) -> Facts:
    experiment = resolved.experiment(next(iter(resolved.specs)))
    classes, catalogue = resolved.workload.classes, resolved.catalogue
    parts = resolved.workload.parts
    requests = sum(part.traffic.total_rate * part.window.seconds(experiment.duration) for part in parts)
    room = sum(map(catalogue.capacity, resolved.network.routers.values()))
    return {
        "kind": "scenario",
        "seed": experiment.seed,
        "duration_seconds": experiment.duration,
        "warmup_seconds": experiment.warmup,
        **graph_facts(resolved.network),
        "cache_chunks": room // catalogue.chunk_room,
        **({"cache_bytes": room, "content_bytes": sum(catalogue.sizes)} if catalogue.sizes else {}),
        "contents": len(catalogue.contents),
        "chunks": sum(catalogue.chunks),
        "chunk_bytes": catalogue.chunk_size,
        "consumers": len({router for traffic in classes for router in traffic.consumers}),
        "requests_per_second": round(requests / experiment.duration, 6),
        "packets_per_second": round(packets_per_second(experiment), 1),
        **_costs(experiment),
        "events": len(resolved.schema.events),
        "strategies": list(resolved.specs),
        "notes": [note for note in resolved.notes if note not in resolved.warnings],
        "warnings": list(resolved.warnings),
    }


def _costs(experiment: Experiment) -> Facts:
    """Estimates for one run on this machine. An emulation's are left out where there can be none."""
    work, speed = estimate.work_of(experiment), core_speed()
    costs = {
        "simulation_seconds": estimate.simulation_seconds(work, speed),
        "simulation_megabytes": estimate.simulation_bytes(work) / 1e6,
    }
    if hasattr(os, "sched_getaffinity") and work.routers <= MAX_ROUTERS and not experiment.catalogue.whole:
        dilation = slowed(experiment, "auto")[0].dilation
        costs["emulation_seconds"] = experiment.duration * dilation + _START_UP + work.routers * _ROUTER_START / speed
        costs["emulation_megabytes"] = (estimate.simulation_bytes(work) + work.routers * BYTES_PER_ROUTER) / 1e6
    return {key: float(f"{value:.2g}") for key, value in costs.items()}


def _in_words(facts: Facts) -> Facts:
    """Put each back end's time and memory on one line."""
    remarks = {
        "simulation": "for each run, besides a planner's",
        "emulation": "for each run, at the dilation that suits now",
    }
    worded = {}
    for key, value in facts.items():
        backend, _, unit = key.partition("_")
        if backend not in remarks:
            worded[key] = value
        elif unit == "seconds":
            worded[backend] = f"about {spoken(value)} and {facts[f'{backend}_megabytes']:,.0f} MB {remarks[backend]}"
    return worded


def _print(facts: Facts) -> None:
    out, width = console(), max(map(len, facts)) + 2
    for key, value in facts.items():
        if value is None or (key.startswith("largest_") and facts["components"] == 1):
            continue
        if isinstance(value, dict) and "min" in value:
            value = " to ".join(dict.fromkeys(f"{end:,.12g}" for end in value.values()))
        elif isinstance(value, dict):
            value = [f"{part.replace('_', ' '):14}{count:>15,}" for part, count in value.items()]
        shown = f"{value:,.12g}" if isinstance(value, int | float) and key != "seed" else value
        if key == "packets_per_second":
            shown += " over links, if no cache hits"
        for number, line in enumerate(value if isinstance(value, list) else [shown]):
            out.print(f"{'' if number else key.replace('_', ' '):{width}}{line}", soft_wrap=True)
