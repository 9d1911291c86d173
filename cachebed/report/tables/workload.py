"""The tables of what viewers saw, and of each part of the workload. Each shows only where it applies."""

from collections.abc import Sequence

from cachebed.report.data.parts import prefixes
from cachebed.report.data.study import Group, Study
from cachebed.report.tables.overview import Column, mean_cell, request_columns, scaled_column

Row = tuple[str, list[tuple[str, str]]]
"""A name, and for each column a mean and its margin."""


def video_columns(study: Study) -> list[Column]:
    if not any(run.video for run in study.summaries):
        return []
    return [
        scaled_column("bitrate\nkbit/s", "video.bitrate_bps", 1e-3, places=0),
        scaled_column("stall\nshare", "video.stall_share", places=4),
        scaled_column("start-up\nms", "video.startup_ms", places=0),
        scaled_column("switches\na minute", "video.switches_per_minute", places=2),
    ]


def part_headings(study: Study) -> list[str]:
    return [column.heading for column in _part_columns(study, "")]


def part_rows(study: Study, groups: Sequence[Group]) -> dict[str, list[Row]]:
    """Return a row for each strategy, by the title of the part. A workload of one part has none."""
    found: dict[str, list[Row]] = {}
    for group in groups:
        for prefix, title in prefixes(group.runs[0]).items():
            cells = [column.value(group) for column in _part_columns(study, prefix)]
            found.setdefault(title, []).append((group.series, cells))
    return found


def _part_columns(study: Study, prefix: str) -> list[Column]:
    return [Column("requests", mean_cell(f"{prefix}issued", lambda _: 0)), *request_columns(study, prefix)]
