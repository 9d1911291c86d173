import sys
from random import Random

import pytest
from harness import Watched, content_store, line, small, summaries, summary

from cachebed import Scenario
from dataplane.strategies import age_based


def routers():
    changes = {"topology.cache": 2, "catalogue.contents": 4, "strategies": {"age-based": {"age": "25s", "zipf": 1}}}
    return Watched(small(changes)).routers


def test_age_grows_with_popularity_and_distance_from_the_origin():
    near, far = (routers()[name].strategy for name in ("c2", "c1"))
    assert [near.age_of(content) for content in (1, 2, 4)] == pytest.approx([48, 24, 12])
    assert far.age_of(1) == pytest.approx(96)


def test_only_an_expired_content_leaves_and_the_longest_expired_first():
    router = routers()["c2"]
    router.now = 0
    router.store.admit(2)
    router.store.admit(4)
    router.now = 11
    assert router.store.admit(1) is None
    router.now = 30
    router.store.admit(1)
    assert router.store.contents.keys() == {1, 2}
    router.store.eviction.hit(2)
    assert router.store.admit(3) is None


def test_knowing_the_popularity_beats_lru():
    runs = summaries(small({"duration": "60s", "catalogue.contents": 100, "strategies": {"age-based": {}, "lce": {}}}))
    assert runs["age-based"].hit_ratio > 1.2 * runs["lce"].hit_ratio


def test_victims_are_those_of_sorting_every_expiry_afresh():
    random, expiries = Random(1), {}
    sizes, ages = random.choices([1, 2, 7], k=40), random.choices([1, 5, 20, 60], k=41)
    store = content_store(eviction := age_based.LongestExpired(), 20, sizes, random)
    eviction.age = ages.__getitem__
    for content in random.choices(range(1, 41), k=3000):
        now = store._host.now = store.now + random.randrange(3)
        order = sorted(expiries, key=lambda held: (expiries[held], held))
        assert list(eviction.victims(0)) == order
        expired = [held for held in order if expiries[held] <= now and content not in expiries]
        choices = ({*expiries, content} - set(expired[:leaving]) for leaving in range(len(expired) + 1))
        held = next((kept for kept in choices if sum(sizes[each - 1] for each in kept) <= 20), set(expiries))
        expiries = {each: now + ages[each] if each == content else expiries[each] for each in held}
        store.lookup((content, 0, 0, 0), True)
        store.admit(content)
        assert store.contents.keys() == held


def test_the_work_for_a_request_does_not_grow_with_the_cache():
    def lines_for_each_request(contents, rate):
        scenario = {
            "duration": "10s",
            "topology": {"links": line("o", "c"), "cache": "10%"},
            "catalogue": {"contents": contents, "origins": ["o"]},
            "workload": {"rate": rate, "consumers": ["c"], "zipf": 0.6},
            "strategies": {"age-based": {}},
        }
        lines, before = 0, sys.gettrace()

        def trace(frame, event, argument):
            nonlocal lines
            lines += 1
            return trace

        sys.settrace(lambda frame, *_: trace if frame.f_code.co_filename == age_based.__file__ else None)
        try:
            summary(Scenario(scenario))
        finally:
            sys.settrace(before)
        return lines / (10 * rate)

    assert 0 < lines_for_each_request(10_000, 800) < 1.5 * lines_for_each_request(1000, 80)
