from collections import Counter
from pkgutil import resolve_name
from random import Random

import pytest
from harness import content_store, line, small, summary

from cachebed import Scenario
from cachebed.scenario.registry import EVICTIONS
from dataplane.api.fifo_lru import Fifo, Lru
from dataplane.core.catalogue import tie_break
from dataplane.evictions.bias import Bias
from dataplane.evictions.lfu import Lfu
from dataplane.evictions.random_victim import RandomVictim
from dataplane.evictions.slru import Slru


def cache(eviction, capacity, sizes=(1,) * 30, seed=1):
    return content_store(eviction, capacity, sizes, Random(seed))


def ask(store, *contents):
    """Make requests as the forwarder does, and return what is held after them."""
    for content in contents:
        store.eviction.requested(content)
        if content in store.contents:
            store.eviction.hit(content)
        else:
            store.admit(content)
    return set(store.contents)


def test_fifo_ignores_hits():
    assert ask(cache(Fifo(), 2), 1, 2, 1, 3) == {2, 3}


def test_lru_keeps_what_was_hit():
    assert ask(cache(Lru(), 2), 1, 2, 1, 3) == {1, 3}


def test_slru_protects_a_hit_content_from_a_scan():
    assert ask(cache(Slru(), 4), 1, 1, *range(2, 20)) == {1, 4, 18, 19}


def test_slru_demotes_the_oldest_protected_content():
    store = cache(Slru(), 4)
    assert ask(store, 1, 1, 2, 2, 3, 3) == {1, 2, 3}
    assert ask(store, 4, 5) == {2, 3, 4, 5}


def test_slru_hits_every_request_when_the_catalogue_fits(tmp_path):
    (trace := tmp_path / "trace.txt").write_text("".join(f"k{request % 6}\n" for request in range(60)))
    scenario = {
        "warmup": "50%",
        "topology": {"links": line("c", "o"), "routers": {"c": {"cache": "100%"}}},
        "catalogue": {"origins": ["o"]},
        "workload": {"consumers": ["c"], "trace": {"file": str(trace)}},
        "strategies": {"slru": {}},
    }
    assert summary(Scenario(scenario)).hit_ratio == 1


@pytest.mark.parametrize(("protected", "kept"), [(0, 0), (0.2, 2), (0.8, 8), (1, 9)])
def test_slru_keeps_its_protected_share_through_a_scan(protected, kept):
    held = ask(cache(Slru(protected=protected), 10), *list(range(1, 11)) * 2, *range(11, 31))
    assert (len(held), len(held & set(range(1, 11)))) == (10, kept)


def test_slru_evicts_nothing_for_a_content_larger_than_probation_unless_all_are():
    assert ask(cache(Slru(), 4, sizes=(1, 1, 3)), 1, 2, 3) == {1, 2}
    assert ask(cache(Slru(), 4, sizes=(3, 3)), 1, 2) == {2}


def test_slru_keeps_the_most_recent_protected_contents_when_the_cache_shrinks():
    store = cache(Slru(), 8)
    ask(store, *range(1, 9), 1, 2, 3, 4)
    store.resize(4)
    assert ask(store, *range(10, 20)) == {3, 4, 18, 19}


@pytest.mark.parametrize("name", [name for name in EVICTIONS if name != "ttl"])
def test_nothing_is_evicted_at_a_hit_or_while_the_newcomer_fits(name):
    random = Random(6)
    sizes = random.choices([1, 2, 3, 8, 30, 70], k=100)
    store = cache(resolve_name(EVICTIONS[name])(), 100, sizes)
    for content in random.choices(range(1, 101), [1 / rank for rank in range(1, 101)], k=3000):
        before, fits = set(store.contents), content in store.contents or sizes[content - 1] <= store.free_room
        assert ask(store, content) >= before or not fits
    assert store._counts.evictions


def test_lfu_admits_only_a_content_that_beats_the_least_requested():
    store = cache(Lfu(), 2)
    assert ask(store, 1, 1, 1, 2, 2, 3, 3) == {1, 2}
    assert ask(store, 3) == {1, 3}


def test_lfu_evicts_nothing_for_a_long_content_that_beats_too_few():
    store = cache(Lfu(), 2, sizes=(1, 1, 2))
    assert ask(store, 1, 1, 1, 2, 3, 3, 3) == {1, 2}
    assert ask(store, 3) == {3}


def test_lfu_gives_up_the_least_requested_when_the_cache_shrinks():
    store = cache(Lfu(), 3)
    ask(store, 1, 1, 1, 2, 3, 3)
    store.resize(1)
    assert store.contents.keys() == {1}


def test_windowed_lfu_forgets_old_requests():
    requests = [1] * 20 + [2] * 3
    assert ask(cache(Lfu(), 1), *requests) == {1}
    assert ask(cache(Lfu(window=5), 1), *requests) == {2}
    assert ask(cache(Lfu(window=6), 1), *requests) == {1}


@pytest.mark.parametrize("sizes", [[1] * 20, [1, 3, 1, 2, 5] * 4])
@pytest.mark.parametrize("window", [None, 1, 7, 60])
def test_lfu_agrees_with_counting_afresh_at_each_request(window, sizes):
    random, store, held, seen = Random(3), cache(Lfu(window=window), 8, sizes), set(), []
    for content in random.choices(range(1, 21), [1 / rank for rank in range(1, 21)], k=1500):
        seen.append(content)
        counts = Counter(seen[-(window or len(seen)) :])
        ranks = sorted((counts[other], tie_break(other), other) for other in held)
        beaten = [other for count, _, other in ranks if count < counts[content]]
        choices = ({*held, content} - set(beaten[:leaving]) for leaving in range(len(beaten) + 1))
        held = next((kept for kept in choices if sum(sizes[each - 1] for each in kept) <= 8), held)
        assert ask(store, content) == held


def victims(kind, requests):
    return Counter(min({1, 2, 3} - ask(cache(kind(), 3, seed=seed), *requests, 4)) for seed in range(900))


def test_random_evicts_each_content_equally_often():
    assert victims(RandomVictim, [1, 1, 1, 2, 2, 3]) == pytest.approx({1: 300, 2: 300, 3: 300}, abs=50)


def test_bias_evicts_the_less_requested_of_a_random_pair():
    assert victims(Bias, [1, 1, 1, 2, 2, 3]) == pytest.approx({2: 300, 3: 600}, abs=50)


@pytest.mark.parametrize("make", [Fifo, Lru, Slru, Lfu, lambda: Lfu(window=9), RandomVictim, Bias])
def test_contents_of_any_length_never_overfill_the_cache(make):
    random = Random(5)
    sizes = [random.randint(1, 12) for _ in range(30)]
    store = cache(make(), 10, sizes)
    for content in random.choices(range(1, 31), k=2000):
        assert sum(sizes[held - 1] for held in ask(store, content)) == 10 - store.free <= 10
    assert store._counts.evictions


@pytest.mark.parametrize(("history", "hit_ratio"), [(None, 0), ("1s", 1)])
def test_lfu_forgets_requests_older_than_its_history(history, hit_ratio, tmp_path):
    times = [(tenth / 10, "old") for tenth in range(50)] + [(5 + tenth / 10, "new") for tenth in range(30)]
    (trace := tmp_path / "trace.csv").write_text("time_s,object\n" + "".join(f"{t},{name}\n" for t, name in times))
    changes = {"topology": {"links": line("user", "server"), "routers": {"user": {"cache": 1}}}, "warmup": "6.5s"}
    changes |= {
        "catalogue": {"origins": ["server"]},
        "workload": {"consumers": ["user"], "trace": {"file": str(trace)}},
    }
    changes |= {"duration": "trace", "strategies": {"lfu": {"history": history}}}
    assert summary(small(changes)).hit_ratio == hit_ratio
