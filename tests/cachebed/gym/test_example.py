"""The example in examples/learning, on a small network."""

import runpy

import numpy as np
import pytest
from harness import EXAMPLES, line

import cachebed
from cachebed.gym import CacheEnv

FOLDER = EXAMPLES / "learning"
RING = {
    "duration": "12s",
    "warmup": "6s",
    "topology": {"cache": 4, "links": line(*"abcda")},
    "catalogue": {"contents": 40},
    "workload": {"rate": 20, "zipf": 1},
}


@pytest.fixture
def example(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    return runpy.run_path(str(FOLDER / "train.py"))


def test_training_lowers_the_cost_on_a_seed_that_it_has_not_seen(example):
    env = CacheEnv(cachebed.Scenario(RING), "2s")
    weights = example["train"](env, generations=4, candidates=8, random=np.random.default_rng(1))
    untrained, trained = (-example["mean_reward"](env, each, 1001) for each in ([0] * 5, weights))
    assert trained < 0.7 * untrained


def test_its_file_runs_as_a_strategy_just_as_it_played(example):
    weights, env = [0.2, 0.5, 0.1, 1.0, 0.5], CacheEnv(cachebed.Scenario(RING), "2s")
    (observation, info), truncated = env.reset(), False
    while not truncated:
        observation, _, _, truncated, info = env.step(example["linear_scores"](weights, observation))
    entry = {"use": "./linear.py:Linear", "weights": weights}
    (result,) = cachebed.run(cachebed.Scenario(RING | {"strategies": {"policy": entry}}, FOLDER), backend="sim")
    assert result.summary.to_dict() == info["summary"].to_dict()
