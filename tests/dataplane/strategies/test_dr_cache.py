"""DR-Cache's router half."""

import struct

import pytest
from harness import LONG_LINKS, Watched, example, line, small, summaries, summary

from cachebed_base.errors import InputError
from dataplane.core.packets import ORIGIN, SEGMENT, Data, Interest
from dataplane.strategies.dr_cache import caching_chance, reluctance_of

NAME = (3, SEGMENT, 0, 0)


class Draws:
    """Stands for a router's chance, and notes the probability that it is compared with."""

    def __init__(self, caches, seen):
        self.caches, self.seen = caches, seen

    def random(self):
        return self

    def __lt__(self, chance):
        self.seen.append(chance)
        return self.caches


def table_one(options, full=True):
    """Pass one request along the paper's six routers. Return each f, the last psi, and who holds the content."""
    names = [f"n{number}" for number in range(1, 7)]
    stabilities = zip(names, (0.5, 0.6, 0.7, 0.8, 0.9, 1), strict=True)
    changes = {
        "topology": {"cache": 1, "links": line(*names), "routers": {n: {"stability": s} for n, s in stabilities}},
        "catalogue.origins": ["n6"],
        "workload.consumers": ["n1"],
        "strategies": {"dr-cache": options},
    }
    routers = Watched(small(changes)).routers
    *below, server = (routers[name] for name in names)
    interest, asked, chances = Interest(NAME, 1, 1, 1), [], []
    for router in below:
        asked.append(interest.mark)
        router.strategy.on_miss(interest, 1)
        router.random = Draws(router.name in ("n1", "n3"), chances)
        if full:
            router.store.admit(1)
    data = Data(NAME, b"", 1, ORIGIN)
    server.strategy.on_answer(interest, data)
    for router in reversed(below):
        data.hops += 1
        router.strategy.on_data(data, 2, asked.pop())
    return chances, struct.unpack("!f", data.mark)[0], [router.name for router in below if router.holds(3)]


def test_f1_follows_the_papers_table():
    chances, psi, holders = table_one({"form": "F1"})
    assert chances == pytest.approx([1 / 4, 2 / 5, 8 / 15, 8 / 15, 19 / 30])
    assert (psi, holders) == (pytest.approx(2.2), ["n1", "n3"])


def test_f2_weighs_both_sums_and_stops_at_zero():
    chances, _, _ = table_one({"form": "F2", "theta_chi": 2, "theta_psi": 0.5})
    assert chances == pytest.approx([0, 0.3 / 6, 1.9 / 6, 2.95 / 6, 4.15 / 6], abs=1e-6)


def test_a_cache_with_room_keeps_without_a_draw():
    assert table_one({}, full=False) == ([], pytest.approx(4.5), ["n1", "n2", "n3", "n4", "n5"])


def test_f3_grows_with_popularity():
    chances = [caching_chance(0.6, 0, 1, reluctance_of(popularity)) for popularity in (1 / 101, 1 / 11, 1 / 2)]
    assert chances == pytest.approx([-0.2, 0.4, 1])


def test_f3_is_certain_for_the_only_content_seen():
    assert table_one({"form": "F3"})[0] == [1] * 5


def test_f2s_weights_are_refused_under_another_form():
    with pytest.raises(InputError, match="'theta_psi' has no meaning unless the form is F2"):
        summary(small({"strategies": {"dr-cache": {"theta_psi": 2}}}))


def test_dr_cache_fails_less_floods_less_and_gains_more_than_lru():
    scenario = example("papers/dr-cache", {"duration": "40s", "warmup": "10s"})
    lru, ours = summaries(scenario, "lru", "dr-cache").values()
    assert ours.requests.failed <= 0.95 * lru.requests.failed
    assert ours.requests.failed <= ours.requests.flooded < lru.requests.flooded
    assert ours.caching_gain > 1.2 * lru.caching_gain


@pytest.mark.emulation
def test_emulated_dr_cache_floods_and_fails_like_its_simulation():
    changes = {
        "duration": "8s",
        "warmup": "2s",
        "topology": {"name": "sndlib/abilene", "cache": 1, "cache_survives": True, "stability": 0.5},
        "failures.period": "2s",
        "catalogue": {"contents": 70, "origins": ["NYCMng"]},
        "workload.consumers": ["ATLAM5", "DNVRng", "HSTNng", "KSCYng", "LOSAng"],
    }
    scenario = example("papers/dr-cache", changes | LONG_LINKS)
    emulated, simulated = (summary(scenario, "dr-cache", backend=backend) for backend in ("emu", "sim"))
    issued = simulated.requests.issued
    assert emulated.requests.issued == issued
    assert simulated.requests.flooded > 0.2 * issued
    assert emulated.requests.flooded == pytest.approx(simulated.requests.flooded, abs=0.1 * issued)
    assert emulated.requests.failed == pytest.approx(simulated.requests.failed, abs=0.1 * issued)
