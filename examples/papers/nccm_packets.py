"""NCCM against its baselines in simulated packets, on the random instances of section 6 of Wang et al., "A minimum
cost cache management framework for information-centric networks with network coding".

Prints each strategy's measured cost beside the objective's value for the placement that it made, and draws the cost
against the size of the caches. A round is one download of each content by each of its requesters.
"""

import argparse
import json
from collections import defaultdict
from dataclasses import replace
from functools import cache
from math import nan
from pathlib import Path
from random import Random
from statistics import mean
from tempfile import TemporaryDirectory

import cachebed
from cachebed.report.data.intervals import estimate
from cachebed.report.style import figure, series
from controller.placement.baselines import unicast_cost
from controller.placement.instances import Setting, random_problem
from controller.placement.routing import score

ROUND_SECONDS = 10
"""Long beside `linger`, so that no chunk lingers from one round into the next."""
ROUNDS = {"warmup": 11, "burst": 5, "poisson": 100}
CACHES_MB = [50, 100, 200, 300]
# All requested pairs of router and content pass this threshold. Caches fill after ten rounds, within the warm-up.
DELIVERY = {"threshold": 0.001, "coding": "random", "fill": "now"}
PLANNER = {**DELIVERY, "linger": "300ms", "replan": "100s", "window": "2000s"}
STRATEGIES = {
    "nccm": {**PLANNER, "solver": "lagrangian", "iterations": 30},
    **{
        f"{name}, {routing}": {**PLANNER, "use": name, "routing": routing}
        for routing in ("shared", "nearest")
        for name in ("g-cache", "r-cache", "no-cache")
    },
    "lfu": {},
}


def instance(setting, seed, arrivals):
    """Return a scenario, and the problem that has its graph, caches and requesters.

    The scenario draws the contents' lengths and origins anew, by the same laws. Its cache costs are one for each
    router, where the paper has one for each router and content.
    """
    problem, random = random_problem(setting, seed), Random(f"router costs {seed}")
    costs = {router: random.uniform(0, setting.cache_cost_per_mb) * setting.chunk_mb for router in problem.capacity}
    data = {
        "seed": seed,
        "warmup": f"{ROUNDS['warmup'] * ROUND_SECONDS}s",
        "duration": f"{(ROUNDS['warmup'] + ROUNDS[arrivals]) * ROUND_SECONDS}s",
        "topology": {
            "routers": {name: {"cache": room, "cache_cost": costs[name]} for name, room in problem.capacity.items()},
            "links": [{"between": [a, b], "cost": cost} for (a, b), cost in problem.arcs.items() if a < b],
        },
        "catalogue": {
            "contents": setting.contents,
            "chunks": {"min": 1, "max": round(setting.content_mb / setting.chunk_mb)},
            "origins": sorted({item.servers[0] for item in problem.items}),
        },
        "workload": [
            {
                "contents": {"min": number, "max": number},
                "consumers": list(item.requesters),
                "rate": 1 / ROUND_SECONDS,
                "arrivals": arrivals,
            }
            for number, item in enumerate(problem.items, 1)
            if item.requesters
        ],
        "transport": "adaptive",
        "controller": {"report_period": f"{ROUND_SECONDS}s"},
        "strategies": STRATEGIES,
    }
    items = tuple(replace(item, cache_cost=costs) for item in problem.items)
    return cachebed.Scenario(data), replace(problem, items=items)


def placement_of(result):
    placement = defaultdict(dict)
    for row in result.rows("caches"):
        placement[row["router"]][str(row["content"])] = row["chunks"]
    return placement


def measured_cost(result, problem):
    """Return the link cost of a round, plus the cache cost."""
    summary = result.summary
    if summary.completion_ratio < 1:
        raise SystemExit(f"{summary.strategy} left requests unanswered, which flatters it.")
    return summary.link_cost * sum(len(item.requesters) for item in problem.items) + summary.cache_cost


def prices(result, problem):
    """Return the objective's value for a run's last placement, with shared links and as unicast."""
    items = tuple(
        replace(item, name=str(row["content"]), chunks=row["chunks"], servers=tuple(json.loads(row["origins"])))
        for item, row in zip(problem.items, result.rows("contents"), strict=True)
    )
    return [price(replace(problem, items=items), placement_of(result)) for price in (score, unicast_cost)]


@cache
def play(setting, seeds, arrivals):
    """Return, by strategy, the measured costs and the two prices, each with a value for every seed."""
    costs = defaultdict(list)
    for seed in seeds:
        scenario, problem = instance(setting, seed, arrivals)
        for result in cachebed.run(scenario, backend="sim"):
            costs[result.summary.strategy].append((measured_cost(result, problem), *prices(result, problem)))
    return {label: list(zip(*rows, strict=True)) for label, rows in costs.items()}


def excess(costs, references):
    """Return the mean of each seed's own excess in percent, and half the width of its 95% confidence interval."""
    found = estimate(100 * (cost / reference - 1) for cost, reference in zip(costs, references, strict=True))
    return found.mean, found.margin or nan


def compare(seeds, arrivals):
    costs = play(Setting(), seeds, arrivals)
    print(f"\n{arrivals}: measured, objective, unicast; then measured above objective, unicast and nccm (%)")
    for label, (measured, *priced) in costs.items():
        above = (excess(measured, reference) for reference in (*priced, costs["nccm"][0]))
        means = "".join(f"{mean(column):7.0f}" for column in costs[label])
        print(f"{label:18}{means}" + "".join(f"{value:+9.1f} ± {margin:4.1f}" for value, margin in above), flush=True)


def explain_gap(seeds):
    """Remove the two reasons why simultaneous Interests fail to share a link: windows, and caches without room."""
    costs, objectives = defaultdict(list), []
    for seed in seeds:
        scenario, problem = instance(Setting(), seed, "burst")
        scenario = scenario.with_values({"transport": "fixed"})
        [planned] = cachebed.run(scenario, backend="sim", strategies=["nccm"])
        objectives.append(prices(planned, problem)[0])
        costs["nccm"].append(measured_cost(planned, problem))
        with TemporaryDirectory() as folder:
            (file := Path(folder, "placement.json")).write_text(json.dumps(placement_of(planned)))
            static = {"strategies": {"static": {**DELIVERY, "placement": str(file), "routing": "shared"}}}
            room = {f"topology.routers.{router}.cache": 1000 for router in problem.capacity}
            for label, changes in (("its placement", static), ("with free room", static | room)):
                [result] = cachebed.run(scenario.with_values(changes), backend="sim")
                costs[label].append(measured_cost(result, problem))
    print("\nburst, with the fixed transport: measured above objective (%)")
    for label, measured in costs.items():
        print("{:18}{:+7.1f} ± {:4.1f}".format(label, *excess(measured, objectives)), flush=True)


def against_cache_size(seeds, out):
    points = [play(Setting(cache_mb=size), seeds, "burst") for size in CACHES_MB]
    print(f"\nburst: measured above nccm (%), with caches of up to {CACHES_MB} Mb")
    with figure(out / "nccm-packets-cache-size") as axes:
        for number, label in enumerate(list(STRATEGIES)[1:]):
            above = [excess(costs[label][0], costs["nccm"][0]) for costs in points]
            print(f"{label:18}" + "".join(f"{value:+9.1f} ± {margin:4.1f}" for value, margin in above))
            sizes = [size + 2.5 * (number - 3) for size in CACHES_MB]  # Apart, so that each interval can be seen.
            axes.errorbar(sizes, *zip(*above, strict=True), label=label, elinewidth=0.6, **series(number))
        axes.set(xlabel="Largest cache (Mb)", xticks=CACHES_MB, ylabel="Cost above nccm's (%)")


def study(seeds, out):
    compare(seeds, "burst")
    explain_gap(seeds)
    compare(seeds, "poisson")
    against_cache_size(seeds, out)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=8, help="how many instances to average over (default: 8)")
    parser.add_argument("--out", type=Path, default=Path("results/nccm-packets"), help="where the figure goes")
    arguments = parser.parse_args()
    if arguments.seeds < 1:
        parser.error("--seeds must be 1 or more")
    study(range(1, arguments.seeds + 1), arguments.out)
