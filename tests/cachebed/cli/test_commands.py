import json
import os

import pytest
from harness import EXAMPLES, command

from cachebed.scenario import registry

FIG1 = (EXAMPLES / "fig1.yaml", "--backend", "sim")


def without_programs(monkeypatch, tmp_path):
    from cachebed.backends.emulator.host import machine

    monkeypatch.setattr(machine, "environment", lambda: {"PATH": str(tmp_path)})
    monkeypatch.setattr(machine, "checks", machine.checks.__wrapped__)


def invoke(*arguments):
    from typer.testing import CliRunner

    from cachebed.cli.app import app

    return CliRunner().invoke(app, list(map(str, arguments)))


def test_run_prints_a_comparison_and_leaves_a_folder_for_each_strategy(tmp_path):
    done = command("run", *FIG1, "--strategy", "nccm", "--strategy", "lcd", cwd=tmp_path)
    rows = {line.split()[0]: line.split() for line in done.stdout.splitlines() if line.startswith(("nccm", "lcd"))}
    assert (list(rows), done.returncode) == (["nccm", "lcd"], 0)
    assert "2.000" in rows["nccm"]
    (folder,) = tmp_path.glob("results/*/nccm-*")
    expected = {"summary.json", "scenario.yaml", "versions.json", "contents.csv", "requests.csv", "routers.csv"}
    assert expected | {"links.csv", "seconds.csv"} <= set(os.listdir(folder))


def test_json_is_all_that_standard_output_holds(tmp_path):
    done = command("run", *FIG1, "--json", "--set", "workload.rate=4", "--out", tmp_path)
    (summary,) = json.loads(done.stdout)
    assert (summary["format"], summary["backend"], summary["requests"]["issued"]) == (2, "sim", 120)


def test_a_second_run_overwrites_nothing(tmp_path):
    command("run", *FIG1, "--out", tmp_path)
    before = {file: file.read_bytes() for file in tmp_path.glob("nccm-*/*")}
    assert command("run", *FIG1, "--out", tmp_path, "--set", "workload.rate=4").returncode == 0
    assert {file: file.read_bytes() for file in before} == before
    assert len(list(tmp_path.glob("nccm-*/summary.json"))) == 2


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["missing.yaml"], "missing.yaml"),
        ([*FIG1, "--set", "topology.link.loss=140%"], "--set topology.link.loss=140%"),
        ([*FIG1, "--set", "topolgy.cache=1"], "Did you mean 'topology'?"),
        ([*FIG1, "--set", "seed"], "KEY=VALUE"),
        ([*FIG1, "--set", "seed.x=1"], "single value"),
        ([*FIG1, "--strategy", "ncm"], "Did you mean 'nccm'?"),
    ],
)
def test_bad_input_exits_2_before_anything_starts(tmp_path, arguments, complaint):
    done = command("run", *arguments, cwd=tmp_path)
    assert (done.returncode, done.stdout, list(tmp_path.iterdir())) == (2, "", [])
    assert complaint in done.stderr
    assert "Traceback" not in done.stderr


def test_list_describes_every_strategy_and_option():
    listed = json.loads(command("list", "--json").stdout)
    assert list(listed["strategies"]) == list(registry.STRATEGIES)
    assert listed["strategies"]["nccm"]["options"]["replan"]["default"] == "10s"
    for described in (listed["strategies"] | listed["evictions"]).values():
        assert described["about"]
        assert all(option["about"] for option in described["options"].values())
    assert "zoo/Abilene" in command("list").stdout


def test_a_machine_that_lacks_programs_gets_the_command_that_mends_it(monkeypatch, tmp_path):
    without_programs(monkeypatch, tmp_path)
    for arguments in (["doctor"], ["run", EXAMPLES / "fig1.yaml", "--out", tmp_path]):
        done = invoke(*arguments)
        assert done.exit_code == 2
        assert "apt-get install" in done.output
        assert "openvswitch-switch" in done.output


def test_the_demo_says_why_it_simulates(monkeypatch, tmp_path):
    without_programs(monkeypatch, tmp_path)
    done = invoke("demo", "--json", "--set", "duration=7s", "--set", "warmup=6s", "--out", tmp_path)
    assert "ovs-vswitchd" in done.stderr
    assert {"lce", "nccm", "vip"} <= {run["strategy"] for run in json.loads(done.stdout) if run["backend"] == "sim"}
