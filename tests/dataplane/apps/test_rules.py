"""What the built-in bitrate rules choose, for a buffer and an estimate that are given."""

import math
from types import SimpleNamespace

import pytest

from dataplane.api import Video
from dataplane.apps.video.rules import Bola, Throughput

VIDEO = Video(1, 600, 2, (1e6, 2e6, 4e6, 8e6))
V = (25 - 2) / (math.log(8) + 5)
STEPS = [V * (5 + (level - 1) * math.log(2)) for level in range(3)]
"""The buffers at which BOLA steps up. With each bitrate twice the last, its scores are equal there."""


def seated(rule, buffer, throughput, level=0):
    def level_by(seconds, share=1):
        return max((at for at in range(4) if 8 * VIDEO.size(0, at) <= seconds * share * throughput), default=0)

    rule.player = SimpleNamespace(video=VIDEO, capacity=25, buffer=buffer, level_by=level_by, level=level)
    rule.start()
    return rule


@pytest.mark.parametrize(("throughput", "level"), [(0, 0), (1.9e6, 0), (2e6, 1), (7e6, 2), (1e9, 3)])
def test_the_throughput_rule_takes_the_highest_bitrate_within_the_estimate(throughput, level):
    assert seated(Throughput(), 20, throughput).choose() == level


def test_a_safety_margin_lowers_the_estimate():
    assert seated(Throughput(safety=0.9), 20, 4.2e6).choose() == 1


def test_no_download_is_expected_to_take_over_half_of_the_buffer():
    assert [seated(Throughput(), buffer, 8e6).choose() for buffer in (0, 1, 2, 3.9, 4)] == [0, 1, 2, 2, 3]
    assert seated(Throughput(drain=None), 0, 8e6).choose() == 3
    assert [seated(Bola(drain=drain), 23, 1e6, level=3).choose() for drain in (0.5, None)] == [2, 3]


@pytest.mark.parametrize("level", range(3))
def test_bola_steps_up_where_the_scores_of_two_levels_meet(level):
    below, above = (seated(Bola(), STEPS[level] + step, 1e9).choose() for step in (-0.01, 0.01))
    assert (below, above) == (level, level + 1)


@pytest.mark.parametrize(("variant", "rising", "staying"), [("basic", 3, 3), ("u", 2, 2), ("o", 1, 2)])
def test_bolas_variants_differ_in_how_far_they_rise_beyond_the_estimate(variant, rising, staying):
    assert [seated(Bola(variant=variant), 23, 3e6, last).choose() for last in (0, 2)] == [rising, staying]


def test_bola_o_pauses_until_the_level_that_it_keeps_scores_nothing():
    held, free = seated(Bola(variant="o"), 23, 3e6), seated(Bola(), 23, 3e6)
    assert held.pause(held.choose()) == pytest.approx(23 - V * (5 + math.log(2)))
    assert free.pause(free.choose()) == 0
