"""A policy as an ordinary strategy: what it sees, and what its scores come to."""

import subprocess
import sys
from statistics import mean

import numpy as np
import pytest
from harness import line, small
from in_process import simulated

import cachebed


def run(function, changes=None, **options):
    class Given(cachebed.Policy):
        def scores(self, observation):
            return function(observation)

    scenario = small({"duration": "4s", **(changes or {}), "strategies": {"it": {"use": Given, **options}}})
    return simulated(scenario)


def in_order(observation):
    return -np.indices(observation["held"].shape)[1]


def caches(result):
    held = {}
    for row in result.rows("caches"):
        held.setdefault(row["router"], []).append(row["content"])
    return held


def test_each_cache_holds_its_own_best_contents_and_none_that_score_minus_infinity():
    def scores(observation):
        given = np.full((4, 20), -np.inf)
        given[small().network.index["c1"]] = np.arange(20) - 100
        given[small().network.index["c2"], [2, 6]] = -1e9, np.inf
        return given

    assert caches(run(scores)) == {"c1": [16, 17, 18, 19, 20], "c2": [3, 7]}


def test_an_origin_spends_no_room_on_its_own_contents():
    result = run(in_order, {"catalogue.origins": ["c1", "server"]})
    elsewhere = [row["content"] for row in result.rows("contents") if "c1" not in row["origins"]]
    assert elsewhere[:5] != [1, 2, 3, 4, 5]
    assert caches(result) == {"c1": elsewhere[:5], "c2": [1, 2, 3, 4, 5]}


@pytest.mark.parametrize("seed", [2, 4])
def test_a_content_that_does_not_fit_is_passed_over_for_a_smaller_one(seed):
    sizes = {
        "catalogue.contents": 100,
        "catalogue.size": {"min": "100B", "max": "4kB"},
        "topology.cache": "13kB",
        "seed": seed,
    }
    result = run(in_order, sizes)
    fitting, free = [], 13_000
    for row in result.rows("contents"):
        if row["bytes"] <= free:
            fitting, free = [*fitting, row["content"]], free - row["bytes"]
    assert fitting[-1] > len(fitting)
    assert caches(result)["c1"] == fitting


def test_equal_scores_favour_neither_low_numbers_nor_high():
    result = run(lambda observation: observation["held"] * 0, {"catalogue.contents": 1000, "topology.cache": 60})
    assert 450 < mean(caches(result)["c1"]) < 550


def test_equal_scores_keep_what_is_held():
    result = run(lambda seen: in_order(seen) * (not seen["held"].any()), {"warmup": "1s"})
    assert caches(result)["c1"] == [1, 2, 3, 4, 5]
    assert result.summary.bytes.fill == result.summary.control.flow_mod == 0


def test_interests_go_to_a_copy_that_is_off_the_default_route():
    links = [*line("user", "c1", "c2", "server"), *line("user", "side")]
    changes = {"topology.links": links, "topology.cache": 0, "topology.routers.side.cache": 20, "warmup": "1s"}
    summary = run(in_order, changes).summary
    assert summary.hit_ratio == 1
    assert summary.link_cost == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("popular", ["left", "right"])
def test_a_table_with_one_free_entry_keeps_the_route_to_the_most_requested_copy(popular):
    changes = {"topology.links": [*line("user", "c1", "c2", "server"), *line("left", "user", "right")]}
    changes |= {"topology.cache": 1, "workload.zipf": 2, "workload.rate": 100, "warmup": "2s"}
    index, scores = small(changes).network.index, np.full((6, 20), -np.inf)
    defaults = run(lambda observation: scores, changes).summary.control.entries_peak
    scores[[index["left"], index["right"]], 1] = 0
    scores[index[popular], 0] = 1
    result = run(lambda observation: scores, changes | {"topology.routers.user.switch.entries": defaults + 1})
    assert {row["content"] for row in result.rows("requests") if row["measured"] and row["cache"]} == {1}
    assert result.summary.control.entries_refused == 0


def test_caches_follow_their_size_between_two_decisions():
    events = [{"at": "1s", "cache": {"router": name, "size": size}} for name, size in (("c1", 2), ("c2", 7))]
    assert caches(run(in_order, {"events": events}, replan="1min")) == {"c1": [1, 2], "c2": [1, 2, 3, 4, 5, 6, 7]}


def test_each_domain_fills_its_own_caches():
    result = run(in_order, {"controller": {"at": ["c1", "c2"], "planning": "domains"}})
    assert caches(result) == {"c1": [1, 2, 3, 4, 5], "c2": [1, 2, 3, 4, 5]}
    assert result.summary.completion_ratio == 1


@pytest.mark.parametrize(
    ("answer", "complaint"),
    [(None, "not None"), (np.zeros((20, 4)), r"shape \(4, 20\)"), (np.full((4, 20), np.nan), "column 0 is NaN")],
    ids=["nothing", "transposed", "nan"],
)
def test_a_wrong_answer_ends_the_run_and_names_the_method(answer, complaint):
    with pytest.raises(cachebed.RunError, match=rf"line \d+, in scores: Given.scores .*{complaint}"):
        run(lambda observation: answer)


def test_a_policy_without_scores_is_refused_before_the_run():
    with pytest.raises(cachebed.InputError, match=r"must define scores\(\)"):
        small({"strategies": {"it": {"use": cachebed.Policy}}})


def test_too_many_pairs_of_router_and_content_are_refused():
    with pytest.raises(cachebed.InputError, match="over the limit, 10,000,000"):
        run(
            in_order,
            {"topology.links": line("user", *"abcdefghijklmnopqrstuvwxyz", "server"), "catalogue.contents": 400_000},
        )


def test_naming_the_class_loads_neither_numpy_nor_gymnasium():
    script = "import sys, cachebed; cachebed.Policy; sys.exit(bool({'numpy', 'gymnasium'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
