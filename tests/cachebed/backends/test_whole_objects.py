"""Contents that move as one message, beside the same run in chunks."""

from collections import OrderedDict

import pytest
from harness import example, line, small, summary

import cachebed

WHOLE = {"catalogue.granularity": "object"}


def test_one_cache_has_the_byte_hit_ratio_of_a_plain_lru():
    changes = {"topology": {"links": line("user", "server"), "routers": {"user": {"cache": "30000001B"}}}}
    changes |= {"catalogue.size": {"min": "100kB", "max": "4MB"}, "catalogue.contents": 200, "duration": "100s"}
    (result,) = cachebed.run(small(WHOLE | changes | {"workload.arrivals": "burst"}), backend="sim")
    sizes = {row["content"]: row["bytes"] for row in result.rows("contents")}
    held, hit, asked = OrderedDict(), 0, 0
    for content in (row["content"] for row in result.rows("requests")):
        asked += sizes[content]
        hit += sizes[content] * (content in held)
        held[content] = held.pop(content, sizes[content])
        while sum(held.values()) > 30_000_001:
            held.popitem(last=False)
    assert result.summary.hit_ratio == pytest.approx(hit / asked, abs=1e-9)
    assert (result.summary.bytes.delivered, result.summary.bytes.origin) == (asked, asked - hit)
    assert summary(result.folder / "scenario.yaml") == result.summary


def test_a_cache_counts_exact_bytes():
    changes = {"catalogue.size": "100B", "topology.cache": "1500B", "catalogue.contents": 100, "workload.zipf": 0}
    (result,) = cachebed.run(small(WHOLE | changes), backend="sim")
    assert sum(row["router"] == "c1" for row in result.rows("caches")) == 15


@pytest.mark.parametrize(
    "rates", [("10Mbit", "10Mbit", "10Mbit"), ("50Mbit", "5Mbit", None), ("2Mbit", None, "20Mbit")]
)
def test_delay_allows_for_pipelining(rates):
    links = [link | {"rate": rate} for link, rate in zip(line("user", "c1", "c2", "server"), rates, strict=True)]
    changes = {"topology.links": links, "topology.cache": 0, "catalogue.size": "500kB", "duration": "20s"}
    changes |= {"workload.rate": 0.2, "workload.arrivals": "burst", "warmup": "5s"}
    whole, chunked = summary(small(WHOLE | changes)), summary(small(changes))
    assert whole.delay_ms.mean == pytest.approx(chunked.delay_ms.mean, rel=0.01)
    assert whole.link_cost == chunked.link_cost
    assert (whole.bytes.payload, whole.served) == (chunked.bytes.payload, chunked.served)


def test_a_busy_link_queues_whole_objects_as_theory_says():
    changes = {"topology": {"links": line("user", "c1", "server", rate="10Mbit", delay="0s")}, "duration": "4000s"}
    service = 1000 * 8 * cachebed.frame_sizes(1024)[1] / 1e7
    changes |= {"catalogue.chunks": 1000, "catalogue.contents": 100_000, "workload.zipf": 0}
    result = summary(small(WHOLE | changes | {"workload.rate": 0.5 / service, "controller.report_period": "100s"}))
    assert result.delay_ms.mean == pytest.approx(1500 * service, rel=0.05)


@pytest.mark.parametrize("strategy", ["lce", "lcd", "vip", "dr-offline"])
def test_abilene_has_the_hits_and_bytes_of_a_run_in_chunks(strategy):
    changes = {"topology.link": {"rate": "1Gbit", "delay": "2ms"}, "topology.cache": "300kB", "workload.rate": 4}
    changes |= {"catalogue": {"contents": 100, "size": {"min": "5kB", "max": "40kB"}}, "strategies": {strategy: {}}}
    whole, chunked = (summary(example("coded-abilene", changes | each)) for each in (WHOLE, {}))
    assert whole.completion_ratio == 1
    assert whole.hit_ratio == pytest.approx(chunked.hit_ratio, abs=0.02)
    assert whole.bytes.total == pytest.approx(chunked.bytes.total, rel=0.04)


def behind_one_link(rate, contents, changes=None):
    """Ten consumers each ask once a second, for contents of 100 kB."""
    users = [f"user{number}" for number in range(10)]
    links = [*line("c1", "server", rate=rate), *({"between": [user, "c1"]} for user in users)]
    catalogue = {"contents": contents, "size": "100kB", "chunk_size": 8000, "origins": ["server"]}
    base = {"topology": {"links": links}, "catalogue": catalogue, "duration": "100s"}
    base |= {"workload": {"consumers": users, "rate": 1, "zipf": 0}}
    whole, chunked = (summary(small(base | (changes or {}) | each)) for each in (WHOLE, {}))
    assert "granularity" not in " ".join(chunked.warnings)
    return whole, chunked, " ".join(whole.warnings)


def test_requests_that_join_an_object_on_its_way_flatter_the_cost_and_the_run_warns():
    whole, chunked, warnings = behind_one_link("50Mbit", 1)
    assert whole.link_cost < 0.98 * chunked.link_cost
    assert "joined a whole object" in warnings
    assert "lowest rate" not in warnings


@pytest.mark.parametrize(
    ("rate", "changes"),
    [
        ("12Mbit", {}),
        ("1Gbit", {"events": [{"at": "0.5s", "link": {"between": ["c1", "server"], "rate": "12Mbit"}}]}),
        ("200Mbit", {"catalogue.size": {"median": "50kB", "sigma": 1.8, "max": "20MB"}}),
    ],
)
def test_a_busy_link_parts_the_delay_from_that_of_chunks_and_the_run_warns(rate, changes):
    whole, chunked, warnings = behind_one_link(rate, 1000, changes)
    assert whole.delay_ms.mean != pytest.approx(chunked.delay_ms.mean, rel=0.1)
    assert "lowest rate" in warnings
    assert "joined" not in warnings


def test_with_room_to_spare_objects_agree_with_chunks_and_nothing_warns():
    whole, chunked, warnings = behind_one_link("200Mbit", 1000)
    assert whole.link_cost == pytest.approx(chunked.link_cost, rel=0.002)
    assert whole.delay_ms.mean == pytest.approx(chunked.delay_ms.mean, rel=0.02)
    assert not warnings


def test_files_move_whole_with_their_true_sizes(tmp_path):
    for name, size in {"empty": 0, "small": 70, "large": 300_001}.items():
        (tmp_path / name).write_bytes(bytes(size))
    changes = {"catalogue": {"files": str(tmp_path), "origins": ["server"]}, "workload.rate": 2}
    whole, chunked = (summary(small(changes | each)) for each in (WHOLE, {}))
    assert whole.completion_ratio == 1
    assert whole.bytes.delivered == chunked.bytes.delivered > 300_000


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"topology.link.loss": "1%"}, "'loss' between"),
        ({"topology.link.repair": "arq"}, "'repair'"),
        ({"events": [{"at": "1s", "link": {"between": ["c1", "c2"], "jitter": "1ms"}}]}, "'jitter' at 1s"),
        ({"transport": "aimd"}, "transport 'aimd'"),
        ({"strategies": {"nccm": {}}}, "strategies.nccm.*codes parts"),
    ],
)
def test_what_needs_chunks_is_refused_by_name(changes, named):
    with pytest.raises(cachebed.InputError, match=f"{named}.*granularity is object"):
        small(WHOLE | changes)


def test_an_emulation_is_refused():
    with pytest.raises(cachebed.InputError, match="granularity"):
        cachebed.run(small(WHOLE), backend="emu")


def test_a_trace_gives_exact_sizes_and_scaling_it_beside_a_cache_in_bytes_warns(tmp_path):
    (trace := tmp_path / "trace.csv").write_text("time_s,object,size\n0,a,1500000\n1,b,70\n2,a,1500000\n")
    changes = {"catalogue": {"origins": ["server"]}, "topology.cache": "2MB", "duration": "trace"}
    changes |= {"workload": {"consumers": ["user"], "trace": {"file": str(trace)}}}
    result = summary(small(changes | WHOLE))
    assert (result.bytes.delivered, result.bytes.origin) == (3_000_070, 1_500_070)
    scaled = summary(small(changes | {"workload.trace.size_scale": 0.001}))
    assert "1000 times as many" in " ".join(scaled.warnings)
    assert scaled.bytes.delivered == 3001


@pytest.mark.parametrize("failure", [{"link_down": ["c2", "server"]}, {"router_down": "c2"}])
def test_after_a_failure_an_object_is_asked_for_again_about_as_soon_as_chunks_are(failure):
    links = [*line("user", "c1", "c2", "server", delay="20ms"), *line("c1", "x", "y", "server", delay="20ms")]
    changes = {"topology": {"links": links}, "catalogue.size": "20kB", "events": [{"at": "5s", **failure}]}
    changes |= {"workload.rate": 50, "transport": "fixed"}

    def longest_delay(changes):
        (result,) = cachebed.run(small(changes), backend="sim")
        assert result.summary.completion_ratio == 1
        return max(row["delay_ms"] for row in result.rows("requests"))

    in_chunks = longest_delay(changes)
    del changes["transport"]
    assert in_chunks > 300
    assert longest_delay(changes | {"catalogue.granularity": "object"}) == pytest.approx(in_chunks, rel=0.5)
