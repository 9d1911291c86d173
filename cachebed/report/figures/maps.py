"""A map of one run: how much each link carried, and what each cache held at the end."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch, RegularPolygon, Wedge
from rich.cells import cell_len

from cachebed.report import style
from cachebed.report.data import stored
from cachebed.report.data.control import Domains
from cachebed.report.data.setup import Setup
from cachebed.report.figures import domains
from cachebed.report.figures.gallery import Gallery
from cachebed.report.figures.layout import Point, layout, spacing
from cachebed.report.labels import shortened
from cachebed.results.result import Result
from cachebed.runs.events import Reshuffle

_SHADES = ("#08306b", "#4292c6", "#c6dbef")
"""For the most requested hundredth of the catalogue, the rest of that tenth, and the others."""
_LINK, _ORIGIN, _DEAD = "#c8701a", "#009e73", "#c4122f"
_DEAD_LINK: dict[str, Any] = {"color": _DEAD, "linewidth": 1.0, "linestyle": (0, (2, 1.5))}
_CROSSES: dict[bool, dict[str, Any]] = {
    up: {
        "marker": "X",
        "linestyle": "none",
        "markersize": 6,
        "color": _DEAD,
        "markerfacecolor": fill,
        "markeredgewidth": 0.6,
    }
    for up, fill in ((True, "white"), (False, _DEAD))
}
"""For what has failed, by whether it was up again at the end."""
_THINNEST = 0.15
_MOST_NAMED = 25
_NAME_POINTS = 5.5


@dataclass(frozen=True)
class Survey:
    positions: Mapping[str, Point | None]
    sizes: Mapping[str, int]
    """Of the caches at the end, in the unit of `Catalogue.rooms`."""
    loads: Mapping[tuple[str, str], float]
    """Kilobytes a second, both directions together."""
    edges: tuple[int, ...]
    """The last rank of each band."""
    held: Counter[tuple[str, int]]
    """By router and band, in the same unit."""
    ranked_since: float
    origins: set[str]
    failures: Mapping[frozenset[str], bool]
    """As in `Setup`."""
    domains: Domains

    @classmethod
    def of(cls, result: Result) -> "Survey":
        setup = Setup(result)
        loads: dict[tuple[str, str], float] = {}
        for row in stored.rows(result, "links"):
            pair = min(row["source"], row["target"]), max(row["source"], row["target"])
            loads[pair] = loads.get(pair, 0) + row["bytes"] / result.summary.measured_seconds / 1000
        catalogue = setup.catalogue
        contents = len(catalogue.contents)
        edges = tuple(sorted({math.ceil(contents / part) for part in (100, 10, 1)}))
        since = max((event.at for event in setup.events if isinstance(event, Reshuffle)), default=0.0)
        ranks = _ranks(result, contents, since)
        held: Counter[tuple[str, int]] = Counter()
        for row in stored.rows(result, "caches"):
            band = sum(int(ranks[row["content"]]) > edge for edge in edges[:-1])
            held[row["router"], band] += min(row["chunks"] * catalogue.chunk_room, catalogue.rooms[row["content"]])
        positions = {name: None if row["x"] is None else (row["x"], row["y"]) for name, row in setup.routers.items()}
        return cls(
            positions,
            setup.final_capacities,
            loads,
            edges,
            held,
            since,
            setup.origins,
            setup.failures,
            Domains.of(setup),
        )

    def is_dead(self, a: str, b: str) -> bool:
        return not all(self.failures.get(frozenset(part), True) for part in ((a, b), (a,), (b,)))


def _ranks(result: Result, contents: int, since: float) -> np.ndarray:
    """By content, from 1 for the most requested. A content's number is no rank in a trace, or after a reshuffle."""
    requests = np.zeros(contents + 1, np.int64)
    for block in stored.requests(result):
        np.add.at(requests, block["content"][block["issued_s"] >= since], 1)
    return np.concatenate([[0], 1 + np.argsort(np.argsort(-requests[1:], kind="stable"))])


def draw_maps(gallery: Gallery, runs: Mapping[str, Result], heading: str, where: str) -> None:
    """The runs share a setting and a seed, and so a network. Their maps share their scales."""
    surveys = {series: Survey.of(result) for series, result in runs.items()}
    heaviest = max((load for survey in surveys.values() for load in survey.loads.values()), default=0) or 1
    layouts: dict[object, dict[str, Point]] = {}
    for series, survey in surveys.items():
        network = (tuple(survey.positions.items()), tuple(survey.loads))
        if network not in layouts:
            layouts[network] = layout(survey.positions, survey.loads)
        places = layouts[network]
        width, height = np.max(list(places.values()), axis=0)
        since = f" since the shift at {survey.ranked_since:g} s" * bool(survey.ranked_since)
        caption = (
            f"{series}, seed {runs[series].summary.seed}. A link's width grows with the root of its load, both ways. "
            "A disc's area is the cache's size at the end, and its slices are what it then held, by how often "
            f"contents were requested{since}.{domains.CAPTION * bool(survey.domains.sites)}{where}"
        )
        inches = min(3.6, 2.75 * (height + 0.16) / max(width, 0.6)) * gallery.look.width / style.COLUMN_INCHES + 0.55
        title = "; ".join(filter(None, (gallery.name(series), heading)))
        with gallery.figure("Maps", f"map-{series}", caption, inches) as axes:
            style.headline(axes, title)
            _draw(axes, survey, places, heaviest, gallery.look.width / style.COLUMN_INCHES)


def _draw(axes: Axes, survey: Survey, places: Mapping[str, Point], heaviest: float, scale: float) -> None:
    largest = 0.31 * spacing(len(places))
    widest = scale * min(4.0, max(2.5, 170 * largest))

    def thickness(load: float) -> float:
        """By the root, since a few links of a large network carry many times what the others do."""
        return max(_THINNEST, widest * math.sqrt(load / heaviest))

    segments = {pair: (places[pair[0]], places[pair[1]]) for pair in survey.loads}
    dead = [segments[pair] for pair in segments if survey.is_dead(*pair)]
    alive = [pair for pair in segments if not survey.is_dead(*pair)]
    widths = [thickness(survey.loads[pair]) for pair in alive]
    axes.add_collection(LineCollection([segments[pair] for pair in alive], linewidths=widths, colors=_LINK, zorder=1))
    axes.add_collection(LineCollection(dead, zorder=1, **_DEAD_LINK))
    axes.add_collection(PatchCollection(_routers(survey, places, largest), match_original=True, zorder=2))
    for ends, up in survey.failures.items():
        axes.plot(*np.mean([places[name] for name in ends], axis=0), zorder=2.5, **_CROSSES[up])
    width, height = np.max(list(places.values()), axis=0)
    named = len(places) <= _MOST_NAMED
    squares = domains.draw_domains(axes, survey.domains, places, alive, largest) if survey.domains.sites else []
    margin = (domains.REACH if squares else 1.6) * largest + (0.04 if named else 0.01)
    axes.set(xlim=(-margin, width + margin), ylim=(-margin, height + margin), aspect="equal")
    axes.set_axis_off()
    if named:
        _name_routers(axes, places, list(segments.values()), squares, 1.25 * largest, scale)

    bands = [
        (
            Patch(facecolor=shade, edgecolor="black", linewidth=0.4),
            f"rank {last}" if last == after + 1 else f"ranks {after + 1}\u2013{last}",
        )
        for shade, (after, last) in zip(_SHADES, pairwise((0, *survey.edges)), strict=False)
    ]
    top = float(f"{heaviest:.1g}")
    loads = [
        (Line2D([], [], color=_LINK, linewidth=thickness(load), solid_capstyle="butt"), f"{load:,.10g} kB/s")
        for load in (top, top / 5, top / 50)
    ]
    marks = [(Line2D([], [], marker="D", linestyle="none", color=_ORIGIN), "origin")]
    if len(survey.origins) == len(places):
        marks = [(Line2D([], [], linestyle="none"), "all are origins")]
    for up in sorted(set(survey.failures.values())):
        marks.append((Line2D([], [], **_CROSSES[up]), "was down" if up else "down at the end"))
    columns: list[list[Any]] = [bands, loads, marks + domains.legend_entries(survey.domains)]
    rows = max(3, len(columns[-1]))
    blank = (Line2D([], [], linestyle="none"), " ")
    handles, labels = zip(*(entry for column in columns for entry in [*column, *[blank] * rows][:rows]), strict=True)
    axes.figure.legend(
        handles, labels, loc="outside lower center", ncols=3, handlelength=1.4, fontsize=6 * min(scale, 1)
    )


def _routers(survey: Survey, places: Mapping[str, Point], largest: float) -> list[Patch]:
    shapes: list[Patch] = []
    biggest = max(survey.sizes.values()) or 1
    for name, place in places.items():
        size = survey.sizes[name]
        radius, angle = largest * (max(0.3, math.sqrt(size / biggest)) if size else 0.25), 90.0
        if name in survey.origins and len(survey.origins) < len(places):
            shapes.append(
                RegularPolygon(place, 4, radius=max(1.6 * radius, 0.8 * largest), facecolor=_ORIGIN, linewidth=0)
            )
        shapes.append(Circle(place, radius, facecolor="white" if size else "black", linewidth=0))
        for band in range(len(survey.edges) if size else 0):
            if turn := 360 * min(1, survey.held[name, band] / size):
                shapes.append(Wedge(place, radius, angle - turn, angle, facecolor=_SHADES[band], linewidth=0))
                angle -= turn
        shapes.append(Circle(place, radius, facecolor="none", edgecolor="black", linewidth=0.5))
    return shapes


def _name_routers(
    axes: Axes,
    places: Mapping[str, Point],
    links: list[tuple[Point, Point]],
    squares: list[Point],
    radius: float,
    scale: float,
) -> None:
    """Put each name on the side of its router where it covers least."""
    letter, line = 0.0155 / scale, 0.03 / scale  # A letter's width and height, in the layout's units.
    steps = np.linspace(0, 1, 30)[:, None]
    wires = np.concatenate([np.array(a) * steps + np.array(b) * (1 - steps) for a, b in links] or [np.empty((0, 2))])
    taken = [(x, y, radius, radius) for x, y in places.values()] + [(x, y, line / 2, line / 2) for x, y in squares]
    right = max(x for x, _ in places.values())
    for name, text in shortened(places, int(16 * max(scale, 1))).items():
        (x, y), half = places[name], letter * cell_len(text) / 2
        across, up = radius + half + 0.008, radius + line / 2 + 0.006
        sides = [(0, -up), (0, up), (across, 0), (-across, 0)]
        sides += [(a * (across - 0.4 * radius), b * (up - 0.25 * radius)) for a in (1, -1) for b in (-1, 1)]
        costs = []
        for at in (np.array(sides) + np.array((x, y))).tolist():
            clashes = sum(abs(at[0] - a) < half + w and abs(at[1] - b) < line / 2 + h for a, b, w, h in taken)
            covered = (np.abs(wires - at) < (half, 0.7 * line)).all(axis=1).sum()
            outside = at[0] - half < -0.09 or at[0] + half > right + 0.09
            costs.append((100 * clashes + 20 * outside + int(covered), at))
        _, (a, b) = min(costs, key=lambda cost: cost[0])
        taken.append((a, b, half, line / 2))
        box = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.3}
        axes.text(a, b, text, fontsize=_NAME_POINTS, ha="center", va="center", bbox=box, zorder=3, in_layout=False)
