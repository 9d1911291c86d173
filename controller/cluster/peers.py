"""Which other controllers live, as far as one of them knows, and which of them leads.

Each sends every other a `Hello` once a heartbeat, and soon after what it says has changed. A peer that is silent for
three heartbeats is presumed dead. If it then speaks after all, it is given twice as long from then on, as in Chandra
and Toueg, "Unreliable failure detectors for reliable distributed systems".
"""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

from controller.core.config import ControllerConfig
from controller.core.messages import ToPeer
from dataplane.core.timers import NEVER, Call, Timers

_MISSED = 3
_GATHER = 0.005
"""Changes that come within this time share a hello."""
_HELLO_BYTES, _SWITCH_BYTES = 12, 8
"""A hello takes so many bytes, and so many more for each switch that is news to its receiver."""


class Hello(NamedTuple):
    epoch: int
    """It grows with each start of a controller, so the lowest has lived longest."""
    leader: int
    """The controller that its sender takes for the leader."""
    term: int
    """How often that has changed."""
    switches: Mapping[str, int]
    """Those whose master it is, each with the generation under which it became so."""


class Peers:
    def __init__(
        self,
        config: ControllerConfig,
        site: int,
        switches: Mapping[str, int],
        timers: Timers,
        send: Callable[[ToPeer], None],
        on_change: Callable[[float], None],
    ) -> None:
        """`on_change` is called at each heartbeat, and when a peer dies, returns or says something new."""
        self.alive = set(config.sites)
        """With this one. All count as alive until they have had time to speak."""
        self.hellos: dict[int, Hello] = {}
        """Each peer's last."""
        self.leader = min(self.alive - {site}, default=site)
        """The one that has lived longest, and of those the first. One that has not yet spoken may be the oldest."""
        self._config = config
        self._site = site
        self._switches = switches
        self._timers = timers
        self._send = send
        self._on_change = on_change
        self._term = 0
        others = [other for other in config.sites if other != site]
        self._patience = dict.fromkeys(others, _MISSED * config.heartbeat + config.longest_delay + config.delay)
        self._silences = {other: Call(partial(self._presume_dead, other)) for other in others}
        self._told: dict[int, Mapping[str, int]] = {other: {} for other in others}
        self._beat_timer, self._hello_timer = Call(self._beat), Call(self._say_hello)

    def start(self, now: float) -> None:
        for other, silence in self._silences.items():
            self._timers.set(silence, max(now, 0.0) + self._patience[other])
        self._await_beat(max(now, 0.0))
        self.announce(now)

    def announce(self, now: float) -> None:
        """What its hello says has changed."""
        if self._hello_timer.due == NEVER:
            self._timers.set(self._hello_timer, now + _GATHER)

    def hear(self, site: int, message: object, was_cut_off: bool, now: float) -> bool:
        """Take any message as a sign of life. Return whether its sender had been wrongly presumed dead."""
        before, returns = self.hellos.get(site), site not in self.alive
        if isinstance(message, Hello):
            self.hellos[site] = message
        is_same = before is not None and before.epoch == self.hellos[site].epoch
        if mistaken := returns and is_same and not was_cut_off:
            self._patience[site] *= 2
        self.alive.add(site)
        self._timers.set(self._silences[site], max(now, 0.0) + self._patience[site])
        if isinstance(message, Hello) and not is_same:
            self._told[site] = {}
            self.announce(now)
        if returns or self.hellos.get(site) != before:
            self._changed(now)
        return mistaken

    def _presume_dead(self, site: int, now: float) -> None:
        self.alive.discard(site)
        self._changed(now)

    def _changed(self, now: float) -> None:
        epochs = {site: hello.epoch for site, hello in self.hellos.items()} | {self._site: self._config.epoch}
        if (
            leader := min(filter(self._can_lead, self.alive), key=lambda site: (epochs.get(site, 0), site))
        ) != self.leader:
            self.leader, self._term = leader, self._term + 1
            self.announce(now)
        self._on_change(now)

    def _can_lead(self, site: int) -> bool:
        """A controller at a host passes nothing on, so it can follow a leader that this one cannot hear."""
        is_at_host = self._config.at[site] in self._config.network.hosts
        return not is_at_host or site not in self.hellos or self.hellos[site].leader in self.alive

    def _await_beat(self, now: float) -> None:
        """Beats fall between whole multiples of the period, so that they do not race events at round times."""
        period = self._config.heartbeat
        self._timers.set(self._beat_timer, (math.floor(now / period + 0.5 + 1e-6) + 0.5) * period)

    def _beat(self, now: float) -> None:
        self._say_hello(now)
        self._await_beat(now)
        self._on_change(now)

    def _say_hello(self, now: float) -> None:
        hello = Hello(self._config.epoch, self.leader, self._term, dict(self._switches))
        for other, told in self._told.items():
            news = {name for name, _ in told.items() ^ hello.switches.items()}
            self._told[other] = hello.switches
            self._send(ToPeer(other, hello, _HELLO_BYTES + _SWITCH_BYTES * len(news)))
