"""The table that ends a run."""

from collections.abc import Sequence
from contextlib import suppress

from rich import box
from rich.cells import cell_len
from rich.table import Table

from cachebed.cli.terminal import console
from cachebed.report.data.control import Limits
from cachebed.report.data.setup import Setup
from cachebed.report.data.study import Study
from cachebed.report.tables.control_notes import control_notes
from cachebed.report.tables.overview import columns
from cachebed.results.result import Result
from cachebed.sweep.cell import Cell
from cachebed_base.errors import InputError

_WIDTH = 80
_MOST_WARNINGS = 12


def print_comparison(results: Sequence[Result], keys: Sequence[str], failed: Sequence[Cell] = ()) -> None:
    """Print a row for each strategy, under each setting of the varied `keys`."""
    study = Study((result.summary for result in results), keys)
    samples = {study.place(result.summary)[0]: result for result in results}
    out = console()
    out.print(f"\n{study.headline()}", soft_wrap=True)
    if len(study.seeds) > 1:
        out.print("Means over the seeds, ± their 95% intervals")
    shown = columns(study)
    values = {place: [column.value(group) for column in shown] for place, group in study.groups.items()}
    for cell in failed:  # Where only some seeds failed, the row says how many are left.
        blanks = [("-", "")] * (len(shown) - 1)
        values.setdefault((study.setting(cell.parameters), cell.label), [("failed", ""), *blanks])
    strategies = dict.fromkeys(series for _, series in values)
    names = max(map(cell_len, ["strategy", *strategies]))
    for between in (" ", "\n"):  # Margins go beside their means where there is room, and else below.
        cells = {place: [between.join(filter(None, pair)) for pair in row] for place, row in values.items()}
        widths = [
            max(len(line) for text in (column.heading, *texts) for line in text.splitlines())
            for column, *texts in zip(shown, *cells.values(), strict=True)
        ]
        room = (out.width if out.is_terminal else _WIDTH) - sum(widths) - 2 * len(widths)
        if names <= room:
            break
    for setting in dict.fromkeys(setting for setting, _ in values):
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 0, 0, 1))
        table.add_column("strategy", overflow="fold", min_width=None if out.is_terminal else names)
        for column, width in zip(shown, widths, strict=True):
            table.add_column(column.heading, justify="right", no_wrap=True, min_width=width)
        for series in strategies:
            if (setting, series) in cells:
                table.add_row(series, *cells[setting, series])
        out.print()
        if setting:
            out.print(study.name(setting), style="bold", soft_wrap=True)
        out.print(table)
        for line in control_notes(study.at(setting), _limits(samples.get(setting))):
            out.print(line, soft_wrap=True)
    out.print()
    _print_warnings(study)


def _limits(result: Result | None) -> Limits:
    """A stored scenario that is damaged must not cost the user the table. The report names the damage."""
    with suppress(InputError, OSError):
        if result is not None:
            return Limits.of(Setup(result))
    return Limits()


def _print_warnings(study: Study) -> None:
    out = console()
    if len(study.summaries) == len(study.series):
        warnings = [(run.strategy, warning) for run in study.summaries for warning in run.warnings]
    elif len(warnings := study.warnings()) > _MOST_WARNINGS:
        # One of each kind, so that a common warning cannot hide a rare one.
        kinds: dict[str, list[tuple[str, str]]] = {}
        for name, warning in warnings:
            kinds.setdefault("".join(filter(str.isalpha, warning)), []).append((name, warning))
        warnings = [
            (name, f"{warning} (And {len(more):,} more like it: see the report.)" if more else warning)
            for (name, warning), *more in kinds.values()
        ]
    for name, warning in warnings:
        out.print(f"warning: {name}: {warning}", style="yellow", soft_wrap=True)
