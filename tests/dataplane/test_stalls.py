"""On links that neither lose, queue nor fail, requests neither stall nor are repeated, whatever their routes."""

import pytest
from harness import Watched, line, summary

import cachebed

BURSTS = {
    "duration": "20s",
    "warmup": "10s",
    "topology": {
        "name": "abilene",
        "cache": 8,
        "link": {"delay": "2ms"},
        "routers": {"o": {"cache": 0}},
        "links": [{"between": ["o", "New York"], "cost": 20, "delay": "20ms"}],
    },
    "catalogue": {"contents": 30, "chunks": 4, "origins": ["o"]},
    "workload": {
        "rate": 2,
        "zipf": 0.6,
        "arrivals": "burst",
        "consumers": ["Seattle", "Sunnyvale", "Los Angeles", "Denver", "Houston", "Atlanta", "Chicago", "New York"],
    },
    "strategies": {"lfu": {}},
}
HASHED = {
    "duration": "25s",
    "warmup": "12s",
    "topology": {"name": "abilene", "cache": "5%"},
    "catalogue": {"contents": 300, "chunks": 4},
    "workload": {"rate": 8},
    "strategies": {"hash-routing": {}},
}
HASHED_BURSTS = {
    "seed": 1073,
    "duration": "7s",
    "warmup": "3s",
    "topology": {
        "link": {"delay": "30ms"},
        "links": [
            *line("n0", "n1", cost=2),
            *line("n0", "n4"),
            *line("n1", "n2", cost=0.5),
            *line("n1", "n4", delay="20ms"),
            *line("n2", "n3", delay="5ms"),
            *line("n3", "n4"),
        ],
        "cache": "5%",
    },
    "catalogue": {"contents": 30, "chunks": 4, "origins": ["n4", "n3", "n0"], "copies": 2},
    "workload": {"rate": 25, "consumers": ["n0", "n2", "n1"], "zipf": 0, "arrivals": "burst"},
    "strategies": {"hash-routing": {"eviction": "slru", "routing": "symmetric"}},
}
RING = {
    "duration": "20s",
    "topology": {"generator": {"use": "cycle", "routers": 6}, "link": {"delay": "10ms"}},
    "catalogue": {"contents": 5, "origins": ["v1"]},
    "workload": {"rate": 20, "retries": 0},
    "strategies": {"multipath": {"paths": 2}},
}
PLANNED = {
    "seed": 186,
    "duration": "12s",
    "warmup": "0s",
    "topology": {
        "link": {"delay": "40ms", "rate": "100Mbit", "queue": "200ms", "repair": "arq"},
        "links": [
            *line("n0", "n1", cost=0.5),
            *line("n0", "n3", cost=5),
            *line("n0", "n4"),
            *line("n1", "n2", "n3", "n4"),
        ],
        "cache": 10,
        "routing": {"metric": "hops", "ties": "first"},
    },
    "catalogue": {"contents": 100, "chunks": 4, "generation": 3, "origins": ["n2", "n4"]},
    "workload": {"rate": 12, "zipf": 1.2, "arrivals": "burst"},
    "controller": {"at": "n0"},
    "strategies": {"nccm": {"replan": "2s", "window": "4s", "coding": "none", "fill": "now", "linger": "0s"}},
}
OBJECTS_UNDER_MINCOST = {
    "seed": 1032,
    "duration": "80s",
    "warmup": "4s",
    "topology": {
        "link": {"delay": "10ms"},
        "links": [
            *line("n0", "n1", delay="0.5ms"),
            *line("n0", "n2"),
            *line("n1", "n3"),
            *line("n1", "n4", cost=5),
            *line("n1", "n5", cost=2),
            *line("n3", "n5"),
        ],
        "cache": "15%",
        "routing": {"metric": "hops"},
    },
    "catalogue": {
        "contents": 30,
        "size": {"min": "100B", "max": "9kB"},
        "granularity": "object",
        "origins": ["n1", "n4"],
    },
    "workload": {"rate": 25, "zipf": 0},
    "strategies": {"mincost": {}},
}
OBJECTS_UNDER_POT = {
    "duration": "100s",
    "warmup": "10s",
    "topology": {"name": "abilene", "cache": "2%"},
    "catalogue": {"granularity": "object", "contents": 500, "size": "100kB"},
    "workload": {"rate": 15, "zipf": 1.0},
    "strategies": {"pot": {"paths": 3}},
}


class Wanderer(cachebed.Strategy):
    """Sends Interests over any link and by way of any stop, so that routes cross and loop in every way."""

    stops: bool = False

    def brief(self, routes, catalogue):
        return dict.fromkeys(routes.network.names, routes.network.names)

    def on_interest(self, interest, face):
        return self.router.random.random() < 0.7

    def next_stop(self, interest, face):
        random = self.router.random
        return (
            random.choice(self.router.briefing)
            if self.stops and not interest.direct and random.random() < 0.2
            else None
        )

    def on_miss(self, interest, face):
        random = self.router.random
        return None if interest.direct or random.random() < 0.4 else [random.choice(list(self.router.faces))]


def flawless(data):
    """Return the result of a run in which nothing fails or is asked for again, its warm-up included."""
    (result,) = cachebed.run(cachebed.Scenario(data), backend="sim")
    seconds = list(result.rows("seconds"))
    assert [sum(row[column] for row in seconds) for column in ("failed", "retransmissions")] == [0, 0]
    return result


def longest_ms(result):
    return max(row["delay_ms"] for row in result.rows("requests"))


@pytest.mark.parametrize("transport", ["adaptive", "aimd", "coded"])
@pytest.mark.parametrize(("data", "cost"), [(BURSTS, 14.05), (HASHED, 9.231), (HASHED_BURSTS, 2.833)])
def test_a_mix_of_hits_misses_merges_and_stops_costs_what_it_does_with_a_long_timeout(data, cost, transport):
    patient = summary(cachebed.Scenario(data).with_values({"workload.timeout": "5s", "transport": transport}))
    assert flawless(data | {"transport": transport}).summary.link_cost == patient.link_cost
    assert transport != "adaptive" or patient.link_cost == pytest.approx(cost, abs=0.001)


def test_interests_that_go_round_a_ring_both_ways_take_at_most_its_longest_path():
    assert longest_ms(flawless(RING)) == pytest.approx(100)


def test_slots_that_wait_for_a_fill_are_not_asked_for_again_or_counted_as_the_origins_too_soon():
    catalogue = Watched(cachebed.Scenario(PLANNED)).experiment.catalogue
    rows = [row for row in flawless(PLANNED).rows("requests") if row["origin"] and row["router"] == "n1"]
    for origin, round_trip in (("n2", 80), ("n4", 160)):
        assert min(row["delay_ms"] for row in rows if origin in catalogue.origins(row["content"])) >= round_trip


@pytest.mark.parametrize(("data", "mean"), [(OBJECTS_UNDER_MINCOST, 10.3), (OBJECTS_UNDER_POT, 16.8)])
def test_whole_objects_take_as_long_as_chunks_do(data, mean):
    result = flawless(data)
    assert result.summary.delay_ms.mean == pytest.approx(mean, rel=0.05)
    assert longest_ms(result) < 100


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("stops", [False, True])
@pytest.mark.parametrize("granularity", ["chunk", "object"])
def test_no_routes_can_make_interests_wait_for_each_other(seed, stops, granularity):
    data = RING | {"seed": seed, "duration": "5s", "strategies": {"it": {"use": Wanderer, "stops": stops}}}
    data["topology"] = {"generator": {"use": "cycle", "routers": 6}, "link": {"delay": "10ms"}, "cache": seed % 2}
    data["catalogue"] = {"contents": 8, "size": "1024B", "origins": ["v1"], "granularity": granularity}
    result = flawless(data | {"workload": {"rate": 60, "retries": 0}})
    assert longest_ms(result) < 1000
    assert result.summary.merged_interests > 100


def test_interests_merge_on_a_route_that_leads_away_from_the_origin():
    class ToTheEnd(cachebed.Strategy):
        def next_stop(self, interest, face):
            return None if interest.stops else "end"

    data = {
        "duration": "10s",
        "topology": {"links": line("origin", "a", "b", "c", "end"), "cache": 0},
        "catalogue": {"contents": 1, "origins": ["origin"]},
        "workload": {"rate": 1, "arrivals": "burst", "consumers": ["a", "b", "c"]},
        "strategies": {"it": {"use": ToTheEnd}},
    }
    assert flawless(data | {"warmup": "2.5s"}).summary.link_cost == pytest.approx((3 + 4) / 3)


@pytest.mark.parametrize("data", [BURSTS, HASHED, HASHED_BURSTS, PLANNED | {"controller": {}}])
def test_every_retry_that_a_hasty_timeout_causes_counts_as_spurious(data):
    counts = summary(
        cachebed.Scenario(data).with_values({"workload.timeout": "25ms", "workload.retries": 50, "warmup": "0s"})
    ).transport
    assert counts.spurious == pytest.approx(counts.retransmissions, rel=0.005)
    assert counts.spurious > 100


@pytest.mark.parametrize("data", [BURSTS, HASHED_BURSTS])
def test_a_little_loss_does_not_bring_the_needless_retries_back(data):
    scenario = cachebed.Scenario(data).with_values({"duration": "100s"})
    clean, lossy = (summary(scenario.with_values({"topology.link.loss": loss})) for loss in (0, 0.002))
    assert lossy.transport.spurious < lossy.transport.retransmissions / 4
    assert lossy.link_cost < 1.1 * clean.link_cost
