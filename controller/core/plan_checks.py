"""Checks what a planner has returned."""

from collections.abc import Mapping
from numbers import Real
from operator import index

from controller.api.planner import Plan
from dataplane.control.entries import CacheEntry, Recipe
from dataplane.control.messages import as_received
from dataplane.core.catalogue import Catalogue
from topologies.network import Network


def fault_of(plan: object, network: Network, catalogue: Catalogue, largest: Mapping[str, int]) -> str | None:
    """Return why a plan is impossible, if it is. `largest` has the largest size so far of each cache that it is for."""
    if not isinstance(plan, Plan):
        return f"it returned a {type(plan).__name__}, not a Plan"
    if fault := _misshapen(plan):
        return fault
    parts = any(entry.portions for own in plan.cache.values() for entry in own.values())
    if catalogue.whole and (parts or any(plan.recipes.values())):
        return "it splits or codes contents, which needs chunks, and catalogue.granularity is object"
    for router in {*plan.cache, *plan.hops, *plan.fills, *plan.recipes, *plan.notes} - network.routers.keys():
        return f"there is no router {router!r}"
    contents = catalogue.contents
    for router, node in network.routers.items():
        cache, hops, fills = plan.cache.get(router, {}), plan.hops.get(router, {}), plan.fills.get(router, {})
        for content in (*cache, *hops, *fills):
            if not isinstance(content, int) or content not in contents:
                return f"there is no content {content!r}"
        for content in cache:
            if router in catalogue.origins(content):
                return f"{router} is an origin of content {content}, and cannot also cache it"
        room = sum(entry.room(catalogue, content) for content, entry in cache.items())
        # A fixed placement may outlive its cache's size. The router then holds what fits.
        if room > largest.get(router, room):
            return f"{router} is to hold {room} {catalogue.room_unit}, and its cache has {catalogue.capacity(node)}"
        for hop in {*hops.values(), *fills.values()} - network.faces[router].keys():
            return f"{router} has no link to {hop!r}"
    return None


def _misshapen(plan: Plan) -> str | None:
    """Return which part of a plan has the wrong type, if any."""
    kinds: dict[str, type] = {"cache": CacheEntry, "hops": str, "fills": str, "recipes": Recipe, "notes": object}
    for part, kind in (kinds if plan.savings is None else kinds | {"savings": Real}).items():
        by_router = getattr(plan, part)
        if not isinstance(by_router, Mapping) or not all(isinstance(own, Mapping) for own in by_router.values()):
            return f"its '{part}' is not a mapping from routers to mappings"
        for value in (value for own in by_router.values() for value in own.values() if not isinstance(value, kind)):
            hint = ". serve_nearest() makes cache entries" if kind is CacheEntry else ""
            return f"its '{part}' holds {value!r:.60}, which is no {kind.__name__}{hint}"
    for router, notes in plan.notes.items():
        try:
            as_received([(index(number), note) for number, note in notes.items()])
        except (TypeError, ValueError):
            return f"the notes for {router} are not plain numbers, text or tuples, each under a whole number"
    if isinstance(plan.warnings, str) or not all(isinstance(warning, str) for warning in plan.warnings):
        return "its 'warnings' is not a list of sentences"
    return None
