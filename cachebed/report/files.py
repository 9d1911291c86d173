"""A report's files in a results folder. They are all of one command, and a user's own files are never touched."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from cachebed.report.page import MEANS, RUNS, figures_named
from cachebed.report.style import CREATOR, FORMATS
from cachebed.sweep.staging import one_at_a_time, writing
from cachebed_base.errors import InputError

PAGE, FIGURES = "report.html", "figures"


def install(staging: Path, out: Path, stems: Sequence[str]) -> None:
    """Replace the report in `out` by the one in `staging`, which has the figures `stems`.

    The page names the figures, so it comes first and goes last. The next command thus finds what a killed one left.
    """
    with one_at_a_time(out):
        earlier = _present(out)
        for path in (written := _files(stems)):
            if path not in earlier and (out / path).exists() and not _looks_ours(out / path):
                raise InputError(f"{out / path} is not from an earlier report, so it is not replaced. Move it away.")
        _remove(out, earlier)
        (out / FIGURES).mkdir(exist_ok=True)
        for path in written:
            os.replace(staging / path, out / path)


def withdraw(out: Path) -> None:
    """Remove the report in `out`, so that it cannot pass for that of a command that does not get to write its own."""
    if out.is_dir():
        with writing(f"the earlier report in {out} cannot be removed"), one_at_a_time(out):
            _remove(out, _present(out))


def _files(stems: Iterable[str]) -> list[Path]:
    figures = (Path(FIGURES, f"{stem}.{suffix}") for stem in stems for suffix in FORMATS)
    return [Path(PAGE), Path(RUNS), Path(MEANS), *figures]


def _present(out: Path) -> list[Path]:
    """Return the files of the report in `out`. If its page was deleted, only the tables can be told from a user's."""
    stems = figures_named((out / PAGE).read_text("utf-8", "replace")) if (out / PAGE).is_file() else None
    files = [path for path in _files(stems or ()) if (out / path).is_file()]
    if stems is None:
        return [path for path in files if path.suffix == ".csv" and _looks_ours(out / path)]
    return files


def _remove(out: Path, files: Sequence[Path]) -> None:
    for path in reversed(files):
        (out / path).unlink(missing_ok=True)


def _looks_ours(path: Path) -> bool:
    content = path.read_bytes() if path.is_file() else b""
    return content.startswith(b"strategy,backend,") if path.suffix == ".csv" else CREATOR.encode() in content
