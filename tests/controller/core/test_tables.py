"""Switches with limits, in simulation."""

from dataclasses import replace

import pytest
from harness import Watched, example, line, small, summaries, summary

import cachebed
from controller.core.flows import Rule
from dataplane.core.packets import BY_CONTENT

SPUR = {
    "topology.links": [*line("user", "c1", "server"), *line("c1", "c2", "far")],
    "topology.routers": {},
    "topology.cache": 20,
    "catalogue.contents": 40,
}
"""Interests for a copy at `far` need an entry at c1 and one at c2. Without the second, they come back to c1."""
DEFAULT_ENTRIES = {"c1": 2 + 2 * 3 + 1, "c2": 2 + 2 * 2 + 1}
ABILENE = {
    "duration": "60s",
    "warmup": "30s",
    "topology": {"name": "abilene", "cache": 20},
    "catalogue": {"contents": 400},
    "workload": {"rate": 10, "zipf": 0.8},
    "strategies": {"lfu": {}, "mincost": {}},
}


class Far(cachebed.Planner):
    """Holds some contents at `far`, and leads all Interests for them there. The last saves most."""

    contents: tuple[int, ...] = (1, 2, 3, 4, 5, 6)
    ranked: bool = False

    def plan(self, view):
        cache = cachebed.serve_nearest(view, {"far": dict.fromkeys(self.contents, 1)}).cache
        hops = {"c1": dict.fromkeys(self.contents, "c2"), "c2": dict.fromkeys(self.contents, "far")}
        savings = {router: {content: content for content in own} for router, own in hops.items()}
        notes = {"c2": {0: view.free_entries["c2"]}}
        return cachebed.Plan(cache, hops, notes=notes, savings=savings if self.ranked else None)


def spur(free, **options):
    switch = {"topology.routers": {"c2": {"switch": {"entries": DEFAULT_ENTRIES["c2"] + free}}}}
    return small(SPUR | switch | {"strategies": {"it": {"use": Far, **options}}})


def detoured(run, router):
    table, face = run.fabric.stations[router].table, run.experiment.network.faces[router]
    hop = face["c2" if router == "c1" else "far"]
    return [content for content in range(1, 41) if table.lookup(content, 0, BY_CONTENT) == hop]


def test_a_planner_that_ignores_the_size_is_refused_and_leaves_no_loop():
    result = summary(spur(2))
    assert (result.control.entries_refused, result.packets.nack, result.completion_ratio) == (4, 0, 1)
    assert any("at least 6 entries at c2, where 2 were free" in warning for warning in result.warnings)
    (run := Watched(spur(2))).run()
    assert detoured(run, "c1") == detoured(run, "c2") == [1, 2]
    assert list(run.routers["c2"]._entries.values()) == [2]


def test_a_ranked_plan_keeps_the_routes_that_save_most():
    (run := Watched(spur(2, ranked=True, contents=[3, 12, 21, 38]))).run()
    assert detoured(run, "c1") == detoured(run, "c2") == [21, 38]
    assert (run.control.counts.entries_refused, run.core.warnings) == (0, {})


def test_contents_that_go_the_same_way_share_an_entry_and_no_other_follows_them():
    contents = [*range(8, 16), 33, 35]
    (run := Watched(spur(2, ranked=True, contents=contents))).run()
    assert detoured(run, "c1") == detoured(run, "c2") == contents
    assert len(run.fabric.stations["c2"].table.flows) == DEFAULT_ENTRIES["c2"] + 2


def test_rank_routes_prices_a_route_by_the_requests_that_pass_and_the_links_that_they_are_spared():
    class Pricing(cachebed.Planner):
        def plan(self, view):
            plan = cachebed.serve_nearest(view, {"c2": {1: 1}})
            if view.now > 9:
                view.count("saving", cachebed.rank_routes(view, replace(plan, hops={"c1": {1: "c2"}})).savings["c1"][1])

    links = [*line("user", "c1", "c2"), {"between": ["c1", "server"], "cost": 4}]
    changes = {"topology.links": links, "catalogue.contents": 1, "topology.switch.entries": 50}
    run = summary(small(changes | {"strategies": {"it": {"use": Pricing}}}))
    assert run.metrics == {"saving": pytest.approx(20 * (4 - 1), rel=0.15)}


def test_mincost_keeps_most_of_its_gain_with_a_quarter_of_its_entries_and_some_with_none():
    scenario = cachebed.Scenario(ABILENE)
    rival, free = summaries(scenario).values()
    least, added = rival.control.entries_peak, free.control.entries_peak - rival.control.entries_peak
    for entries, kept in ((least + added // 4, 0.7), (least, 0.3)):
        run = summary(scenario.with_values({"topology.switch.entries": entries}), "mincost")
        assert rival.link_cost - run.link_cost > kept * (rival.link_cost - free.link_cost)
        assert (run.control.entries_peak, run.control.entries_refused, run.warnings) == (entries, 0, ())


def test_coded_branches_share_one_entry_for_each_link():
    scenario = example("butterfly", {"catalogue.contents": 4, "topology.cache": None, "duration": "6s", "warmup": "3s"})
    free = summary(scenario, "nccm")
    tight = summary(scenario.with_values({"topology.switch.entries": free.control.entries_peak - 2}), "nccm")
    assert tight.control.entries_peak < free.control.entries_peak
    assert (tight.link_cost, tight.control.entries_refused) == (pytest.approx(free.link_cost, rel=0.02), 0)


def test_default_routes_give_up_their_ties_if_those_no_longer_fit():
    """Once the short way is cut, three equal ones remain, whose lanes would take 16 entries."""
    links = [{"between": ["user", "server"]}, *(link for via in "xyz" for link in line("user", via, "server"))]
    changes = {"topology.links": links, "topology.switch.entries": 2 + 2 * 4 + 1, "topology.routers": {}}
    run = summary(small(changes | {"events": [{"at": "3s", "link_down": ["user", "server"]}]}))
    assert (run.completion_ratio, run.control.entries_peak, run.control.entries_refused) == (1, 11, 0)


def test_a_slow_switch_takes_flow_mods_at_its_rate():
    class Detours(cachebed.Planner):
        def plan(self, view):
            return cachebed.Plan(hops={"c1": dict.fromkeys(range(1, 251), "c2")})

    changes = {"catalogue.contents": 300, "topology.switch.installs": 100, "strategies": {"it": {"use": Detours}}}
    run, installed = Watched(small(changes)), []
    for time in (0.55, 1.55, 2.55):
        run.advance(time)
        installed.append(sum(match.rule == Rule.CONTENT for match in run.fabric.stations["c1"].table.flows))
    assert installed == [50, 150, 250]


def reactive(switch, period, **changes):
    workload = {"consumers": ["user"], "arrivals": "burst", "rate": 1 / period}
    usual = {"controller.routes": "reactive", "catalogue.contents": 1, "strategies": {"none": {}}, "duration": "30s"}
    return summary(small(usual | {"topology.switch": switch, "workload": workload} | changes))


def test_a_reactive_route_waits_for_its_flow_mod():
    assert reactive({"installs": 20}, 40).delay_ms.mean - reactive({}, 40).delay_ms.mean == pytest.approx(50)


@pytest.mark.parametrize(
    ("switch", "period", "expired", "installed"),
    [
        ({"idle_timeout": "2s"}, 1.5, 0, 3),
        ({"idle_timeout": "2s"}, 3, 24, 24),
        ({"entries": 20}, 11, 3, 6),
        ({}, 11, 0, 3),
    ],
)
def test_a_reactive_route_expires_once_it_has_been_idle(switch, period, expired, installed):
    run = reactive(switch, period, duration="25s")
    assert run.control.routes_expired == expired
    assert run.control.flow_mod == installed


@pytest.mark.parametrize("free", [0, 4])
def test_a_full_table_evicts_its_oldest_reactive_route(free):
    changes = {"controller.routes": "reactive", "topology.switch.entries": 7 + free, "strategies": {"none": {}}}
    run = summary(small(changes))
    assert (run.completion_ratio, run.control.entries_peak, run.control.entries_refused) == (1, 7 + free, 0)
    assert run.control.routes_evicted > 50


def test_a_router_takes_the_topologys_limits_unless_it_has_its_own(tmp_path):
    own = {"c1": {"switch": {"entries": None}}, "c2": {"switch": {"installs": 5}}}
    scenario = small({"topology.switch": {"entries": 9, "installs": 275}, "topology.routers": own, "duration": "1s"})
    (result,) = cachebed.run(scenario, backend="sim", out=tmp_path)
    for each in (scenario, cachebed.Scenario.load(result.folder / "scenario.yaml")):
        limits = [(node.switch.entries, node.switch.installs) for node in each.network.routers.values()]
        assert limits == [(9, 275), (None, 275), (9, 5), (9, 275)]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"topology.switch.entries": 6}, r"topology\.switch\.entries.*'c1' needs 7 entries .* and has 6"),
        ({"topology.routers.user.switch": {"entries": 4}}, r"routers\.user\.switch\.entries.*needs 5 entries"),
        ({"topology.switch.idle_timeout": "5s"}, "only reactive routes expire"),
        ({"topology.switch.idle_timeout": "500ms", "controller.routes": "reactive"}, "whole seconds"),
        ({"topology.switch.installs": 0}, r"switch\.installs"),
        ({"controller.capacity": "fast"}, r"controller\.capacity"),
    ],
)
def test_limits_that_cannot_hold_are_refused(changes, message):
    with pytest.raises(cachebed.InputError, match=message):
        small(changes)
