"""`cachebed report`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from cachebed.cli.terminal import complain, console, note
from cachebed_base.errors import InputError, RunError

_INCHES = {"": 1, "in": 1, "cm": 1 / 2.54, "mm": 1 / 25.4, "pt": 1 / 72}
_NARROWEST, _WIDEST = 2, 20


def report(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="A results folder, or an earlier command's list in its sweeps/.")
    ],
    x: Annotated[
        str | None, typer.Option("--x", metavar="KEY", help="The varied key on the x axis. By default, the first.")
    ] = None,
    y: Annotated[
        list[str] | None,
        typer.Option("--y", metavar="METRIC", help="A number of the summary, such as delay_ms.p95. Repeatable."),
    ] = None,
    baseline: Annotated[
        str | None,
        typer.Option(metavar="LABEL", help="The strategy that ratios and savings refer to. By default, the first."),
    ] = None,
    at: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="The varied value to show delays, times and maps at. Repeatable."),
    ] = None,
    strategy: Annotated[
        list[str] | None, typer.Option(metavar="LABEL", help="Draw only these, in this order. Repeatable.")
    ] = None,
    label: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=TEXT", help="What figures call a strategy, a metric or a varied key. Repeatable."),
    ] = None,
    width: Annotated[str, typer.Option(metavar="LENGTH", help="Of each figure: 3.4in, 8.5cm or 240pt.")] = "3.4in",
) -> None:
    """Write report.html, its tables and its figures again from stored results."""
    from cachebed.report.build import write_report
    from cachebed.report.figures.gallery import Look

    look = Look(strategy or (), dict(map(_label, label or ())), _inches(width))
    console().print(
        f"The report is {write_report(folder, x, y or (), baseline, at or (), look, _warn)}", soft_wrap=True
    )


def withdraw_report(out: Path) -> None:
    """Call it before any run is made in `out`. However the command then ends, it leaves no earlier command's tables."""
    from cachebed.report.files import withdraw

    withdraw(out)


def report_after_run(source: Path) -> None:
    """Write the report of a command's runs, or else say why not and exit with 1."""
    from cachebed.report.build import write_report

    try:
        note(f"The report is {write_report(source, warn=_warn)}")
    except (InputError, RunError) as error:
        complain(f"error: {'no report was written: ' * isinstance(error, InputError)}{error}")
        raise typer.Exit(1) from None


def _warn(text: str) -> None:
    note(f"warning: {text}")


def _label(option: str) -> tuple[str, str]:
    name, _, text = option[1:].partition("=")
    if not text:
        raise InputError(f"--label {option}: write NAME=TEXT, like 'lce=Leave copy everywhere'.")
    return option[0] + name, text


def _inches(text: str) -> float:
    found = re.fullmatch(r"(\d+\.?\d*) ?(in|cm|mm|pt|)", text)
    if not found or not _NARROWEST <= (inches := float(found[1]) * _INCHES[found[2]]) <= _WIDEST:
        raise InputError(
            f"--width {text}: write a length from {_NARROWEST}in to {_WIDEST}in, like 3.4in, 8.5cm or 240pt."
        )
    return inches
