import json

import pytest
from harness import Watched, line, small, summary

codings = pytest.mark.parametrize("coding", ["random", "deterministic", "none"])


@pytest.fixture
def pinned(tmp_path):
    """c1 holds all of content 1, and half of 2 and of 3, which nobody asks for."""

    def build(changes=None, **options):
        (path := tmp_path / "placement.json").write_text(json.dumps({"c1": {"1": 4, "2": 2, "3": 2}}))
        setting = {"topology.cache": 8, "catalogue.chunks": 4, "workload.contents": {"min": 1, "max": 2}}
        static = {"static": {"placement": str(path), **options}}
        return small({**setting, "duration": "4s", "warmup": "2s", "strategies": static, **(changes or {})})

    return build


@codings
@pytest.mark.parametrize(("fill", "held"), [("now", {1: 4, 2: 2, 3: 2}), ("first-use", {1: 4, 2: 2})])
def test_a_cache_fills_at_once_or_when_first_used(pinned, coding, fill, held):
    run = Watched(pinned(coding=coding, fill=fill))
    assert run.run().holdings["c1"] == held
    assert {outcome.status for outcome in run.outcomes} == {"completed"}
    late = [outcome for outcome in run.outcomes if outcome.issued > 2]
    assert {(outcome.content, outcome.cache, outcome.hops) for outcome in late if not outcome.shared} == {
        (1, 4, 4),
        (2, 2, 8),
    }


@codings
def test_each_chunk_is_fetched_once_and_counted_as_fill(pinned, coding):
    counted = summary(pinned(coding=coding)).bytes
    assert counted.fill == 0
    assert 8 * 2 * 1024 < counted.warmup_fill < 8 * 2 * 1300


@codings
def test_a_cache_fills_over_lossy_links(pinned, coding):
    run = Watched(pinned({"topology.link.loss": "20%", "duration": "15s"}, coding=coding))
    assert run.run().holdings["c1"] == {1: 4, 2: 2, 3: 2}


def test_filling_leaves_room_for_requests(tmp_path):
    (path := tmp_path / "placement.json").write_text(json.dumps({"c1": dict.fromkeys(map(str, range(2, 602)), 1)}))
    changes = {"topology.cache": 600, "topology.link": {"delay": "5ms", "rate": "1Mbit"}, "catalogue.contents": 601}
    changes |= {"workload.contents": {"min": 1, "max": 1}, "workload.rate": 5, "duration": "6s"}
    result = summary(small(changes | {"strategies": {"static": {"placement": str(path), "fill": "now"}}}))
    assert result.bytes.fill > 600 * 2 * 1024
    assert result.delay_ms.p95 < 80


def test_a_silent_branch_leaves_some_of_a_requests_retries_for_the_origin(tmp_path):
    (path := tmp_path / "placement.json").write_text(json.dumps({"near": {"1": 2}}))
    changes = {
        "topology": {"cache": 4, "links": [*line("user", "near"), *line("user", "x", "server")]},
        "catalogue": {"contents": 1, "chunks": 4, "origins": ["server"]},
        "workload": {"consumers": ["user"], "rate": 2, "retries": 4},
        "events": [{"at": "4s", "link": {"between": ["user", "near"], "loss": 1}}],
        "strategies": {"static": {"placement": str(path), "coding": "random"}},
    }
    assert summary(small(changes)).completion_ratio == 1
