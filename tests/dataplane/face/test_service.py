"""Two ends of a coded link, with every frame passed through the codec, and the losses chosen by the test."""

from dataclasses import replace
from heapq import heappop, heappush
from itertools import combinations, count
from math import comb
from random import Random

import pytest

from dataplane.api import Coding
from dataplane.codec import ethernet, ndn, reliability
from dataplane.core.catalogue import Catalogue
from dataplane.core.library import Library
from dataplane.core.packets import MAX_MARK, NO_ROUTE, ORIGIN, SEGMENT, SLOT, STOP, Data, Hint, Interest, Nack
from dataplane.core.timers import Timers
from dataplane.face.gilbert_elliott import GilbertElliott
from dataplane.face.loss_meter import LossMeter, redundancy
from dataplane.face.repair_packets import Codec
from dataplane.face.service import LinkService
from topologies.network import Link

CATALOGUE = Catalogue([0, 6, 64, 200], [0, 0, 0, 0], (("origin",),), chunk_size=32)
LIBRARY = Library(CATALOGUE, 1, 32)
CODEC = Codec(ndn.encode, ndn.decode)
DELAY = 0.005


class Wire:
    def __init__(self, jitter=0.0, **link):
        link = Link(delay=DELAY, jitter=jitter, **link)
        self.now, self.timers, self.jitter, self.random = 0.0, Timers(), jitter, Random(1)
        self.loses = lambda frame: False
        self.sent, self.got, self._held, self._order = [], [], [], count()
        self.ends = [
            LinkService(
                link,
                link,
                CATALOGUE,
                Coding(0.09),  # That is 3% for the six chunks of content 1.
                self.timers,
                lambda frame, _, now, to=to: self._carry(frame, to),
                CODEC,
            )
            for to in (1, 0)
        ]

    def _carry(self, frame, to):
        encoded = reliability.encode(frame)
        assert len(encoded) == reliability.encoded_size(frame, len(ndn.encode(frame.packet)) if frame.packet else 0)
        assert ethernet.HEADER + len(encoded) <= ethernet.largest_frame(32)
        self.sent += [frame] * to
        if not (to and self.loses(frame)):
            due = self.now + DELAY + self.random.uniform(-self.jitter, self.jitter)
            heappush(self._held, (due, next(self._order), to, encoded))

    def send(self, packets, wait=1.0):
        """Return what the other router gets within `wait`."""
        self.sent, self.got, until = [], [], self.now + wait
        for packet in packets:
            self.ends[0].send(packet, self.now)
        while (due := min(self._held[0][0] if self._held else until, self.timers.next)) < until:
            self.now = due
            if due == self.timers.next:
                self.timers.run(due)
            else:
                _, _, to, encoded = heappop(self._held)
                self.got += self.ends[to].receive(reliability.decode(encoded), due)
        self.now = until
        return self.got

    def lose_one_in(self, period):
        """Let it measure that loss, and tell the sender."""
        self.loses = lambda frame: not (frame.transmission or frame.sequence) % period
        for _ in range(100):
            self.send([Nack(Interest((1, SEGMENT, 0, 0), 1, 1, 1), NO_ROUTE)], wait=0.02)
        self.loses = lambda frame: False
        self.ends[1].send(Nack(Interest((1, SEGMENT, 0, 0), 1, 1, 1), NO_ROUTE), self.now)
        self.send([])
        return self

    @property
    def repairs(self):
        return sum(frame.repair is not None for frame in self.sent)


def content(number, mark=b""):
    return [
        Data((number, SEGMENT, 0, at), LIBRARY.payload(number, at), 100 + at, ORIGIN, hops=2, mark=mark)
        for at in range(CATALOGUE.chunks[number])
    ]


def in_order(packets):
    plain = [replace(packet, waited=False) if isinstance(packet, Data) else packet for packet in packets]
    return sorted(plain, key=lambda packet: packet.name)


def test_any_k_of_n_frames_give_the_very_packets_without_a_round_trip():
    wire = Wire().lose_one_in(5)
    wire.send(content(1))
    assert wire.repairs == 4
    for lost in combinations(range(10), 4):
        wire = Wire().lose_one_in(5)
        wire.loses = lambda frame, wire=wire, lost=lost: len(wire.sent) - 1 in lost
        assert in_order(wire.send(content(1), wait=1.01 * DELAY)) == content(1)


def test_members_that_the_repair_packets_cannot_make_up_for_are_sent_again():
    wire = Wire().lose_one_in(5)
    wire.loses = lambda frame: len(wire.sent) <= 5
    assert in_order(wire.send(content(1), wait=3.3 * DELAY)) == content(1)


def test_packets_of_different_lengths_are_decoded():
    wire = Wire().lose_one_in(5)
    wire.loses = lambda frame: len(wire.sent) in (1, 3, 6)
    interests = [
        Interest((1, SEGMENT, 0, at), at, 4, 1, retry=at == 2, mark=b"m" * 60 * at, hint=Hint(STOP, 3) if at else None)
        for at in range(6)
    ]
    assert in_order(wire.send(interests, wait=1.01 * DELAY)) == interests


def test_interests_get_one_repair_packet_more_than_data():
    wire = Wire().lose_one_in(5)
    wire.send(Interest((1, SEGMENT, 0, at), at, 4, 1) for at in range(6))
    assert wire.repairs == 5


@pytest.mark.parametrize("jitter", [0, 0.004])
@pytest.mark.parametrize("mark", [b"", bytes(MAX_MARK)])
def test_each_chunk_arrives_once_through_bursts_and_reordering(jitter, mark):
    wire, chain, link = Wire(jitter).lose_one_in(5), GilbertElliott(1, "a", "b"), Link(loss=0.2, burst=3)
    wire.loses = lambda frame: chain.loses(link)
    for _ in range(5):
        assert in_order(wire.send(content(2, mark), wait=5)) == content(2, mark)


def test_slots_get_their_repair_packets_after_a_pause():
    wire = Wire().lose_one_in(5)
    wire.loses = lambda frame: len(wire.sent) in (1, 4)
    rows = [LIBRARY.encode(1, 0, row) for row in range(300, 304)]
    slots = [Data((1, SLOT, 0, at), row.payload, at, ORIGIN, False, row.coefficients) for at, row in enumerate(rows)]
    assert in_order(wire.send(slots, wait=2.01 * DELAY)) == slots


def test_a_gap_well_below_the_round_trip_does_not_end_a_train():
    wire, repairs = Wire().lose_one_in(5), []
    for data in content(1):
        wire.send([data], wait=DELAY / 4)
        repairs.append(wire.repairs)
    assert repairs == [0, 0, 0, 0, 0, 4]


def test_the_middle_of_a_long_content_gets_no_repair_packets():
    wire = Wire().lose_one_in(5)
    wire.send(content(3)[:100])
    assert wire.repairs == 0


@pytest.mark.parametrize("jitter", [0, 0.004])
def test_repair_packets_and_acknowledgements_end_when_the_loss_does(jitter):
    wire = Wire(jitter).lose_one_in(5)
    repairs = []
    for _ in range(70):
        wire.send(content(2))
        repairs.append(wire.repairs)
    assert repairs[0] > 10
    assert (repairs[-1], [frame.transmission for frame in wire.sent]) == (0, [0] * 64)


def test_a_congested_link_gets_no_repair_packets():
    wire = Wire(rate=1e6).lose_one_in(5)
    wire.send(content(1))
    assert wire.repairs > 0
    wire.send(content(2))
    assert wire.repairs == 0


def test_a_dead_link_is_given_up():
    wire = Wire().lose_one_in(5)
    wire.loses = lambda frame: True
    wire.send(content(1), wait=100)
    assert len(wire.sent) - wire.repairs == 6 * 11


def test_an_outage_is_not_taken_for_loss():
    wire = Wire()
    wire.send(content(2))
    for end in wire.ends:
        end.clear()
    wire.loses = lambda frame: True
    wire.send(content(2))
    wire.loses = lambda frame: False
    for _ in range(3):
        wire.send(content(2))
        wire.ends[1].send(content(1)[0], wire.now)
    assert wire.repairs == 0


@pytest.mark.parametrize(("members", "level"), [(1, 10), (4, 22), (16, 22), (40, 32), (16, 45)])
def test_the_redundancy_for_independent_loss_is_the_binomial_quantile(members, level):
    share = (level / 100) ** 2

    def falls_short(extra):
        frames = members + extra
        return 1 - sum(comb(frames, lost) * share**lost * (1 - share) ** (frames - lost) for lost in range(extra + 1))

    assert redundancy(members, bytes([level, 4]), 0.03) == next(n for n in count() if falls_short(n) <= 0.03)


def test_the_redundancy_has_a_limit_under_long_bursts_and_under_nearly_total_loss():
    assert redundancy(16, bytes([22, 200]), 0.003) == 4
    assert redundancy(64, bytes([100, 255]), 0.003) == 131


def test_bursts_are_measured_and_call_for_more_redundancy():
    meter, chain, link, readings = LossMeter(), GilbertElliott(1, "a", "b"), Link(loss=0.1, burst=4), []
    for number in range(1, 50_000):
        if not chain.loses(link):
            meter.arrived(number, float(number))
            readings += [meter.read()] * (number > 1000)
    assert sum((level / 100) ** 2 for level, _ in readings) / len(readings) == pytest.approx(0.1, abs=0.01)
    assert sum(run / 4 for _, run in readings) / len(readings) == pytest.approx(4, abs=0.3)
    assert redundancy(32, bytes([32, 16]), 0.03) > 1.2 * redundancy(32, bytes([32, 4]), 0.03)
