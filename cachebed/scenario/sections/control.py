"""A scenario's `controller`."""

from typing import Annotated, Any, Literal

from pydantic import Field, PlainSerializer, PlainValidator, TypeAdapter, model_validator

from cachebed.scenario.reading.document import Fault
from cachebed.scenario.reading.values import InputFile, Name, Section, Time
from cachebed.scenario.sections.topology import Topology, require_paths_around_hosts, require_routers
from cachebed_base.errors import InputError, suggest
from controller.core.config import ControllerConfig, PlanningMode, PlanTime
from dataplane.control.ways import MAX_CONTROLLERS, centre
from topologies import units
from topologies.network import Network


def _plan_time(value: Any) -> Any:
    try:
        return value if value in ("modelled", "measured") else units.seconds(value)
    except InputError as error:
        raise InputError(f"{error} Or write 'modelled' or 'measured'.") from None


def _written(plan_time: float | str) -> str:
    return plan_time if isinstance(plan_time, str) else f"{plan_time:.12g}s"


class Best(Section):
    """So many controllers, where the mean delay from a switch to the nearest is least."""

    best: Annotated[int, Field(strict=True, ge=1, le=MAX_CONTROLLERS)]

    def sites(self, network: Network, warnings: list[str]) -> tuple[str, ...]:
        from controller.cluster.sites import MOST_ROUTERS, best_sites  # It loads HiGHS.

        if self.best > (routers := len(network.names)):
            raise Fault(f"{self.best} controllers need as many routers, and there are {routers}.", "at", "best")
        if routers > MOST_ROUTERS:
            raise Fault(
                f"it chooses among at most {MOST_ROUTERS:,} routers. List the controllers' routers.", "at", "best"
            )
        sites, gap = best_sites(network, self.best)
        if gap != 0:
            known = "" if gap is None else f" The best would shorten control.distance_ms by at most {100 * gap:.2g}%."
            warnings.append(f"The controllers' sites are good, but were not proved to be the best.{known}")
        return sites


def _sites(value: Any) -> Any:
    if value is None:
        return None
    if isinstance(value, list | tuple) and not 1 <= len(value) <= MAX_CONTROLLERS:
        raise InputError(f"list from 1 to {MAX_CONTROLLERS} routers.")
    kind = Best if isinstance(value, dict) else list[Name] if isinstance(value, list | tuple) else Name
    return TypeAdapter(kind).validate_python(value)


def _written_sites(sites: Any) -> Any:
    return sites.model_dump() if isinstance(sites, Best) else sites


class Control(Section):
    report_period: Annotated[Time, Field(ge=0.001)] = 1.0
    routes: Literal["proactive", "reactive"] = "proactive"
    delay: Annotated[Time, Field(le=60)] = 0.001
    plan_time: Annotated[PlanTime, PlainValidator(_plan_time), PlainSerializer(_written)] = "modelled"
    at: Annotated[Any, PlainValidator(_sites), PlainSerializer(_written_sites)] = None
    """A router or `centre`, a list of routers, or a `Best`."""
    reroute: Annotated[bool, Field(strict=True)] = True
    invalidate: Annotated[bool, Field(strict=True)] | None = None
    apps: Annotated[list[InputFile], Field(min_length=1)] | None = None
    capacity: Annotated[float, Field(strict=True, ge=0.1, le=1e9)] | None = None
    planning: PlanningMode | None = None
    heartbeat: Annotated[Time, Field(ge=0.01, le=3600)] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> "Control":
        for key in ("planning", "heartbeat"):
            if getattr(self, key) is not None and not isinstance(self.at, list | Best):
                raise Fault(f"'{key}' is for several controllers. Give 'at' a list of routers, or {{best: 3}}.", key)
        several = self.at.best > 1 if isinstance(self.at, Best) else isinstance(self.at, list) and len(self.at) > 1
        if self.apps and several:
            raise Fault("an application belongs to one controller. Give 'at' one router, or remove 'apps'.", "apps")
        return self

    def place(self, network: Network, warnings: list[str]) -> tuple[str, ...]:
        """Return the controllers' routers. One that is called `centre` is meant by that word."""
        if self.at is None:
            return ()
        if isinstance(self.at, list):
            require_routers(self.at, network.routers, "at")
        elif isinstance(self.at, str) and self.at not in network.routers and self.at != "centre":
            raise Fault(f"there is no router '{self.at}'. {suggest(self.at, ['centre', *network.routers])}", "at")
        if len(parts := network.components()) > 1:
            raise Fault(
                f"no path joins '{parts[0][0]}' and '{parts[1][0]}', so a controller inside the network cannot reach "
                "both. Link them, or remove 'at'.",
                "at",
            )
        if isinstance(self.at, str):
            sites: tuple[str, ...] = (self.at if self.at in network.routers else centre(network),)
        else:
            sites = self.at.sites(network, warnings) if isinstance(self.at, Best) else tuple(self.at)
        goals = [(site,) for site in sites]
        require_paths_around_hosts(network, network.names, goals, ("router", "the controller at"), "at")
        return sites


def require_table_room(config: ControllerConfig, topology: Topology) -> None:
    """Refuse limits of switches that cannot hold, or that would mean nothing."""
    sizes = {name: size for name, node in config.network.routers.items() if (size := node.switch.entries)}
    table = config.route_table if sizes and not config.reactive else None
    needs = {name: need for name, size in sizes.items() if (need := config.default_entries(name, table)) > size}
    own = {name: values.switch for name, values in topology.routers.items() if values.switch}
    if needs:
        name = max(needs, key=needs.__getitem__)
        is_own = name in own and "entries" in own[name].model_fields_set
        fewer = "" if config.reactive else " Reactive routes need fewer, and so may routing.ties: first."
        raise Fault(
            f"the switch of '{name}' needs {needs[name]} entries for its default routes alone, and has "
            f"{sizes[name]}.{fewer}",
            *(("routers", name) if is_own else ()),
            "switch",
            "entries",
        )
    for at, values in [((), topology.switch), *((("routers", name), each) for name, each in own.items())]:
        if values is not None and values.idle_timeout is not None and not config.reactive:
            raise Fault(
                "only reactive routes expire. Set controller.routes, or remove it.", *at, "switch", "idle_timeout"
            )
