"""Scoped flooding, and Interests that a strategy sends on several faces."""

import pytest
from harness import Watched, line, small, summary

import cachebed
from cachebed_base.errors import RunError
from dataplane.codec import ndn
from dataplane.core.packets import (
    CONTROLLER,
    DUPLICATE,
    FLOOD,
    LOCAL,
    NO_ROUTE,
    ORIGIN,
    SEGMENT,
    Data,
    Hint,
    Interest,
    Nack,
)
from dataplane.router import Router

NAME = (3, SEGMENT, 0, 0)


def detour(strategy, *between, **changes):
    """The user's path to the server, through c1, is cut from the start. The other way has routers `between`."""
    return small(
        {
            "duration": "3s",
            "warmup": "1s",
            "topology.cache": 0,
            "topology.links": line("user", "c1", "server") + line("user", *between, "server", cost=5),
            "controller.reroute": False,
            "events": [{"at": "0.1s", "link_down": ["c1", "server"]}],
            "workload.retries": 0,
            "strategies": {"it": strategy},
            **changes,
        }
    )


@pytest.mark.parametrize(("scope", "completes"), [(0, False), (2, False), (3, True)])
def test_a_flood_reaches_exactly_as_far_as_its_scope(scope, completes):
    result = summary(detour({"use": "lce", "flood": scope}, "a", "b", **{"catalogue.chunks": 2}))
    requests = result.requests
    assert requests.issued > 20
    assert (requests.completed, requests.flooded) == (requests.issued * completes, requests.issued * bool(scope))
    assert result.traffic_savings == -requests.completed  # Three hops in place of two.
    assert completes or f"{requests.issued} no_route" in result.warnings[0]


def test_nothing_floods_while_the_path_works():
    plain, ready = (summary(small({"strategies.lce.flood": scope})) for scope in (0, 3))
    assert (ready.requests.flooded, ready.bytes) == (0, plain.bytes)


@pytest.mark.parametrize("use", ["lcd", "probcache", "cl4m", "edge", "crc", "cache-all", "dr-cache"])
def test_caches_fill_from_floods_and_answer_them(use):
    changes = {"topology.routers.a": {"cache": 20}, "workload.rate": 100}
    result = summary(detour({"use": use, "flood": 3}, "a", "b", **changes))
    assert result.completion_ratio == 1
    assert result.served.cache > 0


def test_floods_that_cross_do_not_wait_for_each_other():
    changes = {"workload.consumers": ["user", "c1"], "workload.arrivals": "burst"}
    run = Watched(detour({"use": "none", "flood": 3}, "a", "b", **changes))
    run.run()
    late = [outcome for outcome in run.outcomes if outcome.issued > 1]
    assert {(outcome.router, outcome.status) for outcome in late} == {("user", "completed"), ("c1", "no_route")}
    assert max(outcome.delay for outcome in late) < 0.02


def test_a_flood_goes_on_when_a_way_with_fewer_links_arrives_later():
    links = line("user", "c1", "server") + line("user", "near", "a", "b", "server", cost=5)
    links += line("user", "a", cost=5, delay="5ms")
    links += line("a", "far", delay="20ms")
    result = summary(detour({"use": "none", "flood": 3}, **{"topology.links": links}))
    assert result.completion_ratio == 1


def test_flooded_packets_survive_the_wire():
    name, catalogue = (3, SEGMENT, 0, 0), small()._resolved.catalogue
    interest = Interest(name, 7, 1.0, 0.2, hops=2, mark=b"x", hint=Hint(FLOOD))
    for packet in (interest, Nack(interest, NO_ROUTE), Data(name, bytes(1024), 7, ORIGIN, hint=Hint(FLOOD))):
        assert ndn.decode(ndn.encode(packet)) == packet
        assert catalogue.explains(packet)
    assert not catalogue.explains(Interest((3, SEGMENT, 0, 1), 7, 1.0, 0.2, hint=Hint(FLOOD)))


class Named(cachebed.Strategy):
    """Marks each Interest, and names the same faces every time."""

    first: list[int] | None = None
    then: list[int] | None = None

    def on_miss(self, interest, face):
        interest.mark += b"+"
        return self.first

    def on_nack(self, nack, face, asked_by):
        return self.then or ()


def hub(**options):
    """Return a router with faces 1 to 4, which has just been asked on face 1."""
    links = [link for name in ("user", "a", "b", "server") for link in line("hub", name)]
    scenario = small({"topology.links": links, "strategies.lce": {"use": Named, **options}})
    configs = scenario._resolved.experiment("lce").router_configs(0)
    router = Router(next(config for config in configs if config.name == "hub"), 0.0)
    router.receive(Interest(NAME, 11, 4.0, 0.2, mark=b"m"), 1, 0.0)
    return router


def sent(router):
    packets = {face: packet for face, packet in router.outbox if face != CONTROLLER}
    router.outbox.clear()
    return packets


def test_the_first_data_from_several_faces_wins():
    router = hub(first=[2, 3, 4])
    router.receive(Nack(sent(router)[2], NO_ROUTE), 2, 0.01)
    for face in (3, 4):
        router.receive(Data(NAME, b"", 11, ORIGIN), face, 0.02)
    assert [(face, type(packet)) for face, packet in router.outbox] == [(1, Data)]


def test_the_last_nack_returns_the_interest_as_it_came_with_the_most_telling_reason():
    router = hub(first=[2, 3, 3])
    copies = sent(router)
    router.receive(Nack(copies[2], NO_ROUTE), 2, 0.01)
    assert sent(router) == {}
    router.receive(Nack(copies[3], DUPLICATE), 3, 0.02)
    nack = sent(router)[1]
    assert (nack.reason, nack.interest.mark, router.forwarder.pending) == (NO_ROUTE, b"m", {})


def test_no_face_is_tried_twice_for_one_interest():
    router = hub(then=[2, 3])
    (routed,) = sent(router).values()
    router.receive(routed, LOCAL, 0.0)
    copies = sent(router)
    assert {face: interest.mark for face, interest in copies.items()} == {2: b"m+", 3: b"m+"}
    for face, interest in copies.items():
        router.receive(Nack(interest, NO_ROUTE), face, 0.01)
    assert {face: type(packet) for face, packet in sent(router).items()} == {1: Nack}


def test_a_face_that_does_not_exist_ends_the_run_with_its_number():
    with pytest.raises(
        RunError, match=r"line \d+, in on_miss: Named.on_miss named face 9, and hub has faces \[1, 2, 3, 4\]"
    ):
        hub(first=[9])
