"""The emulator as a `Backend`. It lives in the first process inside the testbed's namespaces: when that ends, the
kernel ends all the others."""

import os
import select
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from threading import Thread

from cachebed.backends.emulator.monitoring import accounts
from cachebed.backends.emulator.monitoring.capture import Captures
from cachebed.backends.emulator.monitoring.supervisor import Supervisor
from cachebed.backends.emulator.monitoring.tables import TableReader
from cachebed.backends.emulator.monitoring.usage import UsageMeter
from cachebed.backends.emulator.network.network import EmulatedNetwork
from cachebed.backends.emulator.network.wires import WireCounts
from cachebed.runs.backend import Change
from cachebed.runs.conditions import Conditions
from cachebed.runs.experiment import Experiment
from cachebed.runs.measurements import Measurements, total
from cachebed.runs.run import Run
from cachebed.runs.steering import Focus, NetworkState
from cachebed.workload.requests import Block
from cachebed_base import line as says
from cachebed_base.clock import Clock
from controller.core.counts import ControlCounts
from controller.core.journal import News
from controller.openflow.driver import KillControllers, Listening
from dataplane.agent import orders
from dataplane.cache_snapshot import CacheSnapshot
from dataplane.core.timers import NEVER
from dataplane.plugins.app_setup import Taste
from dataplane.plugins.loading import blame
from topologies.network import Arc

_LEAD = 0.1
"""Real seconds between announcing time 0 and time 0."""
_SHORT_LEAD = 0.03
"""Likewise for stopping the clocks, and for starting them again."""
_SETTLE = 0.1
"""Real seconds for the last frames to pass the switches."""
_NEWS_PATIENCE = 0.5
_MOST_EVENT_LAG = 0.25
"""Seconds by which an event may be late without a warning."""


class Testbed:
    def __init__(
        self, experiment: Experiment, scratch: Path, line: says.Line, steered: bool = False, idle: bool = False
    ) -> None:
        """Build the network, and wait until every router has reached the controller. The clock starts later.

        If `idle`, the only requests are those of `fetch`.
        """
        if idle:
            parts = tuple(replace(part, app=None) for part in experiment.workload.parts)
            experiment = replace(experiment, workload=replace(experiment.workload, parts=parts))
        self.lead = 1.0 if steered else 5.0
        self.network = network = EmulatedNetwork(experiment, scratch, steered)
        self._experiment = experiment
        self._line = line
        self._steered = steered
        self._idle = idle
        self._captures = Captures(experiment, scratch)
        self._usage = UsageMeter(network)
        self._readers = {name: TableReader(node) for name, node in network.nodes.items()}
        patience = 60 + 2 * len(network.nodes) + 10 * experiment.controller.delay * experiment.dilation
        self._children = children = Supervisor(network, line, patience)
        self._clock = Clock()
        self._started = self._draining = False
        self._event_lag = 0.0

        children.require(lambda: bool(children.heard[Listening]), "The controller did not start.")
        network.start_switches()
        children.require(
            lambda: len(children.heard[says.Ready]) > len(children.agents),
            "The switches and agents did not all reach the controller.",
        )
        for node in network.nodes.values():
            node.enlarge_buffers()
        self._captures.await_ready()
        self._startup = _process_age()

    @property
    def now(self) -> float:
        return self._clock.now() if self._started else -_LEAD

    @property
    def progress(self) -> int:
        return sum(second.progress for second in self._children.heard[says.Second].values())

    @property
    def failure(self) -> str | None:
        return self._children.failure

    def add_requests(self, first: int, block: Block) -> None:
        if not self._idle:
            self.network.hand_out(first, block)

    def retaste(self, tastes: Mapping[int, Mapping[int, Taste]]) -> None:
        for number, own in tastes.items():
            self.network.agents[self._experiment.network.names[number]].line.send(orders.Tastes(own))

    def advance(self, until: float) -> bool:
        if not self._started:
            self._started = True
            self._start_clocks(time.monotonic() + _LEAD)
        ordered = self._line.poll if self._steered else lambda: False
        return not self._children.listen(ordered, time.monotonic() + self._clock.until(until), self._steered)

    def drain(self, until: float) -> bool:
        children = self._children
        if not self._draining:
            self._draining = True
            children.tell(orders.Idle())
        deadline = time.monotonic() + self._clock.until(until)
        return children.listen(lambda: len(children.heard[orders.Idle]) == len(children.agents), deadline)

    def change(self, changes: Sequence[Change], due: float) -> None:
        controllers = self.network.controllers
        for change in changes:
            after = change.after
            for name in {*change.routers, *(name for name, _ in change.toggled)}:
                dead = frozenset(face for to, face in after.network.faces[name].items() if (name, to) in after.dead)
                self.network.agents[name].line.send(orders.Change(after.of(name), dead))
            if change.switched:
                self._switch(change.switched, change)
            elif change.successor:
                controllers.start(change.successor, change.started, after.network, self._clock)
            elif change.killed and after.controllers_up:
                controllers.tell(KillControllers(change.killed))
            elif change.killed:
                self._end_controller()
        if any(change.values_changed or change.toggled for change in changes):
            self.network.wires.change(after.network, after.dead)
        if any(change.values_changed for change in changes):
            controllers.tell(after.network)
        self._event_lag = max(self._event_lag, self.now - due)

    def end_warmup(self) -> None:
        self._usage.begin()
        self._warm = self.network.wires.read()

    def end_at(self, duration: float) -> None:
        self._steered = False
        self._children.tell(says.EndAt(duration))
        self.network.controllers.tell(says.EndAt(duration))
        self.resume()

    def look(self, focus: Focus, conditions: Conditions) -> NetworkState:
        network, children, homes = self.network, self._children, self._experiment.catalogue.homes
        for name, reader in self._readers.items():
            reader.ask(None if name == focus.router else (focus.content, homes[focus.content]))
        if controller := network.controllers.current:
            children.heard[News].pop(controller, None)
            controller.line.send(says.Look(focus.content, False))
        now, sent = self._clock.now(), network.wires.bytes_sent()
        orders = {agent: says.Look(focus.content, name == focus.router) for name, agent in network.agents.items()}
        answers = children.ask(CacheSnapshot, orders)
        caches = {name: answers[agent] for name, agent in network.agents.items()}
        tables = {name: reader.rows() for name, reader in self._readers.items()}
        if controller in children.heard[Listening]:  # One that is still loading is not waited for.
            children.listen(lambda: controller in children.heard[News], time.monotonic() + _NEWS_PATIENCE)
        news = children.heard[News].get(controller, News(None, [])) if controller else None
        return NetworkState(now, conditions, sent, caches, tables, news)

    def fetch(self, router: str, content: int, number: int) -> None:
        self.network.agents[router].line.send(orders.Fetch(number, content))

    def pause(self) -> None:
        """Return when every clock stands. An agent that heard of it late has run on a little."""
        if self._clock.stops_at == NEVER:
            order = says.Pause(self._clock.now() + _SHORT_LEAD / self._clock.dilation)
            self.network.controllers.tell(order)
            stops = self._children.ask(says.Pause, dict.fromkeys(self._children.agents, order))
            self._clock.stops_at = last = max(stop.at for stop in stops.values())
            self._children.listen(lambda: False, self._clock.real(last))

    def resume(self) -> None:
        if self._clock.stops_at != NEVER:
            self._start_clocks(time.monotonic() + _SHORT_LEAD - self._clock.stops_at * self._clock.dilation)

    def finish(self) -> Measurements:
        children, controllers, network = self._children, self.network.controllers, self._experiment.network
        self._usage.end()
        children.tell(orders.Stop())
        wires = self._settled_wires()
        children.tell(says.Finish())
        self._end_controller()
        children.require(lambda: len(children.readings[True]) == len(children.agents), "An agent does not answer.")
        children.pass_on_last_outcomes()

        warm, last, control = children.counts(False), children.counts(True), controllers.ended
        end = accounts.snapshot(network, last, wires, control.counts)
        warnings = control.record.warnings + self._captures.finish()
        if bad := sum(counts.bad_frames for counts in last.values()):
            warnings += (f"Agents dropped {bad:,} frames that they could not read.",)
        if self._event_lag > _MOST_EVENT_LAG:
            warnings += (f"Events took effect up to {self._event_lag:.2f} s late. Space them out, or simulate.",)
        return Measurements(
            accounts.snapshot(network, warm, self._warm, controllers.warm or control.counts),
            end,
            {name: counts.holdings for name, counts in last.items()},
            control.record.first_plan,
            warnings,
            control.record.entries_peak,
            accounts.timing(end, last, self._startup),
            accounts.versions(),
            self._usage.read(sum(last[name].coding_seconds - warm[name].coding_seconds for name in last)),
            max(counts.longest_queue for counts in last.values()),
            [counts.app_tables for counts in last.values()],
        )

    def remains(self) -> Measurements | None:
        """After a failure: what was counted until then, unless an agent died without a word.

        Frames are still on their way, so nothing is said of fidelity.
        """
        children, controllers, network = self._children, self.network.controllers, self._experiment.network
        children.gather_remains()
        children.pass_on_last_outcomes()
        if any(len(readings) < len(children.agents) for readings in children.readings.values()):
            return None
        last, control, record = children.counts(True), controllers.ended.counts, controllers.ended.record
        if controllers.current in children.heard[says.Second]:  # It is the one that failed.
            control = total(ControlCounts, (control, children.heard[says.Second][controllers.current].counts))
        return Measurements(
            accounts.snapshot(network, children.counts(False), self._warm, controllers.warm or control),
            accounts.snapshot(network, last, self.network.wires.read(), control),
            {name: counts.holdings for name, counts in last.items()},
            record.first_plan,
            record.warnings,
            record.entries_peak,
            versions=accounts.versions(),
            app_tables=[counts.app_tables for counts in last.values()],
        )

    def _start_clocks(self, origin: float) -> None:
        order = says.Start(origin, self._experiment.dilation)
        self._clock.start(origin, order.dilation)
        self._captures.start(order)
        self._children.tell(order)
        self.network.controllers.tell(order)

    def _switch(self, experiment: Experiment, change: Change) -> None:
        """The clocks stand meanwhile, so that no router meets a neighbour or a controller of another strategy."""
        running = self._clock.stops_at == NEVER
        self.pause()
        if change.successor:
            self.network.controllers.start(change.successor, change.started, change.after.network)
        at, configs = self._clock.stops_at, experiment.router_configs(0)
        switches = (orders.Switch(at, each.setup, each.briefing, change.keeps_caches) for each in configs)
        self._children.ask(orders.Switched, dict(zip(self._children.agents, switches, strict=True)))
        self.network.wires.turn_back_routed(experiment.spec.setup.coding)
        if running:
            self.resume()

    def _end_controller(self) -> None:
        controllers = self.network.controllers
        self._usage.note_controller()
        controllers.tell(says.Finish())
        self._children.require(lambda: controllers.current is None, "The controller does not answer.")

    def _settled_wires(self) -> dict[Arc, WireCounts]:
        """Wait until no frame is on its way, so that one that is missing has truly vanished."""
        before, pause = None, _SETTLE + 2 * self._experiment.controller.delay * self._clock.dilation
        while True:
            self._children.listen(lambda: False, time.monotonic() + pause)
            counts = self.network.wires.read()
            if counts == before and not any(wire.queued for wire in counts.values()):
                return counts
            before = counts


def _process_age() -> float:
    ticks = int(Path("/proc/self/stat").read_text().rpartition(")")[2].split()[19])
    return time.clock_gettime(time.CLOCK_BOOTTIME) - ticks / os.sysconf("SC_CLK_TCK")


def end_with(line: says.Line) -> None:
    hang_up = select.poll()
    hang_up.register(line, select.POLLRDHUP)
    hang_up.poll()
    os._exit(1)


def _supervise(line: says.Line) -> None:
    Thread(target=end_with, args=(line,), daemon=True).start()
    experiment, scratch = line.recv()
    line.send(Run(experiment, Testbed(experiment, scratch, line)).finish())


if __name__ == "__main__":
    says.serve(_supervise, blame)
