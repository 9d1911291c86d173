"""Random graphs, strategies, places of the controller, losses, events and control-message faults, with real payloads.

`pytest tests/test_faults.py --fault-seeds 2000` runs the long set.
"""

from collections import Counter
from random import Random
from types import SimpleNamespace

import networkx
import pytest
from harness import Watched, example, small, summary
from laws.control import Watch
from laws.demand import draw_changes
from laws.limits import draw_capacity, draw_controllers, draw_outages, limit_switches

import cachebed
from cachebed.runs.events import RouterState
from cachebed.scenario import registry
from dataplane.core.timers import NEVER

pytestmark = pytest.mark.patches

DURATION = 6
NEEDS_A_FILE = {"static"}
ON_PATH = ("lce", "lcd", "probcache", "cl4m", "bernoulli", "edge")


def draw_strategy(random):
    name = random.choice([*sorted(registry.STRATEGIES.keys() - NEEDS_A_FILE), "nccm", "nccm", "nccm", "mincost", "vip"])
    options = {}
    if name in ON_PATH:
        options = {"eviction": random.choice(sorted(registry.EVICTIONS))}
    elif name == "nccm":
        options = {
            "coding": random.choice(["random", "deterministic", "none"]),
            "fill": random.choice(["now", "first-use"]),
            "solver": "lp",
            "threshold": random.choice([0, 0.02]),
            "replan": "1s",
            "window": "2s",
        }
        if options["threshold"] == 0 and options["coding"] != "deterministic":  # It then chooses its own cut-offs.
            del options["threshold"], options["window"]
    elif name == "vip":
        options = {"plane": random.choice(["central", "distributed"]), "weight": random.choice([None, 10])}
    elif name in ("no-cache", "r-cache", "g-cache", "dr-offline"):
        options = {"replan": "1s"}
    return {"use": name, **options}


def draw_events(random, graph, reactive):
    events, down = [], set()
    for at in sorted(random.uniform(0.5, DURATION - 0.1) for _ in range(random.choice([0, 2, 5, 9]))):
        link, router = tuple(map(str, random.choice(list(graph.edges)))), str(random.choice(list(graph)))
        kind = random.choice(["link", "link", "router", "controller", "loss", "repair", "cache", "popularity"])
        subject = {"link": link, "router": router, "controller": True}.get(kind)
        if down and random.random() < 0.4:
            kind, subject = random.choice(sorted(down, key=str))
        if subject is not None and not (kind == "controller" and reactive):
            action = {f"{kind}_{'up' if (kind, subject) in down else 'down'}": subject}
            down ^= {(kind, subject)}
        elif kind == "loss":
            action = {"link": {"between": link, "loss": random.choice([0, 0.3, 1])}}
        elif kind == "repair":
            action = {"link": {"between": link, "repair": random.choice(["none", "arq"]), "jitter": "2ms"}}
        elif kind == "cache":
            action = {"cache": {"router": router, "size": random.randrange(12)}}
        else:
            action = {"popularity": "reshuffle"}
        events.append({"at": f"{at:.3f}s", **action})
    return events


def draw_scenario(seed, limited=True):
    random = Random(seed)
    graph = networkx.connected_watts_strogatz_graph(random.randint(4, 8), random.choice([2, 4]), 0.4, seed=seed)
    for *_, link in graph.edges(data=True):
        link |= {"cost": random.choice([0, 1, 1, 5]), "delay": f"{random.choice([0, 1, 20])}ms"}
        link |= {"loss": random.choice([0, 0, 0.02, 0.2]), "rate": random.choice([None, "10Mbit", "50kbit"])}
        link |= {"jitter": f"{random.choice([0, 0, 1, 10])}ms", "repair": random.choice(["none", "none", "arq"])}
    for _, router in graph.nodes(data=True):
        router["cache"] = random.choice([0, 2, 6, 12])
    reactive = random.random() < 0.2
    data = {
        "seed": seed,
        "duration": f"{DURATION}s",
        "topology": {
            "link": {"queue": "100ms"},
            "routing": {"metric": random.choice(["cost", "hops", "delay"])},
            "cache_survives": random.random() < 0.3,
        },
        "catalogue": {
            "contents": random.choice([1, 4, 12]),
            "chunks": {"min": 1, "max": random.choice([1, 3, 7])},
            "chunk_size": 40,
            "generation": random.choice([2, 64]),
            "copies": random.choice([1, 2]),
        },
        "workload": {
            "rate": 6,
            "retries": random.choice([0, 3, 10, None]),
            "arrivals": random.choice(["poisson", "burst"]),
        },
        "controller": {
            "report_period": "300ms",
            "routes": "reactive" if reactive else "proactive",
            "plan_time": random.choice(["modelled", "400ms"]),
            "reroute": random.random() < 0.8,
        },
        "transport": random.choice([*sorted(registry.TRANSPORTS), "adaptive"]),
        "strategies": {"it": draw_strategy(random)},
        "events": draw_events(random, graph, reactive),
    }
    if random.random() < 0.45:
        data["controller"] |= draw_controllers(random, list(map(str, graph)))
    elif random.random() < 0.5:
        data["controller"]["at"] = random.choice(["centre", *map(str, graph)])
    if random.random() < 0.25:
        data["controller"]["capacity"] = draw_capacity(random)
    if data["transport"] == "coded":
        data["transport"] = {"use": "coded", "paths": random.choice([1, 2, 3])}
    if random.random() < 0.4:
        own, control = draw_changes(random, DURATION)
        data["catalogue"] |= own
        data["controller"] |= control
    scenario = cachebed.Scenario.from_graph(graph, data)
    return with_limits(random, scenario) if limited else scenario


def with_limits(random, scenario):
    """Add what depends on the default routes, and on where the controllers are."""
    data, config = scenario.to_dict(), scenario._resolved.experiment("it").controller
    if random.random() < 0.5:
        limit_switches(random, data["topology"], config)
    events = data.get("events", [])
    if len(config.at) > 1:
        times = sorted(random.uniform(0.5, DURATION - 0.1) for _ in range(random.choice([0, 1, 3, 6])))
        events = [event for event in events if not {"controller_down", "controller_up"} & event.keys()]
        events += draw_outages(random, config.at, times, config.reactive)
    return cachebed.Scenario(data | {"events": sorted(events, key=lambda event: event["at"])})


class Faulty(Watched):
    """Until the requests stop, control frames are lost, repeated and reordered."""

    def __init__(self, scenario, seed):
        super().__init__(scenario)
        self.received = 0
        random, fabric = Random(seed), self.fabric
        up, down, loss = fabric.on_control, fabric.deliver_control, random.choice([0, 0.1, 0.5])

        def delays():
            if fabric.now > DURATION or random.random() >= loss:
                return [0]
            return [random.uniform(0, 0.4) for _ in range(random.choice([0, 0, 1, 2]))]

        fabric.on_control = lambda *sent: [fabric.at(fabric.now + late, lambda: up(*sent)) for late in delays()]
        fabric.deliver_control = lambda time, *sent: [down(time + late, *sent) for late in delays()]
        for router in self.routers.values():
            router.receive = self._counting(router.receive)
        repair = fabric._repair
        fabric._repair = lambda *end: self._counting_repair(repair(*end))

    def _counting_repair(self, repair):
        """A frame counts once, however many packets its router gets from it."""

        def counted(frame, now):
            packets = repair.receive(frame, now)
            self.received += 1 - len(packets)
            return packets

        return SimpleNamespace(send=repair.send, receive=counted)

    def _counting(self, receive):
        def counted(packet, face, now):
            self.received += face > 0
            receive(packet, face, now)

        return counted

    def on_their_way(self):
        return sum(event[2] is not None and event[3] > 0 for event in self.fabric.events())


def only_caches_ask(run):
    """A cache that cannot reach an origin never stops."""
    newest = [entry for router in run.routers.values() for entry in router.forwarder.pending.values()]
    return all(any(asked.fill for asked in entry.waiting) for each in newest for entry in each.live(run.fabric.now))


def only_fills(router):
    """Return whether all that a router still works on is to fill its cache. One that is down stands still."""
    filling = sum(len(each.chunks) for each in router._filler._fillings.values())
    flows = [flow for far in router.consumer.fetcher._flows.values() for flow in (far, *far._near.values())]
    counts = sum(flow.in_flight for flow in flows), sum(flow.awaited for flow in flows)
    return not router.coder.jobs and min(counts) >= 0 and (max(counts) <= filling or not router.up)


def test_the_invariants_hold_under_faults(fault_seed):
    scenario = draw_scenario(fault_seed)
    run = Faulty(scenario, fault_seed)
    watch = Watch(run)
    for step in range(1, 4 * DURATION + 1):
        run.advance(step / 4)
        for router in run.routers.values():
            assert sum(router.store.holdings().values()) <= router.store.capacity - router.store.free
            assert 0 <= router.store.free <= router.store.capacity
    measured = run.run()
    assert not [warning for warning in measured.warnings if "planner failed" in warning]

    issued = sum(map(len, scenario._resolved.workload.blocks()))
    assert Counter(outcome.request for outcome in run.outcomes) == Counter(range(1, issued + 1))
    for outcome in run.outcomes:
        assert outcome.status != "corrupt"
        if outcome.status == "completed":
            assert (
                outcome.cache + outcome.origin + outcome.shared + outcome.local
                == scenario._resolved.catalogue.chunks[outcome.content]
            )

    assert watch.settle() == []
    # After a long silence an Interest lives for up to 11 minutes.
    for _ in range(150):
        if only_caches_ask(run) and all(map(only_fills, run.routers.values())):
            break
        run.fabric.advance(run.fabric.now + 5)
    assert only_caches_ask(run)
    assert (watch.overfull(), watch.most_masters <= 1) == ([], True)
    assert watch.longest_queue <= watch.allowed_queue()
    if run.control.counts.entries_refused:
        assert scenario.to_dict()["strategies"]["it"]["use"] not in ("mincost", "nccm")
        assert any("ignores the size of flow tables" in warning for warning in run.control.record.warnings)
    end = run.snapshot()
    gone = sum(link.lost + link.overflow for link in end.links.values())
    assert end.traffic.frames == run.received + gone + run.on_their_way()
    assert [name for name, router in run.routers.items() if not only_fills(router)] == []


def test_every_request_completes_while_a_path_exists(fault_seed):
    """Links fail one at a time, and never one that holds the graph together. One of several controllers dies."""
    data = (scenario := draw_scenario(fault_seed, limited=False)).to_dict()
    links, random = data["topology"]["links"], Random(fault_seed)
    for link in links:
        link |= {"loss": min(link["loss"], 0.02), "rate": None}
    graph = networkx.Graph([link["between"] for link in links])
    spare = [edge for edge in graph.edges if networkx.is_connected(networkx.restricted_view(graph, [], [edge]))]
    data["events"] = []
    for start in (1, 3) if spare else ():
        link = random.choice(spare)
        data["events"] += [{"at": f"{start}.1s", "link_down": link}, {"at": f"{start + 1}.7s", "link_up": link}]
    if len(sites := scenario._resolved.controller_at) > 1:
        data["events"] += draw_outages(random, sites, [random.uniform(0.5, DURATION - 1)], spare_one=True)
        data["events"].sort(key=lambda event: event["at"])
    data["controller"]["reroute"] = True
    if random.random() < 0.5:
        limit_switches(random, data["topology"], cachebed.Scenario(data)._resolved.experiment("it").controller)
    # A Nack is retried within milliseconds, so a limit on retries lasts only while control is prompt.
    switches = [
        data["topology"].get("switch", {}),
        *(own.get("switch", {}) for own in data["topology"]["routers"].values()),
    ]
    rates = [data["controller"].get("capacity"), *(switch.get("installs") for switch in switches)]
    is_prompt = len(sites) < 2 and min(filter(None, rates), default=NEVER) > 1000
    data["workload"]["retries"] = random.choice([100, None]) if is_prompt else None
    run = Faulty(cachebed.Scenario(data), fault_seed)
    run.run()
    if run.control.counts.misses_dropped:
        return  # An overloaded controller gives no routes.
    statuses = Counter(outcome.status for outcome in run.outcomes)
    admits_some = data["strategies"]["it"].get("weight") is not None
    assert statuses.keys() <= ({"completed", "refused"} if admits_some else {"completed"})
    assert statuses["completed"] > statuses["refused"]


def test_a_router_that_fails_while_it_mixes_chunks_keeps_no_job():
    run = Watched(example("butterfly"))
    while not (mixing := [name for name, router in run.routers.items() if router.coder.jobs]):
        run.advance(run.fabric.now + 0.0005)
    run.apply(RouterState(mixing[0], up=False))
    assert not run.routers[mixing[0]].coder.jobs


def test_requests_escape_a_loop_without_waiting_for_a_timeout():
    """Two routers have routes toward each other, and ask at the same instants."""

    class Facing(cachebed.Planner):
        def plan(self, view):
            return cachebed.Plan(hops={"c1": {1: "c2"}, "c2": {1: "c1"}})

    workload = {"consumers": ["c1", "c2"], "arrivals": "burst", "rate": 0.2, "timeout": "100ms", "retries": 4}
    result = summary(small({"catalogue.contents": 1, "workload": workload, "strategies": {"it": {"use": Facing}}}))
    assert (result.requests.issued, result.requests.completed, result.transport.retransmissions) == (4, 4, 0)
    assert result.delay_ms.p99 < 20
