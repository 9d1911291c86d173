"""Plans for random small graphs, worked through on paper: slot by slot, without packets."""

from collections import Counter
from dataclasses import replace
from itertools import combinations
from random import Random

import pytest

from controller.api.demand import Demand
from controller.api.forecast import Forecast
from controller.api.planner import Plan, View
from controller.delivery.multicast import network_problem
from controller.delivery.slots import split_flow
from controller.placement.routing import whole_flows
from controller.planners.mincost.planner import MinCost
from controller.planners.nccm.baselines import GreedyCache, RandomCache
from controller.planners.nccm.planner import Nccm
from dataplane.coding import linear
from dataplane.coding.linear import Chunk, Decoder
from dataplane.control.messages import Report
from dataplane.core.catalogue import Catalogue, plain_offset
from topologies.network import Link, Network, Node
from topologies.routing import Routes


def random_view(seed, sizes=False):
    random = Random(seed)
    names = [f"r{number}" for number in range(random.randint(3, 9))]
    pairs = [(random.choice(names[:number]), names[number]) for number in range(1, len(names))]
    pairs += [pair for pair in combinations(names, 2) if random.random() < 0.25]
    costs = random.choice([[1], [0, 1, 2], [0.3, 1.7, 9.2]])
    links = {arc: Link(cost=random.choice(costs)) for a, b in pairs for arc in ((a, b), (b, a))}
    network = Network({name: Node(cache=random.choice([0, 1, 2, 5])) for name in names}, links)
    network = network.without(random.sample(pairs, seed % 3))
    origins = ((names[0],), tuple(random.sample(names, 2)))
    catalogue = Catalogue([0, *random.choices(range(1, 8), k=3)], [0, 0, 1, 0], origins, generation=4)
    reports = [(name, Report(0, 1, dict.fromkeys(random.sample([1, 2, 3], 2), 50))) for name in names]
    if sizes:
        lengths = [0, *(chunks * 1024 - random.randrange(1024) for chunks in catalogue.chunks[1:])]
        catalogue = replace(catalogue, sizes=lengths)
        routers = {name: replace(node, spare_bytes=random.randrange(1024)) for name, node in network.routers.items()}
        network = replace(network, routers=routers)
    demand = Demand(names, 10, 0, lambda: Forecast(network, catalogue, 1, seed))
    demand.advance(reports, 1)
    return View(1, Routes(network), catalogue, demand, reports, 1, Plan(), random)


def stored(view, plan, router, content, generation):
    width = len(view.catalogue.segments(content, generation))
    entry = plan.cache.get(router, {}).get(content)
    if router in view.catalogue.origins(content) or (entry and not entry.portions):
        return [linear.unit(offset, width) for offset in range(width)]
    portions = [portion for portion in entry.portions if portion.generation == generation] if entry else []
    drawn = Random(router).sample(range(256, 1 << 30), width) if entry and entry.coded else range(width)
    rows = [row for each in portions for row in each.rows or drawn[: each.chunks]]
    return [(linear.row if entry.coded else linear.unit)(row, width) for row in rows]


def made(view, plan, asker, key, draw, random):
    sender = list(view.network.faces[asker])[draw.face - 1]
    assert sender in view.network.neighbours[asker]
    (slot,) = [slot for slot in plan.recipes[sender][key].slots if slot.identifier == draw.slot]
    parts = [Chunk(row, b"") for row in stored(view, plan, sender, *key)] if slot.stored else []
    parts += [made(view, plan, sender, key, other, random) for other in slot.inputs]
    if slot.mix == b"":
        (part,) = [part for part in parts if part.coefficients[plain_offset(slot.identifier)]]
        return part
    return linear.combine(slot.mix or linear.random_mix(len(parts), random), parts)


def rank(view, plan, router, key, random):
    decoder = Decoder(len(view.catalogue.segments(*key)))
    for row in stored(view, plan, router, *key):
        decoder.add(Chunk(row, b""))
    for draw in plan.recipes[router][key].draws:
        decoder.add(made(view, plan, router, key, draw, random))
    return decoder.rank


PLANNERS = {
    "mincost": MinCost,
    "cut-offs": Nccm,
    "cut-offs-uncoded": lambda: Nccm(coding="none"),
    "nccm-random": lambda: Nccm(solver="lp", threshold=0),
    "nccm-deterministic": lambda: Nccm(solver="lp", threshold=0, coding="deterministic"),
    "nccm-uncoded": lambda: Nccm(solver="lp", threshold=0, coding="none"),
    "nearest-coded": lambda: RandomCache(coding="deterministic"),
    "nearest-uncoded": lambda: RandomCache(coding="none"),
    "shared-coded": lambda: GreedyCache(coding="deterministic", routing="shared"),
    "shared-uncoded": lambda: RandomCache(coding="none", routing="shared"),
}


@pytest.mark.parametrize("sizes", [False, True])
@pytest.mark.parametrize("name", PLANNERS)
def test_every_requester_gets_full_rank_and_no_cache_overflows(name, sizes):
    checked = 0
    for seed in range(30):
        view = random_view(seed, sizes)
        plan, catalogue = PLANNERS[name]().plan(view), view.catalogue
        for router, node in view.network.routers.items():
            entries = plan.cache.get(router, {}).items()
            assert sum(entry.room(catalogue, content) for content, entry in entries) <= catalogue.capacity(node)
            recipes = plan.recipes.get(router, {})
            for key in [key for key, recipe in recipes.items() if recipe.draws is not None]:
                # Random factors fail about once in 255 draws, and the next download has new ones.
                best = max(rank(view, plan, router, key, view.random) for _ in range(3))
                assert best == len(catalogue.segments(*key)), (seed, router, key)
                checked += 1
            for content in view.demand.counts[router] if name.startswith("nccm") else ():
                if view.routes.toward(catalogue.origins(content)).hops.get(router):
                    assert all(recipes[content, each].draws is not None for each in catalogue.generations(content))
    assert checked > 100


def test_links_carry_the_most_that_any_requester_draws_and_not_the_sum():
    for seed in range(30):
        view = random_view(seed)
        planner = Nccm(solver="lp", threshold=0, coding="deterministic")
        plan, problem = planner.plan(view), network_problem(view.network, view.catalogue)
        for (content, generation), item in planner._items(view).items():
            held = {router: len(stored(view, plan, router, content, generation)) for router in view.network.names}
            loads = Counter()
            for flow in whole_flows(problem, item, {name: count for name, count in held.items() if count}).values():
                loads |= Counter(flow)
            recipes = [own[content, generation] for own in plan.recipes.values() if (content, generation) in own]
            assert sum(len(recipe.slots) for recipe in recipes) == loads.total(), seed


def test_a_flow_splits_into_one_path_for_each_chunk():
    flow = {("a", "m"): 1, ("b", "m"): 1, ("m", "k"): 2, ("a", "k"): 1}
    assert sorted(split_flow("k", flow)) == [("a", "k"), ("a", "m", "k"), ("b", "m", "k")]
