"""`cachebed run`."""

import sys
from collections.abc import Mapping, Sequence
from contextlib import redirect_stdout
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Annotated, Any

import typer

from cachebed.cli.comparison import print_comparison
from cachebed.cli.progress import Display
from cachebed.cli.report import report_after_run, withdraw_report
from cachebed.cli.terminal import AsJson, note, print_json
from cachebed.results.summary import Backend
from cachebed.scenario.public import with_strategies
from cachebed.scenario.reading.document import Document, parse, split_key
from cachebed.sweep.execute import Sweep
from cachebed.sweep.grid import plan_cells
from cachebed.sweep.staging import unwritable
from cachebed_base.errors import InputError

Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Where results go. By default, a new folder under results/."),
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Replace a value: a dotted path, and YAML. Repeatable."),
]
Jobs = Annotated[
    int | None, typer.Option(metavar="N", help="Simulations at once. By default, a sweep uses every core.")
]
Slowed = Annotated[
    str | None,
    typer.Option(
        "--dilation",
        metavar="N|auto",
        help="Emulate N times slower than real time, or as slowly as this machine needs.",
    ),
]


def run(
    scenario: Annotated[Path, typer.Argument(help="A scenario file.")],
    backend: Annotated[Backend, typer.Option(help="Real packets, or virtual time.")] = "emu",
    strategy: Annotated[
        list[str] | None,
        typer.Option(metavar="X", help="A label of the scenario, or else a strategy's name. Repeatable."),
    ] = None,
    settings: Settings = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B,C", help="Run with each of these values. Repeatable: every combination."),
    ] = None,
    seeds: Annotated[int, typer.Option(metavar="N", help="Run with the scenario's seed and the next N-1.")] = 1,
    jobs: Jobs = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster that has this scheduler.")
    ] = None,
    capture: Annotated[
        bool, typer.Option("--capture", help="Write links.pcap and openflow.pcap in each emulation's folder.")
    ] = False,
    dilation: Slowed = None,
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """Run each of a scenario's strategies on the same requests, compare them, and write a report."""
    document = with_settings(with_strategies(Document.read(scenario), strategy or [], "--strategy"), settings or [])
    varied = _varied(vary or [], settings or [])
    compare(
        document,
        backend,
        strategy or [],
        out,
        as_json,
        vary=varied,
        seeds=seeds,
        jobs=jobs,
        scheduler=scheduler,
        capture=capture,
        dilation=dilation,
    )


def with_settings(document: Document, settings: Sequence[str]) -> Document:
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not equals:
            raise InputError(f"--set {setting}: write KEY=VALUE, like topology.cache=50.")
        document = document.changed(key, parse(text, f"--set {setting}")[0], f"--set {setting}")
    return document


def _varied(options: Sequence[str], settings: Sequence[str]) -> dict[str, list[Any]]:
    varied: dict[str, list[Any]] = {}
    for option in options:
        key, equals, text = option.partition("=")
        if not equals:
            raise InputError(f"--vary {option}: write KEY=A,B,C, like topology.cache=10,20,50.")
        if key in varied:
            raise InputError(f"--vary {key} is given twice. List all its values at once, like {key}=A,B,C.")
        path = split_key(key)
        for setting in settings:
            if split_key(setting.partition("=")[0])[: len(path)] == path:
                raise InputError(f"--set {setting} would change nothing, as --vary {key} replaces it.")
        varied[key] = parse(f"[{text}]", f"--vary {option}")[0]
    return varied


def compare(
    document: Document,
    backend: Backend,
    labels: Sequence[str],
    out: Path | None,
    as_json: bool,
    *,
    vary: Mapping[str, Sequence[Any]] | None = None,
    seeds: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    capture: bool = False,
    dilation: str | None = None,
) -> None:
    with redirect_stdout(sys.stderr):  # What a plug-in prints must not mix with the results.
        cells = plan_cells(document, backend, labels, vary, seeds, capture, dilation)
        with Sweep(cells, jobs, scheduler) as sweep, Display() as display:
            if backend == "emu" and (jobs or 1) > 1 and scheduler is None:
                note("Emulations need the whole machine, so they run one at a time whatever --jobs says.")
            if out is None:
                out = new_folder(document.name)
                if len(cells) > 1:
                    note(f"If this stops early, the same command with --out {out} goes on from there.")
            withdraw_report(out)
            outcome = sweep.run(document.name, out, display)
    summaries = [result.summary for result in outcome.results]
    if as_json and (summaries or len(cells) > 1):
        print_json([summary.to_dict() for summary in summaries])
    elif summaries:
        print_comparison(outcome.results, list(vary or ()), [cell for cell, _ in outcome.failures])
    try:
        if summaries:
            sys.stdout.flush()
            note(f"Results are in {out}")
            report_after_run(outcome.manifest)
    finally:
        outcome.raise_failures()


def new_folder(name: str) -> Path:
    stem = f"{name}-{datetime.now():%Y%m%d-%H%M%S}"
    for number in count(1):
        folder = Path("results", stem if number == 1 else f"{stem}-{number}")
        try:
            folder.mkdir(parents=True)
            break
        except FileExistsError:
            if not folder.parent.is_dir():
                raise InputError("'results' is a file, so results cannot go there. Give --out.") from None
        except OSError as error:
            raise unwritable(folder, error, "Give --out.") from None
    return folder
