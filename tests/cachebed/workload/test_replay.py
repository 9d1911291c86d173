import json
import random

import numpy as np
import pytest

import cachebed
from cachebed.results import tables
from cachebed_base.errors import InputError, RunError
from tests.support.harness import SHARED, line, summary

LOG = "time,url,size,client\n100,07,10,a\n104,=b,2049,c\n102,=b,5,a\nsoon,x,1,a\n110,7,-,b\n"
MANIFEST = SHARED / "corpus" / "manifest.json"
CORPUS = [e for e in json.loads(MANIFEST.read_text()) if "lru_hits" in e["expected"]] if MANIFEST.exists() else []


def replay(folder, text=LOG, changes=None):
    (folder / "trace.csv").write_text(text)
    data = {
        "duration": "trace",
        "topology": {"links": line("a", "b", "c"), "cache": 2},
        "workload": {"trace": {"file": "trace.csv"}},
    }
    return cachebed.Scenario(data, folder).with_values(changes or {})


def requests(scenario):
    return np.concatenate(list(scenario._resolved.workload.blocks()))


def test_requests_come_in_order_of_time_and_contents_in_order_of_popularity(tmp_path):
    scenario = replay(tmp_path, changes={"workload.trace.speed": 2, "workload.trace.clients": "name"})
    assert requests(scenario).tolist() == [(0, 0, 2, 0), (1, 0, 1, 0), (2, 2, 1, 0), (5, 1, 3, 0)]
    assert scenario._resolved.workload.classes[0].popularity().tolist() == [0.5, 0.25, 0.25]


@pytest.mark.parametrize(
    ("changes", "chunks"),
    [({}, [3, 1, 1]), ({"workload.trace.size_scale": 0.5}, [2, 1, 1]), ({"catalogue.chunks": 4}, [4, 4, 4])],
)
def test_sizes_are_rounded_up_to_chunks(tmp_path, changes, chunks):
    assert list(replay(tmp_path, changes=changes)._resolved.catalogue.chunks[1:]) == chunks


def test_a_trace_without_times_is_paced_by_the_rate(tmp_path):
    made = requests(replay(tmp_path, "1\n2\n2\n3\n", {"workload.rate": 2, "workload.trace.clients": "round-robin"}))
    assert made["time"] == pytest.approx(np.array([1, 3, 5, 7]) / 12)
    assert (made["router"].tolist(), made["content"].tolist()) == ([0, 1, 2, 0], [2, 1, 1, 3])


def test_a_long_disordered_trace_is_sorted_as_it_streams_and_clients_keep_their_router(tmp_path):
    draw = random.Random(1)
    times = [round(1.7e9 + n / 100 + draw.uniform(0, 5), 3) for n in range(40_000)]
    text = "time,object,client\n" + "".join(f"{t},o{n % 50},u{n % 50}\n" for n, t in enumerate(times))
    blocks = list(replay(tmp_path, text)._resolved.workload.blocks())
    made = np.concatenate(blocks)
    assert max(map(len, blocks)) < 10_000
    assert np.array_equal(made["time"], np.sort(times) - min(times))
    assert len(set(zip(made["content"], made["router"], strict=True))) == 50
    assert set(made["router"]) == {0, 1, 2}


def test_a_trace_mixes_with_a_zipf_class(tmp_path):
    made = requests(replay(tmp_path, changes={"workload": [{"rate": 1000}, {"trace": "trace.csv"}]}))
    assert made["time"][made["traffic_class"] == 1].tolist() == [0, 2, 4, 10]
    assert (np.diff(made["time"]) >= 0).all()
    assert len(made) == pytest.approx(40_000, rel=0.03)


@pytest.mark.parametrize("changes", [{}, {"workload.rate": 7, "catalogue.chunks": 2, "warmup": "10%"}])
def test_a_run_keeps_the_ids_and_its_scenario_gives_the_same_run(tmp_path, changes):
    (result,) = cachebed.run(replay(tmp_path, changes=changes), backend="sim", out=tmp_path / "out")
    folder = result.folder
    assert [row["name"] for row in tables.read(folder / "contents.csv")] == ["=b", "07", "7"]
    assert result.summary.requests.completed == 4
    assert summary(folder / "scenario.yaml") == result.summary


def test_skipped_lines_and_an_early_end_are_warnings(tmp_path):
    unit, skipped, early = replay(tmp_path, changes={"duration": "60s"})._resolved.experiment("lce").warnings
    assert "time_unit" in unit
    assert "no requests: 1; first line 5" in skipped
    assert "ends after 13.3333s" in early


def test_a_trace_that_grows_under_a_run_stops_it(tmp_path):
    scenario = replay(tmp_path)
    (tmp_path / "trace.csv").write_text(LOG + "111,new,1,a\n")
    with pytest.raises(RunError, match="has changed"):
        requests(scenario)


@pytest.mark.parametrize(
    ("text", "changes", "message"),
    [
        (LOG, {"workload.zipf": 1}, "workload.zipf"),
        (LOG, {"workload.arrivals": "burst"}, "workload.arrivals"),
        (LOG, {"catalogue.contents": 5}, "catalogue.contents"),
        (LOG, {"catalogue.chunks": 1, "workload.trace.size_scale": 2}, "none to scale"),
        (LOG, {"workload.rate": 1, "workload.trace.speed": 2}, "nothing to speed up"),
        (LOG, {"workload.consumers": ["a"], "workload.trace.clients": "name"}, "'b' is no consumer"),
        (LOG, {"workload.trace.columns": {"object": "uri2"}}, "no column 'uri2'"),
        (LOG, {"workload.trace.sped": 2}, "unknown key 'sped'"),
        (LOG, {"events": [{"at": "1s", "popularity": "reshuffle"}]}, "cannot be reshuffled"),
        (LOG, {"duration": "60s", "warmup": "20s"}, "the trace lasts"),
        (LOG, {"workload": {}}, "needs a workload with a trace"),
        (LOG, {"workload": [{"trace": "trace.csv"}] * 2}, "only one part"),
        ("1\n2\n", {"workload.trace.speed": 2}, "has no times"),
        ("1\n2\n", {"workload.trace.size_scale": 2}, "no sizes"),
        ("1\n2\n", {"workload.trace.clients": "hash"}, "names no clients"),
        ("time,object\n5,a\n5,b\n", {}, "the same time"),
    ],
)
def test_what_a_trace_makes_meaningless_is_refused(tmp_path, text, changes, message):
    with pytest.raises(InputError, match=message):
        replay(tmp_path, text, changes)


@pytest.mark.parametrize("entry", CORPUS, ids=lambda entry: entry["file"])
def test_one_lru_cache_has_the_hits_of_the_corpus(entry):
    trace = {"file": entry["file"], "columns": {"object": 5} if "noheader" in entry["file"] else {}}
    data = {
        "topology": {"links": line("user", "server"), "routers": {"user": {"cache": 100}}},
        "catalogue": {"chunks": 1, "origins": ["server"]},
        "workload": {"trace": trace, "rate": 100, "consumers": ["user"]},
    }
    result = summary(cachebed.Scenario(data, MANIFEST.parent))
    assert (result.requests.issued, result.served.cache) == (
        entry["expected"]["requests"],
        entry["expected"]["lru_hits"],
    )
