"""Contents in bytes, with a short last chunk."""

from statistics import median

import pytest
from harness import PATIENT, Watched, example, small, summary

import cachebed


def sized(size, changes=None):
    return small({"catalogue.size": size, "duration": "2s"} | (changes or {}))


@pytest.mark.parametrize("backend", ["sim", pytest.param("emu", marks=pytest.mark.emulation)])
def test_a_last_chunk_is_short_on_every_link(backend):
    changes = {"topology.cache": 0, "workload.arrivals": "burst"}
    (result,) = cachebed.run(sized("2100B", changes | PATIENT), backend=backend)
    counted, requests = result.summary.bytes, result.summary.requests.completed
    assert (requests, counted.delivered, counted.origin, counted.payload) == (40, 84_000, 84_000, 3 * 84_000)
    assert counted.total == sum(row["bytes"] for row in result.rows("links"))
    assert {(row["chunks"], row["bytes"]) for row in result.rows("contents")} == {(3, 2100)}


def test_short_and_empty_contents_survive_coding():
    catalogue = {"contents": 6, "size": {"min": 0, "max": 130}, "chunk_size": 40}
    changes = {"catalogue": catalogue, "topology.cache": 3, "duration": "4s", "warmup": "0s", "workload.rate": 5}
    run = Watched(
        example("coded-abilene", changes | {"strategies": {"nccm": {"replan": "1s", "solver": "lp", "threshold": 0}}})
    )
    assert run.run().end.traffic.coefficient_bytes
    assert {outcome.status for outcome in run.outcomes} == {"completed"}
    assert summary(sized(0)).completion_ratio == 1


def test_the_hit_ratio_weighs_bytes():
    (result,) = cachebed.run(sized({"min": 1, "max": 1000}), backend="sim")
    sizes = {row["content"]: row["bytes"] for row in result.rows("contents")}
    asked = [(sizes[row["content"]], row["cache"]) for row in result.rows("requests")]
    assert result.summary.hit_ratio == pytest.approx(
        sum(size * hit for size, hit in asked) / sum(size for size, _ in asked)
    )
    assert summary(result.folder / "scenario.yaml") == result.summary


def test_sizes_may_be_log_normal_and_clipped():
    sizes = sized(
        {"median": "1MB", "sigma": 1.2, "max": "20MB"}, {"catalogue.contents": 20_000}
    )._resolved.catalogue.sizes
    assert median(sizes[1:]) == pytest.approx(1e6, rel=0.03)
    assert max(sizes) == 20_000_000


@pytest.mark.parametrize(
    ("size", "changes", "complaint"),
    [
        ("1kB", {"catalogue.chunks": 2}, "not both"),
        ({"median": "1MB"}, {}, "write one size"),
        ({"min": "2MB", "max": "1MB"}, {}, "more than the max"),
        ("5GB", {}, "Raise 'chunk_size'"),
        ("big", {}, "catalogue.size"),
    ],
)
def test_a_size_that_cannot_be_is_refused(size, changes, complaint):
    with pytest.raises(cachebed.InputError, match=complaint):
        sized(size, changes)
