"""The league's two tables in its folder. They are both of the latest command, or are not there."""

import csv
import os
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from cachebed.league.standings import Standing
from cachebed.sweep.staging import one_at_a_time, staging_in, writing

MARKDOWN, CSV = "league.md", "league.csv"


def withdraw(out: Path) -> None:
    """Remove an earlier command's tables, so that they cannot pass for those of one that does not write its own."""
    with writing(f"the earlier tables in {out} cannot be removed"):
        for name in (MARKDOWN, CSV) if out.is_dir() else ():
            (out / name).unlink(missing_ok=True)


def write(out: Path, rows: Sequence[Standing], markdown: str) -> None:
    with writing(f"the tables cannot be written to {out}", "The runs are kept."), staging_in(out) as staging:
        (staging / MARKDOWN).write_text(f"{markdown}\n", encoding="utf-8")
        with (staging / CSV).open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list(asdict(rows[0])))
            writer.writeheader()
            writer.writerows(map(asdict, rows))
        with one_at_a_time(out):
            withdraw(out)
            for name in (MARKDOWN, CSV):
                os.replace(staging / name, out / name)
