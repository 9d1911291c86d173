"""A newcomer should be able to take in a folder of source at a glance."""

import tomllib
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parents[1]
MOST_MODULES = 20


def test_no_folder_of_source_holds_more_than_twenty_modules():
    packages = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]["root_packages"]
    files = [file for package in packages for file in (ROOT / package).rglob("*.py")]
    modules = Counter(file.parent.relative_to(ROOT).as_posix() for file in files)
    assert modules.keys() >= set(packages)
    crowded = {folder: count for folder, count in modules.items() if count > MOST_MODULES}
    assert not crowded, "Split these folders into subfolders, by job."
