"""A command that cannot write says why, exits with 1, keeps its finished runs and leaves no stale table."""

import json
import os
import shutil
import subprocess
import sys

import pytest
from harness import command, small

import cachebed
from cachebed.report.build import write_report

resource = pytest.importorskip("resource")

RUN = ("run", "scenario.yaml", "--backend", "sim", "--out", "out")
LEAGUE = ("league", "scenario.yaml", "--only", "lce", "--jobs", 1, "--out", "out")
FOR_RUNS, FOR_FIGURES = 8_000, 30_000
"""Limits on a file's bytes. The first lets runs be written and no PDF, and the second all but the page."""


def limit(size):
    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


def fails(home, size, *words):
    done = command(*words, cwd=home, preexec_fn=limit(size))
    assert done.returncode == 1, done.stderr
    assert "File too large" in done.stderr and "Traceback" not in done.stderr, done.stderr
    return done


def tables(out):
    """Return the files that are of no run, the hidden ones too."""
    return {path.name for path in (*out.glob("*.*"), *out.glob("figures/*"))}


@pytest.fixture(scope="module")
def reported(tmp_path_factory):
    home = tmp_path_factory.mktemp("reported")
    (home / "scenario.yaml").write_text(json.dumps(small({"duration": "2s"}).to_dict()))
    cachebed.run(home / "scenario.yaml", backend="sim", out=home / "out")
    write_report(home / "out")
    (home / "out/figures/mine.pdf").write_text("mine")
    return home


@pytest.fixture
def home(reported, tmp_path):
    return shutil.copytree(reported, tmp_path / "home")


@pytest.mark.parametrize(
    ("size", "options", "runs"), [(0, (), 1), (1000, ("--json",), 1), (FOR_RUNS, ("--json",), 2), (FOR_FIGURES, (), 2)]
)
def test_a_run_leaves_no_earlier_table_wherever_its_writing_fails(home, size, options, runs):
    fails(home, size, *RUN, "--set", "topology.cache=10", *options)
    assert tables(home / "out") == {"mine.pdf"}
    assert len(cachebed.load_results(home / "out")) == runs


def test_a_report_that_failed_leaves_no_table_and_can_be_written_later(home):
    fails(home, FOR_FIGURES, "report", "out")
    assert tables(home / "out") == {"mine.pdf"}
    assert write_report(home / "out").exists()


def test_a_report_that_fails_while_its_files_move_into_place_leaves_none(home, monkeypatch):
    def replace(source, target, real=os.replace):
        if target.name == "means.csv":
            raise OSError(28, "No space left on device")
        real(source, target)

    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises(cachebed.RunError, match="No space left"):
        write_report(home / "out")
    assert tables(home / "out") == {"mine.pdf"}


def test_a_command_that_refuses_its_input_keeps_the_earlier_report(home):
    before = tables(home / "out")
    for words in (("report", "out", "--y", "nothing"), (*RUN, "--set", "duration=soon")):
        assert command(*words, cwd=home).returncode == 2
    assert tables(home / "out") == before


def test_a_run_fails_if_a_users_file_is_in_its_reports_way(home):
    (home / "out/report.html").write_text("mine")
    done = command(*RUN, cwd=home)
    assert done.returncode == 1 and "not from an earlier report" in done.stderr
    assert (home / "out/report.html").read_text() == "mine"
    assert not (home / "out/means.csv").exists()


def test_a_rerun_that_agrees_fails_without_its_report(home):
    shutil.copytree(home / "out", home / "gift")
    assert json.loads(fails(home, FOR_RUNS, "rerun", "gift", "--out", "out", "--json").stdout)["agree"]
    assert tables(home / "out") == {"mine.pdf"}


def test_a_league_leaves_both_of_its_tables_or_neither(home):
    before = tables(home / "out")
    assert command(*LEAGUE, cwd=home).returncode == 0
    written = (home / "out/league.md").stat().st_size
    for size, options in ((written - 1, ["--json"]), (written, ["--set", "topology.cache=10"])):
        (home / "out/league.csv").write_text("stale")
        fails(home, size, *LEAGUE, *options)
        assert tables(home / "out") == before


@pytest.mark.parametrize(("size", "runs"), [(1000, 1), (FOR_RUNS, 2)])
def test_a_live_run_leaves_no_earlier_table(home, size, runs):
    words = [sys.executable, "-P", "-m", "cachebed", "live", *RUN[1:], "--port", "0", "--no-browser"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(words, cwd=home, preexec_fn=limit(size), **pipes) as live:
        live.stdout.readline()
        live.terminate()
        errors = live.communicate()[1]
    assert live.returncode == 1, errors
    assert "File too large" in errors and "Traceback" not in errors, errors
    assert tables(home / "out") == {"mine.pdf"}
    assert len(cachebed.load_results(home / "out")) == runs


@pytest.mark.parametrize("words", [("plan", "--generate"), ("bound", "scenario.yaml", "--json"), ("list",)])
def test_a_command_fails_if_its_standard_output_is_cut_short(home, words):
    with (home / "printed").open("w") as file:
        pipes = {"stdout": file, "stderr": subprocess.PIPE, "text": True}
        done = subprocess.run([sys.executable, "-P", "-m", "cachebed", *words], cwd=home, preexec_fn=limit(20), **pipes)
    assert (done.returncode, done.stderr) == (1, "error: the output cannot be written: File too large.\n")
