"""The summaries of a sweep, grouped so that only the seed differs within a group."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from cachebed.report.data import formats
from cachebed.report.data.intervals import Estimate, estimate, paired_ratio
from cachebed.report.data.parts import prefixes
from cachebed.report.data.savings import savings
from cachebed.results.manifest import describe, show_value
from cachebed.results.summary import FORMAT, Summary

Setting = tuple[str, ...]
"""The value of each varied key, as text."""

_NOT_METRICS = ("format", "backend", "strategy", "seed", "parameters", "warnings")


def metrics_of(summary: Summary) -> dict[str, float | None]:
    """Return every number of a summary by its dotted path, and a few that follow from them."""

    def flat(data: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, float | None]]:
        for key, value in data.items():
            if isinstance(value, dict):
                yield from flat(value, f"{prefix}{key}.")
            elif isinstance(value, int | float):
                yield prefix + key, value + 0
            elif value is None and key not in ("fidelity", "transport", "at", "video"):
                yield prefix + key, None

    numbers = dict(flat(summary.model_dump(exclude=set(_NOT_METRICS)), ""))
    for number, event in enumerate(summary.recovery, 1):
        numbers |= flat(event.model_dump(exclude={"at"}), f"recovery.{number}.")
    for prefix, part in zip(prefixes(summary), summary.parts, strict=True):
        numbers |= flat(part.model_dump(), prefix)
    counted, seconds = summary.bytes, summary.measured_seconds
    return numbers | {
        "links_kB_per_s": counted.total / seconds / 1000,
        "control_kB_per_s": summary.control_bytes / seconds / 1000,
        "needed_control_bytes": summary.needed_control_bytes,
        "needed_control_kB_per_s": summary.needed_control_bytes / seconds / 1000,
    }


@dataclass
class Group:
    """One strategy at one setting."""

    series: str
    setting: Setting
    runs: list[Summary] = field(default_factory=list)
    metrics: dict[int, dict[str, float | None]] = field(default_factory=dict)
    """By seed."""

    def by_seed(self, metric: str) -> dict[int, float | None]:
        return {seed: numbers.get(metric) for seed, numbers in self.metrics.items()}

    def estimate(self, metric: str) -> Estimate | None:
        return estimate(self.by_seed(metric).values())


class Study:
    def __init__(self, summaries: Iterable[Summary], keys: Sequence[str], order: Sequence[str] = ()) -> None:
        """Values, and strategies that are not in `order`, keep the order in which they first appear.

        Runs of an older format come last, at settings of their own.
        """
        self.summaries = sorted(summaries, key=formats.is_old)
        self.varied = [key for key in keys if key not in ("seed", formats.KEY)]
        self.is_mixed = formats.are_mixed(self.summaries)
        self.keys = self.varied + [formats.KEY] * self.is_mixed
        self.backends = list(dict.fromkeys(summary.backend for summary in self.summaries))
        self.seeds = sorted({summary.seed for summary in self.summaries})
        self.coding_pays = False
        """Whether the best uncoded placement is notably dearer than the best coded one."""
        self.bound_name: str | None = None
        """What to call the bound, once its metrics have been added."""
        self.groups: dict[tuple[Setting, str], Group] = {}
        for summary in self.summaries:
            setting, series = self.place(summary)
            group = self.groups.setdefault((setting, series), Group(series, setting))
            group.runs.append(summary)
            group.metrics[summary.seed] = metrics_of(summary)
        for group in self.groups.values():  # A plug-in's metric that some seeds never counted is 0 there.
            own = sorted({f"metrics.{name}" for run in group.runs for name in run.metrics})
            group.metrics = {
                seed: {**numbers, **{key: numbers.get(key, 0) for key in own}}
                for seed, numbers in group.metrics.items()
            }
        self.settings = list(dict.fromkeys(setting for setting, _ in self.groups))
        present = dict.fromkeys(series for _, series in self.groups)
        self.series = [series for series in dict.fromkeys([*order, *present]) if series in present]
        self.metrics = list(
            dict.fromkeys(key for group in self.groups.values() for each in group.metrics.values() for key in each)
        )

    def count_savings(self, baseline: str) -> None:
        """Add the metrics of the bottom line to each run for which the baseline ran with the same seed."""
        for group in self.groups.values():
            base = self.groups.get((group.setting, baseline))
            bases = {run.seed: run for run in base.runs} if base else {}
            for run in group.runs:
                if run.seed in bases:
                    group.metrics[run.seed] |= (saved := savings(run, bases[run.seed]))
                    self.metrics += [metric for metric in saved if metric not in self.metrics]

    def place(self, summary: Summary) -> tuple[Setting, str]:
        """Return the key of a run's group."""
        series = summary.strategy if len(self.backends) == 1 else f"{summary.strategy} ({summary.backend})"
        return self.setting(summary.parameters, summary.format), series

    def setting(self, parameters: Mapping[str, Any], format: int = FORMAT) -> Setting:
        values = {**parameters, formats.KEY: format}
        return tuple(show_value(values[key]) if key in values else "" for key in self.keys)

    def counted_like(self, setting: Setting) -> list[Setting]:
        """Return the settings whose runs have the same format as those of this one."""
        return [other for other in self.settings if not self.is_mixed or other[-1] == setting[-1]]

    def at(self, setting: Setting) -> list[Group]:
        return [self.groups[setting, series] for series in self.series if (setting, series) in self.groups]

    def ratio(self, group: Group, metric: str, baseline: str) -> Estimate | None:
        base = self.groups.get((group.setting, baseline))
        return paired_ratio(group.by_seed(metric), base.by_seed(metric)) if base else None

    def name(self, setting: Setting, without: str | None = None) -> str:
        return ", ".join(f"{key}={value}" for key, value in zip(self.keys, setting, strict=True) if key != without)

    def warnings(self) -> list[tuple[str, str]]:
        """Return every warning, after the name of its run."""

        def name(run: Summary) -> str:
            marked = {formats.KEY: run.format} if self.is_mixed else {}
            return describe(self.place(run)[1], run.parameters | marked, run.seed)

        return [(name(run), warning) for run in self.summaries for warning in run.warnings]

    def headline(self) -> str:
        how = " and ".join({"emu": "emulated", "sim": "simulated"}[backend] for backend in self.backends).capitalize()
        issued = _span(f"{count:,}" for count in sorted(summary.requests.issued for summary in self.summaries))
        seconds = _span(f"{time:g}" for time in sorted(summary.measured_seconds for summary in self.summaries))
        if len(self.seeds) == 1:
            return f"{how}: {issued} requests in {seconds} s, seed {self.seeds[0]}"
        return f"{how}: {issued} requests in {seconds} s a run, {len(self.seeds)} seeds"


def _span(ordered: Iterable[str]) -> str:
    values = list(ordered)
    return values[0] if values[0] == values[-1] else f"{values[0]} to {values[-1]}"
