"""A switch's default routes as flow entries, which are written out only when somebody reads them.

A network of 10,000 origins has 10,000 such entries in each of 10,000 switches. The controller and a simulated switch
share one `RouteTable` instead, and count the flow-mods that a real switch would be sent.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cached_property
from itertools import chain

import numpy as np

from controller.core.flows import Flow, Match, Rule
from topologies.route_table import RouteTable


class HomeFlows(Mapping[Match, Flow]):
    """One switch's `HOME` entries, but for those that lead to a dead face."""

    def __init__(self, table: RouteTable, router: str, dead_faces: Collection[int] = ()) -> None:
        self._table = table
        self._router = router
        self._dead = frozenset(dead_faces)

    def of(self, home: int) -> dict[Match, Flow]:
        if not 0 <= home < self._table.homes or not (faces := self._table.faces(self._router, home)):
            return {}
        lanes = self._table.routes.lanes(self._router, len(faces))
        return {
            Match(Rule.HOME, home, value, mask): Flow(faces[choice])
            for value, mask, choice in lanes
            if faces[choice] not in self._dead
        }

    def changes_from(self, held: Mapping[Match, Flow]) -> Mapping[Match, Flow | None]:
        """Return what turns other `HOME` entries into these, with None for what goes. Additions come first."""
        if not held:
            return self
        wanted: Mapping[Match, Flow] = self
        if isinstance(held, HomeFlows):
            if (held._table, held._dead) == (self._table, self._dead):
                return {}
            before, after = held._table.ways(self._router), self._table.ways(self._router)
            differs = (before != after).any(axis=0) | after[[face - 1 for face in held._dead ^ self._dead]].any(axis=0)
            if held._table.routes.ties != self._table.routes.ties:  # The same next hops then have other entries.
                differs |= after.sum(axis=0) > 1
            homes = np.flatnonzero(differs).tolist()
            held, wanted = held._listed(homes), self._listed(homes)
        changes: dict[Match, Flow | None] = {match: flow for match, flow in wanted.items() if held.get(match) != flow}
        return changes | {match: None for match in held if match not in wanted}

    def _listed(self, homes: Iterable[int]) -> dict[Match, Flow]:
        return {match: flow for home in homes for match, flow in self.of(home).items()}

    @cached_property
    def _length(self) -> int:
        ways, routes = self._table.ways(self._router), self._table.routes
        choices = ways.sum(axis=0)
        maimed = ways[[face - 1 for face in self._dead]].any(axis=0)
        homes_by_choices = enumerate(np.bincount(choices[~maimed]).tolist())
        whole = sum(
            homes * len(routes.lanes(self._router, count)) for count, homes in homes_by_choices if count and homes
        )
        return whole + len(self._listed(np.flatnonzero(maimed).tolist()))

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[Match]:
        return chain.from_iterable(map(self.of, range(self._table.homes)))

    def __getitem__(self, match: Match) -> Flow:
        return self.of(match.subject)[match]


class Flows(Mapping[Match, Flow]):
    """All that a switch holds."""

    def __init__(self, flows: Mapping[Match, Flow] | None = None) -> None:
        self.listed: dict[Match, Flow] = {}
        """All but the `HOME` entries."""
        self.homes: Mapping[Match, Flow] = {}
        if isinstance(flows, Flows):
            self.listed, self.homes = dict(flows.listed), flows.homes
        elif flows:
            self.change(flows.items())

    def change(self, changes: Iterable[tuple[Match, Flow | None]]) -> None:
        """None deletes an entry."""
        homes = None
        for match, flow in changes:
            if match.rule != Rule.HOME:
                table = self.listed
            elif homes is None:
                table = self.homes = homes = dict(self.homes)  # Others may share the old ones.
            else:
                table = homes
            if flow is None:
                table.pop(match, None)
            else:
                table[match] = flow

    def toward(self, home: int) -> dict[Match, Flow]:
        if isinstance(self.homes, HomeFlows):
            return self.homes.of(home)
        return {match: flow for match, flow in self.homes.items() if match.subject == home}

    def __len__(self) -> int:
        return len(self.listed) + len(self.homes)

    def __iter__(self) -> Iterator[Match]:
        return chain(self.listed, self.homes)

    def __getitem__(self, match: Match) -> Flow:
        return (self.homes if match.rule == Rule.HOME else self.listed)[match]
