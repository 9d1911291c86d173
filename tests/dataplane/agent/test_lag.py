import pytest

from dataplane.agent.lag import LagMeter
from dataplane.core.packets import SEGMENT, Data


def sums(*frames):
    """Each frame has its content, when it was sent and due, and when it was dealt with."""
    meter = LagMeter()
    for content, *times in frames:
        meter.crossed(1, Data((content, SEGMENT, 0, 0), b"", 0, 0), *times)
    return meter.sums.train_seconds, meter.sums.link_seconds


def test_chunks_that_travel_together_are_as_late_as_the_latest():
    assert sums((1, 0, 10, 11), (1, 0, 10, 12), (1, 0, 10, 13)) == (3, 10)


def test_a_train_on_a_slow_link_takes_until_its_last_frame_arrives():
    assert sums((1, 0, 10, 11), (1, 0, 20, 21), (1, 0, 30, 31)) == (1, 30)


@pytest.mark.parametrize("second", [(2, 0, 10, 12), (1, 20, 30, 32)], ids=["another content", "a later window"])
def test_other_frames_count_by_themselves(second):
    assert sums((1, 0, 10, 11), second) == (3, 20)
