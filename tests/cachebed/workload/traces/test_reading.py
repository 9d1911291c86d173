import gzip
import struct
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cachebed.workload.traces import is_trace, open_trace, survey
from cachebed_base.errors import InputError

NOON = 1706702400  # 31 January 2024, 12:00 UTC
WEB = 'c - - [31/Jan/2024:13:00:00 +0100] "GET /a b HTTP/1.1" 200 1200'
SAMPLES = [
    ("common-log", WEB, (NOON, "/a b", 1200, "c")),
    ("common-log", 'c - - [31/Jan/2024:12:00:00 +0000] "GET /a" 304 -', (NOON, "/a", None, "c")),
    ("combined-log", f'site:80 {WEB} "-" "cut off', (NOON, "/a b", 1200, "c")),
    ("squid-native", "12.5   0 c TCP_MISS/200 9 GET http://x/ - DIRECT/- -", (12.5, "http://x/", 9, "c")),
    ("time-id-size", "1 7 100\n2 8 50\n3 7 100", (1, "7", 100, None)),
    ("one-id-per-line", "7\n*\n8", (None, "7", None, None)),
    ("one-id-per-line", "URL\n/a\n/b", (None, "/a", None, None)),
    ("one-id-per-line", "/page\n/a,b\n/name", (None, "/page", None, None)),
    ("tsv", "host\turl\tbytes\nc\t/a\t5\t\t\n", (None, "/a", 5, "c")),
    ("csv", 'Log\n\nTime (ms);URL;Size (kB)\n1.500,0;"/a;b";1,5\n;;\n', (1.5, "/a;b", 1500, None)),
    ("csv", 'object_bytes,key\n"1,200",a\n', (None, "a", 1200, None)),
    ("csv", f"timestamp,key\n{NOON}000,a", (NOON, "a", None, None)),
    ("w3c", "#Fields: date time c-ip cs-uri-stem\n2024-01-31 12:00:00 c /a", (NOON, "/a", None, "c")),
]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("traces") / "file"

    def save(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.mark.parametrize(("format", "content", "first"), SAMPLES)
def test_each_format_is_known_by_content_and_gives_its_record(saved, format, content, first):
    for data in (content, gzip.compress(content.replace("\n", "\r\n").encode("utf-16"))):
        trace = open_trace(saved(data))
        assert is_trace(trace.path)
        assert (trace.format, next(iter(trace))) == (format, first)


def test_a_title_of_three_words_is_no_header(saved):
    trace = open_trace(saved("Requests of May\n\n1 7 100\n2 8 50\n3 7 100"))
    assert ([record.object for record in trace], trace.skipped.count) == (["7", "8", "7"], 1)


def test_oracle_general_counts_a_cut_record_as_skipped(saved):
    records = b"".join(struct.pack("<IQIq", time, 7, 512, -1) for time in range(20_000))
    trace = open_trace(saved(records + b"\1\2"))
    assert list(trace) == [(time, "7", 512, None) for time in range(20_000)]
    assert trace.skipped.count == 1


@pytest.mark.parametrize(
    "date",
    [
        "2024-01-31T12:00:00Z",
        "2024-01-31 07:00:00-05:00",
        "2024-01-31 12:00:00 UTC",
        "2024/01/31 12:00",
        "20240131120000",
        "31/01/2024 12:00:00",
        "1/31/24 12:00 PM",
        "31.01.2024 12:00:00,0",
        "Wed, 31 Jan 2024 12:00:00 GMT",
        "January 31, 2024 12:00",
        "Wed Jan 31 12:00:00 UTC 2024",
        "31-Jan-2024 13:00:00 GMT+1",
        "2024-01-31 07:00:00 EST",
    ],
)
def test_dates_are_read_in_many_spellings(saved, date):
    assert next(iter(open_trace(saved(f'time,url\n"{date}",/a')))).time == NOON


def test_a_late_date_settles_the_order_of_day_and_month(saved):
    trace = open_trace(saved("date,url\n" + "01/02/2024,/a\n" * 2000 + "01/13/2024,/a"))
    found = survey(trace)
    assert found.last_time - found.first_time == 11 * 86400


def test_columns_are_named_by_heading_or_number(saved):
    path = saved("when,what,who,url\n3,a,c,/x\n")
    assert list(open_trace(path, columns={"object": "What", "time": 1, "client": "3"})) == [(3, "a", None, "c")]
    assert next(iter(open_trace(saved("p,q\nr,s\n"), columns={"object": 2}))).object == "q"
    assert [r.object for r in open_trace(saved("p,q\nr,s\n"), columns={"object": "q"})] == ["s"]


def test_a_survey_counts_objects_times_and_skipped_lines(saved):
    content = "time,id,size\n5,a,10\n\nsoon,b,1\n2,b,-\n# note\n9,a,30\nnan,a,1\n3,a,1,1\ntime,id,size\nTotal,,41"
    found = survey(open_trace(saved(content)))
    assert (found.requests, found.counts, found.sizes) == (3, {"a": 2, "b": 1}, {"a": 30})
    assert (found.first_time, found.last_time, found.disorder, found.in_order) == (2, 9, 3, False)
    assert [line.line for line in found.skipped.examples] == [4, 8, 9, 10, 11]
    assert str(found.skipped.examples[0]) == "line 4: 'soon,b,1': 'soon' is not a number."


def test_memory_does_not_grow_with_requests(saved):
    peaks = []
    for count in (30_000, 90_000):
        trace = open_trace(saved("".join(f"{10**9 + time} object-{time % 9} 1000\n" for time in range(count))))
        tracemalloc.start()
        assert survey(trace).requests == count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "no requests"),
        ("time,url\n", {}, "a header, but no requests"),
        ("1,2,3,4,5", {}, "--object-column"),
        ("time,url\n1,a", {"columns": {"object": "urls"}}, "Did you mean 'url'"),
        ("time,url\n1,a", {"columns": {"object": 3}}, "from 1 to 2"),
        ("time,url\n1,a", {"columns": {"objet": 2}}, "Did you mean 'object'"),
        ("time,url\n1,a", {"format": "squid-native"}, "no requests.* line 1"),
        ("time,url\n1,a", {"format": "cvs"}, "Did you mean 'csv'"),
        (WEB, {"columns": {"object": 1}}, "fields are fixed"),
        ("date,url\n01/02/2024,a\n01/03/2024,b", {}, "day or the month first"),
        ("time,url\n45352.41667,a", {}, "spreadsheet's dates"),
        ("time;url\n1.200;a", {}, "line 2: '1.200' may have a decimal mark"),
        ("a,b,c,d,op_count,f\n1,2,3,4,5,6", {}, "no header says which"),
        ("url,size (sectors)\na,8", {}, "'sectors' is no unit of size"),
        ("url,bytes\na,9.000\nb,500", {}, "line 2: the size '9.000' may have a thousands separator"),
        ('time,url\n1,a\n2,"b\n3,c', {}, "line 3: a quote is opened"),
        ("graph [ node [ id 1 ] ]", {}, "not a trace"),
        (bytes(range(256)), {}, "not in the oracleGeneral"),
    ],
)
def test_a_bad_trace_is_refused_with_the_cause(saved, content, options, message):
    with pytest.raises(InputError, match=message):
        survey(open_trace(saved(content), **options))


@pytest.mark.parametrize(
    "content",
    ["a b\nb c", "1 2 5\n2 3 7\n3 1 9", "id,source,target\n1,a,b", "id,a,b,delay\n1,7,9,2", "1 0 1\n2 0 1\n3 1 1"],
)
def test_an_edge_list_is_no_trace(saved, content):
    assert not is_trace(saved(content))


@settings(max_examples=300, deadline=None, derandomize=True)
@given(st.sampled_from(SAMPLES), st.integers(0, 99), st.integers(0, 9), st.text('019e-.,:;/ \n\t"#a', max_size=4))
def test_a_damaged_trace_gives_sound_records_or_a_message(saved, sample, place, cut, extra):
    content = sample[1]
    place %= len(content)
    path = saved(content[:place] + extra + content[place + cut :])
    try:
        is_trace(path)
        records = list(open_trace(path))
    except InputError:
        return
    assert all(record.object and (record.size or 0) >= 0 for record in records)
