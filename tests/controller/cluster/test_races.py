"""Races and partitions that drawn scenarios seldom bring about."""

from dataclasses import dataclass

import pytest
from harness import Watched, line, small
from laws.control import Watch

import cachebed
from controller.cluster.domains import _Outlines
from controller.core import messages
from controller.core.flows import Match, Rule
from controller.core.tables import Outline
from dataplane.control.entries import CacheEntry, Kind

RING = {"topology": {"cache": 5, "link": {"delay": "1ms"}, "links": line(*"abcdefa")}}
ROW = {"topology": {"cache": 5, "link": {"delay": "1ms"}, "links": line(*"abcdef")}}
TRAFFIC = {"catalogue.origins": ["a"], "workload": {"rate": 5}, "duration": "12s"}


@dataclass
class Once(cachebed.Planner):
    """It has every router hold one content, whose number tells which controller planned it."""

    done = False

    def plan(self, view):
        if self.done:
            return None
        self.done, content = True, 2 if view.domain and "a" not in view.domain else 1
        return cachebed.Plan(cache={name: {content: CacheEntry()} for name in view.network.names[1:]})


class Clock(cachebed.Planner):
    """It has every router hold the content whose number is the second."""

    def plan(self, view):
        held = {1 + int(view.now): CacheEntry()}
        return cachebed.Plan(cache=dict.fromkeys(view.network.names[1:], held))


def watched(graph, strategy, controller, events=(), **changes):
    values = {"strategies": {"it": {"use": strategy}}, "controller": controller, "events": list(events)}
    run = Watched(small(graph | TRAFFIC | values | changes))
    return run, Watch(run)


def planned(run, name):
    return [content for kind, content, _ in run.routers[name]._entries if kind == Kind.CACHE]


def test_a_plan_that_is_kept_holds_for_the_routers_that_join_its_domain():
    events = [{"at": "2s", "controller_down": "f"}]
    run, _ = watched(ROW, Once, {"at": ["a", "f"], "planning": "domains"}, events)
    run.advance(1.9)
    assert planned(run, "f") == [2]
    run.advance(6)
    assert planned(run, "f") == [1]


def test_a_switch_that_is_lost_and_regained_between_two_plans_gets_its_part_again():
    run, watch = watched(ROW, Once, {"at": ["a", "f"], "planning": "domains", "report_period": "5s"})
    run.advance(3)
    part = watch.cores[1]._switches.parts["f"]
    run.control.deliver(0, messages.RoleRequest("f", messages.Role.MASTER, 101), run.fabric.now)
    run.advance(4)
    assert watch.masters("f") == [1]
    assert watch.cores[1]._switches.parts.get("f") is part


def test_a_former_masters_late_outline_does_not_replace_the_present_masters():
    run, watch = watched(ROW, Once, {"at": ["a", "c", "f"], "planning": "domains"})
    run.advance(2)
    core = watch.cores[0]
    core.rounds._busy = True  # The news then waits, and can be looked at.
    core.hear_peer(1, _Outlines({"f": (0, Outline(frozenset({9})))}), run.fabric.now)
    assert "f" not in core._news


def test_after_a_partition_the_leader_does_not_bring_back_its_old_plan():
    events = [{"at": "2.2s", "link_down": ["c", "d"]}, {"at": "8.2s", "link_up": ["c", "d"]}]
    run, _ = watched(ROW, Clock, {"at": ["a", "f"]}, events)
    held = []
    for step in range(20, 240):
        run.advance(step / 20)
        held += planned(run, "f")
    assert held == sorted(held)
    assert held[-1] == 12


def test_a_controller_at_a_host_takes_the_switches_that_a_nearer_one_has_lost():
    topology = ROW["topology"] | {"links": line(*"abcd") + line("a", "h", "d", delay="20ms")}
    topology["routers"] = {"h": {"host": True}}
    run, watch = watched({"topology": topology}, "lce", {"at": ["a", "h"]}, [{"at": "1s", "link_down": ["b", "c"]}])
    run.advance(4)
    assert [watch.masters(name) for name in "abcd"] == [[0], [0], [1], [1]]


def test_a_controller_leads_its_side_if_it_hears_the_other_side_only_of_a_host():
    topology = ROW["topology"] | {"links": line(*"abcd") + line("a", "h", "d", delay="20ms")}
    topology["routers"] = {"h": {"host": True}}
    events = [{"at": "1s", "link_down": ["b", "c"]}]
    run, _ = watched({"topology": topology}, Clock, {"at": ["a", "h", "d"]}, events)
    run.advance(8.5)
    assert planned(run, "b") == planned(run, "d") == [9]


@pytest.mark.parametrize("at", ["a", ["a", "b"]])
def test_a_restarted_controller_does_not_wait_for_ever_for_a_silent_switch(at):
    events = [{"at": "1s", "link": {"between": ["e", "f"], "loss": "100%"}}]
    events += [{"at": "2s", "controller_down": True}, {"at": "3s", "controller_up": True}]
    run, _ = watched(ROW, Clock, {"at": at}, events, **{"workload.retries": 0})
    run.advance(10.5)
    assert planned(run, "b") == [11]


def test_a_restarted_follower_installs_no_route_over_a_link_that_is_down():
    """It gets its part of the plan while it still waits to hear from a far switch."""
    topology = RING["topology"] | {"links": [*line(*"abcdefa"), *line("a", "far", delay="400ms")]}
    events = [{"at": "1s", "link_down": ["b", "c"]}]
    events += [{"at": "2s", "controller_down": "c"}, {"at": "7s", "controller_up": "c"}]
    run, _ = watched({"topology": topology}, Clock, {"at": ["a", "c"]}, events)
    table, faces = run.fabric.stations["c"].table, run.experiment.network.faces["c"]
    for step in range(140, 200):
        run.advance(step / 20)
        assert {flow.face for flow in table.routing(1).values()} == {faces["d"]}


def test_reactive_routes_follow_a_failure_before_there_is_a_plan():
    class Never(cachebed.Planner):
        def plan(self, view):
            return None

    run, watch = watched(RING, Never, {"routes": "reactive"}, [{"at": "5s", "link_down": ["a", "b"]}])
    run.advance(6)
    assert watch.settle() == []


def test_the_notice_of_an_expiry_is_not_taken_for_an_entry_that_was_installed_since():
    changes = {"topology.switch": {"entries": 8, "idle_timeout": "1s"}, "workload.rate": 0.001}
    run, watch = watched(RING, "none", {"routes": "reactive", "delay": "100ms"}, **changes)
    switches, table = run.core._switches, run.fabric.stations["b"].table
    for now, content in [(1, 1), (2.12, 2), (2.14, 1)]:  # The first expires at 2.1, and its notice comes at 2.2.
        run.advance(now)
        switches._add_reactive("b", Match(Rule.CONTENT, content, 0), 1, now)
        run.control.plane._carry_out(now)
    run.advance(2.6)
    assert Match(Rule.CONTENT, 1, 0) in table.flows.listed
    assert run.core.routers["b"].flows == table.flows
    assert watch.sent[messages.FlowRemoved] == 2


def test_an_inventory_that_waits_in_the_queue_is_void_once_its_agent_restarts():
    events = [{"at": f"{2 + step / 100}s", f"router_{'up' if step % 2 else 'down'}": "f"} for step in range(4)]
    run, _ = watched(ROW, Clock, {"capacity": 5, "report_period": "100s"}, events)
    handled = []
    handle = (router := run.core.routers["f"]).handle

    def note(message, now):
        handle(message, now)
        if message is not None:
            handled.append(router.agent_known)

    router.handle = note
    run.advance(11)
    assert handled == [False, True]


def test_refusals_do_not_make_an_overloaded_controllers_queue_grow_without_end():
    class Restless(cachebed.Planner):
        def plan(self, view):
            return cachebed.Plan(hops={"c": dict.fromkeys(view.random.sample(range(1, 1001), 30), "d")})

    changes = {"topology.switch": {"entries": 9}, "catalogue.contents": 1000, "duration": "300s", "workload.rate": 2}
    topology = RING["topology"] | {"links": line(*"abcda")}
    run, watch = watched({"topology": topology}, Restless, {"capacity": 10, "report_period": "200ms"}, **changes)
    run.advance(300)
    assert watch.sent[messages.TableFull] > 1000
    assert watch.longest_queue < 100


def test_switches_send_nothing_to_a_controller_that_they_never_connected_to():
    def reported(at):
        events = [{"at": "1s", "controller_down": True}, {"at": "2s", "controller_up": "a"}]
        run, _ = watched(ROW, "lce", {"at": at}, events)
        run.advance(5)
        before = run.control.counts.packet_in
        run.advance(10)
        return run.control.counts.packet_in - before

    assert reported(["a", "c", "f"]) == reported("a")


def test_a_controller_keeps_no_route_of_a_strategy_that_ended_while_it_was_down():
    class Detour(cachebed.Planner):
        def plan(self, view):
            return cachebed.Plan(hops={"d": {1: "e"}, "c": {1: "d"}})

    switch = {"to": "next", "options": {"use": "mincost"}}
    events = [{"at": "1s", "controller_down": True}, {"at": "2s", "strategy": switch}]
    run, _ = watched(RING, Detour, {}, [*events, {"at": "3s", "controller_up": True}])
    listed = run.fabric.stations["c"].table.flows.listed
    run.advance(2.5)
    assert Match(Rule.CONTENT, 1, 0) in listed
    run.advance(3.1)
    assert Match(Rule.CONTENT, 1, 0) not in listed


def test_a_switch_loses_its_ties_when_new_routes_would_not_fit_another():
    """Only b's table is full. The failure gives it a tie, and d has had one from the start."""
    topology = RING["topology"] | {"links": [*line(*"abca"), *line("b", "e", "a"), *line("c", "d", "e")]}
    topology["routers"] = {"b": {"switch": {"entries": 9}}}
    run, watch = watched({"topology": topology}, "none", {}, [{"at": "1s", "link_down": ["a", "b"]}])
    flows = run.fabric.stations["d"].table.flows
    assert len(flows.homes) == 2
    run.advance(2)
    assert len(flows.homes) == 1
    assert watch.settle() == []


def test_a_long_wait_for_a_first_loss_does_not_use_up_a_chunks_time():
    """Slow switches make that wait 20 s. The link returns just after it, so the first retry is lost too."""
    events = [{"at": f"{at}s", "link": {"between": ["a", "b"], "loss": loss}} for at, loss in ((0.01, 1), (22, 0))]
    values = {"workload": {"consumers": ["b"], "rate": 1, "arrivals": "burst"}, "duration": "23s"}
    graph = {"topology": {"links": line("a", "b"), "switch": {"installs": 2}}}
    run, _ = watched(graph, "none", {"routes": "reactive"}, events, **values)
    run.run()
    assert {outcome.status for outcome in run.outcomes} == {"completed"}
