"""The video player in simulated runs."""

import json
from itertools import pairwise

import pytest
from harness import command, small
from viewing import PAYLOAD, viewing, watched

import cachebed

RULES = ["throughput", "bola"]
MINE = """
import cachebed

class Mine(cachebed.BitrateRule):
    level: int = 0
    wait: float = 0.0

    def choose(self):
        return self.level

    def pause(self, level):
        return self.wait

    def on_outcome(self, outcome):
        self.player.count("heard")
"""


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    return f"{tmp_path}/mine.py:Mine"


@pytest.mark.parametrize(("kbits", "fits"), [(70, 64), (140, 128), (200, 128), (340, 320), (5000, 320)])
@pytest.mark.parametrize("rule", RULES)
def test_a_viewer_settles_between_the_bitrate_that_fits_and_the_links_rate_and_never_stalls(rule, kbits, fits):
    seen = watched({"topology.link.rate": f"{kbits}kbit"}, rule=rule).summary.video
    assert fits <= seen.bitrate_bps / 1000 <= (fits if rule == "throughput" else kbits)
    assert seen.stall_share == 0


@pytest.mark.parametrize(("delay", "fits"), [("250ms", 128_000), ("450ms", 64_000)])
def test_latency_is_told_apart_from_the_rate(delay, fits):
    """At 250 ms a low segment's bits over its whole delay are 112 kbit/s, and yet the next level comes in time."""
    result = watched({"topology.link.delay": delay})
    assert (result.summary.video.bitrate_bps, result.summary.video.stall_share) == (fits, 0)
    assert list(result.rows("segments"))[-1]["estimate_bps"] == pytest.approx(200_000 * PAYLOAD, rel=0.01)


@pytest.mark.parametrize("rule", RULES)
def test_a_link_below_the_lowest_bitrate_stalls_by_what_it_lacks(rule):
    summary = watched({"topology.link.rate": "48kbit"}, rule=rule).summary
    download = 2 * 64 / (48 * PAYLOAD) + 0.02
    assert summary.video.stall_share == pytest.approx(1 - 2 / download, abs=0.01)
    assert summary.video.startup_ms == pytest.approx(1000 * download, rel=0.02)
    assert (summary.video.bitrate_bps, summary.video.switches_per_minute, summary.warnings) == (64_000, 0, ())


@pytest.mark.parametrize("granularity", ["chunk", "object"])
def test_titles_with_a_short_last_segment_follow_each_other_without_a_new_start_up(granularity):
    result = watched({"catalogue.video.length": "5s", "catalogue.granularity": granularity})
    rows = list(result.rows("segments"))
    assert [(row["segment"], row["video_s"]) for row in rows[:4]] == [(0, 2), (1, 2), (2, 1), (0, 2)]
    assert len({row["title"] for row in rows}) == 5
    assert all(later["title"] == row["title"] for row, later in pairwise(rows) if later["segment"])
    (viewer,) = result.rows("viewers")
    assert (viewer["played_s"], viewer["stalled_s"]) == (pytest.approx(150), 0)


def test_segments_that_take_no_time_fill_the_buffer_and_no_more():
    result = watched({"workload.consumers": ["o"]}, buffer="10s")
    assert max(row["buffer_s"] for row in result.rows("segments")) == pytest.approx(10)
    assert (result.summary.video.bitrate_bps, result.summary.video.startup_ms) == (320_000, 0)
    assert result.summary.requests.issued == 75


def test_the_default_buffer_grows_with_long_segments():
    assert watched({"catalogue.video.segment": "20s"}).summary.video.bitrate_bps > 120_000


def test_a_larger_start_up_buffer_delays_the_start():
    result = watched(startup="5s", spread="0s")
    assert result.summary.video.startup_ms == pytest.approx(1000 * list(result.rows("segments"))[2]["time_s"])


def test_viewers_arrive_apart_and_only_while_their_part_is_on():
    result = watched({"workload.start": "60s", "workload.stop": "100s", "topology.link.rate": "5Mbit"}, viewers=4)
    viewers = list(result.rows("viewers"))
    assert len({row["arrived_s"] for row in viewers}) == 4
    for row in viewers:
        assert 60 < row["arrived_s"] < 62
        assert row["arrived_s"] + row["startup_ms"] / 1000 + row["played_s"] == pytest.approx(100)


def test_a_viewer_whose_router_is_down_asks_once_a_second_and_then_plays_on():
    result = watched({"events": [{"at": "60s", "router_down": "home"}, {"at": "120s", "router_up": "home"}]})
    rows = list(result.rows("segments"))
    assert 58 <= sum(not row["video_s"] for row in rows) <= 61
    assert [row["segment"] for row in rows if row["video_s"]] == list(range(rows[-1]["segment"] + 1))
    (viewer,) = result.rows("viewers")
    assert viewer["stalls"] == 1
    assert viewer["stalled_s"] == pytest.approx(60 - 23, abs=3)


def test_a_users_rule_gets_its_options_and_the_level_and_pause_that_it_asks_for(mine):
    summary = watched({"topology.link.rate": "1Gbit"}, rule={"use": mine, "level": 1, "wait": 4.0}).summary
    assert summary.video.bitrate_bps == 128_000
    assert summary.video.stall_share == pytest.approx(0.5, abs=0.02)
    assert summary.metrics["heard"] == pytest.approx(summary.requests.issued, abs=1)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [({"level": -1}, "line 8, in choose: Mine.choose returned -1"), ({"wait": -1.0}, "Mine.pause returned -1.0")],
)
def test_a_rules_wrong_answer_ends_the_run_and_names_its_place(mine, options, complaint):
    with pytest.raises(cachebed.RunError, match=complaint):
        watched(rule={"use": mine, **options})


@pytest.mark.parametrize(
    ("player", "complaint"),
    [
        ({"rule": "bolla"}, "no bitrate rule 'bolla'.*bola"),
        ({"rule": cachebed.Lru}, "Lru is not a bitrate rule"),
        ({"rule": cachebed.BitrateRule}, r"must define choose\(\)"),
        ({"rule": {"use": "bola", "safety": 0.9}}, "unknown key 'safety'"),
        ({"buffer": "3s"}, "at least two segments"),
        ({"startup": "24s"}, "must leave room for a segment"),
    ],
)
def test_options_that_cannot_work_are_refused(player, complaint):
    with pytest.raises(cachebed.InputError, match=complaint):
        viewing(**player)


def test_a_catalogue_without_video_is_refused():
    with pytest.raises(cachebed.InputError, match="the catalogue has no video"):
        small({"workload": {"app": "video"}})


def test_the_list_has_the_player_and_its_rules():
    listed = json.loads(command("list", "--json").stdout)
    assert listed["applications"]["video"]["options"]["rule"]["default"] == "throughput"
    assert listed["rules"]["bola"]["options"]["variant"]["choices"] == ["u", "o", "basic"]
