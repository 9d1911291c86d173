from collections import defaultdict
from random import Random

import pytest
from harness import Watched, example, line, small, summaries, summary

from cachebed_base.errors import InputError
from dataplane.core.packets import SEGMENT, Interest

PLANES = pytest.mark.parametrize("plane", ["central", "distributed"])


def diamond(options, changes=None):
    """One consumer, and two paths of which each carries about 30 chunks a second."""
    return small(
        {
            "topology": {
                "link": {"rate": "300kbit", "queue": "5s"},
                "links": [*line("user", "left", "server"), *line("user", "right", "server")],
                "routing": {"ties": "first"},
            },
            "catalogue.contents": 200,
            "workload": {"rate": 42, "zipf": 0.3, "consumers": ["user"]},
            "strategies": {"none": {}, "vip": {"slot": "20ms", **options}},
            **(changes or {}),
        }
    )


def test_vip_beats_lru_and_lfu_on_congested_abilene():
    runs = summaries(example("vip-abilene"))
    assert all(run.completion_ratio == 1 for run in runs.values())
    assert runs["vip"].delay_ms.mean <= min(0.6 * runs["lru"].delay_ms.mean, runs["lfu"].delay_ms.mean)


@PLANES
def test_vip_spreads_a_load_that_one_path_cannot_carry(plane):
    """As in its paper, no window holds VIP's requests back: one window for both paths would follow the fuller."""
    runs = summaries(diamond({"plane": plane, "transport": "fixed"}, {"duration": "30s", "warmup": "20s"}))
    assert runs["vip"].completion_ratio == 1
    assert runs["vip"].delay_ms.mean < runs["none"].delay_ms.mean / 3


@PLANES
def test_caches_settle_on_the_popular_contents_over_unshaped_links(plane):
    run = Watched(small({"duration": "30s", "workload.zipf": 1.5, "strategies": {"vip": {"plane": plane}}}))
    run.advance(20)
    evictions = run.routers["c1"].counts().evictions
    run.advance(30)
    assert {1, 2, 3} <= run.routers["c1"].store.holdings().keys()
    assert run.routers["c1"].counts().evictions - evictions <= 3


def test_the_distributed_plane_signals_in_place_of_plans():
    central, distributed = (summary(diamond({"plane": plane}), "vip") for plane in ("central", "distributed"))
    assert central.control.plans and central.control.flow_mod and not central.bytes.signals
    assert distributed.bytes.signals and not distributed.control.plans and not distributed.control.flow_mod
    assert not any("plan" in warning for warning in distributed.warnings)


def test_neighbours_learn_the_right_counts_despite_lost_signals():
    changes = {"topology.link.loss": "30%", "duration": "20s", "catalogue.contents": 20}
    run = Watched(diamond({"plane": "distributed"}, changes), "vip")
    run.advance(5)
    run.drop_requests(since=0)
    run.advance(15)
    user = run.routers["user"].strategy.plane
    assert user.flows.total.sum() > 100
    assert user.counts.max() < 1e-6


@pytest.mark.parametrize("message", [b"", b"short", b"\xff" * 16, bytes(8) + b"\0\0\0\1\x7f\xc0\0\0"])
def test_a_malformed_signal_changes_nothing(message):
    half = Watched(diamond({"plane": "distributed"}), "vip").routers["user"].strategy
    half.on_signal(message, 1)
    assert not half.plane.counts.any()


@PLANES
def test_vip_leaves_a_link_that_is_down_and_returns_to_it(plane):
    events = [{"at": "3s", "link_down": ["user", "right"]}, {"at": "6s", "link_up": ["user", "right"]}]
    run = Watched(diamond({"plane": plane, "window": "2s"}, {"workload.rate": 25, "events": events}), "vip")
    frames = []
    for time in (4, 6, 10):
        run.advance(time)
        frames.append(run.fabric.wires["user", "right"].frames)
    run.run()
    assert 0 < frames[0] == frames[1] < frames[2]
    assert {outcome.status for outcome in run.outcomes} == {"completed"}


@PLANES
def test_vip_moves_load_off_a_link_that_slows_down(plane):
    detoured = []
    for events in ([], [{"at": "2s", "link": {"between": ["user", "left"], "rate": "100kbit"}}]):
        changes = {"duration": "20s", "workload.rate": 20, "catalogue.contents": 20, "events": events}
        run = Watched(diamond({"plane": plane, "slot": "50ms", "window": "3s"}, changes), "vip")
        run.run()
        detoured.append(run.fabric.wires["right", "user"].data)
    assert detoured[1] > 1.5 * detoured[0]


@pytest.mark.parametrize(
    "options",
    [
        {"use": "vip"},
        {"use": "vip", "weight": 1, "caching": "max-weight"},
        {"use": "vip", "plane": "distributed"},
        {"use": "vip", "plane": "distributed", "weight": 1, "caching": "max-weight"},
        {"use": "potential"},
        {"use": "age-based"},
    ],
)
def test_every_request_completes_once_failures_are_over(options):
    events = [
        {"at": "2s", "link_down": ["Denver", "Kansas City"]},
        {"at": "3s", "router_down": "Houston"},  # The network is now in two parts.
        {"at": "4s", "cache": {"router": "Chicago", "size": 3}},
        {"at": "5s", "router_up": "Houston"},
    ]
    changes = {"duration": "10s", "warmup": "7s", "workload.rate": 10, "catalogue.chunks": {"min": 1, "max": 3}}
    run = summary(example("vip-abilene", {**changes, "events": events, "strategies": {"it": options}}))
    assert run.completion_ratio == 1
    assert not any("planner" in warning for warning in run.warnings)


def watch_interests(run, heard):
    """Have `heard` called with the router, face and Interest of each one that crosses a link."""
    for name, router in run.routers.items():

        def receive(packet, face, now, name=name, original=router.receive):
            if isinstance(packet, Interest) and packet.name[1] == SEGMENT:
                heard(name, face, packet)
            original(packet, face, now)

        router.receive = receive


@PLANES
@pytest.mark.patches
def test_all_chunks_of_a_request_take_one_hop_while_routes_change(plane):
    changes = {
        "duration": "60s",
        "catalogue": {"contents": 12, "chunks": 70, "generation": 8, "chunk_size": 16, "origins": ["server"]},
        "workload": {"rate": 2.5, "consumers": ["user"], "timeout": "60s"},
        "controller": {"report_period": "100ms"},
    }
    run = Watched(diamond({"plane": plane, "window": "1s"}, changes), "vip")
    last, turns = {}, []

    def heard(router, face, interest):
        if router in ("left", "right"):
            if last.setdefault(interest.content, router) != router:
                turns.append(interest.name[3])
            last[interest.content] = router

    watch_interests(run, heard)
    run.run()
    assert len(turns) > 5
    assert set(turns) == {0}


@PLANES
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.patches
def test_no_interest_loops_or_stays_pending_while_routes_change(plane, seed):
    random = Random(seed)
    scenario = small(
        {
            "seed": seed,
            "duration": "5s",
            "topology": {
                "generator": {"use": "erdos-renyi", "routers": 8, "probability": 0.6},
                "cache": 4,
                "link": {"rate": "300kbit", "queue": "10s", "delay": {"min": "1ms", "max": "30ms"}},
                "routing": {"metric": ["cost", "hops", "delay"][seed % 3]},
            },
            "catalogue": {"contents": 12, "chunks": {"min": 1, "max": 4}, "copies": random.randint(1, 2)},
            "workload": {"rate": 40, "retries": 0, "timeout": "10s"},
            "controller": {"report_period": "100ms", "delay": f"{random.randint(1, 40)}ms"},
            "strategies": {"vip": {"plane": plane, "slot": "20ms", "window": "300ms", "bias": random.randint(0, 1)}},
        }
    )
    run, visits, ways = Watched(scenario), defaultdict(list), defaultdict(set)

    def heard(router, face, interest):
        visits[interest.nonce].append(router)
        ways[run.routers[router].faces[face].neighbour, interest.content].add(router)

    watch_interests(run, heard)
    measurements = run.run()
    assert sum(len(hops) > 1 for hops in ways.values()) >= 3
    assert all(len(routers) == len(set(routers)) for routers in visits.values())
    assert {outcome.status for outcome in run.outcomes} == {"completed"}  # With no retry to rescue any.
    assert not any(router.forwarder.pending for router in run.routers.values())
    assert not measurements.warnings


@PLANES
def test_congestion_control_refuses_an_overload_and_admits_more_as_the_weight_grows(plane):
    overload = {"duration": "20s", "warmup": "10s", "workload.rate": 200, "catalogue.contents": 30}
    low, high = (
        summary(diamond({"plane": plane, "weight": weight, "buffer": 0, "burst": 1}, overload), "vip")
        for weight in (0.001, 0.05)
    )
    assert low.requests.failed == high.requests.failed == 0
    assert low.requests.refused > high.requests.refused > 0
    assert low.delay_ms.mean < high.delay_ms.mean


@PLANES
def test_the_wait_for_admission_counts_as_delay(plane):
    options = {"plane": plane, "weight": 1e6, "burst": 1, "slot": "100ms", "buffer": 20}
    run = summary(small({"catalogue.contents": 1, "workload.rate": 50, "warmup": "5s", "strategies": {"vip": options}}))
    assert run.delay_ms.mean == pytest.approx(2000, rel=0.03)  # Behind 19 others, at one a slot.
    assert run.requests.issued == run.requests.completed + run.requests.refused


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"slot": "2s", "window": "1s"}, "shorter than one slot"),
        ({"alpha": 1}, "Set 'weight'"),
        ({"plane": "distributed", "replan": "1s"}, "no effect"),
        ({"plane": "local"}, "distributed"),
        ({"weight": 0}, "weight"),
    ],
)
def test_options_that_cannot_work_are_refused(options, complaint):
    with pytest.raises(InputError, match=complaint):
        small({"strategies": {"vip": options}})
