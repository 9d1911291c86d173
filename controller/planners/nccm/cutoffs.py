"""Chooses NCCM's popular sets, which its paper leaves open (3.2.1).

Problem P sees only whether a content is popular at a router. With too high a cut-off it leaves caches empty, and with
too low a one it holds rare contents as gladly as common ones. So it is solved for a few cut-offs, and each placement is
priced under the expected rates.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from controller.api import View
from controller.delivery.market import Market, can_code
from controller.delivery.multicast import cache_costs, network_problem
from controller.delivery.rooms import content_item
from controller.placement.by_rate.placing import has_parts, place
from controller.placement.by_rate.problem import NEVER, Amounts, Flags
from controller.placement.by_rate.search import Search, grain
from controller.placement.graph import graph_of
from controller.placement.highs import Integers
from controller.placement.problem import Placement, Problem


class Cutoffs(NamedTuple):
    """P is solved for strict sets, and again for wide ones in the room that is left."""

    strict: float
    """The share of all caches' room that the strict sets would take, if each router held its own."""
    copies: float
    """The wide sets add as many contents as could have so many copies each."""


FIRST_TRIED = Cutoffs(0.9, 4), *(Cutoffs(strict, copies) for strict in (0, 0.5) for copies in (1, 2, 4))


class Trials:
    def __init__(self, view: View, market: Market, solve: Callable[[Problem], Placement | None]) -> None:
        """`solve` answers None where P is too large. It is then solved as if requesters shared no links."""
        self._view, self._market, self._solve = view, market, solve
        problem, names = market.problem, view.network.names
        self._consumers = [names[consumer] for consumer in market.consumers]
        self._rates = problem.rates * ((problem.from_origin > 0) & (problem.from_origin < market.distances.far))
        order = np.argsort(-self._rates, axis=None, kind="stable")[: np.count_nonzero(self._rates)]
        self._cutoffs, self._volumes = self._rates.ravel()[order], problem.room[order % len(problem.room)].cumsum()
        self._search = Search(problem, grain(problem, True))
        self._links = network_problem(view.network, view.catalogue, avoid_loss=True)
        self._solved: dict[bytes, Amounts] = {}
        self._unshared: list[bytes] = []

    def cost(self, placement: Amounts) -> float:
        """Return its cost under the expected rates, with its filling."""
        return self._search.cost(placement)

    def fits(self, placement: Amounts) -> bool:
        return bool((self._free(placement) >= 0).all())

    def placement(self, cutoffs: Cutoffs) -> Amounts:
        held, key = np.zeros_like(self._market.problem.installed), b""
        for popular in self.sets(cutoffs):
            if (key := key + popular.tobytes()) not in self._solved:
                wanted = popular & ~has_parts(self._market.problem, held)
                if (further := self._by_problem_p(wanted, held)) is None:
                    further = self._without_sharing(wanted, held)
                    self._unshared.append(key)
                self._solved[key] = held + further
            held = self._solved[key]
        return held

    def was_too_large(self, cutoffs: Cutoffs) -> bool:
        return b"".join(popular.tobytes() for popular in self.sets(cutoffs)).startswith(tuple(self._unshared))

    def requesters(self, popular: Flags) -> dict[int, tuple[str, ...]]:
        """Return, by content, the routers k with it in Q_k."""
        return {
            self._market.contents[column]: tuple(self._consumers[at] for at in np.flatnonzero(popular[:, column]))
            for column in np.flatnonzero(popular.any(axis=0))
        }

    def sets(self, cutoffs: Cutoffs) -> list[Flags]:
        """Return the strict and the wide sets, by consumer and then by content."""
        shares = cutoffs.strict, cutoffs.strict + (1 - cutoffs.strict) * len(self._consumers) / cutoffs.copies
        counts = self._volumes.searchsorted(np.array(shares) * self._market.room, "right")
        counts[1] = min(counts[1] + 1, len(self._volumes))  # A last content that fits only in part fills the caches.
        return [self._rates >= (self._cutoffs[count - 1] if count else np.inf) for count in counts]

    def _free(self, held: Amounts) -> Integers:
        problem = self._market.problem
        return np.asarray(
            problem.capacity - np.minimum(held.astype(int) * problem.chunk_room, problem.room).sum(axis=1)
        )

    def _by_problem_p(self, popular: Flags, held: Amounts) -> Amounts | None:
        """Solve P in the room that `held` leaves. Its whole copies count as servers. Its solution may have parts."""
        market, free = self._market, self._free(held)
        if not popular.any() or not free.any():
            return np.zeros_like(held)
        if not can_code(self._view):
            return None
        servers, rent, items = market.holdings(held), cache_costs(self._view.network), []
        for content, requesters in self.requesters(popular).items():
            item = content_item(self._view.catalogue, content, requesters, rent)
            items.append(
                replace(item, servers=(*item.servers, *(name for name in servers if content in servers[name])))
            )
        capacity = {**self._links.capacity, **dict(zip(servers, free.tolist(), strict=True))}
        placement = self._solve(replace(self._links, capacity=capacity, items=tuple(items)))
        if placement is None:
            return None
        return market.amounts({name: {int(n): chunks for n, chunks in own.items()} for name, own in placement.items()})

    def _without_sharing(self, popular: Flags, held: Amounts) -> Amounts:
        """Like P, this knows no rates: each requester downloads each of its contents once.

        A new copy costs half a link, so that the installed ones stay where others would be no better.
        """
        problem, wanted, further = self._market.problem, np.flatnonzero(popular.any(axis=0)), np.zeros_like(held)
        problem = replace(
            problem,
            rates=popular.astype(np.float32),
            from_origin=self._search.levels(held),
            capacity=self._free(held),
            horizon=NEVER,
            installed=problem.installed * (held == 0),
            fill=np.where(self._market.can_fill, np.float32(graph_of(self._links).unit / 2), problem.fill),
        )
        further[:, wanted] = place(problem.only(wanted), not can_code(self._view))
        return further
