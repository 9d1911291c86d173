"""Links with jitter, and links that repair their losses."""

from statistics import mean, pstdev

import pytest
from harness import command, line, small, summary
from hypothesis import given
from hypothesis import strategies as st

import cachebed
from cachebed.capture.counts import count_capture
from dataplane.codec import ndn, reliability
from dataplane.codec.tlv import BadFrame
from dataplane.core.catalogue import Catalogue
from dataplane.core.packets import SEGMENT, Data, Frame, Interest
from dataplane.core.timers import Timers
from dataplane.face.service import MAX_RESENDS, LinkService
from topologies.network import Link

BACKENDS = pytest.mark.parametrize("backend", ["sim", pytest.param("emu", marks=pytest.mark.emulation)])
NAME = (1, SEGMENT, 0, 0)


def uncached(link, changes=None):
    setting = {"topology.link": link, "topology.cache": 0, "catalogue.contents": 100_000, "workload.zipf": 0}
    return small(setting | {"duration": "5s"} | (changes or {}))


@pytest.mark.parametrize("acks", [(), (7,), tuple(range(8))])
@pytest.mark.parametrize("payload", [None, 0, 120, 150, 1024, 65_400])
def test_a_frame_is_read_back_and_has_its_stated_size(acks, payload):
    packet = Interest(NAME, 1, 4, 1) if payload is None else Data(NAME, bytes(payload), 1, 1, congested=True)
    frames = [Frame(packet, 5, 9, acks), Frame(packet, 0, 9, acks, b"\x16\x04"), Frame(packet, 5)]
    for frame in frames + [Frame(None, acks=acks), Frame(None, acks=acks, loss=b"\x16\x04")] * bool(acks):
        encoded = reliability.encode(frame)
        assert reliability.decode(encoded) == frame
        assert reliability.encoded_size(frame, len(ndn.encode(packet)) if frame.packet else 0) == len(encoded)


@given(st.integers(0, 90), st.binary(max_size=4), st.integers(0, 100))
def test_a_damaged_frame_is_read_or_refused(at, junk, length):
    frame = reliability.encode(Frame(Interest(NAME, 1, 4, 1), 5, 9, (3,)))
    try:
        read = reliability.decode((frame[:at] + junk + frame[at + len(junk) :])[:length])
    except BadFrame:
        return
    assert isinstance(read, Frame | Interest | cachebed.Nack)


@BACKENDS
def test_repair_hides_loss_from_consumers_and_its_traffic_is_counted(backend, tmp_path):
    scenario = uncached(
        {"delay": "10ms", "loss": "5%", "repair": "arq"}, {"catalogue.chunks": 8, "workload.retries": 0}
    )
    (result,) = cachebed.run(scenario, backend=backend, out=tmp_path, capture=backend == "emu")
    counted, packets = result.summary.bytes, result.summary.packets
    assert result.summary.completion_ratio > 0.97
    assert 1.03 < result.summary.link_cost / (3 * 8) < 1.15
    assert counted.total == sum(row["bytes"] for row in result.rows("links"))
    assert counted.total == counted.interest + counted.data_header + counted.payload + counted.ack
    needed = 3 * sum(row["originated"] for row in result.rows("routers")) * sum(cachebed.frame_sizes(1024))
    assert counted.total - counted.repair == pytest.approx(needed, rel=0.002)
    if backend == "emu":
        captured = count_capture(result.folder / "links.pcap")
        assert (captured["packets"]["ack"], captured["bytes"]["total"]) == (packets.ack, counted.total)
        assert command("inspect", result.folder / "links.pcap").returncode == 0


def test_repair_keeps_the_tail_within_twice_the_lossless_delay():
    link = {"rate": "10Mbit", "delay": "5ms", "repair": "arq"}
    changes = {"catalogue.chunks": 16, "workload.rate": 2, "duration": "100s"}
    clean, lossy = (summary(uncached(link | {"loss": loss}, changes)) for loss in (0, "5%"))
    assert lossy.delay_ms.p95 < 2 * clean.delay_ms.p50
    assert clean.link_cost == pytest.approx(3 * 16, rel=0.002)


@BACKENDS
def test_only_the_link_that_repairs_does_and_only_while_events_say_so(backend):
    events = [
        {"at": f"{at}s", "link": {"between": ["c1", "c2"], "repair": repair}}
        for at, repair in ((2, "arq"), (4.5, "none"))
    ]
    links = [*line("user", "c1"), *line("c1", "c2", loss="15%"), *line("c2", "server")]
    changes = {"events": events, "topology.links": links, "workload.retries": 0, "workload.rate": 50, "duration": "6s"}
    (result,) = cachebed.run(uncached({"delay": "5ms"}, changes), backend=backend)
    failed = [row["failed"] for row in result.rows("seconds")]
    assert min(failed[1], failed[5]) > 3
    assert failed[3] <= 1
    frames = {(row["source"], row["target"]): row["frames"] for row in result.rows("links")}
    assert frames["user", "c1"] == result.summary.requests.issued


@BACKENDS
def test_jitter_spreads_the_delay_about_its_mean(backend):
    (result,) = cachebed.run(uncached({"delay": "20ms", "jitter": "10ms"}, {"workload.rate": 60}), backend=backend)
    delays = [row["delay_ms"] for row in result.rows("requests")]
    assert mean(delays) == pytest.approx(120, rel=0.05)
    assert pstdev(delays) == pytest.approx((6 * 20**2 / 12) ** 0.5, rel=0.15)


def test_the_transport_learns_that_jitter_reorders_chunks():
    result = summary(uncached({"delay": "20ms", "jitter": "10ms"}, {"catalogue.chunks": 16, "warmup": "2s"}))
    assert result.transport.retransmissions < 0.02 * result.served.origin


@pytest.mark.parametrize(("rate", "requests"), [("1Mbit", 4), ("50kbit", 0.1)])
@pytest.mark.parametrize("loss", [0, 0.05])
def test_a_slow_link_sends_again_what_was_lost_and_little_else(rate, requests, loss):
    link = {"rate": rate, "delay": "5ms", "loss": loss}
    changes = {"catalogue.chunks": 16, "workload.rate": requests, "duration": f"{100 / requests}s"}
    plain, repaired = (summary(uncached(link | {"repair": repair}, changes)) for repair in ("none", "arq"))
    assert repaired.link_cost == pytest.approx(3 * 16 / (1 - loss), rel=0.04)
    assert repaired.delay_ms.mean < (1 if loss else 1.25) * plain.delay_ms.mean


def test_a_timeout_that_is_too_short_learns_from_late_acknowledgements():
    link, timers, frames = Link(delay=0.005, repair="arq"), Timers(), []
    catalogue = Catalogue([0, 1], [0, 0], (("origin",),))
    end = LinkService(link, link, catalogue, None, timers, lambda frame, again, now: frames.append(frame))
    sendings = []
    for second in range(10):  # The acknowledgements wait for half a second in the other end's queue.
        frames.clear()
        end.send(Interest(NAME, 1, 4, 1), float(second))
        while timers.next < second + 0.5:
            timers.run(timers.next)
        end.receive(Frame(None, acks=(frames[0].transmission,)), second + 0.5)
        sendings.append(len(frames))
    assert sendings[0] == 1 + MAX_RESENDS
    assert sendings[6:] == [1] * 4


def test_one_very_late_acknowledgement_does_not_blow_up_the_timeout():
    link, timers = Link(delay=0.005, repair="arq"), Timers()
    end = LinkService(link, link, Catalogue([0, 1], [0, 0], (("origin",),)), None, timers, lambda *_: None)
    for number, took in enumerate([0.01] * 20 + [30.0], 1):
        end.send(Interest(NAME, 1, 4, 1), float(number))
        end.receive(Frame(None, acks=(number,)), number + took)
    assert end.timeout() < 0.05


def test_frames_that_jitter_reorders_are_not_sent_again():
    result = summary(uncached({"delay": "20ms", "jitter": "10ms", "repair": "arq"}, {"catalogue.chunks": 16}))
    assert result.link_cost == pytest.approx(3 * 16, rel=0.01)
