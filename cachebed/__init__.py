"""A testbed for cache networks under an SDN controller, with a simulator on the same code.

The names here are the whole public interface. Each is imported on first use, so that a plug-in can import
this package inside an agent without slowing its start.
"""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cachebed.results.result import Result, load_results
    from cachebed.results.summary import Summary
    from cachebed.runner import run
    from cachebed.scenario.public import Scenario
    from controller.api.forecast import Forecast
    from controller.api.planner import Plan, Planner, View
    from controller.delivery.nearest import serve_nearest
    from controller.delivery.savings import rank_routes
    from controller.policy.policy import Policy
    from dataplane.api import (
        LOCAL,
        MAX_HOPS,
        MAX_MARK,
        MAX_SIGNAL,
        App,
        Arc,
        BitrateRule,
        CacheView,
        Catalogue,
        Coding,
        ConsumerView,
        Data,
        Eviction,
        Face,
        Fifo,
        FlowView,
        InputError,
        InputFile,
        Interest,
        Link,
        LinkLoad,
        Lru,
        Nack,
        Network,
        Outcome,
        Period,
        PlayerView,
        Ranking,
        Rates,
        Request,
        RouterView,
        Routes,
        RunError,
        Seconds,
        Share,
        Strategy,
        Transport,
        Video,
        frame_sizes,
        lane_of,
        tie_break,
    )

__all__ = [
    "LOCAL",
    "MAX_HOPS",
    "MAX_MARK",
    "MAX_SIGNAL",
    "App",
    "Arc",
    "BitrateRule",
    "CacheView",
    "Catalogue",
    "Coding",
    "ConsumerView",
    "Data",
    "Eviction",
    "Face",
    "Fifo",
    "FlowView",
    "Forecast",
    "InputError",
    "InputFile",
    "Interest",
    "Link",
    "LinkLoad",
    "Lru",
    "Nack",
    "Network",
    "Outcome",
    "Period",
    "Plan",
    "Planner",
    "PlayerView",
    "Policy",
    "Ranking",
    "Rates",
    "Request",
    "Result",
    "RouterView",
    "Routes",
    "RunError",
    "Scenario",
    "Seconds",
    "Share",
    "Strategy",
    "Summary",
    "Transport",
    "Video",
    "View",
    "frame_sizes",
    "lane_of",
    "load_results",
    "rank_routes",
    "run",
    "serve_nearest",
    "tie_break",
]

_MODULES = {
    "cachebed.results.result": ("Result", "load_results"),
    "cachebed.results.summary": ("Summary",),
    "cachebed.runner": ("run",),
    "cachebed.scenario.public": ("Scenario",),
    "controller.delivery.nearest": ("serve_nearest",),
    "controller.delivery.savings": ("rank_routes",),
    "controller.api.forecast": ("Forecast",),
    "controller.api.planner": ("Plan", "Planner", "View"),
    "controller.policy.policy": ("Policy",),
}
"""The other names are those of `dataplane.api`."""


def _refuse_shadows() -> None:
    """Our internal packages have common names, and a user's file of the same name would be imported instead."""
    for package in ("topologies", "dataplane", "controller"):
        spec = find_spec(package)
        if spec and spec.origin and Path(spec.origin).resolve().parents[1] != Path(__file__).resolve().parents[1]:
            raise ImportError(
                f"{spec.origin} shadows cachebed's own '{package}' package. Rename it, or start Python with -P."
            )


def __getattr__(name: str) -> Any:
    if name == "gym":  # It is not in `__all__`, because it needs an extra.
        _refuse_shadows()
        return import_module("cachebed.gym")
    if name not in __all__:
        raise AttributeError(f"module 'cachebed' has no attribute '{name}'")
    _refuse_shadows()
    module = next((module for module, names in _MODULES.items() if name in names), "dataplane.api")
    globals()[name] = value = getattr(import_module(module), name)
    return value


def __dir__() -> list[str]:
    return __all__
