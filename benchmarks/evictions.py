"""An eviction's time for a request does not grow with its cache, and its hit ratios are libCacheSim's.

The hit ratios are compared only if `libcachesim` can be imported.
"""

import sys
import time
from importlib.util import find_spec
from itertools import product
from pkgutil import resolve_name
from random import Random
from types import SimpleNamespace

from cachebed.scenario.registry import EVICTIONS
from dataplane.core.catalogue import Catalogue
from dataplane.core.counts import RouterCounts
from dataplane.forwarding.content_store import ContentStore

SMALL, LARGE = 2_000, 50_000
"""Contents in the catalogue, of which the timed cache holds a tenth."""
MAX_TIME_RATIO = 4
"""A scan would take 25 times as long. Misses of the processor's own caches account for up to about 2."""
TOLERANCE = 0.001
SKEWS, SIGMAS, SHARES = (0.6, 0.9, 1.2), (0.5, 1.5, 2.5), (0.0025, 0.01, 0.1, 0.5)
SAME = {"lru": "LRU", "fifo": "FIFO", "sieve": "Sieve", "gdsf": "GDSF", "s3-fifo": "S3FIFO"}
VARIANTS = {"slru": "SLRU", "arc": "ARC", "random": "Random", "lfu": "LFU", "tinylfu": "WTinyLFU"}
"""docs/rivals.md explains how these differ."""
LEAST_CAPACITY = {"s3-fifo": 10, "tinylfu": 100}
"""Below these, libCacheSim's first queue has no room at all."""


def workload(seed: int, skew: float, sigma: float, contents: int, requests: int) -> tuple[list[int], list[int]]:
    """Return log-normal sizes, or sizes of 1 if `sigma` is 0, and Zipf requests."""
    random, names = Random(seed), range(1, contents + 1)
    sizes = [max(round(1000 * random.lognormvariate(0, sigma)), 1) if sigma else 1 for _ in names]
    return sizes, random.choices(names, [name**-skew for name in names], k=requests)


def ours(name: str, capacity: int, sizes: list[int], requests: list[int]) -> float:
    catalogue = Catalogue([0, *sizes], [0] * (len(sizes) + 1), (("origin",),))
    host = SimpleNamespace(catalogue=catalogue, random=Random(0), now=0.0, after=lambda seconds, function: None)
    store, hits = ContentStore(capacity, resolve_name(EVICTIONS[name])(), host, RouterCounts(), 0.0), 0
    for content in requests:
        store.lookup((content, 0, 0, 0), True)
        hits += content in store.contents
        store.admit(content)
    return hits / len(requests)


def theirs(name: str, capacity: int, sizes: list[int], requests: list[int]) -> float:
    from libcachesim import libcachesim_python as library

    if capacity < LEAST_CAPACITY.get(name, 0):
        return 0.0
    create = getattr(library, f"{(SAME | VARIANTS)[name]}_init")
    cache = create(library.CommonCacheParams(capacity, hashpower=12), "n-seg=2" if name == "slru" else "")
    return sum(cache.get(library.Request(obj_size=sizes[each - 1], obj_id=each)) for each in requests) / len(requests)


def compare_times() -> bool:
    missed, workloads = False, [workload(1, 0.8, 1.5, contents, 100_000) for contents in (SMALL, LARGE)]
    print(f"CPU microseconds for a request, with {SMALL:,} and {LARGE:,} contents (target: at most {MAX_TIME_RATIO}x)")
    for name in EVICTIONS:
        times = []
        for sizes, requests in workloads:
            start = time.process_time()
            ours(name, sum(sizes) // 10, sizes, requests)
            times.append(1e6 * (time.process_time() - start) / len(requests))
        missed |= (miss := times[1] > MAX_TIME_RATIO * times[0])
        print(f"{name:8} {times[0]:5.1f} {times[1]:5.1f}{' MISSED' if miss else ''}", flush=True)
    return missed


def differences(name: str, sigmas: tuple[float, ...]) -> list[float]:
    """Return our hit ratios less libCacheSim's, wherever libCacheSim has any hits."""
    found = []
    for (seed, skew), sigma, share in product(enumerate(SKEWS, 1), sigmas, SHARES):
        sizes, requests = workload(seed, skew, sigma, SMALL, 20_000)
        case = name, int(share * sum(sizes)), sizes, requests
        if expected := theirs(*case):
            found.append(ours(*case) - expected)
    return found


def compare_hit_ratios() -> bool:
    missed = False
    print(f"Our hit ratio less libCacheSim's, on equal and log-normal sizes (target: {TOLERANCE} but for variants)")
    for name in SAME | VARIANTS:
        equal, unequal = differences(name, (0,)), differences(name, SIGMAS)
        missed |= (miss := name in SAME and max(map(abs, equal + unequal)) > TOLERANCE)
        spans = "   ".join(f"{min(each):+.3f} to {max(each):+.3f}" for each in (equal, unequal))
        print(f"{name:8} {spans}{' (a variant)' if name in VARIANTS else ''}{' MISSED' if miss else ''}", flush=True)
    return missed


def main() -> int:
    missed = compare_times()
    if find_spec("libcachesim"):
        missed |= compare_hit_ratios()
    else:
        print("To compare hit ratios too: pip install libcachesim==0.3.5")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
