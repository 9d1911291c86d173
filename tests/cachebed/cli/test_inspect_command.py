import json

import pytest
from typer.testing import CliRunner

from cachebed.backends.emulator.host.capacity_estimate import packets_per_second
from cachebed.cli.app import app
from cachebed.scenario.reading.document import to_yaml
from tests.support.harness import SHARED, small, summary

MANIFEST = SHARED / "corpus" / "manifest.json"


def inspect(path, *options):
    return CliRunner().invoke(app, ["inspect", str(path), *options])


def facts(path, *options):
    result = inspect(path, "--json", *options)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (to_yaml(small().to_dict()), {"kind": "scenario", "nodes": 4, "packets_per_second": 120}),
        (json.dumps(small().to_dict()), {"kind": "scenario", "contents": 20}),
        ("# topology: ring\na b\nb a\nc d\nd d\n", {"kind": "topology", "nodes": 4, "links": 2, "components": 2}),
        ("time,url\n1,a\nx,b\n3,a\n", {"kind": "trace", "requests": 2, "distinct_objects": 1, "skipped": 1}),
    ],
)
def test_files_are_told_apart_by_content(tmp_path, text, expected):
    (tmp_path / "file").write_text(text)
    assert facts(tmp_path / "file").items() >= expected.items()
    assert expected["kind"] in inspect(tmp_path / "file").stdout


def test_the_object_column_makes_a_table_a_trace(tmp_path):
    (tmp_path / "file").write_text("a,x\nb,x\nc,y\n")
    assert facts(tmp_path / "file", "--object-column", "2")["distinct_objects"] == 2
    assert inspect(tmp_path / "file", "--problem").exit_code == 2


def test_kind_and_set_say_what_the_content_cannot(tmp_path):
    (path := tmp_path / "file").write_text("".join(f"{n} {1000 + n} 5\n" for n in range(40)))
    assert "--kind trace" in inspect(path).stderr
    assert facts(path, "--kind", "trace", "--set", "workload.trace.time_unit=ms")["seconds"] == 0.039
    found = facts(path, "--kind", "topology", "--set", "columns.delay=3", "--set", "units.delay=us")
    assert (found["delay_ms"], found["warnings"]) == ({"min": 0.005, "max": 0.005}, [])
    assert "unknown key 'speed'" in inspect(path, "--kind", "trace", "--set", "speed=2").stderr


def test_set_changes_a_scenario(tmp_path):
    (tmp_path / "file").write_text(to_yaml(small().to_dict()))
    assert facts(tmp_path / "file", "--set", "catalogue.contents=7")["contents"] == 7


def test_a_broken_scenario_shows_its_fault(tmp_path):
    (tmp_path / "file").write_text("topology:\n  nmae: abilene\n")
    result = inspect(tmp_path / "file")
    assert result.exit_code == 2
    assert "line 2" in result.stderr


def test_the_problem_has_the_scenarios_caches(tmp_path):
    (tmp_path / "file").write_text(to_yaml(small().to_dict()))
    assert [node["cache"] for node in facts(tmp_path / "file", "--problem")["nodes"]] == [0, 5, 5, 0]


def test_the_expected_packets_are_those_of_a_run_without_caches():
    changes = {"topology.cache": 0, "catalogue": {"chunks": {"min": 1, "max": 4}}, "workload": {"rate": 20}}
    scenario = small(changes | {"duration": "30s"})
    packets = summary(scenario).packets
    expected = packets_per_second(scenario._resolved.experiment("lce"))
    assert (packets.interest + packets.data) / 30 == pytest.approx(expected, rel=0.07)


@pytest.mark.parametrize(
    "entry", json.loads(MANIFEST.read_text()) if MANIFEST.exists() else [], ids=lambda entry: entry["file"]
)
def test_the_corpus_gives_its_manifest(entry):
    found = facts(MANIFEST.parent / entry["file"], *(["--object-column", "5"] if "noheader" in entry["file"] else []))
    expected = {key: value for key, value in entry["expected"].items() if key != "lru_hits"}
    assert {key: found.get(key) for key in expected} == expected
