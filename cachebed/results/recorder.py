"""Writes a run's folder. Rows of requests go to disk as they come."""

import json
import platform
from array import array
from collections.abc import Iterator, Mapping, Sequence
from importlib.metadata import version
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from cachebed.results import tables
from cachebed.results.recovery import Series, recoveries
from cachebed.results.request_rows import HEADER, Ended, RequestRows
from cachebed.results.summarise import summarise
from cachebed.results.summary import Backend, Recovery, Summary
from cachebed.results.tally import COLUMNS, Tally
from cachebed.runs.experiment import Experiment
from cachebed.runs.measurements import Measurements, app_tables, since, total
from controller.core.counts import ControlCounts
from dataplane.core.counts import RouterCounts, Strain
from dataplane.core.outcomes import Outcome
from dataplane.face.meter import Traffic

_SERVED = ("requests", "completed", "cache", "origin", "shared", "delay_ms")
_HITS = ("local", "asked_bytes", "hit_bytes")
"""They end their tables, where format 1 has no columns."""
_RUNNING = (
    "interests",
    "data",
    "nacks",
    "bytes",
    "fill_bytes",
    "link_cost",
    "flow_mod",
    "control_bytes",
    "control_links",
    "retransmissions",
)
_GAUGES = ("pending", "longest_queue_ms")
_WIDTH = len(_RUNNING) + len(_GAUGES)


class Recorder:
    """An `Observer`. As a context manager, it closes its file."""

    def __init__(self, experiment: Experiment, folder: Path) -> None:
        self._experiment = experiment
        self._folder = folder
        self._tally = Tally(experiment)
        self._rows = RequestRows(experiment.network.names)
        self._running = array("d")
        """`_RUNNING` and `_GAUGES` at each whole second, in turn. An idle stretch has them once, at its end."""
        self._times = array("q")
        """Those seconds."""

    def __enter__(self) -> "Recorder":
        self._requests = (self._folder / "requests.csv").open("wb")
        self._requests.write(HEADER)
        return self

    def __exit__(self, *_: object) -> None:
        self._requests.close()

    def finished(self, outcomes: Sequence[Outcome]) -> None:
        if not outcomes:
            return
        ended = Ended(outcomes, self._experiment.network.index)
        self._tally.add(ended)
        self._requests.write(self._rows.lines(ended, self._experiment.warmup))

    def second(self, traffic: Traffic, control: ControlCounts, strain: Strain) -> None:
        self._running.extend((traffic.interests, traffic.data, traffic.nacks, traffic.bytes, traffic.fill_bytes))
        self._running.extend((traffic.link_cost, control.flow_mod, control.bytes_up + control.bytes_down))
        self._running.append(traffic.parcel_bytes)
        self._running.extend((strain.retransmissions, strain.pending, 1000 * strain.longest_queue))
        self._times.append(self._times[-1] + 1 if self._times else 0)

    def idle(self, seconds: int) -> None:
        self._running.extend(self._running[-_WIDTH:])
        self._running[-1] = 0.0  # No frame has waited in a queue.
        self._times.append(self._times[-1] + seconds)

    def ran_as(self, experiment: Experiment) -> None:
        """Before `finish`: the run was steered, and this has its true duration and events."""
        self._experiment = experiment

    def finish(self, backend: Backend, parameters: Mapping[str, Any], scenario: str, run: Measurements) -> Summary:
        """Write everything but the requests."""
        folder = self._folder
        routers = total(RouterCounts, run.end.routers.values())
        self.second(
            run.end.traffic, run.end.control, Strain(routers.retransmissions, routers.pending, run.longest_queue)
        )
        self._write_routers(run)
        self._write_links(run)
        columns: tuple[str, ...] = ("second", *_SERVED, *_RUNNING, *_GAUGES, "failed", *_HITS)
        tables.write_numbered(folder / "seconds.csv", columns, self._seconds())
        self._write_contents()
        for name, rows in app_tables(run).items():
            columns = tuple(dict.fromkeys(column for row in rows for column in row))
            tables.write(folder / f"{name}.csv", columns, (map(row.get, columns) for row in rows))
        tables.write(
            folder / "caches.csv",
            ("router", "content", "chunks"),
            ((router, *held) for router, holdings in run.holdings.items() for held in sorted(holdings.items())),
        )
        (folder / "scenario.yaml").write_text(scenario, encoding="utf-8")
        versions = {name: version(name) for name in ("cachebed", "numpy", "highspy", "networkx", "topohub")}
        versions |= {"python": platform.python_version(), "system": platform.platform(), **run.versions}
        (folder / "versions.json").write_text(json.dumps(versions, indent=2) + "\n")
        summary = summarise(self._experiment, backend, parameters, self._tally, run)
        summary = summary.model_copy(update={"recovery": self._recovery()})
        (folder / "summary.json").write_text(json.dumps(summary.to_dict(), indent=2) + "\n")
        return summary

    def _recovery(self) -> tuple[Recovery, ...]:
        cost = np.diff(self._running[_RUNNING.index("link_cost") :: _WIDTH]).repeat(np.diff(self._times))
        sums = dict(zip(COLUMNS, self._tally.by_second, strict=True))
        series = Series(sums["issued"], cost, self._tally.completed_in, sums["completed"], sums["delay_ns"] / 1e6)
        return tuple(recoveries(self._experiment, series))

    def _write_contents(self) -> None:
        catalogue, names = self._experiment.catalogue, self._experiment.content_names
        origins = [json.dumps(routers, ensure_ascii=False) for routers in catalogue.origin_sets]
        tables.write(
            self._folder / "contents.csv",
            ("content", "chunks", "origins", *(["name"] if names else []), *(["bytes"] if catalogue.sizes else [])),
            (
                (
                    content,
                    catalogue.chunks[content],
                    origins[catalogue.homes[content]],
                    *names[content - 1 : content],
                    *catalogue.sizes[content : content + 1],
                )
                for content in catalogue.contents
            ),
        )

    def _write_routers(self, run: Measurements) -> None:
        counted = ("hits", "misses", "merged", "originated", "retransmissions", "evictions", "spurious")
        rows, chunk_size = [], self._experiment.catalogue.chunk_size
        for number, (name, node) in enumerate(self._experiment.network.routers.items()):
            counts = since(run.start.routers[name], run.end.routers[name])
            served, hits = _served(self._tally.by_router[:, number].tolist())
            rows.append(
                (
                    name,
                    *(node.position or (None, None)),
                    node.cache,
                    run.end.routers[name].cached_chunks,
                    *served,
                    *(getattr(counts, key) for key in counted),
                    *hits,
                    node.cache * chunk_size + node.spare_bytes,
                )
            )
        columns = ("router", "x", "y", "cache_size", "cached_chunks", *_SERVED, *counted, *_HITS, "cache_bytes")
        tables.write(self._folder / "routers.csv", columns, rows)

    def _write_links(self, run: Measurements) -> None:
        rows = []
        for arc, link in self._experiment.network.links.items():
            counts = since(run.start.links[arc], run.end.links[arc])
            given = (link.rate, 1000 * link.delay, link.loss, link.cost)
            entered = (counts.frames, counts.bytes, counts.data, max(counts.lost, 0), counts.overflow)
            rows.append((*arc, *given, *entered, counts.parcel_bytes))
        columns = ("source", "target", "rate_bps", "delay_ms", "loss", "cost")
        counted = ("frames", "bytes", "data", "lost", "overflow", "control_bytes")
        tables.write(self._folder / "links.csv", (*columns, *counted), rows)

    def _seconds(self) -> Iterator[tuple[range, tuple[Any, ...]]]:
        """Give each row of seconds.csv with the seconds that have it."""
        running, by_second = self._running, self._tally.by_second
        for row, (second, end) in enumerate(pairwise(self._times)):
            before, after = (running[at * _WIDTH : (at + 1) * _WIDTH] for at in (row, row + 1))
            sums = by_second[:, second].tolist() if second < by_second.shape[1] else [0.0] * len(COLUMNS)
            served, hits = _served(sums)
            counted = (after[at] - before[at] for at in range(len(_RUNNING)))
            yield range(second, end), (*served, *counted, *after[len(_RUNNING) :], self._tally.failed[second], *hits)


def _served(sums: list[float]) -> tuple[list[Any], list[int]]:
    """Turn the columns of a tally into those of `_SERVED`, and those of `_HITS`."""
    named = dict(zip(COLUMNS, sums, strict=True))
    counts = [int(named[key]) for key in ("issued", *_SERVED[1:-1])]
    delay = named["delay_ns"] / 1e6 / named["completed"] if named["completed"] else None
    return [*counts, delay], [int(named[key]) for key in _HITS]
