"""CRC and its baselines, contents' lifetimes, and traffic savings."""

import math

import pytest
from harness import LONG_LINKS, Watched, example, line, small, summaries, summary

import cachebed
from cachebed_base.errors import InputError
from dataplane.core.packets import ORIGIN, SEGMENT, Data, Interest
from dataplane.strategies.crc.caching import Bid, Crc, caching_cost, served_by_caches


def living(changes):
    return small({"catalogue.born_within": "8s", "catalogue.lifetime": {"min": "0.3s", "max": "4s"}} | changes)


def zipf(contents):
    weights = [rank**-0.8 for rank in range(1, contents + 1)]
    return [weight / sum(weights) for weight in weights]


def test_the_worked_example_costs_140_which_refuses_36_and_accepts_144():
    cost = caching_cost(20, 16, [(0.5, 1), (0.5, 1), (0.25, 1)])
    assert cost == pytest.approx(140)
    assert [Bid(requests, cost / 3).accepts(0, hops=2) for requests in (6, 24)] == [False, True]


def test_a_router_counts_only_the_demand_that_caches_below_leave():
    keen, dear = Bid(4, 8), Bid(4, 9)
    assert (served_by_caches([keen], 2), served_by_caches([dear], 2)) == (4, 0)
    # Of its 6 requests, the upper router is left with 2, unless the lower one declines.
    assert served_by_caches([keen, Bid(6, 3)], 1) == 4
    assert served_by_caches([dear, Bid(6, 3)], 1) == 6
    assert served_by_caches([keen, Bid(6, 2)], 1) == 6


def test_known_demand_starts_as_the_sum_over_the_tree_and_sets_the_bounds_of_the_cost():
    changes = {"strategies": {"crc": {}}, "workload.consumers": ["user", "c2"], "catalogue.contents": 4}
    run = Watched(small(changes))
    for content, share in enumerate(zipf(4), 1):
        expected = [run.routers[name].strategy._demand.requests(content) for name in ("user", "c1", "c2", "server")]
        assert expected == pytest.approx([20 * share, 20 * share, 40 * share, 40 * share])
    # E b is 40 x the share at both caches.
    briefing = run.routers["c1"].briefing
    assert (briefing.least, briefing.spread) == pytest.approx((40 * zipf(4)[-1], 4**0.8))


def test_what_a_cache_accepts_leaves_the_known_demand_above_it_once():
    changes = {"strategies": {"crc": {}}, "catalogue.contents": 1, "catalogue.chunks": 3, "topology.link.loss": "20%"}
    changes |= {"topology.routers.c2": {"cache": 0}, "workload.consumers": ["user", "c2"]}
    run = Watched(small(changes))
    run.advance(5.0)
    assert run.routers["c1"].holds(1)
    assert run.routers["c2"].strategy._demand.requests(1) == pytest.approx(20)


def test_known_demand_follows_a_reshuffle():
    changes = {"strategies": {"crc": {}}, "topology.cache": 0, "workload.zipf": 100}
    scenario = small(changes | {"events": [{"at": "5s", "popularity": "reshuffle"}]})
    *_, last = (content for block in scenario._resolved.workload.blocks() for content in block["content"].tolist())
    assert last != 1
    run = Watched(scenario)
    for now, rates in ((4.0, (20, 0)), (6.0, (0, 20))):
        run.advance(now)
        assert [run.routers["c2"].strategy._demand.requests(each) for each in (1, last)] == pytest.approx(rates)


@pytest.mark.parametrize("demand", ["known", "measured"])
def test_the_upper_cache_leaves_to_the_lower_one_what_that_accepts(demand):
    run = Watched(small({"strategies": {"crc": {"demand": demand}}, "catalogue.contents": 2}))
    run.advance(8.0)
    # An empty cache costs nothing, so c2 takes one content; a second would have to earn its room.
    assert (len(run.routers["c1"].store.contents), len(run.routers["c2"].store.contents)) == (2, 1)


def test_a_trace_needs_measured_demand(tmp_path):
    (log := tmp_path / "log.csv").write_text("time,object\n" + "".join(f"{n / 10},o{n % 3}\n" for n in range(100)))
    changes = {"catalogue": {"origins": ["server"]}, "workload": {"trace": {"file": str(log)}, "consumers": ["user"]}}
    with pytest.raises(InputError, match=r"(?s)strategies\.crc.*a trace states none.*demand: measured"):
        summary(small(changes | {"strategies": {"crc": {}}}))
    assert summary(small(changes | {"strategies": {"crc": {"demand": "measured"}}})).hit_ratio > 0.8
    with pytest.raises(InputError, match=r"(?s)catalogue\.lifetime.*a trace says when"):
        summary(small(changes | {"catalogue.lifetime": "5s"}))


def test_known_demand_has_no_window():
    with pytest.raises(InputError, match="'window' would do nothing"):
        summary(small({"strategies": {"crc": {"window": "5s"}}}))


def test_a_planner_cannot_learn_the_rates_through_its_router_half():
    class Curious(cachebed.Planner):
        def router_half(self):
            return Crc()

        def plan(self, view):
            return None

    with pytest.raises(InputError, match="from reports alone"):
        summary(small({"strategies": {"curious": {"use": Curious}}}))


def test_a_load_falls_as_promises_run_out():
    run = Watched(living({"strategies": {"crc": {}}}))
    router = run.routers["c1"]
    router.now = 0.0
    ends = {content: router.catalogue.expiry(content) for content in router.catalogue.contents}
    first, *_, second, last = sorted(ends, key=ends.get)
    for content in (first, last):
        router.store.admit(content)
    share = ends[first] / ends[second]
    assert list(router.strategy._loads(second)) == [(0.4, pytest.approx(share)), (0.2, pytest.approx(1 - share))]


@pytest.mark.parametrize(
    "options",
    [{"use": "crc"}, {"use": "crc", "version": 2}, {"use": "crc", "mu": 1.001}, {"use": "crc", "demand": "measured"}]
    + [{"use": use} for use in ("cache-all", "random-v1", "random-v2")],
    ids=str,
)
def test_a_content_stays_until_its_promised_time_and_no_cache_overflows(options):
    changes = {"workload.rate": 100, "catalogue.chunks": {"min": 1, "max": 3}}
    changes["workload.consumers"] = ["user", "c1"]
    run = Watched(living({"strategies": {"it": options}, "topology.link.loss": "2%", **changes}))
    promised = {}
    for step in range(1, 500):
        run.advance(now := step / 50)
        for name in ("c1", "c2"):
            router = run.routers[name]
            held = set(router.store.contents)
            assert sum(router.catalogue.chunks[content] for content in held) <= router.capacity
            assert held == {content for content, end in router.strategy.eviction.until.items() if end > now}
            assert held >= {content for (at, content, end) in promised if at == name and end > now}
            promised |= dict.fromkeys((name, content, router.catalogue.expiry(content)) for content in held)
    assert len(promised) > 3


def test_cache_all_takes_a_content_that_it_once_refused_as_soon_as_there_is_room():
    router = Watched(living({"strategies": {"cache-all": {}}, "topology.cache": 1})).routers["c1"]
    router.now = 0.0

    def offer(content):
        router.strategy.on_miss(Interest((content, SEGMENT, 0, 0), 0, 1, 1), 1)
        return router.strategy.on_data(Data((content, SEGMENT, 0, 0), b"", 0, ORIGIN), 2, b"")

    assert (offer(1), offer(2)) == (True, False)
    router.store.drop(1)
    assert offer(2)


@pytest.mark.parametrize("use", ["crc", "cache-all", "dr-cache"])
def test_a_content_is_kept_whole_when_its_chunks_come_back_out_of_order(use):
    router = Watched(small({"strategies": {use: {}}, "catalogue.chunks": 3})).routers["c1"]
    for index in (1, 0, 2):
        router.receive(Interest((1, SEGMENT, 0, index), index, 4, 1), 1, 0.0)
    for index in (2, 1, 0):
        router.receive(Data((1, SEGMENT, 0, index), b"", index, ORIGIN), 2, 0.01)
    assert router.store.holdings() == {1: 3}


def test_the_random_baselines_go_by_local_popularity_and_the_second_by_free_room_too():
    for use, chance in (("random-v1", 0.75), ("random-v2", 0.75 * 0.8)):
        router = Watched(small({"strategies": {use: {}}})).routers["c1"]
        for number, content in enumerate((1, 1, 1, 2)):
            router.request(number, content, 0, 0.0, 0.0)
        router.store.admit(9)
        assert router.strategy.chance(1) == pytest.approx(chance)


def test_version_2_fetches_from_a_nearer_copy_off_the_path():
    changes = {
        "topology.links": line("user", "c1", "c2", "server") + line("user", "aside"),
        "topology.cache": 0,
        "topology.routers.aside": {"cache": 5},
        "catalogue.contents": 1,
        "workload.consumers": ["user", "aside"],
        "warmup": "2s",
        "strategies": {"first": {"use": "crc"}, "second": {"use": "crc", "version": 2}},
    }
    first, second = summaries(small(changes)).values()
    assert first.served.origin > 100
    assert (second.served.origin, second.completion_ratio) == (0, 1)


def test_version_2_completes_every_request_when_copies_are_lost():
    events = [{"at": "3s", "cache": {"router": "v1", "size": 0}}]
    changes = {"duration": "6s", "warmup": "1s", "events": events, "topology.link.loss": "2%", "catalogue.contents": 50}
    changes |= {"catalogue.born_within": "2s", "workload.rate": 10}
    result = summary(example("papers/crc", changes | {"strategies": {"crc": {"version": 2}}}))
    assert result.completion_ratio == 1
    assert result.bytes.signals > 0


def requests(scenario):
    return [request for block in scenario._resolved.workload.blocks() for request in block.tolist()]


@pytest.mark.parametrize("arrivals", ["poisson", "burst"])
def test_lifetimes_keep_exactly_the_requests_for_living_contents(arrivals):
    changes = {"workload.rate": 2000, "workload.arrivals": arrivals}
    resolved = (scenario := living(changes))._resolved
    births, expiry = resolved.catalogue.births, resolved.catalogue.expiry
    kept = requests(scenario)
    assert kept == [each for each in requests(small(changes)) if births[each[2]] <= each[0] < expiry(each[2])]
    assert len(kept) == pytest.approx(10 * resolved.workload.classes[0].total_rate, rel=0.05)
    assert all(0 <= births[content] < 8 and 0.3 <= expiry(content) - births[content] <= 4 for content in range(1, 21))
    assert small()._resolved.catalogue.expiry(1) == math.inf


def test_a_longer_run_of_living_contents_begins_with_the_requests_of_a_shorter_one():
    short, long = (requests(living({"duration": duration, "workload.rate": 3000})) for duration in ("5s", "1000s"))
    assert 0 < len(short) < len(long)
    assert long[: len(short)] == short


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"workload.demands": 3}, "workload.demands"),
        ({"events": [{"at": "1s", "popularity": "reshuffle"}]}, "one popularity"),
        ({"catalogue.born_within": "100000s"}, "Lower catalogue.born_within"),
        ({"catalogue.lifetime": None}, "without a 'lifetime'"),
    ],
)
def test_what_makes_no_sense_with_lifetimes_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        summary(living(changes))


@pytest.mark.parametrize("lifetime", ["0s", "soon", {"min": "2s", "max": "1s"}, {"min": "0s", "max": "1s"}, {"min": 1}])
def test_an_impossible_lifetime_is_refused(lifetime):
    with pytest.raises(InputError, match="lifetime"):
        summary(small({"catalogue.lifetime": lifetime}))


def test_traffic_savings_are_the_hops_that_requests_did_not_travel_whatever_their_size():
    changes = {"topology.cache": 60, "catalogue.chunks": {"min": 1, "max": 3}, "catalogue.contents": 3, "warmup": "5s"}
    result = summary(small(changes))
    assert (result.traffic_savings, result.caching_gain) == (2 * result.requests.issued, 2)
    assert result.traffic_savings_ratio == pytest.approx(2 / 3)


def test_merged_requests_and_tied_paths_save_nothing_without_caches():
    changes = {"duration": "2s", "warmup": "0s", "catalogue.copies": 2, "workload.arrivals": "burst"}
    changes |= {"catalogue.born_within": "0s", "workload.rate": 10}
    result = summary(example("papers/crc", changes | {"strategies": {"none": {}}}))
    assert result.served.shared > 0
    assert result.traffic_savings == 0


def test_crc_keeps_for_popular_contents_the_room_that_cache_all_gives_to_the_first_comers():
    changes = {"catalogue.contents": 500, "topology.cache": 20, "workload.rate": 100}
    results = summaries(small(changes | {"strategies": {"cache-all": {}, "crc": {}}}))
    assert results["crc"].traffic_savings > results["cache-all"].traffic_savings


@pytest.mark.emulation
def test_emulated_crc_agrees_with_its_simulation():
    changes = {"duration": "8s", "warmup": "2s", "catalogue.contents": 200, "workload.rate": 20, "topology.cache": 20}
    changes |= {"catalogue.lifetime": {"min": "1s", "max": "4s"}, "catalogue.born_within": "8s"}
    scenario = example("papers/crc", changes | LONG_LINKS)
    emulated, simulated = (summary(scenario, "crc", backend=backend, timed=False) for backend in ("emu", "sim"))
    assert emulated.requests == simulated.requests
    assert emulated.traffic_savings_ratio == pytest.approx(simulated.traffic_savings_ratio, abs=0.015)
    assert emulated.bytes.total == pytest.approx(simulated.bytes.total, rel=0.1)


@pytest.mark.parametrize("lifetime", ["2s", {"min": "1s", "max": "3s"}])
def test_a_runs_own_scenario_file_keeps_the_lifetimes(lifetime):
    scenario = living({"duration": "3s", "catalogue.lifetime": lifetime, "strategies": {"crc": {}}})
    (result,) = cachebed.run(scenario, backend="sim")
    again = cachebed.Scenario.load(result.folder / "scenario.yaml")
    assert again._resolved.catalogue == scenario._resolved.catalogue


@pytest.mark.parametrize(("decide", "held"), [("always", {1, 2}), ("once", {1})])
def test_deciding_once_keeps_out_a_content_that_did_not_fit_at_its_first_request(decide, held):
    changes = {"strategies": {"cache-all": {"decide": decide}}, "catalogue.contents": 2, "workload.zipf": 6}
    changes |= {"topology.cache": 1, "topology.routers.c2": {"cache": 0}, "workload.rate": 200}
    run = Watched(small(changes | {"events": [{"at": "5s", "cache": {"router": "c1", "size": 2}}]}))
    run.advance(9.0)
    assert run.routers["c1"].store.contents.keys() == held
