"""Which of a folder's runs a report is about."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from cachebed.report.data import formats
from cachebed.report.data.setup import Setup
from cachebed.report.data.study import Setting
from cachebed.results.manifest import FOLDER, Entry, Manifest, describe, manifests
from cachebed.results.result import Result, load_results
from cachebed.results.summary import FORMAT
from cachebed_base.errors import InputError

_MOST_DIFFERENCES = 5


@dataclass(frozen=True)
class Asked:
    """A run that a command asked for."""

    title: str
    label: str
    setting: Setting
    why: str
    """Why it has no result, should it have none."""

    @classmethod
    def of(cls, entry: Entry, keys: Sequence[str]) -> "Asked":
        """A list has only titles, such as `lce, topology.cache=5, seed 1`."""
        rest, values = entry.title.rpartition(", seed ")[0], []
        for key in reversed([key for key in keys if key != "seed"]):
            rest, _, value = rest.rpartition(f", {key}=")
            values += [value] * (key != formats.KEY)
        return cls(entry.title, rest, tuple(reversed(values)), entry.failure or "It has not run.")


@dataclass(frozen=True)
class Selection:
    out: Path
    name: str
    keys: tuple[str, ...]
    results: list[Result]
    labels: Sequence[str] = ()
    """Those that were asked for, in order, whether or not they have a result. Likewise the settings."""
    settings: Sequence[Setting] = ()
    missing: Sequence[Asked] = ()
    left_out: int = 0
    """How many other runs the folder holds."""
    unpaired: str = ""
    """The keys in which the scenarios differ, if the runs are not of one."""


def select(source: Path) -> Selection:
    """`source` is a list in a results folder's `sweeps/`, or the folder, which stands for its latest list."""
    if (source / "summary.json").exists():
        raise InputError(f"{source} is the folder of one run, which never changes. Give the folder that holds it.")
    if source.is_file():
        if source.resolve().parent.name != FOLDER:
            raise InputError(f"{source} is a file. Give a results folder, or one of the lists in its {FOLDER}/.")
        return _listed(source.parent.parent if source.parent.name == FOLDER else source.resolve().parents[1], source)
    if not source.is_dir():
        raise InputError(f"there is no folder {source}.")
    lists = manifests(source)
    return _listed(source, lists[-1]) if lists else _gathered(source)


def _listed(out: Path, path: Path) -> Selection:
    manifest = Manifest.read(path)
    present = {summary.parent.name for summary in out.glob("[!.]*/summary.json")}
    results = [Result(out / run.folder) for run in manifest.runs if run.folder in present]
    asked = [Asked.of(run, manifest.keys) for run in manifest.runs]
    if not results:
        earlier = f" Earlier commands have their lists in {out / FOLDER}; give one of those." if present else ""
        raise InputError(f"none of the runs in {path} has finished.{earlier}")
    if formats.are_mixed([result.summary for result in results]):
        known = {result.folder.name: result.summary.format for result in results}
        asked = [
            replace(run, setting=(*run.setting, str(known.get(entry.folder, FORMAT))))
            for run, entry in zip(asked, manifest.runs, strict=True)
        ]
    return Selection(
        out,
        manifest.name,
        manifest.keys,
        results,
        labels=list(dict.fromkeys(run.label for run in asked)),
        settings=list(dict.fromkeys(run.setting for run in asked)),
        missing=[run for run, entry in zip(asked, manifest.runs, strict=True) if entry.folder not in present],
        left_out=len(present) - len(results),
    )


def _gathered(out: Path) -> Selection:
    """Runs that were copied together have no list, so all count, provided that none repeats another."""
    results = load_results(out)
    seen: dict[tuple[str, str, int], Result] = {}
    for result in results:
        run = result.summary
        name = describe(run.strategy, dict(sorted(run.parameters.items())), run.seed)
        if (other := seen.setdefault((name, run.backend, run.format), result)) is not result:
            raise InputError(f"{other.folder} and {result.folder} are both {name}. Move one of them away.")
    keys = tuple(dict.fromkeys(key for result in results for key in result.summary.parameters))
    return Selection(out, out.resolve().name, keys, results, unpaired=_differences(results, keys))


def _differences(results: Sequence[Result], varied: Sequence[str]) -> str:
    """Name the keys, other than the varied ones, in which the scenarios of one format differ.

    A strategy is compared with itself.
    """
    found: dict[str, None] = {}
    firsts: dict[tuple[str, int], dict[str, str]] = {}
    for result in results:
        values = Setup(result).values()
        own = {key: values.pop(key) for key in list(values) if key.startswith("strategies.")}
        for whose, given in (("", values), (result.summary.strategy, own)):
            first = firsts.setdefault((whose, result.summary.format), given)
            found |= dict.fromkeys(key for key in first | given if first.get(key) != given.get(key))
    keys = [key for key in found if not any(_overlap(key, other) for other in varied)]
    return ", ".join(keys[:_MOST_DIFFERENCES]) + " and more" * (len(keys) > _MOST_DIFFERENCES)


def _overlap(*keys: str) -> bool:
    """Whether one key lies within the other. `workload.0.rate` and `workload.rate` are the same."""
    paths = ([part for part in key.split(".") if not part.isdecimal()] for key in keys)
    return all(a == b for a, b in zip(*paths, strict=False))
