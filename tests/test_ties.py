"""Contents are numbered by popularity. A strategy that broke ties by number would know what it has not measured."""

from statistics import mean

import pytest
from harness import EXAMPLES, small

import cachebed

STRATEGIES = {
    "lfu": {"use": "lce", "eviction": "lfu"},
    "nccm": {"threshold": 0, "replan": "2s"},
    "nccm-lp": {"use": "nccm", "threshold": 0, "replan": "2s", "solver": "lp"},
    "g-cache": {"threshold": 0, "replan": "2s"},
    "dr-offline": {"replan": "2s"},
    "mincost": {"replan": "2s"},
    "vip": {},
    "vip-distributed": {"use": "vip", "plane": "distributed"},
    "plug-in": {"use": f"{EXAMPLES}/plugins/local_favourites.py:LocalFavourites", "replan": "2s"},
}


@pytest.mark.parametrize("label", STRATEGIES)
def test_among_equally_popular_contents_caches_favour_neither_low_numbers_nor_high(label):
    changes = {"duration": "5s", "topology.cache": 60, "catalogue.contents": 1000, "topology.link.rate": "10Mbit"}
    changes |= {"workload": {"zipf": 0, "rate": 80, "consumers": ["user", "c1"]}, "controller.plan_time": "0s"}
    (result,) = cachebed.run(small(changes | {"strategies": {label: STRATEGIES[label]}}), backend="sim")
    held = {row["content"] for row in result.rows("caches")}
    assert len(held) >= 50
    assert 380 < mean(held) < 620
