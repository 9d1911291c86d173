import json
import shutil
import subprocess
import sys
import threading

import pytest
from harness import small

import cachebed
from cachebed.backends.emulator.host.lock import emulation_lock
from cachebed.cli.comparison import print_comparison
from cachebed.cli.run import _varied
from cachebed.sweep.grid import MAX_CELLS, plan_cells
from cachebed.sweep.staging import staging_in

PLUGIN = """
import cachebed
from kit import choice

class Mine(cachebed.Strategy):
    def on_data(self, data, face, asked):
        return choice.keeps()
"""
FRAGILE = """
import os
import cachebed

class Fragile(cachebed.Strategy):
    how: str = "well"

    def start(self):
        if self.how == "raises":
            raise ValueError("no good")
        if self.how == "dies":
            os._exit(7)
"""


def simulate(scenario, **options):
    return cachebed.run(scenario, backend="sim", **options)


def stamps(results):
    return [(result.folder / "summary.json").stat().st_mtime_ns for result in results]


def test_a_sweep_runs_every_combination_and_each_equals_a_run_by_itself():
    vary = {"topology.cache": [2, 8], "topology.link.loss": ["0%", "5%"]}
    results = simulate(small({"seed": 4}), strategies=["lce", "lcd"], vary=vary, seeds=2, jobs=2)
    assert [(*r.summary.parameters.values(), r.summary.seed, r.summary.strategy) for r in results] == [
        (cache, loss, seed, label)
        for cache in (2, 8)
        for loss in ("0%", "5%")
        for seed in (4, 5)
        for label in ("lce", "lcd")
    ]
    last = results[-1].summary
    (alone,) = simulate(small({**last.parameters, "seed": 5}), strategies=["lcd"])
    assert alone.summary.to_dict() == last.to_dict() | {"parameters": {}}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vary": {"topology.cache": [1, "lots"]}}, "--vary topology.cache=lots"),
        ({"vary": {"topology.cach": [1]}}, "Did you mean 'cache'"),
        ({"vary": {"topology.cache": "12"}}, "not a list"),
        ({"vary": {"topology.cache": []}}, "no values"),
        ({"vary": {"topology.cache": [1, 1]}}, "given twice"),
        ({"vary": {"topology.link": [{}], "topology.link.loss": [0]}}, "set the same value"),
        ({"vary": {"seed": [1, 2]}, "seeds": 2}, "both choose"),
        ({"vary": {"strategies.lce.eviction": ["lru", "fifo"]}, "strategies": ["lcd"]}, "would change nothing"),
        ({"seeds": 0}, "1 or more"),
        ({"jobs": 0}, "1 or more"),
        ({"seeds": MAX_CELLS + 1}, "may have 10,000"),
    ],
)
def test_a_fault_in_any_cell_is_refused_before_anything_is_written(tmp_path, options, message):
    with pytest.raises(cachebed.InputError, match=message):
        simulate(small(), out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_varied_values_are_yaml_and_may_hold_commas_in_brackets():
    assert _varied(["a=1,5%,[x, y],{min: 1, max: 2},./m.py:M,'p,q'"], []) == {
        "a": [1, "5%", ["x", "y"], {"min": 1, "max": 2}, "./m.py:M", "p,q"]
    }
    for vary, settings in ((["a"], []), (["a=1", "a=2"], []), (["a=[1"], []), (["a=1,2"], ["a=3"])):
        with pytest.raises(cachebed.InputError, match="--vary a"):
            _varied(vary, settings)


def test_a_wider_sweep_keeps_the_runs_it_has_and_a_changed_one_destroys_none(tmp_path):
    first = simulate(small(), out=tmp_path, vary={"topology.cache": [2]})
    before = stamps(first)
    wider = simulate(small(), out=tmp_path, vary={"topology.cache": [2, 4]})
    changed = simulate(small({"workload.zipf": 1.2}), out=tmp_path, vary={"topology.cache": [2]})
    assert stamps(wider[:1]) == stamps(first) == before
    assert len(cachebed.load_results(tmp_path)) == 3
    assert [result.folder for result in cachebed.load_results(tmp_path, latest=True)] == [changed[0].folder]


def test_a_changed_input_file_reruns_only_the_strategy_that_reads_it(tmp_path):
    def run(placement):
        (tmp_path / "plan.json").write_text(json.dumps(placement))
        scenario = small({"strategies.static.placement": tmp_path / "plan.json"})
        return simulate(scenario, out=tmp_path / "out")

    (lce, empty), (same, held) = run({"c1": {}}), run({"c1": {"1": 1}})
    assert lce.folder == same.folder
    assert empty.summary.hit_ratio == 0 < held.summary.hit_ratio


def test_an_edit_to_a_module_that_a_plugin_imports_reruns_it_with_the_new_code(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "mine.py").write_text(PLUGIN)
    (tmp_path / "kit").mkdir()
    (tmp_path / "kit/__init__.py").touch()
    (tmp_path / "kit/choice.py").write_text("def keeps():\n    from .deep import KEEPS\n    return KEEPS\n")

    def run(keeps):
        (tmp_path / "kit/deep.py").write_text(f"KEEPS = {keeps}\n")
        return simulate(small(), strategies=[f"{tmp_path}/mine.py:Mine"], out=tmp_path / "out")[0]

    kept, dropped, again = run(True), run(False), run(True)
    assert dropped.summary.hit_ratio == 0 < kept.summary.hit_ratio
    assert again.folder == kept.folder != dropped.folder


def test_a_file_that_changes_during_a_run_fails_it(tmp_path):
    class Meddler(cachebed.Strategy):
        table: cachebed.InputFile

        def start(self):
            self.table.write_text("after all")

    (tmp_path / "table").write_text("before")
    with pytest.raises(cachebed.RunError, match="table changed while"):
        simulate(small({"strategies.lce": {"use": Meddler, "table": tmp_path / "table"}}), out=tmp_path)
    assert not list(tmp_path.glob("*/summary.json"))


def test_cells_that_raise_or_die_are_named_and_the_others_finish(tmp_path):
    (tmp_path / "fragile.py").write_text(FRAGILE)
    scenario = small({"strategies": {"f": {"use": f"{tmp_path}/fragile.py:Fragile"}}})
    with pytest.raises(cachebed.RunError, match="2 of 3 runs failed") as caught:
        simulate(scenario, vary={"strategies.f.how": ["raises", "dies", "well"]}, jobs=1, out=tmp_path / "out")
    assert f"how=raises, seed 1: {tmp_path}/fragile.py, line 10" in str(caught.value)
    assert "how=dies, seed 1: The run's process (exit status 7)" in str(caught.value)
    (only,) = cachebed.load_results(tmp_path / "out")
    assert only.summary.parameters == {"strategies.f.how": "well"}


def test_the_table_has_a_row_for_a_strategy_that_failed(tmp_path):
    (tmp_path / "fragile.py").write_text(FRAGILE)
    scenario = small({"strategies": {"lce": {}, "f": {"use": f"{tmp_path}/fragile.py:Fragile"}}})
    (tmp_path / "s.yaml").write_text(json.dumps(scenario.to_dict()))
    command = [sys.executable, "-m", "cachebed", "run", "s.yaml", "--backend", "sim"]
    command += ["--vary", "strategies.f.how=raises,well"]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    rows = [line.split()[:2] for line in ended.stdout.splitlines() if line.startswith(("lce ", "f "))]
    assert rows == [["lce", "100%"], ["f", "failed"], ["lce", "100%"], ["f", "100%"]]
    assert ended.returncode == 1


def test_an_unguarded_script_sweeps_its_own_class_and_resumes(tmp_path):
    (tmp_path / "script.py").write_text(
        "import cachebed\n"
        "print('script')\n"
        "class Mine(cachebed.Strategy):\n"
        "    def start(self):\n"
        "        print('router')\n"
        f"scenario = cachebed.Scenario({small().to_dict()}).with_values({{'strategies.lce.use': Mine}})\n"
        "print(len(cachebed.run(scenario, backend='sim', seeds=2, jobs=2, out='out')))\n"
    )
    first, second = (subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path, text=True) for _ in "12")
    assert (first.count("script"), first.count("router")) == (1, 8)
    assert second.split() == ["script", "2"]


def test_abandoned_staging_is_removed_and_a_live_one_is_not(tmp_path):
    with staging_in(tmp_path) as live:
        shutil.copytree(live, tmp_path / ".running-abandoned")
        simulate(small(), out=tmp_path)
        assert list(tmp_path.glob(".*")) == [live]
    assert not list(tmp_path.glob(".*"))


def test_a_runs_own_folder_takes_no_results(tmp_path):
    (result,) = simulate(small(), out=tmp_path)
    with pytest.raises(cachebed.InputError, match="never changes"):
        simulate(small(), out=result.folder)


def test_the_cells_of_a_sweep_share_one_copy_of_a_traces_survey(tmp_path):
    (tmp_path / "ids.txt").write_text("".join(f"object{number % 50}\n" for number in range(300)))
    scenario = small({"catalogue": {"origins": ["server"]}, "workload.trace": tmp_path / "ids.txt"})
    cells = plan_cells(scenario._document, "sim", vary={"topology.cache": [1, 2]}, seeds=2)
    assert len({id(recording) for cell in cells for recording in cell.packed.recordings}) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux emulates")
def test_an_emulation_waits_for_the_one_before_it(monkeypatch, tmp_path):
    monkeypatch.setattr("cachebed.backends.emulator.host.lock._NAME", f"\0{tmp_path.name}-{threading.get_native_id()}")
    waited, began = threading.Event(), threading.Event()

    def second():
        with emulation_lock(waited.set):
            began.set()

    with emulation_lock(pytest.fail):
        threading.Thread(target=second, daemon=True).start()
        assert waited.wait(60)
        assert not began.is_set()
    assert began.wait(60)


def test_the_comparison_gives_each_setting_its_own_means_within_80_columns(capsys):
    scenario = small({"strategies": {"a rather long label": "lce"}})
    results = simulate(scenario, vary={"topology.cache": [0, 8]}, seeds=3, jobs=1)
    summaries = [result.summary for result in results]
    print_comparison(results, ["topology.cache"])
    table = capsys.readouterr().out.partition("warning")[0]
    empty, full = table.split("topology.cache=8")
    assert "0.000" in empty
    assert f"{sum(summary.hit_ratio for summary in summaries[3:]) / 3:.3f}" in full
    assert "±" in full
    assert max(map(len, table.splitlines())) <= 80
