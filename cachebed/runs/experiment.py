"""A scenario with everything worked out, for one strategy: what either back end needs to run it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from heapq import merge
from itertools import groupby
from operator import attrgetter
from pathlib import Path

from cachebed.runs.conditions import Conditions
from cachebed.runs.events import Event, FailureProcess, StrategyChange
from cachebed.runs.strategy_setup import brief_routers
from cachebed.runs.strategy_spec import StrategySpec
from cachebed.workload.parts import Workload
from cachebed.workload.traces.replay import TraceTraffic
from cachebed_base.errors import InputError
from controller.core.config import ControllerConfig
from dataplane.codec.ethernet import frame_sizes
from dataplane.core.catalogue import Catalogue
from dataplane.core.packets import MAX_HOPS
from dataplane.core.retry_policy import HORIZON, USUAL_RETRIES
from dataplane.forwarding.pit import MAX_PENDING
from dataplane.forwarding.stops import MAX_STOPS
from dataplane.plugins.app_setup import AppSetup, Taste
from dataplane.plugins.loading import Source
from dataplane.router_config import RouterConfig
from topologies.network import Network
from topologies.routing import Routes

QUEUED_MESSAGES = 20
"""The messages that a route miss may find before it. At 70% load, one in a million finds more."""


@dataclass(frozen=True)
class Experiment:
    label: str
    warmup: float
    workload: Workload
    spec: StrategySpec
    controller: ControllerConfig
    warnings: tuple[str, ...] = ()
    """What in its input gives cause not to trust a run, such as skipped lines."""
    events: tuple[Event, ...] = ()
    """In order of time."""
    failures: FailureProcess | None = None
    cache_survives: bool = False
    sockets: Mapping[str, Path] = field(default_factory=dict)
    """Where routers listen for outside applications."""
    capture: Path | None = None
    """The folder in which an emulation writes its captures."""
    dilation: float = 1.0
    """How many times slower than real time an emulation runs."""
    http: Mapping[str, int] = field(default_factory=dict)
    """The ports on the user's 127.0.0.1 at which routers serve the catalogue."""
    apps: tuple[Source, ...] = ()
    """The user's own applications for the controller."""
    avoid_loss: bool = False
    """Whether default routes allow for loss under every strategy, and not only under those that ask for it."""

    @property
    def network(self) -> Network:
        return self.controller.network

    @property
    def catalogue(self) -> Catalogue:
        return self.controller.catalogue

    @property
    def seed(self) -> int:
        return self.controller.seed

    @property
    def duration(self) -> float:
        return self.controller.duration

    @property
    def content_names(self) -> tuple[str, ...]:
        """Each content's path, or a trace's own id for it, from the first. Empty if there is neither."""
        if folder := self.catalogue.folder:
            return tuple(file.name for file in folder.files)
        replays = (traffic for traffic in self.workload.classes if isinstance(traffic, TraceTraffic))
        return next((tuple(replay.recording.numbers) for replay in replays), ())

    @property
    def has_planner(self) -> bool:
        """Whether its strategy has one, or any that an event switches to."""
        later = [event.spec for event in self.events if isinstance(event, StrategyChange)]
        return any(spec.planner is not None for spec in (self.spec, *later))

    @property
    def serves_outside(self) -> bool:
        """Whether applications outside the testbed take part. They keep real time."""
        return bool(self.sockets or self.http)

    @property
    def routes(self) -> Routes:
        return self.controller.routes

    @property
    def longest_silence(self) -> float:
        """If no request advances for this many seconds after the last was issued, something holds them for ever."""
        policies, trip = self.workload.policies, max(self._farthest.values())
        retries = max(((policy.retries or USUAL_RETRIES) + 1) * (policy.timeout or HORIZON) for policy in policies)
        return 60 + retries + 30 * trip + 4 * sum(self._longest_waits)

    def require_simulable(self) -> None:
        """Raise `InputError` if only an emulation can do what it asks."""
        for key, routers in (("socket", self.sockets), ("http", self.http)):
            for router in routers:
                raise InputError(
                    f"topology.routers.{router}.{key}: an application cannot join a simulation, which has no real "
                    f"time or payloads. Use --backend emu, or remove '{key}'."
                )
        if self.apps:
            raise InputError(
                "controller.apps: a simulation has no OpenFlow switches for an application to talk to. "
                "Use --backend emu, or remove 'apps'."
            )

    def conditions(self) -> Conditions:
        """Return the network as it is before any event."""
        return Conditions(self.network, self.controller.reactive, self.controller.at)

    def timeline(self) -> Iterator[list[Event]]:
        """Give the scenario's events and those of its failure process in order, the simultaneous ones together."""
        time = attrgetter("at")
        events = merge(self.events, self.failures.events() if self.failures else (), key=time)
        return (list(together) for _, together in groupby(events, time))

    def happens(self, event: Event) -> bool:
        """Return whether an event of the timeline is still to happen, now that the run may have been cut short."""
        return event.at < self.duration or event not in self.events

    def lasting(self, duration: float) -> "Experiment":
        workload = replace(self.workload, duration=duration)
        return replace(self, workload=workload, controller=replace(self.controller, duration=duration))

    def under(self, spec: StrategySpec) -> "Experiment":
        """Return the experiment with another strategy."""
        controller = replace(
            self.controller,
            planner=spec.planner,
            replan=spec.replan or self.controller.report_period,
            stops=spec.stops,
            coding=spec.setup.coding,
            avoid_loss=self.avoid_loss or spec.avoids_loss,
        )
        return replace(self, spec=spec, controller=controller)

    def router_configs(self, payload_bytes: int) -> list[RouterConfig]:
        """Return each router's, in the network's order."""
        network = self.network
        briefings = brief_routers(self.spec, self.routes, self.catalogue, self.workload)
        farthest, conditions, tastes = self._farthest, self.conditions(), self.workload.tastes()
        hops, (longest_rtt, longest_fill) = self.controller.route_table.hops, self._longest_waits
        return [
            RouterConfig(
                name=name,
                node=node,
                faces=conditions.of(name).faces,
                catalogue=self.catalogue,
                names=network.names,
                numbers=network.index,
                setup=self.spec.setup,
                briefing=briefings.get(name),
                policies=self.workload.policies,
                farthest=farthest[name],
                longest_rtt=longest_rtt,
                longest_fill=longest_fill,
                distances=hops[:, network.index[name]].clip(max=MAX_HOPS).astype("u1").tobytes(),
                seed=self.seed,
                duration=self.duration,
                report_period=self.controller.report_period,
                control_delay=self.controller.channel_delay,
                payload_bytes=payload_bytes,
                cache_survives=self.cache_survives,
                ways=self.controller.ways,
                invalidates=self.controller.invalidate,
                apps=tuple(self._app_setup(*each) for each in tastes.get(network.index[name], {}).items()),
            )
            for name, node in network.routers.items()
        ]

    def _app_setup(self, number: int, taste: Taste) -> AppSetup:
        part = self.workload.parts[number]
        assert part.app is not None
        blueprint, users, _ = part.app
        return AppSetup(blueprint, users, number, part.key, part.window.start, part.window.stop, self.warmup, taste)

    @cached_property
    def _farthest(self) -> dict[str, float]:
        """Each router's round trip to its farthest origin, for the largest Data over idle links."""
        return dict(zip(self.network.names, self.controller.route_table.farthest.tolist(), strict=True))

    @cached_property
    def _longest_waits(self) -> tuple[float, float]:
        """Bounds on how long an answer takes over idle links, and on how much longer it waits for a cache to fill.

        An Interest crosses each router at most once on its own route, and once more if it then turns to the origin.
        Each stop adds a shortest path. So does each doubling of the window through which a cache fills.
        """
        network, controller = self.network, self.controller
        bits = 8 * frame_sizes(self.catalogue.chunk_size)[1]
        rates = (controller.capacity, *(node.switch.installs for node in network.routers.values()))
        queueing = QUEUED_MESSAGES / min(filter(None, rates), default=math.inf)
        asking = (2 * controller.longest_delay + queueing) * controller.reactive
        slowest = {
            name: max((_crossing(network, name, other, bits) for other in neighbours), default=0.0) + asking
            for name, neighbours in network.neighbours.items()
        }
        longest_path = sum(sorted(slowest.values())[1:][-MAX_HOPS:])
        shortest_path = min(2 * max(self._farthest.values()), longest_path)
        return 2 * longest_path + MAX_STOPS * shortest_path * self.spec.stops, math.log2(MAX_PENDING) * shortest_path


def _crossing(network: Network, a: str, b: str, bits: int) -> float:
    """Return the round trip of one idle link."""
    out, back = network.links[a, b], network.links[b, a]
    return out.delay + out.jitter + back.delay + back.jitter + (bits / back.rate if back.rate else 0.0)
