"""Assembles a plan one generation at a time, from who holds how much and where the chunks travel."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Literal

from controller.api.planner import Plan, View
from controller.delivery.slots import Path, compile_recipes, compile_uncoded
from dataplane.coding import linear
from dataplane.control.entries import CacheEntry, Fill, Portion, Recipe

Coding = Literal["random", "deterministic", "none"]
FillTime = Literal["now", "first-use"]


class PlanBuilder:
    def __init__(self, view: View, coding: Coding, fill: FillTime) -> None:
        self._view = view
        self._deterministic = coding == "deterministic"
        self.coded = coding != "none"
        self._fill = Fill.NOW if fill == "now" else Fill.FIRST_USE
        self._cache: dict[str, dict[int, CacheEntry]] = defaultdict(dict)
        self._hops: dict[str, dict[int, str]] = defaultdict(dict)
        self._recipes: dict[str, dict[tuple[int, int], Recipe]] = defaultdict(dict)
        self._plain: set[tuple[str, int]] = set()

    def hold_whole(self, router: str, content: int) -> None:
        """Have a router hold a content whole and plain."""
        self._cache[router][content] = CacheEntry(self._fill)

    def keep_plain(self, router: str, content: int) -> None:
        """Have `deliver` give a router plain chunks of a content, of which it holds only full generations."""
        self._plain.add((router, content))

    def route(self, router: str, content: int, neighbour: str) -> None:
        self._hops[router][content] = neighbour

    def deliver(
        self,
        content: int,
        generation: int,
        held: Mapping[str, int],
        paths: Mapping[str, Sequence[Path]],
        recode: bool,
    ) -> None:
        """Have routers hold coded chunks of a generation, and requesters draw along `paths`.

        A path may also start at an origin, or at a router that was told to `hold_whole`.
        """
        view = self._view
        width = len(view.catalogue.segments(content, generation))
        coded = {router: chunks for router, chunks in held.items() if (router, content) not in self._plain}
        rows = self._rows(content, generation, coded)
        for router, chunks in held.items():
            chosen = rows.get(router, ()) if self._deterministic else ()
            self._hold(router, content, Portion(generation, chunks, chosen), router in coded)
        plain = [linear.unit(offset, width) for offset in range(width)]
        stored = {path[0]: plain for own in paths.values() for path in own} | dict.fromkeys(held, plain)
        stored |= {router: [linear.row(row, width) for row in own] for router, own in rows.items()}
        recipes = compile_recipes(view.network, width, stored, paths, deterministic=self._deterministic, recode=recode)
        for router, recipe in recipes.items():
            self._recipes[router][content, generation] = recipe

    def deliver_uncoded(
        self, content: int, generation: int, holders: Sequence[frozenset[str]], paths: Sequence[Mapping[str, Path]]
    ) -> None:
        """Have routers hold the plain chunks of a generation, and requesters draw them. Both go by offset."""
        for router in sorted(frozenset().union(*holders)):
            offsets = tuple(offset for offset, own in enumerate(holders) if router in own)
            self._hold(router, content, Portion(generation, len(offsets), offsets), False)
        for router, recipe in compile_uncoded(self._view.network, paths).items():
            self._recipes[router][content, generation] = recipe

    def rows_held(self, router: str, content: int, generation: int) -> tuple[int, ...]:
        """Return the rows, or without coding the offsets, that the current plan gives a router."""
        portions = self._view.current.cache.get(router, {}).get(content, CacheEntry()).portions
        return next((portion.rows for portion in portions if portion.generation == generation), ())

    def build(self, warnings: Sequence[str] = ()) -> Plan:
        return Plan(dict(self._cache), dict(self._hops), dict(self._recipes), warnings=warnings)

    def _hold(self, router: str, content: int, portion: Portion, coded: bool) -> None:
        before = self._cache[router].get(content, CacheEntry()).portions
        self._cache[router][content] = CacheEntry(self._fill, coded, (*before, portion))

    def _rows(self, content: int, generation: int, held: Mapping[str, int]) -> dict[str, tuple[int, ...]]:
        """Give holders different rows of the MDS matrix while it lasts. Each keeps the rows that it has."""
        rows = {router: self.rows_held(router, content, generation)[:chunks] for router, chunks in held.items()}
        uses = Counter(row for own in rows.values() for row in own)
        for router in sorted(held, key=held.__getitem__):  # Who holds least depends most on the others.
            if lacking := held[router] - len(rows[router]):
                spare = (row for row in range(linear.MDS_ROWS) if row not in rows[router])
                new = sorted(spare, key=uses.__getitem__)[:lacking]
                uses.update(new)
                rows[router] += tuple(new)
        return rows
