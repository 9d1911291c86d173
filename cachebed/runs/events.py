"""What can happen to a running network. Each event says when it is possible, and which `Conditions` it leaves.

Back ends never see an event, only the difference that it made: see `backend.Change`.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from random import Random
from typing import Any

from cachebed.runs.conditions import Conditions, Switched
from cachebed.runs.strategy_spec import StrategySpec
from cachebed_base.errors import InputError, suggest
from topologies.network import Arc, Link

MAX_PERIODS = 100_000
"""Of a failure process, within the duration. A router's epoch, which counts its restarts, has 16 bits."""
_UNITS = {"rate": "bit", "delay": "s", "jitter": "s"}
_SHOWN_UNITS = {"loss": (100, "%"), "rate": (1e-6, " Mbit/s"), "delay": (1000, " ms"), "jitter": (1000, " ms")}


@dataclass(frozen=True)
class Event:
    at: float = field(default=0.0, kw_only=True)
    """Seconds since the run began. An event that is applied to a running network happens at once."""

    @property
    def caption(self) -> str:
        """A few words for a chart."""
        raise NotImplementedError

    @property
    def subject(self) -> tuple[str, ...]:
        """The router that it happens to, or the two ends of the link."""
        return ()

    def check(self, conditions: Conditions) -> None:
        """Raise `InputError` if it cannot happen now."""

    def repeats(self, conditions: Conditions) -> bool:
        """Return whether it takes down what is down, or brings up what is up."""
        return False

    def applied(self, conditions: Conditions) -> Conditions:
        """Return the conditions after it. One that `repeats` changes nothing."""
        return conditions

    def written(self) -> dict[str, Any]:
        """Return the event as an entry of a scenario's `events`."""
        return {"at": f"{self.at:.12g}s", **self._action()}

    def _action(self) -> dict[str, Any]:
        raise NotImplementedError

    def _require_change(self, conditions: Conditions, subject: str, up: bool) -> None:
        if self.repeats(conditions):
            raise InputError(f"{subject} is {'not down' if up else 'already down'} at that time.")


@dataclass(frozen=True)
class Turn(Event):
    """A part of the workload starts or stops. It is never applied: results and reports list it beside the events."""

    part: str
    starts: bool

    @property
    def caption(self) -> str:
        return f"{self.part} {'starts' if self.starts else 'stops'}"


@dataclass(frozen=True)
class LinkState(Event):
    """A link fails or returns, in both directions."""

    between: Arc
    up: bool

    @property
    def caption(self) -> str:
        return "restored" if self.up else "cut"

    @property
    def subject(self) -> tuple[str, ...]:
        return self.between

    def check(self, conditions: Conditions) -> None:
        _require_link(conditions, self.between)
        self._require_change(conditions, "the link between '{}' and '{}'".format(*self.between), self.up)

    def repeats(self, conditions: Conditions) -> bool:
        return self.up != conditions.is_cut(self.between)

    def applied(self, conditions: Conditions) -> Conditions:
        link = {frozenset(self.between)}
        return replace(conditions, cut=conditions.cut - link if self.up else conditions.cut | link)

    def _action(self) -> dict[str, Any]:
        return {"link_up" if self.up else "link_down": list(self.between)}


@dataclass(frozen=True)
class LinkChange(Event):
    """Some of a link's values change, in both directions."""

    between: Arc
    values: Mapping[str, Any]
    """Fields of `Link`, in its units."""

    @property
    def caption(self) -> str:
        return ", ".join(f"{key} {_show_link_value(key, value)}" for key, value in self.values.items())

    @property
    def subject(self) -> tuple[str, ...]:
        return self.between

    def check(self, conditions: Conditions) -> None:
        _require_link(conditions, self.between)
        for arc, link in self._links(conditions).items():
            require_possible(arc, link)

    def applied(self, conditions: Conditions) -> Conditions:
        network = conditions.network
        return replace(conditions, network=replace(network, links={**network.links, **self._links(conditions)}))

    def _links(self, conditions: Conditions) -> dict[Arc, Link]:
        a, b = self.between
        return {arc: replace(conditions.network.links[arc], **self.values) for arc in ((a, b), (b, a))}

    def _action(self) -> dict[str, Any]:
        values = {key: f"{value:.12g}{_UNITS[key]}" if key in _UNITS else value for key, value in self.values.items()}
        return {"link": {"between": list(self.between), **values}}


@dataclass(frozen=True)
class RouterState(Event):
    """A router fails or returns, and its links with it."""

    router: str
    up: bool

    @property
    def caption(self) -> str:
        return f"router {'up' if self.up else 'down'}"

    @property
    def subject(self) -> tuple[str, ...]:
        return (self.router,)

    def check(self, conditions: Conditions) -> None:
        _require_router(conditions, self.router)
        self._require_change(conditions, f"'{self.router}'", self.up)

    def repeats(self, conditions: Conditions) -> bool:
        return self.up != (self.router in conditions.routers_down)

    def applied(self, conditions: Conditions) -> Conditions:
        down = conditions.routers_down
        return replace(conditions, routers_down=down - {self.router} if self.up else down | {self.router})

    def _action(self) -> dict[str, Any]:
        return {"router_up" if self.up else "router_down": self.router}


@dataclass(frozen=True)
class CacheChange(Event):
    router: str
    size: int
    """Whole chunks."""
    spare_bytes: int = 0
    """As in `Node`."""
    chunk_size: int = field(default=0, compare=False)
    """For writing a size that has spare bytes."""

    @property
    def caption(self) -> str:
        return f"cache {self._bytes:,} B" if self.spare_bytes else f"cache {self.size:,}"

    @property
    def subject(self) -> tuple[str, ...]:
        return (self.router,)

    def check(self, conditions: Conditions) -> None:
        _require_router(conditions, self.router)

    def applied(self, conditions: Conditions) -> Conditions:
        network = conditions.network
        node = replace(network.routers[self.router], cache=self.size, spare_bytes=self.spare_bytes)
        return replace(conditions, network=replace(network, routers={**network.routers, self.router: node}))

    def _action(self) -> dict[str, Any]:
        return {"cache": {"router": self.router, "size": f"{self._bytes}B" if self.spare_bytes else self.size}}

    @property
    def _bytes(self) -> int:
        return self.size * self.chunk_size + self.spare_bytes


@dataclass(frozen=True)
class ControllerState(Event):
    """Controllers and their planners are killed, or new ones start."""

    up: bool
    router: str | None = None
    """Where the one that it happens to stands. None means all."""

    @property
    def caption(self) -> str:
        return f"controller {'up' if self.up else 'down'}"

    @property
    def subject(self) -> tuple[str, ...]:
        return () if self.router is None else (self.router,)

    def check(self, conditions: Conditions) -> None:
        if self.router is not None and self.router not in conditions.sites:
            places = ", ".join(f"'{name}'" for name in conditions.sites)
            where = f"controller.at gives {places}" if places else "Without controller.at there is one, so write 'true'"
            raise InputError(f"there is no controller at '{self.router}'. {where}.")
        every = "every controller" if len(conditions.sites) > 1 and not self.up else "the controller"
        self._require_change(
            conditions, every if self.router is None else f"the controller at '{self.router}'", self.up
        )
        if conditions.reactive and not self.applied(conditions).controllers_up:
            raise InputError("reactive routes need their controller. Set controller.routes to proactive.")

    def repeats(self, conditions: Conditions) -> bool:
        return self.applied(conditions).controllers_down == conditions.controllers_down

    def applied(self, conditions: Conditions) -> Conditions:
        down, sites = conditions.controllers_down, enumerate(conditions.sites or (None,))
        own = {site for site, router in sites if self.router in (None, router)}
        return replace(conditions, controllers_down=down - own if self.up else down | own)

    def _action(self) -> dict[str, Any]:
        return {"controller_up" if self.up else "controller_down": self.router or True}


@dataclass(frozen=True)
class Reshuffle(Event):
    """Popularity is drawn anew. It changes the requests, and leaves the network as it is."""

    @property
    def caption(self) -> str:
        return "shift"

    def _action(self) -> dict[str, Any]:
        return {"popularity": "reshuffle"}


@dataclass(frozen=True)
class StrategyChange(Event):
    """All routers and the controller begin afresh with another strategy, at one instant."""

    label: str
    keep_caches: bool
    spec: StrategySpec = field(compare=False, repr=False)

    @property
    def caption(self) -> str:
        return self.label

    def applied(self, conditions: Conditions) -> Conditions:
        return replace(conditions, strategy=Switched(self.label, self.spec, self.keep_caches))

    def _action(self) -> dict[str, Any]:
        caches = "keep" if self.keep_caches else "empty"
        return {"strategy": {"to": self.label, "options": dict(self.spec.written), "caches": caches}}


@dataclass(frozen=True)
class FailureProcess:
    """In each period, each router is up with the probability of its stability, whatever it was before."""

    period: float
    stabilities: Mapping[str, float]
    """Of the routers that can fail."""
    seed: int

    @property
    def longest(self) -> float:
        """The longest duration that it serves."""
        return MAX_PERIODS * self.period

    def events(self) -> Iterator[Event]:
        """Failures go on after the duration, so that the last requests meet the same network as the others."""
        chances = {name: Random(f"{self.seed}/failures/{name}").random for name in self.stabilities}
        up = dict.fromkeys(chances, True)
        for number in range(2 * MAX_PERIODS if chances else 0):
            for name, chance in chances.items():
                if (chance() < self.stabilities[name]) != up[name]:
                    up[name] = not up[name]
                    yield RouterState(name, up[name], at=number * self.period)


def require_possible(arc: Arc, link: Link) -> None:
    """Bursts are at least one frame apart, so short ones cannot make up a high loss."""
    if link.burst is not None and link.loss < 1 and link.burst < (least := link.loss / (1 - link.loss)) - 1e-9:
        raise InputError(
            f"between '{arc[0]}' and '{arc[1]}', a loss of {100 * link.loss:g}% needs a burst of at least "
            f"{least:g} frames, not {link.burst:g}."
        )


def _show_link_value(key: str, value: Any) -> str:
    if not isinstance(value, int | float):
        return "none" if value is None else str(value)
    scale, unit = _SHOWN_UNITS.get(key, (1, ""))
    return f"{scale * value:g}{unit}"


def _require_router(conditions: Conditions, name: str) -> None:
    if name not in conditions.network.routers:
        raise InputError(f"there is no router '{name}'. {suggest(name, conditions.network.routers)}")


def _require_link(conditions: Conditions, between: Arc) -> None:
    a, b = between
    _require_router(conditions, a)
    _require_router(conditions, b)
    if between not in conditions.network.links:
        raise InputError(f"'{a}' has no link to '{b}'. {suggest(b, conditions.network.faces[a])}")
