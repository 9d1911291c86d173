from random import Random
from statistics import mean

import pytest
from harness import LONG_LINKS, Watched, content_store, example, line, small, summaries, summary

from dataplane.strategies.lossy.pot import Potentials

TWO_LINKS = [*line("user", "c1", cost=1, loss="20%"), *line("c1", "server", cost=2, loss="50%")]


def two_links(strategy, changes=None):
    return small(
        {
            "topology.links": TWO_LINKS,
            "topology.cache": 0,
            "catalogue.contents": 1,
            "workload": {"rate": 100, "arrivals": "burst", "consumers": ["user"], "retries": 0, "timeout": "5ms"},
            "strategies": {"it": strategy},
            **(changes or {}),
        }
    )


def potentials(run):
    return [run.routers[name].strategy.eviction.potential.get(1, 0) for name in ("user", "c1", "server")]


def one_delivery(alpha, changes=None):
    """Return a run of one request that none of the lossy links happened to lose."""
    for seed in range(200):
        settings = {"seed": seed, "duration": "1s", "workload.rate": 1, **(changes or {})}
        run = Watched(two_links({"use": "pot", "alpha": alpha}, settings))
        run.run()
        if run.outcomes[0].status == "completed":
            return run
    raise AssertionError("every request was lost")


@pytest.mark.parametrize(
    ("alpha", "expected"),
    [(1, [1, 0.64, 0.16]), (0, [2.5, 1.5, 0]), (0.5, [0.5 + 1.25, 0.32 + 0.75, 0.08 + 0])],
)
@pytest.mark.parametrize("chunks", [1, 2])
def test_one_request_adds_the_potentials_of_rules_1_and_2(alpha, expected, chunks):
    assert potentials(one_delivery(alpha, {"catalogue.chunks": chunks})) == pytest.approx(expected)


def test_a_hit_gains_the_cost_of_the_whole_path_to_the_origin():
    run = Watched(two_links({"use": "pot", "alpha": 0}, {"topology.routers.user.cache": 1, "duration": "1s"}))
    run.run()
    completed = sum(outcome.status == "completed" for outcome in run.outcomes)
    assert completed > 50
    assert potentials(run)[0] == pytest.approx(2.5 * completed)


def test_rule_3_admits_by_potential_and_evicts_the_least():
    random, admitted = Random(1), 0
    for _ in range(2000):
        eviction = Potentials()
        store = content_store(eviction, 2, (1, 1, 1), random)
        eviction.add(1, 4)
        store.admit(1), store.admit(2)
        for content, gain in {1: 1, 2: 2, 3: 3}.items():
            eviction.add(content, gain)
        admitted += store.admit(3) is not None
        assert set(store.contents) in ({1, 2}, {1, 3})
    assert admitted / 2000 == pytest.approx(3 / (3 + 5 + 2), abs=0.03)


@pytest.mark.parametrize(
    ("probabilities", "expected"),
    [({}, [2.17, 1.49]), ({"user": 0.5, "c1": 0.5}, [2.17, 1.49]), ({"user": 0.5, "c1": 0.6}, [0.68, 0])],
)
def test_probes_estimate_the_sub_gradient_without_bias(probabilities, expected):
    run = Watched(two_links({"use": "pga", "period": "100s"}, {"duration": "60s"}))
    for name, probability in probabilities.items():
        run.routers[name].strategy._ascent.probabilities[1] = probability
    run.run()
    found = [run.routers[name].strategy._prober.gradient(60).get(1, 0) / 100 for name in ("user", "c1")]
    assert found == pytest.approx(expected, rel=0.08)


@pytest.mark.parametrize(("alpha", "wanted"), [(1, "t1"), (0, "t2")])
@pytest.mark.parametrize("reshuffle", ["fetch", "passing"])
def test_pga_finds_both_optima_of_lemma_2(alpha, wanted, reshuffle):
    links = [*line("user", "u"), *line("u", "t1", cost=1, loss="30%"), *line("u", "t2", cost=5, loss="10%")]
    changes = {
        "duration": "20s",
        "topology": {"links": links, "routers": {"u": {"cache": 1}}},
        "catalogue": {"contents": 2, "origins": ["t1", "t2"]},
        "workload": {"rate": 50, "zipf": 0, "consumers": ["user"], "retries": 0, "timeout": "10ms"},
        "strategies": {"pga": {"alpha": alpha, "period": "1s", "reshuffle": reshuffle}},
    }
    scenarios = (small({**changes, "seed": seed}) for seed in range(50))
    scenario = next(each for each in scenarios if len(each._resolved.catalogue.origin_sets) == 2)
    (held,) = Watched(scenario).run().holdings["u"]
    assert scenario._resolved.catalogue.origins(held) == (wanted,)


def test_reshuffling_counts_as_fill_and_as_link_cost():
    strategies = {name: {"use": "pga", "period": "1s", "reshuffle": name} for name in ("fetch", "passing")}
    found = summaries(small({"strategies": strategies}))
    fetch = found["fetch"]
    assert fetch.bytes.fill > found["passing"].bytes.fill == 0
    assert fetch.bytes.signals > 0
    assert fetch.link_cost * fetch.requests.issued == pytest.approx(fetch.packets.data)


def test_no_request_waits_behind_a_lost_fill():
    links = [*line("user", "c1"), *line("c1", "server", loss="60%")]
    changes = {"topology.links": links, "topology.cache": 1, "catalogue.contents": 3, "workload.zipf": 0}
    found = summary(two_links({"use": "pga", "period": "200ms", "step": 100}, changes))
    issued = found.requests.issued
    assert found.bytes.fill
    assert found.served.origin / (issued - found.served.cache) == pytest.approx(0.4**2, abs=0.035)


@pytest.mark.parametrize("use", ["pot", "pga"])
@pytest.mark.parametrize("replication", ["lce", "lcd", "bernoulli"])
@pytest.mark.parametrize("paths", [1, 3])
def test_long_contents_arrive_whole_while_links_and_caches_change(use, replication, paths):
    strategy = {"use": use, "replication": replication, "paths": paths} | ({"period": "1s"} if use == "pga" else {})
    changes = {
        "duration": "5s",
        "topology": {"generator": {"use": "grid", "rows": 2, "columns": 3}, "cache": 6, "link": {"loss": "2%"}},
        "catalogue": {"contents": 10, "chunks": {"min": 1, "max": 7}},
        "workload": {"rate": 5},
        "strategies": {"it": strategy},
    }
    a, b = small(changes)._resolved.network.pairs[0]
    events = [{"at": "2s", "link_down": [a, b]}, {"at": "2.5s", "cache": {"router": a, "size": 2}}]
    run = Watched(small({**changes, "events": events}))
    holdings = run.run().holdings
    assert {outcome.status for outcome in run.outcomes} == {"completed"}
    assert any(outcome.cache for outcome in run.outcomes)
    assert sum(holdings[a].values()) <= 2


@pytest.mark.parametrize("use", ["pot", "pga"])
def test_a_flood_finds_a_copy_when_the_origin_is_cut_off(use):
    changes = {
        "topology.links": [*line("user", "c1", "server"), *line("user", "side")],
        "topology.routers.c1": {"cache": 0},
        "catalogue.contents": 1,
        "workload": {"rate": 5, "consumers": ["user", "side"], "retries": 0},
        "warmup": "3s",
        "events": [{"at": "2s", "link_down": ["c1", "server"]}],
        "strategies": {use: {"flood": 1}},
    }
    assert summary(small(changes)).completion_ratio == 1


def test_on_the_cycle_both_beat_lru():
    short = {"duration": "45s", "warmup": "30s", "strategies.pga-1.period": "8s"}
    runs = [
        summaries(example("papers/lossy", {**short, "seed": seed}), "lru", "pot-1", "pot-0", "pga-1")
        for seed in range(1, 6)
    ]

    def against_lru(label, key):
        return mean(getattr(run[label], key) for run in runs) / mean(getattr(run["lru"], key) for run in runs)

    assert against_lru("pot-1", "completion_ratio") >= 1.15
    assert against_lru("pga-1", "completion_ratio") >= 1.15
    assert against_lru("pot-0", "link_cost") <= 0.85


@pytest.mark.emulation
@pytest.mark.parametrize("strategy", [{"use": "pot"}, {"use": "pga", "period": "1s"}], ids=["pot", "pga"])
def test_real_packets_agree_with_the_simulation(strategy):
    changes = {
        "duration": "12s",
        "warmup": "4s",
        "topology.generator.routers": 6,
        "topology.link.loss": "5%",
        "workload": {"rate": 20, "retries": 0, "timeout": "100ms", "demands": 10},
        "strategies": {"it": {**strategy, "paths": 2}},
    }
    scenario = example("papers/lossy", changes | LONG_LINKS)
    real = summary(scenario, backend="emu", timed=False)
    # The kernel draws the losses, and what caches keep follows from them. So one run's cost varies by 7%.
    twins = [summary(scenario.with_values({"topology.link.loss": 0.05 + step / 500})) for step in range(-3, 4)]
    assert real.requests.issued == twins[0].requests.issued
    assert real.completion_ratio == pytest.approx(mean(twin.completion_ratio for twin in twins), abs=0.06)
    assert real.link_cost == pytest.approx(mean(twin.link_cost for twin in twins), rel=0.3)
    assert real.bytes.signals == pytest.approx(twins[3].bytes.signals, rel=0.2)
