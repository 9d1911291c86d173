"""A flow: all that one router fetches from one home, under one window and one estimate of the round trip.

A *near* flow takes over the requests that a cache on the way answers.

Invariants:
- `in_flight` counts the chunks whose last Interest has left the router, and is not yet answered, Nacked or lost.
- Chunks wait for the window: retries first, then those of the shortest content, then the oldest request's.
- While any waits, either the window is full or the flow's timer is set.
"""

import math
from collections import deque
from collections.abc import Callable
from heapq import heapify, heappop, heappush
from typing import Any, Final, Protocol

from dataplane.api.flow_view import FlowView
from dataplane.api.transport import Transport
from dataplane.core.packets import CACHE, ORIGIN, Data
from dataplane.core.timers import NEVER, Call, Timers
from dataplane.forwarding.content_store import Host
from dataplane.plugins.transports import TransportCalls

Rank = tuple[int, int]
"""A content's length, and a number that grows with time."""

_CATCH_UP: Final = 0.001
"""Seconds of pacing that a late sender may make up. Every link's queue holds that much."""
_MOST_REFUNDS: Final = 2
"""Every link's queue also holds two frames."""
_LEAST_REORDERING: Final = 0.001
_PATIENCE_MARGIN: Final = 0.01
_LOSS_MEMORY: Final = 32
"""Chunks."""
_GIVE_UP_PERIOD: Final = 0.1
"""The least seconds between searches for hopeless chunks, which go through all that wait."""


class Queued(Protocol):
    """A chunk that waits for the window."""

    rank: Rank
    born: float

    @property
    def wanted(self) -> bool: ...

    def take_turn(self, now: float) -> None: ...

    def give_up(self, now: float) -> None: ...


class Flow(FlowView):
    def __init__(self, transport: Transport, host: Host, timers: Timers, idle_rtt: float) -> None:
        self.window = 10.0
        self.request_window = math.inf
        self.interval = 0.0
        self.by_order = self.near_apart = False
        self.in_flight = self.hops = 0
        self.srtt = self.deviation = 0.0
        self.loss = 0.5
        self._retries_per_chunk, self._chunks = 1.0, 1
        self.idle_rtt = idle_rtt
        self.chunk_size = host.catalogue.chunk_size
        self.random = host.random
        self.awaited = 0
        """Chunks that have been asked for and have not ended: in flight, resting or queued again."""
        self.heard = 0.0
        """When Data last came, or else when chunks began to be awaited."""
        self.reordering = _LEAST_REORDERING
        """Seconds by which a chunk may be overtaken without counting as lost."""
        self.patience = 0.0
        """How long a round trip should take, for the PITs on the way; 0 before the first answer."""
        self.far: Flow | None = None
        """If this is a near flow: the one that it branched from, whose timeouts it keeps, since any chunk may miss."""
        self.reach = 0
        """And the links to its cache."""
        self.near: dict[int, Flow] = {}
        """The flows that branched from this one, by their reach."""
        self.short_cut = False
        """Whether the latest chunk came from a cache that should have a near flow."""
        self._farthest = 0
        """The links of the whole way."""
        self._refunds = 0
        """Interests that may leave out of turn, because as many were answered by a cache, or merged."""
        self._timer = Call(self.pump)
        self._given_up_to = -NEVER
        self._host = host
        self.is_even = not host.catalogue.whole
        """Whether one round trip says how long the next should take. Whole contents differ too much in size."""
        self._timers = timers
        self._next_send = -NEVER
        self._retries: deque[Queued] = deque()
        self._waiting: list[tuple[Rank, Queued]] = []
        self._pumping = False
        transport.flow = self
        self.transport = TransportCalls(transport)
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

    def enqueue(self, fetch: Queued, retry: bool, now: float) -> None:
        if retry:
            self._retries.append(fetch)
        else:
            heappush(self._waiting, (fetch.rank, fetch))
        self.pump(now)

    def took_off(self, rank: Rank, now: float) -> None:
        """An Interest has left, and the next must keep its distance."""
        if rank[0] == 1:
            return
        if self._refunds and now < self._next_send:
            self._refunds -= 1
        elif self.interval:
            self._next_send = max(self._next_send, now - _CATCH_UP) + self.interval

    def answered(self, rtt: float | None, retries: int, data: Data, now: float) -> None:
        """A chunk has come over a link, after so many retries."""
        self.heard, self.hops = now, data.hops
        if self._chunks < _LOSS_MEMORY:
            self._chunks += 1
        self._retries_per_chunk += (retries - self._retries_per_chunk) / self._chunks
        self.loss = self._retries_per_chunk / (1 + self._retries_per_chunk)
        far = self.far or self
        if data.source == ORIGIN or data.hops > far._farthest:
            far._farthest = data.hops
        quick = rtt is not None and data.source != ORIGIN and 2 * rtt < far.srtt
        nearer = quick or data.hops < far._farthest or data.hops == self.reach
        self.short_cut = nearer and data.source == CACHE and bool(self.near_apart)
        if far is self:
            rtt = self._time_the_whole_way(rtt, data, quick)
        elif data.hops != self.reach:
            rtt = None
        elif rtt is not None:
            self._sample(rtt)
        self.transport.on_data(rtt, data.congested)

    def overtaken(self, late: float | None) -> None:
        """A chunk that a later one overtook was really lost (None), or came `late` seconds after it was expected."""
        if late is None:
            self.reordering = max(self.reordering * 0.99, _LEAST_REORDERING)
        else:
            self.reordering = max(self.reordering, 1.25 * late)

    def pump(self, now: float) -> None:
        """Give waiting chunks their turn, as far as the window and the pace allow."""
        if self._pumping or not (self._retries or self._waiting):
            return
        self._pumping = True
        while (self._retries or self._waiting) and self.in_flight + 1 <= self.window:
            if self._is_early(self._retries[0].rank if self._retries else self._waiting[0][0], now):
                if self._timer.due != self._next_send:
                    self._timers.set(self._timer, self._next_send)
                break
            fetch = self._retries.popleft() if self._retries else heappop(self._waiting)[1]
            if fetch.wanted:
                fetch.take_turn(now)
        self._pumping = False

    def pump_soon(self) -> None:
        """Like `pump`, once the router has done what it is doing."""
        if self._retries or self._waiting:
            self._timers.set(self._timer, self._host.now)

    def give_up_waiting(self, since: float, now: float) -> None:
        """The home is dead. Chunks that have waited for the window since a time need not find that out one by one."""
        if since < self._given_up_to + _GIVE_UP_PERIOD:
            return
        self._given_up_to = since
        hopeless = [fetch for _, fetch in self._waiting if fetch.born <= since]
        self._waiting = [entry for entry in self._waiting if entry[1].born > since]
        heapify(self._waiting)
        for fetch in hopeless:
            fetch.give_up(now)

    def _is_early(self, rank: Rank, now: float) -> bool:
        """Contents of one chunk are not paced: their requests come apart by themselves, and many may be hits."""
        return now < self._next_send and not self._refunds and rank[0] != 1

    def _time_the_whole_way(self, rtt: float | None, data: Data, quick: bool) -> float | None:
        """Return the round trip that the transport is told. A cache's says nothing of what the next miss will meet."""
        if rtt is not None and (data.source == ORIGIN or rtt > self.srtt):
            self._sample(rtt)
        if (quick or self.short_cut or rtt is None) and self._refunds < _MOST_REFUNDS:
            self._refunds += 1
        return None if self.short_cut and not quick else rtt

    def _sample(self, rtt: float) -> None:
        if self.srtt:
            error = rtt - self.srtt
            self.srtt += error / 8
            self.deviation += (abs(error) - self.deviation) / 4
        else:
            self.srtt, self.deviation = rtt, rtt / 2
        if self.is_even:
            self.patience = self.srtt + 4 * self.deviation + _PATIENCE_MARGIN
