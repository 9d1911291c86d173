"""Hash-routing and nearest-replica routing."""

import pytest
from harness import Watched, example, line, small, summary

import cachebed

BACKENDS = ["sim", pytest.param("emu", marks=pytest.mark.emulation)]
SIDE = {
    "topology.links": [*line("user", "hub", "far", "server"), *line("hub", "side")],
    "topology.routers": {"side": {"cache": 20}},
    "topology.cache": 0,
    "topology.link.delay": "5ms",
    "duration": "2s",
}
"""The only cache lies off the way to the origin."""


def journeys(changes, backend="sim"):
    """Return whether a cache served them, and their links, for the requests that shared nothing; and the result."""
    (result,) = cachebed.run(
        small(changes | {"workload.timeout": "2s"} if backend == "emu" else changes), backend=backend
    )
    assert result.summary.completion_ratio == 1
    return {(row["cache"], row["hops"]) for row in result.rows("requests") if not row["shared"]}, result


@pytest.mark.parametrize(
    ("routing", "expected", "backend"),
    [
        ("symmetric", {(1, 2), (0, 5)}, "sim"),
        ("asymmetric", {(0, 3)}, "sim"),
        ("multicast", {(1, 2), (0, 3)}, "sim"),
        pytest.param("multicast", {(1, 2), (0, 3)}, "emu", marks=pytest.mark.emulation),
    ],
)
def test_after_a_miss_data_takes_the_way_of_its_scheme(routing, expected, backend):
    found, result = journeys(SIDE | {"strategies": {"hash-routing": {"routing": routing}}}, backend)
    assert found == expected
    assert bool(result.summary.bytes.fill) == (routing == "multicast")


@pytest.mark.parametrize(
    ("routing", "expected"),
    [("symmetric", {(1, 2), (0, 3)}), ("asymmetric", {(0, 1)}), ("multicast", {(1, 2), (0, 1)})],
)
def test_a_request_passes_its_origin_on_the_way_to_its_cache(routing, expected):
    links = {"topology.links": line("user", "server", "side"), "strategies": {"hash-routing": {"routing": routing}}}
    assert journeys(SIDE | links)[0] == expected


@pytest.mark.parametrize(
    ("routing", "hit_ratio", "delay"),
    [("symmetric", 0.5987, 9.135), ("multicast", 0.5987, 8.067)],
)
def test_hash_routing_on_a_tree_agrees_with_icarus(routing, hit_ratio, delay):
    """Icarus 0.8.1 measured 150,000 requests after 40,000. This run is too short for asymmetric caches to fill."""
    inner = [f"r{a}{b}" for a in "abc" for b in ("", *"abc")]
    links = [{"between": [parent, parent + child]} for parent in ("r", *inner) for child in "abc"]
    data = {
        "duration": "40s",
        "warmup": "22s",
        "topology": {"links": links, "routers": {name: {"cache": 60} for name in inner}},
        "catalogue": {"contents": 5000, "origins": ["r"]},
        "workload": {"zipf": 0.9, "consumers": "leaves"},
        "strategies": {"hash-routing": {"routing": routing}},
    }
    found = summary(cachebed.Scenario(data))
    assert found.hit_ratio == pytest.approx(hit_ratio, abs=0.025)
    assert found.delay_ms.mean == pytest.approx(delay, rel=0.04)


def test_a_caches_share_of_the_contents_follows_its_size():
    changes = {"topology.routers.c1.cache": 300, "topology.routers.c2.cache": 100, "catalogue.contents": 200}
    changes |= {"workload.zipf": 0, "workload.rate": 150, "strategies": {"hash-routing": {}}}
    held = Watched(small(changes)).run().holdings
    assert (len(held["c1"]), len(held["c2"])) == pytest.approx((150, 50), abs=3)


NEAREST = SIDE | {"workload.consumers": ["user", "side"], "strategies": {"nearest-replica": {}}}


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_copy_off_the_path_is_used_and_its_announcement_is_counted(backend):
    found, result = journeys(NEAREST, backend)
    assert found == {(0, 3), (1, 0), (1, 2)}
    assert result.summary.bytes.signals > 0


def test_a_copy_beyond_the_radius_is_not_used():
    assert journeys(NEAREST | {"strategies.nearest-replica.radius": 1})[0] == {(0, 3), (1, 0)}


def test_a_copy_that_has_gone_costs_a_nack_and_no_data():
    changes = {"topology.routers.side.cache": 2, "strategies.nearest-replica.gather": "100ms", "duration": "10s"}
    found, result = journeys(NEAREST | changes)
    assert result.summary.packets.nack > 0
    assert found == {(0, 3), (1, 0), (1, 2)}


@pytest.mark.parametrize(
    "entry",
    [
        {"use": "nearest-replica", "keep": "lce"},
        {"use": "hash-routing", "routing": "multicast"},
        {"use": "mincost", "decide": "at-routers"},
    ],
    ids=lambda entry: entry["use"],
)
def test_requests_complete_through_loss_a_dead_link_and_a_restart(entry):
    events = [
        {"at": "2s", "link_down": ["Denver", "Kansas City"]},
        {"at": "3s", "router_down": "Atlanta"},
        {"at": "4s", "router_up": "Atlanta"},
        {"at": "4s", "controller_down": True},
        {"at": "5s", "controller_up": True},
    ]
    changes = {"duration": "8s", "warmup": 0, "topology.cache": 16, "workload.rate": 8, "events": events}
    run = Watched(example("coded-abilene", changes | {"strategies": {"it": entry}}))
    run.run()
    assert {outcome.status for outcome in run.outcomes} == {"completed", "router_down"}
    assert not run.core.warnings
