"""From a scenario, the varied keys and the seeds to checked cells."""

import json
import math
import pickle
from collections.abc import Iterable, Iterator, Mapping, Sequence
from hashlib import sha256
from itertools import combinations, product
from pathlib import Path
from typing import Any

from cachebed.backends.emulator.host.dilation import Dilation, read_dilation
from cachebed.results.manifest import show_value
from cachebed.results.summary import Backend
from cachebed.runs.events import StrategyChange
from cachebed.scenario.reading.document import Document, plain, split_key
from cachebed.scenario.resolve import Resolved, resolve
from cachebed.sweep import inputs
from cachebed.sweep.bundle import bundle
from cachebed.sweep.cell import Cell
from cachebed.sweep.fingerprint import our_code, plugin_code
from cachebed.sweep.packing import Packer
from cachebed_base.errors import InputError, suggest
from dataplane.plugins.loading import Blueprint

MAX_CELLS = 10_000


def plan_cells(
    document: Document,
    backend: Backend,
    labels: Sequence[str] = (),
    vary: Mapping[str, Iterable[Any]] | None = None,
    seeds: int = 1,
    capture: bool = False,
    dilation: object = None,
    varied: Mapping[str, Any] | None = None,
) -> list[Cell]:
    """Return every combination: by value, then by seed, then by strategy.

    `varied` are the values that an earlier sweep has put into the scenario.
    """
    require_count("seeds", seeds)
    if capture and backend == "sim":
        raise InputError("--capture records real frames, and a simulation sends none. Use --backend emu.")
    slowed = read_dilation(dilation, backend) or "auto"
    axes = _axes(vary or {}, seeds)
    points = math.prod(map(len, axes.values()))
    cells: list[Cell] = []
    packer = Packer()
    for values in product(*axes.values()):
        changed = document
        for key, value in zip(axes, values, strict=True):
            changed = changed.changed(key, value, f"--vary {key}={show_value(_as_json(value))}")
        first = resolve(changed)
        if inputs.forget_edited(part for label in first.specs for part in _blueprints(first, label)):
            first = resolve(changed)
        chosen = list(dict.fromkeys(labels or first.specs))
        _require_effect(axes, chosen, first)
        if (count := points * seeds * len(chosen)) > MAX_CELLS:
            raise InputError(
                f"the sweep has {count:,} runs ({points:,} settings x {seeds:,} seeds x {len(chosen)} strategies), "
                f"and may have {MAX_CELLS:,}. Split it."
            )
        parameters = {**(varied or {}), **dict(zip(axes, map(_as_json, values), strict=True))}
        for seed in range(first.schema.seed, first.schema.seed + seeds):
            seeded = first if seed == first.schema.seed else _with_seed(changed, seed)
            cells += [_cell(changed, seeded, label, backend, parameters, packer, capture, slowed) for label in chosen]
    return cells


def require_count(name: str, count: object) -> None:
    if isinstance(count, bool) or not isinstance(plain(count), int) or plain(count) < 1:
        raise InputError(f"--{name} {count}: it should be a whole number, 1 or more.")


def overlap(key: str, other: str) -> bool:
    """Whether two dotted paths are the same, or one lies inside the other."""
    return all(a == b for a, b in zip(split_key(key), split_key(other), strict=False))


def _axes(vary: Mapping[str, Iterable[Any]], seeds: int) -> dict[str, list[Any]]:
    axes = {}
    for key, given in vary.items():
        if isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable):
            raise InputError(f"--vary {key}: {given!r} is not a list of values.")
        axes[key] = values = [plain(value) for value in given]
        if not values:
            raise InputError(f"--vary {key}: there are no values. Write them like {key}=10,20,50.")
        if len(values) > MAX_CELLS:
            raise InputError(f"--vary {key}: {len(values):,} values are more than a sweep may have, {MAX_CELLS:,}.")
        written = [_as_json(value) for value in values]
        for number, value in enumerate(written):
            if value in written[:number]:
                raise InputError(f"--vary {key}: {show_value(value)} is given twice.")
        if seeds > 1 and overlap(key, "seed"):
            raise InputError("--seeds and --vary seed both choose the seeds. Give one of them.")
    for key, other in combinations(axes, 2):
        if overlap(key, other):
            raise InputError(f"--vary {key} and --vary {other} set the same value. Give one of them.")
    return axes


def _as_json(value: Any) -> Any:
    return json.loads(json.dumps(value, default=lambda other: getattr(other, "__qualname__", None) or str(other)))


def _require_effect(axes: Iterable[str], chosen: list[str], resolved: Resolved) -> None:
    for label in chosen:
        if label not in resolved.specs:
            raise InputError(f"with these values there is no strategy '{label}'. {suggest(label, resolved.specs)}")
    for key in axes:
        section, *inside = split_key(key)
        if section == "strategies" and inside and inside[0] not in chosen:
            raise InputError(f"--vary {key} would change nothing, as '{inside[0]}' is not among the strategies run.")


def _with_seed(document: Document, seed: int) -> Resolved:
    try:
        return resolve(document.changed("seed", seed, "--seeds"))
    except InputError as error:
        raise InputError(f"with seed {seed}: {error}") from None


def _blueprints(resolved: Resolved, label: str) -> Iterator[Blueprint[Any]]:
    """Give those of a strategy, and of any that an event switches to."""
    switches = (event for event in resolved.events if isinstance(event, StrategyChange))
    for spec in (resolved.specs[label], *(event.spec for event in switches)):
        yield from spec.blueprints()
    yield from (part.app.blueprint for part in resolved.workload.parts if part.app)
    if resolved.apps:
        yield Blueprint(pickle.dumps(None), resolved.apps)  # Nothing to build, but files that decide the result.


def _cell(
    document: Document,
    resolved: Resolved,
    label: str,
    backend: Backend,
    parameters: Mapping[str, Any],
    packer: Packer,
    capture: bool,
    dilation: Dilation,
) -> Cell:
    experiment = resolved.experiment(label)
    if backend == "sim":
        experiment.require_simulable()
    packed = packer.pack(experiment)
    live = (*packed.files, *resolved.specs[label].files)
    needed = inputs.gather(resolved.files, live, _blueprints(resolved, label))
    folder = resolved.catalogue.folder
    served = [Path(folder.path, file.name) for file in folder.files] if folder else []
    # Its own entry comes first, as another label may have another class of the same name.
    given = [document.data.get("strategies", {}).get(label), document.data]
    carried = bundle(resolved.written(label), given, needed, resolved.schema.catalogue.files, served)
    identity = (
        carried.identity,
        plugin_code(_blueprints(resolved, label)),
        backend,
        our_code(),
        parameters,
        *(["capture"] if capture else []),
        dilation,
    )
    return Cell(
        label=label,
        backend=backend,
        seed=experiment.seed,
        parameters=parameters,
        duration=experiment.duration,
        warmup=experiment.warmup,
        bundle=carried,
        fingerprint=sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest(),
        inputs=needed,
        has_plugin=any(map(inputs.is_plugin, _blueprints(resolved, label))),
        packed=packed,
        capture=capture,
        dilation=dilation,
    )
