"""A flow: all that one router fetches by one way, under one window and one estimate of the round trip.

Each set of origins has a flow, and so has each further path to it. A *near* flow takes over the requests that a cache
on the way answers, because a window and a pace that suit a slow link to the origin would hold that cache back.

Invariants:
- `in_flight` counts the chunks whose last Interest has left the router, and is not yet answered, Nacked or lost.
- Chunks wait for the window: retries first, then those of the shortest content, then the oldest request's.
- While any waits, either the window is full or the flow's timer is set.
"""

import math
from collections import deque
from collections.abc import Callable
from heapq import heappop, heappush
from typing import Any, Final

from dataplane.api.flow_view import FlowView
from dataplane.api.transport import INITIAL_WINDOW, Transport
from dataplane.core.packets import BY_CONTENT, CACHE, ORIGIN, Data, Hint
from dataplane.core.recovery import GRANULARITY, LossDetector, RoundTrip, Sending
from dataplane.core.timers import NEVER, Call, Timers
from dataplane.forwarding.content_store import Host
from dataplane.plugins.loading import Blueprint
from dataplane.plugins.transports import TransportCalls

Rank = tuple[int, int]
"""A content's length, and a number that grows with time."""

LOSS_MEMORY: Final = 32
"""The chunks over which `loss` is averaged, and the lost ones over which `slowest` fades."""


class Queued(Sending):
    """A chunk that can wait for a window."""

    __slots__ = ()

    def take_turn(self, flow: "Flow", retry: bool, now: float) -> None:
        """The window has room. The chunk may no longer want it."""
        raise NotImplementedError

    def give_up_since(self, since: float, now: float) -> None:
        """The flow is dead. Give up if this chunk has been waiting since a time, and for no other flow."""
        raise NotImplementedError


class Source:
    """Where chunks are asked for: under which window, and by which route."""

    __slots__ = ("branch", "fill", "flow", "hint")

    def __init__(self, flow: "Flow", branch: int = BY_CONTENT, hint: Hint | None = None, fill: bool = False) -> None:
        self.flow = flow
        self.branch = branch
        self.hint = hint
        self.fill = fill


class Flow(FlowView):
    def __init__(self, transport: Blueprint[Transport], host: Host, timers: Timers, idle_rtt: float) -> None:
        self.window = float(INITIAL_WINDOW)
        self.request_window = math.inf
        self.interval = 0.0
        self.by_order = self.near_apart = False
        self.in_flight = self.hops = 0
        self.srtt = self.deviation = 0.0
        self.loss = 0.5
        self._retries_per_chunk, self._chunks = 0.0, 0
        self.idle_rtt = idle_rtt
        self.chunk_size = host.catalogue.chunk_size
        self.random = host.random
        self.round_trip = RoundTrip()
        self.by_timeout = LossDetector(self.round_trip, False)
        """For the chunks whose order of arrival says nothing."""
        self.usual = [Source(self)]
        """The one source of a content's plain chunks, if it has no further paths."""
        self.awaited = 0
        """Chunks that have been asked for and have not ended: in flight, resting or queued again."""
        self.heard = 0.0
        """When Data last came, or else when chunks began to be awaited."""
        self.slowest = 0.0
        """The longest that a first try has taken to be answered. It fades with each chunk that is really lost."""
        self.dead_since, self.rests_until = NEVER, -NEVER
        """For one of several paths: when it fell silent, and until when it is given no chunks."""
        self.far = self
        """The flow that this one branched from, if it is a near one. Any chunk may miss, so its timeouts apply."""
        self.onward = self
        """The flow that suits the chunks after the latest one."""
        self._near: dict[int, Flow] = {}
        """The flows that branched from this one, by the hop count to their cache."""
        self._reach = 0
        """The hop count to the origin."""
        self._timer = Call(self.pump)
        self._given_up_to = self._next_send = -NEVER
        self._host = host
        self._timers = timers
        self._retries: deque[tuple[Rank, Queued]] = deque()
        self._waiting: list[tuple[Rank, int, Queued]] = []
        self._serial = 0
        self._pumping = False
        self._blueprint = transport
        built = transport.build()
        built.flow = self
        self.transport = TransportCalls(built)
        self.transport.start()

    @property
    def now(self) -> float:
        return self._host.now

    @property
    def silence(self) -> float:
        return self._host.now - self.heard if self.awaited else 0.0

    @property
    def is_full(self) -> bool:
        return self.in_flight + len(self._retries) + len(self._waiting) + 1 > self.window

    def after(self, seconds: Any, function: Callable[[], object]) -> None:
        def call() -> None:
            function()
            self.pump(self._host.now)

        self._host.after(seconds, call)

    def count(self, name: Any, amount: Any = 1) -> None:
        self._host.count(name, amount)

    def admits(self, rank: Rank, now: float) -> bool:
        """Return whether a chunk of this rank may be asked for at once."""
        if self.in_flight + 1 > self.window or self._retries or self._is_early(rank, now):
            return False
        return not self._waiting or rank < self._waiting[0][0]

    def enqueue(self, chunk: Queued, rank: Rank, retry: bool, now: float) -> None:
        if retry:
            self._retries.append((rank, chunk))
        else:
            self._serial += 1
            heappush(self._waiting, (rank, self._serial, chunk))
        self.pump(now)

    def await_chunk(self, now: float) -> None:
        if not self.awaited:
            self.heard = now
        self.awaited += 1

    def took_off(self, rank: Rank, now: float) -> None:
        """An Interest has left, and the next must keep its distance. A sender whose timer was late may catch up."""
        if rank[0] > 1 and self.interval:
            self._next_send = max(self._next_send, now - GRANULARITY) + self.interval

    def answered(self, rtt: float | None, retries: int, data: Data, now: float) -> None:
        """A chunk has come over a link, after so many retries."""
        self.heard, self.hops, self.dead_since, self.rests_until = now, data.hops, NEVER, -NEVER
        if self._chunks < LOSS_MEMORY:
            self._chunks += 1
        self._retries_per_chunk += (retries - self._retries_per_chunk) / self._chunks
        self.loss = self._retries_per_chunk / (1 + self._retries_per_chunk)
        far, from_origin = self.far, data.source == ORIGIN
        if from_origin or data.hops > far._reach:
            far._reach = data.hops
        self.onward = far
        if data.source == CACHE and data.hops < far._reach and self.near_apart:
            self.onward = far._near.get(data.hops) or far._branch(data.hops)
        if rtt is not None and (from_origin or rtt > far.srtt):  # A quick hit says nothing of the next miss.
            far._sample(rtt)
        if self.onward is not self:
            rtt, self._next_send = None, min(self._next_send, now)  # The slow link had no part in this one.
        elif rtt is not None and far is not self:
            self._sample(rtt)
        self.transport.on_data(rtt, data.congested)

    def rest(self, most: float, now: float) -> None:
        """This path has failed a chunk. It is left alone for as long again as it has been dead, and `most` at most."""
        self.dead_since = min(self.dead_since, now)
        self.rests_until = now + min(max(now - self.dead_since, self.transport.timeout(0)), most)

    def pump(self, now: float) -> None:
        """Give waiting chunks their turn, as far as the window and the pace allow."""
        retries, waiting = self._retries, self._waiting
        if self._pumping or not (retries or waiting):
            return
        self._pumping = True
        while (retries or waiting) and self.in_flight + 1 <= self.window:
            if self._is_early(retries[0][0] if retries else waiting[0][0], now):
                if self._timer.due != self._next_send:
                    self._timers.set(self._timer, self._next_send)
                break
            if retries:
                retries.popleft()[1].take_turn(self, True, now)
            else:
                heappop(waiting)[2].take_turn(self, False, now)
        self._pumping = False

    def pump_soon(self) -> None:
        """Like `pump`, once the router has done what it is doing."""
        if self._retries or self._waiting:
            self._timers.set(self._timer, self._host.now)

    def give_up_waiting(self, since: float, now: float) -> None:
        """The origins are dead. Chunks that have waited for the window since a time need not each find that out."""
        if since >= self._given_up_to + self.idle_rtt:  # Each search goes through all that wait.
            self._given_up_to = since
            for _, _, chunk in list(self._waiting):
                chunk.give_up_since(since, now)

    def _is_early(self, rank: Rank, now: float) -> bool:
        """Contents of one chunk are not paced: their requests come apart by themselves, and many may be hits."""
        return now < self._next_send and rank[0] > 1

    def _branch(self, hops: int) -> "Flow":
        near = self._near[hops] = Flow(self._blueprint, self._host, self._timers, self.idle_rtt)
        near.far = self
        return near

    def _sample(self, rtt: float) -> None:
        self.round_trip.sample(rtt)
        self.srtt, self.deviation = self.round_trip.smoothed, self.round_trip.deviation
