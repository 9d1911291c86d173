import pytest
from harness import Watched, example, small, summary

import cachebed
from controller.api.demand import Demand
from controller.core.flows import Rule
from controller.core.router_state import FLOW_MODS_AT_ONCE
from dataplane.control.messages import Report
from dataplane.core.packets import BY_CONTENT


class Scripted(cachebed.Planner):
    """Holds `before` at c1 until 3 s, and then `after`."""

    before: tuple[int, ...] = (1, 2)
    after: tuple[int, ...] = (1, 2)

    def plan(self, view):
        return cachebed.serve_nearest(view, {"c1": dict.fromkeys(self.before if view.now < 3 else self.after, 1)})


def test_the_switches_route_as_the_routes_say():
    scenario = example("coded-abilene", {"catalogue.copies": 2})
    run, experiment = Watched(scenario, "none"), scenario._resolved.experiment("none")
    for name, station in run.fabric.stations.items():
        for content in experiment.catalogue.contents:
            hop = experiment.routes.next_hop(name, experiment.catalogue.origins(content), content)
            assert station.table.lookup(content, station.table.homes[content], BY_CONTENT) == experiment.network.faces[
                name
            ].get(hop, 0)


def test_without_its_routed_entries_a_switch_stops_interests():
    run = Watched(small({"strategies": {"none": {}}}))
    run.advance(5)
    table = run.fabric.stations["c2"].table
    table.change([(match, None) for match in table.flows if match.rule == Rule.HOME])
    run.run()
    assert {outcome.status for outcome in run.outcomes if outcome.issued < 4.9} == {"completed"}
    assert {outcome.status for outcome in run.outcomes if outcome.issued > 5} == {"no_route"}


def test_an_unchanged_plan_costs_only_acknowledgements():
    steady = summary(small({"warmup": "2.5s", "strategies": {"it": {"use": Scripted}}}))
    assert (steady.control.flow_mod, steady.bytes.fill) == (0, 0)
    assert steady.control.plans == 7
    assert steady.control.packet_out == steady.control.packet_in == 7


def test_a_changed_plan_fetches_only_what_is_new():
    run = Watched(small({"warmup": "2.5s", "strategies": {"it": {"use": Scripted, "after": [2, 3]}}}))
    measured = run.run()
    assert measured.holdings["c1"] == {2: 1, 3: 1}
    assert measured.end.traffic.fill_bytes - measured.start.traffic.fill_bytes == measured.start.traffic.fill_bytes / 2


def test_flow_mods_are_paced():
    class Detours(cachebed.Planner):
        def plan(self, view):
            return cachebed.Plan(hops={"c1": dict.fromkeys(range(1, 251), "c2")})

    run = Watched(small({"catalogue.contents": 300, "strategies": {"it": {"use": Detours}}}))
    installed = []
    for time in (0.05, 0.15, 0.25):
        run.advance(time)
        installed.append(sum(match.rule == Rule.CONTENT for match in run.fabric.stations["c1"].table.flows))
    assert installed == [FLOW_MODS_AT_ONCE, 2 * FLOW_MODS_AT_ONCE, 250]


def test_reactive_routes_are_installed_by_the_first_miss():
    changes = {"controller": {"routes": "reactive", "delay": "10ms"}, "catalogue.contents": 1}
    run = Watched(small(changes | {"workload.arrivals": "burst", "workload.rate": 1, "strategies": {"none": {}}}))
    measured = run.run()
    assert [outcome.delay for outcome in run.outcomes[:2]] == pytest.approx([0.026, 0.006])
    assert measured.end.control.flow_mod - measured.start.control.flow_mod == 3


def test_a_plan_that_overfills_a_cache_ends_the_run():
    with pytest.raises(cachebed.RunError, match="c1 is to hold 6 chunks, and its cache has 5"):
        summary(small({"strategies": {"it": {"use": Scripted, "before": [1, 2, 3, 4, 5, 6]}}}))


def test_a_planner_that_overruns_is_reported():
    slow = summary(small({"controller.plan_time": "2500ms", "strategies": {"it": {"use": Scripted}}}))
    assert any("took longer" in warning for warning in slow.warnings)
    assert slow.control.plan_seconds == pytest.approx(2.5 * slow.control.plans)


def test_demand_forgets_what_left_its_window():
    demand = Demand(["a"], window=2, since=0, forecast=None)
    for second in range(5):
        demand.advance([("a", Report(second, second + 1, {second: 4, 9: 1}))], second + 1)
    assert demand.counts == {"a": {3: 4, 4: 4, 9: 2}}
    assert demand.rate("a", 9) == 1
    demand.advance([], 60)
    assert (demand.counts, demand.seconds) == ({"a": {}}, 2)
