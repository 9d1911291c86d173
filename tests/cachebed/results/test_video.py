"""The summary's means over viewers are not flattered by those that saw little."""

import pytest
from harness import small, summary
from viewing import watched

import cachebed
from cachebed.results.video import Viewer, figures

CUT = {"link_down": ["home", "o"]}


class Namesake(cachebed.App):
    def start(self):
        self.consumer.record("viewers", played_s=1)


def test_each_viewer_weighs_the_same():
    long, short = Viewer(100, 200, 90, 10, 1e6, 3, 0), Viewer(100, 400, 10, 10, 3e6, 0, 0)
    assert figures([long, short], 0).model_dump() == pytest.approx(
        {"viewers": 2, "bitrate_bps": 2e6, "stall_share": 0.3, "startup_ms": 300, "switches_per_minute": 1}
    )


def test_a_run_without_viewers_has_no_video_figures():
    assert summary(small({"duration": "1s"})).video is None
    assert watched({"workload.app": Namesake}).summary.video is None


def test_a_viewer_that_never_begins_counts_as_stalled_with_a_warning():
    run = watched({"events": [{"at": "0s", **CUT}], "workload.consumers": ["home", "o"]}, spread="0s").summary
    assert (run.video.bitrate_bps, run.video.stall_share, run.video.startup_ms) == (160_000, 0.5, 100_000)
    assert any("1 of 2 viewers never began" in warning for warning in run.warnings)


@pytest.mark.parametrize(("cut", "stalled", "is_stuck"), [(10, 150, True), (160, 17, True), (172, 5, False)])
def test_a_stall_at_the_end_counts_and_a_long_one_gives_a_warning(cut, stalled, is_stuck):
    """The buffer held 22 to 24 s."""
    run = watched({"events": [{"at": f"{cut}s", **CUT}]}).summary
    assert 150 * run.video.stall_share == pytest.approx(stalled, abs=1.5)
    assert run.video.bitrate_bps == (0 if stalled == 150 else 128_000)
    assert any("had been stalled" in warning for warning in run.warnings) == is_stuck


def test_a_viewer_that_has_only_just_arrived_is_left_out():
    assert watched({"workload.start": "199.9s"}, spread="0s").summary.video is None


def test_viewers_that_left_in_the_warm_up_have_only_a_start_up():
    run = watched({"workload.stop": "40s"}).summary
    assert run.video.startup_ms > 0
    assert (run.video.bitrate_bps, run.video.stall_share, run.video.switches_per_minute) == (None, None, None)
    assert any("All viewers had left" in warning for warning in run.warnings)
