"""The simulator as a `Backend`."""

import gc
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from cachebed.backends.simulator.control import ControlPlane, NewPlanMaker
from cachebed.backends.simulator.fabric import Fabric
from cachebed.runs.backend import Change
from cachebed.runs.conditions import Conditions
from cachebed.runs.experiment import Experiment
from cachebed.runs.measurements import Measurements, Observer, Snapshot
from cachebed.runs.run import Run
from cachebed.runs.steering import Focus, NetworkState, TableRow
from cachebed.workload.requests import BLOCK_REQUESTS, Block
from controller.core.planning import Planning
from dataplane.cache_snapshot import snapshot_cache
from dataplane.core.counts import Strain, strain_of
from dataplane.core.outcomes import Outcomes
from dataplane.plugins.app_setup import Taste
from dataplane.router import Router

_TAIL_STEP = 0.01
"""After the duration, seconds between looks at whether all requests have ended."""


@contextmanager
def _rare_collections() -> Iterator[None]:
    """Packets make few reference cycles, and looking for them at Python's usual pace takes 7% of a run."""
    usual = gc.get_threshold()
    gc.set_threshold(100_000, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@_rare_collections()
def simulate(experiment: Experiment, observer: Observer) -> Measurements:
    return Run(experiment, Simulation(experiment, observer)).finish()


class Simulation:
    lead = 0.0

    def __init__(
        self, experiment: Experiment, observer: Observer, payloads: bool = False, planning: NewPlanMaker = Planning
    ) -> None:
        """Bring the network up, with its default routes, at time 0. `payloads` moves real bytes, slowly."""
        experiment.require_simulable()
        self._observer = observer
        self._reacts = experiment.workload.reacts
        payload_bytes = experiment.catalogue.chunk_size if payloads else 0
        self.fabric = Fabric(experiment, payload_bytes, now=-1 - 20 * experiment.controller.delay)
        self.control = ControlPlane(experiment, self.fabric, planning)
        self.fabric.advance(0.0)
        self._routers = [station.router for station in self.fabric.stations.values()]
        self._busy: list[Router] | None = None
        """After the duration: the routers whose requests have not all ended."""
        self._warm: Snapshot | None = None
        self._seconds = 0
        """The next whole second of which the observer must hear."""
        self._request_times = np.empty(0)
        """Those of the last block."""
        self.advance(0.0)

    @property
    def now(self) -> float:
        return self.fabric.now

    @property
    def progress(self) -> int:
        return sum(router.progress for router in self._busy or ())

    def add_requests(self, first: int, block: Block) -> None:
        self.collect()
        self.fabric.add_requests(first, block)
        self._request_times = block["time"].copy()

    def retaste(self, tastes: Mapping[int, Mapping[int, Taste]]) -> None:
        for number, own in tastes.items():
            self._routers[number].apps.retaste(own)

    def advance(self, until: float) -> bool:
        fabric = self.fabric
        while True:
            if fabric.now >= self._seconds:
                self._end_second()
            if fabric.now >= until:
                return True
            if (idle_until := self._idle_until(until)) >= self._seconds + 1:
                self._skip_to(idle_until)
            else:
                fabric.advance(min(until, self._seconds))

    def drain(self, until: float) -> bool:
        if self._busy is None:
            self._busy = [router for router in self._routers if router.is_busy]
        while self._busy and self.now < until:
            self.advance(min(self.now + _TAIL_STEP, until))
            while self._busy and not self._busy[-1].is_busy:
                self._busy.pop()
        return not self._busy

    def change(self, changes: Sequence[Change], due: float) -> None:
        for change in changes:
            self._change_network(change)
            if change.switched:
                self._switch(change.switched, change.keeps_caches)
            if change.successor:
                self.control.start(change.successor, change.started, change.after.network)
            elif change.killed:
                self.control.kill(change.killed)

    def end_warmup(self) -> None:
        self._warm = self.snapshot()

    def end_at(self, duration: float) -> None:
        if self.control.plane is not None:
            self.control.plane.end_at(duration)
        for router in self._routers:
            router.end_at(duration)
        for station in self.fabric.stations.values():
            if station.router.timers.next < station.wake_at:
                self.fabric.wake(station)

    def look(self, focus: Focus, conditions: Conditions) -> NetworkState:
        fabric, control = self.fabric, self.control
        caches, tables = {}, {}
        for name, station in fabric.stations.items():
            flows = station.table.flows if name == focus.router else station.table.routing(focus.content)
            tables[name] = [TableRow(*entry) for entry in flows.items()]
            caches[name] = snapshot_cache(station.router, focus.content, name == focus.router)
        sent = {arc: wire.bytes for arc, wire in fabric.wires.items()}
        news = control.plane.news(fabric.now) if control.plane else None
        return NetworkState(fabric.now, conditions, sent, caches, tables, news)

    def finish(self) -> Measurements:
        self.collect()
        assert self._warm is not None
        holdings = {router.name: router.holdings() for router in self._routers}
        return Measurements(
            self._warm,
            self.snapshot(),
            holdings,
            *self.control.record,
            longest_queue=self._strain().longest_queue,
            app_tables=[router.apps.tables for router in self._routers],
        )

    def snapshot(self) -> Snapshot:
        return Snapshot(
            self.fabric.meter.read(),
            replace(self.control.counts),
            {router.name: router.counts() for router in self._routers},
            {arc: wire.counts() for arc, wire in self.fabric.wires.items()},
        )

    def collect(self) -> None:
        """Hand the observer the requests that have ended."""
        rows = bytearray().join(router.finished.take() for router in self._routers)
        self._observer.finished(Outcomes(self._routers[0].finished.routers, rows))

    def _end_second(self) -> None:
        self._observer.second(self.fabric.meter.read(), self.control.counts, self._strain())
        self._seconds += 1
        if self._reacts and sum(len(router.finished) for router in self._routers) > BLOCK_REQUESTS:
            self.collect()  # Applications' requests come in no block that would have their outcomes collected.

    def _idle_until(self, limit: float) -> float:
        """Return a time, at most `limit`, before which nothing happens except that empty report periods end."""
        if (coming := self._request_times.searchsorted(self.now)) < len(self._request_times):
            limit = min(limit, float(self._request_times[coming]))
        if limit < self._seconds + 1:
            return self.now  # The gap is too short to be worth a look at every router.
        reporters = [router.reporter for router in self._routers if router.up]
        events = Counter(event[0] for event in self.fabric.events()) - Counter(each.due for each in reporters)
        return min([limit, *events, *(each.silent_until() for each in reporters)])

    def _skip_to(self, time: float) -> None:
        """Go to the last whole second of an idle stretch that ends at `time`.

        All routers skip the same report periods. If each rested on its own, their simultaneous reports would change
        their order, on which plans and the queues of a controller inside the network depend.
        """
        for router in self._routers:
            router.reporter.skip_to(time)
        last = math.floor(time)
        self.fabric.advance(float(last))
        self._end_second()
        self._observer.idle(last + 1 - self._seconds)
        self._seconds = last + 1

    def _strain(self) -> Strain:
        queue = max((wire.transit.longest_queue() for wire in self.fabric.wires.values()), default=0.0)
        return strain_of([router.strain(queue) for router in self._routers])

    def _change_network(self, change: Change) -> None:
        fabric, control, after = self.fabric, self.control, change.after
        for name in change.routers:
            fabric.stations[name].router.adapt(after.of(name), fabric.now)
            fabric.wake(fabric.stations[name])
        for arc in (*change.toggled, *change.relinked):
            fabric.relink(arc, after.network, arc not in after.dead)
        if failed := [arc for arc in change.toggled if arc in after.dead]:
            fabric.cut(failed)
        for a, b in failed:
            fabric.refuse_objects((a, b), after.network.faces[a][b])
        for a, b in change.toggled:
            control.port_status(a, after.network.faces[a][b], (a, b) not in after.dead)
        if change.values_changed and control.plane is not None:
            control.plane.network_changed(after.network, fabric.now)

    def _switch(self, experiment: Experiment, keep_caches: bool) -> None:
        fabric = self.fabric
        fabric.cut(fabric.wires)
        fabric.code(experiment.spec.setup.coding)
        for config in experiment.router_configs(0):
            station = fabric.stations[config.name]
            station.router.switch(config.setup, config.briefing, keep_caches, fabric.now)
            fabric.wake(station)
