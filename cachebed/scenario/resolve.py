"""Works a scenario out in full, so that whatever is wrong with it shows before anything starts."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from cachebed.runs.conditions import Conditions
from cachebed.runs.events import Event, FailureProcess, StrategyChange
from cachebed.runs.experiment import Experiment
from cachebed.runs.strategy_setup import require_rates
from cachebed.runs.strategy_spec import StrategySpec
from cachebed.scenario.checks import objects
from cachebed.scenario.checks.limits import require_bounded
from cachebed.scenario.checks.slips import slips
from cachebed.scenario.reading.document import Document, Fault, to_yaml
from cachebed.scenario.reading.values import validate
from cachebed.scenario.schema import Schema
from cachebed.scenario.sections import events
from cachebed.scenario.sections import workload as workload_section
from cachebed.scenario.sections.apps import read_apps
from cachebed.scenario.sections.caches import capacity_of
from cachebed.scenario.sections.control import require_table_room
from cachebed.scenario.sections.files import list_folder
from cachebed.scenario.sections.sockets import oversize_warnings
from cachebed.scenario.sections.strategies import build_spec, build_transport
from cachebed.scenario.sections.topology import Topology
from cachebed.scenario.sections.trace import replay_notes
from cachebed.workload.lifetimes import while_living
from cachebed.workload.parts import Workload
from cachebed.workload.traces.file_replay import FileTraffic
from cachebed.workload.traces.replay import TraceTraffic
from cachebed_base.errors import InputError, suggest
from controller.core.config import ControllerConfig
from dataplane.codec.ethernet import frame_sizes
from dataplane.core.catalogue import Catalogue
from dataplane.plugins.loading import Source
from topologies.files.doubts import warnings_among
from topologies.network import Network


@dataclass(frozen=True)
class Resolved:
    schema: Schema
    network: Network
    catalogue: Catalogue
    workload: Workload
    specs: dict[str, StrategySpec]
    files: tuple[Path, ...]
    """The files that every strategy's run reads."""
    notes: tuple[str, ...]
    """How those files were read."""
    warnings: tuple[str, ...]
    events: tuple[Event, ...] = ()
    failures: FailureProcess | None = None
    apps: tuple[Source, ...] = ()
    controller_at: tuple[str, ...] = ()

    def spec(self, label: str, entry: Any = None) -> StrategySpec:
        """Return one of the scenario's own, to which a running network can switch."""
        if label not in self.specs:
            raise Fault(f"the scenario has no strategy '{label}'. {suggest(label, self.specs)}")
        if entry is not None:
            raise Fault("a running network switches only to the strategies that it was started with.")
        return self.specs[label]

    def experiment(self, label: str) -> Experiment:
        schema, spec = self.schema, self.specs[label]
        controller = ControllerConfig(
            network=self.network,
            catalogue=self.catalogue,
            metric=schema.topology.routing.metric,
            ties=schema.topology.routing.ties,
            reactive=schema.controller.routes == "reactive",
            planner=None,
            replan=schema.controller.report_period,
            report_period=schema.controller.report_period,
            delay=schema.controller.delay,
            duration=self.workload.duration,
            seed=schema.seed,
            reroute=schema.controller.reroute,
            at=self.controller_at,
            plan_time=schema.controller.plan_time,
            **schema.controller.model_dump(include={"capacity", "planning", "invalidate"}, exclude_none=True),
            heartbeat=schema.controller.heartbeat or ControllerConfig.heartbeat,
        )
        return Experiment(
            label,
            schema.warmup_seconds,
            self.workload,
            spec,
            controller,
            self.warnings,
            self.events,
            self.failures,
            schema.topology.cache_survives,
            schema.topology.sockets,
            http=schema.topology.http_ports,
            apps=self.apps,
            avoid_loss=schema.topology.routing.avoid_loss,
        ).under(spec)

    def text(self, label: str) -> str:
        """Return a scenario file for one strategy's run, with defaults filled in and paths absolute."""
        return to_yaml(self.written(label))

    def written(self, label: str) -> dict[str, Any]:
        """Return the same as plain data."""
        data = self.schema.model_dump(mode="json", exclude={"strategies"}, exclude_none=True)
        # In a link, what is left out is inherited, and so differs from any default.
        topology = self.schema.topology
        data["topology"] |= topology.model_dump(mode="json", include={"link", "links"}, exclude_unset=True)
        switch_values = [(topology.switch, data["topology"])]
        switch_values += [(own.switch, data["topology"]["routers"][name]) for name, own in topology.routers.items()]
        for values, written in switch_values:
            if values is not None:  # Likewise in a switch, where null takes a limit away.
                written["switch"] = values.model_dump(mode="json", exclude_unset=True)
        data |= self.schema.model_dump(mode="json", include={"events"}, exclude_unset=True)
        # The other labels are left out, so an event that names one must say what it stands for.
        switches = (event for event in self.events if isinstance(event, StrategyChange))
        for number, event in sorted(enumerate(self.schema.events), key=lambda numbered: numbered[1].at):
            if event.strategy is not None:
                data["events"][number]["strategy"] = next(switches).written()["strategy"]
        for written, entry in zip(data["workload"], self.schema.workload, strict=True):
            for key in entry.idle_keys:
                del written[key]
        for key in {"contents", "chunks"} - self.schema.catalogue.model_fields_set if self.schema.traces else ():
            del data["catalogue"][key]  # Beside a trace, these have no default: they are refused, or replace it.
        if self.schema.catalogue.size is not None:
            data["catalogue"].pop("chunks", None)
        for key in ("contents", "chunks") if self.catalogue.folder or self.catalogue.video else ():
            data["catalogue"].pop(key, None)
        return data | {"strategies": {label: self.specs[label].written}}


def resolve(document: Document) -> Resolved:
    """Raises `InputError`, naming the file, the line and the key."""
    try:
        return _resolve(document)
    except Fault as fault:
        raise InputError(document.explain(fault.at, str(fault))) from None


@contextmanager
def _under(*at: str | int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise Fault(str(error), *at, *getattr(error, "at", ())) from None


def _resolve(document: Document) -> Resolved:
    context: dict[str, Any] = {"folder": document.folder, "files": []}
    schema = validate(Schema, document.data, context)
    notes: list[str] = []
    with _under("topology"):
        network = schema.topology.graph(schema.seed, frame_sizes(schema.catalogue.chunk_size)[1], notes)
    warnings = slips(document, schema.topology)
    with _under("controller"):
        controller_at = schema.controller.place(network, warnings)
    if controller_at and schema.controller.apps:
        warnings.append("The messages of controller.apps did not cross the links, though the controller's own did.")
    traced = _traced_sizes(schema)
    folder = None
    if schema.catalogue.files:
        with _under("catalogue", "files"):
            listing = list_folder(schema.catalogue.files)
        folder, warnings = listing.folder, warnings + listing.warnings
        context["files"] += listing.paths
    with _under("catalogue"):
        catalogue = schema.catalogue.build(network, schema.seed, traced, folder)
    if schema.topology.sockets:
        warnings += oversize_warnings(catalogue)
    with _under("workload"):
        keys = workload_section.keys_of(schema.workload)
    parts, entries = [], []
    for number, (entry, key) in enumerate(zip(schema.workload, keys, strict=True)):
        with _under("workload", number):
            built = workload_section.build_part(entry, number, key, network, catalogue, schema.seed, document.folder)
        parts.append(built.part)
        entries.append(entry.model_copy(update={"app": built.written_app}) if built.written_app else entry)
        context["files"] += built.files
    schema, classes = schema.model_copy(update={"workload": entries}), [part.traffic for part in parts]
    if not (any(traffic.total_rate for traffic in classes) or schema.topology.sockets or schema.topology.http_ports):
        with _under("workload", 0, "rate"):
            raise InputError("at a rate of 0 nobody asks for anything. Raise it, or give a router 'http' or 'socket'.")
    replay = next((traffic for traffic in classes if isinstance(traffic, TraceTraffic)), None)
    schema = schema.lasting(parts[replay.policy.traffic_class].window.reaches(replay.length) if replay else None)
    for number, entry in enumerate(schema.workload):
        with _under("workload", number):
            workload_section.require_within(entry, schema.duration)
    if replay:
        paced = any("rate" in schema.workload[number].model_fields_set for number in schema.traces)
        notes += replay_notes(replay, parts[replay.policy.traffic_class].window.seconds(schema.duration), paced)
    warnings += warnings_among(notes)
    if isinstance(replay, FileTraffic):
        warnings += replay.warnings
    consumers = {network.names[router] for traffic in classes for router in traffic.consumers}
    with _under("topology", "cache_budget"):
        network = _with_caches(network, schema.topology, catalogue, consumers)
    with _under("transport"):
        by_default = catalogue.whole and "transport" not in schema.model_fields_set
        transport = build_transport(objects.TRANSPORT if by_default else schema.transport, document.folder)
    schema = schema.model_copy(update={"transport": transport.written})
    specs = {}
    for label, entry in schema.strategies.items():
        with _under("strategies", label):
            specs[label] = build_spec(label, entry, document.folder, network, catalogue, transport)
    switched: list[StrategySpec] = []

    def find(label: str, entry: Any) -> StrategySpec:
        own = specs.get(label) if entry is None else None
        switched.append(own or build_spec(label, entry, document.folder, network, catalogue, transport))
        return switched[-1]

    failures = None
    if schema.failures is not None:
        with _under("failures"):
            failures = schema.failures.process(
                schema.topology, network, catalogue, consumers, schema.duration, schema.seed
            )
    with _under("events"):
        events.require_within(schema.events, schema.duration)
        reshuffles = events.reshuffles(schema.events, replay is not None)
        conditions = Conditions(network, schema.controller.routes == "reactive", controller_at)
        timeline = events.timeline(schema.events, conditions, catalogue, failures, find)
    for spec in switched:
        context["files"] += [*spec.files, *(Path(source.path) for each in spec.blueprints() for source in each.sources)]
    if later := [event.label for event in timeline if isinstance(event, StrategyChange)]:
        warnings.append(f"The strategy was switched ({', '.join(dict.fromkeys(later))}), so the figures are of a mix.")
    with _under("catalogue", "lifetime"):
        parts = [while_living(part, catalogue, schema.duration, bool(reshuffles)) for part in parts]
    workload = Workload(tuple(parts), schema.seed, schema.duration, reshuffles)
    require_bounded(workload, len(network.names), schema.controller.report_period)

    places = [("strategies", label) for label in specs] + [("events",)] * len(switched)
    for place, each in zip(places, [*specs.values(), *switched], strict=True):
        with _under(*place):
            require_rates(each, network, catalogue, workload)
            if catalogue.whole:
                objects.require_fixed_transport(each)
    if catalogue.whole:
        objects.require_whole_objects(network, timeline)
    warnings += objects.scaling_warnings(schema)
    with _under("controller", "apps"):
        apps = read_apps(schema.controller.apps or ())
    resolved = Resolved(
        schema,
        network,
        catalogue,
        workload,
        specs,
        tuple(context["files"]),
        tuple(notes),
        tuple(warnings),
        timeline,
        failures,
        apps,
        controller_at=controller_at,
    )
    with _under("topology"):  # A strategy that avoids loss has other ties, and so needs other entries.
        for spec in {each.avoids_loss: each for each in (*specs.values(), *switched)}.values():
            require_table_room(resolved.experiment(next(iter(specs))).under(spec).controller, schema.topology)
    return resolved


def _traced_sizes(schema: Schema) -> list[int] | int | None:
    """Return the bytes of each object of the scenario's trace; or only their number, if its sizes are not used."""
    for number, source in schema.traces.items():
        with _under("workload", number, "trace"):
            if not schema.catalogue.gives_lengths:
                return source.sizes(schema.catalogue.largest_size) or len(source.recording().numbers)
            if source.size_scale is not None:
                raise Fault("the catalogue replaces the trace's sizes, so there are none to scale.", "size_scale")
            return len(source.recording().numbers)
    return None


def _with_caches(network: Network, topology: Topology, catalogue: Catalogue, consumers: set[str]) -> Network:
    own = {
        name: capacity_of(values.cache, catalogue)
        for name, values in topology.routers.items()
        if values.cache is not None
    }
    if topology.cache_budget is not None:
        shared = topology.cache_budget.share_out(network, catalogue, own, consumers)
    elif topology.cache is not None:
        shared = dict.fromkeys(network.names, capacity_of(topology.cache, catalogue))
    else:
        shared = {name: capacity_of(node.cache, catalogue) for name, node in network.routers.items()}
    sizes = shared | own
    routers = {}
    for name, node in network.routers.items():
        chunks, spare_bytes = divmod(sizes.get(name, 0), catalogue.chunk_room)
        routers[name] = replace(node, cache=chunks, spare_bytes=spare_bytes)
    return replace(network, routers=routers)
