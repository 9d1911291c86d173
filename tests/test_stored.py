"""What a release has stored keeps opening. The samples in `stored/` are never edited."""

import json

import pytest
from harness import ROOT, summary

import cachebed
from cachebed.results.summary import FORMAT

STORED = ROOT / "tests" / "stored"
formats = pytest.mark.parametrize("number", range(1, FORMAT + 1))


def contains(whole, part):
    if isinstance(part, dict):
        return all(contains(whole[key], value) for key, value in part.items())
    return whole == part


@formats
def test_a_stored_result_opens_whole(number):
    (result,) = cachebed.load_results(sample := STORED / f"format-{number}")
    assert result.summary.format == number
    assert contains(result.summary.to_dict(), json.loads((sample / "summary.json").read_text()))
    for file in sample.glob("*.csv"):
        assert len(list(result.rows(file.stem))) == len(file.read_text().splitlines()) - 1


@pytest.mark.parametrize(("number", "link_cost"), [(1, 2), (2, 14 / 22)])
def test_a_stored_scenario_still_runs(number, link_cost):
    sample = STORED / f"format-{number}"
    assert summary(sample / "scenario.yaml").link_cost == cachebed.Result(sample).summary.link_cost == link_cost
