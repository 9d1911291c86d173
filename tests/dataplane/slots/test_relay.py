from harness import example, summary

from dataplane.core.counts import RouterCounts
from dataplane.core.packets import CACHE, SLOT, Data
from dataplane.forwarding.linger import Linger
from dataplane.slots import linger as module


def chunk(slot=1):
    return Data((1, SLOT, 0, slot), b"x", nonce=slot, source=CACHE)


def test_a_lingering_chunk_serves_each_taker_once_and_retries_again():
    linger, data = Linger(0.3, RouterCounts()), chunk()
    linger.taken(data, 10, 0.0)
    assert linger.take(data.name, 11, False, 0.1) is data
    assert linger.take(data.name, 11, True, 0.2) is data
    assert linger.take(data.name, 10, False, 0.2) is None


def test_a_lingering_chunk_expires():
    linger, data = Linger(0.3, RouterCounts()), chunk()
    linger.taken(data, 10, 0.0)
    assert linger.take(data.name, 11, True, 0.3) is None


def test_the_linger_buffer_is_bounded():
    linger = Linger(60, RouterCounts())
    for slot in range(module.MAX_LINGERING + 10):
        linger.taken(chunk(slot), 10, 0.0)
    assert len(linger.chunks) == module.MAX_LINGERING


def test_lingering_is_no_cache_for_a_lone_requester():
    changes = {"workload.consumers": ["t1"], "workload.rate": 50, "duration": "6s", "strategies.nccm.linger": "10s"}
    result = summary(example("butterfly", changes))
    assert (result.link_cost, result.served.shared) == (4, 0)


def test_the_summary_gives_the_peak_of_lingering_chunks_and_warns_if_it_is_large():
    def run(changes):
        result = summary(example("butterfly", changes))
        return result.linger_peak, sum("lingering" in warning for warning in result.warnings)

    assert run({}) == (2, 1)
    assert run({"topology.routers.o": {"cache": 1000}}) == (2, 0)
    assert run({"strategies.nccm.linger": "0s"}) == (0, 0)
