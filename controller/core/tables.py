"""Turns a plan into each router's entries."""

import math
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from controller.api.planner import Plan
from controller.core.config import ControllerConfig
from controller.core.fitting import Admission, Hops, Room
from controller.core.flows import Flow, Match, Rule
from controller.core.further_ways import stand_ins
from dataplane.codec.ethernet import MAX_CONTENTS
from dataplane.control.entries import Key, Kind
from dataplane.control.messages import as_received
from dataplane.core.packets import BY_CONTENT, DIRECT
from topologies.routing import Routes

_KEPT = 1.5
"""A route that has an entry keeps it until another saves so many times as much. Estimates of rates are noisy."""


class Outline(NamedTuple):
    """What other domains must know of one router's part of a plan."""

    held: frozenset[int] = frozenset()
    """The contents that its cache holds whole."""
    hops: Mapping[int, str] = {}
    fills: Mapping[int, str] = {}
    """Those of the plan's routes that have entries."""


@dataclass(frozen=True)
class Tables:
    """One router's part of a plan."""

    flows: Mapping[Match, Flow]
    entries: Mapping[Key, Any]
    outline: Outline = field(default_factory=Outline)
    excess: Mapping[Match, Flow] = field(default_factory=dict)
    """The entries for which its table has no room, if the planner took no heed of that."""
    stand_ins: Mapping[Key, Any] | None = None
    """The caches that can stand in for its dead branches. None if no router has any."""


def tables_of(
    plan: Plan,
    config: ControllerConfig,
    routes: Routes,
    free: Mapping[str, int],
    own: Collection[str],
    before: Mapping[str, Tables],
) -> dict[str, Tables]:
    """Return the tables of a controller's `own` routers, each within its `free` entries. `before` are the last ones."""
    tables = {router: _in_full(plan, config, router) for router in config.network.names if router in own}
    tight = {router for router, each in tables.items() if len(each.flows) > free.get(router, math.inf)}
    if tight or len(tables) < len(config.network.names):
        tables = _fitted(plan, config, routes, free, tables, tight, before)
    if config.coding is not None:
        found = stand_ins(routes, config.catalogue, {router: each.entries for router, each in tables.items()})
        if found:
            tables = {router: replace(each, stand_ins=found.get(router, {})) for router, each in tables.items()}
    return tables


def _in_full(plan: Plan, config: ControllerConfig, router: str) -> Tables:
    faces, hops, fills = config.network.faces[router], plan.hops.get(router, {}), plan.fills.get(router, {})
    flows = {
        Match(Rule.CONTENT, content, branch): Flow(faces[hop])
        for branch, own in ((BY_CONTENT, hops), (DIRECT, fills))
        for content, hop in own.items()
    }
    entries: dict[Key, Any] = {}
    drawn: Counter[tuple[int, int]] = Counter()
    for (content, generation), recipe in plan.recipes.get(router, {}).items():
        entries[Kind.RECIPE, content, generation] = recipe
        draws = dict.fromkeys([*(recipe.draws or ()), *(draw for slot in recipe.slots for draw in slot.inputs)])
        drawn.update((content, draw.face) for draw in draws)
    for (content, face), chunks in drawn.items():
        flows[Match(Rule.CONTENT, content, DIRECT + face)] = Flow(face, chunks)
    cache = plan.cache.get(router, {})
    entries |= {(Kind.CACHE, content, 0): entry for content, entry in cache.items()}
    entries |= {(Kind.NOTE, number, 0): as_received(note) for number, note in plan.notes.get(router, {}).items()}
    held = frozenset(content for content, entry in cache.items() if not (entry.portions or entry.coded))
    return Tables(flows, entries, Outline(held, hops, fills))


def _fitted(
    plan: Plan,
    config: ControllerConfig,
    routes: Routes,
    free: Mapping[str, int],
    tables: Mapping[str, Tables],
    tight: Collection[str],
    before: Mapping[str, Tables],
) -> dict[str, Tables]:
    """Coded branches come first, then the routes to copies, and last the routes by which caches fill."""
    rooms = {router: Room(free.get(router, math.inf), len(config.catalogue.contents)) for router in tables}
    for router, room in rooms.items():
        branches = {match: flow for match, flow in tables[router].flows.items() if match.detail > DIRECT}
        if router in tight:  # A branch names its face, so all contents can share one entry for it.
            shared = Match(Rule.CONTENT, ignored=MAX_CONTENTS)
            branches = {shared._replace(detail=match.detail): Flow(flow.face) for match, flow in branches.items()}
        for branch in branches.items():
            room.add(*branch)
    is_ranked = plan.savings is not None
    to_copies = Admission(
        routes, config.catalogue, BY_CONTENT, plan.hops, plan.cache, rooms, tight if is_ranked else ()
    )
    for route in _ranked(plan.hops, rooms, plan.savings, {name: each.outline.hops for name, each in before.items()}):
        to_copies.admit(*route)
    to_origins = Admission(routes, config.catalogue, DIRECT, plan.fills, {}, rooms, ())
    for route in _ranked(plan.fills, rooms, None, {name: each.outline.fills for name, each in before.items()}):
        to_origins.admit(*route)
    return {
        router: replace(
            each,
            flows=rooms[router].flows,
            outline=Outline(each.outline.held, to_copies.admitted[router], to_origins.admitted[router]),
            excess={} if is_ranked else rooms[router].excess,
        )
        for router, each in tables.items()
    }


def _ranked(
    hops: Hops, own: Collection[str], savings: Mapping[str, Mapping[int, float]] | None, installed: Hops
) -> list[tuple[str, int]]:
    """Return routers and contents, the best first. Without `savings`, the installed ones lead the plan's own order."""
    keys: dict[tuple[str, int], tuple[float, int]] = {}
    for router in own:
        saved, old = (savings or {}).get(router, {}), installed.get(router, {})
        for place, (content, hop) in enumerate(hops.get(router, {}).items()):
            saving = 1.0 if savings is None else saved.get(content, 0.0)
            keys[router, content] = -saving * (_KEPT if old.get(content) == hop else 1.0), place
    return sorted(keys, key=keys.__getitem__)
