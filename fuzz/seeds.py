"""Small good inputs for each target to start from, and words for the fuzzer to put into them."""

import gzip
import struct

from dataplane.codec import ndn, reliability
from dataplane.control import messages
from dataplane.control.entries import CacheEntry, Draw, Fill, Portion, Recipe, Slot
from dataplane.core.packets import FLOOD, ROW, SEGMENT, SIGNAL, SLOT, Data, Frame, Hint, Interest, Nack, Repair
from fuzz.targets import FRAME_GAP

_NAMES = [(1, SEGMENT, 0, 0), (2, ROW, 0, 7), (3, SLOT, 1, 2), (3, SEGMENT, 0, 69), (0, SIGNAL, 0, 0)]
_INTERESTS = [Interest(name, 7, 1.0, 0.2, mark=b"m", hint=Hint(FLOOD) if name[0] == 3 else None) for name in _NAMES]
_DATA = [Data(name, b"four", 7, 1, coefficients=b"abc" * (name[1] == ROW)) for name in _NAMES]
_FRAMES = [Frame(_DATA[0], 1, 2, (3,)), Frame(None, 0, 9, (3, 4), b"\x16\x04", Repair((7, 8), 0, 4, 6, b"abcdef"))]
_ENTRIES = {
    (0, 1, 0): CacheEntry(Fill.NOW, True, (Portion(0, 2, (1, 2)),)),
    (1, 2, 0): Recipe((Draw(5, 1),), (Slot(6, True, (Draw(5, 2),), b"\1\2"),)),
    (2, 0, 0): {"a": [1.5]},
    (3, 1, 0): None,
}
_MESSAGES = [
    messages.encode(message)
    for message in (messages.Report(0, 1, {1: 2}, [1]), messages.Inventory(_ENTRIES), messages.Update(_ENTRIES))
]


def _conversation(message: bytes) -> bytes:
    header = struct.Struct("!BBHHII").pack
    return header(1, 1, 1, 1, 0, 0) + message[:5] + FRAME_GAP + header(1, 0, 1, 1, 1, 1) + message[5:]


_TOPOLOGIES = [
    '<?xml version="1.0" encoding="latin1"?><graphml><key id="r" for="edge" attr.name="rate"><default>1</default></key>'
    '<key id="x" attr.name="pos"/><graph edgedefault="directed"><node id="é"><data key="x">1,2</data></node>'
    '<node id="b"/><edge source="é" target="b"><data key="r">1e6</data></edge></graph></graphml>',
    'graph [ delay_unit "us" node [ id 0 label "&#97;" lon 1.5 lat 2 ] node [ id 1 graphics [ x 1 y 2 ] ]\n'
    "edge [ source 0 target 1 delay 250 weight 3 loss 0.1 ] ]",
    "NODES (\n a ( 0.5 1 )\n b ( 0.5 2 )\n)\nLINKS (\n L ( a b ) 40.00 0 7.0 0 ( 9 9 )\n)",
    '<network><nodes><node id="a"><x>1.5</x><y>2</y></node><node id="b"/></nodes>'
    "<link><source>a</source><target>b</target></link></network>",
    "Topology: ( 2 Nodes, 1 Edges )\nNodes: ( 2 )\na 1 1\nb 2 2\nEdges: ( 1 )\n0 a b 400 -1 10 0 1 E_AS U",
    "[nodes]\na: _ position=1,2,0\n[switches]\nb: _\n[links]\na:b delay=10ms bw=12 loss=0.5 max_queue_size=50",
    "router\na NA 1 2\nb\nlink\na b 12Mbps 4 5ms 20 ns3::RateErrorModel,ErrorRate=0.1,ErrorUnit=ERROR_UNIT_PACKET",
    '{"nodes": [{"name": "a", "pos": [1, 2]}, {"id": 1}], "links": [{"source": 0, "target": 1, "dist": 600}]}',
    "1 @A + bb (1) &1 -> <2> {-3} =a r0\n2 @B (1) -> <1> =b r1",
    "a b {'weight': 2, 'delay': '3ms'}\nb c {}",
    "Links\n\nDelay (ms);TO;FROM;Loss %\n1.200,5;b;a;0,5\n2;c;b;0",
    'source,target,rate,queue\n,,(Mbit/s),\n"a",b,3,4\nb,c,4,5',
]
_TRACES = [
    'time,object,size,client\n1.5,"a",100,x\n2,b,2kB,y\n1,a,-,\nTotal,,3,',
    "date;time;url;Size (kB)\n31/01/2024;12:00:01 PM;/a;1,5\n01/02/2024;1:00;/b;2",
    "#Fields: timestamp key\n2024-01-31T12:00:00+01:00 a\n2024-01-31T12:00:01Z b",
    "time_ms\tid\n20240131120000\t1\n20240131120001\t2",
    "1 7 100\n2 8 200\n3 7 100",
    "7\n8\n*\n7",
    'h - - [31/Jan/2024:12:00:00 +0100] "GET /a HTTP/1.1" 200 5 "-" "b"',
    "1700000000.1 5 h TCP_MISS/200 9 GET /a - DIRECT/- t",
]
_SCENARIOS = [
    "topology: {links: [{between: [a, b], rate: 1Mbit, back: {loss: 1%}}], cache: 5%}\nduration: 5s\nwarmup: 10%",
    "topology:\n  generator: {use: waxman, routers: 4, alpha: 0.9}\n  link: {delay: {min: 1ms, max: 2ms}}\n"
    "  cache_budget: {total: 2kB, spread: degree}\ncatalogue: {contents: 9, chunks: {min: 1, max: 3}, copies: 2}",
    "topology: {generator: {use: path, routers: 3}}\nworkload:\n- &a {zipf: 1, consumers: {random: 1}, demands: 2}\n"
    "- {<<: *a, timeout: 1s, rate: !!float 2}\nstrategies: {x: {use: lce, eviction: slru}, vip: {window: 5s}}",
    "seed: 2\ntopology: {links: [{between: [a, b]}], stability: 0.9}\nfailures: {period: 9s}\n"
    "events: [{at: 1s, link_down: [a, b]}, {at: 2s, cache: {router: a, size: 1}}]\ncontroller: {delay: 1ms}",
]
_PROBLEMS = [
    '{"nodes": [{"id": "a", "cache": 1}, {"id": 2, "cache": 0}], "links": [{"a": "a", "b": 2, "cost": 1.5}],'
    ' "contents": [{"id": 1, "chunks": 2, "servers": [2], "requested_by": ["a"], "cache_cost": {"a": 1}}]}',
    '{"cost": 1, "placement": {"a": {"1": 1}}}',
]

SEEDS: dict[str, list[bytes]] = {
    "frame": [ndn.encode(packet) for packet in (*_INTERESTS, *_DATA, Nack(_INTERESTS[0], 150))]
    + [reliability.encode(frame) for frame in _FRAMES],
    "control": [*_MESSAGES, *map(_conversation, _MESSAGES)],
    "topology": [*(text.encode("latin-1") for text in _TOPOLOGIES), "a b\nb c".encode("utf-16")],
    "trace": [*map(str.encode, _TRACES), struct.pack("<IQIq", 1, 2, 3, -1) * 2, gzip.compress(b"a\nb", mtime=0)],
    "scenario": [text.encode() for text in _SCENARIOS],
    "problem": [text.encode() for text in _PROBLEMS],
}
WORDS = [
    *("1e308", "1e999", "1e-320", "9" * 30, "-1", "nan", ".inf", "NaN", "null", "true", "[]", "{}", "[[1]]"),
    *("\N{SUPERSCRIPT TWO}", "\N{ARABIC-INDIC DIGIT ONE}", "\\ud800", "\\0", "&#0;", "&#xd800;", "utf-7", "idna"),
    *("!!int ", "!!bool ", "!!binary ", "!!set ", "!!float ", "*a", "<<: ", "%YAML 1.1\n---\n", "file: ", "~a"),
]
