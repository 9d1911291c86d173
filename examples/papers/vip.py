"""The experiments of Yeh et al., "Forwarding, caching and congestion control in Named Data Networks", scaled down.

Prints each experiment's table and draws its figures. docs/vip.md sets them beside the paper.
"""

import argparse
from collections import Counter, defaultdict
from itertools import pairwise
from math import inf
from pathlib import Path
from statistics import mean

from matplotlib.ticker import LogLocator

import cachebed
from cachebed.report.style import figure, series

VIP = {"use": "vip", "slot": "100ms", "window": "30s"}
DISTRIBUTED = {**VIP, "plane": "distributed"}
LFU = {"use": "lfu", "history": VIP["window"]}
RIVALS = {
    "VIP": VIP,
    "VIP distributed": DISTRIBUTED,
    "LFU": LFU,
    "Age-based": {"use": "age-based"},
    "LCD-LRU": {"use": "lcd"},
    "LCE-BIAS": {"use": "bias"},
    "LCE-LRU": {"use": "lru"},
    "LCE-UNIF": {"use": "random"},
    "Potential": {"use": "potential"},
}
# The ninth series would look like the first. This one also lets LCE-LRU show where the two coincide.
LOOKS = {"Potential": {"color": "#cc79a7", "linewidth": 0.6, "marker": "o", "markersize": 6, "markerfacecolor": "none"}}
# As in the paper, no packet is dropped or sent again, and no window holds a request back.
BASE = {
    "duration": "60s",
    "warmup": "30s",
    "topology": {"cache": 30, "link": {"rate": "300kbit", "delay": "2ms", "cost": 1, "queue": "60s"}},
    "catalogue": {"contents": 300},
    "workload": {"zipf": 0.75, "rate": 30, "timeout": "60s"},
    "transport": "fixed",
    "controller": {"report_period": "500ms"},
    "strategies": RIVALS,
}
ABILENE = {"name": "abilene"}
CHAIN, CONSUMERS = ["n1", "n2", "n3", "n4"], ["c1", "c2", "c3", "c4"]
SERVICE_LINKS = [*pairwise(CHAIN), *((CHAIN[-1], consumer) for consumer in CONSUMERS)]
GRAPHS = {
    "abilene": (ABILENE, {}, [10, 20, 30, 40]),
    "geant": ({"name": "geant"}, {}, [10, 20, 30, 40]),
    "service": (
        {"links": [{"between": list(ends)} for ends in SERVICE_LINKS]},
        {"catalogue.origins": CHAIN[:1], "workload.consumers": CONSUMERS},
        [5, 10, 15, 20],
    ),
    # A stand-in, with DTelekom's 68 routers and 256 links to its 273.
    "dtelekom": ({"generator": {"use": "barabasi-albert", "routers": 68, "attachments": 4}}, {}, [15, 30, 45, 60]),
    "fat-tree": (
        {"generator": {"use": "fat-tree", "k": 4}},
        {
            "catalogue.origins": ["v1", "v2", "v3", "v4"],
            "workload.consumers": [f"v{number}" for number in range(13, 21)],
        },
        [20, 40, 60, 80],
    ),
    "backhaul": (
        {"generator": {"use": "tree", "depth": 3}},
        {"catalogue.origins": ["v1"], "workload.consumers": "leaves"},
        [5, 10, 15, 20],
    ),
}


def sweep(graph, changes, key, values, seeds):
    """Return each strategy's results: for each value, a list with one for each seed."""
    scenario = cachebed.Scenario({**BASE, "topology": {**BASE["topology"], **graph}}).with_values(changes)
    results = defaultdict(lambda: [[] for _ in values])
    for number, result in enumerate(cachebed.run(scenario, backend="sim", vary={key: values}, seeds=seeds)):
        summary = result.summary
        if summary.requests.failed:
            raise SystemExit(f"{summary.strategy} failed {summary.requests.failed} requests, which flatters it.")
        results[summary.strategy][number // (seeds * len(scenario.strategies))].append(result)
    return results


def tabulate(title, columns, results, measure):
    """Print and return the means over seeds."""
    curves = {label: [mean(map(measure, point)) for point in points] for label, points in results.items()}
    print(f"\n{title}\n{'':24}" + "".join(f"{column:>9}" for column in columns))
    for label, values in curves.items():
        print(f"{label:24}" + "".join(f"{value:9.1f}" for value in values), flush=True)
    return curves


def draw(stem, curves, height=2.1, notes=(), **labels):
    """Draw the curves, and write each of `notes` beside a point of the last."""
    with figure(stem, height) as axes:
        for number, (label, (across, up)) in enumerate(curves.items()):
            axes.plot(across, up, label=label, **series(number) | LOOKS.get(label, {}))
        for note, point in zip(notes, zip(across, up, strict=True), strict=False):
            axes.annotate(note, point, xytext=(5, -6), textcoords="offset points", fontsize="small")
        axes.set(**labels)
        if labels.get("yscale") == "log":
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 4, 5, 7)))
        axes.minorticks_off()


def delay(result):
    return result.summary.delay_ms.mean


def hits(result):
    return 100 * result.summary.hit_ratio


def utility(result):
    """Return the sum of -1 / rate (alpha = 2) over the routers and contents that were asked for."""
    admitted = Counter()
    for row in result.rows("requests"):
        if row["measured"]:
            admitted[row["router"], row["content"]] += row["status"] == "completed"
    return -sum(result.summary.measured_seconds / count if count else inf for count in admitted.values())


def against_rate(out, seeds):
    for graph, (topology, changes, rates) in GRAPHS.items():
        results = sweep(topology, changes, "workload.rate", rates, seeds)
        for measure, name, scale in ((delay, "Mean delay (ms)", "log"), (hits, "Cache hits (%)", "linear")):
            curves = tabulate(f"{graph}: {name}, by request rate", rates, results, measure)
            draw(
                out / f"vip-{graph}-{measure.__name__}",
                {label: (rates, values) for label, values in curves.items()},
                height=2.7,
                xlabel="Requests a second at each consumer router",
                xticks=rates,
                ylabel=name,
                yscale=scale,
            )


def at_highest_rate(out, seeds):
    """Print VIP's mean over each rival's, and the least and greatest of the seeds' own ratios."""
    for graph, (topology, changes, rates) in GRAPHS.items():
        results = sweep(topology, changes, "workload.rate", rates[-1:], seeds)
        print(f"\n{graph}: VIP's delay and hits over each rival's, at rate {rates[-1]}")
        [ours] = results.pop("VIP")
        for label, [theirs] in results.items():
            print(f"{label:24}", end="")
            for measure in (delay, hits):
                ratio = mean(map(measure, ours)) / mean(map(measure, theirs))
                each = [measure(a) / measure(b) for a, b in zip(ours, theirs, strict=True)]
                print(f"{ratio:9.3f} ({min(each):.3f} to {max(each):.3f})", end="")
            print(flush=True)


def against_weight(out, seeds):
    """Without a buffer nothing waits for admission, so the delay is the network's, as in the paper."""
    weights = [0.001, 0.01, 0.1, 1]
    overload = {
        "duration": "100s",
        "warmup": "50s",
        "topology.cache": 3,
        "topology.link.rate": "120kbit",
        "catalogue.contents": 40,
        "workload.rate": 50,
    }
    results = {}
    for label, options in (("VIP", VIP), ("VIP distributed", DISTRIBUTED)):
        changes = {**overload, "strategies": {"vip": {**options, "weight": 1, "buffer": 0}}}
        results[label] = sweep(ABILENE, changes, "strategies.vip.weight", weights, seeds)["vip"]
    delays = tabulate("Mean delay (ms), by W", weights, results, delay)
    utilities = tabulate("Utility, by W", weights, results, utility)
    tabulate("Completed (%), by W", weights, results, lambda result: 100 * result.summary.completion_ratio)
    windowed = {**overload, "strategies": {"aimd": {"use": "least-pending", "shed": True, "transport": "aimd"}}}
    rival = {"AIMD": sweep(ABILENE, windowed, "strategies.aimd.shed", [True], seeds)["aimd"]}
    delays |= tabulate("Mean delay (ms)", [""], rival, delay)
    utilities |= tabulate("Utility", [""], rival, utility)
    tabulate("Completed (%)", [""], rival, lambda result: 100 * result.summary.completion_ratio)
    curves = {label: (delays[label], utilities[label]) for label in (*rival, *results)}
    notes = [f"W = {weight}" for weight in weights]
    draw(out / "vip-utility", curves, notes=notes, xlabel="Mean delay (ms)", ylabel="Total utility")


def against_report_period(out, seeds):
    periods = [0.25, 0.5, 1, 2, 5]
    written = [f"{period}s" for period in periods]
    strategies = {"VIP": {**VIP, "window": "10s"}, "VIP distributed": {**DISTRIBUTED, "window": "10s"}}
    steady = {"duration": "50s", "strategies": strategies}
    results = {}
    for name, changes in (("shift", {"events": [{"at": "30s", "popularity": "reshuffle"}]}), ("steady", {})):
        runs = sweep(ABILENE, {**steady, **changes}, "controller.report_period", written, seeds)
        results |= {f"{label}, {name}": points for label, points in runs.items()}
    curves = tabulate("Mean delay (ms), by report period (s)", periods, results, delay)
    draw(
        out / "vip-report-period",
        {label: (periods, values) for label, values in curves.items()},
        xlabel="Report period (s)",
        xscale="log",
        xticks=periods,
        ylabel="Mean delay (ms)",
        ylim=(0, None),
    )


if __name__ == "__main__":
    experiments = {"rate": against_rate, "weight": against_weight, "period": against_report_period}
    choices = {**experiments, "claims": at_highest_rate}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=choices, help="run one experiment; claims runs only if it is named")
    parser.add_argument("--seeds", type=int, default=1, help="how many seeds to average over (default: 1)")
    parser.add_argument("--out", type=Path, default=Path("results/vip"), help="where the figures go")
    arguments = parser.parse_args()
    for name in [arguments.only] if arguments.only else experiments:
        choices[name](arguments.out, arguments.seeds)
