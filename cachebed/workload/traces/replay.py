"""A trace as a class of traffic. Each run streams the file again."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from hashlib import blake2b
from itertools import compress, islice
from pathlib import Path
from typing import Literal

import numpy as np

from cachebed.workload.requests import BLOCK_REQUESTS, REQUEST, Block
from cachebed.workload.traces.formats import open_with
from cachebed.workload.traces.options import Options
from cachebed.workload.traces.surveys import TraceSurvey, survey
from cachebed_base.errors import RunError
from dataplane.core.retry_policy import RetryPolicy

Clients = Literal["hash", "name", "random", "round-robin"]

_ROUNDING = 1e-5
"""Seconds: more than the error of a difference between two dates."""


@dataclass(frozen=True)
class Recording:
    """A surveyed trace, with its objects numbered as contents."""

    path: Path
    options: Options
    format: str
    survey: TraceSurvey = field(repr=False)
    numbers: Mapping[str, int] = field(repr=False)
    """From 1, the most requested first; among equals, the first to appear."""
    notes: tuple[str, ...]

    @classmethod
    def read(cls, path: Path, options: Options) -> "Recording":
        trace = open_with(path, options)
        found = survey(trace)
        ranked = sorted(found.counts, key=found.counts.__getitem__, reverse=True)
        numbers = {name: number for number, name in enumerate(ranked, 1)}
        doubts = found.doubts(object_named="object" in dict(options.columns))
        return cls(path, options, trace.format, found, numbers, (*trace.notes, *doubts))


@dataclass(frozen=True)
class TraceTraffic:
    policy: RetryPolicy
    consumers: tuple[int, ...]
    consumer_names: tuple[str, ...]
    recording: Recording
    clients: Clients
    speed: float
    rate: float | None
    """Requests a second at each consumer, evenly spaced in the file's order. None follows the trace's times."""

    @property
    def total_rate(self) -> float:
        found = self.recording.survey
        if self.rate is not None:
            return self.rate * len(self.consumers)
        return (found.requests - 1) * self.speed / found.seconds

    @property
    def length(self) -> float:
        """Seconds until the last request, and one mean gap more, so that it is included."""
        return self.recording.survey.requests / self.total_rate

    @property
    def contents(self) -> range:
        return range(1, len(self.recording.numbers) + 1)

    def popularity(self) -> np.ndarray:
        found = self.recording.survey
        return np.array([found.counts[name] / found.requests for name in self.recording.numbers])

    def blocks(self, random: np.random.Generator, span: float) -> Iterator[tuple[Block, float]]:
        recording, found = self.recording, self.recording.survey
        consumers = np.array(self.consumers)
        named = {name: place for place, name in enumerate(self.consumer_names)}
        key = random.bytes(16)

        @lru_cache(maxsize=1 << 16)
        def hashed(client: str) -> int:
            return int.from_bytes(blake2b(client.encode(), digest_size=8, key=key).digest()) % len(consumers)

        records = open_with(recording.path, recording.options).fields()
        count, latest = 0, 0.0
        while batch := list(islice(records, BLOCK_REQUESTS)):
            times, names, _, clients = zip(*batch, strict=True)
            order = np.arange(count, count := count + len(batch))
            block = np.empty(len(batch), REQUEST)
            places = (
                order % len(consumers) if self.clients == "round-robin" else random.choice(len(consumers), len(batch))
            )
            try:
                block["content"] = [recording.numbers[name] for name in names]
                if self.clients in ("hash", "name"):
                    place_of = hashed if self.clients == "hash" else named.__getitem__
                    known = [client is not None for client in clients]
                    places[known] = list(map(place_of, compress(clients, known)))
            except KeyError:
                count = -1
                break
            block["router"], block["traffic_class"] = consumers[places], self.policy.traffic_class
            if self.rate is None:
                block["time"] = (np.array(times) - (found.first_time or 0)) / self.speed
                window = found.disorder and (found.disorder + _ROUNDING) / self.speed
            else:
                block["time"], window = (order + 0.5) / self.total_rate, 0
            latest = max(latest, float(block["time"].max()))
            yield block, latest - window
        if count != found.requests:
            raise RunError(f"{recording.path} has changed since the scenario was read. Replay a copy that is at rest.")
