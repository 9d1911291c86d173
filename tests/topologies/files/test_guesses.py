import pytest

from cachebed_base.errors import InputError
from topologies.files import Hints, read_topology
from topologies.files.doubts import warnings_among
from topologies.network import Link

UNITS = "graph [ {} node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 delay 2 capacity 10 buffer 15000 ] ]"
NDNSIM = "router\na\nb\nc\nlink\n"


@pytest.fixture
def read(tmp_path):
    def read(content, format=None, **hints):
        (tmp_path / "file").write_text(content, encoding="utf-8")
        hints = {key: tuple(value.items()) if isinstance(value, dict) else value for key, value in hints.items()}
        return read_topology(tmp_path / "file", format, Hints(**hints))

    return read


@pytest.mark.parametrize(
    ("content", "pairs"),
    [
        ("0 1 0 1\n1 0 1 0\n0 1 0 1\n1 0 1 0", "01 03 12 23"),
        ("0 1 1\n1 0 1\n1 1 0", "01 02 12"),
        ("3\n0 1 inf\n1 0 1\ninf 1 0", "01 12"),
        ("[[0, 1, 0],\n [1, 0, 1],\n [0, 1, 0]]", "01 12"),
        (",a,b,c\na,,1,\nb,1,,1\nc,,1,", "ab bc"),
        ("name;a;b;c\na;0;1;0\nb;1;0;1\nc;0;1;0", "ab bc"),
        (",1,2,3\n1,0,1,0\n2,1,0,1\n3,0,1,0", "12 23"),
        ("c,a,name,b\n0,0,a,1\n1,1,b,0\n0,0,c,1", "ab bc"),
        ("a b c\n0 1 0\n1 0 1\n0 1 0", "ab bc"),
        ("a 0 1 0\nb 1 0 1\nc 0 1 0", "ab bc"),
        ("a: b c\nb: a\nc: a", "ab ac"),
        ("Size : 3\n1 (1)  [2, 3]\n2 (2)  [1]", "12 13"),
        ("4 5\n0 1\n1 2\n2 3\n3 0\n0 2", "01 02 03 12 23"),
        ("3 2 0\n1 2\n2 3", "12 23"),
        ("3\n2\n1 2\n2 3", "12 23"),
        ("c two links\np edge 3 2\ne 1 2\ne 2 3", "12 23"),
        ("edge no,node,node,delay_ms\n1,7,9,1\n2,9,4,8", "49 79"),
        (",here,there\n0,a,b\n1,b,c", "ab bc"),
        (
            "digraph { /* x -> y */ a:p -> {b; c} -> d [color=red]; subgraph s { node [shape=box] d -> e } }",
            "ab ac bd cd de",
        ),
        ('graph "g" { 1 [label=<<b>a</b>>]; 2 [label="b\\nsecond"] 1 -- 2 }', "ab"),
    ],
)
def test_a_proved_reading_is_silent(read, content, pairs):
    found = read(content)
    assert " ".join(sorted("".join(sorted(pair)) for pair in found.network.pairs)) == pairs
    assert not warnings_among(found.notes)


@pytest.mark.parametrize(
    ("content", "key", "settled", "link"),
    [
        ("from,to,delay\na,b,20", "topology.units.delay", {"units": {"delay": "us"}}, Link(2e-5)),
        ("u v bw\na b 5000000", "topology.units.rate", {"units": {"rate": "kbit"}}, Link(rate=5e9)),
        ("from,to,loss\na,b,1", "topology.units.loss", {"units": {"loss": "fraction"}}, Link(loss=1)),
        ("a b 4\nb c 5", "topology.columns", {"columns": {"cost": 3}}, Link(cost=4)),
        ("a b 4 7\nb c 5 8", "topology.columns", {"columns": {"length": 4}, "units": {"length": "km"}}, Link(35e-6)),
        ("u v rtt_ms\na b 4", "topology.columns.delay", {"columns": {"delay": "rtt"}}, Link(0.004)),
        ("0 4 inf\n4 0 2\ninf 2 0", "{cost: entry}", {"columns": {"cost": "entry"}}, Link(cost=4)),
        ("graph { a -- b [label=4] }", "{cost: label}", {"columns": {"cost": "label"}}, Link(cost=4)),
        ("1 a b\n2 b c\n3 c a", "{source: 2, target: 3}", {"columns": {"source": 2, "target": 3}}, Link()),
        ("3 2\n1 2\n2 3", "counted-list", {"format": "counted-list"}, Link()),
        ("from,to\nRome,Oslo\nrome,Bern", "different routers", {"format": "edge-list"}, Link()),
        ("a 0\nb 1\nc 0", "looks like a value", {"format": "edge-list"}, Link()),
        ("[nodes]\na: _ cache=5\nb: _\n[links]\na:b", "topology.cache", {"replaced": {("cache", None)}}, Link()),
        ("[stations]\na:\nb:\n[links]\na:b", "Wi-Fi", {"replaced": {("loss", None)}}, Link()),
        ("u v delay\na b 2ms\nb c -", "topology.link.delay", {"replaced": {("delay", frozenset("bc"))}}, Link(0.002)),
        ("a b 1Mbit\na b 2Mbit", "parallel", {"replaced": {("rate", None)}}, Link(rate=2e6)),
    ],
)
def test_a_likely_reading_is_a_doubt_that_its_key_settles(read, content, key, settled, link):
    (doubt,) = warnings_among(read(content).notes)
    assert key in doubt
    found = read(content, **settled)
    assert not warnings_among(found.notes)
    assert next(iter(found.network.links.values())) == link


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("from,to,delay\na,b,1913\nb,c,1500", r"1\.7065 seconds. Set topology.units.delay.*line 2"),
        ("0 1 5\n1 0 5\n1 2 0", "adjacency matrix or an edge list. Set topology.format.*line 3"),
        ("1 2 3\n2 4 1\n3 1 2\n4 3 4", "may be a router, or only number the links. Set topology.columns.*line 1"),
        ("9 2\n1 2\n2 3", "may be a link, or count.*topology.format"),
        (",a,b,c\na,0,1,1\nb,1,0,1\nc,1,1,0\nTotal,2,2,2", "matrix, but 'Total' has a row and no column"),
        ("from,to\na,b\n#REF!,c", "line 3: .*router called '#REF!'"),
        ("0 1 0 1\n1 0 1 0\n0 1 0 1", "not a square of numbers"),
        ("0 inf 3\ninf 0 1", "router called 'inf'"),
        ("from,to,delay (ticks)\na,b,2", "'ticks' is no known unit. Set topology.units.delay"),
        (UNITS.format('delay_unit "fortnight"'), "'fortnight', is no known unit. Set topology.units.delay"),
        ("[stations]\na: range=5\n[adhocNetwork]\nadhoc: mode=g", "this is a Wi-Fi topology"),
        ("from mininet.topo import Topo", "Python script"),
        ('<?xml version="1.0"?><gexf></gexf>', "<gexf>"),
        ("NODES 2\nlabel x y\na 0 0\nEDGES 0", "cut short"),
        ("graph { a -- }", "line 1: DOT needs a name"),
        ("graph {" + "{" * 200, "nest more than 100"),
        ("network n { connections: node[k].g++ <--> node[0].g++; }", "'k' is no whole number"),
        ("network n { connections: a.g++ <--> Fibre <--> b.g++; }", "'Fibre' is declared in another file"),
    ],
)
def test_a_refusal_names_the_cause_and_the_key(read, content, message):
    with pytest.raises(InputError, match=f"(?s){message}"):
        read(content)


@pytest.mark.parametrize(
    "hints", [{"units": {"delay": "us"}}, {"columns": {"rate": "speed"}}, {"columns": {"cost": 9}}]
)
def test_a_hint_that_would_do_nothing_is_refused(read, hints):
    with pytest.raises(InputError, match=r"would do nothing|no column"):
        read("from,to,delay\na,b,2ms", **hints)


@pytest.mark.parametrize(
    ("delay", "capacity", "link"),
    [("microsec", "Mb", Link(2e-6, 1e7, queue_bytes=15_000)), ("m", "KB/s", Link(120, 8e4, queue_bytes=15_000))],
)
def test_the_units_of_fnss_are_known(read, delay, capacity, link):
    found = read(UNITS.format(f'delay_unit "{delay}" capacity_unit "{capacity}" buffer_unit "bytes"'))
    assert (found.network.links["1", "2"], warnings_among(found.notes)) == (link, [])


def test_ndnsim_carries_rate_delay_and_queue_over_but_not_the_metric(read):
    links = read(NDNSIM + "a b 1MBps 7 10ms 10\nb c\nb a 1Gbps\na c 1KiB/s").network.links
    assert links["a", "b"] == links["b", "a"] == Link(0.01, 8e6, cost=7, queue_bytes=15_000)
    assert links["b", "c"] == Link(0.01, 8e6, queue_bytes=15_000)
    assert links["a", "c"].rate == 8192


@pytest.mark.parametrize(("unit", "trials"), [("", 500), (",ErrorUnit=ERROR_UNIT_BIT", 4000)])
def test_an_error_rate_becomes_the_loss_of_a_data_frame(read, unit, trials):
    found = read(NDNSIM + f"a b 1Mbps 1 1ms 9 ns3::RateErrorModel,ErrorRate=1e-4{unit}", frame_bytes=500)
    assert found.network.links["a", "b"].loss == pytest.approx(1 - 0.9999**trials)
    assert "topology.link.loss" in warnings_among(found.notes)[0]


def test_ned_unrolls_loops(read):
    network = read(
        "network ring extends base_network { parameters: n = 5; connections:\n"
        "for i = 0..n-1 { node[i].face++ <--> {delay = 2ms;} <--> node[(i+1)%n].face++ if i != 2; } }"
    ).network
    assert set(network.pairs) == {("node0", "node1"), ("node1", "node2"), ("node3", "node4"), ("node0", "node4")}
