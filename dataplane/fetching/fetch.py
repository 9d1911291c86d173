"""Fetching one chunk: its Interests, its timer, and when it is given up. The same under every strategy.

    queued -> in flight -> answered
                 | lost: by its timeout, overtaken by a later chunk, or Nacked
              resting -> queued again, or given up

Data names the Interest that it answers. So a retried chunk gives a true round trip too, and a needless retry is known.
"""

from collections import deque
from typing import Final

from mypy_extensions import mypyc_attr

from dataplane.core.hits import next_nonce, source_of
from dataplane.core.packets import (
    BY_CONTENT,
    DIRECT,
    DUPLICATE,
    NO_ROUTE,
    ORIGIN,
    SEGMENT,
    Data,
    Interest,
    Nack,
    Name,
)
from dataplane.core.timers import NEVER, Timer
from dataplane.fetching.fetcher import Fetcher
from dataplane.fetching.flow import Flow, Rank
from dataplane.fetching.policy import USUAL_RETRIES, RetryPolicy

HORIZON: Final = 10.0
"""Where the scenario sets no limit on retries, the least seconds after which a chunk is given up."""
_GRACE: Final = 0.2
"""Seconds for which the answer to a last try is still welcome after its timeout. Waiting delays no completion."""
_RESCUE: Final = 0.2
"""Seconds that a search by other ways may take, on top of the usual timeout."""
_LIFETIME: Final = 4.0
"""NDN's default. While retries are left, a late answer is still welcome."""
_LONGEST_SILENCE: Final = 600.0
_DIRECT_EVERY: Final = 4
"""Every so many retries, one takes the default route. A content's own routes may loop unnoticed: if routers on
the loop ask at the same instant, their Interests merge, and no nonce comes back."""
_REASONS: Final = {NO_ROUTE: "no_route", DUPLICATE: "loop"}


@mypyc_attr(allow_interpreted_subclasses=True)
class Owner:
    """Whom a chunk is fetched for. It hears `received` or `gave_up` exactly once, unless it cancels first."""

    __slots__ = ()

    def received(self, fetch: "ChunkFetch", data: Data, source: int, now: float) -> None:
        raise NotImplementedError

    def gave_up(self, fetch: "ChunkFetch", reason: str, now: float) -> None:
        raise NotImplementedError

    def dequeued(self, fetch: "ChunkFetch", now: float) -> None:
        """A chunk that waited for the window has been asked for."""

    def moves(self, fetch: "ChunkFetch", refused: bool, now: float) -> bool:
        """A chunk was lost or Nacked. Return True if the fetch is now cancelled, and another path will be asked."""
        return False

    def rescue(self, fetch: "ChunkFetch", failed: Interest, now: float) -> bool:
        """A plain chunk has no route. Return True if it is now being sought in another way."""
        return False


Train = deque[tuple[int, "ChunkFetch"]]
"""Interests that take one path, each with its serial number, in the order in which they left."""


class ChunkFetch(Timer):
    __slots__ = (
        "_expected",
        "_fetcher",
        "_first",
        "_flying",
        "_last",
        "_nonce",
        "_serial",
        "_train",
        "_tries",
        "attempt",
        "born",
        "branch",
        "fill",
        "flow",
        "issued",
        "name",
        "owner",
        "policy",
        "rank",
        "reason",
        "wanted_since",
    )

    def __init__(
        self,
        fetcher: Fetcher,
        flow: Flow,
        owner: Owner,
        name: Name,
        policy: RetryPolicy,
        rank: Rank,
        branch: int = BY_CONTENT,
        attempt: int = 0,
        fill: bool = False,
        train: Train | None = None,
    ) -> None:
        self._fetcher = fetcher
        self.flow = flow
        self.owner: Owner | None = owner
        self.name = name
        self.policy = policy
        self.rank = rank
        self.branch = branch
        self.attempt = attempt
        self.fill = fill
        self.reason = "timeout"
        self.issued = NEVER
        """When its request was, if it is for one."""
        self.wanted_since = NEVER
        """Set by an owner whose request may have caused a copy of the chunk before this fetch began."""
        self.due = NEVER
        self._train = train
        self._tries: dict[int, tuple[float, int]] = {}
        """By nonce: when it was sent, and as which attempt."""
        self._first = NEVER
        """When the flow began to await it."""
        self._flying = False
        self.born = self._last = 0.0
        self._nonce = self._serial = 0
        self._expected: tuple[int, float] | None = None
        """If it was overtaken: by which nonce, and when its answer should have come."""

    @property
    def wanted(self) -> bool:
        return self.owner is not None

    def follow(self, earlier: "ChunkFetch") -> None:
        """Go on where a cancelled fetch of the same chunk left off."""
        self.attempt, self._nonce = earlier.attempt + 1, earlier._nonce
        self.wanted_since = min(earlier.wanted_since, earlier._first)

    def start(self, now: float) -> bool:
        """Ask for the chunk and return True, or else queue for the window. What the router has needs no window."""
        self.born = now
        if self.flow.admits(self.rank, now) or self._fetcher.forwarder.needs_no_link(self.name, now):
            self._send(now)
            return True
        self.flow.enqueue(self, False, now)
        return False

    def take_turn(self, now: float) -> None:
        owner, retry = self.owner, bool(self._tries)
        if retry:
            self.attempt += 1
            self._fetcher.counts.retransmissions += 1
            self._fetcher.retries += not self.fill
        self._send(now)
        if owner is not None and not retry:
            owner.dequeued(self, now)

    def cancel(self) -> None:
        flying = self._flying
        self._end()
        if flying:
            self.flow.pump_soon()

    def give_up(self, now: float) -> None:
        if (owner := self.owner) is not None:
            self._end()
            owner.gave_up(self, self.reason, now)
            self.flow.pump(now)

    def on_data(self, data: Data, now: float) -> None:
        """Data that comes after the chunk was given up still tells how long the round trip has become."""
        owner, flow, tried = self.owner, self.flow, self._tries.get(data.nonce)
        if data.hops:
            rtt = None if tried is None or data.waited else now - tried[0]
            flow.answered(rtt, self.attempt if tried is None else tried[1], data, now)
            if tried is not None and owner is not None:
                self._learn(data, tried[0], tried[1], now)
        if owner is not None:
            self._end()
            only_try = self.wanted_since == NEVER and len(self._tries) == 1
            since = min(self.wanted_since, self._first)
            owner.received(self, data, source_of(data, tried is not None, only_try, since, self.issued), now)
        flow.pump(now)

    def on_nack(self, nack: Nack, now: float) -> None:
        if self.owner is None:
            return
        self._land()
        if self.owner.moves(self, True, now):
            self.flow.pump(now)
            return
        if nack.reason == NO_ROUTE and nack.interest.name[1] == SEGMENT and self.owner.rescue(self, nack.interest, now):
            if self.wanted:  # The search may have ended it at once.
                self._fetcher.timers.set(self, now + self._timeout() + _RESCUE + self.flow.idle_rtt)
        else:
            self._refused(nack.reason, now)
        self.flow.pump(now)

    def fire(self, now: float) -> None:
        """Its timeout has passed, or its rest."""
        flow = self.flow
        if self._flying:
            overtaken = self._expected is not None and self._expected[0] == self._nonce
            if not overtaken and (due := self._last + self._timeout()) > now:  # Round trips have grown meanwhile.
                self._fetcher.timers.set(self, due)
                return
            flow.transport.on_loss(self._last)
            self._land()
            if self.owner is not None and self.owner.moves(self, False, now):
                flow.pump(now)
                return
            if rest := self._rest(now, refused=False):
                self._fetcher.timers.set(self, now + rest)
                flow.pump(now)
                return
        if not self._is_spent(now):
            flow.enqueue(self, True, now)
            return
        if flow.silence >= (horizon := self._horizon()):
            flow.give_up_waiting(now - horizon, now)
        self.give_up(now)

    def _send(self, now: float) -> None:
        fetcher, flow, attempt = self._fetcher, self.flow, self.attempt
        if self._first == NEVER:
            self._first = now
            if not flow.awaited:
                flow.heard = now
            flow.awaited += 1
        given, retries = self.policy.timeout, self.policy.retries
        far = flow.far or flow
        timeout: float = given or far.transport.timeout(attempt)
        patience = given or far.patience or timeout
        if retries is not None and attempt >= retries:
            lifetime = timeout + self._grace()
        else:  # In a long silence the round trip may have grown, and only a late answer can show that.
            silence = now - flow.heard
            lifetime = timeout + _LIFETIME + (silence if silence < _LONGEST_SILENCE else _LONGEST_SILENCE)
        self._nonce = nonce = next_nonce(self._nonce) if self._nonce else fetcher.random_bits(32)
        self._tries[nonce] = now, attempt
        self._land()  # A late Nack can queue a chunk for a second turn, which comes while the first is in flight.
        self._last, self._serial, self.reason, self._flying = now, 0, "timeout", True
        branch = DIRECT if attempt and not attempt % _DIRECT_EVERY and self.branch == BY_CONTENT else self.branch
        flow.in_flight += 1  # The answer may come at once, from inside this router.
        fetcher.forwarder.on_interest(
            Interest(self.name, nonce, lifetime, patience, branch, attempt > 0, self.fill), self, now
        )
        if self._flying and self._nonce == nonce:
            flow.took_off(self.rank, now)
            fetcher.timers.set(self, now + timeout)
            if self._train is not None and flow.by_order:
                self._serial = fetcher.serial()
                self._train.append((self._serial, self))

    def _learn(self, data: Data, sent: float, attempt: int, now: float) -> None:
        """An answer to one of its own Interests shows which retries were needless, and which chunks are lost."""
        flow = self.flow
        if attempt != self.attempt:
            self._fetcher.counts.spurious += self.attempt - attempt
        if self._expected is not None:
            nonce, expected = self._expected
            flow.overtaken(now - expected if data.nonce == nonce else None)
        # A cache may answer a retry because the first try filled it, while earlier Interests go on to the origin.
        train = self._train
        if not train or data.nonce != self._nonce or (attempt and (data.waited or data.source != ORIGIN)):
            return
        while train and train[0][0] <= self._serial:
            serial, other = train.popleft()
            if other._flying and other._serial == serial and other is not self:
                other._expected = other._nonce, (expected := other._last + now - sent)
                if (due := max(expected + flow.reordering, now)) < other.due:
                    self._fetcher.timers.set(other, due)

    def _refused(self, reason: int, now: float) -> None:
        self.reason = _REASONS.get(reason, "timeout")
        if self.branch > DIRECT:  # A plan's branch has no other way.
            self.give_up(now)
        elif self.branch == BY_CONTENT and reason != NO_ROUTE:
            self.branch = DIRECT  # The content's own routes are changing, and loop for the moment.
            self._send(now)
        elif self._is_spent(now):
            self.give_up(now)
        else:
            # A whole object's timeout allows for its wait on busy links, which a Nack has not had.
            pause = self._timeout() if self.flow.is_even else self._grace() or self._timeout()
            due = max(self._last + pause, now) + self._rest(now, refused=True)
            self._fetcher.timers.set(self, due)

    def _timeout(self) -> float:
        timeout: float = self.policy.timeout or (self.flow.far or self.flow).transport.timeout(self.attempt)
        return timeout

    def _rest(self, now: float, refused: bool) -> float:
        if self.policy.retries is not None and self.attempt >= self.policy.retries:
            return self._grace()
        rest: float = 0.0 if self.policy.timeout else self.flow.transport.rest(self.attempt, now - self._first, refused)
        return rest

    def _grace(self) -> float:
        return 0.0 if self.policy.timeout else _GRACE + self.flow.idle_rtt

    def _horizon(self) -> float:
        return max(HORIZON, 4 * (self.flow.patience or self.flow.idle_rtt))

    def _is_spent(self, now: float) -> bool:
        if self.policy.retries is not None:
            return self.attempt >= self.policy.retries
        horizon = self._horizon()
        return now - self._first >= horizon and (self.attempt >= USUAL_RETRIES or self.flow.silence >= horizon)

    def _land(self) -> None:
        if self._flying:
            self._flying = False
            self.flow.in_flight -= 1

    def _end(self) -> None:
        if self.owner is not None:
            if self._flying:
                self._flying = False
                self.flow.in_flight -= 1
            self.flow.awaited -= self._first != NEVER
            self.owner, self.due = None, NEVER
