"""Cost-Reward Caching and its baselines: Gharaibeh, Khreishah, Khalil and Wu, "Asymptotically-optimal
incentive-based en-route caching scheme".

In the paper routers decide from the consumer upward, once a first round trip has told them the distance to the copy.
Here a request's first Interest collects each router's `Bid`. When the Data brings the distance, each router works out
from the bids below it what those routers decide, and so reaches the paper's decision without that round trip.
"""

import math
import struct
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice, product
from typing import Annotated, Literal, NamedTuple

from annotated_types import Gt, Le

from dataplane.api import (
    LOCAL,
    MAX_MARK,
    Catalogue,
    Data,
    InputError,
    Interest,
    Nack,
    Period,
    Rates,
    Request,
    Routes,
)
from dataplane.strategies.crc.demand import Inflows, KnownDemand, MeasuredDemand, RecentRequests, initial_inflows
from dataplane.strategies.crc.nearest_copy import NearestCopies
from dataplane.strategies.crc.non_preemptive import NonPreemptive

_BID = struct.Struct("!ff")
_WINDOW = 60.0
_GREATEST_MU = 1e30
_DEAREST = 1e38
"""About the greatest number that a bid's 32-bit floats can carry."""


class Bid(NamedTuple):
    """A router caches a content if its requests, times the hops that each would save, reach the price."""

    requests: float
    """E, before the routers below decide."""
    price: float
    """The right side of Algorithm 2's test, in the unit of E x d."""

    def accepts(self, served_below: float, hops: int) -> bool:
        """Algorithm 2's test, with Algorithm 1's header taken off E."""
        return max(self.requests - served_below, 0) * hops >= self.price


def caching_cost(size: float, mu: float, loads: Iterable[tuple[float, float]]) -> float:
    """Return the sum of (r / D) x C over time, where C = D (mu^lambda - 1). `loads` has each lambda and its length."""
    return size * sum(length * (math.pow(mu, load) - 1) for load, length in loads)


def served_by_caches(bids: Sequence[Bid], hops: int) -> float:
    """Return Algorithm 1's header after the routers that bid, consumer first. The last is `hops` from the copy."""
    header = 0.0
    for place, bid in enumerate(bids, 1):
        if bid.accepts(header, hops + len(bids) - place):
            header = max(header, bid.requests)
    return header


@dataclass(frozen=True)
class _Briefing:
    hops: tuple[int, ...]
    """b, by origin set."""
    caches: int
    """n."""
    longest: float
    """T in seconds; 0 without lifetimes."""
    least: float
    """The least E b / (r T), with T as a share of the longest. Sizes are scaled by it, so that (2) starts at 1."""
    spread: float = 1.0
    """F, as far as it is known."""
    inflows: Mapping[float, Inflows] | None = None
    """By the time from which they hold; None under measured demand."""

    def worth(self, catalogue: Catalogue, content: int, requests: float) -> float:
        """Return E b / (r T), the term of (2) before scaling."""
        return requests * self.hops[catalogue.homes[content]] / _bulk(catalogue, content, self.longest)


class Crc(NonPreemptive):
    """Cache a content for its lifetime if the traffic that it saves beats a cost that is exponential in the load."""

    version: Literal[1, 2] = 1
    """1 fetches along the path to the origin; 2 from the nearest copy, wherever it is."""
    demand: Literal["known", "measured"] = "known"
    """`known`: routers are told the expected requests, as in the paper. `measured`: they count recent ones."""
    window: Period | None = None
    """How far back requests count as measured demand: 60s if left out."""
    slot: Period = 1.0
    """The paper's unit of time. Lifetimes enter mu in this unit."""
    mu: Annotated[float, Gt(1), Le(_GREATEST_MU)] | None = None
    """The base of the cost, in place of the paper's 2(nTF + 1). A smaller one fills caches further."""

    def needs_rates(self) -> bool:
        if self.demand == "known" and self.window is not None:
            raise InputError("known demand is not counted, so 'window' would do nothing. Set 'demand: measured'.")
        return self.demand == "known"

    def brief(self, routes: Routes, catalogue: Catalogue) -> Mapping[str, _Briefing]:
        """Without the rates, the least of (2) is one request a window, over one hop, for the greatest r T."""
        trees = [routes.toward(origins) for origins in catalogue.origin_sets]
        routers = routes.network.routers
        caches = sum(node.has_cache for node in routers.values())
        longest = max(catalogue.lifetimes, default=0.0)
        least = 1 / max(_bulk(catalogue, content, longest) for content in catalogue.contents)
        return {
            name: _Briefing(tuple(tree.hops.get(name, 0) for tree in trees), max(caches, 1), longest, least)
            for name in routers
        }

    def brief_with_rates(
        self, routes: Routes, catalogue: Catalogue, rates: Mapping[float, Rates]
    ) -> Mapping[str, _Briefing]:
        """Add the initial E, and the bounds of (2) over all caches and the contents that they may be asked for."""
        briefings = self.brief(routes, catalogue)
        inflows = {start: initial_inflows(routes, catalogue, each) for start, each in rates.items()}
        caches = [name for name, node in routes.network.routers.items() if node.has_cache]
        least, greatest = math.inf, 0.0
        for name, period in product(caches, inflows.values()):
            for content, parts in islice(enumerate(zip(*period[name].values(), strict=True)), 1, None):
                if worth := briefings[name].worth(catalogue, content, math.fsum(parts)):
                    least, greatest = min(least, worth), max(greatest, worth)
        if not greatest:
            least = greatest = 1.0
        return {
            name: replace(
                briefing,
                least=least,
                spread=greatest / least,
                inflows={start: period[name] for start, period in inflows.items()},
            )
            for name, briefing in briefings.items()
        }

    def start(self) -> None:
        super().start()
        self._briefing: _Briefing = self.router.briefing
        inflows, window = self._briefing.inflows, self.window or _WINDOW
        self._slots = max((self._briefing.longest or window) / self.slot, 1.0)
        """T."""
        self._spread = self._briefing.spread
        """F. Under measured demand it grows to the greatest E b / (n r T) seen here."""
        self._demand = MeasuredDemand(self.router, window) if inflows is None else KnownDemand(self.router, inflows)
        self._copies = NearestCopies(self.router, self._briefing.hops)

    def on_request(self, request: Request) -> bool:
        self._demand.on_request(request.content)
        return True

    def on_interest(self, interest: Interest, face: int) -> bool:
        if not interest.flooded and (bids := _bids(interest.mark)):
            self._demand.on_bid(interest.content, face, bids[-1].requests)
        return True

    def on_miss(self, interest: Interest, face: int) -> Sequence[int] | None:
        content = interest.content
        super().on_miss(interest, face)
        if not interest.chunk:
            interest.mark = (interest.mark + _BID.pack(*self._bid(content)))[-MAX_MARK:]
        if self.version == 1 or interest.direct:
            return None
        toward = self._copies.face(content)
        if toward in (LOCAL, face):  # The copy should be here, and is not. The origin must serve it.
            interest.direct = True
            return None
        return None if toward is None else (toward,)

    def on_nack(self, nack: Nack, face: int, asked_by: int) -> Sequence[int]:
        self._copies.forget(nack.interest.content)
        return ()

    def on_signal(self, message: bytes, face: int) -> None:
        self._copies.hear(message, face)

    def on_data(self, data: Data, face: int, asked: bytes) -> bool:
        content, router = data.content, self.router
        if content not in self.awaited:
            return False
        asked_by, asked = self.awaited[content]
        accepted = super().on_data(data, face, asked)
        if bids := _bids(asked):
            self._demand.on_header(content, asked_by, bids[-1].requests, served_by_caches(bids, data.hops + 1))
        if accepted and self.version == 2:
            self._copies.announce(content, router.catalogue.expiry(content))
        return accepted

    def accepts(self, data: Data, asked: bytes) -> bool:
        return self._bid(data.content).accepts(served_by_caches(_bids(asked), data.hops + 1), data.hops)

    def _bid(self, content: int) -> Bid:
        requests = min(self._demand.requests(content), _DEAREST)
        if not self.may_take(content):
            return Bid(requests, math.inf)
        briefing, catalogue = self._briefing, self.router.catalogue
        size = _size(catalogue, content) * briefing.least / (briefing.caches * self._slots)
        self._spread = max(self._spread, briefing.worth(catalogue, content, requests) / briefing.least)
        mu = self.mu or min(2 * (briefing.caches * self._slots * self._spread + 1), _GREATEST_MU)
        return Bid(requests, min(caching_cost(size, mu, self._loads(content)), _DEAREST))

    def _loads(self, content: int) -> Iterator[tuple[float, float]]:
        """Give each value that lambda takes as held contents expire, with its share of the remaining lifetime."""
        router = self.router
        now, end = router.now, router.catalogue.expiry(content)
        capacity = router.store.capacity
        held, start = capacity - router.store.free_room, now
        if end == math.inf:
            yield held / capacity, 1.0
            return
        for until, other in sorted((until, other) for other, until in self.eviction.until.items() if until < end):
            if until > start:
                yield held / capacity, (until - start) / (end - now)
                start = until
            held -= router.catalogue.rooms[other]
        yield held / capacity, (end - start) / (end - now)


def _bids(mark: bytes) -> list[Bid]:
    return [Bid(*values) for values in _BID.iter_unpack(mark[len(mark) % _BID.size :])]


def _size(catalogue: Catalogue, content: int) -> float:
    """Return r, in chunks and fractions of one."""
    return catalogue.rooms[content] / catalogue.chunk_room


def _bulk(catalogue: Catalogue, content: int, longest: float) -> float:
    """Return r T, with T as a share of the longest lifetime."""
    return _size(catalogue, content) * (catalogue.lifetimes[content] / longest if longest else 1.0)


class CacheAll(NonPreemptive):
    """The CRC paper's Cache All: keep whatever fits in the free room, for its lifetime."""

    def accepts(self, data: Data, asked: bytes) -> bool:
        return True


class RandomV1(NonPreemptive):
    """The CRC paper's Random Caching 1: keep what fits, with its share of the router's own requests as the chance."""

    window: Period = _WINDOW
    """How far back requests count as demand."""

    def start(self) -> None:
        super().start()
        self._own = RecentRequests(self.router, self.window)

    def on_request(self, request: Request) -> bool:
        self._own.add(request.content)
        return True

    def accepts(self, data: Data, asked: bytes) -> bool:
        return self.router.random.random() < self.chance(data.content)

    def chance(self, content: int) -> float:
        return self._own.share(content)


class RandomV2(RandomV1):
    """The CRC paper's Random Caching 2: as the first, with the chance scaled by the cache's free share."""

    def chance(self, content: int) -> float:
        return super().chance(content) * self.router.store.free_room / self.router.store.capacity
