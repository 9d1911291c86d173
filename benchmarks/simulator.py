"""The simulator's speed beside Icarus's, and how its time and memory grow with a run's length.

Both simulate lce with lru on a binary tree of 31 nodes: 16 consumers at the leaves, the origin at the root,
14 caches of 100, and 10,000 contents under Zipf 0.8.
"""

import json
import os
import resource
import subprocess
import sys
import time

import cachebed
from dataplane import build

REQUESTS = 200_000
RATE = 100
ROUNDS = 5
TARGETS = {"compiled": 2.5, "interpreted": 0.4}
"""Of Icarus's requests per CPU second."""

ICARUS = """
import json, sys, time
from icarus.execution import exec_experiment
from icarus.scenarios import StationaryWorkload, topology_tree, uniform_cache_placement, uniform_content_placement

def seconds(requests):
    tree = topology_tree(2, 4)
    workload = StationaryWorkload(tree, 10_000, 0.8, rate=1600, n_warmup=0, n_measured=requests, seed=1)
    uniform_cache_placement(tree, 1400)
    uniform_content_placement(tree, workload.contents, seed=1)
    collectors = {name: {} for name in ("CACHE_HIT_RATIO", "LATENCY", "LINK_LOAD", "PATH_STRETCH")}
    started = time.process_time()
    results = exec_experiment(tree, workload, {}, {"name": "LCE"}, {"name": "LRU"}, collectors)
    return time.process_time() - started, results["CACHE_HIT_RATIO"]["MEAN"]

start_up, _ = seconds(100)
total, hit_ratio = seconds(int(sys.argv[1]))
print(json.dumps({"requests": int(sys.argv[1]) - 100, "seconds": total - start_up, "hit_ratio": hit_ratio}))
"""


def tree(requests: int) -> cachebed.Scenario:
    leaves = [f"n{number}" for number in range(16, 32)]
    return cachebed.Scenario(
        {
            "duration": f"{requests / (RATE * len(leaves))}s",
            "topology": {
                "cache": 100,
                "link": {"delay": "1ms"},
                "routers": {name: {"cache": 0} for name in ["n1", *leaves]},
                "links": [{"between": [f"n{number // 2}", f"n{number}"]} for number in range(2, 32)],
            },
            "catalogue": {"contents": 10_000, "origins": ["n1"]},
            "workload": {"zipf": 0.8, "rate": RATE, "consumers": leaves},
            "strategies": {"lru": {"use": "lce", "eviction": "lru"}},
        }
    )


def simulate(requests: int) -> dict[str, float]:
    """A run of 100 requests loads what a run needs, and a second one times the start-up."""
    runs = []
    for count in (100, 100, requests):
        scenario = tree(count)
        started = time.process_time()
        (result,) = cachebed.run(scenario, backend="sim")
        runs.append((time.process_time() - started, result.summary))
    (start_up, short), (total, full) = runs[1:]
    return {
        "requests": full.requests.issued - short.requests.issued,
        "seconds": total - start_up,
        "hit_ratio": full.hit_ratio,
        "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    }


def measure(*command: object, interpreted: bool = False) -> dict[str, float]:
    environment = os.environ | ({build.SWITCH: "1"} if interpreted else {})
    ended = subprocess.run(list(map(str, command)), check=True, stdout=subprocess.PIPE, env=environment)
    return json.loads(ended.stdout)


def main() -> int:
    if not build.running().compiled:
        print(f"The packet path is not compiled: {build.running().reason}.")
        return 1
    icarus = os.environ.get("ICARUS_PYTHON")
    ours, interpreted, theirs = [], [], []
    for _ in range(ROUNDS):  # In turns, so that a busy machine slows all alike.
        ours.append(measure(sys.executable, "-P", __file__, REQUESTS))
        interpreted.append(measure(sys.executable, "-P", __file__, REQUESTS, interpreted=True))
        if icarus:
            theirs.append(measure(icarus, "-W", "ignore", "-c", ICARUS, REQUESTS))
    speeds = {}
    for name, runs in (("compiled", ours), ("interpreted", interpreted), ("Icarus", theirs)):
        if runs:
            speeds[name] = sorted(run["requests"] / run["seconds"] for run in runs)[ROUNDS // 2]
            print(f"{name}: {speeds[name]:,.0f} requests per CPU second, hit ratio {runs[0]['hit_ratio']:.3f}")
    met = ours[0]["hit_ratio"] == interpreted[0]["hit_ratio"]
    if not theirs:
        print("Give --icarus PYTHON to compare with Icarus.")
    for name, target in TARGETS.items() if theirs else ():
        print(f"{name}, over Icarus's speed: {speeds[name] / speeds['Icarus']:.2f} (target: at least {target})")
        met &= speeds[name] >= target * speeds["Icarus"]
    long = measure(sys.executable, "-P", __file__, 10 * REQUESTS)
    slower, larger = (
        long["seconds"] / (ours[0]["requests"] / speeds["compiled"]),
        long["megabytes"] / ours[0]["megabytes"],
    )
    print(f"ten times the requests: {slower:.1f} times the time (target: at most 11)")
    print(f"ten times the requests: {larger:.2f} times the memory, {long['megabytes']:.0f} MB (target: at most 1.5)")
    return 0 if met and slower <= 11 and larger <= 1.5 else 1


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(json.dumps(simulate(int(sys.argv[1]))))
    else:
        sys.exit(main())
