"""The parts of a stored workload: what each asks for, when it starts and stops, and the names of its metrics."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from cachebed.results.manifest import show_value
from cachebed.results.summary import Summary
from cachebed.runs.events import Turn
from cachebed.workload.window import Window
from topologies import units

Entry = Mapping[str, Any]
"""One part, as `scenario.yaml` has it."""
_TIMES = ("start", "stop", "every")


def turns(entries: Sequence[Entry], duration: float) -> Iterator[Turn]:
    """Give those that lie within the run, part after part."""
    for number, entry in enumerate(entries):
        for time, starts in _window(entry).turns(duration):
            yield Turn(entry.get("name") or f"part {number}", starts, at=time)


def prefixes(summary: Summary) -> dict[str, str]:
    """Return each part's title by how its metrics begin: `parts.NAME.`, or with its number if it has no name."""
    titles = [part.name for part in summary.parts]
    keys = [str(number) if title == f"part {number}" else title for number, title in enumerate(titles)]
    if len(set(keys)) < len(keys):  # One is named by the number of another.
        keys = list(map(str, range(len(keys))))
    return {f"parts.{key}.": title for key, title in zip(keys, titles, strict=True)}


def described(entry: Entry) -> str:
    window, name = _window(entry), entry.get("name")
    times = {"from": window.start, "until": window.stop, "again every": window.every}
    when = " ".join(f"{word} {time:g} s" for word, time in times.items() if time and time < math.inf)
    return f"{name}, " * bool(name) + _demand(entry) + f", {when}" * bool(when)


def _demand(entry: Entry) -> str:
    if trace := entry.get("trace"):
        return f"the trace {Path(trace['file'] if isinstance(trace, dict) else trace).name}"
    rate, app = entry.get("rate"), entry.get("app")
    if app and app["use"] == "video":
        rule = Path(app["rule"]["use"]).name if "rule" in app else "throughput"
        who = f"{app['viewers']:,} video viewer{'s' * (app['viewers'] != 1)} at each, under the rule {rule}"
    elif app:
        who = f"the application {Path(app['use']).name}"
    elif entry.get("arrivals") == "closed":
        who = f"{entry.get('users') or 1:,} at each in a closed loop"
    elif isinstance(rate, dict):
        who = f"{sum(rate.values()):g} a second in all"
    else:
        who = f"{_number(rate)} a second at each"
    return f"{who}, with Zipf exponent {_number(entry.get('zipf'))}"


def _number(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else show_value(value)


def _window(entry: Entry) -> Window:
    start, stop, every = (None if entry.get(key) is None else units.seconds(entry[key]) for key in _TIMES)
    return Window(start or 0.0, math.inf if stop is None else stop, every)
