"""The round-trip estimator and the loss detector, against the rules of RFC 9002."""

import pytest

from dataplane.core.recovery import LossDetector, RoundTrip, Sending
from dataplane.core.timers import NEVER, Timers

TIMEOUT = 1.0


class Packet(Sending):
    lost_at = None

    def timeout(self):
        return TIMEOUT

    def on_lost(self, now):
        self.lost_at = now


def loss_of_the_first(answered_at, in_order=True, reordering=0.0):
    """Send two packets 10 ms apart, have the second answered, and return when the first counts as lost."""
    timers, trip = Timers(), RoundTrip()
    trip.sample(0.08)
    trip.reordering = reordering
    detector, first, second = LossDetector(trip, in_order), Packet(timers), Packet(timers)
    detector.sent(first, 0.0, TIMEOUT)
    detector.sent(second, 0.01, TIMEOUT)
    detector.answered(second, answered_at)
    second.due = NEVER
    while timers.next < NEVER:
        timers.run(timers.next)
    assert second.lost_at is None
    return first.lost_at


def test_the_estimate_follows_section_5_3():
    trip = RoundTrip()
    trip.sample(0.1)
    assert (trip.smoothed, trip.deviation, trip.timeout()) == pytest.approx((0.1, 0.05, 0.3))
    trip.sample(0.18)
    assert (trip.smoothed, trip.deviation) == pytest.approx((7 / 8 * 0.1 + 0.18 / 8, 3 / 4 * 0.05 + 0.08 / 4))


def test_a_steady_round_trip_keeps_a_margin_of_one_millisecond():
    trip = RoundTrip()
    for _ in range(100):
        trip.sample(0.1)
    assert trip.timeout() == pytest.approx(0.101)


@pytest.mark.parametrize(("answered_at", "lost_at"), [(0.05, 9 / 8 * 0.08), (0.41, 9 / 8 * 0.4)])
def test_an_overtaken_packet_is_lost_after_nine_eighths_of_the_longer_round_trip(answered_at, lost_at):
    assert loss_of_the_first(answered_at) == pytest.approx(lost_at)


def test_known_reordering_is_waited_for():
    assert loss_of_the_first(0.05, reordering=0.02) == pytest.approx(9 / 8 * 0.08 + 0.02)


def test_without_order_only_the_timeout_counts():
    assert loss_of_the_first(0.05, in_order=False) == TIMEOUT


def test_the_reordering_window_grows_by_quarters_up_to_one_round_trip():
    trip, windows = RoundTrip(), []
    trip.sample(0.08)
    for _ in range(5):
        trip.widen_reordering()
        windows.append(trip.reordering)
    assert windows == pytest.approx([0.02, 0.04, 0.06, 0.08, 0.08])
