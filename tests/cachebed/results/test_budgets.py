"""A cache has one budget, a content takes its true bytes of it, and a queue keeps its packets."""

from random import Random

import pytest
from harness import line, small, summaries, summary

import cachebed
from cachebed.scenario.registry import EVICTIONS

SMALL_CONTENTS = {
    "duration": "40s",
    "warmup": "20s",
    "topology": {"links": line("o", "c"), "cache": "100kB"},
    "catalogue": {"contents": 1000, "size": {"min": "50B", "max": "350B"}, "origins": ["o"]},
    "workload": {"rate": 200, "consumers": ["c"]},
}


def test_without_caches_nccm_keeps_nothing_and_costs_no_less_than_none():
    data = {
        "duration": "12s",
        "warmup": "5s",
        "topology": {"generator": {"use": "grid", "rows": 2, "columns": 3}, "cache": 0, "link": {"delay": "2ms"}},
        "catalogue": {"contents": 100, "chunks": 2, "origins": ["v1"]},
        "workload": {"rate": 8},
        "strategies": {"nccm": {"replan": "2s", "threshold": 0.001}, "none": {}},
    }
    nccm, none = summaries(cachebed.Scenario(data)).values()
    assert (nccm.linger_peak, nccm.origin_offload) == (0, pytest.approx(0, abs=0.005))
    assert [nccm.link_cost, none.link_cost] == pytest.approx([3.057, 3.009], abs=0.02)


def test_nothing_lingers_beside_the_full_caches_of_mincost():
    data = {
        "duration": "40s",
        "warmup": "20s",
        "topology": {"generator": {"use": "tree", "depth": 2}, "cache": 12, "link": {"delay": "1ms"}},
        "catalogue": {"contents": 10, "chunks": 16, "origins": ["v1"]},
        "workload": {"rate": 8, "consumers": "leaves", "zipf": 1.0},
        "strategies": {"mincost": {"horizon": "100s"}},  # Even the first plan then fills the caches.
    }
    run = summary(cachebed.Scenario(data))
    assert (run.linger_peak, run.link_cost) == (0, pytest.approx(21.24, abs=0.05))


@pytest.mark.parametrize("granularity", ["chunk", "object"])
def test_small_contents_take_their_own_bytes_of_a_cache(granularity):
    scenario = cachebed.Scenario(SMALL_CONTENTS).with_values({"catalogue.granularity": granularity})
    assert summary(scenario).hit_ratio == pytest.approx(0.774, abs=0.001)


@pytest.mark.parametrize(
    "strategy",
    [
        *({"use": name} for name in ("lcd", "edge", "cl4m", "hash-routing", "dr-cache", "pot", "cache-all", "vip")),
        {"use": "vip", "plane": "distributed"},
        {"use": "pga", "period": "2s"},
        {"use": "dr-offline", "replan": "2s"},
        {"use": "mincost", "decide": "centrally"},
        {"use": "mincost", "decide": "at-routers"},
    ],
    ids=str,
)
def test_every_strategy_fills_a_cache_smaller_than_a_chunk(strategy):
    changes = {"topology": {"links": line("user", "server", rate="100kbit"), "routers": {"user": {"cache": "1kB"}}}}
    changes |= {"catalogue.size": 100, "catalogue.contents": 40, "workload.rate": 40, "strategies": {"it": strategy}}
    (result,) = cachebed.run(small(changes), backend="sim")
    assert len(list(result.rows("caches"))) == 10


@pytest.mark.parametrize("eviction", EVICTIONS)
@pytest.mark.parametrize("lengths", [{"chunks": 1}, {"size": {"min": 30, "max": 5000}}], ids=["chunks", "bytes"])
def test_a_cache_as_large_as_the_catalogue_hits_always(eviction, lengths):
    changes = {"catalogue": {"contents": 8, "origins": ["server"], **lengths}, "workload.zipf": 0, "warmup": "5s"}
    assert summary(small(changes | {"topology.cache": "100%", "strategies": {eviction: {}}})).hit_ratio == 1


@pytest.mark.parametrize("granularity", ["chunk", "object"])
def test_a_traces_objects_are_as_long_as_it_says(tmp_path, granularity):
    sizes = {name: Random(name).randint(30, 2500) for name in "abcdefgh"}
    names = "abcdefgh" * 5
    (trace := tmp_path / "trace.csv").write_text(
        "time_s,key,size\n" + "".join(f"{at},{name},{sizes[name]}\n" for at, name in enumerate(names))
    )
    changes = {"catalogue": {"origins": ["server"], "granularity": granularity}, "duration": "trace"}
    changes |= {"topology": {"links": line("user", "server"), "cache": f"{sum(sizes.values())}B"}}
    run = summary(small(changes | {"workload": {"consumers": ["user"], "trace": {"file": str(trace)}}}))
    assert (run.bytes.delivered, run.bytes.payload) == (5 * sum(sizes.values()), sum(sizes.values()))
    assert run.hit_ratio == 0.8


@pytest.mark.parametrize("coding", ["random", "none"])
def test_a_plans_chunks_of_a_short_content_are_short_on_links(coding):
    nccm = {"replan": "1s", "threshold": 0, "coding": coding}
    run = summary(small({"catalogue.size": 100, "topology.cache": "500B", "strategies": {"nccm": nccm}}))
    assert run.bytes.fill
    assert run.bytes.payload == 100 * run.packets.data


def test_budgets_and_events_give_caches_exact_bytes():
    changes = {"topology": {"links": line("user", "server"), "cache_budget": {"total": "1400B"}}, "catalogue.size": 100}
    event = {"events": [{"at": "5s", "cache": {"router": "user", "size": "350B"}}]}
    runs = [cachebed.run(small(changes | more), backend="sim")[0] for more in ({}, event)]
    assert [len(list(run.rows("caches"))) for run in runs] == [7, 3]


@pytest.mark.parametrize(
    "changes",
    [
        {"topology.link.rate": "1Mbit"},
        {"events": [{"at": "1s", "link": {"between": ["c", "o"], "rate": "1Mbit"}}]},
        {
            "topology": {"links": line("c", "o", delay="5ms", rate="100Mbit", queue="100packets")},
            "events": [{"at": "1s", "link": {"between": ["c", "o"], "rate": "1Mbit"}}],
        },
    ],
    ids=["by the scenario", "by an event", "given in the scenario"],
)
def test_a_queue_keeps_its_packets_when_the_rate_changes(tmp_path, changes):
    (tmp_path / "net.conf").write_text("[nodes]\nc: _\no: _\n[links]\nc:o delay=5ms bw=100 max_queue_size=100\n")
    data = {
        "duration": "20s",
        "warmup": "5s",
        "topology": {"file": "net.conf"},
        "catalogue": {"origins": ["o"], "contents": 100_000, "chunks": 50},
        "workload": {"consumers": ["c"], "zipf": 0, "rate": 1, "arrivals": "burst"},
        "transport": "fixed",
        "strategies": {"none": {}},
    }
    run = summary(cachebed.Scenario(data, tmp_path).with_values(changes))
    assert (run.packets.overflow, run.completion_ratio, run.link_cost) == (0, 1, 50)
    assert run.delay_ms.mean == pytest.approx(10 + 8 * (64 + 50 * 1125) / 1000)


def test_a_queue_that_is_given_as_a_time_replaces_the_files_packets(tmp_path):
    (tmp_path / "net.conf").write_text("[nodes]\nc: _\no: _\n[links]\nc:o delay=5ms bw=100 max_queue_size=100\n")
    topology = {"file": "net.conf", "link": {"rate": "1Mbit"}}
    queues = [
        cachebed.Scenario({"topology": topology}, tmp_path).with_values(more).network.links["c", "o"].queue
        for more in ({}, {"topology.link.queue": "50ms"})
    ]
    assert queues == [1.2, 0.05]


@pytest.mark.parametrize(
    ("queue", "cause"), [(64, "like 64packets"), ("0packets", "holds nothing"), ("96kB", "64packets")]
)
def test_a_queue_that_is_neither_a_time_nor_packets_is_refused(queue, cause):
    with pytest.raises(cachebed.InputError, match=f"queue.*{cause}"):
        small({"topology.link.queue": queue})
