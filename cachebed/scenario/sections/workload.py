"""From the entries of the `workload` section to the parts of a workload, with their applications."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from cachebed.scenario import registry
from cachebed.scenario.reading.document import Fault
from cachebed.scenario.sections.components import Builder
from cachebed.scenario.sections.traffic import MAX_USERS, Traffic
from cachebed.workload.parts import Application, Part
from cachebed.workload.requests import ZipfTraffic
from cachebed_base.errors import InputError, RunError
from dataplane.api.app import App
from dataplane.apps.closed import ClosedLoop
from dataplane.core.catalogue import Catalogue
from dataplane.plugins.loading import blame
from dataplane.plugins.slips import checked, no_answer, wrong
from topologies.network import Network

MAX_TURNS = 10_000
"""How often one part may start in a run."""
_USUAL_CROSSINGS = 4
"""The links that a request and its answer cross, for estimates of an application's load."""


class Built(NamedTuple):
    part: Part
    written_app: dict[str, Any] | None = None
    """With its defaults filled in."""
    files: tuple[Path, ...] = ()
    """What the application's options read."""


def keys_of(entries: Sequence[Traffic]) -> list[str]:
    """Return what seeds each part: its name, or else its place among the parts of its kind that start with it."""
    seen, keys = Counter[str](), []
    for number, entry in enumerate(entries):
        if entry.name is not None and entry.name in (earlier.name for earlier in entries[:number]):
            raise Fault(f"two parts are called '{entry.name}'.", number, "name")
        kind = ("reacts/" if entry.reacts else "") + (f"from/{entry.start!r}/" if entry.start else "")
        keys.append(f"{kind}{seen[kind]}" if entry.name is None else f"named/{entry.name}")
        seen[kind] += entry.name is None
    return keys


def require_within(entry: Traffic, duration: float) -> None:
    if entry.window.start >= duration:
        raise Fault(f"at {entry.start:g}s it would never start: the duration is {duration:g}s.", "start")
    if entry.every is not None and duration / entry.every > MAX_TURNS:
        raise Fault(f"every {entry.every:g}s for {duration:g}s is over the limit of {MAX_TURNS:,} starts.", "every")


def build_part(
    entry: Traffic, number: int, key: str, network: Network, catalogue: Catalogue, seed: int, folder: Path
) -> Built:
    part = Part(entry.build(number, key, network, catalogue, seed), key, entry.name, entry.window)
    if not entry.reacts:
        return Built(part)
    builder = Builder(folder)
    round_trip = _USUAL_CROSSINGS * fmean([link.delay for link in network.links.values()] or [0])
    try:
        app, written = _app(entry, builder)
        checked(app, "check", no_answer)(catalogue)
        users, choices = checked(app, "users_at_a_router", _users)(), checked(app, "choices", _choices)(catalogue)
        rate = users * checked(app, "expected_rate", _expected_rate)(catalogue, round_trip)
        blueprint = builder.blueprint(app)
    except (InputError, RunError) as error:
        raise Fault(str(error), "app", *getattr(error, "at", ())) from None
    except Exception as error:
        raise Fault(blame(error) or f"it cannot be copied to the routers: {error}", "app") from None
    if choices is not None and entry.contents is not None:
        raise Fault(f"{type(app).__name__} does not choose among contents, so this would do nothing.", "contents")
    drawn = part.traffic if choices is None else entry.build(number, key, network, catalogue, seed, choices)
    assert isinstance(drawn, ZipfTraffic) and isinstance(part.traffic, ZipfTraffic)
    estimate = replace(part.traffic, rate=rate, zipf=entry.zipf if choices is None else 0)
    return Built(replace(part, traffic=estimate, app=Application(blueprint, users, drawn)), written, (*builder.files,))


def _app(entry: Traffic, builder: Builder) -> tuple[App, dict[str, Any] | None]:
    if entry.app is None:
        fixed, mean = (entry.think.fixed, entry.think.mean) if entry.think else (0.0, None)
        return ClosedLoop(users=entry.users or 1, think=fixed or mean or 0.0, exponential=mean is not None), None
    return builder.of_kind(App, "an application", entry.app, registry.APPS)


def _users(answer: Any) -> int:
    if type(answer) is not int or not 0 < answer <= MAX_USERS:
        raise wrong(answer, f"a whole number from 1 to {MAX_USERS:,}")
    return answer


def _choices(answer: Any, _: object) -> range | None:
    if not (answer is None or (isinstance(answer, range) and answer and answer.step == 1 and answer.start >= 0)):
        raise wrong(answer, "None, or a range such as range(1, 11)")
    return answer


def _expected_rate(answer: Any, *_: object) -> float:
    if not isinstance(answer, int | float) or not 0 < answer <= 1e7:
        raise wrong(answer, "a number of requests a second, above 0")
    return float(answer)
