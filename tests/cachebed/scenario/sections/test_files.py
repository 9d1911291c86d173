"""`catalogue.files`."""

import os
from collections import Counter

import pytest
from harness import Watched, small
from outside import FILES, write_site

import cachebed
from cachebed.scenario.registry import STRATEGIES


@pytest.fixture
def site(tmp_path):
    return write_site(tmp_path)


def serving(site, changes=None):
    catalogue = {"files": str(site), "chunk_size": 256, "generation": 16, "origins": ["server"]}
    return small({"catalogue": catalogue, "duration": "2s", "topology.cache": 30} | (changes or {}))


def simulated(scenario):
    (result,) = cachebed.run(scenario, backend="sim")
    return result


def test_files_are_contents_by_path_with_their_true_sizes_and_the_scenario_replays(site):
    result = simulated(serving(site))
    rows = [(row["name"], row["bytes"], row["chunks"]) for row in result.rows("contents")]
    assert rows == [(name, len(content), -(-len(content) // 256) or 1) for name, content in FILES.items()]
    sizes = [0, *map(len, FILES.values())]
    assert result.summary.bytes.delivered == sum(sizes[row["content"]] for row in result.rows("requests"))
    assert simulated(result.folder / "scenario.yaml").summary.bytes == result.summary.bytes


@pytest.mark.parametrize("name", sorted(set(STRATEGIES) - {"static"}))
def test_every_strategy_carries_the_files_over_lossy_links(site, name):
    changes = {"strategies": {name: {}}, "topology.link.loss": "2%", "controller.report_period": "200ms"}
    if name == "age-based":
        changes |= {"catalogue.lifetime": "10s", "catalogue.born_within": "0s"}
    run = Watched(serving(site, changes | {"workload.zipf": 0}))
    run.run()
    assert {(outcome.content, outcome.status) for outcome in run.outcomes} == {(n, "completed") for n in range(1, 6)}


def test_what_leads_out_of_the_folder_or_is_no_file_is_left_out_with_a_warning(site):
    (site.parent / "private").write_text("not to be served")
    (site / "out").symlink_to("../private")
    (site / "up").symlink_to("..")
    (site / "docs/circle").symlink_to(".")
    (site / "same.html").symlink_to("index.html")
    os.mkfifo(site / "pipe")
    result = simulated(serving(site))
    assert [row["name"] for row in result.rows("contents")] == [*FILES, "same.html"]
    said = "\n".join(result.summary.warnings)
    for words in ("'out' and 1 more: a link leads out", "'docs/circle': a link leads nowhere", "'pipe': it is no"):
        assert words in said


@pytest.mark.parametrize("replaced", [False, True])
def test_a_file_that_changes_or_becomes_a_link_during_a_run_is_not_served(site, replaced):
    run = Watched(serving(site))
    (site / "big.bin").write_bytes(b"edited")
    if replaced:
        (site.parent / "private").write_bytes(FILES["big.bin"])
        (site / "big.bin").unlink()
        (site / "big.bin").symlink_to("../private")
    with pytest.raises(cachebed.RunError, match=r"big\.bin has changed since"):
        run.run()


def test_an_edited_file_makes_a_new_run(site, tmp_path):
    (first,) = cachebed.run(serving(site), backend="sim", out=tmp_path / "out")
    (site / "empty").write_text("no longer")
    (second,) = cachebed.run(serving(site), backend="sim", out=tmp_path / "out")
    assert first.folder != second.folder


@pytest.mark.parametrize(("path", "contents"), [("docs", {2, 3}), ("./docs/", {2, 3}), ("empty", {4})])
def test_a_workload_asks_for_a_file_or_a_subfolder(site, path, contents):
    assert {
        row["content"] for row in simulated(serving(site, {"workload.contents": path})).rows("requests")
    } == contents


def test_a_trace_names_files_by_path_or_url_and_the_rest_is_skipped_with_a_warning(site, tmp_path):
    names = [
        "/",
        "index.html",
        "/docs/caf%C3%A9%20menu.txt?day=1",
        "/gone",
        "http://a.example/docs/",
        "/gone",
        "/empty",
    ]
    (trace := tmp_path / "log.csv").write_text("time,object\n" + "".join(f"{at},{n}\n" for at, n in enumerate(names)))
    result = simulated(serving(site, {"workload": {"trace": str(trace), "consumers": ["user"]}, "duration": "trace"}))
    asked = {row["issued_s"]: row["content"] for row in result.rows("requests")}
    assert asked == {0: 5, 1: 5, 2: 2, 4: 3, 6: 4}
    assert any("2 of 7 requests are for no file" in warning for warning in result.summary.warnings)
    (traffic,) = cachebed.Scenario.load(result.folder / "scenario.yaml")._resolved.workload.classes
    rates = traffic.popularity() * traffic.total_rate * 7
    assert rates.tolist() == pytest.approx([Counter(asked.values())[content] for content in range(1, 6)])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"catalogue.contents": 3}, "'contents' would do nothing"),
        ({"catalogue.size": "1kB"}, "'size' would do nothing"),
        ({"catalogue.files": "/nowhere"}, "there is no folder /nowhere"),
        ({"catalogue.files": __file__}, "is a file"),
        ({"workload.contents": "index.htm"}, "Did you mean 'index.html'"),
        ({"catalogue": {}, "workload.contents": "docs"}, "needs catalogue.files"),
        ({"topology.routers.user.http": 70_000}, "65535"),
        ({"topology.routers.user.http": 8080, "topology.routers.server.http": 8080}, "already the port of"),
    ],
)
def test_a_mistake_is_named(site, changes, cause):
    with pytest.raises(cachebed.InputError, match=cause):
        serving(site, changes)


def test_a_folder_without_files_is_refused(tmp_path):
    with pytest.raises(cachebed.InputError, match="holds no files"):
        serving(tmp_path)


def test_a_chunk_that_is_too_large_for_ndn_is_warned_of_only_with_a_socket(site):
    def warnings(size, changes):
        return serving(site, {"catalogue.chunk_size": size} | changes)._resolved.warnings

    socket = {"topology.routers.user.socket": "/tmp/unused.sock"}
    assert "NDN's limit is 8,800" in warnings(8750, socket)[0]
    assert not warnings(8700, socket)
    assert not warnings(8750, {})
