import json
from dataclasses import replace

import pytest

from cachebed_base.errors import InputError
from controller.placement.files import problem_json, read_placement, read_problem


@pytest.fixture
def path(tmp_path):
    return tmp_path / "given.json"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_written_problem_reads_back(awkward, path, encoding):
    problem = awkward(5)
    path.write_text(json.dumps(problem_json(problem) | {"expected": {"é": 1}}, ensure_ascii=False), encoding)
    assert read_problem(path) == problem


def test_hosts_read_back(line, path):
    problem = replace(line, hosts=frozenset("sb"))
    path.write_text(json.dumps(problem_json(problem)))
    assert read_problem(path) == problem


def test_a_one_way_link_is_not_written_as_two_ways(line):
    with pytest.raises(InputError, match="one direction"):
        problem_json(replace(line, arcs={("s", "a"): 1}))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"b": "b"', '"b": "c"', "unknown node 'c'"),
        ('"servers": ["s"]', '"servers": ["S"]', "unknown node 'S'. Did you mean 's'"),
        ('{"b": 0.25}', '{"q": 0.25}', "unknown node 'q'"),
        (', {"a": "a", "b": "b", "cost": 1.0}', "", "content 'x': requester 'b' is unreachable"),
        ('"servers": ["s"]', '"servers": []', "unreachable.*it has none"),
        ('"cost": 1.0', '"cost": -1', "from 's' to 'a' is negative"),
        ('"cost": 1.0', '"cost": 1, "cost_back": -2', "from 'a' to 's' is negative"),
        ("0.25", "-0.25", "cache cost at 'b' is negative"),
        ('"cost": 1.0', '"cost": NaN', "finite"),
        ('"cost": 1.0', '"cost": "1"', 'must be a number, not "1"'),
        ('"cost": 1.0', '"cost": 1, "cost": 2', "'cost' appears 2 times"),
        ('"cost": 1.0', '"cost": 1, "costback": 2', "Did you mean 'cost_back'"),
        (', "cost": 1.0', "", r"links\[0\] lacks the key 'cost'"),
        ('"cache": 1', '"cache": 1.5', "cache of node 'a' must be a whole number"),
        ('"cache": 1', '"cache": 1, "host": 1', "host of node 'a' must be true or false"),
        ('"cache": 1', '"cache": 1, "host": true', "requester 'b' is unreachable.*through a host"),
        ('"cache": 1', '"cache": true', "must be a number"),
        ('"chunks": 3', '"chunks": 0', "content 'x': chunks is 0"),
        ('"id": "b"', '"id": "a"', "'a' appears 2 times in nodes"),
        ('"id": "y"', '"id": "x"', "content 'x' is listed 2 times"),
        ('"b": "b"', '"b": "s"', "repeats the link"),
        ('"b": "b"', '"b": "a"', "to itself"),
        ('"servers": ["s"]', '"servers": "s"', "must be a list"),
        ('"chunks": 3', '"chunks": 3,', "line 1, column"),
    ],
)
def test_a_fault_in_a_problem_is_named(line, path, old, new, message):
    path.write_text(json.dumps(problem_json(line)).replace(old, new, 1))
    with pytest.raises(InputError, match=f"given.json: .*{message}"):
        read_problem(path)


@pytest.mark.parametrize(
    ("document", "placement"),
    [
        ({"a": {"x": 2.0}}, {"a": {"x": 2}}),
        ({"cost": 1, "lower_bound": 1, "seconds": 0, "placement": {"a": {"x": 2}}}, {"a": {"x": 2}}),
        ({"cost": 1, "placement": {}}, {}),
        ({"placement": {"x": 2}}, {"placement": {"x": 2}}),
    ],
)
def test_a_placement_is_read_bare_or_from_a_plan(path, document, placement):
    path.write_text(json.dumps(document))
    assert read_placement(path) == placement


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (None, "cannot read"),
        (b"", "empty"),
        (b"[]", "must be an object"),
        (b'{"a": ["x"]}', "router 'a'"),
        (b'{"a": {"x": -1}}', "'x' at 'a'"),
        (b'{"Z\xfcrich": {}}', "Save it as UTF-8"),
        (b'{"nodes": [], "links": [], "contents": []}', "a problem, not a placement"),
    ],
)
def test_a_fault_in_a_placement_is_named(path, data, message):
    if data is not None:
        path.write_bytes(data)
    with pytest.raises(InputError, match=f"given.json: .*{message}"):
        read_placement(path)
