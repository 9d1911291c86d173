"""`transport: coded`, end to end."""

import json
import runpy
from argparse import Namespace
from collections import Counter

import pytest
from harness import EXAMPLES, Watched, example, line, small, summaries, summary

from cachebed.runs.events import LinkState

SHORT = {"duration": "220s", "warmup": "20s"}
LOSSLESS_MS = 57.5


def test_loss_costs_little_delay_and_few_bytes():
    runs = summaries(example("lossy-line", SHORT))
    assert runs["coded"].delay_ms.p95 < 1.25 * LOSSLESS_MS < runs["adaptive"].delay_ms.p50
    assert runs["coded"].bytes.total < 1.2 * runs["adaptive"].bytes.total
    assert runs["coded"].transport.retransmissions == 0


def test_short_contents_at_light_loss_get_a_shorter_tail_for_few_more_bytes():
    changes = {"catalogue.chunks": 2, "topology.link.loss": "1%", "workload.rate": 20, "duration": "60s"}
    runs = summaries(example("lossy-line", changes))
    assert runs["coded"].delay_ms.p95 < runs["adaptive"].delay_ms.p95
    assert runs["coded"].bytes.total < 1.25 * runs["adaptive"].bytes.total


def test_consumers_leave_the_links_time_to_repair_long_bursts():
    run = summary(example("lossy-line", {"duration": "100s", "warmup": "10s", "topology.link.burst": 8}), "coded")
    assert run.transport.spurious <= 2 < run.transport.retransmissions


@pytest.mark.parametrize("jitter", ["0ms", "2ms"])
def test_clean_links_carry_no_repair_packet(jitter):
    clean = {"duration": "12s", "warmup": "2s", "topology.link.loss": 0, "topology.link.jitter": jitter}
    run = summary(example("lossy-line", clean), "coded")
    assert run.packets.data == run.packets.interest == 4 * 16 * run.requests.issued
    assert run.bytes.repair < 0.018 * run.bytes.total


def test_only_the_lossy_link_carries_repair_packets():
    links = [*line("user", "c1"), *line("c1", "c2", loss=0.1), *line("c2", "server")]
    changes = {"topology.links": links, "topology.cache": 0, "catalogue.chunks": 16, "transport": "coded"}
    run = Watched(small(changes | {"workload.rate": 5}))
    data = {arc: counts.data for arc, counts in run.run().end.links.items()}
    assert data["c1", "user"] == pytest.approx(data["server", "c2"], rel=0.01)
    assert 1.15 < data["c2", "c1"] / data["c1", "user"] < 1.5


def test_a_long_download_keeps_its_goodput_and_its_window():
    long = {"catalogue.chunks": 1000, "workload.rate": 0.5, "workload.arrivals": "burst", "duration": "4s"}
    run = summary(example("lossy-line", long | {"warmup": "1.5s", "topology.link.loss": 0.1}), "coded")
    assert run.delay_ms.mean < (1000 * 0.897 + 43) / 0.8
    assert run.packets.overflow == 0


def test_links_decode_so_caches_hold_plain_chunks_and_every_byte_is_right():
    changes = {"catalogue.chunks": 8, "topology.cache": 40, "topology.link.loss": 0.2, "transport": "coded"}
    run = Watched(small(changes | {"duration": "5s"}))
    run.run()
    assert Counter(outcome.status for outcome in run.outcomes).keys() == {"completed"}
    assert not any(
        copy.coefficients for held in run.routers["c1"].store.contents.values() for copy in held.copies().values()
    )


def test_a_cache_gives_its_part_of_a_generation_and_only_the_rest_comes_from_further_on():
    changes = {"catalogue": {"contents": 1, "chunks": 32, "origins": ["server"]}, "topology.cache": 32}
    changes |= {"topology.links": [*line("user", "c1"), *line("c1", "server", loss=0.3)], "transport": "coded"}
    run = Watched(small(changes | {"workload.arrivals": "burst", "workload.rate": 1, "duration": "8s"}))
    store, held = run.routers["c1"].store, []
    for second in range(7):
        run.advance(second + 0.9)
        for segment in range(20 + second, 32):
            del store.contents[1]._others[segment]
        held.append(len(store.contents[1].copies()))
    run.run()
    assert [(each.status, each.cache, each.origin) for each in run.outcomes[1:]] == [
        ("completed", chunks, 32 - chunks) for chunks in held
    ]


def test_requests_merge():
    links = [*line("a", "hub", "server"), *line("b", "hub")]
    changes = {
        "topology": {"cache": 0, "link": {"delay": "5ms", "loss": 0.05}, "links": links},
        "catalogue": {"contents": 1, "chunks": 8, "origins": ["server"]},
        "workload": {"consumers": ["a", "b"], "arrivals": "burst", "rate": 5},
        "transport": "coded",
    }
    assert summary(small(changes)).origin_offload == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize("strategy", ["lcd", "cl4m"])
def test_a_strategy_that_marks_its_packets_decides_as_it_does_without_loss(strategy):
    def hits(changes):
        common = {"catalogue.chunks": 4, "topology.cache": 20, "workload.rate": 10, "strategies": {strategy: {}}}
        return summary(small(common | changes)).hit_ratio

    assert hits({"transport": "coded", "topology.link.loss": 0.1}) == pytest.approx(hits({}), abs=0.025)


def test_a_link_that_repairs_does_not_code():
    runs = summaries(example("lossy-line", {"duration": "12s", "topology.link.repair": "arq"}))
    assert runs["coded"].link_cost == pytest.approx(runs["adaptive"].link_cost, rel=0.02)


def test_a_plans_slots_are_protected():
    lossy = {"topology.link.loss": 0.1, "workload.rate": 10, "duration": "60s"}
    plain, coded = (summary(example("butterfly", lossy | {"transport": each})) for each in ("adaptive", "coded"))
    assert coded.transport.retransmissions < plain.transport.retransmissions / 10
    assert coded.delay_ms.p95 < plain.delay_ms.p95 / 2


@pytest.mark.parametrize(("transport", "from_origin"), [("adaptive", 4), ("coded", 0)])
def test_a_dead_branch_is_made_up_from_the_nearest_cache_that_can(tmp_path, transport, from_origin):
    file = tmp_path / "placement.json"
    file.write_text(json.dumps({"near": {"1": 4}, "used": {"1": 4}, "far": {"1": 6}}))
    links = [*line("user", "near"), *line("user", "used"), *line("user", "x", "far", "server")]
    changes = {
        "topology": {"cache": 8, "link": {"delay": "1ms"}, "links": links},
        "catalogue": {"contents": 1, "chunks": 8, "origins": ["server"]},
        "controller": {"reroute": False, "report_period": "200ms"},
        "strategies": {"static": {"placement": str(file), "coding": "random", "transport": transport}},
        "workload.rate": 5,
        "duration": "5s",
    }
    run = Watched(small(changes))
    run.advance(3)
    run.apply(LinkState(("user", "near"), up=False))
    run.run()
    late = [(each.status, each.origin) for each in run.outcomes if each.issued > 3.1]
    assert set(late) == {("completed", from_origin)}


def test_a_running_network_switches_to_coding_and_back():
    coded = {"to": "coded", "options": {"use": "lce", "transport": "coded"}, "caches": "keep"}
    events = [{"at": "1s", "strategy": coded}, {"at": "3s", "strategy": {"to": "lce", "caches": "keep"}}]
    changes = {"catalogue.chunks": 8, "topology.cache": 160, "topology.link.loss": 0.2, "workload.rate": 10}
    run = Watched(small(changes | {"duration": "5s", "events": events}))
    run.advance(3.1)
    repair = run.snapshot().traffic.repair_bytes
    assert run.run().end.traffic.repair_bytes == repair > 0
    assert {outcome.status for outcome in run.outcomes} == {"completed"}


def test_the_study_prints_its_tables_and_draws_its_figures(tmp_path, capsys):
    study = runpy.run_path(str(EXAMPLES / "coding.py"))
    study["STUDIES"]["loss"][1][:] = [0.1]
    study["study"]("loss", Namespace(requests=5, seeds=1, jobs=None, out=tmp_path))
    assert capsys.readouterr().out.count("link repair") == len(study["MEASURES"])
    assert len(list(tmp_path.glob("coding-loss-*.svg"))) == 2


@pytest.mark.emulation
def test_emulation_agrees_and_verifies_every_byte():
    scenario = example("lossy-line", {"duration": "5s", "warmup": "2s", "workload.rate": 6})
    real, simulated = (summary(scenario, "coded", backend=backend) for backend in ("emu", "sim"))
    assert real.requests.completed == real.requests.issued
    assert real.delay_ms.p50 == pytest.approx(simulated.delay_ms.p50, rel=0.15)
    assert real.bytes.total == pytest.approx(simulated.bytes.total, rel=0.15)
    assert real.fidelity.unplanned_drops == 0


def test_repair_packets_do_not_feed_the_overflow_that_looks_like_loss():
    users = [f"u{number}" for number in range(6)]
    links = [{"between": [user, "c1"]} for user in users]
    links.append({"between": ["c1", "server"], "rate": "50kbit", "queue": "100ms", "loss": "2%"})
    changes = {"topology": {"link": {"delay": "1ms"}, "links": links}, "duration": "4s", "warmup": "0s"}
    changes |= {"catalogue": {"contents": 1000, "chunks": 4, "chunk_size": 40, "origins": ["server"]}}
    run = summary(small(changes | {"workload": {"rate": 4, "zipf": 0, "retries": 3}, "transport": "coded"}))
    assert run.completion_ratio > 0.9
    assert run.packets.overflow < 0.2 * run.packets.data
