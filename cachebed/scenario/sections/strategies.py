"""The `strategies` section: from a label and its options to a router half and a planner."""

from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import cloudpickle

from cachebed.runs.strategy_spec import StrategySpec
from cachebed.scenario import registry
from cachebed.scenario.reading.document import Fault
from cachebed.scenario.reading.options import configure, option_fields
from cachebed_base.errors import InputError, RunError
from controller.api.planner import Planner
from controller.core.further_ways import MAX_PAIRS
from dataplane.api.eviction import Eviction
from dataplane.api.options import Configurable
from dataplane.api.strategy import Strategy
from dataplane.api.transport import Coding, Transport
from dataplane.core.catalogue import Catalogue
from dataplane.forwarding.content_store import LINGER
from dataplane.plugins.loading import Blueprint, Source, blame
from dataplane.plugins.slips import checked, no_answer, wrong
from dataplane.plugins.triggers import uses_stops
from dataplane.router_config import RouterSetup
from dataplane.strategies.on_path import LeaveCopyEverywhere
from topologies.network import Network

T = TypeVar("T")


class _Builder:
    """Builds components from their entries, and collects the files that they come from and read."""

    def __init__(self, folder: Path) -> None:
        self.sources: list[Source] = []
        self.files: list[Path] = []
        self._folder = folder

    def component(
        self, entry: Any, default: str | None, names: dict[str, str], beside: tuple[str, ...] = ()
    ) -> tuple[Configurable, dict[str, Any]]:
        """Return it, and its entry with the defaults filled in. Keys `beside` are left out unless they are options."""
        options = {} if entry is None else dict(entry) if isinstance(entry, dict) else {"use": entry}
        use = options.pop("use", default)
        try:
            if use is None:
                raise InputError("'use' is missing.")
            kind, source = registry.find(use, names, self._folder)
        except InputError as error:
            raise Fault(str(error), *(["use"] if isinstance(entry, dict) and "use" in entry else [])) from None
        if source is not None:
            self.sources.append(source)
            use = f"{source.path}:{kind.__name__}"
        own = {field.name for field in option_fields(kind)}
        options = {key: value for key, value in options.items() if key in own or key not in beside}
        context = {"folder": self._folder, "files": self.files}
        built, written = configure(kind, options, context, {Eviction: self.eviction})
        return built, {"use": use if isinstance(use, str) else f"{kind.__module__}:{kind.__qualname__}", **written}

    def eviction(self, entry: Any) -> tuple[Configurable, dict[str, Any]]:
        built, written = self.component(entry, None, registry.EVICTIONS)
        if not isinstance(built, Eviction):
            raise Fault(f"{type(built).__name__} is not an eviction.")
        return built, written

    def blueprint(self, component: T) -> Blueprint[T]:
        return Blueprint(cloudpickle.dumps(component), tuple(self.sources))


class TransportSpec(NamedTuple):
    blueprint: Blueprint[Transport]
    written: dict[str, Any]
    files: tuple[Path, ...]
    coding: Coding | None


def build_transport(entry: Any, folder: Path) -> TransportSpec:
    builder = _Builder(folder)
    built, written = builder.component(entry, "adaptive", registry.TRANSPORTS)
    if not isinstance(built, Transport):
        raise Fault(f"{type(built).__name__} is not a transport.")
    try:
        coding = checked(built, "coding", _coding)()
    except RunError as error:
        raise Fault(str(error)) from None
    return TransportSpec(builder.blueprint(built), written, tuple(builder.files), coding)


def build_spec(
    label: str, entry: Any, folder: Path, network: Network, catalogue: Catalogue, transport: TransportSpec
) -> StrategySpec:
    """`transport` is the scenario's, which the entry's own replaces."""
    builder = _Builder(folder)
    use = entry.get("use", label) if isinstance(entry, dict) else entry or label
    # An eviction by itself runs under lce, so that `lfu: {}` means what it seems to.
    is_eviction = isinstance(use, str) and use in registry.EVICTIONS and use not in registry.STRATEGIES
    names = registry.EVICTIONS if is_eviction else registry.STRATEGIES
    built, written = builder.component(entry, label, names, beside=("transport",))
    if isinstance(built, Transport):
        raise Fault(f"{type(built).__name__} is a transport. Name it under 'transport', beside a strategy.")
    if isinstance(entry, dict) and "transport" in entry and "transport" not in written:
        try:
            transport = build_transport(entry["transport"], folder)
        except Fault as fault:
            raise fault.under("transport") from None
        written["transport"] = transport.written
    pairs = len(network.names) * len(catalogue.origin_sets)
    if transport.coding and transport.coding.paths > 1 and pairs > MAX_PAIRS:
        raise Fault(f"further paths for {pairs:,} pairs (routers x homes) are over the limit, {MAX_PAIRS:,}.")
    planner = built if isinstance(built, Planner) else None
    try:
        half, linger, watched = built, LINGER, ()
        if planner is not None:
            checked(planner, "check", no_answer)(network, catalogue)
            half, linger = checked(planner, "router_half", _strategy)(), planner.slot_linger
            watched = checked(planner, "watches", _watched)()
            planner = planner if planner.central else None
        elif isinstance(built, Eviction):
            half = LeaveCopyEverywhere(eviction=built)
        assert isinstance(half, Strategy)
        return StrategySpec(
            RouterSetup(builder.blueprint(half), transport.blueprint, linger, watched, transport.coding),
            builder.blueprint(planner) if planner else None,
            planner.replan if planner else None,
            uses_stops(half),
            bool(planner and planner.avoids_loss),
            bool(half.needs_rates()),
            written,
            transport.written,
            (*builder.files, *transport.files),
        )
    except (InputError, RunError) as error:
        raise Fault(str(error)) from None
    except Exception as error:
        raise Fault(blame(error) or f"{type(built).__name__} cannot be copied to the routers: {error}") from None


def _strategy(answer: object) -> object:
    if not isinstance(answer, Strategy):
        raise wrong(answer, "an instance of a cachebed.Strategy")
    return answer


def _coding(answer: Any) -> Coding | None:
    valid = isinstance(answer, Coding) and 0 <= answer.residual <= 1 and answer.paths in range(1, 9)
    if not (answer is None or valid):
        raise wrong(answer, "None, or a Coding with a residual from 0 to 1, and 1 to 8 paths")
    return None if answer is None else Coding(float(answer.residual), int(answer.paths))


def _watched(answer: Any) -> tuple[str, ...]:
    if not isinstance(answer, list | tuple | set) or any(name not in ("loads", "holdings") for name in answer):
        raise wrong(answer, "a list of 'loads', 'holdings' or both")
    return tuple(sorted(answer))
