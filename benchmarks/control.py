"""The control plane's limits: a queue beside theory, small tables, domains, failover, and both back ends."""

import sys
from collections.abc import Iterator
from operator import attrgetter
from statistics import fmean
from typing import Any, Literal

import cachebed
from cachebed import Summary

STEADY = cachebed.Scenario(
    {
        "duration": "80s",
        "warmup": "40s",
        "topology": {"name": "geant", "cache": 20},
        "catalogue": {"contents": 400},
        "workload": {"zipf": 0.8, "rate": 10},
    }
)
THREE = {"controller.at": {"best": 3}}
SEEDS = 3


def summary(label: str, changes: dict[str, Any], seed: int = 1, backend: Literal["sim", "emu"] = "sim") -> Summary:
    scenario = STEADY.with_values(changes | {"seed": seed, "strategies": {label: {}}})
    return cachebed.run(scenario, backend=backend)[0].summary


def cost(label: str, changes: dict[str, Any]) -> float:
    return fmean(summary(label, changes, seed).link_cost for seed in range(1, SEEDS + 1))


def queue() -> Iterator[bool]:
    """Every request is for a new content, and so is a route miss."""
    for capacity in (100, 1000):
        changes = {"duration": f"{30_000 // capacity}s", "warmup": "2s", "catalogue.contents": 10**6}
        changes |= {"controller": {"routes": "reactive", "capacity": capacity, "report_period": "1000s"}}
        run = summary("lfu", changes | {"workload": {"zipf": 0, "rate": 0.7 * capacity / 21}})
        load = run.control.packet_in / run.measured_seconds / capacity
        theory = 1000 * load / (2 * capacity * (1 - load))
        print(f"Capacity {capacity} at {load:.0%} load: {run.control.queue_ms:.3f} ms, and M/D/1 {theory:.3f} ms")
        yield abs(run.control.queue_ms / theory - 1) <= 0.1


def tables() -> Iterator[bool]:
    for name in ("abilene", "geant"):
        kept: dict[float, list[float]] = {0.5: [], 0.25: [], 0.1: [], 0: []}
        for seed in range(1, SEEDS + 1):
            rival, free = (summary(label, {"topology.name": name}, seed) for label in ("lfu", "mincost"))
            least, added = rival.control.entries_peak, free.control.entries_peak - rival.control.entries_peak
            for share, gains in kept.items():
                limit = {"topology.name": name, "topology.switch.entries": least + int(share * added)}
                run = summary("mincost", limit, seed)
                gains.append((rival.link_cost - run.link_cost) / (rival.link_cost - free.link_cost))
        shown = ", ".join(f"{fmean(gains):.0%} with {share:.0%}" for share, gains in kept.items())
        print(f"{name}: mincost keeps of its gain over lfu {shown} of its entries")
        yield min(kept[0.25]) >= 0.5


def domains() -> Iterator[bool]:
    for label in ("mincost", "nccm", "vip"):
        ratio = cost(label, THREE | {"controller.planning": "domains"}) / cost(label, THREE)
        print(f"{label}: domains cost {ratio:.3f} of leader")
        yield ratio <= 1.05


def failure() -> Iterator[bool]:
    for router in summary("lfu", THREE | {"duration": "1s", "warmup": "0s"}).control.at:
        events = [{"at": "20s", "controller_down": router}, {"at": "20s", "popularity": "reshuffle"}]
        rival = summary("lfu", THREE | {"events": events})
        for planning in ("leader", "domains"):
            run = summary("mincost", THREE | {"events": events, "controller.planning": planning})
            ratio = run.link_cost / rival.link_cost
            print(f"{router} dies, {planning}: failover {run.control.failover_ms:.0f} ms, then {ratio:.3f} of lfu")
            yield ratio < 0.95 and run.completion_ratio == 1


def back_ends() -> Iterator[bool]:
    changes = THREE | {"topology.name": "abilene", "duration": "40s", "warmup": "10s", "topology.switch.entries": 22}
    first = summary("lfu", changes).control.at[0]
    changes |= {"events": [{"at": "20s", "controller_down": first}], "controller.capacity": 1000}
    for label, planning in (("vip", "leader"), ("mincost", "domains")):
        changes["controller.planning"] = planning
        pair = summary(label, changes, backend="emu"), summary(label, changes)
        for key in ("bytes.control_links", "bytes.control_peers", "control.entries_refused", "control.failover_ms"):
            real, simulated = map(attrgetter(key), pair)
            print(f"{label}, {planning}: {key} is {real:,.0f} emulated and {simulated:,.0f} simulated")
            yield abs(real - simulated) <= 0.15 * simulated


if __name__ == "__main__":
    parts = queue, tables, domains, failure, back_ends
    missed = [
        part.__name__ for part in parts if part.__name__ in (sys.argv[1:] or [part.__name__]) and not all([*part()])
    ]
    print(f"MISSED: {', '.join(missed)}" if missed else "Every target was met.")
    sys.exit(bool(missed))
