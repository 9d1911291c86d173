import struct
import sys
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cachebed.workload.traces import is_trace, open_trace, survey
from cachebed_base.errors import InputError
from topologies.files.doubts import warnings_among

NOON = 1706702400  # 31 January 2024, 12:00 UTC
TICKS = (NOON + 11_644_473_600) * 10**7
SAMPLES = [
    ("arc", "50 2 0 0\n51 1 0 1", [(None, block, None, None) for block in ("50", "51", "51")]),
    ("meta", "op_time,key,op,op_count,size\n7,k,GET,2,9\n8,j,GET,1,3", [(7, "k", 9, None)] * 2 + [(8, "j", 3, None)]),
    ("csv", f"timestamp,cacheKey,OpType,objectSize\n{NOON}000,k,1,-1", [(NOON, "k", None, None)]),
    ("arc", "50 1 1 0\n9 1 1 1\n50 1 3 2", [(None, block, None, None) for block in ("50", "9", "50")]),
    ("meta", "7,k,20,GET_LEASE,2,9,1,0,33,44", [(7, "k", 9, None)] * 2),
    (
        "w3c",
        "#Date: 2024-01-31 23:00:00\n#Fields: time cs-uri-stem\n23:59:59 /a\n00:00:01 /a",
        [(NOON + 43199, "/a", None, None), (NOON + 43201, "/a", None, None)],
    ),
    ("csv", "% time (ms), key\n500,7,0", [(0.5, "7", None, None)]),
    ("meta", "key,op_count\nk,2", [(None, "k", None, None)] * 2),
    ("twitter", "0,z:k,17,300,4,get,0\n1,z:j,17,0,5,set,60", [(0, "z:k", 300, "4"), (1, "z:j", 0, "5")]),
    ("wikipedia", "relative_unix\thashed_host_path_query\tresponse_size\n3\t-5\t70", [(3, "-5", 70, None)]),
    ("wikipedia", "3\t-1234567890123\tpng\t70\t1.2E-4", [(3, "-1234567890123", 70, None)]),
    ("wikibench", f"91 {NOON}.5 http://w/a -", [(NOON + 0.5, "http://w/a", None, None)]),
    (
        "msr",
        f"{TICKS + 5_000_000},web,0,Read,512,4096,9\n{TICKS + 10**7},web,1,Write,512,64,9",
        [(NOON + 0.5, "web/0/512", 4096, None), (NOON + 1, "web/1/512", 64, None)],
    ),
    ("spc", "2,700,512,R,0.25", [(0.25, "2/700", 512, None)]),
    (
        "ibm",
        "1000 REST.HEAD.OBJECT a 5\n2000 REST.GET.OBJECT a 5 0 4\n3000 REST.DELETE.OBJECT b",
        [(1, "a", 5, None), (2, "a", 5, None), (3, "b", None, None)],
    ),
    ("movielens", f"1::20::5::{NOON}\n2::20::3.5::{NOON}", [(NOON, "20", None, "1"), (NOON, "20", None, "2")]),
    ("movielens", f"userId,movieId,rating,timestamp\n1,20,4.0,{NOON}", [(NOON, "20", None, "1")]),
    ("umass-youtube", f"{NOON}.5 s c GETVIDEO v&origin t", [(NOON + 0.5, "v", None, "c")]),
    ("iis", "c, -, 01/31/24, 12:00:00, W3SVC1, S, s, 4, 1, 30, 200, 0, GET, /a, q=1,", [(NOON, "/a?q=1", 30, "c")]),
    (
        "w3c",
        "#Fields: date time cs-bytes sc-bytes c-ip cs-uri-stem cs-uri-query\n2024-01-31\t12:00:00\t1\t5\tc\t/a\tq=1\n"
        "#Fields: cs-uri-stem date time cs(User-Agent)\n/b 2024-01-31 12:00:01 B/5+(x;+y;+z)",
        [(NOON, "/a?q=1", 5, "c"), (NOON + 1, "/b", None, None)],
    ),
    (
        "w3c",
        '#Fields:  date-local time-local cs-uri-stem c-ip cs(User-Agent)\n31.01.2024 12:00:00.5 /a "c" "B (x; y)"',
        [(NOON + 0.5, "/a", None, "c")],
    ),
    (
        "s3",
        'o b [31/Jan/2024:12:00:00 +0000] c - 3E REST.GET.OBJECT k "GET /b/k?sign=1 HTTP/1.1" 206 - 10 99 7 6 "-" "B"',
        [(NOON, "/k", 99, "c")],
    ),
    (
        "jsonl",
        f'{{"ts": {NOON}, "request": {{"host": "h", "client_ip": "c", "uri": "/a"}}, "size": 5}}',
        [(NOON, "/a", 5, "c")],
    ),
    ("squid-native", "12.5 2500 c TCP_MISS/200 9 GET http://x/ - DIRECT/- -", [(10, "http://x/", 9, "c")]),
    ("csv", "# time (ms), op [Put:0, Get:1], object id, size (byte)\n500,1,A,8", [(0.5, "A", 8, None)]),
    ("csv", "# time (us) id size\n500000 7 8", [(0.5, "7", 8, None)]),
]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("traces") / "file"

    def save(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.mark.parametrize(("format", "content", "records"), SAMPLES)
def test_a_published_format_is_proved_by_its_content_and_can_be_named(saved, format, content, records):
    path = saved(content)
    assert is_trace(path)
    for trace in (open_trace(path), open_trace(path, format)):
        assert (trace.format, list(trace), trace.skipped.count) == (format, records, 0)
        assert not warnings_among(trace.notes)


@pytest.mark.parametrize(
    ("content", "key", "settled"),
    [
        ("time,url\n1,a\n2,a", "time_unit", {"time_unit": "ms"}),
        (f"{NOON} 7 100\n{NOON + 1} 7 100", "format to time-id-size", {"format": "time-id-size"}),
        (f"1\t20\t5\t{NOON}", "format to movielens", {"format": "movielens"}),
        ("url,hits\na,3", "columns.count to hits", {"columns": {"count": "hits"}}),
        ("url,hits\na,3", "or to null", {"columns": {"count": None}}),
        (f"url,seen\na,{NOON}\nb,{NOON + 1}", "columns.time to seen", {"columns": {"time": "seen"}}),
        ("id,title\n1,a\n2,a", "--object-column", {"columns": {"object": "title"}}),
    ],
)
def test_a_likely_reading_is_a_doubt_that_its_key_settles(saved, content, key, settled):
    (doubt,) = warnings_among(open_trace(saved(content)).notes)
    assert key in doubt
    assert not warnings_among(open_trace(saved(content), **settled).notes)


@pytest.mark.parametrize(
    ("content", "message", "settled", "seconds"),
    [
        ("date,url\n01/02/2024,a\n01/03/2024,b", r"(?s)trace\.dates.*line 2", {"dates": "month-first"}, 86400),
        ("time (ticks),url\n1,a\n3,b", "'ticks' is no known unit.*time_unit", {"time_unit": "min"}, 120),
        ("9 1 5\n4 2 5\n7 3 5\n2 4 5", r"(?s)does not rise.*trace\.format.*line 1", {"format": "time-id-size"}, 7),
        ("".join(f"{n} 1 5\n" for n in range(11)), "never changes", {"columns": {"object": 2}}, 10),
    ],
)
def test_two_plausible_readings_are_refused_until_a_key_decides(saved, content, message, settled, seconds):
    with pytest.raises(InputError, match=message):
        open_trace(saved(content))
    assert survey(open_trace(saved(content), **settled)).seconds == seconds


@pytest.mark.parametrize("options", [{"time_unit": "s"}, {"dates": "day-first"}, {"time_unit": "weeks"}])
@pytest.mark.parametrize("content", ["a\nb", "url,size\na,1", "time,url\n2024-01-31,a", SAMPLES[-3][1]])
def test_a_key_that_would_do_nothing_is_refused(saved, content, options):
    with pytest.raises(InputError, match=next(iter(options))):
        open_trace(saved(content), **options)


@pytest.mark.parametrize(
    ("content", "sign"), [("a\na\na", "one object"), ("\n".join(map(str, range(30))), "No object is requested twice")]
)
def test_an_odd_outcome_is_a_doubt(saved, content, sign):
    found = survey(open_trace(saved(content)))
    assert sign in found.doubts(object_named=False)[0]
    assert not found.doubts(object_named=True)


def test_oracle_general_skips_requests_of_size_zero(saved):
    trace = open_trace(saved(b"".join(struct.pack("<IQIq", 1, name, name % 2, -1) for name in range(4))))
    assert ([record.object for record in trace], trace.skipped.count) == (["1", "3"], 2)


def test_a_sample_keeps_every_request_of_its_objects(saved):
    path = saved("\n".join(str(name) for _ in range(3) for name in range(5000)))
    small, large = (survey(open_trace(path, sample=share)) for share in (0.1, 0.5))
    assert small.distinct_objects == pytest.approx(500, abs=70)
    assert set(small.counts.values()) == {3}
    assert small.counts.keys() < large.counts.keys()


def test_a_sample_that_one_object_decides_is_a_doubt(saved):
    trace = open_trace(saved("hot\n" * 900 + "".join(f"o{name}\n" for name in range(100))), sample=0.5)
    survey(trace)
    assert "popular objects decide" in warnings_among(trace.notes)[0]


def test_parquet_keeps_its_types(tmp_path):
    arrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    times = arrow.array([datetime.fromtimestamp(NOON + late, UTC) for late in (0, 0.5)], arrow.timestamp("ms"))
    table = arrow.table({"tags": [[1], []], "ts": times, "key": [b"\xff", b"\0"], "bytes": [5, None]})
    parquet.write_table(table, path := tmp_path / "file")
    assert is_trace(path)
    assert list(open_trace(path)) == [(NOON, "ff", 5, None), (NOON + 0.5, "00", None, None)]
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(InputError, match="damaged"):
        open_trace(path)


def test_parquet_names_its_extra(saved, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match=r"cachebed\[parquet\]"):
        open_trace(saved(b"PAR1\0\0\0\0"))


@settings(max_examples=400, deadline=None, derandomize=True)
@given(st.sampled_from(SAMPLES), st.integers(0, 200), st.integers(0, 9), st.text('01e-.,:;/ \n\t"#a{', max_size=4))
def test_a_damaged_trace_gives_sound_records_or_a_message(saved, sample, place, cut, extra):
    format, content, _ = sample
    place %= len(content)
    path = saved(content[:place] + extra + content[place + cut :])
    for named in (None, format):
        try:
            is_trace(path)
            assert all(record.object and (record.size or 0) >= 0 for record in open_trace(path, named))
        except InputError:
            continue
