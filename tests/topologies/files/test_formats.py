import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cachebed_base.errors import InputError
from topologies.files import largest_component, read_topology
from topologies.network import Link

DEGREE = pytest.approx(111.195 * 5e-6, rel=1e-4)
GRAPHML = """<?xml version="1.0"?><graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="n" for="node" attr.name="label"/><key id="r" for="edge" attr.name="LinkSpeedRaw"/>
<key id="x" for="node" attr.name="Longitude"><default>0</default></key><key id="y" attr.name="Latitude"/>
<graph edgedefault="undirected"><node id="0"><data key="n">a</data><data key="y">1</data></node>
<node id="1"><data key="n">b</data><data key="y">2</data></node>
<edge source="0" target="1"><data key="r">1e6</data></edge>
<edge source="1" target="0"><data key="r">1e7</data></edge><edge source="1" target="1"/></graph></graphml>"""
SAMPLES = [
    ("graphml", GRAPHML, Link(DEGREE, 1e7)),
    (
        "gml",
        'graph [ delay_unit "us" node [ id 0 label "&#97;" ] node [ id 1 label "b" ]\n'
        "edge [ source 0 target 1 delay 250 weight 3 ] ]",
        Link(0.00025, cost=3),
    ),
    (
        "sndlib-native",
        "NODES (\n a ( 0.5 1 )\n b ( 0.5 2 )\n)\nLINKS (\n L ( a b ) 40.00 0 7.0 0 ( 9 9 )\n)\n"
        "DEMANDS (\n D ( a c ) 1 2 UNLIMITED\n)",
        Link(DEGREE, 4e7, cost=7),
    ),
    (
        "sndlib-xml",
        '<network><nodes coordinatesType="pixel"><node id="a"><x>1.5</x><y>2</y></node><node id="b"><x>9</x>'
        "<y>2</y></node></nodes><link><source>a</source><target>b</target><addModule><capacity>5</capacity>"
        "</addModule></link></network>",
        Link(),
    ),
    (
        "brite",
        "Topology: ( 2 Nodes, 1 Edges )\nNodes: ( 2 )\na 1 1\nb 2 2\nEdges: ( 1 )\n0 a b 400 -1 10 0 1 E_AS U",
        Link(0.002, 1e7),
    ),
    (
        "minindn-conf",
        "[nodes]\na: _\n[switches]\nb: _\n[links]\nA:b delay=10ms bw=12 loss=0.5 max_queue_size=50",
        Link(0.01, 12e6, 0.005, queue_bytes=75_000),
    ),
    (
        "ndnsim-txt",
        "# two\nrouter\na NA 1 2\nb\nlink\n"
        "a b 12Mbps 4 5ms 20 ns3::RateErrorModel,ErrorRate=0.1,ErrorUnit=ERROR_UNIT_PACKET",
        Link(0.005, 12e6, 0.1, 4, queue_bytes=30_000),
    ),
    (
        "node-link-json",
        '{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 0, "target": 1, "dist": 600}]}',
        Link(0.003),
    ),
    ("edge-list", "a b {'weight': 2, 'delay': '3ms'}\nb c {}", Link(0.003, cost=2)),
    ("edge-list", "# src dst latency\na b 3 # slow\nb c 4", Link(0.003)),
    ("edge-list", "3 2\na b 2,5\nb c 4", Link(cost=2.5)),
    ("edge-list", "a\t\tb\nb\t\tc", Link()),
    ("edge-list", "My network\n\na b\nb c", Link()),
    ("edge-list", "a|b|0\nb|c|-1", Link()),
    ("edge-list", "2 1\na\t50\t60\nb\t70\t80\na\tb\t28", Link(cost=28)),
    (
        "ndnsim-txt",
        "router\n#name city latitude longitude\na A 1 0.5\nb B 2 0.5\nlink\n#x y capacity(kbps) OSPF\na b 500 2",
        Link(DEGREE, 5e5, cost=2),
    ),
    ("edge-list", "a b 10Gbps 3ms\nb c 1Gbps 4ms", Link(0.003, 1e10)),
    ("adjacency-matrix", ",a,b,c\na,0,2ms,inf\nb,2ms,0,1ms\nc,inf,1ms,0", Link(0.002)),
    (
        "repetita",
        "NODES 2\nlabel x y\na 0 0\nb 1 1\n\nEDGES 1\nlabel src dest weight bw delay\ne 0 1 4 2500 1500",
        Link(0.0015, 2.5e6, cost=4),
    ),
    ("dot", '// two\ngraph { edge [delay="2ms"]; a -- b [label="10 Mbps", weight=3] }', Link(0.002, 1e7, cost=3)),
    (
        "ned",
        "channel C extends ned.DatarateChannel { datarate = 1Gbps; per = 0.01; }\n"
        "network n { connections: a.g++ <--> C { delay = 2ms; } <--> b.g++; }",
        Link(0.002, 1e9, 0.01),
    ),
    (
        "miniedit",
        '{"hosts": [{"opts": {"hostname": "a"}}], "switches": [{"opts": {"hostname": "b"}}],'
        '"links": [{"src": "a", "dest": "b", "opts": {"bw": 5, "delay": "2ms", "loss": 1, "jitter": "1ms"}}]}',
        Link(0.002, 5e6, 0.01, jitter=0.001),
    ),
    (
        "fnss-xml",
        '<topology linkdefault="undirected"><property name="delay_unit">us</property><node id="a"/><node id="b"/>'
        '<link><from>a</from><to>b</to><property name="delay">250</property></link></topology>',
        Link(0.00025),
    ),
    ("edge-list", "a,b,3ms\nb,c,4ms", Link(0.003)),
    ("edge-list", "here,there,km\na,b,200\nb,c,4", Link(0.001)),
    (
        "edge-list",
        "My links\n\nDelay (ms);TO;FROM;Loss %\n1.200,5;b;a;0,5\n;;;\n2;c;b;0",
        Link(1.2005, loss=0.005),
    ),
    ("edge-list", "source,target,delay_ms,rate\n,,ms,Gbit/s\na,b,3,2\nTotal,,3,2", Link(0.003, 2e9)),
    ("edge-list", "u v capacity\na b 5000000", Link()),
]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("topologies")

    def read(content, name="file", format=None):
        (folder / name).write_text(content, encoding="utf-8")
        return read_topology(folder / name, format)

    return read


@pytest.mark.parametrize(("format", "content", "link"), SAMPLES)
def test_each_format_is_known_by_content_and_gives_its_link(read, format, content, link):
    found = read(content)
    assert found.format == format
    assert found.network.names in (("a", "b"), ("a", "b", "c"))
    assert found.network.links["a", "b"] == found.network.links["b", "a"] == link


def test_notes_say_what_was_merged_dropped_and_assumed(read):
    assert {"Self-loops dropped: 1.", "Parallel links merged, keeping the fastest of each: 1."} < {*read(GRAPHML).notes}
    assert read("from,to,delay\na,b,2").notes[0].startswith("'delay' has no unit, and was read as ms.")


def test_a_lattice_from_networkx_keeps_its_names(read):
    assert read("(0, 0) (1, 0) {}\n(0, 0) (0, 1) {}").network.names == ("(0, 0)", "(1, 0)", "(0, 1)")


def test_each_direction_keeps_its_own_values(read):
    links = read("a b 1\nb a 9\n").network.links
    assert (links["a", "b"].cost, links["b", "a"].cost) == (1, 9)


def test_routers_with_one_label_stay_apart(read):
    assert read('graph [ node [ id 1 label "x" ] node [ id 2 label "x" ] ]').network.names == ("x 1", "x 2")


def test_the_name_tells_rocketfuel_latencies_from_weights(read):
    line = "Rome,+Italy1 Oslo2 7\n"
    assert set(read(line, "latencies.intra").network.links.values()) == {Link(0.007)}
    assert set(read(line, "weights.intra").network.links.values()) == {Link(cost=7)}
    assert set(read(line, format="rocketfuel-latencies").network.links.values()) == {Link(0.007)}


def test_a_rocketfuel_map_keeps_external_and_lone_routers(read):
    network = read("-4 =x r1\n1 @Rome + bb (2) &1 -> <2> {-4} =a r0\n3 @? (0) -> =c r0").network
    assert set(network.names) == {"-4", "1", "2", "3"}
    assert largest_component(network).names == ("-4", "1", "2")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "it is empty"),
        ('<!DOCTYPE g [<!ENTITY a "aaaa">]><graphml>&a;</graphml>', "XML entity"),
        ("<graphml>" + "<a>" * 500, "nest more than 100"),
        ("graph [ " + "a [ " * 500, "nest more than 100"),
        ('{"nodes":' + "[" * 100_000, "nests too deeply"),
        (GRAPHML[:-9], "line 7: the XML is damaged"),
        ("graph [ node [ id 1 ]", "cut short"),
        ("graph [ node [ id 1 ]\nnode [ id 1 ] ]", "line 2: node '1' is already declared"),
        ("[nodes]\nrome:\n[links]\nrome:rone", "line 4: .*Did you mean 'rome'"),
        ("from;to;delay\na;b;1.200", "line 2: delay: '1.200' may have a decimal mark"),
        ("from,to,delay\na,b,-1", "line 2: delay: '-1' is negative"),
        ("from,to,loss\na,b,120%", "more than 100%"),
        ("to,delay,rate\nb,1,2\nc,3,4", "lacks a 'source'"),
        ("a b\nc\nd e", "line 2: 'c' has 1 fields"),
        ("1 2 3 4\n2 3 4 5\n3 4", "adjacency list"),
    ],
)
def test_a_bad_file_is_refused_with_the_place_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=f"file: .*{message}"):
        read(content)


@settings(max_examples=300, deadline=None, derandomize=True)
@given(
    st.sampled_from(SAMPLES),
    st.integers(0, 500),
    st.integers(0, 9),
    st.text('01e9-.,; \n\t"[](){}<#a', max_size=4),
)
def test_a_damaged_file_gives_a_sound_network_or_a_message(read, sample, place, cut, extra):
    content = sample[1]
    place %= len(content)
    try:
        network = read(content[:place] + extra + content[place + cut :]).network
    except InputError:
        return
    assert all(a != b and (b, a) in network.links and a in network.routers for a, b in network.links)


def test_names_that_differ_only_in_the_width_of_their_letters_are_pointed_out(tmp_path):
    (path := tmp_path / "links.csv").write_text("a,Bern\n\uff22ern,c", encoding="utf-8")
    assert any("are different routers" in note for note in read_topology(path).notes)
