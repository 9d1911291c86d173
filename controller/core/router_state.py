"""One router as the controller manages it: what it should hold, what it does, and sending the difference."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from itertools import islice
from typing import Any, Final, TypeVar

from controller.core.config import ControllerConfig
from controller.core.counts import ControlCounts
from controller.core.flows import Flow, Match
from controller.core.home_flows import Flows, HomeFlows
from controller.core.messages import FlowMods, PacketOut
from dataplane.control.channel import HEADER_BYTES, Channel
from dataplane.control.entries import Key, Kind
from dataplane.control.messages import Inventory, Message, Update, is_notice
from dataplane.control.notices import Notices
from dataplane.core.timers import NEVER, Call, Timers

FLOW_MODS_AT_ONCE: Final = 100
FLOW_MOD_PAUSE: Final = 0.1
"""A switch revalidates its flows after each batch, and a steady stream of them would take a whole core. A switch
with `installs` is sent batches at that rate instead."""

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
        epoch: int,
        timers: Timers,
        send: Callable[[FlowMods | PacketOut], None],
        counts: ControlCounts,
    ) -> None:
        self._name = name
        self._counts = counts
        self.switch = switch = config.network.routers[name].switch
        self._batch = math.ceil(switch.installs * FLOW_MOD_PAUSE) if switch.installs else FLOW_MODS_AT_ONCE
        self.busy_until = -NEVER
        """When the switch will have carried out the flow-mods that it has been sent."""
        self.foreign = self.peak = 0
        """The entries that the user's own applications hold in its table, and the most that it has held in all."""
        self._under_way = 0
        """The batches of flow-mods that have not yet landed."""
        self._reported: float | None = None
        """While a plan's changes are on their way: when the newest report behind it was sent."""
        self._landed = -NEVER
        """When the last of those changes so far took effect."""
        self._timers = timers
        self._send = send
        self.flows: Flows | None = None
        """What the switch holds; None while it is not connected."""
        self._flow_changes: dict[Match, Flow | None] = {}
        self._excess: Mapping[Match, Flow] = {}
        """The entries of a planner that ignores the table's size, for which there is no room."""
        self._untried: dict[Match, Flow] = {}
        """Those of them that the switch has yet to be sent, and to refuse. Each is sent once."""
        self._deleted = Counter[Match]()
        """The entries that expire and that it has deleted, until the switch says that they have gone."""
        self._inventory: Inventory | None = None
        """The agent's, in the present conversation. An earlier one may still wait in the controller's queue."""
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
        self._notices = Notices()
        self._pause = Call(self._flush)
        self._channel = Channel(epoch, config.channel_delay, timers, self._transmit, self._forget_entries)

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

    @property
    def size(self) -> float:
        """How many of our entries its table can hold."""
        return math.inf if self.switch.entries is None else self.switch.entries - self.foreign

    def connect(self, flows: Mapping[Match, Flow], foreign: int, now: float) -> None:
        self.flows, self.foreign = Flows(flows), foreign
        self._deleted.clear()
        self._note_peak()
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
        self._flow_changes, self._untried = {}, {}
        self._reported = None

    def close(self) -> None:
        """Another controller has taken the switch over."""
        self.disconnect()
        self._channel.close()

    def install_now(self, changes: Mapping[Match, Flow | None], now: float, homes: HomeFlows | None = None) -> int:
        """Send flow changes and default routes without pacing, for traffic waits for them. Returns the flow-mods."""
        if self.flows is None:
            return 0
        home_changes = {} if homes is None else homes.changes_from(self.flows.homes)
        if homes is not None:
            self.flows.homes = homes
        # An entry that expires is deleted and never overwritten, so that each one brings exactly one notice.
        expiring = [match for match in changes if self.flows.listed.get(match, Flow()).expires]
        self._deleted.update(expiring)
        listed = (*((match, None) for match in expiring if changes[match] is not None), *changes.items())
        self.flows.change(listed)
        for match in changes:
            self._flow_changes.pop(match, None)
        message = FlowMods(self._name, listed, homes if home_changes else None, home_changes)
        self._note_peak()
        self._send_flow_mods(message, now)
        return message.count

    def removed(self, match: Match) -> bool:
        """The switch says that an entry has gone. Return whether that is news.

        An entry may expire while its deletion is on the way. The notice is then not about a successor with its match.
        """
        if match in self._deleted:
            self._deleted[match] -= 1
            if not self._deleted[match]:
                del self._deleted[match]
        elif self.flows is not None and self.flows.listed.get(match, Flow()).expires:
            del self.flows.listed[match]
            return True
        return False

    def want(
        self,
        flow_changes: dict[Match, Flow | None],
        entries: Mapping[Key, Any] | None,
        standing: Mapping[Key, Any],
        excess: Mapping[Match, Flow],
        now: float,
    ) -> None:
        """Work toward a plan, in place of any earlier one. None leaves the agent's planned entries as they are.

        The `standing` entries belong to no plan: dead faces, and the ways to other routers.
        """
        self._standing = standing
        self._up_to_date = False
        if self.switch.entries is not None:  # Deletions make the room that additions need.
            flow_changes = dict(sorted(flow_changes.items(), key=lambda change: change[1] is not None))
        self._flow_changes, self._wanted_entries = flow_changes, entries
        tried = self._excess.keys() - self._untried.keys()
        self._excess, self._untried = excess, {match: flow for match, flow in excess.items() if match not in tried}
        self._flush(now)

    def outdate(self, versions: Mapping[int, int], now: float) -> None:
        """Tell the agent of new versions."""
        self._notices.add(versions)
        self._notices.flush(self._channel, now)

    def time_install(self, reported: float) -> None:
        """Time the changes that are wanted next. If an earlier plan's are still on their way, their clock runs on."""
        if self._reported is None and self.flows is not None and self.agent_known:
            self._reported, self._landed = reported, -NEVER

    def receive(self, frame: bytes, now: float) -> Message | None:
        """Acknowledge a frame from the agent, and return the message that it completes. Raises `BadFrame`."""
        if isinstance(message := self._channel.receive(frame, now), Inventory):
            self._inventory = message
        return message

    def handle(self, message: Message | None, now: float) -> None:
        """Act on what `receive` returned."""
        if isinstance(message, Inventory) and message is self._inventory:
            self._entries, self._inventory, self._up_to_date = message.entries, None, False
        self._flush(now)

    def landed(self, message: FlowMods | PacketOut, now: float) -> None:
        """A message has taken effect at the switch."""
        if isinstance(message, FlowMods) or ((piece := message.frame[HEADER_BYTES:]) and not is_notice(piece)):
            self._under_way = max(self._under_way - isinstance(message, FlowMods), 0)
            self._landed = now
            self._flush(now)

    def _flush(self, now: float) -> None:
        self._send_changes(now)
        if self._reported is not None and self.settled:
            if self._landed > -NEVER:
                self._counts.installs += 1
                self._counts.install_seconds += self._landed - self._reported
            self._reported = None
        self._notices.flush(self._channel, now)

    def _send_changes(self, now: float) -> None:
        if (self._flow_changes or self._untried) and self._pause.due == NEVER:
            self._send_batch(now)
            self._timers.set(self._pause, max(self.busy_until, now + FLOW_MOD_PAUSE))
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

    def _send_batch(self, now: float) -> None:
        if self._flow_changes:
            self.install_now(dict(islice(self._flow_changes.items(), self._batch)), now)
        elif self.flows is not None and len(self.flows) >= self.size:
            batch = tuple((match, self._untried.pop(match)) for match in list(islice(self._untried, self._batch)))
            self._send_flow_mods(FlowMods(self._name, batch), now)
        else:  # The switch would take them, and the routes that they lead to were never checked.
            self._untried = {}

    def _send_flow_mods(self, message: FlowMods, now: float) -> None:
        if message.count:
            if self.switch.installs and now >= 0:
                self.busy_until = max(self.busy_until, now) + message.count / self.switch.installs
            self._under_way += 1
            self._send(message)

    def _note_peak(self) -> None:
        self.peak = max(self.peak, len(self.flows or ()) + self.foreign)

    def _transmit(self, frame: bytes) -> None:
        if self.flows is not None:
            self._send(PacketOut(self._name, frame))
        else:
            self._unanswered = True

    def _forget_entries(self, now: float) -> None:
        self._entries = self._inventory = self._reported = None
        self._notices.begin_anew()
