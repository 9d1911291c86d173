"""One entry of a scenario's `strategies`, ready to run."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from controller.api.planner import Planner
from dataplane.plugins.loading import Blueprint
from dataplane.router_config import RouterSetup


@dataclass(frozen=True)
class StrategySpec:
    setup: RouterSetup
    planner: Blueprint[Planner] | None
    replan: float | None
    stops: bool
    """Whether its router half sends packets to routers by name."""
    avoids_loss: bool
    """Whether its planner wants default routes that allow for loss."""
    needs_rates: bool
    """Whether its router half is told the workload's true rates."""
    written: dict[str, Any]
    """The entry with its defaults filled in."""
    transport: dict[str, Any]
    """Likewise its transport's."""
    files: tuple[Path, ...]
    """What its options read."""

    def blueprints(self) -> Iterator[Blueprint[Any]]:
        return filter(None, (self.setup.strategy, self.setup.transport, self.planner))
