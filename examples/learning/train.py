"""Learn the weights of linear.py from rewards alone, and set the result beside lfu and mincost.

The method is an evolution strategy: try random weights, and draw the next ones ever closer around the best quarter.
It needs the extra cachebed[gym].
"""

import argparse
import time
from pathlib import Path
from statistics import mean, stdev

import numpy as np
from linear import FEATURES, Linear, linear_scores

import cachebed
from cachebed.gym import CacheEnv

SCENARIO = cachebed.Scenario.load(Path(__file__).with_name("abilene.yaml"))
SHORT = {"duration": "40s", "warmup": "20s"}
DEMANDS = {
    "steady": {},
    "regional": {"workload": {"zipf": 1.0, "plateau": 5, "rate": 10, "regions": 3}},
    "drifting": {"catalogue.contents": 2000, "workload.shots": {"lifetime": "10s"}},
    "bursty": {"workload.arrivals": "burst"},
}
"""The policy is trained on the first alone."""
FIRST_TEST_SEED = 2001
"""Training uses the seeds from 0, one for each generation."""


def mean_reward(env, weights, seed):
    """Play one episode, and return its mean reward after the warm-up."""
    observation, _ = env.reset(seed=seed)
    rewards, truncated = [], False
    while not truncated:
        observation, reward, _, truncated, info = env.step(linear_scores(weights, observation))
        if info["measured"]:
            rewards.append(reward)
    return mean(rewards)


def train(env, generations, candidates, random):
    """Return weights. The first draws are centred on zero, so the search starts without any idea of what is good."""
    centre = np.zeros(len(FEATURES))
    for generation, spread in enumerate(np.geomspace(0.6, 0.1, generations)):
        tried = random.normal(centre, spread, (candidates, len(FEATURES)))
        tried /= np.linalg.norm(tried, axis=1, keepdims=True)  # Only the order of scores matters, and not their scale.
        rewards = np.array([mean_reward(env, weights, generation) for weights in tried])  # All get the same requests.
        centre = tried[np.argsort(-rewards)[: candidates // 4]].mean(axis=0)
        print(f"generation {generation + 1}: mean reward {rewards.mean():.3f}, best {rewards.max():.3f}", flush=True)
    return (centre / np.abs(centre).max()).round(2).tolist()


def compare(weights, seeds):
    """Print each strategy's link cost, and the policy's over each rival's on the same requests."""
    print("| Demand | `learned` | `lfu` | `mincost` | Over `lfu` | Over `mincost` |\n" + "| --- " * 6 + "|")
    for name, changes in DEMANDS.items():
        scenario = SCENARIO.with_values({**changes, "seed": FIRST_TEST_SEED, "strategies.learned.weights": weights})
        costs = {label: [] for label in scenario.strategies}
        for result in cachebed.run(scenario, backend="sim", seeds=seeds):
            costs[result.summary.strategy].append(result.summary.link_cost)
        ratios = [np.divide(costs["learned"], costs[rival]).tolist() for rival in ("lfu", "mincost")]
        cells = [f"{mean(each):.3f}" for each in costs.values()]
        cells += [f"{mean(each):.3f} ± {stdev(each):.3f}" for each in ratios]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help="of the search")
    env = CacheEnv(SCENARIO.with_values(SHORT), period=f"{Linear.replan}s")
    random, began = np.random.default_rng(parser.parse_args().seed), time.process_time()
    weights = train(env, generations=10, candidates=16, random=random)
    print(
        f"\nweights: {weights}, for: {', '.join(FEATURES)}. That took {time.process_time() - began:.0f} CPU seconds.\n"
    )
    compare(weights, seeds=5)


if __name__ == "__main__":
    main()
