"""The compiled build gives what the source gives, and is never run once it is stale."""

import json
import os
import runpy
import shutil
import subprocess
import sys
from importlib.machinery import EXTENSION_SUFFIXES

import pytest
from harness import EXAMPLES, ROOT, command, small

from cachebed.scenario import registry
from dataplane import build

WHICH = "from dataplane import build, router; print(router.__file__.endswith('.py'), build.running().reason)"
RUN_ALL = """
import json, sys, cachebed
for number, (scenario, changes) in enumerate(json.load(open("../scenarios.json"))):
    scenario = cachebed.Scenario.load(scenario) if isinstance(scenario, str) else cachebed.Scenario(scenario)
    cachebed.run(scenario.with_values(changes), backend="sim", out=str(number), jobs=1)
"""
LOOSELY_TYPED = """
import cachebed, numpy as np

class Newest(cachebed.Eviction):
    def start(self): self.held = []
    def inserted(self, content):
        self.held.append(np.int64(content))
        self.cache.count("in", self.cache.size(self.held[-1]))
    def removed(self, content): self.held.remove(content)
    def victims(self, newcomer): return np.array(self.held[::-1])

class Slow(cachebed.Transport):
    def start(self): self.flow.window, self.flow.interval, self.flow.by_order = np.int64(2), 0, 1
    def on_data(self, rtt, congested): self.flow.count("chunks", 1)
    def timeout(self, attempt): return np.float32(0.5)

class Loose(cachebed.Strategy):
    def start(self):
        self.router.after(np.int64(1), lambda: self.router.hold(np.array([3] if self.router.capacity else [], int)))
    def on_miss(self, interest, face):
        interest.mark, interest.direct, content = bytearray(b"x"), 1, np.int32(interest.content)
        self.router.count("pending", self.router.is_pending(content) + self.router.must_wait(content))
        self.router.count("up", self.router.is_up(np.int64(1)) + self.router.is_origin(content))
    def on_data(self, data, face, asked):
        if self.router.holds(np.int64(7)): self.router.store.drop(np.int64(7))
        return np.bool_(data.content % 2)
"""


def python(code, interpreted=False, **options):
    environment = os.environ | {build.SWITCH: str(int(interpreted))} | options.pop("env", {})
    ended = subprocess.run(
        [sys.executable, "-P", "-c", code], env=environment, text=True, capture_output=True, **options
    )
    assert not ended.returncode, ended.stderr
    return ended.stdout.strip()


@pytest.fixture(scope="module")
def compiled():
    """In CI, a build that was not compiled is a failure: it must never go untested."""
    if (which := python(WHICH)) != "False":
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"The source runs: {which.removeprefix('True ')}")


def drawn(seeds):
    draw = runpy.run_path(str(ROOT / "tests" / "test_faults.py"))["draw_scenario"]
    return [(draw(seed).to_dict(), {}) for seed in seeds]


def examples(folder):
    short = {"duration": "3s", "warmup": "1s"}
    chosen = [(name, short) for name in ("butterfly", "fig1", "plugins/plugins")] + [("ring", {"workload.rate": 2})]
    chosen.append(("papers/dr-cache", short))
    return [(str(EXAMPLES / f"{name}.yaml"), changes) for name, changes in chosen]


def variations(folder):
    (plugin := folder / "loose.py").write_text(LOOSELY_TYPED)
    evictions = {name: {"use": "lce", "eviction": name} for name in registry.EVICTIONS}
    lossy = {"catalogue.chunks": 6, "topology.link.loss": 0.05, "topology.link.rate": "4Mbit", "topology.cache": 30}
    loose = {"it": {"use": f"{plugin}:Loose", "eviction": f"{plugin}:Newest"}}
    sized = {"catalogue.size": {"min": "100B", "max": "9kB"}, "topology.cache": "20kB"}
    changes = [
        {"strategies": evictions},
        {"strategies": loose, "transport": f"{plugin}:Slow"},
        {"controller.at": "c2", "strategies": {"mincost": {}}},
        sized,
        *(lossy | {"transport": name} for name in registry.TRANSPORTS),
    ]
    return [(small({"duration": "4s"}).to_dict(), each) for each in changes]


@pytest.mark.parametrize("scenarios", [lambda folder: drawn(range(10)), examples, variations])
def test_both_builds_write_the_same_files(compiled, tmp_path, scenarios):
    (tmp_path / "scenarios.json").write_text(json.dumps(listed := scenarios(tmp_path)))
    written = []
    for interpreted in (True, False):
        (out := tmp_path / str(interpreted)).mkdir()
        python(RUN_ALL, interpreted, cwd=out)
        files = [*out.rglob("*.csv"), *out.rglob("summary.json")]
        written.append({str(file.relative_to(out)): file.read_text() for file in files})
    assert len(written[0]) >= 7 * len(listed)
    assert written[0].keys() == written[1].keys()
    for name, text in written[0].items():
        assert text.splitlines() == written[1][name].splitlines(), name


def test_the_commands_show_the_same_of_both_builds(compiled):
    off = os.environ | {build.SWITCH: "1"}
    assert command("list", "--json").stdout == command("list", "--json", env=off).stdout != ""
    assert "ok      compiled packet path" in command("doctor").stdout
    assert f"because {build.SWITCH} is set" in command("doctor", env=off).stdout


def test_a_missing_stale_or_broken_build_gives_way_to_the_source(tmp_path):
    for package in ("cachebed_base", "topologies", "dataplane", "controller", "cachebed"):
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("_compiled_*"))
    copy = {"env": {"PYTHONPATH": str(tmp_path)}}
    assert python(WHICH, **copy) == "True it was not compiled"
    (tmp_path / f"{build.group().replace('.', '/')}__mypyc{EXTENSION_SUFFIXES[0]}").write_text("cut short")
    assert python(WHICH, **copy).startswith("True the build cannot be loaded")
    with (tmp_path / "cachebed/cli/doctor.py").open("a") as file:
        file.write("# Nothing compiled depends on this file.\n")
    assert build.group(tmp_path) == build.group()
    with (tmp_path / "dataplane/core/retry_policy.py").open("a") as file:
        file.write("# This one is not compiled, but its constants are.\n")
    assert python(WHICH, **copy).startswith("True the build is stale")
