from random import Random

from harness import content_store, example, summary

from dataplane.api import Lru
from dataplane.core.packets import CACHE, SLOT, Data


def chunk(slot=1):
    return Data((1, SLOT, 0, slot), b"x", nonce=slot, source=CACHE)


def with_room(chunks):
    return content_store(Lru(), chunks, [64], Random(1), linger=0.3)


def test_a_lingering_chunk_serves_each_taker_once_and_retries_again():
    store, data = with_room(1), chunk()
    store.linger(data, 10, 0.0)
    assert store.take_lingering(data.name, 11, False, 0.1) is data
    assert store.take_lingering(data.name, 11, True, 0.2) is data
    assert store.take_lingering(data.name, 10, False, 0.2) is None


def test_a_lingering_chunk_expires():
    store, data = with_room(1), chunk()
    store.linger(data, 10, 0.0)
    assert store.take_lingering(data.name, 11, True, 0.3) is None


def test_the_oldest_lingering_chunks_make_way_when_the_free_room_shrinks():
    store = with_room(3)
    for slot in range(5):
        store.linger(chunk(slot), 10, 0.0)
    assert [name[3] for name in store.lingering] == [2, 3, 4]
    store.resize(1)
    assert [name[3] for name in store.lingering] == [4]


def test_lingering_is_no_cache_for_a_lone_requester():
    changes = {"workload.consumers": ["t1"], "workload.rate": 50, "duration": "6s", "strategies.nccm.linger": "10s"}
    changes |= {"topology.cache": 2, "topology.cache_cost": 1000, "topology.routers.u.cache_cost": 0}
    changes |= {"topology.routers.v.cache_cost": 0}
    result = summary(example("butterfly", changes))
    assert (result.link_cost, result.linger_peak) == (4, 2)


def test_chunks_linger_only_where_a_cache_has_room_for_them():
    """t2 is further away, so it can share r's mixture only if that lingers at s."""

    def run(changes):
        late = {"topology.links.8.delay": "20ms", "topology.routers.s": {"cache": 0, "cache_cost": 1000}}
        result = summary(example("butterfly", late | {"workload.timeout": "1s"} | changes))
        return result.linger_peak, result.link_cost

    assert run({}) == (0, 5)
    assert run({"topology.routers.s.cache": 1}) == (1, 3.5)
    assert run({"topology.routers.s.cache": 1, "strategies.nccm.linger": "0s"}) == (0, 5)
