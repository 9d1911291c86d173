"""Past each limit of docs/limits.md, the command refuses by name, with its memory capped."""

import gzip
import json
import os
import subprocess
import sys

import pytest

from cachebed.workload.traces import open_trace, survey
from cachebed_base.errors import InputError
from topologies.files import read_topology

# One process gives all the commands, as starting Python takes longer than refusing.
CAPPED = """
import contextlib, io, json, resource, sys, traceback
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
from cachebed.__main__ import main
answers = {}
for name, words in json.load(sys.stdin).items():
    sys.argv[1:], said = words, io.StringIO()
    with contextlib.redirect_stderr(said), contextlib.redirect_stdout(said):
        try:
            main()
        except SystemExit as end:
            answers[name] = end.code, said.getvalue()
        except Exception:
            answers[name] = 1, traceback.format_exc()
print(json.dumps(answers))
"""
RUN = "run {} --backend sim --out out"
PAIR = "topology: {links: [{between: [a, b]}]}\n"


def row(routers):
    return f"topology: {{generator: {{use: path, routers: {routers}}}}}\n"


def aliases(first, levels):
    return f"k0: &a0 {first}\n" + "".join(f"k{n + 1}: &a{n + 1} [{f'*a{n}, ' * 10}]\n" for n in range(levels))


def packed(piece, megabytes):
    return gzip.compress(piece * (10**6 // len(piece))) * megabytes


# The file's name: its text or a function that gives its bytes, the command, and what the refusal must say.
CASES = {
    "emulated-routers.yaml": (row(301), "run {} --out out", "the emulator takes 300"),
    "generated-routers.yaml": (row(10_001), RUN, "10000"),
    "grid.yaml": ("topology: {generator: {use: grid, rows: 9999, columns: 9999}}", RUN, "10,000 routers"),
    "dense.yaml": ("topology: {generator: {use: erdos-renyi, routers: 9999, probability: 1}}", RUN, "500,000 links"),
    "contents.yaml": (PAIR + "catalogue: {contents: 10000001}", RUN, "10000000"),
    "chunks.yaml": (PAIR + "catalogue: {chunks: 1000001}", RUN, "1,000,000 chunks"),
    "chunk-size.yaml": (PAIR + "catalogue: {chunk_size: 60001}", RUN, "60000"),
    "copies.yaml": (row(9) + "catalogue: {contents: 10000000, copies: 6}", RUN, "50,000,000"),
    "routes.yaml": (row(4000) + "catalogue: {contents: 40000, copies: 2}", RUN, "100,000,000 routes"),
    "origin-sets.yaml": (row(100) + "catalogue: {contents: 10000000, copies: 4}", RUN, "100,000,000 routes"),
    "demands.yaml": (row(1001) + "workload: {demands: 10000}", RUN, "10,000,000"),
    "vip.yaml": (row(30) + "catalogue: {contents: 1000000}\nstrategies: {vip: {}}", RUN, "50,000,000"),
    "duration.yaml": (PAIR + "duration: 10000001s", RUN, "10000000"),
    "rate.yaml": (PAIR + "workload: {rate: 10000001}", RUN, "10000000"),
    "report-period.yaml": (PAIR + "controller: {report_period: 1us}", RUN, "0.001"),
    "periods.yaml": (
        "topology: {name: abilene, stability: 0.9}\nduration: 100001s\nfailures: {period: 1s}",
        RUN,
        "100,000 periods",
    ),
    "requests.yaml": (PAIR + "duration: 10000000s\nworkload: {rate: 10000000}", RUN, "1,000,000,000"),
    "reports.yaml": (PAIR + "duration: 1000000s\ncontroller: {report_period: 1ms}", RUN, "1,000,000,000 reports"),
    "classes.yaml": (PAIR + "catalogue: {contents: 100000}\nworkload: [" + "{}, " * 1001 + "]", RUN, "100,000,000"),
    "replan.yaml": (PAIR + "strategies: {mincost: {replan: 1ns}}", RUN, "0.001"),
    "queue.yaml": ("topology: {links: [{between: [a, b], queue: 61s}]}", RUN, "60"),
    "cells.yaml": (PAIR, RUN + " --seeds 5001 --vary topology.cache=1,2", "may have 10,000"),
    "large.yaml": (lambda: packed(b"#", 17), RUN, "16,000,000 characters"),
    "values.yaml": (lambda: b"a: [" + b"1," * 1_000_001 + b"]", RUN, "1,000,000 lines and commas"),
    "nested.yaml": ("a: " + "[" * 33 + "]" * 33, RUN, "32 deep"),
    "aliases.yaml": (aliases("x", 12), RUN, "1,000,000 values"),
    "long-aliases.yaml": (aliases("x" * 10_000, 5), RUN, "16,000,000 characters"),
    "merges.yaml": (
        "k0: &a0 {}\n" + "".join(f"k{n + 1}: &a{n + 1} {{{f'<<: *a{n}, ' * 10}}}\n" for n in range(12)),
        RUN,
        "1,000,000 values",
    ),
    "large.graphml": (lambda: gzip.compress(b"<graphml>") + packed(b"<a/>\n", 2000), "inspect {}", "64 MB"),
    "lines.edges": (lambda: packed(b"a b\n", 9), "inspect {}", "2,000,000 lines"),
    "line.edges": (lambda: b"a b\n" + b"c" * 1_000_001 + b" d", "inspect {}", "1,000,000 characters"),
    "fields.edges": ("a " * 101, "inspect {}", "100 fields"),
    "routers.cch": (lambda: b"".join(b"-%d =a\n" % n for n in range(100_001)), "inspect {}", "100,000 routers"),
    "nested.graphml": ("<graphml>" + "<a>" * 100, "inspect {}", "100 deep"),
    "entities.graphml": ('<!DOCTYPE g [<!ENTITY a "b">]><graphml/>', "inspect {}", "entity"),
    "nested.gml": ("graph [" + " a [" * 100, "inspect {}", "100 deep"),
    "nested.json": ('{"a": ' * 102 + "1" + "}" * 102, "inspect {}", "100 deep"),
    "lists.json": (lambda: b'{"a": [' + b"[],\n" * 1000 + b"[[]]," * 10**6 + b"1]}", "inspect {}", "2,000,000 JSON"),
    "line.trace": (lambda: gzip.compress(b"a\n" * 2000) + packed(b"b", 2000), "inspect {}", "1,000,000 characters"),
    "expands.trace": (lambda: packed(b"a" * 99_999 + b"\n", 80), "inspect {}", "500 times"),
    "columns.trace": ("a," * 20_001, "inspect {}", "20,000 columns"),
    "nested-problem.json": ("[" * 100_000, "plan {}", "nests too deeply"),
    "large-problem.json": ("", "plan {}", "256 MB"),
}


@pytest.fixture(scope="module")
def answers(tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("memory is capped only on Linux")
    folder = tmp_path_factory.mktemp("limits")
    for name, (content, _, _) in CASES.items():
        (folder / name).write_bytes(content() if callable(content) else content.encode())
    os.truncate(folder / "large-problem.json", 256 * 10**6 + 1)
    done = subprocess.run(
        [sys.executable, "-P", "-c", CAPPED],
        input=json.dumps({name: command.format(name).split() for name, (_, command, _) in CASES.items()}),
        cwd=folder,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # Each thread reserves address space.
        capture_output=True,
        text=True,
        timeout=240,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("name", CASES)
def test_past_a_limit_the_command_refuses_and_names_it(answers, name):
    status, said = answers[name]
    assert status == 2, said
    assert said.startswith("error: ") and len(said) < 500
    assert CASES[name][2] in " ".join(said.split())


@pytest.mark.parametrize(
    ("limit", "text"),
    [
        ("topologies.files.draft.MAX_LINKS", "a b\nb c\nc d\nd e"),
        ("topologies.files.markup.MAX_ELEMENTS", "<graphml><a/><a/><a/></graphml>"),
        ("topologies.files.graph_formats.gml.MAX_ELEMENTS", "graph [ a 1 b 2 c 3 ]"),
        ("cachebed.workload.traces.surveys.MAX_OBJECTS", "a\nb\nc\nd"),
    ],
)
def test_a_limit_that_takes_long_to_reach_holds_when_lowered(tmp_path, monkeypatch, limit, text):
    monkeypatch.setattr(limit, 3)
    (path := tmp_path / "file").write_text(text)
    with pytest.raises(InputError, match=r"more than 3 .*the limit"):
        survey(open_trace(path)) if "traces" in limit else read_topology(path)
