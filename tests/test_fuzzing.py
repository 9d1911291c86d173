"""Inputs that once broke a parser, and the fuzzer's own seeds."""

import math
import sys

import msgpack
import pytest
from harness import ROOT, Watched, small

from cachebed.scenario.reading.document import Document, parse
from cachebed.scenario.resolve import resolve
from cachebed.workload.traces import open_trace, survey
from cachebed_base.errors import InputError
from controller.placement.files import read_placement
from dataplane.codec import ndn
from dataplane.codec.tlv import BadFrame
from dataplane.control import channel, messages
from dataplane.core.packets import MAX_HOPS, SEGMENT, Data, Interest, Nack
from dataplane.core.timers import Timers
from topologies.files import read_topology
from topologies.files.text import read_text

READERS = {
    "scenario": lambda path: resolve(Document.read(path)),
    "topology": read_topology,
    "trace": lambda path: survey(open_trace(path)),
    "placement": read_placement,
}
FINDINGS = [
    ("scenario", b"seed: !!bool x", "line 1: .*'x' is no bool"),
    ("scenario", b'seed: !!int ""', "is no int"),
    ("scenario", b"!!float : x", "is no float"),
    ("scenario", b"%YAML 1.3\n---\na: 1", "not valid YAML"),
    ("scenario", rb'seed: "\U99999999"', "not valid YAML"),
    ("scenario", rb'seed: "\ud800"', "half of a character"),
    ("scenario", rb'strategies: {a: {use: "a\0.py:X"}}', "null character"),
    ("scenario", b"seed: 0x" + b"9" * 5000, "100 digits"),
    ("scenario", b'duration: "' + b"9" * 5000 + b'a b"', "is not a time"),
    ("scenario", b"topology: {file: " + b"a" * 5000 + b"}", "cannot be opened"),
    ("scenario", b"topology: {file: ~no-such-user/a}", "cannot be opened"),
    ("scenario", b"topology: {generator: {use: waxman, routers: 2, alpha: 5e-324}}", "Raise alpha"),
    ("scenario", b"topology: {name: abilene}\nworkload: {rate: 1e-320}", "workload.rate"),
    ("topology", b'<?xml version="1.0" encoding="utf-7"?><graphml>\xe9+2AA-</graphml>', "encoding it declares"),
    ("trace", b"time,object\n1e308,a\n-1e308,b\n1,c", "too far apart"),
    ("trace", b"time,object\n1e308h,a\n1e308h,b", "too far apart"),
    ("placement", b'{"a": {"x": ' + b"9" * 5000 + b"}}", "'x' at 'a' must be a finite number"),
]


@pytest.mark.parametrize(("kind", "data", "message"), FINDINGS, ids=[f"{kind}: {said}" for kind, _, said in FINDINGS])
def test_a_damaged_file_is_refused_with_its_cause(tmp_path, kind, data, message):
    (path := tmp_path / "file").write_bytes(data)
    with pytest.raises(InputError, match=message):
        READERS[kind](path)


def test_a_character_that_json_writes_as_two_escapes_is_one():
    assert parse(r'"\ud83d\ude00"', "")[0] == "\U0001f600"


def test_a_long_run_of_accents_is_read_whole(tmp_path):
    (path := tmp_path / "file").write_text("e\u0301 " + "\u0301\u0316" * 100_000, encoding="utf-8")
    text = read_text(path)
    assert text.startswith("\u00e9 ") and len(text) == 200_002


@pytest.mark.parametrize(
    "body",
    [
        (0, math.nan, 1, {}, None),
        (0, "0", 1, {}, None),
        (0, 0, 1, {1: -5}, None),
        (0, 0, 1, {"1": 5}, None),
        (0, 0, 1, {1: 0.5}, None),
        (2, [(2, 1.5, 0, None)]),
    ],
)
def test_a_control_message_with_impossible_numbers_is_a_bad_frame(body):
    with pytest.raises(BadFrame):
        messages.decode(msgpack.packb(body))


@pytest.mark.patches
def test_an_overlong_control_message_is_dropped_and_the_next_arrives(monkeypatch):
    monkeypatch.setattr(channel, "MAX_MESSAGE", 2000)
    there, back = [], []
    sender, receiver = (channel.Channel(1, 0, Timers(), sent.append, lambda now: None) for sent in (there, back))
    sender.resend(0)
    receiver.receive(there.pop(), 0)
    sender.receive(back.pop(), 0)
    sender.send(messages.Report(0, 1, {}, "x" * 5000), 0)
    sender.send(short := messages.Report(1, 2, {1: 1}), 0)
    assert [receiver.receive(frame, 0) for frame in there[:-2]] == [None] * 3
    with pytest.raises(BadFrame, match="2,000 bytes"):
        receiver.receive(there[-2], 0)
    assert receiver.receive(there[-1], 0) == short


def test_an_interest_that_arrives_with_no_hop_left_gets_a_nack_that_can_be_sent():
    router = Watched(small()).routers["c1"]
    router.receive(ndn.decode(ndn.encode(Interest((1, SEGMENT, 0, 0), 7, 1, 1, hops=MAX_HOPS))), 1, 0)
    ((face, answer),) = router.outbox
    assert face == 1 and isinstance(ndn.decode(ndn.encode(answer)), Nack)


@pytest.mark.parametrize("mark", [b"x", b"\xff" * 6, b"\xff" * 9])
def test_probcache_forwards_packets_with_a_foreign_mark(mark):
    router = Watched(small({"strategies": {"probcache": {}}})).routers["c1"]
    router.receive(Interest((1, SEGMENT, 0, 0), 7, 1, 1, mark=mark), 1, 0)
    router.receive(Data((1, SEGMENT, 0, 0), bytes(1024), 7, 1, mark=mark), 2, 0)
    assert [type(packet) for _, packet in router.outbox] == [Interest, Data]


def test_every_fuzz_target_has_seeds_and_takes_them(monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, str(ROOT)])
    from fuzz import seeds, targets

    assert seeds.SEEDS.keys() == targets.TARGETS.keys()
    for name, target in targets.TARGETS.items():
        for seed in seeds.SEEDS[name]:
            target(seed)
