"""What `CacheEnv` adds to a run: the CPU of an episode with a fixed action, over that of the same run under `lfu`."""

import sys
import time
from collections.abc import Callable
from functools import partial
from statistics import median

import numpy as np

import cachebed
from cachebed.gym import CacheEnv

SETTINGS = (400, 20, 10), (1000, 50, 100), (10_000, 100, 100)
"""Contents, the size of a cache, and each router's requests a second."""
MOSTLY_FILLING = 10_000, 500, 10
"""This one has no target. Its caches fetch over half as many contents as consumers do, and `lfu` fetches none."""
MOST = 2.0


def processor_seconds(function: Callable[[], object]) -> float:
    started = time.process_time()
    function()
    return time.process_time() - started


def play(scenario: cachebed.Scenario) -> None:
    env = CacheEnv(scenario)
    routers, contents = env.action_space.shape
    most_popular_first = np.tile(np.linspace(1, -1, contents, dtype=np.float32), (routers, 1))
    env.reset()
    while not env.step(most_popular_first)[3]:
        pass


def ratio(contents: int, cache: int, rate: int) -> float:
    topology = {"name": "abilene", "cache": cache, "link": {"rate": "20Mbit", "delay": "2ms"}}
    data = {"topology": topology, "catalogue": {"contents": contents}, "workload": {"zipf": 0.8, "rate": rate}}
    scenario = cachebed.Scenario(data | {"duration": "80s", "strategies": {"lfu": {}}})
    rivals = partial(play, scenario), partial(cachebed.run, scenario, backend="sim")
    times = [[processor_seconds(each) for each in rivals] for _ in range(6)][1:]  # The first turn loads code.
    episode, lfu = map(median, zip(*times, strict=True))
    print(f"{contents:,} contents, caches of {cache}, rate {rate}: {episode:.2f} s, {episode / lfu:.2f} of lfu's")
    return episode / lfu


def main() -> int:
    worst = max(ratio(*setting) for setting in SETTINGS)
    print(f"The largest ratio is {worst:.2f} (target: at most {MOST:g}). Where filling is much of the traffic:")
    ratio(*MOSTLY_FILLING)
    return 0 if worst <= MOST else 1


if __name__ == "__main__":
    sys.exit(main())
