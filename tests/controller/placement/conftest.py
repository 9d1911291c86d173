from dataclasses import replace
from itertools import combinations
from random import Random

import pytest

from controller.placement.problem import Item, Problem


def both_ways(links, cost=1.0):
    return {arc: cost for a, b in map(str.split, links.split(",")) for arc in ((a, b), (b, a))}


@pytest.fixture
def fig1():
    """Build Fig. 1 of the NCCM paper, with a content of a given size."""

    def build(chunks=2):
        arcs = both_ways("v1 v2, v2 v5, v5 v7, v7 v6, v6 v4, v4 v1, s1 v3, s2 v3, v3 v8, v8 v7")
        caches = dict.fromkeys(("v2", "v4", "v7", "v8"), 1)
        item = Item("f1", chunks, ("s1", "s2"), ("v1", "v5", "v6"), caches)
        return Problem({a: caches.get(a, 0) for a, _ in arcs}, arcs, (item,))

    return build


@pytest.fixture
def line():
    """s - a - b, where a and b want both contents."""
    items = (Item("x", 3, ("s",), ("a", "b", "s"), {"b": 0.25}), Item("y", 2, ("s",), ("a", "b")))
    return Problem({"s": 2, "a": 1, "b": 4}, both_ways("s a, a b"), items)


@pytest.fixture
def awkward():
    """Draw a small problem with ties, free arcs, empty caches, requesting servers and separate parts."""

    def draw(seed):
        random = Random(seed)
        unit = random.choice([1, 1, 1e-8, 1e8])
        costs = random.choice([[1], [0, 1, 2], [0.3, 1.7, 4.1, 9.2]])
        parts = [[f"{part}{n}" for n in range(random.randint(*size))] for part, size in [("a", (3, 8)), ("b", (1, 3))]]
        arcs = {}
        for part in parts:
            links = [(random.choice(part[:n]), part[n]) for n in range(1, len(part))]
            links += [pair for pair in combinations(part, 2) if random.random() < 0.2]
            arcs |= {arc: unit * random.choice(costs) for a, b in links for arc in ((a, b), (b, a))}
        capacity = {name: random.choice([0, 1, 3, 8]) for part in parts for name in part}
        items = []
        for number in range(random.randint(1, 6)):
            reached = parts[: random.randint(1, 2)]
            routers = [name for part in reached for name in part]
            requesters = tuple(random.sample(routers, random.randint(0, len(routers))))
            cache_cost = {name: unit * random.random() for name in routers if seed % 2}
            servers = tuple(random.choice(part) for part in reached)
            items.append(Item(f"f{number}", random.randint(1, 5), servers, requesters, cache_cost))
        return Problem(capacity, arcs, tuple(items))

    return draw


@pytest.fixture
def in_bytes():
    """Give a problem's contents sizes that end within a chunk of 1,024 bytes, and its caches some spare bytes."""

    def convert(problem, seed):
        random = Random(seed)
        items = tuple(
            replace(item, chunk_room=random.randint(50, 1024))
            if item.chunks == 1
            else replace(item, chunk_room=1024, padding=random.randrange(1024))
            for item in problem.items
        )
        capacity = {name: chunks * 1024 + random.randrange(1024) for name, chunks in problem.capacity.items()}
        return Problem(capacity, problem.arcs, items)

    return convert
