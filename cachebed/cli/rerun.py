"""`cachebed rerun`."""

import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from functools import cache
from pathlib import Path
from typing import Annotated, Any

import typer

from cachebed.cli.progress import Display
from cachebed.cli.report import report_after_run, withdraw_report
from cachebed.cli.run import Jobs, Out, Slowed, new_folder
from cachebed.cli.terminal import AsJson, console, note, print_json
from cachebed.report.data import formats
from cachebed.report.data.selection import select
from cachebed.report.data.setup import count
from cachebed.results.manifest import manifests
from cachebed.results.result import Result
from cachebed.results.summary import Backend
from cachebed.sweep.agreement import EMULATED, differences
from cachebed.sweep.execute import Sweep
from cachebed.sweep.pool import cores
from cachebed.sweep.rerun import changed_software, stored_cell
from cachebed_base.errors import InputError

_SHOWN = 5


def rerun(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="A results folder, a list in its sweeps/, or one run's folder.")
    ],
    inputs: Annotated[
        list[Path] | None,
        typer.Option(metavar="PATH", help="An input that was too large to be stored, or its folder. Repeatable."),
    ] = None,
    backend: Annotated[Backend | None, typer.Option(help="By default, each run's own.", show_default=False)] = None,
    dilation: Slowed = None,
    jobs: Jobs = None,
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """Make a results folder's runs and report again, from the folder alone, and say whether the numbers agree."""
    for place in inputs or ():
        if not place.exists():
            raise InputError(f"--inputs {place}: there is no such file or folder.")
    name, stored, gathered = _stored(folder)
    if out is not None and out.resolve() == stored[0].folder.resolve().parent:
        raise InputError(f"--out {out} holds the stored runs, which would be kept and not made again. Give another.")
    if gathered and out is not None and manifests(out):
        raise InputError(f"--out {out} holds another command's runs, which these would be mixed with. Give another.")
    warn = cache(lambda text: note(f"warning: {text}"))
    with redirect_stdout(sys.stderr):  # What a plug-in prints must not mix with the verdict.
        cells = [stored_cell(each, backend, dilation, inputs or (), warn) for each in stored]
        distinct = list({cell.fingerprint: cell for cell in cells}.values())
        with Sweep(distinct, cores() if jobs is None else jobs, None) as sweep, Display() as display:
            withdraw_report(out := out or new_folder(f"{name}-rerun"))
            outcome = sweep.run(name, out, display)
    if gathered:  # A list would vouch that its runs are of one scenario, and a report would pair them.
        outcome.manifest.unlink()
    again = outcome.by_fingerprint
    runs = [_verdict(cell.title, each, again.get(cell.fingerprint)) for cell, each in zip(cells, stored, strict=True)]
    agree = all(run["agrees"] for run in runs)
    if as_json:
        print_json({"agree": agree, "runs": runs})
    else:
        _print(runs, exact=all(each.summary.backend == "sim" for each in (*stored, *outcome.results)))
    sys.stdout.flush()
    unlike = [each for each, run in zip(stored, runs, strict=True) if not run["agrees"]]
    if unlike and (changed := list(changed_software(unlike[0]))):
        note(f"Since the runs were stored, these have changed: {', '.join(changed)}.")
    try:
        if outcome.results:
            note(f"Results are in {out}")
            report_after_run(out if gathered else outcome.manifest)
    finally:
        outcome.raise_failures()
    if not agree:
        raise typer.Exit(1)


def _stored(folder: Path) -> tuple[str, list[Result], bool]:
    """Return a name, the runs, and whether they may be of different scenarios."""
    if (folder / "summary.json").exists():
        return folder.resolve().name, [Result(folder)], False
    selection = select(folder)
    if selection.missing:
        note(f"Left out, as they never finished: {len(selection.missing):,} of the runs that were asked for.")
    if selection.left_out:
        note(f"Left out: {selection.left_out:,} runs of other commands. For those, give their list in sweeps/.")
    mixed = formats.are_mixed([result.summary for result in selection.results])
    return Path(selection.name).name, selection.results, mixed or bool(selection.unpaired)


def _verdict(title: str, stored: Result, again: Result | None) -> dict[str, Any]:
    found = differences(stored, again) if again else []
    return {
        "title": title,
        "stored": str(stored.folder),
        "again": str(again.folder) if again else None,
        "counted_the_old_way": formats.is_old(stored.summary),
        "agrees": again is not None and not found,
        "differences": [each._asdict() for each in found],
    }


def _print(runs: Sequence[dict[str, Any]], exact: bool) -> None:
    lines = []
    for run in (run for run in runs if not run["agrees"]):
        found = sorted(run["differences"], key=lambda each: each["key"] not in EMULATED)
        verdict = f"was {formats.OLD_WAY}" if run["counted_the_old_way"] else "differs"
        lines.append(f"{run['title']}: {verdict if run['again'] else 'failed'}")
        lines += [
            f"  {each['key']}: stored {_show(each['stored'])}, now {_show(each['now'])}" for each in found[:_SHOWN]
        ]
        lines += [f"  and {len(found) - _SHOWN} more"] if len(found) > _SHOWN else []
    old, new = ([run for run in runs if run["counted_the_old_way"] is kind] for kind in (True, False))
    if old:
        lines.append(f"The stored results of {count(len(old), 'run')} were {formats.OLD_WAY}. {formats.DIFFERENCE}")
        if changed := sum(bool(run["differences"]) for run in old):
            lines.append(
                f"Other numbers are therefore expected, and came in {count(changed, 'run')}. Use the new ones."
            )
        elif all(run["agrees"] for run in old):
            lines.append("Their numbers agree all the same.")
    these = count(len(new), "other run" if old else "run")
    if differing := sum(not run["agrees"] for run in new):
        lines.append(f"The numbers differ in {differing:,} of {these}.")
    elif new:
        lines.append(f"The numbers agree {'exactly' if exact else 'as closely as emulations can'}, in {these}.")
    console().print("\n".join(lines), soft_wrap=True)


def _show(value: float | None) -> str:
    return "none" if value is None else f"{value:.10g}"
