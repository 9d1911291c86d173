"""A trace whose objects are the paths of the catalogue's files, as in a web server's log."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from urllib.parse import unquote, urlsplit

import numpy as np

from cachebed.workload.requests import Block
from cachebed.workload.traces.replay import TraceTraffic
from cachebed_base.errors import InputError
from dataplane.core.files import Folder
from topologies.files.text import quoted


@dataclass(frozen=True)
class FileTraffic(TraceTraffic):
    """Requests for what is no file are skipped. The others keep their times."""

    whole: TraceTraffic
    """With the skipped requests."""
    files: int
    targets: tuple[int, ...]
    """The content of each of the recording's objects, by its number; 0 for none."""

    @classmethod
    def of(cls, traffic: TraceTraffic, folder: Folder) -> "FileTraffic":
        names = traffic.recording.numbers
        targets = (0, *(_content(folder, name) for name in names))
        if not any(targets):
            raise InputError(
                f"none of its objects is a file of {folder.path}. It asks most for {quoted(next(iter(names)))}, "
                f"and the first file is {quoted(folder.file(1).name)}."
            )
        same = {each.name: getattr(traffic, each.name) for each in fields(traffic)}
        return cls(**same, whole=traffic, files=len(folder.files), targets=targets)

    @property
    def total_rate(self) -> float:
        return self.whole.total_rate * float(self._shares().sum())

    @property
    def length(self) -> float:
        return self.whole.length

    @property
    def contents(self) -> range:
        return range(1, self.files + 1)

    @property
    def warnings(self) -> list[str]:
        recording = self.recording
        unknown = [name for name, number in recording.numbers.items() if not self.targets[number]]
        if not unknown:
            return []
        skipped = sum(recording.survey.counts[name] for name in unknown)
        return [
            f"{recording.path.name}: {skipped:,} of {recording.survey.requests:,} requests are for no file of the "
            f"catalogue, and were skipped; most often {quoted(unknown[0])}."
        ]

    def popularity(self) -> np.ndarray:
        return np.asarray((shares := self._shares()) / shares.sum())

    def _shares(self) -> np.ndarray:
        """Return each file's share of the whole trace."""
        return np.bincount(self.targets[1:], self.whole.popularity(), self.files + 1)[1:]

    def blocks(self, random: np.random.Generator, span: float) -> Iterator[tuple[Block, float]]:
        targets = np.array(self.targets)
        for block, complete_until in self.whole.blocks(random, span):
            block["content"] = targets[block["content"]]
            yield block[block["content"] > 0], complete_until


def _content(folder: Folder, name: str) -> int:
    """An object is a file's path as it is, or a URL or a URL's path."""
    try:
        return folder.content_at(name) or folder.content_at(unquote(urlsplit(name).path or name))
    except ValueError:
        return 0
