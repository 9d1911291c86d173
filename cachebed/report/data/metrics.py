"""What metrics and varied keys are called, what they mean, and which way is better."""

import re
from typing import Literal, NamedTuple


class Metric(NamedTuple):
    title: str
    better: Literal["higher", "lower"]
    meaning: str


METRICS = {
    "completion_ratio": Metric("Completion ratio", "higher", "The share of requests that got their whole content."),
    "hit_ratio": Metric(
        "Hit ratio",
        "higher",
        "The share of the bytes asked for that caches supplied. A request that failed counts as missed, and one at "
        "its content's own origin is left out.",
    ),
    "request_hit_ratio": Metric(
        "Request hit ratio",
        "higher",
        "The share of the requests issued that caches alone served. Those at their content's own origin are left out.",
    ),
    "origin_offload": Metric(
        "Origin offload", "higher", "The bytes delivered less those that origins sent, over the bytes asked for."
    ),
    "stale_ratio": Metric("Stale ratio", "lower", "The share of completed requests that got an outdated version."),
    "video.bitrate_bps": Metric(
        "Video bitrate (bit/s)", "higher", "The bitrate of what a viewer played, as a mean over the viewers."
    ),
    "video.stall_share": Metric(
        "Stall share", "lower", "The share of a viewer's time after its start-up in which it waited for video."
    ),
    "video.startup_ms": Metric(
        "Start-up time (ms)", "lower", "From a viewer's arrival until it began to play, in the warm-up too."
    ),
    "video.switches_per_minute": Metric(
        "Bitrate switches a minute", "lower", "How often the bitrate changed, for each minute that was played."
    ),
    "delay_ms.mean": Metric(
        "Mean delay (ms)", "lower", "From a request to its whole content, over completed requests."
    ),
    "delay_ms.p50": Metric("Median delay (ms)", "lower", "Half of the completed requests took at most this long."),
    "delay_ms.p95": Metric(
        "95th-percentile delay (ms)", "lower", "95% of the completed requests took at most this long."
    ),
    "delay_ms.p99": Metric(
        "99th-percentile delay (ms)", "lower", "99% of the completed requests took at most this long."
    ),
    "link_cost": Metric(
        "Link cost per request",
        "lower",
        "The cost of each link that a Data packet crossed, summed, over the requests issued.",
    ),
    "link_cost_over_bound": Metric(
        "Link cost over the bound", "lower", "The bound is the least link cost that any placement reaches."
    ),
    "link_cost_per_chunk": Metric("Link cost per chunk", "lower", "Link cost over the chunks of completed requests."),
    "cache_cost": Metric("Cache cost", "lower", "The price of what the caches held at the end."),
    "traffic_savings": Metric("Hops saved", "higher", "Hops to the origin, less those that the chunks crossed."),
    "traffic_savings_ratio": Metric("Share of hops saved", "higher", "Hops saved, over the hops to the origin."),
    "caching_gain": Metric("Hops saved per request", "higher", "Hops saved, over the requests issued."),
    "links_kB_per_s": Metric("Link traffic (kB/s)", "lower", "All frames between routers, summed over the links."),
    "control_kB_per_s": Metric(
        "Control traffic (kB/s)", "lower", "All messages between routers and the controller, needed or not."
    ),
    "needed_control_kB_per_s": Metric(
        "Needed control traffic (kB/s)",
        "lower",
        "All control traffic under a planner. Without one, reports and their acknowledgements are left out.",
    ),
    "control.entries_peak": Metric(
        "Fullest flow table (entries)", "lower", "The most that any table held, with default routes and the warm-up."
    ),
    "control.entries_refused": Metric(
        "Refused flow entries", "lower", "The flow-mods that met a full table, in the warm-up too."
    ),
    "control.queue_ms": Metric(
        "Wait at the controller (ms)", "lower", "The mean wait of a message before a controller begins to handle it."
    ),
    "control.reports_replaced": Metric(
        "Reports replaced in the queue", "lower", "The reports that gave way to newer ones at an overloaded controller."
    ),
    "control.misses_dropped": Metric(
        "Route misses dropped", "lower", "The route misses that an overloaded controller did not answer."
    ),
    "control.distance_ms": Metric(
        "Distance to a controller (ms)", "lower", "The mean delay from a switch to its nearest controller, one way."
    ),
    "control.failover_ms": Metric(
        "Failover time (ms)",
        "lower",
        "The mean time from a controller's death until a switch's new master has read its table, in the warm-up too.",
    ),
    "bytes.control_peers": Metric(
        "Control between controllers (bytes)", "lower", "What controllers sent to each other, summed over the links."
    ),
    "saved.net_bytes": Metric(
        "Net saving (bytes)", "higher", "The baseline's bytes on links and the control that it needs, less this one's."
    ),
    "saved.net_share": Metric(
        "Net saving (share of the baseline's bytes)",
        "higher",
        "The net saving, over the baseline's bytes on links and the control that it needs. Below 0 it is a loss.",
    ),
}
_TITLES = {
    "video.viewers": "Viewers",
    "workload.app.viewers": "Viewers at each consumer",
    "workload.app.rule": "Bitrate rule",
    "link_cost_bound": "Bound on link cost",
    "link_cost_uncoded": "Link cost of the best uncoded placement",
    "link_cost_over_uncoded": "Link cost over the best uncoded placement's",
    "overhead.reports_per_second": "Reports a second",
    "overhead.flow_mods_per_second": "Flow-mods a second",
    "overhead.plan_ms": "Time for a plan (ms)",
    "overhead.install_ms": "From report to entries (ms)",
    "control.routes_expired": "Reactive routes expired",
    "control.routes_evicted": "Reactive routes evicted",
    "overhead.control_bytes.table_notice": "Table notices (bytes)",
    "overhead.control_bytes.role": "Role messages (bytes)",
    "overhead.control_bytes.invalidation": "Invalidation (bytes)",
    "controller.at": "Controllers' routers",
    "controller.at.best": "Controllers",
    "controller.capacity": "Controller capacity (messages/s)",
    "topology.switch.entries": "Flow table size (entries)",
    "topology.switch.installs": "Switch speed (flow-mods/s)",
    "topology.switch.idle_timeout": "Idle timeout of a route",
    "topology.cache": "Cache size per router",
    "topology.cache_budget.total": "Total cache size",
    "topology.name": "Topology",
    "workload.zipf": "Zipf exponent",
    "workload.rate": "Requests a second per consumer",
    "catalogue.chunks": "Chunks per content",
    "catalogue.size": "Content size",
}
_UNSPOKEN = ("topology", "generator", "catalogue", "workload", "controller", "overhead", "metrics")
"""First parts of a key that its title does without."""
_OF_A_PART = re.compile(r"parts\.(.+?)\.(delay_ms\.\w+|\w+)")
_UNITS = {"_ms": " (ms)", "_seconds": " (s)", "_bytes": " (bytes)"}
_NULLS = {
    "controller.at": "outside",
    "controller.capacity": "no limit",
    "topology.switch.entries": "no limit",
    "topology.switch.installs": "no limit",
}
"""What a value of null means, by key."""


def spoken(key: str, value: str) -> str:
    """Return what a figure calls a value of a varied key."""
    return _NULLS.get(key, value) if value == "null" else value


def title(key: str) -> str:
    """Return what to call a metric or a varied key on an axis: `strategies.a.window` is "Window of a"."""
    if key in METRICS:
        return METRICS[key].title
    if key in _TITLES:
        return _TITLES[key]
    if of_part := _OF_A_PART.fullmatch(key):
        return f"{title(of_part[2])}, {'part ' * of_part[1].isdecimal()}{of_part[1]}"
    parts, owner = key.split("."), ""
    if parts[0] == "strategies" and len(parts) > 2:
        parts, owner = parts[2:], f" of {parts[1]}"
    while len(parts) > 1 and parts[0] in _UNSPOKEN:
        del parts[0]
    words = (" " if parts[0] == "link" else ": ").join(parts)
    for suffix, unit in _UNITS.items():
        if words.endswith(suffix):
            words = words.removesuffix(suffix) + unit
    return words[:1].upper() + words[1:].replace("_", " ") + owner
