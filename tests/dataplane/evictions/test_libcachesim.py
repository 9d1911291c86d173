"""Hit ratios beside those of libCacheSim 0.3.5, with its defaults but for an SLRU of two segments."""

from functools import cache
from pkgutil import resolve_name
from random import Random

import pytest
from harness import content_store

from cachebed.scenario.registry import EVICTIONS

WORKLOADS = [
    # The seed, Zipf's skew, the sigma of log-normal sizes or 0 for equal ones, and the cache's share of all sizes.
    (1, 0.6, 0, 0.01),
    (2, 0.9, 0, 0.2),
    (3, 1.2, 0.5, 0.01),
    (4, 0.8, 1.5, 0.002),
    (5, 0.7, 1.5, 0.1),
    (6, 1.0, 2.5, 0.02),
]
EXPECTED = {
    # The tolerance, and a hit ratio for each workload. None stands where docs/rivals.md explains a difference.
    "lru": (0.0003, [0.0353, 0.6245, 0.4784, 0.0491, 0.3010, 0.4446]),
    "fifo": (0.0003, [0.0336, 0.5769, 0.4163, 0.0460, 0.2693, 0.4055]),
    "sieve": (0.0003, [0.0908, 0.6666, 0.5735, 0.0624, 0.3652, 0.4907]),
    "gdsf": (0.0003, [0.0559, 0.6530, 0.5665, 0.1769, 0.5852, 0.7511]),
    "s3-fifo": (0.0003, [0.1062, 0.6655, 0.5815, 0.2053, 0.4033, 0.6291]),
    "arc": (0.0003, [0.0962, 0.6577, None, None, None, None]),
    "slru": (0.006, [0.0847, 0.6518, 0.5328, 0.1403, 0.3495, 0.5613]),
    "random": (0.012, [0.0338, 0.5746, 0.4122, 0.0449, 0.2764, 0.4072]),
    "tinylfu": (0.012, [None, 0.6646, None, None, None, None]),
}


@cache
def workload(seed, skew, sigma):
    random, contents = Random(seed), range(1, 2001)
    sizes = [max(round(1000 * random.lognormvariate(0, sigma)), 1) if sigma else 1 for _ in contents]
    return sizes, random.choices(contents, [content**-skew for content in contents], k=10_000)


@pytest.mark.parametrize(
    ("name", "case", "expected", "tolerance"),
    [
        (name, case, ratio, tolerance)
        for name, (tolerance, ratios) in EXPECTED.items()
        for case, ratio in zip(WORKLOADS, ratios, strict=True)
        if ratio is not None
    ],
)
def test_hit_ratios_are_libcachesims(name, case, expected, tolerance):
    *drawn, share = case
    sizes, requests = workload(*drawn)
    store, hits = content_store(resolve_name(EVICTIONS[name])(), int(share * sum(sizes)), sizes, Random(1)), 0
    for content in requests:
        store.lookup((content, 0, 0, 0), True)
        hits += content in store.contents
        store.admit(content)
    assert hits / len(requests) == pytest.approx(expected, abs=tolerance)
