"""Who plays in the league, and where."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cachebed.runs.strategy_spec import StrategySpec
from cachebed.scenario import registry
from cachebed.scenario.reading.document import Document
from cachebed.scenario.resolve import resolve
from cachebed_base.errors import InputError

SCENARIOS = "steady", "drifting", "regional", "bursty", "congested", "failing", "overlapping", "far-origin"
"""Each has a file beside this one."""
TRACE_SECONDS = 90
"""At 220 requests a second, which is about the first 20,000."""

_VARIANTS: dict[str, dict[str, Any]] = {
    "lcd-lfu": {"use": "lcd", "eviction": "lfu"},
    "lcd-s3-fifo": {"use": "lcd", "eviction": "s3-fifo"},
    "hash-lfu": {"use": "hash-routing", "eviction": "lfu"},
    "hash-multicast": {"use": "hash-routing", "routing": "multicast"},
    "hash-asymmetric": {"use": "hash-routing", "routing": "asymmetric"},
    "nearest-lfu": {"use": "nearest-replica", "eviction": "lfu"},
    "nearest-s3-fifo": {"use": "nearest-replica", "eviction": "s3-fifo", "keep": "lce"},
}
"""Rivals are stronger with these options than with their defaults."""
_OFF_PATH = {"hash-routing", "nearest-replica", "least-pending", "multipath"}
"""Router halves that send Interests off the default routes."""


def everyone() -> dict[str, dict[str, Any]]:
    """Return each strategy with its defaults, each eviction under `lce`, and some variants, by label.

    `static` has no default, and `lru` is `lce`.
    """
    names = [name for name in (*registry.STRATEGIES, *registry.EVICTIONS) if name not in ("static", "lru")]
    return {name: {"use": name} for name in names} | _VARIANTS


def is_on_path(spec: StrategySpec) -> bool:
    """Return whether a strategy only decides, router by router, what to keep of the Data on the default routes."""
    return spec.planner is None and not spec.stops and spec.written["use"] not in _OFF_PATH


def built_in(name: str) -> Document:
    return Document.read(Path(__file__).with_name(f"{name}.yaml"))


def on_trace(trace: Path) -> Document:
    """Return a scenario that spreads the start of a trace over Abilene. Every object is one chunk."""
    data = {
        "warmup": "25%",
        "topology": {"name": "abilene", "cache": 50, "link": {"rate": "20Mbit", "delay": "2ms"}},
        "catalogue": {"chunks": 1},
        "workload": {"rate": 20, "trace": {"file": str(trace.absolute())}},
    }
    document = Document(data, Path.cwd(), "trace")
    if resolve(document).workload.duration > TRACE_SECONDS:
        return document.changed("duration", f"{TRACE_SECONDS}s", "--trace")
    return document


def enter(document: Document, entries: Mapping[str, Any]) -> tuple[Document, dict[str, str]]:
    """Return the scenario with those of the entries that it accepts, and why it refuses each of the others."""
    refused: dict[str, str] = {}
    resolve(document.changed("strategies", {"none": {}}, "the league"))
    for label, entry in entries.items():
        try:
            resolve(document.changed("strategies", {label: entry}, "the league"))
        except InputError as error:
            refused[label] = str(error)
    if len(refused) == len(entries):
        raise InputError(next(iter(refused.values())))
    accepted = {label: entry for label, entry in entries.items() if label not in refused}
    return document.changed("strategies", accepted, "the league"), refused
