"""The `workload` section: one part, or a list of them."""

import math
from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator, model_validator

from cachebed.scenario.reading.document import Fault
from cachebed.scenario.reading.values import Amount, Count, Name, Period, Section, Span, Time, Whole, validate
from cachebed.scenario.sections.demand import Regions, Shots, Think
from cachebed.scenario.sections.files import contents_under
from cachebed.scenario.sections.topology import require_paths_around_hosts, require_routers
from cachebed.scenario.sections.trace import TraceSource
from cachebed.workload.requests import TrafficClass, ZipfTraffic, stream
from cachebed.workload.traces.file_replay import FileTraffic
from cachebed.workload.window import Window
from cachebed_base.errors import InputError, suggest
from dataplane.core.catalogue import Catalogue
from dataplane.core.retry_policy import USUAL_RETRIES, RetryPolicy
from topologies import units
from topologies.network import Network

LEAST_RATE = 1e-9
MAX_TIMEOUT = 60
MAX_USERS = 10_000
"""At one consumer."""
MAX_DEMANDS = 10_000
MAX_ALL_DEMANDS = 10_000_000
"""Consumers x demands."""


class _Listed(Section):
    names: Annotated[list[Name], Field(min_length=1)]


class _Drawn(Section):
    random: Count


def _consumers(value: Any) -> Any:
    if isinstance(value, list):
        return validate(_Listed, {"names": value}, {}).names
    if isinstance(value, dict):
        return validate(_Drawn, value, {}).model_dump()
    if value not in ("all", "leaves", "hosts"):
        hint = suggest(value, ["all", "leaves", "hosts"])
        raise InputError(f"{value!r} selects no routers. {hint} A list such as [v1] or {{random: 3}} also does.")
    return value


def _contents(value: Any) -> Any:
    """A span of numbers, or the path of a file or a folder."""
    return value if value is None or isinstance(value, str) else validate(Span, value, {}).model_dump()


def _timeout(value: Any) -> Any:
    if value != "adaptive":
        if isinstance(value, str) and value.isalpha():
            raise InputError(f"{value!r} is no timeout. Write a time, or 'adaptive'.")
        if not 0.001 <= units.seconds(value) <= MAX_TIMEOUT:
            raise InputError(f"{value!r} is not from 1ms to {MAX_TIMEOUT}s.")
    return value


_Rate = Annotated[float, Field(strict=True, ge=0, le=1e7)]


class _Rates(Section):
    one: _Rate = 0.0
    each: Annotated[dict[Name, _Rate], Field(min_length=1)] | None = None


def _rate(value: Any) -> float | dict[str, float]:
    try:
        rates = validate(_Rates, {"each" if isinstance(value, dict) else "one": value}, {})
    except Fault as fault:
        raise Fault(str(fault), *fault.at[1:]) from None
    return rates.each or rates.one


class Traffic(Section):
    name: Name | None = None
    start: Time | None = None
    stop: Time | None = None
    every: Period | None = None
    trace: TraceSource | None = None
    zipf: Annotated[Amount, Field(le=100)] = 0.8
    plateau: Annotated[Amount, Field(le=1e9)] | None = None
    """Zipf-Mandelbrot's q."""
    regions: Regions | None = None
    shots: Shots | None = None
    rate: Annotated[Any, PlainValidator(_rate)] = 10.0
    """At each consumer, or by consumer. 0 leaves the asking to outside programs."""
    arrivals: Literal["poisson", "burst", "closed"] = "poisson"
    think: Think | None = None
    users: Annotated[Count, Field(le=MAX_USERS)] | None = None
    app: Any = None
    consumers: Annotated[Any, PlainValidator(_consumers)] = "all"
    contents: Annotated[Any, PlainValidator(_contents)] = None
    demands: Annotated[Count, Field(le=MAX_DEMANDS)] | None = None
    """How many contents each consumer draws at the start, with replacement. It then asks only for those."""
    retries: Annotated[Whole, Field(le=1000)] | None = None
    timeout: Annotated[Any, PlainValidator(_timeout)] = "adaptive"

    @model_validator(mode="after")
    def _fits_a_trace(self) -> "Traffic":
        for key in ("zipf", "plateau", "regions", "shots", "arrivals", "contents", "demands") if self.trace else ():
            if key in self.model_fields_set and getattr(self, key) is not None:
                raise Fault(f"a trace says what is asked for and when, so '{key}' would do nothing. Leave it out.", key)
        return self

    @model_validator(mode="after")
    def _fits_bursts(self) -> "Traffic":
        if self.demands is not None and self.arrivals == "burst":
            raise Fault("in a burst all consumers ask for the same content, so none has demands of its own.", "demands")
        for key in ("regions", "shots"):
            if getattr(self, key) is not None and self.arrivals == "burst":
                raise Fault(f"bursts are evenly spaced and alike everywhere, so '{key}' cannot apply.", key)
            if getattr(self, key) is not None and self.demands is not None:
                raise Fault(f"'demands' fixes what each consumer asks for, so '{key}' cannot apply.", key)
        return self

    @model_validator(mode="after")
    def _fits_its_consumers(self) -> "Traffic":
        given = {key for key in self.model_fields_set if getattr(self, key) is not None}
        if self.reacts:
            what = "an application" if self.app is not None else "a closed loop"
            for key in ("trace", "rate", "shots", "every", *(["arrivals"] if self.app is not None else [])):
                if key in given:
                    raise Fault(f"{what} decides for itself when it asks, so '{key}' cannot apply.", key)
        for key in sorted(given & {"think", "users"}) if self.arrivals != "closed" else ():
            raise Fault(f"'{key}' belongs to 'arrivals: closed', and would do nothing here.", key)
        if isinstance(self.rate, dict):
            if "consumers" in given:
                raise Fault("the keys of 'rate' are the consumers, so this would do nothing.", "consumers")
            if self.trace or self.arrivals == "burst":
                what = "a trace is replayed at one pace" if self.trace else "in a burst all consumers ask together"
                raise Fault(f"{what}, so they cannot have rates of their own.", "rate")
        return self

    @model_validator(mode="after")
    def _in_order(self) -> "Traffic":
        start, stop = self.window.start, self.window.stop
        if stop <= start:
            raise Fault(f"{stop:g}s is not after the start, {start:g}s.", "stop")
        if self.every is not None and self.every < stop - start:
            cause = "the part needs a 'stop'" if self.stop is None else f"it lasts {stop - start:g}s"
            raise Fault(f"a part cannot come again every {self.every:g}s: {cause}.", "every")
        return self

    @property
    def reacts(self) -> bool:
        """Whether its requests depend on how earlier ones ended."""
        return self.app is not None or self.arrivals == "closed"

    @property
    def window(self) -> Window:
        return Window(self.start or 0.0, math.inf if self.stop is None else self.stop, self.every)

    @property
    def idle_keys(self) -> set[str]:
        """The keys that have a default and do not apply, so that a scenario must not be written with them."""
        idle = {"zipf", "arrivals", "rate"} if self.trace else {"arrivals", "rate"} if self.reacts else set()
        return (idle | ({"consumers"} if isinstance(self.rate, dict) else set())) - self.model_fields_set

    def build(
        self, number: int, key: str, network: Network, catalogue: Catalogue, seed: int, choices: range | None = None
    ) -> TrafficClass:
        """`key` seeds its draws. `choices` are an application's, in place of contents."""
        rates = tuple(self.rate.values()) if isinstance(self.rate, dict) else ()
        rate = sum(rates) / len(rates) if rates else self.rate
        if rate < LEAST_RATE and (rate or self.trace):
            raise Fault(f"{rate:g} is below the least rate, {LEAST_RATE:g} requests a second.", "rate")
        contents = catalogue.contents
        if isinstance(self.contents, str):
            try:
                contents = contents_under(catalogue.folder, self.contents)
            except InputError as error:
                raise Fault(str(error), "contents") from None
        elif self.contents is not None:
            first, last = self.contents["min"], self.contents["max"]
            if last not in contents:
                raise Fault(f"there is no content {last}; the last is {contents[-1]}.", "contents", "max")
            contents = range(first, last + 1)
        consumers = self._routers(key, network, seed)
        if len(consumers) * (self.demands or 0) > MAX_ALL_DEMANDS:
            product = f"{len(consumers):,} consumers x {self.demands:,} demands"
            raise Fault(f"{product} is over the limit, {MAX_ALL_DEMANDS:,}.", "demands")
        self._require_paths(consumers, contents, network, catalogue)
        timeout = None if self.timeout == "adaptive" else units.seconds(self.timeout)
        policy = RetryPolicy(USUAL_RETRIES if self.retries is None and timeout else self.retries, timeout, number)
        if self.trace is not None:
            paced = "rate" in self.model_fields_set or self.trace.recording().survey.first_time is None
            try:
                routers = {name: network.index[name] for name in consumers}
                replay = self.trace.traffic(policy, routers, rate if paced else None)
                return FileTraffic.of(replay, catalogue.folder) if catalogue.folder else replay
            except InputError as error:
                raise Fault(str(error), "trace", *getattr(error, "at", ())) from None
        contents = choices or contents
        traffic = ZipfTraffic(
            policy,
            tuple(network.index[name] for name in consumers),
            contents,
            self.zipf,
            rate,
            self.arrivals == "burst",
            plateau=self.plateau or 0.0,
            tastes=self.regions.build(network, consumers, len(contents), stream(seed, f"regions/{key}"))
            if self.regions
            else None,
            rates=rates,
        )
        if self.shots:
            return self.shots.build(traffic)
        return traffic.with_demands(self.demands, stream(seed, f"demands/{key}")) if self.demands else traffic

    def _routers(self, key: str, network: Network, seed: int) -> list[str]:
        if isinstance(self.rate, dict):
            require_routers(list(self.rate), network.routers, "rate")
            return list(self.rate)
        if isinstance(self.consumers, list):
            require_routers(self.consumers, network.routers, "consumers")
            return self.consumers
        if isinstance(self.consumers, dict):
            count, routers = self.consumers["random"], len(network.names)
            if count > routers:
                raise Fault(f"{count} is more than the {routers} routers.", "consumers", "random")
            return [network.names[at] for at in sorted(stream(seed, f"consumers/{key}").permutation(routers)[:count])]
        if self.consumers == "hosts":
            if not network.hosts:
                raise Fault("'hosts' selects nobody: no router has 'host: true' in topology.routers.", "consumers")
            return [name for name in network.names if name in network.hosts]
        chosen = [name for name in network.names if self.consumers == "all" or len(network.neighbours[name]) == 1]
        if not chosen:
            raise Fault("'leaves' selects nobody: no router has just one link.", "consumers")
        return chosen

    def _require_paths(self, consumers: list[str], contents: range, network: Network, catalogue: Catalogue) -> None:
        parts = network.components()
        homes = set(catalogue.homes[contents.start : contents.stop]) if len(parts) > 1 or network.hosts else set()
        for part in map(set, parts):
            inside = [name for name in consumers if name in part]
            for origins in (catalogue.origin_sets[home] for home in sorted(homes) if inside):
                if part.isdisjoint(origins):
                    raise Fault(
                        f"consumer '{inside[0]}' has no path to origin '{origins[0]}': "
                        f"the network is in {len(parts)} parts. topology.largest_component keeps the largest.",
                        "consumers",
                    )
        origin_sets = [catalogue.origin_sets[home] for home in sorted(homes)]
        require_paths_around_hosts(network, consumers, origin_sets, ("consumer", "origin"), "consumers")
