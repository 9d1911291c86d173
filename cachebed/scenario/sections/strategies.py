"""The `strategies` section: from a label and its options to a router half and a planner."""

from pathlib import Path
from typing import Any, NamedTuple

from cachebed.runs.strategy_spec import StrategySpec
from cachebed.scenario import registry
from cachebed.scenario.reading.document import Fault
from cachebed.scenario.sections.components import Builder
from cachebed_base.errors import InputError, RunError
from controller.api.planner import Planner
from controller.core.further_ways import MAX_PAIRS
from dataplane.api.app import App
from dataplane.api.eviction import Eviction
from dataplane.api.strategy import Strategy
from dataplane.api.transport import Coding, Transport
from dataplane.core.catalogue import Catalogue
from dataplane.forwarding.content_store import LINGER
from dataplane.plugins.loading import Blueprint, blame
from dataplane.plugins.slips import checked, no_answer, wrong
from dataplane.plugins.triggers import uses_stops
from dataplane.router_config import RouterSetup
from dataplane.strategies.on_path import LeaveCopyEverywhere
from topologies.network import Network


class TransportSpec(NamedTuple):
    blueprint: Blueprint[Transport]
    written: dict[str, Any]
    files: tuple[Path, ...]
    coding: Coding | None


def build_transport(entry: Any, folder: Path) -> TransportSpec:
    builder = Builder(folder)
    built, written = builder.of_kind(Transport, "a transport", entry, registry.TRANSPORTS, "adaptive")
    try:
        coding = checked(built, "coding", _coding)()
    except RunError as error:
        raise Fault(str(error)) from None
    return TransportSpec(builder.blueprint(built), written, tuple(builder.files), coding)


def build_spec(
    label: str, entry: Any, folder: Path, network: Network, catalogue: Catalogue, transport: TransportSpec
) -> StrategySpec:
    """`transport` is the scenario's, which the entry's own replaces."""
    builder = Builder(folder)
    use = entry.get("use", label) if isinstance(entry, dict) else entry or label
    # An eviction by itself runs under lce, so that `lfu: {}` means what it seems to.
    is_eviction = isinstance(use, str) and use in registry.EVICTIONS and use not in registry.STRATEGIES
    names = registry.EVICTIONS if is_eviction else registry.STRATEGIES
    built, written = builder.component(entry, label, names, beside=("transport",))
    if isinstance(built, Transport):
        raise Fault(f"{type(built).__name__} is a transport. Name it under 'transport', beside a strategy.")
    if isinstance(built, App):
        raise Fault(f"{type(built).__name__} is an application. Name it under 'app', in the workload.")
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
