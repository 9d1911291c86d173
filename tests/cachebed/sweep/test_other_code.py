"""Runs that another release of cachebed would make, under the same version number, are refused."""

import shutil
from importlib.metadata import version
from types import SimpleNamespace

import pytest
from harness import ROOT, small

import cachebed
from cachebed.sweep.cell import Cell
from cachebed.sweep.cluster import Cluster
from cachebed.sweep.grid import plan_cells


def test_a_dask_worker_with_other_code_is_refused():
    def run(function, *arguments, on_error):
        return {"worker": version(*arguments) if function is version else "another hash"}

    with pytest.raises(cachebed.InputError, match="other code of cachebed"):
        Cluster(SimpleNamespace(run=run)).check(plan_cells(small()._document, "sim"))


def test_a_run_that_comes_back_in_an_older_format_is_not_kept(tmp_path, monkeypatch):
    def run(cell, staging, *_):
        shutil.copytree(ROOT / "tests/stored/format-1", staging / cell.folder_name)

    monkeypatch.setattr(Cell, "run", run)
    with pytest.raises(cachebed.RunError, match="in format 1"):
        cachebed.run(small(), backend="sim", out=tmp_path)
    assert not list(tmp_path.glob("*/summary.json"))
