"""Metrics, and their ratios to a baseline: against the varied key, or as bars where nothing varies."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from cachebed.report import style
from cachebed.report.data import formats
from cachebed.report.data.bounds import mark_bound
from cachebed.report.data.intervals import Estimate
from cachebed.report.data.metrics import spoken
from cachebed.report.data.study import Group, Setting, Study
from cachebed.report.figures.gallery import Gallery
from cachebed.report.labels import shortened
from cachebed_base.errors import InputError
from topologies import units

_QUANTITY = re.compile(r"(-?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?)\s*([^\d\s]*)")
_LOG_SPAN = 20
_MOST_TICKS = 8
_NEAR_ZERO = 0.35
"""An axis whose lowest value is below this share of its highest begins at 0."""

Measured = list[tuple[Group, Estimate | None]]


@dataclass(frozen=True)
class Scale:
    """Where a key's values go on an axis."""

    places: Mapping[str, float]
    labels: Mapping[str, str]
    unit: str = ""
    numeric: bool = True

    @classmethod
    def of(cls, values: Sequence[str]) -> "Scale":
        """Quantities go by their size, also in mixed units. Anything else is evenly spaced, in the order given."""
        matches = {value: match for value in values if (match := _QUANTITY.fullmatch(value))}
        written = {match[2] for match in matches.values() if float(match[1]) or match[2]}
        as_typed = {value: value for value in values}
        if len(matches) == len(values) and len(written) <= 1:
            places = {value: float(match[1]) for value, match in matches.items()}
            return cls(places, {value: match[1] for value, match in matches.items()}, "".join(written))
        for read in (units.seconds, units.bits_per_second, units.size_bytes) if "" not in written else ():
            with suppress(InputError):
                return cls({value: read(value) for value in values}, as_typed)
        return cls({value: number for number, value in enumerate(values)}, as_typed, numeric=False)

    @property
    def ordered(self) -> list[str]:
        return sorted(self.places, key=self.places.__getitem__)

    def mark(self, axes: Axes, key: str, title: str) -> None:
        unit = self.unit
        if key in ("topology.cache", "topology.cache_budget.total") and self.numeric:
            bare = all(label.isdecimal() for label in self.labels.values())
            unit = "% of the catalogue" if unit == "%" else unit or ("chunks" if bare else "")
        axes.set_xlabel(title + (f" ({unit})" if unit and not title.endswith(")") else ""))
        low, high = min(self.places.values()), max(self.places.values())
        ordered = self.ordered
        middle = self.places[ordered[(len(ordered) - 1) // 2]]
        logarithmic = self.numeric and low > 0 and high >= _LOG_SPAN * low and middle < (low + high) / 4
        if logarithmic:
            axes.set_xscale("log")
            axes.xaxis.set_minor_locator(NullLocator())
        if self.numeric:  # A value gets a tick unless its label would touch the one before.
            along: Callable[[float], float] = math.log if logarithmic else float
            widest = max(map(len, self.labels.values()))
            gap = (along(high) - along(low)) * max(0.025 * (widest + 1), 0.5 / _MOST_TICKS)
            ticks = ordered[:1]
            for value in ordered[1:]:
                if along(self.places[value]) - along(self.places[ticks[-1]]) >= gap:
                    ticks.append(value)
            ordered = ticks
        else:
            axes.set_xlim(low - 0.5, high + 0.5)
        short = shortened(self.labels.values(), 24)
        labels = [spoken(key, short[self.labels[value]]) for value in ordered]
        axes.set_xticks([self.places[value] for value in ordered], labels)
        if len(labels) * (max(map(len, labels)) + 1) > 48 and not self.numeric:
            for label in axes.get_xticklabels():
                label.set(rotation=30, horizontalalignment="right", rotation_mode="anchor")


def draw_metric(
    gallery: Gallery,
    study: Study,
    metric: str,
    x: str | None,
    panels: Sequence[Sequence[Setting]],
    baseline: str | None,
) -> bool:
    """Draw one metric, or with a baseline its ratios, and return whether there was anything to draw.

    The settings of a panel differ in `x` alone. Each panel is a figure, and they share their scale.
    """
    measure: Callable[[Group], Estimate | None] = partial(Group.estimate, metric=metric)
    section, name, label = "Metrics", metric, gallery.title(metric)
    caption = f"{label}: means over the seeds, with 95% intervals." if len(study.seeds) > 1 else f"{label}."
    if baseline is not None:
        measure = partial(study.ratio, metric=metric, baseline=baseline)
        plain = label.partition(" (")[0]
        section, name, label = "Ratios", f"ratio-{metric}", f"{plain} relative to {gallery.name(baseline)}"
        caption = f"{plain} over that of {baseline} with the same seed"
        caption += ": means of these ratios, with 95% intervals." if len(study.seeds) > 1 else "."
    drawn = [series for series in gallery.look.strategies if series != baseline]
    measures = [
        [
            (group, measure(group))
            for setting in panel
            for series in drawn
            if (group := study.groups.get((setting, series)))
        ]
        for panel in panels
    ]
    ends = [
        found.mean + side * (found.margin or 0) for each in measures for _, found in each if found for side in (-1, 1)
    ]
    if ends and baseline is None and 0 <= min(ends) < _NEAR_ZERO * max(ends):
        ends.append(0)
    for panel, measured in zip(panels, measures, strict=True):
        setting = panel[0]
        if not any(found for _, found in measured):
            continue
        held = study.name(setting, without=x)
        suffix = "".join(f"-{value}" for key, value in zip(study.varied, setting, strict=False) if key != x)
        suffix += f"-{formats.KEY}-{setting[-1]}" if study.is_mixed else ""
        height = 2.1 * math.sqrt(gallery.look.width / style.COLUMN_INCHES) if x else 0.6 + 0.19 * len(measured)
        heading = gallery.setting(study.keys, setting, without=x)
        with gallery.figure(section, name + suffix, caption + f" At {held}." * bool(held), height, heading) as axes:
            if x is None:
                _bars(axes, gallery, measured, label)
            else:
                _curves(axes, gallery, study, measured, x, label)
            if baseline is not None:
                (axes.axhline if x else axes.axvline)(1, color="0.35", linewidth=0.6, zorder=1.5)
            elif metric == "link_cost":
                mark_bound(axes, study, panel, _places(study, x, panel) if x else None)
            axes.update_datalim([(end, end) for end in ends], updatex=not x, updatey=bool(x))
            axes.autoscale_view()
    return bool(ends)


def _places(study: Study, x: str, settings: Sequence[Setting]) -> list[float]:
    column = study.keys.index(x)
    scale = Scale.of(list(dict.fromkeys(setting[column] for setting in study.settings)))
    return [scale.places[setting[column]] for setting in settings]


def _curves(axes: Axes, gallery: Gallery, study: Study, measured: Measured, x: str, label: str) -> None:
    order = gallery.look.strategies
    column = study.keys.index(x)
    scale = Scale.of(list(dict.fromkeys(setting[column] for setting in study.settings)))
    handles, names = [], []
    for number, series in enumerate(order):
        own = {group.setting[column]: found for group, found in measured if group.series == series and found}
        if not own:
            continue
        values = scale.ordered
        look, shift = style.series(number), 0.0
        if not scale.numeric:  # Nothing lies between two names, so no line joins them.
            look["linestyle"] = "none"
            shift = (number - (len(order) - 1) / 2) * min(0.15, 0.7 / len(order))
        places = [scale.places[value] + shift for value in values]
        means = [own[value].mean if value in own else math.nan for value in values]  # A gap breaks the line.
        margins = [math.nan if value not in own or own[value].margin is None else own[value].margin for value in values]
        if len(study.seeds) > 1:
            axes.errorbar(places, means, margins, fmt="none", ecolor=look["color"], elinewidth=0.6, capthick=0.6)  # type: ignore[arg-type]
        handles += axes.plot(places, means, zorder=3, **look)
        names.append(gallery.name(series))
    scale.mark(axes, x, gallery.title(x))
    axes.set_ylabel(label)
    style.legend(axes, handles, names)


def _bars(axes: Axes, gallery: Gallery, measured: Measured, label: str) -> None:
    for row, (group, found) in enumerate(measured):
        if found:
            look = style.bars(gallery.look.strategies.index(group.series))
            del look["hatch"]  # Each bar has its name beside it.
            axes.barh(row, found.mean, 0.68, xerr=found.margin, error_kw={"linewidth": 0.7, "capthick": 0.7}, **look)
    names = [gallery.name(group.series) for group, _ in measured]
    short = shortened(names, style.letters(0.42 * gallery.look.width))
    axes.set_yticks(range(len(names)), [short[name] for name in names])
    axes.set(ylim=(len(measured) - 0.4, -0.6), xlabel=label)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="y", visible=False)
    axes.grid(axis="x", visible=True)
