"""Several controllers, in simulation."""

import pytest
from harness import Watched, example, summary

import cachebed
from controller.cluster.domains import Digest
from controller.core.messages import Role
from dataplane.control.messages import Report

MODES = ["leader", "domains"]
GEANT = {
    "duration": "40s",
    "warmup": "20s",
    "topology": {"name": "geant", "cache": 10},
    "catalogue": {"contents": 200},
    "workload": {"rate": 10, "zipf": 0.8},
    "controller": {"at": {"best": 3}},
    "strategies": {"mincost": {}, "lfu": {}},
}


def ring(mode, events=(), **changes):
    controller = {"at": ["a", "d"], "planning": mode, "report_period": "500ms"}
    usual = {"controller": controller, "events": list(events), "topology.link.loss": 0, "duration": "16s"}
    return example("ring", usual | changes)


def masters(run):
    """Return each switch's masters, as the switch itself has them."""
    sites, switches = run.experiment.controller.at, run.control._roles.items()
    return "".join(sites[site] for _, own in switches for site, role in own.held.items() if role == Role.MASTER)


def leaders(run):
    return [site for site, core in run.control.plane.cores.items() if core.rounds]


def test_a_leader_makes_the_plans_that_a_single_controller_would():
    alone = summary(ring("leader", controller={"at": "a", "report_period": "500ms"}), "mincost")
    led = summary(ring("leader"), "mincost")
    assert led.link_cost == pytest.approx(alone.link_cost, rel=0.03)
    assert (led.control.at, led.control.plans) == (["a", "d"], alone.control.plans)
    assert (alone.control.distance_ms, led.control.distance_ms) == pytest.approx((3, 4 / 3))
    assert alone.bytes.control_peers == 0 < led.bytes.control_peers < led.bytes.control_links


def test_without_a_planner_controllers_send_each_other_only_heartbeats():
    often, seldom = (summary(ring("leader", **{"controller.heartbeat": each}), "lce") for each in ("250ms", "1s"))
    assert often.bytes.control_peers == pytest.approx(4 * seldom.bytes.control_peers, rel=0.05)
    assert seldom.needed_control_bytes == seldom.bytes.control_peers


def test_domains_cost_about_what_a_leader_does():
    scenario = cachebed.Scenario(GEANT)
    led, apart = (summary(scenario.with_values({"controller.planning": mode}), "mincost") for mode in MODES)
    assert apart.link_cost == pytest.approx(led.link_cost, rel=0.04)
    assert apart.control.plans == 3 * led.control.plans


@pytest.mark.parametrize("mode", MODES)
def test_switches_move_to_the_nearest_controller_that_lives_and_back(mode):
    run = Watched(ring(mode, [{"at": "4s", "controller_down": "a"}, {"at": "9s", "controller_up": "a"}]), "mincost")
    for time, expected, leader in ((3, "aaddda", 0), (5, "aaddda", None), (6, "dddddd", 1), (10, "aaddda", 1)):
        run.advance(time)
        assert masters(run) == expected
        if mode == "leader":  # One that returns does not take the lead back, since it knows nothing of the demand.
            assert leaders(run) == ([] if leader is None else [leader])


def test_failover_takes_three_heartbeats_from_the_last_and_two_round_trips():
    run = summary(ring("leader", [{"at": "2s", "controller_down": "d"}]), "lce")
    assert run.control.failover_ms == pytest.approx(1750 + 1500 - 2000 + 50, abs=15)
    assert [each.event for each in run.recovery] == ["controller down"]


@pytest.mark.parametrize("mode", MODES)
def test_planning_goes_on_after_a_controller_has_died(mode):
    scenario = cachebed.Scenario(GEANT).with_values({"controller.planning": mode, "duration": "50s", "warmup": "30s"})
    first = scenario._resolved.controller_at[0]
    events = [{"at": "8s", "controller_down": first}, {"at": "8s", "popularity": "reshuffle"}]
    ours, rival = cachebed.run(scenario.with_values({"events": events}), backend="sim")
    assert {row["status"] for row in ours.rows("requests")} == {"completed"}
    assert ours.summary.link_cost < 0.95 * rival.summary.link_cost


@pytest.mark.parametrize("mode", MODES)
def test_each_side_of_a_partition_goes_on_and_then_each_switch_has_one_master(mode):
    """The cuts leave c with the controller that is farther from it."""
    events = [
        {"at": at, key: list(pair)} for at, key in (("4s", "link_down"), ("10s", "link_up")) for pair in ("cd", "ef")
    ]
    run = Watched(ring(mode, events, **{"catalogue.origins": ["a", "d"], "catalogue.copies": 2}), "mincost")
    run.advance(7)
    assert (masters(run), leaders(run)) == ("aaadda", [0, 1])
    plans = [core.rounds.jobs for core in run.control.plane.cores.values()]
    run.advance(9.9)
    assert all(core.rounds.jobs > before for core, before in zip(run.control.plane.cores.values(), plans, strict=True))
    measured = run.run()
    assert (masters(run), leaders(run)) == ("aaddda", [0] if mode == "leader" else [0, 1])
    assert sum(len(core.routers) for core in run.control.plane.cores.values()) == 6
    assert {outcome.status for outcome in run.outcomes} == {"completed"}
    assert not measured.warnings


def test_a_digest_keeps_the_requests_for_each_content_and_of_each_router():
    reports = ("a", Report(0, 1, {1: 5, 2: 1}, "status")), ("b", Report(0, 1, {1: 1, 3: 2})), ("c", Report(0, 1, {}))
    dealt = dict(Digest.of(reports).reports())
    assert [sum(report.counts.values()) for report in dealt.values()] == [6, 3, 0]
    assert [sum(report.counts.get(content, 0) for report in dealt.values()) for content in (1, 2, 3)] == [6, 1, 2]
    assert dealt["a"].status == "status"
    in_step = tuple((name, Report(0, 1, {4: 2, 7: 1})) for name in "abc")
    assert tuple(Digest.of(in_step).reports()) == in_step
