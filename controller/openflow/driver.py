"""Gives the control plane a clock, OpenFlow connections and a planning process.

Other threads only post events; all of the plane runs on the thread of `run`. Several controllers share this process.
Each has its own connection to every switch, and one that is dead leaves its connections open and silent.
"""

import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Any

from cachebed_base import line as says
from cachebed_base.child import Child, exit_report
from cachebed_base.clock import Clock
from cachebed_base.errors import RunError
from controller.core.config import ControllerConfig
from controller.core.counts import ControlCounts
from controller.core.flows import OPENFLOW_PORT
from controller.core.inbox import Effect
from controller.core.messages import ToSwitch
from controller.core.planning import PlanJob, PlanResult
from controller.openflow.parcel_lines import ControllerEnd
from controller.plane.plane import Answer, Plane
from controller.plane.succession import Record, record_of
from dataplane.core.timers import NEVER, Call, Timers
from dataplane.forwarding.courier import Parcel
from dataplane.plugins.loading import Source
from topologies.network import Network


@dataclass(frozen=True)
class ControllerJob:
    config: ControllerConfig
    sites: frozenset[int]
    """Those at which a controller starts."""
    warmup: float | None
    """None if it is over."""
    planner_log: Path
    """It lies in the testbed's folder, where agents listen for parcels."""
    origin: float | None = None
    """For a controller that starts during the run: the monotonic clock at time 0."""
    first_second: int = 0
    """The first at which to send the counts."""
    stops_at: float = NEVER
    """For a controller that starts during a pause."""
    may_switch: bool = False
    """Whether a planner may be wanted later. Loading its process then would make agents late."""
    dilation: float = 1.0
    """That of the clock which has this `origin`."""
    apps: tuple[Source, ...] = ()
    """The user's own applications."""
    apps_log: Path | None = None


@dataclass(frozen=True)
class StartControllers:
    """New ones take over at these sites, after an outage or for a new strategy, and find the network so."""

    config: ControllerConfig
    sites: frozenset[int]
    network: Network


@dataclass(frozen=True)
class KillControllers:
    """Some die, and others live on."""

    sites: frozenset[int]


@dataclass(frozen=True)
class Listening:
    """Switches may connect."""


@dataclass(frozen=True)
class ControllerReading:
    counts: ControlCounts
    record: Record


class Driver:
    def __init__(self, job: ControllerJob, line: says.Line) -> None:
        from controller.openflow.connections import Connections  # The testbed imports this module, and not os-ken.

        self._config = config = job.config
        self._line = line
        self._clock = Clock(job.origin, job.dilation)
        self._clock.stops_at = job.stops_at
        self._now = self._clock.now
        self.counts = ControlCounts()
        self._timers = Timers()
        self._events: SimpleQueue[Effect] = SimpleQueue()
        self._parcels = ControllerEnd(job.planner_log.parent, config.network.names, self._post_arrival)
        self._plane = Plane(config, self, self.counts)
        self._connections = Connections(config, self._plane, self.counts, self._clock)
        self._unready = 0
        """Configurations that the planner has yet to confirm."""
        self._awaited: deque[tuple[float, Answer]] = deque()
        """When each job that the planner has yet to answer was given to it, and who waits."""
        self._announced = self._finished = False
        self._warnings: dict[str, None] = {}
        if job.warmup is not None:
            self.at(job.warmup, partial(self._read, False))
        self.at(job.first_second, partial(self._tick, job.first_second))
        self._listen(line, self._obey, "The supervisor is gone.")
        if config.planner is not None or job.may_switch:
            self._planner = Child("The planner", "controller.openflow.planner_process", job.planner_log)
            self._configure_planner()
            self._listen(self._planner.line, self._hear_planner, None)
        self._plane.start(config, job.sites, config.network, self._now())

    def post_state(self, datapath: Any, up: bool) -> None:
        self._events.put(partial(self._connections.state_changed, datapath, up))

    def post_message(self, message: Any) -> None:
        self._events.put(partial(self._connections.receive, message))

    def post_warning(self, warning: str) -> None:
        self._events.put(lambda now: self._warnings.setdefault(warning))

    def post_failure(self, message: str) -> None:
        self._events.put(partial(self._obey, says.Failure(message)))

    def run(self) -> None:
        """Serve until told to finish, and then wait to be killed."""
        _await_listeners(self._config.sites)
        self._line.send(Listening())
        while not self._finished:
            with suppress(Empty):
                event = self._events.get(timeout=min(self._clock.until(self._timers.next), 1.0))
                self.at(self._now(), event)
            self._timers.run(self._now())
            if not self._announced:
                self._get_ready()
        self._read(True, self._now())
        while True:
            self._events.get()

    # What the plane calls.

    def at(self, time: float, effect: Effect) -> None:
        self._timers.set(Call(effect), time)

    def deliver(self, site: int, message: ToSwitch, now: float) -> None:
        self._connections.deliver(site, message)

    def post(self, router: str, parcel: Parcel) -> None:
        self._parcels.post(router, parcel)

    def plan(self, job: PlanJob, answer: Answer) -> None:
        self._awaited.append((self._now(), answer))
        self._planner.line.send(job)

    # The other processes.

    def _post_arrival(self, body: bytes) -> None:
        self._events.put(partial(self._plane.arrived, body))

    def _listen(self, line: says.Line, handle: Callable[[Any, float], None], gone: str | None) -> None:
        def pump() -> None:
            with suppress(EOFError, OSError):
                while True:
                    self._events.put(partial(handle, line.recv()))
            self._events.put(partial(handle, says.Failure(gone or exit_report("The planner", self._planner.log))))

        Thread(target=pump, daemon=True).start()

    def _obey(self, order: object, now: float) -> None:
        if isinstance(order, says.Start):
            self._clock.start(order.origin, order.dilation)
        elif isinstance(order, says.Pause):
            self._clock.stop(order.at)
        elif isinstance(order, StartControllers):
            if not order.config.inherits:
                self._config = order.config
                self._configure_planner()
            self._plane.start(order.config, order.sites, order.network, now)
        elif isinstance(order, KillControllers):
            self._plane.kill(order.sites, now)
        elif isinstance(order, says.Look):
            self._line.send(self._plane.news(now))
        elif isinstance(order, says.EndAt):
            self._plane.end_at(order.duration)
        elif isinstance(order, says.Finish):
            self._finished = True
        elif isinstance(order, Network):
            self._plane.network_changed(order, now)
        elif isinstance(order, says.Failure):
            raise RunError(order.message)

    def _configure_planner(self) -> None:
        self._unready += 1
        self._planner.line.send(self._config)

    def _hear_planner(self, message: object, now: float) -> None:
        if isinstance(message, says.Failure):
            raise RunError(message.message)
        if isinstance(message, says.Ready):
            self._unready -= 1
        elif isinstance(message, PlanResult):
            asked, answer = self._awaited.popleft()
            # A slowed clock must not make the planner look faster than it is.
            delay = max(message.delay(self._config.plan_time), message.seconds)
            self.at(max(now, asked + delay), partial(answer, message))

    def _get_ready(self) -> None:
        connections = self._connections
        if connections.barriers is None and connections.complete and self._plane.settled:
            connections.send_barriers()
        if connections.barriers == 0 and not self._unready:
            self._announced = True
            self._line.send(says.Ready())

    def _tick(self, second: int, now: float) -> None:
        self._line.send(says.Second(second, self.counts, []))
        self.at(second + 1, partial(self._tick, second + 1))

    def _read(self, final: bool, now: float) -> None:
        record = record_of((self._plane.record, Record(None, tuple(self._warnings))))
        self._line.send(says.Reading(final, ControllerReading(replace(self.counts), record)))


def _await_listeners(sites: range) -> None:
    """A switch that finds nobody listening waits a second before it tries again."""
    for site in sites:
        while f":{OPENFLOW_PORT + site:04X} 00000000:0000 0A" not in Path("/proc/net/tcp").read_text():
            time.sleep(0.005)
