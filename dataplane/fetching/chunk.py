"""Fetching one chunk: its Interests, when one counts as lost, and when the chunk is given up.

    queued -> in flight -> answered
                 | lost: by its timeout, overtaken by a later chunk, or Nacked
              resting -> queued again, or given up

There is no retry without evidence. An answer may be slow because it missed every cache, took a detour, or waited for
another's Interest, and no estimate from earlier answers foresees that. So until a router has seen a loss, its chunks
wait for the transport's timeout plus the longest round trip that the network can have. After that, a chunk is lost when
it is overtaken, or when it has waited for the transport's timeout and for longer than the slowest recent answer.
"""

from typing import Final

from mypy_extensions import mypyc_attr

from dataplane.core.hits import next_nonce, source_of
from dataplane.core.packets import BY_CONTENT, DIRECT, DUPLICATE, NO_ROUTE, ORIGIN, SEGMENT, Data, Interest, Nack, Name
from dataplane.core.recovery import TIME_THRESHOLD, LossDetector
from dataplane.core.retry_policy import HORIZON, LEAST_MARGIN, USUAL_RETRIES, RetryPolicy
from dataplane.core.timers import NEVER
from dataplane.fetching.fetcher import Fetcher
from dataplane.fetching.flow import LOSS_MEMORY, Flow, Queued, Rank, Source

_LIFETIME: Final = 4.0
"""NDN's default InterestLifetime. While retries are left, an answer is welcome for so long after its timeout."""
_LONGEST_SILENCE: Final = 600.0
"""Seconds. A silence lengthens lifetimes by at most this, so that the PITs empty after an origin has died."""
_REASONS: Final = {NO_ROUTE: "no_route", DUPLICATE: "loop"}


@mypyc_attr(allow_interpreted_subclasses=True)
class Owner:
    """Whom a chunk is fetched for. It hears `received` or `gave_up` exactly once, unless it cancels first."""

    __slots__ = ("fetcher", "home", "issued", "policy", "rank", "wanted_since")

    def __init__(self, fetcher: Fetcher, content: int, policy: RetryPolicy, issued: float) -> None:
        self.fetcher = fetcher
        self.home: int = fetcher.homes[content]
        self.policy = policy
        self.issued = issued
        fetcher.serial += 1
        self.rank: Rank = fetcher.lengths[content], fetcher.serial
        self.wanted_since = NEVER
        """If an earlier attempt may have left copies in caches: when that began."""

    def detector(self, chunk: "ChunkFetch") -> LossDetector:
        raise NotImplementedError

    def dequeued(self, now: float) -> None:
        """Its chunk that waited for a window has been asked for."""
        raise NotImplementedError

    def received(self, chunk: "ChunkFetch", data: Data, source: int, now: float) -> None:
        raise NotImplementedError

    def gave_up(self, chunk: "ChunkFetch", now: float) -> None:
        raise NotImplementedError

    def rescue(self, chunk: "ChunkFetch", failed: Interest, now: float) -> bool:
        """A plain chunk has no route. Return True if it is now being sought in another way."""
        return False


@mypyc_attr(free_list_len=1)
class ChunkFetch(Queued):
    __slots__ = (
        "_attempt_sent",
        "_born",
        "_first",
        "_flying",
        "_nonce",
        "_queued",
        "_refused",
        "_timeouts",
        "_tries",
        "_was_overtaken",
        "attempt",
        "branch",
        "most_retries",
        "name",
        "over",
        "owner",
        "reason",
        "source",
        "sources",
    )

    def __init__(self, owner: Owner, name: Name, sources: list[Source], attempt: int = 0) -> None:
        """It takes the first of its `sources` that has room, and moves to the next if that loses it."""
        super().__init__(owner.fetcher.timers)
        self.owner = owner
        self.name = name
        self.sources = sources
        self.source = source = sources[0]
        self.branch = source.branch
        self.attempt = attempt
        self.most_retries = owner.policy.retries
        """None gives it up by time."""
        self.reason = "timeout"
        self.over = self._flying = self._queued = self._refused = self._was_overtaken = False
        self._born, self._first = 0.0, NEVER
        """When it began to queue, and when it was first asked for."""
        self._nonce = self._attempt_sent = 0
        self._tries: dict[int, tuple[float, int]] | None = None
        """For the Interests before the latest, by nonce: when each was sent, and as which attempt."""
        self._timeouts = 0
        """How often it was asked for again as lost, since its last Nack."""

    def start(self, candidates: list[Source], now: float) -> bool:
        """Ask some of its sources for it and return True, or else queue for their windows."""
        rank, forwarder = self.owner.rank, self.owner.fetcher.forwarder
        if len(candidates) == 1 and (source := candidates[0]).flow.admits(rank, now):
            self._send(source, now)
            return True
        for source in candidates:
            if forwarder.needs_no_link(self.name, source.hint, now):  # Such a chunk needs no window.
                self._send(source, now)
                return True
        self._born, self._queued = now, True
        for source in candidates:
            if self._first == NEVER:
                self.source = source
                source.flow.enqueue(self, rank, False, now)
        return False

    def take_turn(self, flow: Flow, retry: bool, now: float) -> None:
        if self.over or not self._queued or retry == (self._first == NEVER):
            return
        self._queued = False
        if retry:
            self.attempt += 1
            fetcher = self.owner.fetcher
            fetcher.counts.retransmissions += 1
            fetcher.retries += not self.source.fill or self.most_retries is not None
            if not self._refused:
                self._timeouts += 1
                fetcher.has_seen_loss = True
        self._send(next(source for source in self.sources if source.flow is flow), now)
        if not retry:
            self.owner.dequeued(now)

    def give_up_since(self, since: float, now: float) -> None:
        if self._first == NEVER and self._born <= since and len(self.sources) == 1:
            self._give_up(now)

    def cancel(self) -> None:
        if self._flying:
            self.source.flow.pump_soon()
        self._end()

    def on_data(self, data: Data, now: float) -> None:
        """Data that comes after the chunk has ended still tells the round trip, and whether a retry was needless."""
        flow, is_latest = self.source.flow, data.nonce == self._nonce
        sent, attempt, is_own = self.sent, self.attempt, is_latest
        if not is_latest and self._tries is not None and data.nonce in self._tries:
            (sent, attempt), is_own = self._tries[data.nonce], True
        if not data.repeated and self.attempt == self._timeouts and now - self._first > flow.far.slowest:
            flow.far.slowest = min(now - self._first, self.owner.fetcher.longest_rtt)
        if self._timeouts:
            self._judge_retries(min(self.attempt - attempt, self._timeouts) if data.repeated else self._timeouts)
        if data.hops and (len(self.sources) == 1 or data.hint == self.source.hint):
            flow.answered(now - sent if is_own and not data.waited else None, attempt, data, now)
            # A cache may answer a retry because the first try filled it, while earlier Interests go on to the origin.
            is_evidence = is_latest and self.owner.fetcher.has_seen_loss and not (attempt and data.source != ORIGIN)
            if is_evidence and self.number and not self.over:
                self.owner.detector(self).answered(self, now)
        if not self.over:
            self._end()
            owner = self.owner
            since = owner.wanted_since if self.name[1] == SEGMENT and not self.source.fill else owner.issued
            only_try = since == NEVER and self._tries is None
            owner.received(self, data, source_of(data, is_own, only_try, min(since, self._first), owner.issued), now)
        flow.pump(now)

    def on_nack(self, nack: Nack, now: float) -> None:
        failed, flow = nack.interest, self.source.flow
        if self.over or self._queued or failed.nonce != self._nonce:
            return
        self._land()
        self.reason = _REASONS.get(nack.reason, "timeout")
        self._timeouts, self._refused = 0, True
        if self._moves(True, now):
            self._ask_again(now)
        elif nack.reason == NO_ROUTE and self.name[1] == SEGMENT and self.owner.rescue(self, failed, now):
            if not self.over:  # The search may have ended it at once.
                self.timers.set(self, now + self.timeout() + LEAST_MARGIN + flow.idle_rtt)
        elif self.branch == BY_CONTENT and nack.reason != NO_ROUTE:
            self.branch = DIRECT  # The content's own routes are changing, and loop for the moment.
            self._send(self.source, now)
        elif self.branch > DIRECT or self._is_spent(now):  # A plan's branch has no other way.
            self._give_up(now)
        else:
            # A whole object's timeout allows for its wait on busy links, which a Nack has not had.
            pause = (
                LEAST_MARGIN + flow.idle_rtt if self.owner.fetcher.whole else flow.far.transport.timeout(self.attempt)
            )
            self.timers.set(self, max(self.sent + (self.owner.policy.timeout or pause), now) + self._rest(now, True))
        flow.pump(now)

    def timeout(self) -> float:
        if (given := self.owner.policy.timeout) is not None:
            return given
        timeout: float = self.source.flow.far.transport.timeout(self.attempt)
        fetcher = self.owner.fetcher
        if not fetcher.has_seen_loss:
            return timeout + fetcher.longest_rtt + (fetcher.longest_fill if self.branch > DIRECT else 0.0)
        return max(timeout, TIME_THRESHOLD * self.source.flow.far.slowest)

    def fire(self, now: float) -> None:
        if self._flying:
            super().fire(now)
        else:
            self._ask_again(now)

    def on_lost(self, now: float) -> None:
        flow = self.source.flow
        flow.transport.on_loss(self.sent)
        self._was_overtaken = self.overtaken
        self._land()
        if not self._moves(flow.silence > flow.srtt, now) and (rest := self._rest(now, False)):
            self.timers.set(self, now + rest)
        else:
            self._ask_again(now)
        flow.pump(now)

    def _send(self, source: Source, now: float) -> None:
        owner, flow = self.owner, source.flow
        if self._first == NEVER:
            self._first, self.source = now, source
            flow.await_chunk(now)
            nonce: int = owner.fetcher.random_bits(32)
        else:
            self._tries = self._tries or {}
            self._tries[self._nonce] = self.sent, self._attempt_sent
            nonce = next_nonce(self._nonce)
        timeout = self.timeout()
        # In a long silence the round trip may have grown, and only a late answer can show that.
        silence = now - flow.heard if now - flow.heard < _LONGEST_SILENCE else _LONGEST_SILENCE
        lifetime = timeout + (self._grace() if self._is_last_try() else _LIFETIME + silence)
        self._nonce, self.sent, self._attempt_sent = nonce, now, self.attempt
        self.reason, self._flying, self._refused = "timeout", True, False
        interest = Interest(self.name, nonce, lifetime, timeout, self.branch, self.attempt > 0, source.fill)
        interest.hint, interest.repeated, interest.home = source.hint, self._timeouts > 0, owner.home
        flow.in_flight += 1  # The answer may come at once, from inside this router.
        owner.fetcher.forwarder.on_interest(interest, self, now)
        if self._flying and self._nonce == nonce:
            flow.took_off(owner.rank, now)
            owner.detector(self).sent(self, now, timeout)

    def _ask_again(self, now: float) -> None:
        flow = self.source.flow
        self.due = NEVER
        if not self._is_spent(now):
            self._queued = True
            flow.enqueue(self, self.owner.rank, True, now)
            return
        self.owner.fetcher.has_seen_loss |= not self._refused
        if flow.silence >= (horizon := self._horizon()):
            flow.give_up_waiting(now - horizon, now)
        self._give_up(now)

    def _moves(self, is_dead: bool, now: float) -> bool:
        """Go over to another source, if one is not resting. `is_dead` says that the present one seems to be."""
        old = self.source
        if len(self.sources) == 1 or self._is_last_try():
            return False
        if is_dead:
            old.flow.rest(HORIZON, now)
        for source in self.sources:
            if source is not old and now >= source.flow.rests_until:
                old.flow.awaited -= 1
                source.flow.await_chunk(now)
                self.source = source
                return True
        return False

    def _judge_retries(self, needless: int) -> None:
        """Data has come, and shows how many of the retries since the last Nack were needless."""
        fetcher, flow, needed = self.owner.fetcher, self.source.flow, self._timeouts - needless
        fetcher.counts.spurious += needless
        if needed and not self.over:
            flow.far.slowest *= 1 - 1 / LOSS_MEMORY
        if needless and self._was_overtaken:
            flow.round_trip.widen_reordering()
        self._timeouts = needed

    def _rest(self, now: float, refused: bool) -> float:
        if self._is_last_try() or self.owner.policy.timeout:
            return self._grace()
        rest: float = self.source.flow.transport.rest(self.attempt, now - self._first, refused)
        return rest

    def _grace(self) -> float:
        """Return how long the answer to a last try is still welcome. Waiting for it delays no completion."""
        return 0.0 if self.owner.policy.timeout else LEAST_MARGIN + self.source.flow.idle_rtt

    def _horizon(self) -> float:
        """It outlasts the wait for a router's first loss, which would otherwise leave a chunk only one retry."""
        flow = self.source.flow
        round_trip = flow.round_trip.timeout() if flow.srtt else flow.idle_rtt
        return max(HORIZON, 4 * round_trip, 2 * self.owner.fetcher.longest_rtt)

    def _is_last_try(self) -> bool:
        return self.most_retries is not None and self.attempt >= self.most_retries

    def _is_spent(self, now: float) -> bool:
        if self.most_retries is not None:
            return self._is_last_try()
        horizon = self._horizon()
        is_silent = self.attempt > 0 and self.source.flow.silence >= horizon
        return now - self._first >= horizon and (self.attempt >= USUAL_RETRIES or is_silent)

    def _give_up(self, now: float) -> None:
        if not self.over:
            self._end()
            self.owner.gave_up(self, now)
            self.source.flow.pump_soon()

    def _land(self) -> None:
        self.number = 0
        if self._flying:
            self._flying = False
            self.source.flow.in_flight -= 1

    def _end(self) -> None:
        if not self.over:
            self._land()
            self.source.flow.awaited -= self._first != NEVER
            self.over, self.due = True, NEVER
