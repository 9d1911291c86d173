"""What counts as a hit, where loss, failures, origins and shared Interests meet."""

import json
from collections import OrderedDict

import networkx
import pytest
from harness import line, small, summaries, summary

import cachebed
from cachebed.scenario.registry import TRANSPORTS


def lossy_path(loss, cache, contents, workload, **more):
    topology = {"generator": {"use": "path", "routers": 5}, "cache": cache, "link": {"delay": "5ms", "loss": loss}}
    data = {"duration": "40s", "warmup": "10s", "topology": topology, "workload": {"consumers": ["v5"], **workload}}
    return cachebed.Scenario(data | {"catalogue": {"contents": contents, "origins": ["v1"]}}).with_values(more)


@pytest.mark.parametrize("transport", TRANSPORTS)
@pytest.mark.parametrize(("loss", "chunks"), [("5%", 1), ("10%", 4), ("25%", 1)])
def test_a_retry_that_meets_its_own_copy_is_no_hit_and_saves_no_hops(transport, loss, chunks):
    more = {"transport": transport, "catalogue.chunks": chunks, "duration": "25s"}
    run = summary(lossy_path(loss, 200, 100_000, {"rate": 20, "zipf": 0}, **more))
    assert run.packets.lost > 10
    assert max(run.hit_ratio, run.request_hit_ratio, run.traffic_savings_ratio) < 0.01
    assert run.served.shared <= 0.01 * run.served.origin


def test_loss_leaves_lfu_far_ahead_of_lru():
    def hit_ratios(loss):
        more = {"duration": "60s", "warmup": "30s", "strategies": {"lru": {}, "lfu": {}}}
        runs = summaries(lossy_path(loss, 20, 1000, {"rate": 100, "zipf": 0.4}, **more))
        return [run.hit_ratio for run in runs.values()]

    assert hit_ratios("0%") == pytest.approx([0.020, 0.151], abs=0.001)
    assert hit_ratios("5%") == pytest.approx([0.020, 0.151], abs=0.01)


def test_a_retry_is_no_hit_when_its_first_try_had_joined_anothers():
    links = [
        *line("user", "c1", loss="30%"),
        *line("other", "c1", loss="30%"),
        *line("c1", "c2", "server", delay="9ms"),
    ]
    workload = {"consumers": ["user", "other"], "arrivals": "burst", "rate": 20, "zipf": 0}
    run = summary(small({"topology.links": links, "catalogue.contents": 1_000_000, "workload": workload}))
    assert run.transport.retransmissions > 200
    assert (run.hit_ratio, run.completion_ratio) == (0, 1)


@pytest.mark.parametrize("strategy", [{"use": "dr-offline", "replan": "1s"}, {"use": "pga", "period": "1s"}], ids=str)
def test_a_copy_that_was_fetched_because_of_a_waiting_request_is_no_hit_for_it(strategy):
    more = {"transport": "aimd", "catalogue.chunks": 8, "duration": "20s", "warmup": "2s", "seed": 3}
    run = summary(lossy_path("5%", 200, 30_000, {"rate": 5, "zipf": 0}, strategies={"it": strategy}, **more))
    assert run.served.shared > 20
    assert run.hit_ratio == 0


def test_a_retry_that_meets_an_older_copy_is_a_hit():
    run = summary(small({"topology.cache": 20, "topology.link.loss": "20%", "duration": "40s", "warmup": "25s"}))
    assert run.transport.retransmissions > 100
    assert (run.hit_ratio, run.request_hit_ratio, run.origin_offload) == (1, 1, 1)


def test_a_request_that_starts_over_under_a_new_strategy_does_not_hit_its_own_copy():
    changes = {"topology.links": [*line("user", "c1", delay="200ms"), *line("c1", "server")], "duration": "1s"}
    changes |= {"workload": {"consumers": ["user"], "arrivals": "burst", "rate": 1}}
    (first,) = cachebed.run(small(changes), backend="sim")
    at = next(first.rows("requests"))["issued_s"] + 0.3
    run = summary(small(changes | {"events": [{"at": f"{at}s", "strategy": {"to": "lcd", "caches": "keep"}}]}))
    assert (run.delay_ms.mean, run.hit_ratio) == (pytest.approx(700), 0)


def test_requests_at_their_own_origin_are_counted_apart():
    data = {"duration": "30s", "warmup": "20s", "catalogue": {"contents": 30}, "workload": {"rate": 50}}
    run = summary(cachebed.Scenario(data | {"topology": {"generator": {"use": "path", "routers": 3}, "cache": "100%"}}))
    assert (run.hit_ratio, run.request_hit_ratio, run.origin_offload, run.link_cost) == (1, 1, 1, 0)
    assert (run.requests.local, run.served.local, run.served.origin) == (465, 465, 0)


def test_a_failed_request_is_a_miss_and_offloads_no_origin():
    data = {
        "duration": "30s",
        "warmup": "10s",
        "topology": {"links": line("c", "o", "b", "c"), "cache": 10},
        "catalogue": {"contents": 100, "origins": ["o"]},
        "workload": {"rate": 10, "consumers": ["c"]},
        "events": [{"at": "5s", "link": {"between": ["o", "c"], "loss": "100%"}}],
    }
    run = summary(cachebed.Scenario(data))
    assert (run.requests.issued, run.requests.completed) == (211, 39)
    assert run.hit_ratio == run.request_hit_ratio == run.origin_offload == 39 / 211


def test_a_coded_chunk_that_joined_anothers_interest_is_not_the_origins():
    links = [{"between": ["n0", "n1"], "cost": 0.5}, {"between": ["n0", "n3"], "cost": 5}]
    links += [*line("n0", "n4"), *line("n1", "n2", "n3", "n4")]
    link = {"delay": "40ms", "rate": "100Mbit", "queue": "200ms", "repair": "arq"}
    data = {
        "seed": 186,
        "duration": "12s",
        "topology": {"link": link, "links": links, "cache": 10, "routing": {"metric": "hops", "ties": "first"}},
        "catalogue": {"contents": 100, "chunks": 4, "generation": 3, "origins": ["n2", "n4"]},
        "workload": {"rate": 12, "zipf": 1.2, "arrivals": "burst"},
        "controller": {"at": "n0", "plan_time": "0s"},
        "strategies": {"nccm": {"replan": "2s", "window": "4s", "coding": "none", "linger": "0s"}},
    }
    (result,) = cachebed.run(cachebed.Scenario(data), backend="sim")
    origins = {row["content"]: json.loads(row["origins"])[0] for row in result.rows("contents")}
    hops = dict(networkx.shortest_path_length(networkx.Graph([each["between"] for each in links])))
    fetched = [row for row in result.rows("requests") if row["origin"]]
    assert min(row["delay_ms"] / hops[row["router"]][origins[row["content"]]] for row in fetched) >= 80
    assert result.summary.served.shared > 500


def test_one_lru_cache_of_bytes_hits_as_a_plain_lru_does():
    changes = {"topology": {"links": line("user", "server", delay="0.1ms"), "cache": "60kB"}, "workload.rate": 400}
    changes["catalogue"] = {"contents": 500, "size": {"min": 30, "max": 1500}, "origins": ["server"]}
    (result,) = cachebed.run(small(changes), backend="sim")
    sizes = {row["content"]: row["bytes"] for row in result.rows("contents")}
    held, hit, asked = OrderedDict(), 0, 0
    for row in sorted(result.rows("requests"), key=lambda row: row["request"]):
        size = sizes[row["content"]]
        hit, asked = hit + size * (row["content"] in held), asked + size
        held[row["content"]] = size
        held.move_to_end(row["content"])
        while sum(held.values()) > 60_000:
            held.popitem(last=False)
    assert result.summary.hit_ratio == pytest.approx(hit / asked, abs=0.001)


@pytest.mark.emulation
def test_real_packets_give_the_simulators_hit_ratio_under_loss():
    scenario = lossy_path("8%", 30, 300, {"rate": 100, "zipf": 0.6}, duration="12s", warmup="2s")
    real, twin = summary(scenario, backend="emu", timed=False), summary(scenario)
    assert real.transport.retransmissions > 500
    assert real.hit_ratio == pytest.approx(twin.hit_ratio, abs=0.02)
