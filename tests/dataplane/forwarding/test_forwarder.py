"""One router, driven by hand. It has faces 1 and 2."""

import pytest
from harness import small

from dataplane.core.packets import (
    CACHE,
    CONTROLLER,
    DUPLICATE,
    LOCAL,
    NO_ROUTE,
    ORIGIN,
    ROUTED,
    SEGMENT,
    Data,
    Interest,
    Nack,
)
from dataplane.router import Router

NAME = (3, SEGMENT, 0, 0)


def router(name="c1", **changes):
    experiment = small(changes)._resolved.experiment("lce")
    return Router(next(config for config in experiment.router_configs(1024) if config.name == name), 0.0)


def sent(router):
    packets = [(face, packet) for face, packet in router.outbox if face != CONTROLLER]
    router.outbox.clear()
    return packets


def ask(router, face, nonce, now, name=NAME):
    router.receive(Interest(name, nonce, 4.0, 0.2), face, now)
    return sent(router)


def answer(interest):
    origin = router("server")
    origin.receive(interest, 1, 0.0)
    return sent(origin)[0][1]


def test_interests_for_one_chunk_merge_and_all_get_the_data():
    relay = router()
    ((face, upstream),) = ask(relay, 1, 11, 0.0)
    relay.request(1, 3, 0, 0.01, 0.01)
    assert (face, sent(relay)) == (ROUTED, [])
    relay.receive(answer(upstream), 2, 0.02)
    assert [(face, data.nonce) for face, data in sent(relay)] == [(1, 11)]
    assert [(outcome.status, outcome.origin, outcome.shared) for outcome in relay.finished] == [("completed", 0, 1)]
    assert not relay.forwarder.pending


def test_an_entry_older_than_its_round_trip_swallows_nothing():
    relay = router()
    ask(relay, 1, 11, 0.0)
    assert ask(relay, 2, 12, 0.19) == []
    assert [face for face, _ in ask(relay, 2, 13, 0.21)] == [ROUTED]


def test_an_interest_that_loops_is_nacked():
    relay = router()
    ask(relay, 1, 11, 0.0)
    ((face, nack),) = ask(relay, 2, 11, 0.01)
    assert (face, nack.reason) == (2, DUPLICATE)


def test_a_missing_route_is_nacked_to_each_asker_with_its_own_nonce():
    relay = router()
    ((_, upstream),) = ask(relay, 1, 11, 0.0)
    ask(relay, 2, 12, 0.0)
    relay.receive(upstream, LOCAL, 0.0)
    assert [(face, nack.reason, nack.interest.nonce) for face, nack in sent(relay)] == [
        (1, NO_ROUTE, 11),
        (2, NO_ROUTE, 12),
    ]


def test_an_unanswered_entry_expires_and_late_data_is_ignored():
    relay = router()
    ((_, upstream),) = ask(relay, 1, 11, 0.0)
    relay.wake(5.0)
    assert not relay.forwarder.pending
    relay.receive(answer(upstream), 2, 5.1)
    assert (sent(relay), relay.store.holdings()) == ([], {})


def test_the_cache_answers_the_second_time():
    relay = router()
    ((_, upstream),) = ask(relay, 1, 11, 0.0)
    relay.receive(answer(upstream), 2, 0.01)
    ((_, first),) = sent(relay)
    ((face, second),) = ask(relay, 1, 12, 1.0)
    assert (face, first.source, second.source, second.payload) == (1, ORIGIN, CACHE, first.payload)


def test_a_wrong_byte_makes_a_request_corrupt():
    user = router("user")
    user.request(1, 3, 0, 0.0, 0.0)
    data = answer(sent(user)[0][1])
    user.receive(Data(NAME, bytes([data.payload[0] ^ 1]) + data.payload[1:], data.nonce, ORIGIN), 1, 0.01)
    assert [outcome.status for outcome in user.finished] == ["corrupt"]


@pytest.mark.parametrize("retries", [0, 3])
def test_a_consumer_retries_as_often_as_it_may_and_then_fails(retries):
    user = router("user", **{"workload.retries": retries, "workload.timeout": "100ms"})
    user.request(1, 3, 0, 0.0, 0.0)
    while not user.finished:
        user.wake(user.timers.next)
    assert [interest.retry for _, interest in sent(user)] == [False] + [True] * retries
    assert (user.finished[0].status, user.finished[0].delay) == ("timeout", pytest.approx(0.1 * (retries + 1)))


def test_an_answer_to_an_earlier_try_still_completes_the_request():
    user = router("user", **{"workload.timeout": "100ms"})
    user.request(1, 3, 0, 0.0, 0.0)
    ((_, first),) = sent(user)
    user.wake(0.1)
    user.receive(answer(first), 1, 0.15)
    assert [(outcome.status, outcome.origin) for outcome in user.finished] == [("completed", 1)]


def test_a_request_without_a_route_fails_with_that_reason():
    user = router("user", **{"workload.retries": 0})
    user.request(1, 3, 0, 0.0, 0.0)
    user.receive(Nack(sent(user)[0][1], NO_ROUTE), 1, 0.01)
    assert [outcome.status for outcome in user.finished] == ["no_route"]


def test_a_long_content_at_its_origin_does_not_recurse():
    server = router("server", **{"catalogue.chunks": 5000, "catalogue.generation": 1})
    server.request(1, 3, 0, 0.0, 0.0)
    assert [(outcome.status, outcome.local) for outcome in server.finished] == [("completed", 5000)]


def test_an_entry_that_others_keep_alive_forgets_an_interest_that_has_expired():
    relay = router()
    ask(relay, 1, 11 << 16, 0.0)
    for second in range(3, 30, 3):
        relay.receive(Interest(NAME, second << 16, 4.0, 0.2), 2, second)
    waiting = [asked for each in relay.forwarder.pending.values() for entry in each.live(27) for asked in entry.waiting]
    assert [asked.asker for asked in waiting if isinstance(asked.asker, int)] == [2, 2]
