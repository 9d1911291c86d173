from random import Random

import pytest

from controller.plane.stream import SEGMENT_BYTES, Stream
from dataplane.core.timers import Call, Timers


class Pair:
    """Two ends, 10 ms apart. `fate` gives the delays of a segment's copies."""

    def __init__(self, fate=lambda segment, now: [0.01]):
        self.timers, self.now, self.sent, self.fate = Timers(), 0.0, [], fate
        self.a = Stream(0.02, self.timers, lambda segment: self._send(self.b, segment))
        self.b = Stream(0.02, self.timers, lambda segment: self._send(self.a, segment))

    def _send(self, to, segment):
        self.sent.append(segment)
        for delay in self.fate(segment, self.now):
            self.timers.set(Call(lambda now: to.receive(segment, now)), self.now + delay)

    def run(self, until):
        while self.timers.next <= until:
            self.now = self.timers.next
            self.timers.run(self.now)
        self.now = until


@pytest.mark.parametrize("seed", range(10))
def test_all_bytes_arrive_over_segments_that_are_lost_repeated_and_reordered(seed):
    random = Random(seed)
    pair = Pair(lambda *_: [random.uniform(0.01, 0.1) for _ in range(random.choice([0, 1, 1, 2]))])
    for step in range(30):
        random.choice([pair.a, pair.b]).write(random.choice([1, 100, 9000]), pair.now)
        pair.run(step / 10)
    pair.run(300)
    assert (pair.b.received, pair.a.received) == (pair.a.written, pair.b.written)
    assert (pair.a.acknowledged, pair.b.acknowledged) == (pair.a.written, pair.b.written)
    assert pair.timers.next == float("inf")


def test_an_answer_carries_the_acknowledgement():
    pair = Pair()
    pair.a.write(60, 0)
    pair.a.write(40, 0)
    pair.run(0.012)
    pair.b.write(50, pair.now)
    pair.run(5)
    assert [(segment.length, segment.acknowledged) for segment in pair.sent] == [(100, 0), (50, 100), (0, 50)]


def test_one_loss_in_a_long_message_costs_one_segment_and_no_timeout():
    pair = Pair(lambda *_: [] if len(pair.sent) == 3 else [0.01])
    pair.a.write(size := 40 * SEGMENT_BYTES, 0)
    pair.run(0.19)
    assert pair.b.received == size
    assert sum(segment.length for segment in pair.sent) == size + SEGMENT_BYTES


def test_a_dead_path_is_tried_once_a_second_and_found_when_it_returns():
    pair = Pair(lambda _, now: [0.01] if now > 100 else [])
    pair.a.write(500, 0)
    pair.run(101.1)
    assert pair.b.received == 500
    assert len(pair.sent) == pytest.approx(103, abs=2)


def test_a_round_trip_that_grows_is_learnt():
    pair = Pair(lambda *_: [2.0])
    for second in range(1, 60):
        pair.a.write(100, pair.now)
        before = len(pair.sent)
        pair.run(5 * second)
    assert [segment.length for segment in pair.sent[before:]] == [100, 0]
