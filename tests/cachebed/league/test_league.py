import csv
import json

import pytest
from harness import EXAMPLES, command, small, summaries

from cachebed.bounds.bound import Bound
from cachebed.league import entrants
from cachebed.league.standings import standings
from cachebed.league.tables import markdown
from cachebed.scenario import registry
from cachebed.scenario.resolve import resolve


def test_every_strategy_and_eviction_has_an_entry_that_the_steady_scenario_accepts():
    document, refused = entrants.enter(entrants.built_in("steady"), entrants.everyone())
    specs = resolve(document).specs
    assert {*registry.STRATEGIES, *registry.EVICTIONS} - specs.keys() == {"static", "lru"}
    assert not refused
    on_path = {label for label, spec in specs.items() if entrants.is_on_path(spec)}
    assert {"lce", "s3-fifo", "lcd-lfu"} <= on_path
    assert not {"mincost", "nccm", "hash-routing", "nearest-lfu", "least-pending"} & on_path


@pytest.mark.parametrize("name", entrants.SCENARIOS)
def test_a_built_in_scenario_is_valid(name):
    assert not resolve(entrants.built_in(name)).warnings


def test_a_strategy_that_saves_by_failing_is_nobodys_rival():
    runs = summaries(small({"strategies": {"none": {}, "lce": {}, "lfu": {}}}))
    runs["quitter"] = runs["lfu"].model_copy(update={"strategy": "quitter", "link_cost": 0.1, "completion_ratio": 0.5})
    rows = standings("line", runs.values(), {"none", "lce"}, [Bound(1.5, "bound", (), None, 2.0, 3.0, 1.6)])
    assert [(row.strategy, row.rival, row.on_path_rival) for row in rows] == [
        ("lfu", "lce", "lce"),
        ("lce", "lfu", "none"),
        ("none", "lfu", "lce"),
        ("quitter", "lfu", "lce"),
    ]
    assert rows[0].of_rival == runs["lfu"].link_cost / runs["lce"].link_cost
    assert rows[0].of_bound == runs["lfu"].link_cost / 1.5
    assert (rows[0].of_uncoded, rows[0].coded) == (runs["lfu"].link_cost / 2, 1.6)
    assert "| best uncoded placement | 2.000 " in markdown(rows)
    assert "0.100!" in markdown(rows)


def test_a_strategy_pays_only_for_the_control_that_it_needs():
    runs = summaries(small({"strategies.mincost": {}, "controller.at": "server"}))
    paid = {row.strategy: row.bytes for row in standings("line", runs.values(), (), [Bound(1.5, "bound")])}
    lce, mincost = runs.values()
    assert paid["lce"] == lce.bytes.total / lce.requests.issued
    assert paid["mincost"] == (mincost.bytes.total + mincost.bytes.control_links) / mincost.requests.issued


def test_the_command_plays_a_plug_in_and_a_trace_and_says_who_is_left_out(tmp_path):
    (tmp_path / "ids.txt").write_text("\n".join(f"/{number * number % 97}" for number in range(300)))
    mine = f"{EXAMPLES}/plugins/second_time.py:SecondTime"
    options = ["--only", "lce", "--only", "crc", "--add", mine, "--set", "warmup=0s", "--set", "duration=1s"]
    done = command(
        "league", "steady", *options, "--trace", "ids.txt", "--jobs", 1, "--json", "--out", ".", cwd=tmp_path
    )
    rows = json.loads(done.stdout)
    assert {(row["scenario"], row["strategy"], row["bound_kind"]) for row in rows} == {
        *(("steady", label, "bound") for label in ("lce", "crc", mine)),
        *(("trace", label, "best fixed placement") for label in ("lce", mine)),
    }
    assert "trace: crc is left out" in done.stderr
    assert len(list(csv.DictReader((tmp_path / "league.csv").read_text().splitlines()))) == 5
