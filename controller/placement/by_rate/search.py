"""Finds a good placement: each cache in turn takes what saves most, given the others.

Each content is cut into equal *pieces*, and a cache holds some number of them. A consumer's *levels* for a content are
the distances from which it takes its pieces, the dearest first. A cache's first piece would replace the first of those,
its second the second, and so on. So each further piece saves less, and a cache can choose them like separate contents.

The search stops where no cache can gain alone. To share contents by coding, several caches must change at once, so
it also starts from the rounded shares of a relaxation.
"""

from dataclasses import replace

import numpy as np

from controller import plan_time
from controller.placement.by_rate.problem import NEVER, Amounts, Problem, Singles
from controller.placement.highs import WHOLE, Floats, Integers

_PIECES_IN_A_CACHE = 8
"""A content that takes more of a typical cache than one over this is always cut up, so that caches can be filled."""
_CODED_PIECES = 12
"""It lets a cache hold exactly a half, a third or a quarter of a content."""
_SAMPLE = 16
"""Candidates are shortlisted by this many near consumers and as many far ones."""


def most_in_a_piece(capacity: Integers, chunk_room: int) -> int:
    typical = int(np.median(capacity[capacity > 0])) if capacity.any() else 0
    return max(typical // chunk_room // _PIECES_IN_A_CACHE, 1)


def grain(problem: Problem, fine: bool) -> Integers:
    """Return the most chunks in a piece of each content. Unless it is `fine`, small contents stay whole."""
    most = most_in_a_piece(problem.capacity, problem.chunk_room)
    return np.minimum(-(-problem.sizes // _CODED_PIECES) if fine else problem.sizes, most)


class Search:
    def __init__(self, problem: Problem, grain: Integers) -> None:
        self.problem = problem
        self._size = problem.sizes / -(-problem.sizes // grain)
        longest = np.minimum(problem.sizes, problem.capacity.sum() // problem.chunk_room + 1)
        self._counts = np.ceil(longest / self._size - WHOLE).astype(np.int32)
        """By content: its pieces, but no more than all caches together could hold."""
        self._starts = self._counts.cumsum() - self._counts
        self.owner = owner = np.arange(len(grain)).repeat(self._counts)
        """By piece: its content. The arrays below go by piece too."""
        self._rank = np.arange(len(owner)) - self._starts[owner]
        before, after = (np.ceil((self._rank + step) * self._size[owner] - WHOLE).astype(int) for step in (0, 1))
        self._chunks = after - before
        self._rooms = np.minimum(after * problem.chunk_room, problem.room[owner]) - before * problem.chunk_room
        self._packing = (problem.sizes / problem.room)[owner]
        self._rates = problem.rates.take(owner, axis=1)
        self._rates_by_piece = np.ascontiguousarray(self._rates.T)
        self._shortlist = np.minimum(problem.capacity // self._rooms.min() + _SAMPLE, len(owner))

    def uncoded(self) -> "Search":
        """Return the search for plain chunks, in which each piece is a content of its own."""
        return Search(replace(self.problem.only(self.owner), sizes=self._chunks, room=self._rooms), self._chunks)

    def improved(self, start: Amounts, sweeps: int) -> Amounts:
        """Return a placement that fits the caches, and costs no more than `start` if that does."""
        held = self._pieces(start)
        levels = self._levels(held)
        for _ in range(sweeps):
            if not sum(self._respond(cache, held, levels) for cache in range(len(held))):
                break
        return self._placement(held)

    def rounded(self, shares: Floats | Singles) -> Amounts:
        """Return a placement that is like some shares of the contents, which go by cache and then by content."""
        wanted = (shares * self._counts).take(self.owner, axis=1) - self._rank
        held = [self._knapsack(cache, own[own > 0], np.flatnonzero(own > 0)) for cache, own in enumerate(wanted)]
        return self._placement(np.array([np.bincount(self.owner[own], minlength=shares.shape[1]) for own in held]))

    def levels(self, placement: Amounts) -> Singles:
        """Return the mean cost of a chunk, by consumer and then by content."""
        problem = self.problem
        saved = problem.from_origin.take(self.owner, axis=1) - self._levels(self._pieces(placement))
        share = (self._size / problem.sizes).astype(np.float32)
        return np.asarray(problem.from_origin - np.add.reduceat(saved, self._starts, axis=1) * share, np.float32)

    def cost(self, placement: Amounts) -> float:
        """Return its cost a second: links, rent and filling."""
        return self.problem.cost(self.levels(placement)) + self.problem.upkeep(placement)

    def _pieces(self, placement: Amounts) -> Amounts:
        return np.asarray(np.minimum(placement / self._size + WHOLE, self._counts), np.int32)

    def _placement(self, held: Amounts) -> Amounts:
        return np.asarray(np.ceil(held * self._size - WHOLE), np.int32)

    def _levels(self, held: Amounts) -> Singles:
        levels = self.problem.from_origin.take(self.owner, axis=1)
        for cache, own in enumerate(held):
            self._add(cache, own, levels)
        return levels

    def _add(self, cache: int, own: Amounts, levels: Singles) -> None:
        """A cache's pieces push out the dearest levels, as far as those are dearer than the way to the cache."""
        pieces = np.flatnonzero(own[self.owner])
        contents = self.owner[pieces]
        moves_up = self._rank[pieces] + own[contents] < self._counts[contents]
        offer = levels[:, pieces + own[contents] * moves_up] * moves_up if moves_up.any() else 0
        levels[:, pieces] = np.minimum(levels[:, pieces], np.maximum(offer, self.problem.distance[cache, :, None]))

    def _remove(self, cache: int, held: Amounts, levels: Singles) -> None:
        """Those whom the cache served take the nearest pieces of the other caches, and then the origin's."""
        distance, own = self.problem.distance, np.flatnonzero(held[cache])
        held[cache] = 0
        serves = distance[cache] <= levels.take(self._starts[own], axis=1).T
        for content, others, users in zip(own.tolist(), held.take(own, axis=1).T, serves, strict=True):
            first, count, served = self._starts[content], self._counts[content], users.nonzero()[0]
            offers = distance[np.arange(len(held)).repeat(others)[:, None], served]
            if count == 1:
                nearest = offers.min(axis=0, initial=np.inf, keepdims=True)
            else:
                nearest = np.sort(np.vstack([offers, np.full((count, len(served)), np.inf)]), axis=0)[count - 1 :: -1]
            levels[served, first : first + count] = np.minimum(nearest, self.problem.from_origin[served, content]).T

    def _respond(self, cache: int, held: Amounts, levels: Singles) -> bool:
        """Choose one cache's pieces again, and return whether they changed."""
        problem, owner, capacity = self.problem, self.owner, self.problem.capacity[cache]
        own = np.flatnonzero(self._rank < held[cache, owner])
        plan_time.charge(12 * plan_time.ARRAY_STEP + 2 * plan_time.ITEM * len(own))
        self._remove(cache, held, levels)
        is_new = (self._rank + 1) * self._size[owner] > problem.installed[cache, owner] + WHOLE
        fill = np.where(is_new, problem.fill[cache, owner], 0)
        rough = np.where(
            self._rooms <= capacity, self._worth(cache, slice(None), self._rough_use(cache, levels), fill), -np.inf
        )
        best = np.flatnonzero(rough >= np.partition(rough, -self._shortlist[cache])[-self._shortlist[cache]])
        best = best[np.argsort(-rough[best], kind="stable")]
        enough = min(self._rooms[best].cumsum().searchsorted(capacity), np.count_nonzero(rough > 0))
        pieces = np.union1d(own, best[: enough + _SAMPLE])
        use = _use(self._rates_by_piece[pieces].T, levels.take(pieces, axis=1), problem.distance[cache])
        worth = np.zeros(len(owner))
        worth[pieces] = self._worth(cache, pieces, use, fill)
        worth[own] += 1e-9 * np.abs(worth).max() + 1e-30  # What is held wins a tie, and stays if it does no harm.
        chosen = self._knapsack(cache, worth[worth > 0], np.flatnonzero(worth > 0))
        before, after = (worth[each] @ self._rooms[each] for each in (own, chosen))
        changed = bool(after > before + 1e-6 * abs(before) or self._rooms[own].sum() > capacity)
        held[cache] = np.bincount(owner[chosen if changed else own], minlength=held.shape[1])
        self._add(cache, held[cache], levels)
        return changed

    def _worth(self, cache: int, pieces: Integers | slice, use: Floats, fill: Singles) -> Floats:
        """Return each piece's saving, less its rent and the fill to expect, for a unit of room."""
        (saved, served), fill = use, fill[pieces]
        fetched = np.where(fill < NEVER / 2, -np.expm1(-served * self.problem.horizon), 1)
        return np.asarray((saved - fill * fetched - self.problem.rent[cache]) * self._packing[pieces])

    def _rough_use(self, cache: int, levels: Singles) -> Floats:
        """Estimate `_use` for every piece. It is exact up to twice `_SAMPLE` consumers."""
        distance = self.problem.distance[cache]
        order = np.argsort(distance, kind="stable")
        stride = max((len(order) - 1) // _SAMPLE, 1)
        samples = order[:_SAMPLE], order[_SAMPLE + stride // 2 :: stride]
        near, far = (_use(self._rates[each], levels[each], distance[each]) for each in samples)
        return near + stride * far

    def _knapsack(self, cache: int, worth: Floats, pieces: Integers) -> Integers:
        """Take the pieces that fit, those of most worth first. None is taken without those before it in its content."""
        pieces = pieces[np.argsort(-worth, kind="stable")]
        taken, free = set(), self.problem.capacity[cache]
        for piece, room, rank in zip(
            *(each.tolist() for each in (pieces, self._rooms[pieces], self._rank[pieces])), strict=True
        ):
            if room <= free and (not rank or piece - 1 in taken):
                taken.add(piece)
                free -= room
        return np.array(sorted(taken), np.int64)


def _use(rates: Singles, levels: Singles, distance: Singles) -> Floats:
    """Return, for each piece, what a chunk of it in one cache would save a second, and the rate that it would serve."""
    plan_time.charge(2 * plan_time.ARRAY_STEP + 2 * plan_time.ARRAY_CELL * levels.size)
    gains = levels - distance[:, None]
    np.maximum(gains, 0, out=gains)
    return np.array([np.einsum("up,up->p", rates, each) for each in (gains, gains > 0)], float)
