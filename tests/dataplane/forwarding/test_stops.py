"""Interests that visit a router by name, and pushed copies."""

import re

import pytest
from harness import PATIENT, ROOT, Watched, line, small, summary

import cachebed

BACKENDS = ["sim", pytest.param("emu", marks=pytest.mark.emulation)]
SIDE = {
    "topology.links": [*line("user", "hub", "server"), *line("hub", "side")],
    "topology.routers": {"side": {"cache": 20}},
    "topology.cache": 0,
    "duration": "4s",
}
"""The only cache lies off the way to the origin."""


@pytest.fixture
def hashed(tmp_path):
    """The manual's example."""
    (code,) = re.findall(r"```python\n(# hashed.py\n.*?)```", (ROOT / "docs" / "plugins.md").read_text(), re.DOTALL)
    (tmp_path / "hashed.py").write_text(code)
    return {"strategies": {"hashed": {"use": f"{tmp_path}/hashed.py:Hashed"}}}


@pytest.mark.parametrize("backend", BACKENDS)
def test_an_interest_goes_to_its_stop_and_back_through_a_router_that_it_has_crossed(hashed, backend):
    (result,) = cachebed.run(small(SIDE | PATIENT | hashed), backend=backend)
    rows = [row for row in result.rows("requests") if not row["shared"]]
    assert {(row["status"], row["cache"], row["hops"]) for row in rows} == {("completed", 1, 2), ("completed", 0, 4)}
    assert result.summary.metrics == {"lookups": result.summary.requests.issued - result.summary.merged_interests}
    assert (result.summary.packets.nack, result.summary.completion_ratio) == (0, 1)


def test_hash_routing_completes_every_request_on_geant_with_one_copy_of_each_content(hashed):
    data = {"duration": "10s", "topology": {"name": "geant", "cache": 9}, "catalogue": {"chunks": 3}}
    (result,) = cachebed.run(cachebed.Scenario(data | hashed), backend="sim")
    held = [row["content"] for row in result.rows("caches")]
    assert result.summary.completion_ratio == 1
    assert len(held) == len(set(held)) > 50


def test_a_stop_that_cannot_be_reached_is_left_out(hashed):
    run = Watched(small(SIDE | hashed | {"events": [{"at": "1s", "router_down": "side"}]}))
    run.run()
    late = [outcome for outcome in run.outcomes if outcome.issued > 1.1 and not outcome.shared]
    assert {(outcome.status, outcome.hops, round(outcome.delay, 6)) for outcome in late} == {("completed", 2, 0.004)}


class Shuttle(cachebed.Strategy):
    def next_stop(self, interest, face):
        return "user" if self.router.name == "hub" else "hub"


class Bounce(cachebed.Strategy):
    def on_miss(self, interest, face):
        return [1]


class Stay(cachebed.Strategy):
    def next_stop(self, interest, face):
        return self.router.name


@pytest.mark.parametrize("strategy", [Shuttle, Bounce, Stay])
def test_a_real_loop_ends_and_says_so(strategy):
    changes = {"workload.retries": 2, "workload.rate": 1, "strategies": {"it": {"use": strategy}}}
    (result,) = cachebed.run(small(SIDE | changes), backend="sim")
    assert {row["status"] for row in result.rows("requests")} == {"loop"}


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_pushed_copy_reaches_its_cache_and_counts_as_filling(backend):
    class Pusher(cachebed.Strategy):
        def on_data(self, data, face, asked):
            if self.router.name == "user":
                self.router.push(data, "side")
            return False

        def on_push(self, data, face):
            return data.content == 1

    changes = {"catalogue.chunks": 2, "catalogue.contents": 3, "strategies": {"it": {"use": Pusher}}}
    (result,) = cachebed.run(small(SIDE | PATIENT | changes), backend=backend)
    assert list(result.rows("caches")) == [{"router": "side", "content": 1, "chunks": 2}]
    fetched = result.summary.served.origin
    assert result.summary.packets.data == 4 * fetched
    assert result.summary.bytes.fill > 2 * fetched * 1024


def test_stops_cost_nothing_unless_they_are_used():
    assert summary(small()).overhead.control_bytes.update == 0
