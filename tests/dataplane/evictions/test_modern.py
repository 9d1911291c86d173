import json
import lzma
from random import Random

import pytest
from harness import SHARED, content_store, small, summary

from dataplane.api import Lru
from dataplane.evictions.arc import AdaptiveReplacement
from dataplane.evictions.gdsf import Gdsf
from dataplane.evictions.s3_fifo import S3Fifo
from dataplane.evictions.sieve import Sieve
from dataplane.evictions.tinylfu import TinyLfu

EVICTIONS = {"s3-fifo": S3Fifo, "sieve": Sieve, "arc": AdaptiveReplacement, "tinylfu": TinyLfu, "gdsf": Gdsf}


def cache(eviction, capacity, sizes=(1,) * 200):
    return content_store(eviction, capacity, sizes, Random(1))


def hits(store, requests):
    """Make requests as the forwarder does, and return which of them hit."""
    found = []
    for content in requests:
        store.lookup((content, 0, 0, 0), True)
        found.append(content in store.contents)
        store.admit(content)
    return found


def zipf(contents, count):
    return Random(2).choices(range(1, contents + 1), [1 / rank for rank in range(1, contents + 1)], k=count)


@pytest.mark.skipif(not (SHARED / "corpus").exists(), reason="the corpus is not here")
@pytest.mark.parametrize("name", EVICTIONS)
def test_hit_ratios_on_a_web_trace_are_libcachesims(name):
    numbers, lines = {}, lzma.decompress((SHARED / "corpus/field/web07.txt.xz").read_bytes()).split()
    requests = [numbers.setdefault(line, len(numbers) + 1) for line in lines]
    expected = json.loads((SHARED / "reference/libcachesim.json").read_text())["hit_ratio"][name]
    ratio = sum(hits(cache(EVICTIONS[name](), 500, [1] * len(numbers)), requests)) / len(requests)
    assert ratio == pytest.approx(expected, abs=0.03 if name == "tinylfu" else 0.002)


@pytest.mark.parametrize("name", ["s3-fifo", "sieve", "arc", "tinylfu"])
def test_a_scan_leaves_the_popular_contents(name):
    store = cache(EVICTIONS[name](), 10)
    hits(store, [1, 2, 3] * 4 + list(range(10, 60)))
    assert {1, 2, 3} <= store.contents.keys()


@pytest.mark.parametrize("name", EVICTIONS)
def test_scaling_the_sizes_with_the_cache_changes_nothing(name):
    requests, sizes = zipf(200, 3000), Random(1).choices([1, 2, 4], k=200)
    plain, scaled = (cache(EVICTIONS[name](), 100 * k, [k * size for size in sizes]) for k in (1, 8))
    assert sum(hits(scaled, requests)) == pytest.approx(sum(hits(plain, requests)), rel=0.01)


@pytest.mark.parametrize("name", EVICTIONS)
def test_contents_of_any_length_fill_a_cache_that_is_pinned_and_resized(name):
    random = Random(5)
    sizes = [random.choice([1, 1, 2, 5, 12, 40]) for _ in range(60)]
    store, used = cache(EVICTIONS[name](), 30, sizes), []
    store.pin(60, 4, ())
    for step, content in enumerate(zipf(59, 3000)):
        if not step % 100:
            store.resize(random.choice([4, 15, 30]))
        hits(store, [content])
        held = 4 + sum(sizes[each - 1] for each in store.contents if each != 60)
        assert held == store.capacity - store.free <= store.capacity
        used.append(held / store.capacity)
    assert sum(used) / len(used) > 0.8


def test_gdsf_gives_up_one_long_content_before_a_short_one():
    store = cache(Gdsf(), 6, [1, 4, 1, 1])
    hits(store, [1, 2, 2, 3, 4])
    assert store.contents.keys() == {1, 3, 4}


def test_gdsf_refuses_a_newcomer_that_ranks_below_its_victims():
    store = cache(Gdsf(), 4, [1, 1, 1, 4])
    hits(store, [1, 2, 3, 4])
    assert store.contents.keys() == {1, 2, 3}


def test_gdsf_admits_a_large_content_that_keeps_coming_once_the_others_have_aged():
    store = cache(Gdsf(), 4, [1, 1, 1, 4])
    assert hits(store, [1, 2, 3, 4, 4, 4, 4, 4])[3:] == [False, False, False, False, True]


def test_s3_fifo_refuses_a_content_as_large_as_its_small_queue_even_when_empty():
    store = cache(S3Fifo(), 100, [9, 10, 11, 90])
    hits(store, [1, 2, 3] * 3)
    assert store.contents.keys() == {1}


@pytest.mark.parametrize("size", [1, 1000])
@pytest.mark.parametrize("held", [1, 2, 5, 10, 19, 20])
def test_s3_fifo_fills_a_tiny_cache_of_equal_contents_and_beats_lru(held, size):
    store, lru = (cache(eviction, held * size, [size] * 200) for eviction in (S3Fifo(), Lru()))
    assert sum(hits(store, zipf(200, 3000))) >= sum(hits(lru, zipf(200, 3000)))
    assert len(store.contents) == held


def test_s3_fifo_keeps_its_order_when_the_cache_takes_none_of_its_victims():
    store = cache(S3Fifo(small=0.5), 12, [1, 1, 1, 1, 5, 8])
    store.pin(6, 8, ())
    hits(store, [1, 2, 3, 5])
    assert store.contents.keys() == {1, 2, 3, 6}
    assert list(store.eviction.victims(0)) == [1, 2, 3]


def test_a_content_larger_than_tinylfus_window_leaves_the_window_alone():
    store = cache(TinyLfu(window=0.2), 10, [1] * 10 + [3])
    hits(store, [*range(1, 11), 11, 11])
    assert store.contents.keys() == set(range(4, 12))


def test_plain_tinylfu_refuses_a_long_content_that_beats_only_some_of_its_victims():
    store = cache(TinyLfu(window=0), 2, [1, 1, 2])
    hits(store, [1, 2, 2, 2, 3, 3])
    assert store.contents.keys() == {1, 2}
    hits(store, [3, 3])
    assert store.contents.keys() == {3}


@pytest.mark.parametrize(("renew", "expected"), [(True, 0.632), (False, 0.5)])
def test_ttl_has_the_hit_ratio_of_theory(renew, expected):
    """With one request in each time to live: 1 - 1/e if hits renew it, and otherwise 1/2."""
    changes = {"duration": "150s", "catalogue.contents": 5, "workload.zipf": 0, "topology.link.delay": "10us"}
    eviction = {"use": "ttl", "ttl": "250ms", "renew": renew}
    changes |= {"topology.routers.c2.cache": 0, "strategies.lce.eviction": eviction}
    assert summary(small(changes)).hit_ratio == pytest.approx(expected, abs=0.025)
