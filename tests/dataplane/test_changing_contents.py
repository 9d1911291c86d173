"""Contents that change, copies that expire, and invalidation."""

import math
from collections import Counter

import numpy as np
import pytest
from harness import Watched, example, line, small, summary

import cachebed
from dataplane.codec import ndn
from dataplane.codec.ndn_fast import FastCodec
from dataplane.core.changes import Changes
from dataplane.core.packets import ORIGIN, SEGMENT, Data, Edition, Interest
from dataplane.fetching.fetch import Fetch

ONE_CACHE = {"topology": {"links": line("user", "server"), "routers": {"user": {"cache": "100%"}}}}
ONE_CACHE |= {"workload": {"rate": 100, "zipf": 0, "consumers": ["user"]}, "catalogue.contents": 50}
ONE_CACHE |= {"duration": "210s", "warmup": "10s"}
RATE = 2


class HoldAll(cachebed.Planner):
    def plan(self, view):
        held = {"user": {content: view.catalogue.chunks[content] for content in view.catalogue.contents}}
        return None if view.now else cachebed.serve_nearest(view, held)


def test_each_content_changes_by_a_poisson_process_of_its_own():
    changes, gaps = Changes(1, 2.0, math.inf), []
    for content in range(1, 101):
        version, since = 1, 0.0
        while (time := changes.replaced_at(content, version)) < 200:
            assert changes.version(content, time - 1e-4) == version < changes.version(content, time)
            gaps.append(time - since)
            version, since = changes.version(content, time), time
    assert (np.mean(gaps), np.std(gaps)) == pytest.approx((2, 2), rel=0.04)
    assert np.mean(np.array(gaps) > 6) == pytest.approx(math.exp(-3), abs=0.007)


@pytest.mark.parametrize(("updates", "fresh"), [(10, 3), (2, 0.5)])
def test_hits_and_staleness_meet_their_closed_forms(updates, fresh):
    run = summary(small(ONE_CACHE | {"catalogue.updates": f"{updates}s", "catalogue.freshness": f"{fresh}s"}))
    assert run.hit_ratio == pytest.approx(RATE * fresh / (1 + RATE * fresh), abs=0.01)
    stale_seconds = fresh - (1 - math.exp(-fresh / updates)) * updates
    assert run.stale_ratio == pytest.approx(RATE * stale_seconds / (1 + RATE * fresh), abs=0.01)


def test_freshness_counts_from_the_origin_however_many_caches_a_copy_has_passed():
    """The far cache gets its copy from the near one, 2 s after that got it."""
    parts = [
        {"consumers": [name], "arrivals": "burst", "rate": 1, "start": f"{start}s", "stop": f"{start + 1}s"}
        for name, start in (("c2", 0), ("c1", 2), ("c1", 2.9), ("c1", 3.1))
    ]
    (result,) = cachebed.run(
        small({"workload": parts, "catalogue.contents": 1, "catalogue.freshness": "3s"}), backend="sim"
    )
    assert [(row["cache"], row["hops"]) for row in result.rows("requests")] == [(0, 1), (1, 1), (1, 0), (0, 2)]


def test_without_caches_nothing_is_stale_however_long_a_download_takes():
    changes = {"catalogue.chunks": 40, "topology.link.rate": "1Mbit", "catalogue.updates": "20ms", "workload.rate": 1}
    run = Watched(small(changes | {"strategies": {"none": {}}, "catalogue.contents": 1000}))
    run.run()
    assert {(outcome.status, outcome.stale) for outcome in run.outcomes} == {("completed", False)}
    assert min(outcome.delay for outcome in run.outcomes) > 0.3


CODED = {
    "butterfly": {"duration": "8s", "topology.link.loss": "5%"},
    "coded-abilene": {"duration": "4s", "warmup": "1s", "catalogue.contents": 8, "workload.rate": 4}
    | {"strategies": {"nccm": {"threshold": 0.01, "replan": "1s"}}},
    "path": {"duration": "4s", "warmup": "1s", "topology.link.loss": "5%", "strategies": {"lru": {}}}
    | {"catalogue.contents": 6, "catalogue.chunks": 5, "transport": "coded", "workload.rate": 20},
}


def statuses(name):
    changes = CODED[name] | {"catalogue.updates": "300ms", "catalogue.freshness": "1s"}
    run = Watched(scenario := example(name, changes), [label for label in scenario.strategies if label != "none"][-1])
    measured = run.run()
    assert name == "path" or measured.end.traffic.coefficient_bytes
    return Counter(outcome.status for outcome in run.outcomes)


@pytest.mark.parametrize("name", CODED)
def test_no_request_gets_a_mixture_of_versions(name):
    assert statuses(name).keys() == {"completed"}


@pytest.mark.patches
@pytest.mark.parametrize("name", CODED)
def test_a_mixture_of_versions_would_be_noticed(name, monkeypatch):
    def careless(self, data, now):
        self.version = self.version or data.edition.version
        return True

    monkeypatch.setattr(Fetch, "_is_of_its_version", careless)
    assert statuses(name)["corrupt"]


def test_a_planned_copy_is_fetched_again_when_it_expires_and_that_is_counted():
    changes = {"strategies": {"it": {"use": HoldAll}}, "catalogue.freshness": "2s", "catalogue.chunks": 2}
    run = summary(small(ONE_CACHE | changes | {"duration": "30s"}))
    assert run.hit_ratio > 0.99
    assert run.packets.data == pytest.approx(50 * 2 * 20 / 2, rel=0.02)
    assert run.bytes.fill == pytest.approx(run.bytes.total, rel=0.02)
    assert run.bytes.data_header == run.packets.data * (cachebed.frame_sizes(1024)[1] - 1024 + 14)


def test_refreshing_and_notices_stop_with_the_requests():
    changes = {"strategies": {"it": {"use": HoldAll}}, "catalogue.updates": "1s", "catalogue.freshness": "1s"}
    run = Watched(small(ONE_CACHE | changes | {"controller.invalidate": True, "duration": "11s"}))
    run.run()
    run.fabric.advance(11.5)
    before = run.snapshot()
    run.fabric.advance(20)
    assert (run.snapshot().traffic, run.snapshot().control) == (before.traffic, before.control)


def test_a_planned_copy_that_expires_on_its_way_is_fetched_once_a_second():
    changes = {"strategies": {"it": {"use": HoldAll}}, "catalogue.freshness": "0s", "workload.rate": 1}
    run = summary(small(ONE_CACHE | changes | {"duration": "30s"}))
    assert (run.hit_ratio, run.packets.data - run.requests.issued) == (0, pytest.approx(50 * 20, rel=0.02))


@pytest.mark.parametrize("at", [None, "user", ["user", "server"]])
def test_invalidation_ends_staleness_and_costs_control_bytes(at):
    changes = {"catalogue.updates": "5s", "controller": {"invalidate": True, "at": at}, "duration": "110s"}
    run = summary(small(ONE_CACHE | changes))
    assert run.hit_ratio == pytest.approx(RATE / (RATE + 1 / 5), abs=0.01)
    assert run.stale_ratio < 0.002
    notices = run.requests.issued * (1 - run.hit_ratio)  # Each fetched version is outdated once.
    assert run.overhead.control_bytes.invalidation / notices == pytest.approx(150, rel=0.15)
    assert at or run.needed_control_bytes > run.overhead.control_bytes.invalidation


def test_an_invalidated_planned_copy_is_fetched_again_at_once():
    changes = {"strategies": {"it": {"use": HoldAll}}, "catalogue.updates": "5s", "controller.invalidate": True}
    run = summary(small(ONE_CACHE | changes | {"duration": "60s"}))
    assert (run.hit_ratio > 0.995, run.stale_ratio < 0.002) == (True, True)
    assert run.packets.data == pytest.approx(50 * 50 / 5, rel=0.15)


@pytest.mark.parametrize(("down", "up"), [("controller_down", "controller_up"), ("router_down", "router_up")])
def test_changes_during_an_outage_are_told_afterwards(down, up):
    subject = True if down == "controller_down" else "server"
    changes = {"catalogue.updates": "20s", "controller.invalidate": True, "duration": "20s", "warmup": "14s"}
    events = [{"at": "5s", down: subject}, {"at": "12s", up: subject}]
    assert summary(small(ONE_CACHE | changes | {"events": events})).stale_ratio < 0.005


def test_versions_cross_the_wire():
    codec, version = FastCodec(8), 10**10
    data = Data((7, SEGMENT, version, 3), bytes(8), 1, ORIGIN, edition=Edition(version, 12.5))
    lasting = Data((7, SEGMENT, 0, 3), bytes(8), 1, ORIGIN, edition=Edition(1, math.inf))
    for packet in (data, lasting, Interest(data.name, 1, 4.0, 1.0)):
        assert codec.decode(frame := codec.encode(packet)) == packet
        assert len(frame) == ndn.encoded_size(packet, 8)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"controller.invalidate": True, "catalogue.freshness": "1s"}, "no content ever changes"),
        ({"catalogue.updates": "1s", "topology.routers.user.http": 8080}, "could join two versions"),
    ],
)
def test_what_cannot_change_is_refused(changes, message):
    with pytest.raises(cachebed.InputError, match=message):
        small(changes)
