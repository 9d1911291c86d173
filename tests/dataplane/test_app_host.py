"""`cachebed.App`, as a user writes one."""

from typing import get_args

import pytest
from harness import LONG_LINKS, Watched, small

import cachebed
from cachebed.results import tables
from dataplane.plugins import app_tables

CRAWLER = """
import cachebed


class Crawler(cachebed.App):
    pause: cachebed.Seconds = 0.5

    def start(self):
        self.consumer.request(self.consumer.random.randint(1, 20))

    def on_outcome(self, outcome):
        self.consumer.count("pages")
        self.consumer.record("pages", content=outcome.content, delay_s=outcome.delay)
        self.consumer.after(self.pause, self.start)

    def stop(self):
        self.consumer.record("ends")
"""


def crawled(folder, backend="sim", out=None, text=CRAWLER, **changes):
    (folder / "crawler.py").write_text(text)
    workload = {"app": {"use": "./crawler.py:Crawler", "pause": "994ms"}, "consumers": ["user"]}
    data = small({"strategies": {"none": {}}}).to_dict() | {"workload": workload}
    return cachebed.run(cachebed.Scenario(data, folder).with_values(changes), backend=backend, out=out)[0]


def test_an_application_asks_waits_hears_counts_and_records(tmp_path):
    result = crawled(tmp_path, warmup="3.5s", duration="9.5s")
    pages = list(result.rows("pages"))
    assert [(row["router"], row["user"], row["time_s"]) for row in pages] == [
        ("user", 0, pytest.approx(second + 0.006)) for second in range(10)
    ]
    assert [row["content"] for row in pages] == [row["content"] for row in result.rows("requests")]
    assert result.summary.metrics == {"pages": 6} and result.summary.requests.issued == 6
    assert [row["time_s"] for row in result.rows("ends")] == [9.5]


def test_an_application_is_seeded(tmp_path):
    first, again, other = ([row["content"] for row in crawled(tmp_path, seed=n).rows("pages")] for n in (1, 1, 2))
    assert first == again != other


def test_an_application_runs_from_its_start_to_its_stop(tmp_path):
    result = crawled(tmp_path, **{"workload.start": "2s", "workload.stop": "4.003s"})
    assert [row["issued_s"] for row in result.rows("requests")] == [2, 3, 4]
    assert ([row["time_s"] for row in result.rows("ends")], len(list(result.rows("pages")))) == ([4.003], 2)


def test_an_application_lives_through_a_failure_of_its_router_and_a_change_of_strategy(tmp_path):
    events = [{"at": "2.5s", "router_down": "user"}, {"at": "4.5s", "router_up": "user"}]
    events += [{"at": "6.99s", "strategy": {"to": "lru", "options": {}}}]
    statuses = [row["status"] for row in crawled(tmp_path, events=events).rows("requests")]
    assert statuses[:11] == ["completed"] * 3 + ["router_down"] * 2 + ["completed"] * 6


def test_an_edited_application_is_run_again_and_its_stored_copy_still_runs(tmp_path):
    first = crawled(tmp_path, out=tmp_path / "out")
    edited = crawled(tmp_path, out=tmp_path / "out", text=CRAWLER.replace('count("pages")', 'count("pages", 2)'))
    assert (first.summary.metrics, edited.summary.metrics) == ({"pages": 10}, {"pages": 20})
    (tmp_path / "crawler.py").unlink()
    assert cachebed.run(first.folder / "scenario.yaml", backend="sim")[0].summary.metrics == {"pages": 10}


def test_a_run_that_is_stopped_early_stops_its_applications():
    run = Watched(small({"workload": {"arrivals": "closed", "consumers": ["user"]}}))
    run.advance(1.5)
    duration, _ = run.stop()
    assert duration - 0.01 < max(outcome.issued for outcome in run.outcomes) < duration == 3


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('count("pages")', "count(1 / 0)", r"crawler.py, line 12, in on_outcome: ZeroDivisionError"),
        ("randint(1, 20)", "randint(21, 30)", r"line 9, in start: .*there is no content \d\d"),
        ('record("pages"', 'record("requests"', "'requests' cannot name a table"),
        ('record("pages"', 'record("../x"', "cannot name a table"),
        ("delay_s=outcome.delay", "delay_s=outcome.status", "give a finite number"),
        ("delay_s=", "router=", "'router' cannot name a column"),
        ('record("ends")', "request(1)", "has stopped"),
        ("after(self.pause, self.start)", "after(1, 5)", "takes seconds and a function"),
        ("    def on_outcome", "    async def on_outcome", "never runs"),
    ],
)
def test_an_applications_error_names_its_file_and_line(tmp_path, old, new, message):
    with pytest.raises(cachebed.RunError, match=message):
        crawled(tmp_path, text=CRAWLER.replace(old, new))


def test_an_application_that_lets_no_time_pass_is_stopped(tmp_path):
    with pytest.raises(cachebed.RunError, match="time cannot advance"):
        crawled(tmp_path, **{"workload.consumers": ["server"], "workload.app.pause": "0s"})


def test_an_application_is_checked_before_the_run():
    class Picky(cachebed.App):
        def check(self, catalogue):
            raise cachebed.InputError("it needs more contents.")

        def start(self):
            pass

    with pytest.raises(cachebed.InputError, match=r"workload\.app: it needs more contents"):
        small({"workload": {"app": Picky}})
    with pytest.raises(cachebed.InputError, match="Name it under 'app'"):
        small({"strategies": {"it": {"use": Picky}}})
    with pytest.raises(cachebed.InputError, match=r"must define start\(\)"):
        small({"workload": {"app": type("Idle", (cachebed.App,), {})}})


def test_applications_cannot_take_the_names_of_a_results_own_tables_and_columns():
    assert set(app_tables.OUR_TABLES) == set(get_args(tables.Table))
    assert set(app_tables.OUR_COLUMNS) >= tables._TEXT_COLUMNS


@pytest.mark.emulation
def test_applications_closed_loops_and_changing_contents_work_in_real_packets(tmp_path):
    crawler = {"app": {"use": "./crawler.py:Crawler", "pause": "450ms"}, "consumers": ["c1"], "stop": "2.2s"}
    changes = {"workload": [{"arrivals": "closed", "consumers": ["user"], "think": "20ms", "users": 3}, crawler]}
    changes |= {"catalogue": {"contents": 20, "chunks": 3, "origins": ["server"], "updates": "1s", "freshness": "2s"}}
    changes |= LONG_LINKS | {"duration": "3s", "controller.invalidate": True, "strategies": {"lru": {}}}
    real, twin = (crawled(tmp_path, backend, **changes) for backend in ("emu", "sim"))
    assert [len(list(run.rows("pages"))) for run in (real, twin)] == [5, 5]
    assert real.summary.completion_ratio == 1
    assert real.summary.requests.issued == pytest.approx(twin.summary.requests.issued, rel=0.15)
    assert real.summary.hit_ratio == pytest.approx(twin.summary.hit_ratio, abs=0.08)
    assert real.summary.stale_ratio < 0.05
    notices = [run.summary.overhead.control_bytes.invalidation for run in (real, twin)]
    assert notices[0] == pytest.approx(notices[1], rel=0.2)


def test_an_application_hears_of_each_requests_first_chunk_once(tmp_path):
    text = (
        CRAWLER + "\n    def on_first_chunk(self, request):\n        self.consumer.record('firsts', request=request)\n"
    )
    result = crawled(tmp_path, text=text, **{"catalogue.chunks": 5, "topology.link.rate": "1Mbit"})
    firsts, pages = list(result.rows("firsts")), list(result.rows("pages"))
    assert [row["request"] for row in firsts] == [row["request"] for row in result.rows("requests")]
    rest = 4 * 8 * cachebed.frame_sizes(1024)[1] / 1e6
    assert pages[-1]["time_s"] - firsts[len(pages) - 1]["time_s"] == pytest.approx(rest, rel=0.01)
