import math

import numpy as np
import pytest
from harness import example, line, small, summaries, summary

import cachebed

SHORT = {"duration": "12s", "warmup": "4s", "strategies.nccm.replan": "2s", "strategies.nccm.iterations": 5}
INTEREST, DATA = 64, 1125
"""Frames, with a chunk of 1,024 bytes."""


def one_link(**link):
    return {"topology.links": line("user", "server", **link), "strategies": {"none": {}}}


def test_a_seed_repeats_a_run_exactly():
    first, second = (cachebed.run(example("coded-abilene", SHORT), backend="sim") for _ in range(2))
    for one, other in zip(first, second, strict=True):
        assert one.folder != other.folder
        for file in one.folder.iterdir():
            assert file.read_bytes() == (other.folder / file.name).read_bytes()


def test_all_strategies_get_the_same_requests_and_another_seed_gets_others():
    def requests(result):
        return sorted(
            (row["request"], row["router"], row["content"], row["issued_s"]) for row in result.rows("requests")
        )

    lce, none = map(requests, cachebed.run(small(), backend="sim", strategies=["lce", "none"]))
    assert lce == none != requests(cachebed.run(small({"seed": 2}), backend="sim")[0])


def test_delay_is_propagation_and_transmission_both_ways():
    lone = summary(small(one_link(delay="5ms", rate="1Mbit") | {"workload.arrivals": "burst", "workload.rate": 1}))
    assert lone.delay_ms.mean == pytest.approx(10 + 8 * (INTEREST + DATA) / 1000)
    assert (lone.bytes.interest, lone.bytes.total, lone.link_cost) == (10 * INTEREST, 10 * (INTEREST + DATA), 1)


def test_a_queue_waits_as_m_d_1_does():
    service, rate = 8 * DATA / 1e6, 70
    load = {"workload": {"rate": rate, "zipf": 0, "consumers": ["user"]}, "catalogue.contents": 100_000}
    links = {"topology.links": [{"between": ["user", "server"], "delay": 0, "back": {"rate": "1Mbit"}}]}
    queued = summary(small(load | links | {"duration": "600s", "strategies": {"none": {}}}))
    assert queued.delay_ms.mean / 1000 == pytest.approx(
        service + rate * service**2 / (2 * (1 - rate * service)), rel=0.03
    )


def test_a_full_queue_overflows_and_the_link_keeps_its_rate():
    load = {
        "transport": "fixed",
        "workload.rate": 300,
        "workload.retries": 0,
        "catalogue.contents": 100_000,
        "workload.zipf": 0,
    }
    full = summary(small(one_link(rate="1Mbit", queue="100ms") | load))
    assert full.requests.completed == pytest.approx(10 * 1e6 / 8 / DATA, rel=0.02)
    assert full.packets.overflow == full.packets.data - sum(full.served.model_dump(exclude={"shared"}).values())
    assert full.delay_ms.p99 < 103


@pytest.mark.parametrize("loss", [0.001, 0.2, 1.0])
def test_loss_hits_both_directions(loss):
    load = {"workload.retries": 0, "catalogue.contents": 1_000_000, "workload.zipf": 0}
    load["workload.rate"] = 3000 if loss < 1 else 100
    lossy = summary(small(one_link(loss=loss) | load))
    frames = lossy.packets.interest + lossy.packets.data
    assert lossy.packets.lost / frames == pytest.approx(loss, abs=4 * math.sqrt(loss * (1 - loss) / frames))
    assert lossy.completion_ratio == pytest.approx((1 - loss) ** 2, abs=0.01)
    assert any("requests failed" in warning for warning in lossy.warnings)


def test_a_run_in_which_nothing_completes_has_no_delay():
    assert summary(small(one_link(loss="100%"))).delay_ms.mean is None


def test_the_summary_agrees_with_its_tables():
    (result,) = cachebed.run(example("coded-abilene", SHORT), backend="sim", strategies=["nccm"])
    total, sent = result.summary, result.summary.bytes
    rows = [row for row in result.rows("requests") if row["measured"]]
    links, delays = list(result.rows("links")), [row["delay_ms"] for row in rows]
    origins = {row["content"]: row["origins"] for row in result.rows("contents")}
    assert len(rows) == total.requests.issued == total.requests.completed
    assert total.requests.local == sum(row["router"] in origins[row["content"]] for row in rows)
    assert total.delay_ms.mean == pytest.approx(np.mean(delays), rel=1e-5)
    assert total.delay_ms.p95 == pytest.approx(np.quantile(delays, 0.95, method="inverted_cdf"), rel=1e-3)
    remote = len(rows) - total.requests.local
    assert total.hit_ratio == sum(row["cache"] for row in rows) / (4 * remote)
    assert total.request_hit_ratio == sum(row["cache"] == 4 for row in rows) / remote
    assert total.link_cost == sum(link["data"] * link["cost"] for link in links) / len(rows)
    assert sent.total == sent.interest + sent.nack + sent.data_header + sent.coefficients + sent.payload
    assert sent.total == sum(link["bytes"] for link in links)
    assert sent.total == sum(row["bytes"] for row in result.rows("seconds") if row["second"] >= 4)
    assert sum(row["requests"] for row in result.rows("routers")) == len(rows)
    assert 0 < sent.coefficients < sent.fill < sent.total


def test_without_caches_or_loss_origins_send_what_is_delivered():
    plain = summary(small({"strategies": {"none": {}}, "workload.arrivals": "burst", "catalogue.chunks": 3}))
    assert plain.bytes.origin == plain.bytes.delivered == 200 * 3 * 1024
    assert (plain.link_cost, plain.link_cost_per_chunk, plain.warnings) == (9, 3, ())


def test_nccm_cuts_the_link_cost_on_lossy_abilene():
    results = summaries(example("coded-abilene", {"duration": "28s"}), "none", "nccm")
    assert results["nccm"].completion_ratio == 1
    assert results["nccm"].link_cost <= 0.75 * results["none"].link_cost


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"topology.cache": 100, "catalogue.contents": 1000}, "still filling"),
        ({"catalogue.chunks": 6}, "longer than the largest cache"),
        ({"strategies": {"nccm": {"threshold": "100%"}}}, "No plan was installed,"),
        ({"strategies": {"nccm": {"replan": "5s"}}, "warmup": "1s"}, "No plan was installed until 5.0 s"),
    ],
)
def test_a_doubtful_run_says_so(changes, warning):
    assert any(warning in text for text in summary(small(changes)).warnings)
