"""The `events` list and the `failures` section: what changes during a run."""

from collections.abc import Callable, Collection, Sequence
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainSerializer, WrapValidator, model_validator

from cachebed.runs import events as records
from cachebed.runs.conditions import Conditions
from cachebed.runs.strategy_spec import StrategySpec
from cachebed.scenario.reading.document import Fault
from cachebed.scenario.reading.values import Amount, Name, Period, Rate, Section, Share, Time
from cachebed.scenario.sections.caches import CacheSize, capacity_of
from cachebed.scenario.sections.topology import Burst, Topology
from cachebed_base.errors import InputError
from dataplane.core.catalogue import Catalogue
from topologies.network import Network

Ends = Annotated[list[Name], Field(min_length=2, max_length=2)]
FindSpec = Callable[[str, Any], StrategySpec]
"""From a label, and an entry for it or None."""


class LinkChange(Section):
    between: Ends
    loss: Share | None = None
    burst: Burst | None = None
    """Null makes losses independent again."""
    rate: Rate | None = None
    delay: Annotated[Time, Field(le=60)] | None = None
    cost: Amount | None = None
    jitter: Annotated[Time, Field(le=60)] | None = None
    repair: Literal["none", "arq"] | None = None

    @property
    def values(self) -> dict[str, Any]:
        return {key: value for key, value in self if key in self.model_fields_set - {"between"}}

    @model_validator(mode="after")
    def _changes_something(self) -> "LinkChange":
        if not self.values:
            raise InputError("the event changes nothing. Give any of: loss, burst, rate, delay, cost, jitter, repair.")
        for key, value in self.values.items():
            if value is None and key != "burst":
                raise Fault(f"an event cannot take a link's {key} away. Give a value.", key)
        return self


class CacheChange(Section):
    router: Name
    size: CacheSize


class StrategyChange(Section):
    to: Name
    """A label of the scenario, or else a strategy's name."""
    options: dict[str, Any] | None = None
    """An entry like those under `strategies`, in place of the label's."""
    caches: Literal["keep", "empty"] = "empty"

    def record(self, at: float, find: FindSpec) -> records.StrategyChange:
        try:
            new = find(self.to, self.options)
        except Fault as fault:
            raise fault.under("strategy", "to" if self.options is None else "options") from None
        keep = self.caches == "keep"
        return records.StrategyChange(self.to, keep, new, at=at)


def _label_alone(value: Any) -> Any:
    return {"to": value} if isinstance(value, str) else value


def _true_or_name(value: Any, as_name: Callable[[Any], str]) -> Any:
    if value is False:
        raise InputError("write 'true' for every controller, or the router of one.")
    return value if value is True else as_name(value)


WhichController = Annotated[Name, WrapValidator(_true_or_name), PlainSerializer(lambda value: value)]


class Event(Section):
    """Every field but `at` is an action."""

    at: Time
    link_down: Ends | None = None
    link_up: Ends | None = None
    link: LinkChange | None = None
    router_down: Name | None = None
    router_up: Name | None = None
    cache: CacheChange | None = None
    popularity: Literal["reshuffle"] | None = None
    strategy: Annotated[StrategyChange | None, BeforeValidator(_label_alone)] = None
    controller_down: WhichController | None = None
    controller_up: WhichController | None = None

    @property
    def action(self) -> str:
        return next(key for key, value in self if key != "at" and value is not None)

    def record(self, catalogue: Catalogue, find: FindSpec) -> records.Event:
        at, up = self.at, self.action.endswith("_up")
        if ends := self.link_down or self.link_up:
            return records.LinkState((ends[0], ends[1]), up, at=at)
        if self.link:
            return records.LinkChange((self.link.between[0], self.link.between[1]), self.link.values, at=at)
        if router := self.router_down or self.router_up:
            return records.RouterState(router, up, at=at)
        if self.cache:
            capacity = capacity_of(self.cache.size, catalogue)
            chunks, spare_bytes = divmod(capacity, catalogue.chunk_room)
            return records.CacheChange(self.cache.router, chunks, spare_bytes, catalogue.chunk_size, at=at)
        if self.strategy:
            return self.strategy.record(at, find)
        if which := self.controller_down or self.controller_up:
            return records.ControllerState(up, which if isinstance(which, str) else None, at=at)
        return records.Reshuffle(at=at)

    @model_validator(mode="after")
    def _one_action(self) -> "Event":
        actions = [key for key in type(self).model_fields if key != "at"]
        given = [key for key in actions if getattr(self, key) is not None]
        if not given:
            raise InputError(f"the event does nothing. Give one of: {', '.join(actions)}.")
        if len(given) > 1:
            raise Fault(f"'{given[0]}' and '{given[1]}' need an event each.", given[1])
        return self


class Failures(Section):
    """Routers fail at random, each by its stability."""

    period: Period = 1.0
    spare: list[Literal["origins", "consumers"]] = Field(default_factory=list)
    """Routers that never fail, whatever their stability."""

    def process(
        self,
        topology: Topology,
        network: Network,
        catalogue: Catalogue,
        consumers: Collection[str],
        duration: float,
        seed: int,
    ) -> records.FailureProcess:
        if topology.stability is None and all(own.stability is None for own in topology.routers.values()):
            raise InputError("no router has a stability, so none would fail. Set topology.stability.")
        if duration / self.period > records.MAX_PERIODS:
            raise Fault(f"{self.period:g}s makes more than {records.MAX_PERIODS:,} periods of {duration:g}s.", "period")
        roles = {"origins": {name for names in catalogue.origin_sets for name in names}, "consumers": consumers}
        spared = {name for role in self.spare for name in roles[role]}
        stabilities = {
            name: node.stability for name, node in network.routers.items() if node.stability < 1 and name not in spared
        }
        return records.FailureProcess(self.period, stabilities, seed)


def timeline(
    events: Sequence[Event],
    conditions: Conditions,
    catalogue: Catalogue,
    failures: records.FailureProcess | None,
    find: FindSpec,
) -> tuple[records.Event, ...]:
    """Return the records in order of time, having played them through on `conditions`. Reshuffles are left out."""
    played = []
    for number, event in sorted(enumerate(events), key=lambda numbered: numbered[1].at):
        if event.popularity:
            continue
        try:
            require_own_say(record := event.record(catalogue, find), failures)
            record.check(conditions)
        except Fault as fault:
            raise fault.under(number) from None
        except InputError as error:
            raise Fault(str(error), number, event.action) from None
        conditions = record.applied(conditions)
        played.append(record)
    return tuple(played)


def require_own_say(record: records.Event, failures: records.FailureProcess | None) -> None:
    if failures and isinstance(record, records.RouterState) and record.router in failures.stabilities:
        raise InputError(f"'failures' already decides when '{record.router}' is up. Give it a stability of 1.")


def require_within(events: Sequence[Event], duration: float) -> None:
    for number, event in enumerate(events):
        if event.at >= duration:
            raise Fault(f"at {event.at:g}s it would never happen: the duration is {duration:g}s.", number, "at")


def reshuffles(events: Sequence[Event], replays: bool) -> tuple[float, ...]:
    """Return the times at which popularity is drawn anew, in order."""
    for number, event in enumerate(events):
        if event.popularity and replays:
            raise Fault("a trace says which contents are popular, so they cannot be reshuffled.", number, "popularity")
    return tuple(sorted(event.at for event in events if event.popularity))
