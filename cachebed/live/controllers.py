"""What the page is told of the controllers: which live, what each is doing, and whose switch each router is."""

from typing import Any

from cachebed.runs.steering import NetworkState
from controller.core.config import ControllerConfig


def setting(config: ControllerConfig) -> dict[str, Any]:
    """Return what never changes. A lone controller has no `sites`, since it has no domain to show."""
    return {
        "sites": [config.network.index[router] for router in config.at] if len(config.at) > 1 else [],
        "capacity": config.capacity,
    }


def masters(config: ControllerConfig, state: NetworkState) -> dict[str, int]:
    """Return the master's site for each switch that has one. It is empty for a lone controller.

    A controller that is cut off from a switch still counts it as its own, because it cannot hear that another has
    taken over. So a claim counts only where a path is left, and during a handover the nearer controller's does.
    """
    if len(config.at) < 2 or state.news is None:
        return {}
    conditions, index = state.conditions, config.network.index
    claims: dict[str, list[int]] = {}
    for duty in state.news.duties:
        reached = config.ways[duty.site].reached(conditions.dead)
        for name in duty.switches:
            if index[name] in reached and name not in conditions.routers_down:
                claims.setdefault(name, []).append(duty.site)
    return {
        name: sites[0] if len(sites) == 1 else min(sites, key=config.nearest(name).index)
        for name, sites in claims.items()
    }


def doing(config: ControllerConfig, state: NetworkState) -> list[dict[str, Any]]:
    """Return a record for each controller, in the order of the sites. One that is still starting has no queue."""
    duties = {duty.site: duty for duty in state.news.duties} if state.news else {}
    records = []
    for site in config.sites:
        duty = duties.get(site) if (up := site in state.conditions.controllers_up) else None
        records.append(
            {
                "up": up,
                "leads": duty is not None and duty.plans and config.planning == "leader",
                "queue": duty and {"messages": duty.waiting, "ms": 1000 * duty.wait},
                "overloaded": duty is not None and duty.wait > config.report_period,
            }
        )
    return records
