"""Several controllers on a map: a square at each one's router, and a tint behind the routers that it is master of."""

from collections.abc import Iterable, Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch, Polygon

from cachebed.report.data.control import Domains
from cachebed.report.figures.layout import Point

CAPTION = " A square is a controller, and a router has the tint of the nearest one that it could reach at the end."
REACH = 1.7
"""How far a tint, or a square, reaches from a router's centre, in radii of the largest disc."""

_COLOURS = (
    ("#1b7837", "#cdeccb"),
    ("#7030a0", "#e4d3f5"),
    ("#00778a", "#c4ecf4"),
    ("#7a6a00", "#ece7b8"),
    ("#b0267f", "#fbd5ea"),
    ("#3146b5", "#cfd8ff"),
    ("#7b4a2b", "#e6d5c7"),
    ("#444c55", "#dcdfe3"),
)
"""For a controller and its domain, as on the live page."""
_SQUARE: dict[str, Any] = {"marker": "s", "linestyle": "none", "markersize": 5, "markeredgewidth": 0.9}


def draw_domains(
    axes: Axes, domains: Domains, places: Mapping[str, Point], links: Iterable[tuple[str, str]], radius: float
) -> list[Point]:
    """Return where the squares are. The working `links` within a domain join its tints into one area."""
    masters = domains.masters
    tints: list[Patch] = [
        Polygon(_band(places[a], places[b], radius), facecolor=_colours(masters[a])[1], linewidth=0)
        for a, b in links
        if a in masters and masters[a] == masters.get(b) and places[a] != places[b]
    ]
    tints += [
        Circle(places[name], REACH * radius, facecolor=_colours(site)[1], linewidth=0) for name, site in masters.items()
    ]
    axes.add_collection(PatchCollection(tints, match_original=True, zorder=0.5))
    squares = [(places[name][0] + 1.1 * radius, places[name][1] + 1.1 * radius) for name in domains.sites]
    for site, square in enumerate(squares):
        colour = _colours(site)[0]
        fill = "white" if site in domains.dead else colour
        axes.plot(*square, color=colour, markerfacecolor=fill, zorder=3.5, clip_on=False, **_SQUARE)
    return squares


def legend_entries(domains: Domains) -> list[tuple[Line2D, str]]:
    kinds = [("0.3", "controller")] * (len(domains.dead) < len(domains.sites))
    kinds += [("white", "dead controller")] * bool(domains.dead)
    return [(Line2D([], [], color="0.3", markerfacecolor=fill, **_SQUARE), label) for fill, label in kinds]


def _colours(site: int) -> tuple[str, str]:
    return _COLOURS[site % len(_COLOURS)]


def _band(a: Point, b: Point, half_width: float) -> list[Point]:
    start, end = complex(*a), complex(*b)
    aside = 1j * half_width * (end - start) / abs(end - start)
    return [(corner.real, corner.imag) for corner in (start + aside, end + aside, end - aside, start - aside)]
