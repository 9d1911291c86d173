"""Collects a report's figures, each with a file name of its own, in the look that the user asked for."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from matplotlib.axes import Axes

from cachebed.report import style
from cachebed.report.data import formats, metrics


@dataclass(frozen=True)
class Look:
    strategies: Sequence[str] = ()
    """Those to draw, in order."""
    labels: Mapping[str, str] = field(default_factory=dict)
    """What to call strategies, metrics and varied keys."""
    width: float = style.COLUMN_INCHES


@dataclass(frozen=True)
class Picture:
    section: str
    stem: str
    caption: str


class Gallery:
    def __init__(self, folder: Path, look: Look) -> None:
        self.folder = folder
        self.look = look
        self.pictures: list[Picture] = []
        self.unprintable: set[str] = set()
        """Letters of the figures that no installed font has."""

    def name(self, series: str) -> str:
        return self.look.labels.get(series, series)

    def title(self, key: str) -> str:
        return self.look.labels.get(key, metrics.title(key))

    def setting(self, keys: Sequence[str], values: Sequence[str], without: str | None = None) -> str:
        """Return a setting in words, for a figure's heading."""
        return "; ".join(
            formats.heading(value) if key == formats.KEY else f"{self.title(key)}: {metrics.spoken(key, value)}"
            for key, value in zip(keys, values, strict=True)
            if key != without
        )

    @contextmanager
    def figure(self, section: str, name: str, caption: str, height: float = 2.1, heading: str = "") -> Iterator[Axes]:
        """`name` may hold users' words. Only its plain letters and digits reach the file's name."""
        stem = base = re.sub(r"[^a-z0-9]+", "-", name.lower())[:80].strip("-")
        copies = 1
        while any(picture.stem == stem for picture in self.pictures):
            copies += 1
            stem = f"{base}-{copies}"
        with style.figure(self.folder / stem, height, width=self.look.width, unprintable=self.unprintable) as axes:
            axes.set_title(heading, pad=10 if section == "Over time" else 4)
            yield axes
        self.pictures.append(Picture(section, stem, caption))
