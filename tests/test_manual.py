"""The manual's commands run, and its links lead somewhere."""

import os
import re
import subprocess
import sys

import pytest
from harness import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize(
    "page", ["tutorial", "plugins", "python", "scenarios", "transports", "forecast", "gym", "video"]
)
def test_a_pages_code_runs(tmp_path, page):
    """A block whose first line names a file is saved as that file. Every other Python or shell block is run."""
    blocks = re.findall(r"```(python|yaml|sh)\n(.*?)```", (ROOT / "docs" / f"{page}.md").read_text(), re.DOTALL)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    environment = os.environ | {"PATH": f"{os.path.dirname(sys.executable)}{os.pathsep}{os.environ['PATH']}"}
    ran = 0
    for language, code in blocks:
        if named := re.match(r"# (\w+\.(?:py|yaml))\n", code):
            (tmp_path / named[1]).write_text(code)
            continue
        if language == "yaml":
            (tmp_path / "whole.yaml").write_text(code)
            language, code = "sh", "cachebed inspect whole.yaml"
        shell = [sys.executable, "-c"] if language == "python" else ["sh", "-ec"]
        done = subprocess.run([*shell, code], cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        ran += 1
    assert ran


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_pages_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in PAGES[0].read_text()] == []
