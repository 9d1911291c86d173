"""A scenario's `controller`."""

from typing import Annotated, Any, Literal

from pydantic import Field, PlainSerializer, PlainValidator

from cachebed.scenario.reading.document import Fault
from cachebed.scenario.reading.values import InputFile, Name, Section, Time
from cachebed.scenario.sections.topology import require_paths_around_hosts
from cachebed_base.errors import InputError, suggest
from controller.core.config import PlanTime
from dataplane.control.ways import centre
from topologies import units
from topologies.network import Network


def _plan_time(value: Any) -> Any:
    try:
        return value if value in ("modelled", "measured") else units.seconds(value)
    except InputError as error:
        raise InputError(f"{error} Or write 'modelled' or 'measured'.") from None


def _written(plan_time: float | str) -> str:
    return plan_time if isinstance(plan_time, str) else f"{plan_time:.12g}s"


class Control(Section):
    report_period: Annotated[Time, Field(ge=0.001)] = 1.0
    routes: Literal["proactive", "reactive"] = "proactive"
    delay: Annotated[Time, Field(le=60)] = 0.001
    plan_time: Annotated[PlanTime, PlainValidator(_plan_time), PlainSerializer(_written)] = "modelled"
    at: Name | None = None
    reroute: Annotated[bool, Field(strict=True)] = True
    apps: Annotated[list[InputFile], Field(min_length=1)] | None = None

    def place(self, network: Network) -> str | None:
        """Return the controller's router. One that is called `centre` is meant by that word."""
        if self.at is None:
            return None
        if self.at not in network.routers and self.at != "centre":
            raise Fault(f"there is no router '{self.at}'. {suggest(self.at, ['centre', *network.routers])}", "at")
        if len(parts := network.components()) > 1:
            raise Fault(
                f"no path joins '{parts[0][0]}' and '{parts[1][0]}', so a controller inside the network cannot reach "
                "both. Link them, or remove 'at'.",
                "at",
            )
        at = self.at if self.at in network.routers else centre(network)
        require_paths_around_hosts(network, network.names, [(at,)], ("router", "the controller at"), "at")
        return at
