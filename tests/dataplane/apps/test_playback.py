"""A player's buffer and its estimate, against sums that can be done by hand."""

import pytest

from dataplane.apps.video.estimate import Estimate
from dataplane.apps.video.playback import Playback


def played(arrivals, end, warmup=0.0, threshold=0.0):
    """`arrivals` has the time and the bitrate of each segment of 2 s."""
    playback = Playback(0.0, warmup, threshold)
    for time, bitrate in arrivals:
        playback.add(time, bitrate, 2.0)
    playback.advance(end)
    return playback


def test_the_wait_for_the_first_segment_is_no_stall_and_later_waits_are():
    seen = played([(1, 100), (2, 300), (8, 300)], end=11)
    assert (seen.started, seen.played, seen.stalled, seen.stalls, seen.switches) == (1, 6, 4, 2, 1)
    assert (seen.bits, seen.waiting_since) == (1400, 10)


def test_only_what_is_played_after_the_warm_up_counts():
    seen = played([(0, 100), (0, 200), (0, 400), (0, 800)], end=5, warmup=3)
    assert (seen.played, seen.bits, seen.switches, seen.buffer) == (2, 600, 1, 3)


def test_a_stall_that_spans_the_warm_ups_end_counts_from_there():
    seen = played([(0, 100), (6, 100)], end=7, warmup=5)
    assert (seen.played, seen.stalled) == (1, 1)


def test_playing_begins_and_resumes_only_at_the_threshold():
    seen = played([(1, 100), (2, 100), (7, 100), (9, 100)], end=10, threshold=4)
    assert (seen.started, seen.stalled, seen.played, seen.stalls) == (2, 3, 5, 1)


def test_a_segment_that_comes_as_the_buffer_ends_is_in_time():
    playback = Playback(0.0, 0.0, 0.0)
    for number in range(1000):
        playback.add(number * 0.1, 100, 0.1)
    assert (playback.stalls, playback.stalled) == (0, 0)


def test_the_estimates_begin_at_the_first_download_and_follow_bad_news_faster_than_good():
    def after(first, then):
        estimate = Estimate()
        estimate.add(first * 1000, 1000, first, 1000)
        assert (estimate.throughput, estimate.latency) == pytest.approx((first, first))
        for _ in range(12):
            estimate.add(then * 2, 2, then, 2)
        return estimate.throughput, estimate.latency

    assert after(2, 1) == pytest.approx((1 + 2**-8, 1 + 2**-3))
    assert after(1, 2) == pytest.approx((2 - 2**-3, 2 - 2**-8))
