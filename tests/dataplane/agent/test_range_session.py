"""Ranges of a file, fetched through a simulation that moves real payloads."""

from random import Random

import pytest
from harness import Watched, small
from outside import write_site

from dataplane.agent.range_session import RangeSession
from dataplane.codec.ranges import ASK, FAILED, PIECE

CHUNK, CHUNKS = 64, 100
BYTES = Random(2).randbytes(CHUNK * CHUNKS - 9)


class Client:
    def __init__(self, network, first, stop, unsent=0):
        self.network, self.unsent, self.body, self.failure = network, unsent, b"", None
        self.session = RangeSession(network.routers["user"], self._take)
        self.session.receive(ASK.pack(1, first, stop), network.fabric.now)

    def _take(self, piece):
        if PIECE.unpack_from(piece)[0] == FAILED:
            self.failure = piece[PIECE.size :]
        else:
            self.body += piece[PIECE.size :]
        return self.unsent

    def wait(self, seconds=5):
        fabric = self.network.fabric
        fabric.wake(fabric.stations["user"])
        self.network.advance(fabric.now + seconds)
        self.network.backend.collect()
        return self


@pytest.fixture
def network(tmp_path):
    def make(changes=None):
        site = write_site(tmp_path, {"file": BYTES})
        scenario = {
            "duration": "100s",
            "topology.cache": 60,
            "topology.link.loss": "5%",
            "catalogue": {"files": str(site), "chunk_size": CHUNK, "generation": 16, "origins": ["server"]},
            "workload.rate": 1e-9,
        }
        return Watched(small(scenario | (changes or {})))

    return make


@pytest.mark.parametrize(
    "strategy", [{"use": "none"}, {"use": "nccm", "replan": "1s"}, {"use": "lce", "transport": "coded"}]
)
def test_a_range_brings_its_own_bytes_in_order_and_at_most_the_generations_that_it_touches(network, strategy):
    run = network({"strategies": {"only": strategy}})
    for first, stop in [(0, 100), (0, 100), (0, 1), (21, 22), (15, 49), (99, 100), (90, 100)]:
        assert Client(run, first, stop).wait().body == BYTES[CHUNK * first : CHUNK * stop]
        last = run.outcomes[-1]
        most = stop - first if strategy["use"] != "nccm" else -(-stop // 16) * 16 - first // 16 * 16
        assert last.status == "completed"
        assert stop - first <= last.cache + last.origin + last.shared <= most
    assert bool(run.fabric.meter.read().coefficient_bytes) == (strategy["use"] == "nccm")


def test_a_client_that_leaves_cancels_its_request(network):
    client = Client(run := network(), 0, CHUNKS).wait(0.007)
    client.session.leave(run.fabric.now)
    client.wait()
    assert [outcome.status for outcome in run.outcomes] == ["cancelled"]
    assert run.routers["server"].counts().originated < CHUNKS / 2


def test_a_request_pauses_while_its_client_does_not_read_and_the_runs_end_does_not_wait_for_it(network):
    client = Client(run := network(), 0, CHUNKS, unsent=10**6).wait()
    assert len(client.body) < len(BYTES) / 2
    client.unsent = 0
    client.session.drained(run.fabric.now)
    assert client.wait().body == BYTES

    stuck = Client(run := network(), 0, CHUNKS, unsent=10**6).wait()
    for _ in range(2):
        stuck.session.wind_up(run.fabric.now)
    assert stuck.wait().failure == b"cancelled"


def test_a_change_of_strategy_neither_repeats_nor_skips_a_byte(network):
    run = network({"events": [{"at": "20ms", "strategy": "none"}], "topology.link.delay": "2ms"})
    client = Client(run, 7, 95).wait(0.019)
    assert 0 < len(client.body) < CHUNK * 88
    assert client.wait().body == BYTES[CHUNK * 7 : CHUNK * 95]


def test_a_failure_says_why(network):
    run = network({"topology.link.loss": "100%", "workload.retries": 1})
    assert Client(run, 0, 1).wait(30).failure == b"timeout"
