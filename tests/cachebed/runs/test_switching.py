"""The event that switches strategy."""

from itertools import pairwise

import pytest
from harness import Watched, small, summary

import cachebed
from cachebed.scenario.registry import EVICTIONS, STRATEGIES
from cachebed_base.errors import InputError
from controller.core.flows import Rule

NAMES = [name for name in (*STRATEGIES, *EVICTIONS) if name != "static"]


def switching(*changes, **values):
    return small({"events": [{"at": f"{at}s", "strategy": change} for at, change in changes], **values})


@pytest.mark.parametrize("caches", ["keep", "empty"])
def test_caches_are_kept_or_emptied(caches):
    run = Watched(switching((5, {"to": "none", "caches": caches})))
    run.advance(5.0)
    before = run.routers["c1"].holdings()
    run.advance(8.0)
    assert len(before) == 5
    assert run.routers["c1"].holdings() == (before if caches == "keep" else {})
    assert any(outcome.cache for outcome in run.routers["user"].finished if outcome.issued > 5) == (caches == "keep")


def test_a_plan_comes_and_goes_with_its_strategy():
    run = Watched(
        switching((2, {"to": "coded", "options": {"use": "nccm", "replan": "1s", "threshold": 0}}), (6, "none"))
    )
    flows = run.fabric.stations["user"].table.flows
    run.advance(5.9)
    assert [held for held in run.routers["c1"].store.contents.values() if held.is_coded]
    assert any(match.rule == Rule.CONTENT for match in flows)
    run.advance(6.1)
    assert not run.routers["c1"].holdings()
    assert not any(match.rule == Rule.CONTENT for match in flows)


@pytest.mark.parametrize("routes", ["proactive", "reactive"])
@pytest.mark.parametrize("order", [1, -1])
def test_every_strategy_takes_over_full_caches_and_requests_under_way(order, routes):
    changes = [(2 + 1.37 * at, {"to": name, "caches": "keep"}) for at, name in enumerate(NAMES[::order])]
    values = {"topology.link.delay": "20ms", "catalogue.chunks": 2, "controller.report_period": "250ms"}
    values |= {"duration": f"{changes[-1][0] + 2}s", "controller.routes": routes}
    measurements = (run := Watched(switching(*changes, **values))).run()
    assert not [warning for warning in measurements.warnings if "failed" in warning]
    assert {outcome.status for outcome in run.outcomes} == {"completed"}
    assert all(b - a == 1 for a, b in pairwise(sorted(outcome.request for outcome in run.outcomes)))


def test_a_router_that_is_down_returns_with_the_new_strategy():
    events = [{"at": "2s", "router_down": "c1"}, {"at": "3s", "strategy": "none"}, {"at": "4s", "router_up": "c1"}]
    run = Watched(small({"events": events, "topology.cache_survives": True}))
    assert not any(run.run().holdings.values())
    assert run.outcomes[-1].status == "completed"


def test_a_stored_scenario_says_what_the_other_label_stood_for():
    strategies = {"none": {}, "mine": {"use": "lce", "eviction": "fifo"}}
    (result,) = cachebed.run(switching((2, "mine"), strategies=strategies), backend="sim", strategies=["none"])
    assert "switched (mine)" in result.summary.warnings[0]
    assert summary(cachebed.Scenario.load(result.folder / "scenario.yaml")) == result.summary


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("ncm", "Did you mean 'nccm'"),
        ({"to": "lce", "caches": "kept"}, "Did you mean 'keep'"),
        ({"to": "lce", "options": {"evicton": "lru"}}, r"events\.0\.strategy\.options\.evicton"),
    ],
)
def test_a_bad_switch_is_refused_before_the_run(change, words):
    with pytest.raises(InputError, match=words):
        switching((1, change))


@pytest.mark.emulation
def test_in_emulation_no_request_or_frame_goes_missing():
    changes = [(0.5, "pot"), (1, {"to": "vip", "caches": "keep"}), (1.5, "lcd")]
    run = summary(switching(*changes, duration="2s", **{"topology.link.delay": "20ms"}), backend="emu")
    assert run.requests.completed == run.requests.issued > 0
    assert run.packets.lost > 0
    assert run.fidelity.unplanned_drops == 0
