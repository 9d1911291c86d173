"""The table that ends a run."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress

from rich import box
from rich.cells import cell_len
from rich.table import Table

from cachebed.cli.terminal import console
from cachebed.report.data.control import Limits
from cachebed.report.data.setup import Setup
from cachebed.report.data.study import Study
from cachebed.report.labels import printable
from cachebed.report.tables import workload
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
    shown, video = columns(study), workload.video_columns(study)
    values = {place: [column.value(group) for column in shown] for place, group in study.groups.items()}
    for cell in failed:  # Where only some seeds failed, the row says how many are left.
        blanks = [("-", "")] * (len(shown) - 1)
        values.setdefault((study.setting(cell.parameters), cell.label), [("failed", ""), *blanks])
    strategies = dict.fromkeys(series for _, series in values)
    rows = {
        setting: [(series, values[setting, series]) for series in strategies if (setting, series) in values]
        for setting, _ in values
    }
    for setting, table in zip(rows, _tables("strategy", [each.heading for each in shown], rows.values()), strict=True):
        out.print()
        if setting:
            out.print(study.name(setting), style="bold", soft_wrap=True)
        out.print(table)
        groups = study.at(setting)
        for line in control_notes(groups, _limits(samples.get(setting))):
            out.print(line, soft_wrap=True)
        if seen := [(each.series, [column.value(each) for column in video]) for each in groups if each.runs[0].video]:
            out.print("", *_tables("video", [column.heading for column in video], [seen]))
        by_part = workload.part_rows(study, groups).items()
        if parts := [(f"{printable(title)}: {series}", cells) for title, own in by_part for series, cells in own]:
            out.print("", *_tables("part", workload.part_headings(study), [parts]))
    out.print()
    _print_warnings(study)


def _tables(corner: str, headings: Sequence[str], bodies: Collection[Sequence[workload.Row]]) -> Iterator[Table]:
    """Give a table for each list of rows. They all have the same widths."""
    out, rows = console(), [row for body in bodies for row in body]
    names = max(map(cell_len, [corner, *(name for name, _ in rows)]))
    for between in (" ", "\n"):  # Margins go beside their means where there is room, and else below.
        widths = [
            max(len(line) for text in texts for line in text.splitlines())
            for texts in zip(headings, *(_joined(cells, between) for _, cells in rows), strict=True)
        ]
        if names <= (out.width if out.is_terminal else _WIDTH) - sum(widths) - 2 * len(widths):
            break
    for body in bodies:
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 0, 0, 1))
        table.add_column(corner, overflow="fold", min_width=None if out.is_terminal else names)
        for heading, width in zip(headings, widths, strict=True):
            table.add_column(heading, justify="right", no_wrap=True, min_width=width)
        for name, cells in body:
            table.add_row(name, *_joined(cells, between))
        yield table


def _joined(cells: Sequence[tuple[str, str]], between: str) -> list[str]:
    return [between.join(filter(None, pair)) for pair in cells]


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
