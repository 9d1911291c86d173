"""What `catalogue.granularity: object` cannot be combined with, and what scaling a trace's sizes instead distorts."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Final

from cachebed.runs.events import Event, LinkChange
from cachebed.runs.strategy_spec import StrategySpec
from cachebed.scenario.reading.document import Fault
from cachebed.scenario.schema import Schema
from topologies.network import Network

TRANSPORT: Final = {"use": "fixed", "least_timeout": "30s"}
"""A busy link may hold a message for long. Only a failure loses one, and that is Nacked."""
_NEED_CHUNKS = {"loss": (0,), "burst": (None,), "jitter": (0,), "repair": ("none",)}
"""Links' values, each with those at which it does nothing."""
_ADVICE = "needs chunks, and catalogue.granularity is object. Remove it, or set that to chunk."


def require_whole_objects(network: Network, events: Sequence[Event]) -> None:
    for (a, b), link in network.links.items():
        _require_plain(vars(link), f" between '{a}' and '{b}'", "topology")
    for event in events:
        if isinstance(event, LinkChange):
            _require_plain(event.values, f" at {event.at:g}s", "events")


def require_fixed_transport(spec: StrategySpec) -> None:
    if (use := spec.transport["use"]) != TRANSPORT["use"]:
        raise Fault(f"the transport '{use}' {_ADVICE}")


def scaling_warnings(schema: Schema) -> Iterator[str]:
    """`size_scale` shrinks contents and nothing else."""
    topology = schema.topology
    budget = [topology.cache_budget.total] if topology.cache_budget else []
    caches = [topology.cache, *budget, *(router.cache for router in topology.routers.values())]
    caches += [event.cache.size for event in schema.events if event.cache]
    in_bytes = [size for size in caches if isinstance(size, str) and not size.strip().endswith("%")]
    for source in schema.traces.values():
        if not source.size_scale or source.size_scale == 1:
            continue
        if in_bytes:
            yield (
                f"size_scale shrinks contents, but not a cache of {in_bytes[0]}, which so holds "
                f"{1 / source.size_scale:g} times as many. Scale it too, or use catalogue.granularity: object."
            )


def _require_plain(values: Mapping[str, Any], where: str, section: str) -> None:
    for key, idle in _NEED_CHUNKS.items():
        if key in values and values[key] not in idle:
            raise Fault(f"'{key}'{where} {_ADVICE}", section)
