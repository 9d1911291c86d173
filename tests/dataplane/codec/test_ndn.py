import hashlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ndn import encoding as theirs
from ndn.security import DigestSha256Signer

from dataplane.codec import ethernet, ndn
from dataplane.codec.ndn_fast import FastCodec
from dataplane.codec.tlv import BadFrame
from dataplane.core.packets import (
    CACHE,
    DIRECT,
    NO_ROUTE,
    ORIGIN,
    PATH,
    ROW,
    SEGMENT,
    SIGNAL,
    SLOT,
    STOP,
    Data,
    Hint,
    Interest,
    Nack,
)

PLAIN = (7, SEGMENT, 0, 3)
PACKETS = [
    Interest(PLAIN, 0xDEADBEEF, 4.2, 0.2),
    Interest((70000, ROW, 2, 2**32 - 1), 1, 1.0, 1.0, DIRECT, True, True, 9, b"mark"),
    Interest((0, SIGNAL, 0, 0), 5, 0, 0, mark=bytes(1400)),
    Interest(PLAIN, 3, 4.0, 0.5, hint=Hint(STOP, 70000, 2), height=-3, repeated=True),
    Data(PLAIN, b"x" * 1024, 9, ORIGIN, hint=Hint(PATH, 5), repeated=True),
    Nack(Interest((1, SLOT, 0, 77), 2, 0.5, 0.25), NO_ROUTE),
    Data(PLAIN, b"x" * 1024, 9, CACHE, left_origin=1.5, prefetched=True),
    Data(PLAIN, b"x" * 1024, 9, ORIGIN),
    Data((1, SLOT, 1, 5), b"y" * 1024, 9, ORIGIN, True, bytes(range(64)), 4, bytes(512)),
]


@pytest.mark.parametrize("packet", PACKETS)
def test_a_packet_survives_the_wire(packet):
    assert ndn.decode(ndn.encode(packet)) == packet


@pytest.mark.parametrize("packet", PACKETS)
def test_the_size_that_the_simulator_uses_is_the_real_one(packet):
    assert ndn.encoded_size(packet, 1024) == len(ndn.encode(packet))
    assert ethernet.HEADER + len(ndn.encode(packet)) <= ethernet.largest_frame(1024)


def test_python_ndn_reads_our_interest_and_nack():
    reason, fragment = theirs.parse_lp_packet(ndn.encode(Nack(PACKETS[0], NO_ROUTE)), with_tl=True)
    name, parameters, _, _ = theirs.parse_interest(fragment)
    assert reason == theirs.NackReason.NO_ROUTE
    assert (bytes(theirs.Component.get_value(name[0])), theirs.Component.to_number(name[1])) == (b"cb", 7)
    assert (theirs.Component.get_type(name[2]), theirs.Component.to_number(name[2])) == (
        theirs.Component.TYPE_SEGMENT,
        3,
    )
    assert (parameters.nonce, parameters.lifetime, parameters.hop_limit) == (0xDEADBEEF, 4200, 255)


def test_python_ndn_finds_the_way_in_the_forwarding_hint_and_the_same_name():
    plain, hinted = (
        theirs.parse_interest(theirs.parse_lp_packet(ndn.encode(each), with_tl=True)[1])
        for each in (PACKETS[0], PACKETS[3])
    )
    assert theirs.Name.to_str(hinted[0]) == theirs.Name.to_str(plain[0])
    assert [theirs.Name.to_str(name) for name in hinted[1].forwarding_hint] == ["/cb/t/%00%01%11p/%02"]


@pytest.mark.parametrize("data", PACKETS[-2:])
def test_python_ndn_reads_our_data_and_its_digest_is_right(data):
    _, fragment = theirs.parse_lp_packet(ndn.encode(data), with_tl=True)
    _, _, content, signature = theirs.parse_data(fragment)
    assert bytes(content) == data.payload
    assert hashlib.sha256(b"".join(signature.signature_covered_part)).digest() == signature.signature_value_buf


def test_we_read_python_ndns_packets():
    name = [theirs.Component.from_str("cb"), theirs.Component.from_bytes(b"\x07"), theirs.Component.from_segment(3)]
    interest = ndn.decode(bytes(theirs.make_interest(name, theirs.InterestParam(nonce=12, lifetime=500))))
    data = ndn.decode(bytes(theirs.make_data(name, theirs.MetaInfo(), b"hello", DigestSha256Signer())))
    assert (interest.name, interest.nonce, interest.lifetime) == (PLAIN, 12, 0.5)
    assert (data.name, data.payload) == (PLAIN, b"hello")


def test_a_changed_payload_fails_the_digest():
    with pytest.raises(BadFrame, match="digest"):
        ndn.decode(ndn.encode(PACKETS[4]).replace(b"xxx", b"xyx", 1))


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.sampled_from(PACKETS), st.integers(0, 90), st.integers(0, 255), st.integers(0, 2000))
def test_a_damaged_frame_is_a_packet_or_a_bad_frame(packet, at, byte, length):
    frame = bytearray(ndn.encode(packet))
    frame[at % len(frame)] = byte
    try:
        read = ndn.decode(bytes(frame[:length]))
    except BadFrame:
        return
    assert ndn.decode(ndn.encode(read)).__class__ is read.__class__


def test_a_time_stamp_gives_a_frames_age_across_its_wrap():
    frame = ethernet.header(ethernet.TO_FACE | 2, 5, clock=167.77)
    assert ethernet.age_of(frame, 167.78) == pytest.approx(0.01, abs=2e-5)
    assert ethernet.destination_of(frame) == ethernet.TO_FACE | 2


@pytest.mark.parametrize("chunk_size", [1, 180, 200, 252, 253, 1024, 60_000])
def test_the_short_cut_gives_the_same_bytes_and_packets(chunk_size, monkeypatch):
    fast = FastCodec(chunk_size)
    usual = [Interest(PLAIN, 7, 4.2, 0.011, hops=3), Data(PLAIN, b"z" * chunk_size, 9, ORIGIN, hops=2)]
    usual.append(Data(PLAIN, b"z" * chunk_size, 9, CACHE, left_origin=1.5, prefetched=True))
    frames = [ndn.encode(packet) for packet in usual + PACKETS]
    assert [fast.encode(packet) for packet in usual + PACKETS] == frames
    assert [fast.decode(frame) for frame in frames] == usual + PACKETS
    monkeypatch.setattr("dataplane.codec.ndn_fast.ndn", None)
    assert [fast.decode(fast.encode(packet)) for packet in usual] == usual


@pytest.mark.parametrize("packet", [PACKETS[0], Data(PLAIN, b"x" * 20, 9, ORIGIN)])
def test_the_short_cut_reads_damaged_frames_alike(packet):
    def read(decode, frame):
        try:
            return decode(frame)
        except BadFrame:
            return None

    fast, frame = FastCodec(20), ndn.encode(packet)
    for at in range(len(frame)):
        for bit in (1, 4, 128):
            damaged = frame[:at] + bytes([frame[at] ^ bit]) + frame[at + 1 :]
            assert read(fast.decode, damaged) == read(ndn.decode, damaged)
