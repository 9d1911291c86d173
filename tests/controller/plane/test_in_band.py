"""A controller inside the network, in simulation."""

import time

import pytest
from harness import Watched, example, line, small, summary

import cachebed

SEVEN = {
    "topology": {"cache": 5, "link": {"delay": "2ms"}, "links": line(*"abcdefg")},
    "catalogue.origins": ["a"],
    "workload": {"rate": 20},
}


def test_control_bytes_grow_with_the_hops_to_the_controller():
    """From the end, the routers are 21 hops away in all, and from the centre 12."""
    end, centre = (summary(small(SEVEN | {"controller.at": at})) for at in ("a", "centre"))
    assert (end.control.at, centre.control.at) == ("a", "d")
    assert end.bytes.control_links / centre.bytes.control_links == pytest.approx(21 / 12, rel=0.02)
    apart = summary(small(SEVEN))
    assert (apart.bytes.control_links, apart.control.at) == (0, None)
    assert (end.bytes.total, end.bytes.control_up) == (apart.bytes.total, apart.bytes.control_up)
    assert (end.control_bytes, end.needed_control_bytes) == (end.bytes.control_links, 0)


@pytest.mark.parametrize("link", [{}, {"loss": "10%"}, {"loss": "10%", "repair": "arq"}])
def test_each_link_counts_its_control_bytes(link):
    (result,) = cachebed.run(small({"controller.at": "c2", "topology.link": link}), backend="sim")
    rows, counted = list(result.rows("links")), result.summary.bytes
    assert sum(row["control_bytes"] for row in rows) == counted.control_links > 0
    assert sum(row["bytes"] for row in rows) == counted.control_links + counted.total
    assert not any(row["control_bytes"] for row in rows if "server" in (row["source"], row["target"]))
    assert result.summary.overhead.reports_per_second == 0.9


def test_control_waits_in_the_same_queues():
    planned = {"controller.at": "server", "strategies": {"nccm": {"replan": "1s"}}, "catalogue.contents": 30}
    planned |= {"topology.link.rate": "2Mbit", "transport": "fixed", "catalogue.chunks": 5, "topology.cache": 20}
    idle, busy = (summary(small(planned | {"workload.rate": rate})).overhead.install_ms for rate in (5, 70))
    assert busy > 2 * idle


def test_lost_control_is_sent_again_and_the_plan_is_as_good():
    lossy = {"events": [], "topology.link.loss": "4%", "duration": "40s", "warmup": "10s"}
    apart = summary(example("ring", lossy), "mincost")
    inside = summary(example("ring", lossy | {"controller.at": "d"}), "mincost")
    assert inside.link_cost == pytest.approx(apart.link_cost, rel=0.05)
    assert inside.overhead.reports_per_second == pytest.approx(apart.overhead.reports_per_second, rel=0.02)


@pytest.mark.parametrize(
    "far", [{"controller.delay": "150ms"}, {"controller.at": "server", "topology.link.delay": "50ms"}]
)
def test_reports_and_plans_keep_their_period_at_any_delay(far):
    changes = {"controller.report_period": "100ms", "workload.rate": 200, "warmup": "1s", "duration": "5s"}
    run = summary(small(changes | far | {"strategies": {"vip": {}}}))
    assert run.overhead.reports_per_second == pytest.approx(10, abs=0.5)
    assert run.control.plans == pytest.approx(40, abs=2)
    assert run.overhead.reports_put_off == 0


def test_the_summary_says_when_reports_could_not_keep_their_period():
    events = [{"at": "1.5s", "link_down": ["c2", "server"]}, {"at": "8.5s", "link_up": ["c2", "server"]}]
    run = summary(small({"controller.at": "server", "events": events}))
    assert run.overhead.reports_put_off == 4
    assert any("did not keep their period" in warning for warning in run.warnings)


@pytest.mark.parametrize(("at", "strategy"), [("a", "lce"), ("b", "nccm"), ("d", "mincost"), ("b", "vip")])
def test_on_the_ring_every_request_completes_through_a_failure(at, strategy):
    events = [{"at": "3s", "link_down": ["a", "b"]}]
    run = summary(example("ring", {"controller.at": at, "duration": "6s", "warmup": "1s", "events": events}), strategy)
    assert run.completion_ratio == 1
    assert run.overhead.reports_put_off == 0


def holds_the_plan(run, name):
    tables, core = run.core.rounds.plan[name], run.core
    flows = run.fabric.stations[name].table.flows
    entries_agree = run.routers[name]._entries == tables.entries
    return entries_agree and flows == core.routers[name].flows and tables.flows.items() <= flows.items()


PARTITION = [{"at": "4s", "link_down": list(pair)} for pair in ("bc", "de")]
PARTITION += [{"at": "10s", "link_up": list(pair)} for pair in ("bc", "de")]
RESTART = [{"at": "5s", "controller_down": True}, {"at": "6s", "controller_up": True}]
OWN_ROUTER = [{"at": "4s", "router_down": "f"}, {"at": "10s", "router_up": "f"}]


@pytest.mark.parametrize("events", [PARTITION, PARTITION + RESTART, OWN_ROUTER], ids=["cut", "restart", "own router"])
def test_a_router_that_is_cut_off_keeps_its_entries_and_catches_up(events):
    events = [*events, {"at": "5.5s", "popularity": "reshuffle"}]
    strategy = {"nccm": {"replan": "1s", "window": "2s"}}
    run = Watched(example("ring", {"controller.at": "f", "duration": "14s", "events": events, "strategies": strategy}))
    run.advance(4.5)
    before = run.routers["c"].holdings()
    assert before
    run.advance(9.9)
    assert run.routers["c"].holdings() == before
    assert run.core.rounds.plan is not None
    run.advance(10.4)
    assert len(run.routers["c"].holdings()) > len(before) / 2, "a plan that lacks its demand would empty it"
    run.run()
    run.advance(20)
    assert all(holds_the_plan(run, name) for name in run.routers)
    assert run.routers["c"].holdings() != before


def test_a_route_miss_crosses_the_links_there_and_back():
    changes = {"controller.routes": "reactive", "catalogue.contents": 1, "topology.link.delay": "20ms"}
    changes |= {"workload.rate": 0.1, "workload.arrivals": "burst", "topology.cache": 0}
    apart, inside = (summary(small(changes | place)) for place in ({}, {"controller.at": "server"}))
    assert inside.requests.completed == 1
    assert inside.delay_ms.mean - apart.delay_ms.mean == pytest.approx(2 * 3 * 20)


def test_a_strategy_switch_reaches_all_routers():
    strategies = {"lce": {}, "nccm": {"replan": "1s"}}
    run = Watched(
        small({"controller.at": "user", "strategies": strategies, "events": [{"at": "3s", "strategy": "nccm"}]})
    )
    run.run()
    run.advance(15)
    assert run.routers["c1"].holdings()
    assert all(holds_the_plan(run, name) for name in run.routers)


def test_a_measured_plan_takes_what_the_planner_did():
    class Slow(cachebed.Planner):
        def plan(self, view):
            time.sleep(0.03)
            return cachebed.Plan(notes={"c1": {1: view.now}})

    scenario = small({"controller.plan_time": "measured", "duration": "4s", "strategies": {"it": {"use": Slow}}})
    (result,) = cachebed.run(scenario, backend="sim")
    assert result.summary.overhead.plan_ms >= 30
    assert result.summary.overhead.install_ms >= 22 + 30
    assert "plan_time: measured" in (result.folder / "scenario.yaml").read_text()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"controller.at": "center"}, r"controller\.at.*no router 'center'.*centre"),
        ({"controller.plan_time": "measure"}, "Or write 'modelled' or 'measured'"),
    ],
)
def test_a_wrong_value_is_refused(changes, message):
    with pytest.raises(cachebed.InputError, match=message):
        summary(small(changes))
