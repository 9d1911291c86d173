"""Results that are handed to a colleague."""

import hashlib
import json
import shutil
import subprocess
import sys
from importlib.metadata import version

import pytest
from harness import ROOT, command, small
from typer.testing import CliRunner

import cachebed
from cachebed.cli.app import app
from cachebed.sweep.agreement import differences
from cachebed.sweep.grid import plan_cells

PROJECT = {
    "work/s.yaml": """
duration: 4s
topology: {file: ../data/net.txt, cache: 4}
catalogue: {origins: [c]}
workload: {trace: ../data/requests.txt, rate: 50, consumers: [a]}
transport: ./window.py:Window
strategies:
  mine: {use: ./mine.py:Mine, table: table.txt}
""",
    "work/mine.py": """
import cachebed
import psutil
from tool_kit import reading

class Mine(cachebed.Strategy):
    table: cachebed.InputFile

    def on_data(self, data, face, asked):
        return self.router.random.random() < reading.share(self.table)
""",
    "work/window.py": "import cachebed\nclass Window(cachebed.Transport):\n    def start(self): self.flow.window = 2\n",
    "work/tool_kit/__init__.py": "",
    "work/tool_kit/reading.py": "def share(path):\n    return float(path.read_text())\n",
    "work/table.txt": "0.5",
    "work/private.txt": "This is no input.",
    "data/net.txt": "a b\nb c\n",
    "data/requests.txt": "".join(f"object{number * number % 23}\n" for number in range(200)),
}
SWEEP = ("run", "work/s.yaml", "--backend", "sim", "--vary", "topology.cache=2,8", "--out", "out")


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """It has been moved since its sweep ran."""
    first = write(tmp_path_factory.mktemp("projects") / "first", PROJECT)
    done = command(*SWEEP, cwd=first)
    assert done.returncode == 0, done.stderr
    return first.rename(first.with_name("second"))


@pytest.fixture
def rerun(monkeypatch, tmp_path):
    """Without the report, which takes longer than these runs."""
    monkeypatch.setattr("cachebed.cli.rerun.report_after_run", lambda manifest: None)
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(app, ["rerun", *map(str, words)])


def test_a_sweep_that_is_moved_without_its_sources_gives_the_same_numbers_and_a_report(project, tmp_path):
    shutil.copytree(project / "out", tmp_path / "gift")
    done = command("rerun", "gift", "--out", "again", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (0, "The numbers agree exactly, in 2 runs.\n"), done.stderr
    stored, again = (cachebed.load_results(tmp_path / name, latest=True) for name in ("gift", "again"))
    assert [(run.folder.name, run.summary) for run in again] == [(run.folder.name, run.summary) for run in stored]
    assert 0 < again[0].summary.hit_ratio < again[1].summary.hit_ratio
    assert (tmp_path / "again/report.html").exists()


def test_a_folder_holds_its_inputs_alone_its_command_and_its_requirements(project):
    run = cachebed.load_results(project / "out")[0].folder
    held = {path.name for path in (run / "inputs").rglob("*") if path.is_file()}
    assert held == {name.rpartition("/")[2] for name in PROJECT} - {"s.yaml", "private.txt"}
    assert str(project.parent) not in (run / "scenario.yaml").read_text() + (run / "provenance.json").read_text()
    assert json.loads((project / "out/sweeps/1.json").read_text())["command"] == " ".join(["cachebed", *SWEEP])
    pins = (run / "requirements.txt").read_text().splitlines()
    assert {f"{name}=={version(name)}" for name in ("numpy", "pydantic-core", "psutil")} <= set(pins)


def test_moving_a_project_keeps_its_runs(project, tmp_path):
    script = "import cachebed; cachebed.run('work/s.yaml', backend='sim', vary={'topology.cache': [2, 8]}, out='out')"
    subprocess.run([sys.executable, "-c", script], cwd=shutil.copytree(project, tmp_path / "third"), check=True)
    assert len(cachebed.load_results(tmp_path / "third/out")) == 2


def test_other_numbers_are_named_with_their_likely_cause(project, rerun, tmp_path):
    shutil.copytree(project / "out", tmp_path / "gift")
    (edited, *_) = (tmp_path / "gift").glob("*/inputs/*/tool_kit/reading.py")
    edited.write_text("def share(path):\n    return 0\n")
    done = rerun("gift")
    assert done.exit_code == 1
    assert "hit_ratio: stored 0." in done.stdout and "differ in 1 of 2 runs" in done.stdout
    assert "reading.py has changed" in done.stderr
    assert "would be kept" in rerun("gift", "--out", "gift").stderr


def test_a_large_input_is_found_by_its_checksum(rerun, monkeypatch, tmp_path):
    monkeypatch.setattr("cachebed.sweep.bundle.MOST_BYTES", 100)
    text = PROJECT["data/requests.txt"]
    write(tmp_path, {"data/log.txt": text, "wrong/log.txt": text.replace("object1", "object2")})
    scenario = small({"duration": "2s", "catalogue": {}, "workload.trace": tmp_path / "data/log.txt"})
    (result,) = cachebed.run(scenario, backend="sim", out="out")
    assert not (result.folder / "inputs").exists()
    (tmp_path / "data").rename(tmp_path / "elsewhere")
    refused = rerun("out", "--inputs", "wrong")
    assert refused.exit_code == 2
    assert hashlib.sha256(text.encode()).hexdigest() in refused.stderr and "has other contents" in refused.stderr
    assert json.loads(rerun("out", "--inputs", "elsewhere", "--json").stdout)["agree"]


def test_one_runs_folder_travels_with_the_files_that_it_served(rerun, tmp_path):
    site = write(tmp_path / "site", {"index.html": "x" * 3000, "deep/a.css": "y"})
    (result,) = cachebed.run(small({"duration": "2s", "catalogue": {"files": site}}), backend="sim")
    shutil.copytree(result.folder, tmp_path / "one")
    shutil.rmtree(site)
    assert "agree exactly" in rerun("one").stdout


def test_a_scripts_own_class_travels_and_stays_fresh_when_the_script_moves(rerun, tmp_path):
    script = (
        "import cachebed, habits\n"
        "class Mine(cachebed.Strategy):\n"
        "    def on_data(self, data, face, asked):\n"
        "        return habits.keeps(data.content)\n"
        f"scenario = cachebed.Scenario({small().to_dict()}).with_values({{'strategies.lce.use': Mine}})\n"
        "cachebed.run(scenario, backend='sim', out='../out')\n"
    )
    for place in ("here", "there"):
        folder = write(tmp_path / place, {"script.py": script, "habits.py": "def keeps(number): return number < 3"})
        subprocess.run([sys.executable, "script.py"], cwd=folder, check=True)
        shutil.rmtree(folder)
    assert len(cachebed.load_results("out")) == 1
    assert "agree exactly" in rerun("out").stdout


def test_files_of_the_same_name_stay_apart_and_swapping_them_is_another_run(tmp_path):
    write(tmp_path, {"a/plan.json": '{"c1": {"1": 1}}', "b/plan.json": '{"c2": {"2": 1}}'})

    def cell(first, second):
        later = {"use": "static", "placement": tmp_path / second / "plan.json"}
        changes = {"strategies": {"static": {"placement": tmp_path / first / "plan.json"}, "later": later}}
        scenario = small(changes | {"events": [{"at": "1s", "strategy": "later"}]})
        return plan_cells(scenario._document, "sim", ["static"])[0]

    assert len(cell("a", "b").bundle.copies) == 2
    assert cell("a", "b").fingerprint != cell("b", "a").fingerprint


def test_a_folder_of_an_earlier_release_reruns_and_resumes(rerun, tmp_path):
    old = shutil.copytree(ROOT / "tests/stored/format-1", tmp_path / "out/old")
    manifest = {"name": "old", "keys": [], "runs": [{"folder": "old", "title": "old"}]}
    write(tmp_path, {"out/sweeps/1.json": json.dumps(manifest)})
    (run,) = json.loads(rerun("out", "--json").stdout)["runs"]
    assert run["counted_the_old_way"]
    assert run["again"] and not {"format", "link_cost", "hit_ratio"} & {each["key"] for each in run["differences"]}
    cachebed.run(old / "scenario.yaml", backend="sim", out="out")
    assert len(cachebed.load_results("out")) == 2


@pytest.mark.parametrize(("backend", "keys"), [("sim", ["hit_ratio", "link_cost"]), ("emu", ["link_cost"])])
def test_only_emulations_may_differ_a_little(backend, keys):
    (stored,) = cachebed.run(small(), backend="sim")
    again, was = cachebed.Result(stored.folder), stored.summary
    changes = {"backend": backend, "hit_ratio": was.hit_ratio + 0.01, "link_cost": was.link_cost * 1.1}
    again.summary = was.model_copy(update=changes)
    assert [each.key for each in differences(stored, again)] == keys
