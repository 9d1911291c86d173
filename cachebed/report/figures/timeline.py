"""How the runs went, second by second, with their events."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from cachebed.report import style
from cachebed.report.data import stored
from cachebed.report.data.control import sites_of
from cachebed.report.data.setup import Setup
from cachebed.report.figures.gallery import Gallery
from cachebed.report.labels import named, shortened
from cachebed.results.result import Result
from cachebed.runs.events import ControllerState, Event, LinkState, RouterState, Turn

_MOST_POINTS = 60
_MOST_NAMED = 12
_MOST_LINES = 60
"""Beyond this, the lines of a part that comes again and again would hide the curves."""
_MOST_FAILURES, _MOST_EXTRA_FAILURES = 0.5, 0.1
"""A step's delay is not drawn if a larger share of its requests failed, or so much more than usually do: those that
are left are the easy ones."""
_SPIKE = 20
_OUTAGE = "#d55e00"
_CURVES = {
    "failures": ("Share of requests not served", ""),
    "hit-ratio": ("Hit ratio", ""),
    "delay": ("Mean delay (ms)", " It is left out where many requests were not served."),
    "traffic": ("Link traffic (kB/s)", ""),
}
"""Each one's label, and what its caption adds if some requests did not complete."""


def curves(results: Sequence[Result], seconds: int, step: int) -> np.ndarray:
    """Return a row for each of `_CURVES`, pooled over the runs and over each `step` of their first `seconds`."""
    sums = np.zeros((math.ceil(seconds / step), 2, len(_CURVES)))
    for result in results:
        listed, repeats, terms = [], [], []
        for alike, row in stored.seconds(result):
            requests, completed = row["requests"], row["completed"]
            parts = (requests - completed, row["hit_bytes"], (row["delay_ms"] or 0) * completed, row["bytes"] / 1000)
            listed += alike
            repeats.append(len(alike))
            terms.append((*parts, requests, row["asked_bytes"], completed, 1))
        times = np.array(listed)
        drawn = times < seconds
        with stored.reading(result, "seconds"):
            if drawn.sum() < seconds - 1:  # A run that failed may lack its last.
                raise ValueError(f"it has {drawn.sum():,} of {seconds:,} seconds")
        steps = times[drawn] // step
        for total, values in zip(sums.reshape(len(sums), -1).T, np.array(terms, float).T, strict=True):
            np.add.at(total, steps, values.repeat(repeats)[drawn])
    with np.errstate(invalid="ignore", divide="ignore"):
        found = np.asarray((sums[:, 0] / sums[:, 1]).T)
    failures, _, delay, _ = found
    usual = np.median(np.nan_to_num(failures))
    delay[failures > min(_MOST_FAILURES, usual + _MOST_EXTRA_FAILURES)] = np.nan
    return found


def outages(events: Sequence[Event], end: float, sites: Sequence[str] = ()) -> list[tuple[float, float]]:
    """Return the times for which links, routers and the controllers at `sites` were down. Equal times count once."""
    down: dict[frozenset[str] | int, float] = {}
    spans = []
    for event in events:
        parts: Sequence[frozenset[str] | int]
        if isinstance(event, ControllerState):  # By number, so that none is taken for the router at which it stands.
            parts = [site for site, router in enumerate(sites or [""]) if event.router in (None, router)]
        elif isinstance(event, LinkState | RouterState):
            parts = [frozenset(event.subject)]
        else:
            continue
        for part in parts:
            if not event.up:
                down.setdefault(part, event.at)
            elif part in down:
                spans.append((down.pop(part), event.at))
    return sorted({*spans, *((start, end) for start in down.values())})


@dataclass(frozen=True)
class Frame:
    """What all figures over time share: the steps, the warm-up, the outages and the events."""

    seconds: int
    warmup: float
    events: Sequence[Event]
    down: Sequence[tuple[float, float]]
    first: int = 0
    """The second at which the axis begins. It ends at `seconds`."""

    @classmethod
    def of(cls, runs: Mapping[str, Sequence[Result]]) -> "Frame | None":
        """There is none for runs that are too short to draw."""
        setups = [Setup(results[0]) for results in runs.values()]
        first = setups[0]
        if (seconds := int(min(each.duration for each in setups))) < 2:  # A partial second also holds late answers.
            return None
        are_alike = all(each.data.get("events") == first.data.get("events") for each in setups)
        events = first.moments if are_alike and len({each.turns for each in setups}) == 1 else []
        warmup = round(first.duration - first.result.summary.measured_seconds, 6)
        return cls(seconds, warmup, events, outages(events, seconds, sites_of(first.result.summary)))

    @property
    def step(self) -> int:
        return math.ceil((self.seconds - self.first) / _MOST_POINTS)

    @property
    def edges(self) -> np.ndarray:
        return np.append(np.arange(self.first, self.seconds, self.step), self.seconds)

    @property
    def times(self) -> np.ndarray:
        """The middle of each step."""
        return np.asarray((self.edges[:-1] + self.edges[1:]) / 2)

    def draw(
        self,
        gallery: Gallery,
        name: str,
        label: str,
        caption: str,
        times: np.ndarray,
        drawn: Mapping[str, np.ndarray],
        heading: str,
        where: str,
    ) -> None:
        """`drawn` has each series' values at the `times`."""
        caption += " The warm-up is grey." * (self.warmup > self.first) + " In a red band, something is down." * bool(
            self.down
        )
        with gallery.figure("Over time", f"time-{name}", caption + where, 1.9, heading) as axes:
            handles = []
            for series, values in drawn.items():
                number, every = gallery.look.strategies.index(series), max(1, len(times) // 5)
                look: dict[str, Any] = style.series(number) | {
                    "markevery": (every * number // len(gallery.look.strategies), every),
                    "linewidth": 0.8,
                }
                handles += axes.plot(times, values, **look)
            if self.warmup > self.first:
                axes.axvspan(0, self.warmup, color="0.94", linewidth=0, zorder=0)
            axes.set(xlabel="Time (s)", ylabel=label, xlim=(self.first, self.seconds))
            axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=True))
            _scale(axes, np.concatenate(list(drawn.values())), name)
            for start, end in self.down:
                axes.axvspan(start, end, color=_OUTAGE, alpha=0.12, linewidth=0, zorder=0.5)
            _mark(axes, self.events, self.first, self.seconds)
            style.legend(axes, handles, [gallery.name(series) for series in drawn])


def draw_timeline(gallery: Gallery, runs: Mapping[str, Sequence[Result]], heading: str, where: str) -> None:
    if (frame := Frame.of(runs)) is None:
        return
    drawn = {series: curves(results, frame.seconds, frame.step) for series, results in runs.items()}
    lossy = any(np.nansum(values[0]) for values in drawn.values())
    for row, (name, (label, remark)) in enumerate(_CURVES.items()):
        if name != "failures" or lossy or not all(isinstance(event, Turn) for event in frame.events):
            caption = f"{label}, in steps of {frame.step} s, all seeds pooled.{remark * lossy}"
            own = {series: values[row] for series, values in drawn.items()}
            frame.draw(gallery, name, label, caption, frame.times, own, heading, where)


def _scale(axes: Axes, values: np.ndarray, name: str) -> None:
    """From 0, unless one spike of delay would flatten the rest."""
    values = values[np.isfinite(values)]
    if name == "delay" and len(values) and values.min() > 0 and values.max() > _SPIKE * np.median(values):
        axes.set_yscale("log")
        return
    top = 1.05 * (values.max(initial=0) or 1)
    axes.set_ylim(-0.02 * top, top)


def _mark(axes: Axes, events: Sequence[Event], first: int, last: int) -> None:
    """Number the events above the axes, as the page's table does, and name them below. Close ones share a label."""
    clusters: list[tuple[float, list[int]]] = []
    shown = [(number, event) for number, event in enumerate(events, 1) if first <= event.at < last + 1]
    for number, event in shown:
        if len(shown) <= _MOST_LINES or not isinstance(event, Turn):
            axes.axvline(event.at, color="0.3", linewidth=0.5, linestyle=(0, (2, 2)), zorder=1.5)
        if not clusters or event.at - clusters[-1][0] > (last - first) * (0.04 if len(events) < 10 else 0.12):
            clusters.append((event.at, []))
        clusters[-1][1].append(number)
    for at, numbers in clusters:
        text = "\u2013".join(map(str, sorted({numbers[0], numbers[-1]})))
        axes.text(at, 1.01, text, transform=axes.get_xaxis_transform(), ha="center", va="bottom", size=6, weight="bold")
    labels = shortened({name for event in events for name in event.subject}, 16)
    key = [f"({number}) {named(event, labels)}" for number, event in shown[:_MOST_NAMED]]
    style.footnote(axes, key + [f"and {len(shown) - _MOST_NAMED} more"] * (len(shown) > _MOST_NAMED))
