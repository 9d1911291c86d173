"""Checks the options of `cachebed report` against the runs, and finds the settings that they choose."""

from collections.abc import Iterable, Sequence

from cachebed.report.data.study import Setting, Study
from cachebed.report.figures.charts import Scale
from cachebed.report.figures.gallery import Look
from cachebed.results.manifest import show_value
from cachebed.scenario.reading.document import parse
from cachebed_base.errors import InputError, suggest


def check(study: Study, x: str | None, y: Sequence[str], baseline: str | None, look: Look) -> None:
    if x is not None and not study.varied:
        raise InputError(f"--x {x}: no key was varied in these runs. Run with --vary {x}=A,B,C.")
    for option, names, known, what in (
        ("x", [x], study.varied, "was not varied"),
        ("strategy", look.strategies, study.series, "is no strategy of these runs"),
        ("baseline", [baseline], study.series, "is no strategy of these runs"),
        ("y", y, study.metrics, "is no metric"),
        ("label", look.labels, [*study.series, *study.keys, *study.metrics], "is no strategy, varied key or metric"),
    ):
        for name in names:
            if name is not None and name not in known:
                raise InputError(f"--{option} {name}: '{name}' {what}. {suggest(name, known)}")
    called = [look.labels.get(series, series) for series in look.strategies or study.series]
    if len(set(called)) < len(set(look.strategies or study.series)):
        raise InputError(f"--label: two strategies would both be '{max(called, key=called.count)}'.")


def narrowed(study: Study, at: Iterable[str]) -> list[Setting]:
    """Return the settings that have each KEY=VALUE. 1 is the same value as 1.0, and 1s as 1000ms."""
    settings = study.settings
    for option in at:
        key, equals, text = option.partition("=")
        if not equals or key not in study.keys:
            raise InputError(f"--at {option}: write KEY=VALUE, with a key that was varied. {suggest(key, study.keys)}")
        column, value = study.keys.index(key), show_value(parse(text, f"--at {option}")[0])
        known = [setting[column] for setting in settings]
        same = (
            {value}
            if value in known
            else {each for each in known if len(set(Scale.of([value, each]).places.values())) == 1}
        )
        if not same:
            raise InputError(f"--at {option}: no run has that value. {suggest(value, known)}")
        settings = [setting for setting in settings if setting[column] in same]
    return settings


def middle(settings: Sequence[Setting]) -> Setting:
    """Return the one with the middle value of each key, by size where values have one."""
    for column in range(len(settings[0])):
        values = Scale.of(list(dict.fromkeys(setting[column] for setting in settings))).ordered
        settings = [setting for setting in settings if setting[column] == values[len(values) // 2]]
    return settings[0]
