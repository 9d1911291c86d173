"""`arrivals: closed`."""

from collections import Counter

import pytest
from harness import Watched, small, summary

from cachebed.runs.events import Reshuffle

LOOP = {"workload": {"arrivals": "closed", "consumers": ["user"]}, "strategies": {"none": {}}}
ROUND_TRIP = 0.006


@pytest.mark.parametrize(("think", "users"), [(0, 1), (0.014, 1), (0.094, 5)])
def test_a_user_asks_once_in_each_round_trip_and_think_time(think, users):
    changes = {"workload.think": f"{think}s", "workload.users": users, "catalogue.contents": 10_000, "workload.zipf": 0}
    run = summary(small(LOOP | changes))
    assert run.requests.completed == pytest.approx(users * 10 / (ROUND_TRIP + think), rel=0.002)


def test_users_at_a_slow_link_follow_the_response_time_law():
    """Throughput is users / (delay + think time), whatever the queue does."""
    changes = {"workload.think": {"mean": "100ms"}, "workload.users": 20, "topology.link.rate": "1Mbit"}
    run = summary(small(LOOP | changes | {"catalogue.contents": 10_000, "workload.zipf": 0, "duration": "30s"}))
    assert run.delay_ms.mean > 60
    assert run.requests.issued / 30 == pytest.approx(20 / (run.delay_ms.mean / 1000 + 0.1), rel=0.03)


def test_requests_that_take_no_time_or_fail_at_once_cannot_swamp_a_run():
    assert summary(small(LOOP | {"workload.consumers": ["server"], "duration": "1s"})).requests.issued in (1000, 1001)
    events = [{"at": "2s", "router_down": "user"}, {"at": "6.5s", "router_up": "user"}]
    run = summary(small(LOOP | {"events": events}))
    assert (run.requests.failed, run.requests.completed) == (5, pytest.approx(5 / ROUND_TRIP, rel=0.01))


def contents(run, since=0.0, until=10.0):
    return [each.content for each in sorted(run.outcomes) if since <= each.issued < until]


def test_every_strategy_meets_the_same_sequence_of_contents():
    runs = [Watched(small(LOOP | {"strategies": {name: {}}, "duration": "2s"})) for name in ("none", "lru")]
    for run in runs:
        run.run()
    slow, quick = map(contents, runs)
    assert len(quick) > 1.2 * len(slow) and quick[: len(slow)] == slow


@pytest.mark.parametrize("is_live", [False, True])
def test_a_reshuffle_gives_a_closed_loop_and_an_open_stream_the_same_new_favourite(is_live):
    parts = [{"arrivals": "closed", "consumers": ["user"], "zipf": 3}, {"rate": {"c1": 50}, "zipf": 3}]
    events = [] if is_live else [{"at": "2s", "popularity": "reshuffle"}]
    run = Watched(small(LOOP | {"workload": parts, "events": events, "duration": "4s"}))
    run.advance(2)
    if is_live:
        run.apply(Reshuffle())
    run.run()
    later = [
        Counter(each.content for each in run.outcomes if each.issued > 2 and each.traffic_class == n) for n in (0, 1)
    ]
    assert Counter(contents(run, until=2)).most_common(1)[0][0] == 1
    assert later[0].most_common(1)[0][0] == later[1].most_common(1)[0][0] != 1
