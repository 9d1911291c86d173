"""The router core. It does no I/O, and owns no clock.

A driver calls `request`, `receive`, `control` and `wake`, each with the time. After each call it sends and
clears `outbox`, collects `finished`, and calls `wake` no later than `timers.next`. It calls `adapt` when the
router fails, returns or is changed, and gives a router that is down no packets from links. `switch` changes
its strategy, and `end_at` shortens its run.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from operator import index
from random import Random
from typing import Any, SupportsIndex, cast

from dataplane.api.strategy import LinkLoad, Request
from dataplane.app_host import Apps
from dataplane.codec.ethernet import frame_sizes
from dataplane.codec.tlv import BadFrame
from dataplane.control.channel import Channel
from dataplane.control.entries import CacheEntry, Key, Kind
from dataplane.control.messages import Inventory, Outdated, Update
from dataplane.control.notices import Leases
from dataplane.control.reporter import Reporter
from dataplane.core.counts import RouterCounts, Strain
from dataplane.core.library import Library
from dataplane.core.outcomes import REFUSED, ROUTER_DOWN, Outcomes
from dataplane.core.packets import (
    CONTROLLER,
    FLOOD,
    LOCAL,
    NO_ROUTE,
    PARCEL,
    PUSH,
    RECODED,
    ROW,
    SEGMENT,
    SIGNAL,
    SLOT,
    Data,
    Interest,
    Nack,
    Outbox,
    Packet,
)
from dataplane.core.timers import NEVER, Timers
from dataplane.fetching.consumer import Consumer, Download
from dataplane.fetching.fetcher import Fetcher
from dataplane.fetching.filler import Filler
from dataplane.fetching.planned import PlannedSources
from dataplane.forwarding.coder import Coder
from dataplane.forwarding.content_store import ContentStore
from dataplane.forwarding.courier import Courier, Parcel
from dataplane.forwarding.flooding import Flooding
from dataplane.forwarding.forwarder import Forwarder
from dataplane.forwarding.held import Copy
from dataplane.forwarding.hints import HintTable
from dataplane.forwarding.origin import Origin
from dataplane.forwarding.pit import Heights
from dataplane.forwarding.signals import Signals
from dataplane.forwarding.stops import Stops
from dataplane.plugins.alarms import Alarms
from dataplane.plugins.triggers import Triggers
from dataplane.router_config import Condition, RouterConfig, RouterSetup


class _Count:
    """Compiled code adds to an attribute far more quickly than to an item of a list."""

    bytes = 0


class Router:
    # Interpreted, an object with more than 30 attributes in its `__dict__` is slower at all of them.
    __slots__ = ("__dict__", "_data_received", "_requested", "consumer", "forwarder", "now", "outbox", "timers", "up")

    def __init__(self, config: RouterConfig, now: float, data_sent: Callable[[int], int] = lambda face: 0) -> None:
        """`data_sent` gives the driver's count of the bytes of Data that have left by a face."""
        self.name = config.name
        self.is_host = config.node.host
        self.capacity = config.node.cache
        self._room = config.catalogue.capacity(config.node)
        self.faces = config.faces
        self.catalogue = config.catalogue
        self.briefing = config.briefing
        self.duration = config.duration
        self.now = now
        self.up = True
        self.outbox = Outbox()
        self.finished = Outcomes(config.names, bytearray())
        self.courier = Courier(config.numbers[config.name], config.ways, self.outbox)
        self._config = config
        self._policies = config.policies
        self._counts = RouterCounts()
        self._data_sent = data_sent
        self._data_received = [_Count() for _ in range(len(config.faces) + 1)]
        self._sized, self._full_frame = bool(config.catalogue.sizes), frame_sizes(config.catalogue.chunk_size)[1]
        self._downloads: list[Download] = []
        """Those under way, and some that have ended."""
        changes = config.catalogue.changes
        self._leases = Leases(changes, config.duration) if changes is not None and config.invalidates else None
        self._boot(now)
        self.apps = Apps(config, self)

    def _boot(self, now: float) -> None:
        """Build every part anew, and wire them together."""
        config, catalogue, counts, outbox = self._config, self.catalogue, self._counts, self.outbox
        self.random = Random(f"{config.seed}/strategy/{config.name}/{config.epoch}")
        self.timers = timers = Timers()
        self._alarms = Alarms(timers)
        self._entries: dict[Key, Any] = {}

        # Nonces and coding draw apart from the strategy, so that neither disturbs the other's sequence.
        random = Random(f"{config.seed}/router/{config.name}/{config.epoch}")
        library = Library(catalogue, config.seed, config.payload_bytes)
        self.strategy = strategy = config.setup.strategy.build()
        strategy.router = self
        self._triggers = triggers = Triggers(strategy, config.numbers, counts.verdicts)
        self._origin = origin = Origin(self.name, catalogue, library, counts, self._leases)
        self.store = store = ContentStore(self._room, strategy.eviction, self, counts, config.setup.linger)
        number, entries = config.numbers[self.name] + 1, self._entries
        hints, heights = HintTable(self, number, entries), Heights(config.distances)
        self.forwarder = forwarder = Forwarder(self, origin, store, hints, heights, triggers, timers, outbox, counts)
        fetcher = Fetcher(config, forwarder, self, entries, timers, random, counts)
        self._filler = filler = Filler(store, fetcher, random)

        self.coder = Coder(number, catalogue, origin, store, filler.use, forwarder, timers, random, counts)
        self._signals = Signals(triggers, outbox, random)
        self._stops = Stops(self, config.numbers, hints, forwarder, store, triggers, outbox)
        flooding = Flooding(self, strategy.flood, forwarder, store, triggers, outbox)
        forwarder.parts |= dict.fromkeys((ROW, SLOT, RECODED), self.coder)
        forwarder.parts |= {SIGNAL: self._signals, PARCEL: self.courier, FLOOD: flooding, PUSH: self._stops}
        forwarder.stops = None if triggers.next_stop is None else self._stops
        planned, flood = PlannedSources(fetcher, filler, store), flooding.rescue if strategy.flood else None
        self.consumer = Consumer(number - 1, origin, fetcher, planned, flood, self.finished.rows)

        self._channel = channel = Channel(config.epoch, config.control_delay, timers, self._to_controller, self._greet)
        period, watched = config.report_period, config.setup.watched
        self.reporter = Reporter(self, triggers.status, channel, timers, period, watched, counts, now)
        self._requested = self.reporter.requested
        if self._leases is not None:
            self._leases.attach(channel, timers)
        channel.resend(now)
        triggers.start()

    # What the driver calls.

    def request(
        self,
        number: int,
        content: int,
        traffic_class: int,
        issued: float,
        now: float,
        kind: Callable[..., Download] | None = None,
    ) -> None:
        """A local consumer wants a content. Its delay counts from `issued`, even if the driver is late.

        A driver that wants the content's bytes gives its own `kind` of download.
        """
        self.now = now
        policy = self._policies[traffic_class]
        if kind is None:
            download = Download(self.consumer, number, content, issued, policy)
        else:
            download = kind(self.consumer, number, content, issued, policy)
        if not self.up:
            download.end(ROUTER_DOWN, now)
            return
        self._requested.append(content)
        if len(self._downloads) > 2 * self.consumer.active + 8:
            self._downloads = [other for other in self._downloads if not other.over]
        self._downloads.append(download)
        if self._triggers.on_request is None or self._triggers.on_request(download):
            download.advance(now)

    def turn_away(self, number: int, content: int, traffic_class: int, issued: float, now: float, status: str) -> None:
        """Fail a request without starting it."""
        Download(self.consumer, number, content, issued, self._policies[traffic_class]).end(status, now)

    def abandon(self, status: str, now: float) -> None:
        """Fail every request that is under way."""
        self.now = now
        for download in self._downloads:
            download.end(status, now)

    def receive(self, packet: Packet, face: int, now: float) -> None:
        """A packet arrives on a face; on face LOCAL, the switch returns one that it had no way for."""
        self.now = now
        if face == LOCAL:
            if type(packet) is Interest:
                self.forwarder.on_nack(Nack(packet, NO_ROUTE), face, now)
        elif type(packet) is Data:
            packet.hops += 1
            self._data_received[face].bytes += self._frame_bytes(packet) if self._sized else self._full_frame
            self.forwarder.on_data(packet, face, now)
        elif isinstance(packet, Interest):
            packet.hops += 1
            self.forwarder.on_interest(packet, face, now)
        elif isinstance(packet, Nack):
            packet.interest.hops = max(packet.interest.hops - 1, 0)
            self.forwarder.on_nack(packet, face, now)

    def control(self, frame: bytes, now: float) -> None:
        """A frame arrives from the controller. Raises `BadFrame`."""
        self.now = now
        message = self._channel.receive(frame, now) if self.up else None
        if isinstance(message, Update):
            contents = self.catalogue.contents
            if any(kind in (Kind.CACHE, Kind.RECIPE) and number not in contents for kind, number, _ in message.entries):
                raise BadFrame("an entry is for no content")
            self._install(message.entries, now)
        elif isinstance(message, Outdated):
            for content, version in message.versions.items():
                self.store.outdate(content, version)
        if self._leases is not None and self.up:
            self._leases.notices.flush(self._channel, now)

    def post(self, parcel: Parcel) -> None:
        """Its switch, or the controller beside it, sends something over the data links."""
        if self.up:
            self.courier.send(parcel)

    def wake(self, now: float) -> None:
        self.now = now
        if self.up:
            self.timers.run(now)
        else:
            self.timers.next = NEVER
            self.apps.run(now)

    def end_at(self, duration: float) -> None:
        self.duration = duration
        self.apps.end_at(duration)
        if self._leases is not None:
            self._leases.duration = duration

    def adapt(self, condition: Condition, now: float) -> None:
        """The router fails or returns, or its cache's size or its links' values change."""
        self.now = now
        self.faces = condition.faces
        self.capacity = condition.node.cache
        if (room := self.catalogue.capacity(condition.node)) != self._room:
            self._resize(room, now)
        was_up, self.up = self.up, condition.up
        if was_up and not self.up:
            self._fail(now)
        elif self.up and not was_up:
            self._config = replace(self._config, epoch=self._config.epoch + 1)
            if self._config.cache_survives:
                self._channel.restart(now)
                self.timers.run(now)
            else:
                self._boot(now)
            self.apps.arm()
        if not self.up:
            self.outbox.clear()

    def switch(self, setup: RouterSetup, briefing: Any, keep_cache: bool, now: float) -> None:
        """Begin afresh with another strategy. The requests under way start over, and their delays run on.

        With `keep_cache`, whole contents stay as ordinary ones. Parts of contents belong to a plan, and go with it.
        The driver must see to it that no packet of the old strategy arrives from now on.
        """
        self.now = now
        held = self.holdings() if keep_cache else {}
        kept = {content: self.store.contents[content] for content in held}
        under_way = [download for download in self._downloads if not download.over]
        self._config = replace(self._config, setup=setup, briefing=briefing, epoch=self._config.epoch + 1)
        self.briefing = briefing
        self.outbox.clear()
        self._boot(now)
        self.apps.arm()
        for content, before in kept.items():
            is_whole = all(before.get(segment) for segment in range(self.catalogue.messages(content)))
            if is_whole and not self.holds(content) and (again := self.store.admit(content)) is not None:
                for segment in range(self.catalogue.messages(content)):
                    again.put(segment, cast(Copy, before.get(segment)))
        for download in under_way:
            Download.__init__(
                download, self.consumer, download.number, download.content, download.issued, download.policy
            )
            download.wanted_since = download.issued
            if self._triggers.on_request is None or self._triggers.on_request(download):
                download.advance(now)
        if not self.up:
            self.outbox.clear()

    def counts(self) -> RouterCounts:
        return self._counts.reading(sum(self.holdings().values()), len(self.forwarder.pending))

    @property
    def is_busy(self) -> bool:
        """Whether a request is under way, or an application has yet to stop."""
        return self.consumer.active > 0 or self.apps.running

    @property
    def progress(self) -> int:
        """A count that grows whenever one of its requests gains a chunk, asks for one again, or ends."""
        return self.consumer.progress + self.consumer.fetcher.retries

    def strain(self, longest_queue: float) -> Strain:
        return Strain(self._counts.retransmissions, len(self.forwarder.pending), longest_queue)

    def data_bytes(self, face: int) -> tuple[int, int]:
        return self._data_received[face].bytes, self._data_sent(face)

    def _frame_bytes(self, data: Data) -> int:
        """A whole object stands for the frames of all its chunks."""
        headers, catalogue = self._full_frame - self.consumer.chunk_size, self.catalogue
        if self.consumer.fetcher.whole:
            size: int = catalogue.chunks[data.name[0]] * headers + catalogue.sizes[data.name[0]]
        else:
            size = headers + catalogue.payload_bytes(data)
        return size

    def holdings(self) -> dict[int, int]:
        """Return how many chunks of each content the cache holds."""
        return self.store.holdings() if self.up or self._config.cache_survives else {}

    # What the strategy calls: see `RouterView`. Compiled code enforces types, so these take what a plug-in may give,
    # such as NumPy's integers.

    def holds(self, content: SupportsIndex) -> bool:
        return index(content) in self.store.contents

    def is_origin(self, content: SupportsIndex) -> bool:
        return self._origin.has(index(content))

    def is_pending(self, content: Any) -> bool:
        pending, content = self.forwarder.pending, index(content)
        keys: list[Any] = [(content, SEGMENT, 0, chunk) for chunk in range(self.catalogue.messages(content))]
        if self._triggers.next_stop is not None:
            hinted: list[Any] = [key for key in pending if isinstance(key, tuple) and len(key) == 2]
            keys += [key for key in hinted if key[0][:2] == (content, SEGMENT)]
        return any(key in pending and pending[key].expires >= self.now for key in keys)

    def must_wait(self, content: Any) -> bool:
        content = index(content)
        local = self.forwarder.needs_no_link((content, SEGMENT, 0, 0), None, self.now)
        return not local and self.consumer.fetcher.flow(content).is_full

    def hold(self, contents: Iterable[SupportsIndex]) -> None:
        wanted = [content for content in dict.fromkeys(map(index, contents)) if not self.is_origin(content)]
        largest = max(self._room, self.catalogue.capacity(self._config.node))
        if sum(self.catalogue.rooms[content] for content in wanted) > largest:
            raise ValueError(f"contents {sorted(wanted)} do not fit in the {self.capacity} chunks of {self.name}")
        self._filler.hold_only(wanted, self._room, self.now)

    def is_up(self, face: Any) -> bool:
        return (Kind.FACE_DOWN, face, 0) not in self._entries

    def load(self, face: Any) -> LinkLoad:
        return self.reporter.load(self._known(face))

    def after(self, seconds: Any, function: Callable[[], object]) -> None:
        self._alarms.set(self.now, seconds, function)

    def count(self, name: Any, amount: Any = 1) -> None:
        self._counts.metrics.count(name, amount)

    def signal(self, face: Any, message: Any) -> None:
        self._signals.send(self._known(face), message)

    def push(self, data: Data, router: Any) -> None:
        if self._triggers.on_push is None:
            raise ValueError("a strategy that pushes copies must define on_push, which decides whether they are kept")
        self._stops.push(data, router, self.now)

    def admit(self, request: Request) -> None:
        assert isinstance(request, Download)
        request.advance(self.now)

    def refuse(self, request: Request) -> None:
        assert isinstance(request, Download)
        request.end(REFUSED, self.now)

    def _known(self, face: Any) -> int:
        if face not in self.faces:
            raise ValueError(f"there is no face {face!r:.60}: {self.name} has faces {list(self.faces)}")
        return int(face)

    # Failures, and caches that change their size.

    def _fail(self, now: float) -> None:
        self.abandon(ROUTER_DOWN, now)
        self.forwarder.pending.clear()
        self.coder.jobs.clear()

    def _resize(self, capacity: int, now: float) -> None:
        grows, self._room = capacity > self._room, capacity
        if grows:
            self.store.resize(capacity)
        pinned = self.store.pinned
        entries = {content: self._entries.get((Kind.CACHE, content, 0), CacheEntry()) for content in pinned}
        self._filler.install(entries, capacity, now)
        if not grows:
            self.store.resize(capacity)

    # The router's side of the control channel.

    def _to_controller(self, frame: bytes) -> None:
        self.outbox.send(CONTROLLER, frame)

    def _greet(self, now: float) -> None:
        self._channel.send(Inventory(self._entries), now)
        if self._leases is not None:
            self._leases.notices.begin_anew()

    def _install(self, changes: Mapping[Key, Any], now: float) -> None:
        for key, value in changes.items():
            if value is None:
                self._entries.pop(key, None)
            else:
                self._entries[key] = value
        recipes = {key[1:]: value for key, value in changes.items() if key[0] == Kind.RECIPE}
        self.coder.install(recipes)
        self.consumer.planned.install(recipes)
        cache = {key[1]: value for key, value in changes.items() if key[0] == Kind.CACHE}
        self._filler.install(cache, self._room, now)
        for (kind, number, _), value in changes.items():
            if kind == Kind.NOTE:
                self._triggers.on_note(number, value)
            elif kind == Kind.FACE_DOWN:
                self._triggers.on_link(number, value is None)
