"""The work for a newcomer does not grow with the cache. It is counted in lines of Python, which no load can change."""

import sys
from pkgutil import resolve_name
from random import Random
from types import SimpleNamespace

import numpy as np
import pytest
from harness import content_store

from cachebed import tie_break
from cachebed.scenario.registry import EVICTIONS
from dataplane.evictions.lfu import Lfu
from dataplane.evictions.tinylfu import TinyLfu
from dataplane.strategies.age_based import LongestExpired
from dataplane.strategies.lossy.pga import Undrawn
from dataplane.strategies.lossy.pot import Potentials
from dataplane.strategies.mincost.worth import LeastWorth
from dataplane.strategies.vip.central import TopScores
from dataplane.strategies.vip.distributed import LowestScore

KINDS = {name: resolve_name(path) for name, path in EVICTIONS.items()} | {
    "lfu-window": lambda: Lfu(window=5000),
    "plain-tinylfu": lambda: TinyLfu(window=0),
    "age-based": LongestExpired,
    "pga": Undrawn,
    "mincost": LeastWorth,
    "pot": Potentials,
    "vip": TopScores,
    "vip-distributed": LowestScore,
}
SMALL, LARGE = 100, 1600
MOST_GROWTH = 2
"""A scan makes 16 times the work, and a walk through a heap about 1.3 times."""


class Cache:
    """A store, and what each strategy would tell its own eviction. `favoured` contents are the ones to keep."""

    def __init__(self, name, capacity, sizes, favoured):
        self.store = store = content_store(eviction := KINDS[name](), capacity, sizes, Random(1))
        store._host.after = lambda seconds, function: None
        self._counts = counts = [0] * (len(sizes) + 1)
        if name == "age-based":
            eviction.age = lambda content: 1e9 if content in favoured else 1.0
        elif name == "pga":
            eviction.redraw(favoured)
        elif name == "mincost":
            eviction.value_by(SimpleNamespace(of=counts.__getitem__))
        elif name == "pot":
            eviction.potential = {content: 1e6 if content in favoured else 1.0 for content in range(len(counts))}
        elif name == "vip":
            for content in favoured:
                eviction.score(content, True)
        elif name == "vip-distributed":
            scores = np.array([tie_break(content) + (content in favoured) for content in range(len(counts))])
            eviction.plane = SimpleNamespace(scores=lambda _, some: scores[some], cached=np.zeros((1, len(counts))))

    def ask(self, requests):
        for content in requests:
            self.store._host.now += 1
            self._counts[content] += 1
            self.store.lookup((content, 0, 0, 0), True)
            self.store.admit(content)

    def lines_for_each(self, requests):
        lines, before = 0, sys.gettrace()

        def trace(frame, event, argument):
            nonlocal lines
            lines += event == "line"
            return trace

        sys.settrace(trace)
        try:
            self.ask(requests)
        finally:
            sys.settrace(before)
        return lines / len(requests)


@pytest.mark.parametrize("sigma", [0, 2])
@pytest.mark.parametrize("name", KINDS)
def test_a_request_takes_no_more_work_in_a_larger_cache(name, sigma):
    def work(held):
        random, contents = Random(1), range(1, 10 * held + 1)
        sizes = [max(round(100 * random.lognormvariate(0, sigma)), 1) for _ in contents]
        requests = random.choices(contents, [content**-0.6 for content in contents], k=4 * held + 2000)
        cache = Cache(name, sum(sizes) // 10, sizes, {*contents[: held // 2], *contents[-held // 2 :]})
        cache.ask(requests[:-2000])
        return cache.lines_for_each(requests[-2000:])

    assert work(LARGE) < MOST_GROWTH * work(SMALL)


@pytest.mark.parametrize("name", ["lfu", "tinylfu", "plain-tinylfu", "s3-fifo", "slru", "age-based", "mincost"])
def test_refusing_a_content_that_beats_half_the_cache_takes_no_more_work_in_a_larger_one(name):
    def work(held):
        cold, hot, giants = range(1, held // 2 + 1), range(held // 2 + 1, held + 1), range(held + 1, held + 201)
        cache = Cache(name, held, [1] * held + [held * 3 // 4] * len(giants), {*hot, *giants})
        cache.ask([*cold, *list(hot) * 6])
        lines = cache.lines_for_each(list(giants) * 4)
        assert cache.store.contents.keys().isdisjoint(giants)
        return lines

    assert work(LARGE) < MOST_GROWTH * work(SMALL)


def test_gdsf_does_not_visit_the_same_contents_for_each_newcomer_that_it_refuses():
    def work(held):
        giants = range(held + 2, 2 * held)
        cache = Cache("gdsf", held, [1] * (held + 1) + [held * 3 // 4] * len(giants), ())
        cache.ask([*range(1, held + 1), *list(range(held // 2, held + 1)) * 6, held + 1])
        lines = cache.lines_for_each(giants)
        assert cache.store.contents.keys().isdisjoint(giants)
        return lines

    assert work(LARGE) < MOST_GROWTH * work(SMALL)


def test_pga_does_not_pass_over_its_drawn_contents_for_each_newcomer():
    def work(held):
        newcomers = range(held + 1, held + 41)
        drawn = {*range(1, held - 39), *newcomers}
        cache = Cache("pga", held, [1] * (held + 40), drawn)
        cache.ask(range(1, held + 1))
        lines = cache.lines_for_each(newcomers)
        assert cache.store.contents.keys() == drawn
        return lines

    assert work(LARGE) < MOST_GROWTH * work(SMALL)


@pytest.mark.parametrize("name", KINDS)
def test_a_newcomer_with_many_victims_takes_no_more_work_for_each(name):
    def work(held):
        cache = Cache(name, held, [1] * held + [held // 11], {held + 1})
        cache.ask(range(1, held + 1))
        return cache.lines_for_each([held + 1] * 3) / held

    assert work(10 * LARGE) < MOST_GROWTH * work(10 * SMALL)


@pytest.mark.parametrize(("name", "memory"), [("tinylfu", "_guards"), ("mincost", "_room_below")])
def test_remembering_refusals_changes_no_decision(name, memory):
    random, contents = Random(4), range(1, 301)
    sizes = random.choices([1, 2, 5, 60, 150], k=len(contents))
    remembering, forgetting, used = Cache(name, 400, sizes, ()), Cache(name, 400, sizes, ()), 0
    for content in random.choices(contents, [content**-0.7 for content in contents], k=10_000):
        getattr(forgetting.store.eviction, memory).clear()
        for cache in (remembering, forgetting):
            cache.ask([content])
        assert remembering.store.contents.keys() == forgetting.store.contents.keys()
        used += bool(getattr(remembering.store.eviction, memory))
    assert used > 1000
