import json

import pytest
from harness import PATIENT, Watched, example, line, small, summaries, summary

import cachebed
from controller.core.flows import Rule
from controller.delivery.multicast import popular_sets
from dataplane.core.packets import DIRECT

codings = pytest.mark.parametrize("coding", ["random", "deterministic", "none"])
COSTS = [
    ("fig1", "deterministic", 2.0),
    ("fig1", "random", 2.0),
    ("fig1", "none", 8 / 3),
    ("butterfly", "deterministic", 3.5),
    ("butterfly", "random", 3.5),
    ("butterfly", "none", 4.0),
]


def abilene(changes, **options):
    setting = {"duration": "8s", "warmup": "0s", "catalogue.contents": 12, "topology.cache": 6, "workload.rate": 5}
    nccm = {"nccm": {"solver": "lp", "replan": "1s", "window": "2s", **options}}
    return example("coded-abilene", {**setting, "strategies": nccm, **changes})


def all_complete(scenario):
    run = Watched(scenario)
    measured = run.run()
    assert {outcome.status for outcome in run.outcomes} == {"completed"}
    assert not run.core.warnings
    assert any(outcome.cache for outcome in run.outcomes)
    assert all(sum(measured.holdings[name].values()) <= router.capacity for name, router in run.routers.items())
    return run


@pytest.mark.parametrize(("name", "coding", "cost"), COSTS)
def test_packets_cost_what_the_paper_counts(name, coding, cost):
    scenario = example(name, {"strategies.nccm.coding": coding})
    result = summary(scenario)
    assert result.link_cost == pytest.approx(cost, rel=0.03 if coding == "random" else 1e-9)
    assert (result.bytes.coefficients > 0) == (coding != "none")
    all_complete(scenario)


def test_the_papers_uncoded_placement_takes_a_fourth_cache_for_seven_transmissions(tmp_path):
    (file := tmp_path / "placement.json").write_text(json.dumps({name: {"1": 1} for name in ("v2", "v4", "v7", "v8")}))
    static = {"use": "static", "placement": str(file), "coding": "none"}
    assert summary(example("fig1", {"strategies": {"it": static}})).link_cost == pytest.approx(7 / 3)


@pytest.mark.emulation
@pytest.mark.parametrize(("name", "cost"), [("fig1", 2.0), ("butterfly", 3.5)])
def test_real_packets_cost_what_the_paper_counts(name, cost):
    result = summary(example(name, {"duration": "7s"} | PATIENT), backend="emu", timed=False)
    assert result.completion_ratio == 1
    assert result.link_cost == pytest.approx(cost, rel=0.03)


def test_popularity_is_a_share_of_the_whole_network_s_requests():
    assert popular_sets({"a": {1: 5, 2: 1}, "b": {1: 2, 2: 2}}, 0.2) == {1: ["a", "b"], 2: ["b"]}


@codings
@pytest.mark.parametrize("fill", ["now", "first-use"])
def test_downloads_survive_loss_and_replanning(coding, fill):
    run = all_complete(abilene({"topology.link.loss": "10%", "workload.retries": 40}, coding=coding, fill=fill))
    assert run.control.counts.plans >= 8


@codings
def test_contents_longer_than_a_generation_come_from_several_origins(coding):
    catalogue = {"contents": 4, "chunks": {"min": 5, "max": 11}, "generation": 4, "copies": 2}
    run = all_complete(abilene({"catalogue": catalogue, "duration": "4s"}, coding=coding))
    assert {generation for router in run.routers.values() for _, generation in router.consumer.planned.draws} == {
        0,
        1,
        2,
    }


@codings
def test_each_requester_draws_from_its_nearer_origin(coding):
    topology = {"cache": 0, "links": line("s1", "a", "m", "n", "b", "s2")}
    catalogue = {"contents": 1, "chunks": 3, "origins": ["s1", "s2"], "copies": 2}
    changes = {"topology": topology, "catalogue": catalogue, "workload.consumers": ["a", "b"]}
    assert summary(example("fig1", {**changes, "strategies.nccm.coding": coding})).link_cost == pytest.approx(3, 0.03)


@codings
def test_with_reactive_routes_unpopular_requests_go_to_the_controller(coding):
    runs = [
        all_complete(abilene({"controller.routes": routes, "duration": "4s"}, coding=coding, threshold=0.015))
        for routes in ("proactive", "reactive")
    ]
    assert runs[1].control.counts.packet_in > runs[0].control.counts.packet_in + 20
    assert not any(match.rule == Rule.HOME for each in runs[1].fabric.stations.values() for match in each.table.flows)


def test_flow_entries_count_the_chunks_of_each_branch():
    run = Watched(example("butterfly", {"catalogue.chunks": 6, "topology.routers": {r: {"cache": 3} for r in "uv"}}))
    run.advance(3)

    def branches(router):
        flows = run.fabric.stations[router].table.flows.items()
        return [flow.chunks for match, flow in flows if match.rule == Rule.CONTENT and match.detail > DIRECT]

    assert [branches(router) for router in ("t1", "s", "r", "u")] == [[3, 3], [3], [3, 3], []]


@codings
@pytest.mark.parametrize("solver", ["lagrangian", "lp"])
def test_a_steady_demand_causes_no_changes(coding, solver):
    changes = {"warmup": "6s", "topology.link.loss": 0, "catalogue.contents": 4, "workload.rate": 15}
    result = summary(abilene(changes, coding=coding, solver=solver, window="5s"))
    assert result.control.warmup_flow_mod > 0
    assert (result.control.flow_mod, result.bytes.fill) == (0, 0)


def test_the_baselines_lie_between_no_cache_and_nccm():
    options = {"replan": "1s", "coding": "deterministic", "threshold": 0.001}
    strategies = dict.fromkeys(("no-cache", "r-cache", "g-cache", "nccm"), options) | {"none": {}}
    strategies["shared"] = {"use": "no-cache", "routing": "shared", **options}
    changes = {"warmup": "5s", "topology.link.loss": 0, "catalogue.contents": 4, "workload.arrivals": "burst"}
    changes |= {"workload.zipf": 0, "workload.rate": 10}  # The demand that the paper's objective assumes.
    cost = {name: each.link_cost for name, each in summaries(abilene({**changes, "strategies": strategies})).items()}
    assert cost["nccm"] < min(cost["r-cache"], cost["g-cache"])
    assert max(cost["r-cache"], cost["g-cache"], cost["shared"]) <= cost["no-cache"] == cost["none"]


def test_a_time_limit_that_is_reached_is_reported_and_requests_still_complete():
    result = summary(abilene({"duration": "3s"}, time_limit="0.001ms"))
    assert result.completion_ratio == 1
    assert any("time limit" in warning for warning in result.warnings)


def test_iterations_are_refused_for_a_solver_without_them():
    with pytest.raises(cachebed.InputError, match="iterations"):
        small({"strategies": {"nccm": {"solver": "lp", "iterations": 5}}})


def test_the_summary_has_the_cost_of_what_caches_hold():
    (result,) = cachebed.run(abilene({"topology.cache_cost": 0.01}), backend="sim")
    held = sum(row["chunks"] for row in result.rows("caches"))
    assert held > 0
    assert result.summary.cache_cost == pytest.approx(0.01 * held)


@pytest.mark.parametrize(("threshold", "warns"), [(0.03, True), (0.001, False)])
def test_a_threshold_that_leaves_caches_empty_is_warned_of(threshold, warns):
    warnings = summary(abilene({"topology.cache": 12}, threshold=threshold)).warnings
    assert any("'threshold'" in warning for warning in warnings) == warns
