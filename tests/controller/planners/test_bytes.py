"""NCCM, its baselines and `static`, where contents have sizes and caches count bytes."""

import json

import pytest
from harness import Watched, example, line, small, summary

import cachebed
from cachebed.scenario.placement_problem import scenario_problem
from controller.placement.solvers import solve

codings = pytest.mark.parametrize("coding", ["random", "deterministic", "none"])
PLANNERS = {
    "lagrangian": {"use": "nccm", "solver": "lagrangian"},
    "lp": {"use": "nccm", "solver": "lp"},
    "exact": {"use": "nccm", "solver": "exact"},
    "literal": {"use": "nccm", "threshold": 0.001},
    "r-cache": {"use": "r-cache"},
    "g-cache": {"use": "g-cache"},
    "shared": {"use": "r-cache", "routing": "shared"},
}
planners = pytest.mark.parametrize("planner", PLANNERS)
CATALOGUES = {
    "small": {"size": {"min": "50B", "max": "350B"}},
    "mixed": {"size": {"min": "100B", "max": "5000B"}},
    "generations": {"size": {"min": "1100B", "max": "9000B"}, "generation": 3},
}
catalogues = pytest.mark.parametrize("sizes", CATALOGUES)


def planned(planner, **options):
    return {"strategies": {"planner": {**PLANNERS[planner], "replan": "1s", **options}}}


def one_cache(sizes, cache, changes, contents=10):
    """server - user, where the user asks for all contents alike."""
    topology = {"links": line("user", "server"), "link": {"delay": "1ms"}, "cache": cache}
    catalogue = {"contents": contents, "origins": ["server"], **sizes}
    workload = {"rate": 8 * contents, "zipf": 0, "consumers": ["user"]}
    setting = {"duration": "3s", "topology": topology, "catalogue": catalogue, "workload": workload}
    return small(setting | changes)


def static(tmp_path, placement, **options):
    (path := tmp_path / "placement.json").write_text(json.dumps(placement))
    return {"strategies": {"static": {"placement": str(path), **options}}}


def finished(scenario):
    """Run with real payloads, which consumers verify. The controller refuses a plan that overfills a cache."""
    run = Watched(scenario)
    run.run()
    assert {outcome.status for outcome in run.outcomes} == {"completed"}
    assert not run.core.warnings
    return run


@planners
@codings
@catalogues
def test_a_cache_as_large_as_the_catalogue_holds_all_of_it(planner, coding, sizes):
    scenario = one_cache(CATALOGUES[sizes], "100%", planned(planner, coding=coding))
    run = finished(scenario)
    assert run.routers["user"].store.free_room == 0
    assert run.routers["user"].store.holdings() == dict(enumerate(scenario._resolved.catalogue.chunks[1:], 1))


@codings
def test_nothing_crosses_a_link_once_the_whole_catalogue_is_held(coding):
    result = summary(
        one_cache(CATALOGUES["generations"], "100%", planned("lagrangian", coding=coding) | {"warmup": "2s"})
    )
    assert (result.hit_ratio, result.link_cost) == (1, 0)


@planners
@codings
@catalogues
def test_a_cache_is_used_to_within_a_chunk(planner, coding, sizes):
    run = finished(one_cache(CATALOGUES[sizes], "40%", planned(planner, coding=coding), contents=20))
    assert 0 <= run.routers["user"].store.free_room < (350 if sizes == "small" else 1024)


@planners
def test_a_cache_smaller_than_a_chunk_holds_small_contents(planner):
    run = finished(one_cache({"size": "100B"}, "550B", planned(planner)))
    assert len(run.routers["user"].store.holdings()) == 5


@pytest.mark.parametrize("planner", ["lagrangian", "lp", "r-cache", "shared"])
@codings
@catalogues
def test_requesters_that_share_small_caches_get_every_content_intact(planner, coding, sizes):
    changes = {"duration": "3s", "warmup": "0s", "topology.cache": "20%", "workload.rate": 4}
    changes |= {"catalogue": {"contents": 6, **CATALOGUES[sizes]}, "topology.link.loss": "2%", "workload.retries": 40}
    run = finished(example("coded-abilene", changes | planned(planner, coding=coding, window="2s")))
    assert any(outcome.cache for outcome in run.outcomes)


@pytest.mark.parametrize("coding", ["random", "deterministic"])
@pytest.mark.parametrize(("cache", "chunks"), [(1100, 2), (2124, 2), (3072, 3), (3148, 4)])
def test_a_short_generation_keeps_its_padding_beside_a_coded_part(coding, cache, chunks):
    literal = planned("exact", coding=coding, threshold=0)
    scenario = one_cache({"size": "3148B", "generation": 2}, f"{cache}B", literal, contents=1)
    assert finished(scenario).routers["user"].store.holdings() == {1: chunks}


@codings
@catalogues
def test_static_holds_the_plan_for_a_scenario_in_bytes(tmp_path, coding, sizes):
    for cache in ("40%", "100%"):
        scenario = one_cache(CATALOGUES[sizes], cache, {})
        solution = solve(scenario_problem(scenario._resolved), "exact")
        store = (
            finished(scenario.with_values(static(tmp_path, solution.placement, coding=coding))).routers["user"].store
        )
        assert store.holdings() == {int(name): chunks for name, chunks in solution.placement["user"].items()}
    assert (solution.cost, store.free_room) == (0, 0)


@pytest.mark.parametrize(("held", "room"), [({"1": 2, "2": 2}, 2200), ({"1": 2, "2": 1}, 2124)])
def test_static_names_the_bytes_of_a_placement_that_does_not_fit(tmp_path, held, room):
    finished(one_cache({"size": "1100B"}, f"{room}B", static(tmp_path, {"user": held})))
    with pytest.raises(cachebed.InputError, match=f"user holds {room} bytes, and its cache has {room - 1}"):
        one_cache({"size": "1100B"}, f"{room - 1}B", static(tmp_path, {"user": held}))


def test_the_warning_of_idle_caches_counts_bytes():
    result = summary(one_cache({"size": "100B"}, "500B", planned("lp", threshold=0.25) | {"workload.zipf": 1}))
    assert any("100 of the caches' 1,000 bytes" in warning for warning in result.warnings)
