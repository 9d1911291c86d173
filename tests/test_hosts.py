"""A host never carries the traffic of others, under any strategy, planner or transport."""

import json
import re
from dataclasses import replace

import pytest
from harness import PATIENT, Watched, command, line, small, summary

import cachebed
from cachebed import Plan, Planner, Strategy
from controller.delivery.builder import PlanBuilder
from dataplane.core.packets import SIGNAL, Data, Interest

SHORTCUT = {
    "topology.links": [*line("user", "host", "server"), *line("user", "c1", "c2", "server"), *line("c1", "host", "c2")],
    "topology.routers.host": {"host": True, "cache": 0},
    "catalogue.chunks": 2,
    "controller.report_period": "250ms",
    "duration": "4s",
}
"""The host lies on the shortest way from the user to the server, and beside both caches."""
HELPERS = {
    "duration": "6s",
    "warmup": "3s",
    "topology": {"generator": {"use": "helpers", "users": 8, "helpers": 4, "range": 0.5, "cache": 12}},
    "catalogue": {"contents": 12, "chunks": 4, "origins": ["o"]},
    "workload": {"consumers": "hosts"},
}
PLANS = {"replan": "500ms"}


def arrivals(run, name):
    """Finish a run, and return the packets that links brought to a router. It takes the source, not the build."""
    router, packets = run.routers[name], []
    receive = router.receive
    router.receive = lambda packet, face, now: (packets.append(replace(packet)), receive(packet, face, now))
    run.run()
    return packets


def statuses(run):
    return {outcome.status for outcome in run.outcomes}


@pytest.mark.patches
@pytest.mark.parametrize(
    "entry",
    [
        {"use": "lce"},
        {"use": "lce", "transport": {"use": "coded", "paths": 3}},
        {"use": "least-pending"},
        {"use": "potential", **PLANS},
        {"use": "vip", **PLANS},
        {"use": "vip", "plane": "distributed"},
        {"use": "multipath", "paths": 3},
        {"use": "pot", "paths": 3},
        {"use": "pga", "paths": 3, "period": "1s"},
        {"use": "hash-routing", "routing": "multicast"},
        {"use": "nearest-replica"},
        {"use": "crc", "version": 2},
        {"use": "dr-offline", **PLANS},
        {"use": "nccm", **PLANS},
        {"use": "nccm", "coding": "none", **PLANS},
        {"use": "r-cache", "routing": "shared", **PLANS},
    ],
    ids=str,
)
def test_a_built_in_strategy_asks_nothing_of_a_host_that_holds_nothing(entry):
    run = Watched(small(SHORTCUT | {"strategies": {"it": entry}, "workload.consumers": ["user", "c1"]}))
    packets = arrivals(run, "host")
    assert [packet for packet in packets if not (type(packet) is Interest and packet.name[1] == SIGNAL)] == []
    assert entry["use"] != "pga" or packets == []
    assert statuses(run) == {"completed"}


@pytest.mark.patches
@pytest.mark.parametrize(
    "changes",
    [
        {"strategies": {"multipath": {}}, "events": [{"at": "1s", "link": {"between": ["user", "c1"], "cost": 2}}]},
        {"strategies": {"crc": {"version": 2}}},
        {"strategies": {"nearest-replica": {}}},
    ],
    ids=["links", "promises", "copies"],
)
@pytest.mark.parametrize("is_host", [False, True])
def test_a_host_passes_on_no_news_of_others(changes, is_host):
    behind = {
        "topology.links": [*line("user", "c1", "server"), *line("c1", "host", "behind"), *line("behind", "x")],
        "topology.routers": {"host": {"host": is_host, "cache": 0}, "user": {"cache": 0}},
        "duration": "3s",
    }
    if "crc" in changes["strategies"]:  # A router heeds an announcement only if it has an origin to compare it with.
        behind["topology.links"] += line("x", "y", "z", "server")
    assert bool(arrivals(Watched(small(behind | changes)), "behind")) != is_host


def test_hash_routing_gives_a_hosts_cache_no_contents():
    run = Watched(small(SHORTCUT | {"topology.routers.host.cache": 20, "strategies": {"hash-routing": {}}}))
    run.run()
    assert {name for name, router in run.routers.items() if router.holdings()} == {"c1", "c2"}
    assert statuses(run) == {"completed"}


@pytest.mark.parametrize(
    "entry",
    [
        {"use": "nearest-replica", "gather": "300ms"},
        {"use": "crc", "version": 2},
        {"use": "mincost", "decide": "at-routers", **PLANS},
    ],
    ids=str,
)
def test_a_host_answers_others_from_its_cache_and_turns_back_those_whose_copy_is_gone(entry):
    changes = {
        "topology.links": [*line("user", "host"), *line("user", "server", cost=9), *line("host", "server", cost=9)],
        "topology.routers": {"host": {"host": True, "cache": 6}, "user": {"host": True}},
        "events": [{"at": "3.05s", "cache": {"router": "host", "size": 0}}],
        "topology.cache": 0,
        "workload": {"consumers": "hosts", "rate": 60},
        "strategies": {"it": entry},
    }
    if entry["use"] == "crc":  # It counts hops.
        changes["topology.links"][1:2] = line("user", "far", "server")
    run = Watched(small(SHORTCUT | changes))
    run.run()
    assert statuses(run) == {"completed"}
    assert max(outcome.delay for outcome in run.outcomes) < 0.02
    assert run.fabric.wires["host", "user"].data > 10
    assert run.fabric.meter.read().nacks > 0


class ByTheHost(Strategy):
    def on_miss(self, interest, face):
        faces = [number for number, each in self.router.faces.items() if each.neighbour == "host"]
        return faces if faces and not interest.direct else None


class StopAtTheHost(Strategy):
    def next_stop(self, interest, face):
        return "host" if self.router.name == "user" and not interest.stops else None


class RoutesByTheHost(Planner):
    def plan(self, view):
        return Plan(hops={"user": dict.fromkeys(view.catalogue.contents, "host")})


class SlotsByTheHost(Planner):
    def plan(self, view):
        builder = PlanBuilder(view, "random", "now")
        for content in view.catalogue.contents:
            builder.deliver(content, 0, {}, {"user": [("server", "host", "user")] * 2}, recode=True)
        return builder.build()


@pytest.mark.parametrize("use", [ByTheHost, StopAtTheHost, RoutesByTheHost, SlotsByTheHost])
def test_a_host_nacks_a_plug_in_that_would_cross_it_and_the_request_takes_the_default_route(use):
    (result,) = cachebed.run(small(SHORTCUT | {"strategies": {"it": {"use": use}}}), backend="sim")
    assert {row["data"] for row in result.rows("links") if "host" in (row["source"], row["target"])} == {0}
    assert result.summary.packets.nack > 20
    assert result.summary.completion_ratio == 1
    assert max(row["delay_ms"] for row in result.rows("requests")) < 20


@pytest.mark.parametrize("backend", ["sim", pytest.param("emu", marks=pytest.mark.emulation)])
def test_a_host_fetches_once_what_its_planned_cache_lacks_when_another_asks_for_it(backend, tmp_path):
    (placement := tmp_path / "placement.json").write_text('{"host": {"1": 2, "2": 1}}')
    static = {"placement": str(placement), "fill": "first-use"}
    scenario = small(SHORTCUT | PATIENT | {"topology.routers.host.cache": 3, "strategies": {"static": static}})
    (result,) = cachebed.run(scenario, backend=backend)
    data = {(row["source"], row["target"]): row["data"] for row in result.rows("links")}
    assert data["server", "host"] == 3
    assert data["host", "user"] > 10
    assert (result.summary.packets.nack, result.summary.completion_ratio) == (0, 1)


@pytest.mark.parametrize("use", ["r-cache", "nccm"])
def test_a_plan_does_without_a_cache_that_a_host_keeps_from_the_origin(use):
    changes = {"topology.links": line("c1", "user", "server"), "topology.routers.user.host": True, "duration": "4s"}
    changes["topology.links"][1]["cost"] = 9
    result = summary(small(changes | {"strategies": {use: PLANS}}))
    assert (result.completion_ratio, result.packets.nack) == (1, 0)


@pytest.mark.patches
@pytest.mark.parametrize("is_host", [False, True])
def test_a_flood_ends_at_a_host(is_host):
    changes = {
        "topology.routers.host.host": is_host,
        "topology.links": [*line("user", "host", "server"), *line("user", "server")],
        "events": [{"at": "1s", "link_down": ["user", "server"]}],
        "controller.reroute": False,
        "strategies": {"none": {"flood": 2}},
    }
    assert any(type(packet) is Data for packet in arrivals(Watched(small(SHORTCUT | changes)), "host")) != is_host


@pytest.mark.parametrize("at", ["server", "host"])
def test_control_inside_the_network_goes_around_a_host_unless_it_begins_there(at):
    run = Watched(small(SHORTCUT | {"controller.at": at, "strategies": {"nccm": PLANS}}))
    run.run()
    assert bool(run.fabric.wires["host", "user"].parcel_bytes) == (at == "host")
    assert run.routers["c1"].holdings()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({}, "workload.*consumers.*from consumer 'user' to origin 'server' passes through a host, such as 'c2'"),
        ({"topology.largest_component": True}, "from consumer 'user' to origin 'server' passes through a host"),
        ({"controller.at": "user"}, "controller.at.*from router 'server' to the controller at 'user'.*such as 'c2'"),
        ({"topology.routers.c1": {"host": True}, "controller.at": "centre"}, "to the controller at .* through a host"),
        ({"topology.routers.c2.host": False, "workload.consumers": "hosts"}, "'hosts' selects nobody"),
    ],
)
def test_a_scenario_that_hosts_make_impossible_is_refused(changes, message):
    with pytest.raises(cachebed.InputError, match=re.compile(message, re.DOTALL)):
        small({"topology.routers.c2": {"host": True}} | changes)


def test_hosts_may_cut_off_a_router_that_asks_for_nothing():
    assert summary(small({"topology.routers.c1": {"host": True}, "workload.consumers": "hosts"})).completion_ratio == 1


def test_inspect_counts_the_hosts_and_marks_them_in_the_problem(tmp_path):
    (path := tmp_path / "helpers.yaml").write_text(json.dumps(HELPERS))
    facts, problem = (json.loads(command("inspect", path, flag).stdout) for flag in ("--json", "--problem"))
    assert (facts["hosts"], facts["consumers"], facts["cache_chunks"]) == (8, 8, 48)
    assert [node["id"] for node in problem["nodes"] if node.get("host")] == [f"u{n + 1}" for n in range(8)]


@pytest.mark.parametrize(
    ("changes", "caches"),
    [
        ({}, (0, 12, 12, 0)),
        ({"topology.routers": {"h1": {"cache": 3}}}, (0, 3, 12, 0)),
        ({"topology.cache": 0}, (0, 0, 0, 0)),
        ({"topology.cache_budget": {"total": 16, "spread": "edge"}}, (0, 0, 0, 2)),
    ],
)
def test_helpers_keep_their_caches_unless_the_scenario_sets_others(changes, caches):
    routers = cachebed.Scenario(HELPERS).with_values(changes).network.routers
    assert tuple(routers[name].cache for name in ("o", "h1", "h2", "u1")) == caches


def test_users_draw_on_the_helpers_under_a_plan_and_send_no_data():
    (result,) = cachebed.run(cachebed.Scenario(HELPERS | {"strategies": {"nccm": PLANS}}), backend="sim")
    assert {row["data"] for row in result.rows("links") if row["source"].startswith("u")} == {0}
    assert result.summary.completion_ratio == 1
    assert result.summary.hit_ratio > 0.3


def test_an_origin_may_have_more_links_than_a_frame_can_number():
    generator = {"use": "helpers", "users": 1030, "helpers": 1, "range": 0}
    topology = {"generator": generator, "link": {"delay": {"min": "1ms", "max": "5ms"}}}
    changes = {
        "topology": topology,
        "duration": "0.2s",
        "warmup": "0s",
        "catalogue.chunks": 1,
        "strategies": {"none": {}},
    }
    assert summary(cachebed.Scenario(HELPERS).with_values(changes)).completion_ratio == 1
