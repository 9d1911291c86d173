"""One simulation of a drawn scenario, with all that the laws look at."""

import math
from collections import defaultdict
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from tempfile import mkdtemp
from typing import NamedTuple

import networkx

import cachebed
from cachebed.backends.simulator.simulation import Simulation
from cachebed.results.recorder import Recorder
from cachebed.runs.events import LinkChange, StrategyChange
from cachebed.runs.experiment import QUEUED_MESSAGES
from cachebed.runs.run import Run
from laws.control import Watch

STEP = 0.25


class Look(NamedTuple):
    """The network at one instant."""

    time: float
    overfull: list
    """The routers that hold more than their caches' size."""
    originated: int
    """The Data that origins have sent so far, their own consumers aside."""
    pending: int
    mixed: list
    """The routers that hold chunks of two versions of one content."""


class _Recorder(Recorder):
    local_data = 0

    def finished(self, outcomes):
        self.local_data += sum(self._experiment.catalogue.messages(each.content) for each in outcomes if each.local)
        super().finished(outcomes)


class Trial:
    def __init__(self, scenario, folder):
        self.scenario, self.folder = scenario, folder
        self.data = scenario.to_dict()
        self.experiment = experiment = scenario._resolved.experiment("it")
        self.network, self.catalogue = experiment.network, experiment.catalogue
        self.whole_objects = self.catalogue.whole
        self.looks = []
        folder.mkdir(parents=True, exist_ok=True)
        out = folder / mkdtemp(dir=folder)
        with _Recorder(experiment, out) as recorder:
            run = Run(experiment, simulation := Simulation(experiment, recorder))
            self.watch = Watch(run)
            for step in range(1, int(experiment.duration / STEP) + 1):
                run.advance(step * STEP)
                simulation.collect()
                self.looks.append(self._look(run, recorder.local_data))
            recorder.finish("sim", {}, scenario._resolved.text("it"), run.finish())
        self.fabric = simulation.fabric
        self.last_counts, self.longest_hold = replace(simulation.control.counts), self.watch.longest_hold
        self.result = cachebed.Result(out)
        self.summary = self.result.summary
        self.requests = sorted(self.result.rows("requests"), key=lambda row: (row["issued_s"], row["request"]))
        for row in self.requests:
            row["ended_s"] = row["issued_s"] + row["delay_ms"] / 1000
            row["at_origin"] = row["router"] in self.catalogue.origins(row["content"])
            row["done"] = row["status"] == "completed"
        self.measured = [row for row in self.requests if row["measured"]]

    def with_values(self, changes):
        """Return the trial of a changed scenario; None if cachebed refuses that."""
        try:
            return Trial(self.scenario.with_values(changes), self.folder)
        except cachebed.InputError:
            return None

    @cached_property
    def total_cost(self):
        """The link cost of the whole run, its warm-up included."""
        return sum(row["link_cost"] for row in self.result.rows("seconds"))

    @cached_property
    def strategies(self):
        """The entries of the strategy, and of those that it is switched to."""
        later = [event.spec for event in self.experiment.events if isinstance(event, StrategyChange)]
        return [spec.written for spec in (self.experiment.spec, *later)]

    @cached_property
    def is_calm(self):
        """Whether the network and the strategy stay as they are."""
        return not self.experiment.events and self.experiment.failures is None

    @cached_property
    def has_flawless_links(self):
        """Whether links neither lose nor queue, and the scenario leaves the timeouts to the transport."""
        flawed = any(link.loss or link.rate or link.jitter for link in self.network.links.values())
        return not flawed and not any(policy.timeout for policy in self.experiment.workload.policies)

    @cached_property
    def is_overloaded(self):
        """Whether an Interest was dropped for want of a route, or waited for it behind a long queue of messages."""
        controller = self.experiment.controller
        rates = [controller.capacity, *(node.switch.installs for node in self.network.routers.values())]
        allowed = 2 * controller.longest_delay + QUEUED_MESSAGES / min(filter(None, rates), default=math.inf)
        return any(rates) and (self.last_counts.misses_dropped > 0 or self.longest_hold > allowed)

    @cached_property
    def is_flawless(self):
        return self.is_calm and self.has_flawless_links and not self.is_overloaded

    @cached_property
    def longest_fill(self):
        """More than an Interest and its Data take over flawless links."""
        asking = len(self.network.names) * (self.longest_hold + 2 * self.experiment.controller.longest_delay)
        return (
            3 * sum(link.delay for link in self.network.links.values()) + asking * self.experiment.controller.reactive
        )

    @cached_property
    def by_content(self):
        rows = defaultdict(list)
        for row in self.requests:
            if not row["at_origin"]:
                rows[row["content"]].append(row)
        return rows

    @cached_property
    def requests_overlap(self):
        """Whether a content was ever asked for while another request for it was under way."""
        pairs = (pair for rows in self.by_content.values() for pair in pairwise(rows))
        return any(later["issued_s"] <= earlier["ended_s"] + 1e-5 for earlier, later in pairs)

    def distances(self, length, filling=True):
        """Return, by sender and receiver, the least sum of `length(link)` that events ever allow.

        A chunk passes a host only where it is `filling` that host's cache.
        """
        graph, conditions = networkx.DiGraph(), self.experiment.conditions()
        lengths = {arc: length(link) for arc, link in self.network.links.items()}
        for event in self.experiment.events:
            if isinstance(event, LinkChange):
                conditions = event.applied(conditions)
                lengths = {arc: min(lengths[arc], length(link)) for arc, link in conditions.network.links.items()}
        graph.add_weighted_edges_from((*arc, value) for arc, value in lengths.items())

        def may_cache(name):
            return self.network.routers[name].has_cache or bool(self.experiment.events)

        def from_(sender):
            closed = {name for name in self.network.hosts - {sender} if not (filling and may_cache(name))}
            return networkx.single_source_dijkstra_path_length(
                graph, sender, weight=lambda a, _, link: None if a in closed else link["weight"]
            )

        return {sender: dict.fromkeys(graph, math.inf) | from_(sender) for sender in graph}

    def _look(self, run, local_data):
        routers = [station.router for station in run.backend.fabric.stations.values()]
        nodes = run.conditions.network.routers
        size = {name: node.cache * self.catalogue.chunk_size + node.spare_bytes for name, node in nodes.items()}
        counts = [router.counts() for router in routers]
        return Look(
            run.backend.now,
            [router.name for router in routers if self._held_bytes(router.store) > size[router.name]],
            sum(each.originated for each in counts) - local_data,
            sum(each.pending for each in counts),
            [router.name for router in routers if self.catalogue.changes and self._mixes_versions(router.store)],
        )

    def _mixes_versions(self, store):
        return any(
            len({copy.edition.version for copy in held.copies().values()}) > 1 for held in store.contents.values()
        )

    def _held_bytes(self, store):
        """Add up the chunks that are really there, without the store's own account."""
        catalogue = self.catalogue
        keys = [(content, key) for content, held in store.contents.items() for key in held.copies()]
        chunks = [(content, key if isinstance(key, int) else key[2] * catalogue.generation) for content, key in keys]
        lingering = sum(catalogue.payload_bytes(each.data) for each in store.lingering.values())
        return sum(catalogue.chunk_bytes(*chunk) for chunk in chunks) + lingering
