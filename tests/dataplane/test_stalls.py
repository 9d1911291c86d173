"""On links that neither lose, queue nor fail, requests must not stall or be repeated. These still do."""

import pytest
from harness import summary

import cachebed

CASES = {
    "retries in bursts": {
        "duration": "20s",
        "topology": {
            "name": "abilene",
            "cache": 8,
            "link": {"delay": "2ms"},
            "routers": {"o": {"cache": 0}},
            "links": [{"between": ["o", "New York"], "cost": 20, "delay": "20ms"}],
        },
        "catalogue": {"contents": 30, "chunks": 4, "origins": ["o"]},
        "workload": {"rate": 2, "zipf": 0.6, "arrivals": "burst"},
        "strategies": {"lfu": {}},
    },
    "retries under hash-routing": {
        "duration": "25s",
        "topology": {"name": "abilene", "cache": "5%"},
        "catalogue": {"contents": 300, "chunks": 4},
        "workload": {"rate": 8},
        "strategies": {"hash-routing": {}},
    },
    "Interests that wait for each other": {
        "duration": "20s",
        "topology": {"generator": {"use": "cycle", "routers": 6}, "link": {"delay": "10ms"}},
        "catalogue": {"contents": 5, "origins": ["v1"]},
        "workload": {"rate": 20, "retries": 0},
        "strategies": {"multipath": {"paths": 2}},
    },
    "whole objects that wait for each other": {
        "duration": "100s",
        "topology": {"name": "abilene", "cache": "2%"},
        "catalogue": {"granularity": "object", "contents": 500, "size": "100kB"},
        "workload": {"rate": 15, "zipf": 1.0},
        "strategies": {"pot": {"paths": 3}},
    },
}


@pytest.mark.xfail(strict=True, raises=AssertionError, reason="merged Interests can deadlock, and timeouts are hasty")
@pytest.mark.parametrize("case", CASES)
def test_on_flawless_links_nothing_fails_or_is_asked_for_again(case):
    run = summary(cachebed.Scenario(CASES[case]))
    assert (run.requests.failed, run.transport.retransmissions) == (0, 0)
