"""Two ends of a coded link, with every frame passed through the codec, and the losses chosen by the test."""

from heapq import heappop, heappush
from itertools import combinations, count
from math import comb
from random import Random

import pytest

from dataplane.api import Coding
from dataplane.codec import ethernet, ndn, reliability
from dataplane.coding.echelon import Echelon
from dataplane.core.catalogue import Catalogue
from dataplane.core.library import Library
from dataplane.core.packets import MAX_MARK, ORIGIN, SEGMENT, SLOT, Data, Interest
from dataplane.core.timers import Timers
from dataplane.face.gilbert_elliott import GilbertElliott
from dataplane.face.service import LinkEnd
from dataplane.recoding import redundancy
from dataplane.recoding.loss_meter import Loss, LossMeter
from topologies.network import Link

CATALOGUE = Catalogue([0, 6, 64], [0, 0, 0], (("origin",),), chunk_size=32)
LIBRARY = Library(CATALOGUE, 1, 32)
DELAY = 0.005


class Wire:
    def __init__(self, jitter=0.0):
        link = Link(delay=DELAY, jitter=jitter)
        self.now, self.timers, self.jitter, self.random = 0.0, Timers(), jitter, Random(1)
        self.loses = lambda frame: False
        self.sent, self.got, self._held, self._order = [], [], [], count()
        self.ends = [
            LinkEnd(link, link, CATALOGUE, Coding(), self.timers, lambda frame, _, now, to=to: self._carry(frame, to))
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
        """Let it measure that loss."""
        self.loses = lambda frame: not frame.sequence % period
        self.send(Interest((1, SEGMENT, 0, 0), 1, 1, 1) for _ in range(100))
        self.loses = lambda frame: False
        return self

    @property
    def spares(self):
        return sum(bool(frame.members) for frame in self.sent)


def content(number, mark=b""):
    return [
        Data((number, SEGMENT, 0, at), LIBRARY.payload(number, at), 100 + at, ORIGIN, hops=2, mark=mark)
        for at in range(CATALOGUE.chunks[number])
    ]


def decoded(packets):
    echelon = Echelon(64)
    known = [pair for data in packets for pair in echelon.add(data.chunk, data.coefficients, data.payload)]
    return [payload for _, payload in sorted(known)]


def test_any_k_of_n_frames_give_the_content_without_a_round_trip():
    wire = Wire().lose_one_in(5)
    wire.send(content(1))
    frames = 6 + wire.spares
    assert frames == 10
    for lost in combinations(range(frames), 4):
        wire = Wire().lose_one_in(5)
        wire.loses = lambda frame, wire=wire, lost=lost: len(wire.sent) - 1 in lost
        got = wire.send(content(1), wait=1.01 * DELAY)
        assert decoded(got) == [data.payload for data in content(1)]
        assert {(data.nonce - data.chunk, data.source, data.hops) for data in got} == {(100, ORIGIN, 2)}


def test_a_spare_goes_on_before_it_can_be_decoded():
    wire = Wire().lose_one_in(5)
    wire.loses = lambda frame: len(wire.sent) - 1 in (1, 4) or len(wire.sent) > 7
    *plain, mixed = wire.send(content(1), wait=1.01 * DELAY)
    assert [data.chunk for data in plain] == [0, 2, 3, 5]
    assert mixed.chunk == 1
    assert [bool(factor) for factor in mixed.coefficients] == [False, True, False, False, True, False]


def test_one_spare_interest_brings_back_all_that_were_lost():
    wire = Wire().lose_one_in(5)
    wire.loses = lambda frame: not frame.members
    interests = [Interest((1, SEGMENT, 0, at), at, 4, 1, retry=at == 2, hops=3, mark=b"m") for at in range(6)]
    assert wire.send(interests, wait=1.01 * DELAY) == interests


@pytest.mark.parametrize("jitter", [0, 0.004])
@pytest.mark.parametrize("mark", [b"", bytes(MAX_MARK)])
def test_each_chunk_arrives_once_through_bursts_and_reordering(jitter, mark):
    wire, chain, link = Wire(jitter).lose_one_in(5), GilbertElliott(1, "a", "b"), Link(loss=0.2, burst=3)
    wire.loses = lambda frame: chain.loses(link)
    for _ in range(5):
        got = wire.send(content(2, mark), wait=5)
        assert sorted(data.chunk for data in got) == list(range(64))
        assert decoded(got) == [data.payload for data in content(2)]
        assert {data.mark for data in got} == {mark}


def test_slots_arrive_as_they_were_sent():
    wire = Wire().lose_one_in(5)
    wire.loses = lambda frame: len(wire.sent) in (1, 2, 4)
    rows = [LIBRARY.encode(1, 0, row) for row in range(300, 304)]
    slots = [
        Data((1, SLOT, 0, 999 - at), row.payload, at, ORIGIN, False, row.coefficients) for at, row in enumerate(rows)
    ]
    slots[1].coefficients, slots[1].name = b"", (1, SLOT, 0, 64)
    expected = {data.name: (data.coefficients, data.payload) for data in slots}
    assert {data.name: (data.coefficients, data.payload) for data in wire.send(slots)} == expected


@pytest.mark.parametrize("jitter", [0, 0.004])
def test_spares_end_when_the_loss_does(jitter):
    wire = Wire(jitter).lose_one_in(5)
    spares = []
    for _ in range(55):
        wire.send(content(2))
        spares.append(wire.spares)
    assert spares[0] > 10
    assert (spares[-1], len(wire.sent)) == (0, 64)


def test_no_spare_is_sent_ahead_for_a_second_after_a_congestion_mark():
    wire, marked = Wire().lose_one_in(5), content(1)
    marked[0].congested = True
    wire.send(marked, wait=0.5)
    wire.send(content(1))
    assert wire.spares == 0
    wire.send(content(1))
    wire.send(content(1))
    assert wire.spares > 0


def test_a_dead_link_is_given_up():
    wire = Wire().lose_one_in(5)
    wire.loses = lambda frame: True
    wire.send(content(1), wait=10)
    wire.send([], wait=100)
    assert not wire.sent


@pytest.mark.parametrize(("members", "level"), [(1, 10), (4, 22), (16, 22), (40, 32), (16, 45)])
def test_spares_for_independent_loss_are_the_binomial_quantile(members, level):
    share = (level / 100) ** 2

    def falls_short(spares):
        frames = members + spares
        return 1 - sum(comb(frames, lost) * share**lost * (1 - share) ** (frames - lost) for lost in range(spares + 1))

    assert redundancy.spares(members, Loss(level), 0.03) == next(n for n in count() if falls_short(n) <= 0.03)


def test_bursts_are_measured_and_call_for_more_spares():
    meter, chain, link, lost, readings = LossMeter(), GilbertElliott(1, "a", "b"), Link(loss=0.1, burst=4), 0, []
    for _ in range(50_000):
        if chain.loses(link):
            lost += 1
        else:
            meter.arrived(lost)
            readings.append(meter.read())
            lost = 0
    assert sum(each.share for each in readings) / len(readings) == pytest.approx(0.1, abs=0.01)
    assert sum(each.run / 4 for each in readings) / len(readings) == pytest.approx(4, abs=0.3)
    assert redundancy.spares(32, Loss(32, 16), 0.03) > 1.4 * redundancy.spares(32, Loss(32), 0.03)
