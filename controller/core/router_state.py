"""One router as the controller manages it: what it should hold, what it does, and sending the difference."""

from collections.abc import Callable, Mapping
from itertools import islice
from typing import Any, Final, TypeVar

from controller.core.config import ControllerConfig
from controller.core.flows import ControlCounts, Flow, FlowMods, Match, PacketOut
from controller.core.home_flows import Flows, HomeFlows
from dataplane.control.channel import HEADER_BYTES, Channel
from dataplane.control.entries import Key, Kind
from dataplane.control.messages import Inventory, Report, Update
from dataplane.core.timers import NEVER, Call, Timers

FLOW_MODS_AT_ONCE: Final = 100
FLOW_MOD_PAUSE: Final = 0.1
"""A switch revalidates its flows after each batch, and a steady stream of them would take a whole core."""

_STANDING = (Kind.FACE_DOWN, Kind.PATHS, Kind.HOP, Kind.HOLDERS, Kind.WAY)

K = TypeVar("K")
V = TypeVar("V")


def difference(held: Mapping[K, V], wanted: Mapping[K, V]) -> dict[K, V | None]:
    """Return what changes, with None for what goes. Additions come first."""
    changes: dict[K, V | None] = {key: value for key, value in wanted.items() if held.get(key) != value}
    return changes | {key: None for key in held if key not in wanted}


class ManagedRouter:
    def __init__(
        self,
        name: str,
        config: ControllerConfig,
        timers: Timers,
        send: Callable[[FlowMods | PacketOut], None],
        counts: ControlCounts,
    ) -> None:
        self._name = name
        self._counts = counts
        self._delay = config.delay if config.at is None else None
        """None where the driver says when a change has `landed`."""
        self._under_way = 0
        """Of the batches of flow-mods, if it does."""
        self._reported: float | None = None
        """While a plan's changes are on their way: when the newest report behind it was sent."""
        self._landed = -NEVER
        """When the last of those changes so far took effect."""
        self._timers = timers
        self._send = send
        self.flows: Flows | None = None
        """What the switch holds; None while it is not connected."""
        self._flow_changes: dict[Match, Flow | None] = {}
        self._entries: Mapping[Key, Any] | None = None
        """What the agent holds, once it has all that was sent; None until it has said."""
        self._wanted_entries: Mapping[Key, Any] | None = None
        self.notes: Mapping[Key, Any] = {}
        """Changes to the wanted entries' notes, with None for a note that goes. Set them before calling `want`."""
        self._standing: Mapping[Key, Any] = {}
        self._up_to_date = False
        self._unanswered = False
        """Whether the agent spoke before its switch was connected."""
        self._catalogue = config.catalogue
        self._pause = Call(self._flush)
        self._channel = Channel(config.epoch, config.channel_delay, timers, self._transmit, self._forget_entries)

    @property
    def agent_known(self) -> bool:
        return self._entries is not None

    @property
    def settled(self) -> bool:
        """Whether the switch and the agent are both known, and nothing waits to be sent."""
        known = self.flows is not None and self._entries is not None
        return known and not self._flow_changes and not self._under_way and self._channel.idle

    def room(self, entries: Mapping[Key, Any] | None = None) -> int:
        """Return the room that the cache entries among `entries` take; by default, those that the agent holds."""
        listed = ((self._entries or {}) if entries is None else entries).items()
        return sum(entry.room(self._catalogue, content) for (kind, content, _), entry in listed if kind == Kind.CACHE)

    def connect(self, flows: Mapping[Match, Flow], now: float) -> None:
        self.flows = Flows(flows)
        if self._unanswered:
            self.hail()
        self._unanswered = False
        self._channel.resend(now)

    def hail(self) -> None:
        """Let the router hear from the controller, so that it need not wait for its next try."""
        if self._channel.peer:
            self._channel.acknowledge()

    def disconnect(self) -> None:
        self.flows = None
        self._flow_changes = {}
        self._reported = None

    def install_now(self, changes: Mapping[Match, Flow | None], homes: HomeFlows | None = None) -> int:
        """Send flow changes and default routes without pacing, for traffic waits for them. Returns the flow-mods."""
        if self.flows is None:
            return 0
        home_changes = {} if homes is None else homes.changes_from(self.flows.homes)
        if homes is not None:
            self.flows.homes = homes
        self.flows.change(changes.items())
        for match in changes:
            self._flow_changes.pop(match, None)
        message = FlowMods(self._name, tuple(changes.items()), homes if home_changes else None, home_changes)
        if message.count:
            self._under_way += self._delay is None
            self._send(message)
        return message.count

    def want(
        self,
        flow_changes: dict[Match, Flow | None],
        entries: Mapping[Key, Any] | None,
        standing: Mapping[Key, Any],
        now: float,
    ) -> None:
        """Work toward a plan, in place of any earlier one. None leaves the agent's planned entries as they are.

        The `standing` entries belong to no plan: dead faces, and the ways to other routers.
        """
        self._standing = standing
        self._up_to_date = False
        self._flow_changes, self._wanted_entries = flow_changes, entries
        self._flush(now)

    def time_install(self, reported: float) -> None:
        """Time the changes that are wanted next. If an earlier plan's are still on their way, their clock runs on."""
        if self._reported is None and self.flows is not None and self.agent_known:
            self._reported, self._landed = reported, -NEVER

    def receive(self, frame: bytes, now: float) -> Report | None:
        """Take a frame from the agent. Raises `BadFrame`."""
        awaited = not self._channel.idle
        message = self._channel.receive(frame, now)
        if awaited and self._channel.idle and self._delay is not None:
            self._landed = max(self._landed, now - self._delay)
        if isinstance(message, Inventory):
            self._entries, self._up_to_date = message.entries, False
        self._flush(now)
        return message if isinstance(message, Report) else None

    def landed(self, message: FlowMods | PacketOut, now: float) -> None:
        """A message has crossed the network to the switch."""
        if isinstance(message, FlowMods) or len(message.frame) > HEADER_BYTES:
            self._under_way -= isinstance(message, FlowMods)
            self._landed = now
            self._flush(now)

    def _flush(self, now: float) -> None:
        self._send_changes(now)
        if self._reported is not None and self.settled:
            if self._landed > -NEVER:
                self._counts.installs += 1
                self._counts.install_seconds += self._landed - self._reported
            self._reported = None

    def _send_changes(self, now: float) -> None:
        if self._flow_changes and self._pause.due == NEVER:
            self._landed = now + (self._delay or 0.0)
            self.install_now(dict(islice(self._flow_changes.items(), FLOW_MODS_AT_ONCE)))
            self._timers.set(self._pause, now + FLOW_MOD_PAUSE)
        if self._up_to_date or self._entries is None or not self._channel.idle:
            return
        # A recipe is of no use before the flow entries of its branches. News of a link does not wait for them.
        self._up_to_date = not any(flow and flow.chunks for flow in self._flow_changes.values())
        planned = self._wanted_entries
        if planned is None or not self._up_to_date:
            planned = {key: value for key, value in self._entries.items() if key[0] not in _STANDING}
        wanted = {**self._standing, **planned}
        if self._up_to_date and self.notes:  # Notes must not overtake the plan that they change.
            wanted = {key: value for key, value in {**wanted, **self.notes}.items() if value is not None}
        if changes := difference(self._entries, wanted):
            self._channel.send(Update(changes), now)
        self._entries = wanted

    def _transmit(self, frame: bytes) -> None:
        if self.flows is not None:
            self._send(PacketOut(self._name, frame))
        else:
            self._unanswered = True

    def _forget_entries(self, now: float) -> None:
        self._entries = self._reported = None
