"""What a `Run` needs of a back end."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

from cachebed.runs.conditions import Conditions
from cachebed.runs.experiment import Experiment
from cachebed.runs.measurements import Measurements
from cachebed.runs.steering import Focus, NetworkState
from cachebed.workload.requests import Block
from controller.core.config import ControllerConfig
from dataplane.plugins.app_setup import Taste
from topologies.network import Arc


@dataclass(frozen=True)
class Change:
    """The difference that one event made."""

    before: Conditions
    after: Conditions
    switched: Experiment | None
    """The experiment under its new strategy, if that changed."""
    successor: ControllerConfig | None
    """The configuration of the controllers that are `started`, if any are."""

    @property
    def started(self) -> frozenset[int]:
        """The sites at which a new controller takes over now: after an outage, or for the new strategy."""
        return self.after.controllers_up - (frozenset() if self.switched else self.before.controllers_up)

    @property
    def killed(self) -> frozenset[int]:
        return self.before.controllers_up - self.after.controllers_up

    @property
    def keeps_caches(self) -> bool:
        return self.after.strategy is not None and self.after.strategy.keep_caches

    @property
    def values_changed(self) -> bool:
        """Whether any link's values or cache's size did."""
        return self.before.network is not self.after.network

    @cached_property
    def toggled(self) -> list[Arc]:
        """The directions of links that have failed or returned."""
        return sorted(self.before.dead ^ self.after.dead)

    @cached_property
    def relinked(self) -> list[Arc]:
        """The directions of links that have new values."""
        old, new = self.before.network.links, self.after.network.links
        return [] if old is new else [arc for arc, link in new.items() if link is not old[arc]]

    @cached_property
    def routers(self) -> list[str]:
        """Those whose `Condition` has changed."""
        old, new = self.before.network.routers, self.after.network.routers
        resized = [] if old is new else [name for name, node in new.items() if node is not old[name]]
        toggled = self.before.routers_down ^ self.after.routers_down
        return sorted({*resized, *toggled, *(name for name, _ in self.relinked)})


class Backend(Protocol):
    """Routers, links and a controller, with a clock. It tells its `Observer` of each second and each request."""

    lead: float
    """How many seconds before they are due it must be given requests."""

    @property
    def now(self) -> float: ...

    @property
    def progress(self) -> int:
        """A count that changes whenever a request under way gains a chunk or ends."""

    def add_requests(self, first: int, block: Block) -> None:
        """Take the next requests, which are numbered from `first`."""

    def retaste(self, tastes: Mapping[int, Mapping[int, Taste]]) -> None:
        """Give applications the popularity that has been drawn anew, by router and then by class."""

    def advance(self, until: float) -> bool:
        """Run up to a time. Return False if it came back sooner, because its client has something to ask."""

    def drain(self, until: float) -> bool:
        """No more requests will come. Run up to a time, or return True as soon as all have ended."""

    def change(self, changes: Sequence[Change], due: float) -> None:
        """Give effect to the events of one instant."""

    def end_warmup(self) -> None: ...

    def end_at(self, duration: float) -> None:
        """Requests will stop sooner than was said."""

    def look(self, focus: Focus, conditions: Conditions) -> NetworkState: ...

    def finish(self) -> Measurements: ...
