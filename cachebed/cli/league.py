"""`cachebed league`."""

import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cachebed.cli.progress import Display
from cachebed.cli.run import Out, Settings, new_folder, with_settings
from cachebed.cli.terminal import AsJson, note, print_json
from cachebed.league import entrants
from cachebed.scenario.reading.document import Document
from cachebed.scenario.resolve import resolve
from cachebed.sweep.cell import Cell
from cachebed.sweep.execute import Sweep
from cachebed.sweep.grid import plan_cells
from cachebed.sweep.pool import cores
from cachebed_base.errors import InputError, RunError, suggest

if TYPE_CHECKING:
    from cachebed.league.standings import Standing


def league(
    scenarios: Annotated[
        list[str] | None,
        typer.Argument(help=f"Scenario files, or some of: {', '.join(entrants.SCENARIOS)}. By default, all those."),
    ] = None,
    trace: Annotated[Path | None, typer.Option(metavar="FILE", help="Add a scenario that replays this trace.")] = None,
    add: Annotated[
        list[str] | None, typer.Option(metavar="X", help="Enter a plug-in too, like ./mine.py:Mine. Repeatable.")
    ] = None,
    only: Annotated[
        list[str] | None, typer.Option(metavar="LABEL", help="Of the built-in entries, only this. Repeatable.")
    ] = None,
    settings: Settings = None,
    seeds: Annotated[int, typer.Option(metavar="N", help="Take the mean over N seeds.")] = 1,
    jobs: Annotated[int | None, typer.Option(metavar="N", help="Simulations at once. By default, every core.")] = None,
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """Simulate every strategy on several kinds of demand, and set each beside its best rival and the bound."""
    from cachebed.league import files
    from cachebed.league.tables import markdown

    rows: list[Standing] = []
    failures: list[str] = []
    with redirect_stdout(sys.stderr):  # What a plug-in prints must not mix with the results.
        entries, planned = _entries(only or [], add or []), {}
        for name, document in _documents(scenarios or entrants.SCENARIOS, trace).items():
            entered, refused = entrants.enter(with_settings(document, settings or []), entries)
            for label, reason in refused.items():
                if label in (add or ()):
                    raise InputError(reason)
                note(f"{name}: {label} is left out: {reason}")
            planned[name] = entered, plan_cells(entered, "sim", (), None, seeds)
        if trace is None and not scenarios:
            note("No trace comes with cachebed. Give --trace FILE to add one to the league.")
        files.withdraw(out := out or new_folder("league"))
        for name, (entered, cells) in planned.items():
            note(f"{name}: {len(cells)} runs")
            rows += _play(name, entered, cells, jobs or cores(), out / name, failures)
    if rows:
        files.write(out, rows, text := markdown(rows))
        if as_json:
            print_json([asdict(row) for row in rows])
        else:
            print(text)
        note(f"The tables are in {out}, as {files.MARKDOWN} and {files.CSV}")
    if failures or not rows:
        raise RunError("\n".join(failures) or "no request was issued after the warm-up.")


def _entries(only: Sequence[str], added: Sequence[str]) -> dict[str, Any]:
    entries: dict[str, Any] = entrants.everyone()
    for label in only:
        if label not in entries:
            raise InputError(f"--only {label}: the league has no such entry. {suggest(label, entries)}")
    chosen = {label: entries[label] for label in only or entries}
    return chosen | {use: {"use": str(Path(use).absolute()) if ".py" in use else use} for use in added}


def _documents(names: Sequence[str], trace: Path | None) -> dict[str, Document]:
    documents = [entrants.built_in(name) if name in entrants.SCENARIOS else Document.read(Path(name)) for name in names]
    by_name: dict[str, Document] = {}
    for document in [*documents, *([entrants.on_trace(trace)] if trace else [])]:
        if by_name.setdefault(document.name, document) is not document:
            raise InputError(f"two scenarios are named '{document.name}'.")
    return by_name


def _play(
    name: str, document: Document, cells: Sequence[Cell], jobs: int, out: Path, failures: list[str]
) -> "list[Standing]":
    from cachebed.bounds.bound import bound_of
    from cachebed.league.standings import standings

    with Sweep(cells, jobs, None) as sweep, Display() as display:
        outcome = sweep.run(name, out, display)
    failures += [f"{name}, {cell.title}: {error}" for cell, error in outcome.failures]
    failed = {cell.label for cell, _ in outcome.failures}
    each = [resolve(document.changed("seed", seed, "--seeds")) for seed in sorted({cell.seed for cell in cells})]
    on_path = {label for label, spec in each[0].specs.items() if entrants.is_on_path(spec)}
    bounds = [bound_of(resolved.experiment(cells[0].label)) for resolved in each]
    summaries = [result.summary for result in outcome.results if result.summary.strategy not in failed]
    return standings(name, summaries, on_path, bounds)
