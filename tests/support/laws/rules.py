"""The laws. Each takes a `Trial`, asserts what must hold, and returns whether it applied at all."""

import math
from collections import OrderedDict

import pytest

import cachebed
from cachebed.bounds.bound import bound_of
from cachebed.runs.events import CacheChange, ControllerState
from controller.core import messages
from laws import app_rules
from laws.built_ins import REPEATABLE

SOURCES = ("cache", "origin", "shared", "local")


def _total(rows, column):
    return sum(row[column] for row in rows)


def _ratio(part, whole):
    return pytest.approx(part / whole) if whole else None


def the_tables_add_up_to_the_summary(trial):
    summary, rows = trial.summary, trial.measured
    routers, seconds = (list(trial.result.rows(table)) for table in ("routers", "seconds"))
    for column in (*SOURCES, "asked_bytes", "hit_bytes"):
        assert _total(rows, column) == _total(routers, column), column
        assert _total(trial.requests, column) == _total(seconds, column), column
    assert {source: _total(rows, source) for source in SOURCES} == dict(summary.served)
    assert (len(rows), _total(rows, "done")) == (summary.requests.issued, summary.requests.completed)
    assert _total(trial.result.rows("links"), "data") == summary.packets.data
    return True


def the_ratios_follow_from_the_requests(trial):
    summary, remote = trial.summary, [row for row in trial.measured if not row["at_origin"]]
    asked = sum(trial.catalogue.size(row["content"]) for row in remote)
    assert summary.requests.local == len(trial.measured) - len(remote)
    assert summary.hit_ratio == _ratio(_total(remote, "hit_bytes"), asked)
    hits = sum(row["cache"] == trial.catalogue.chunks[row["content"]] for row in remote)
    assert summary.request_hit_ratio == _ratio(hits, len(remote))
    assert summary.origin_offload == _ratio(summary.bytes.delivered - summary.bytes.origin, asked)
    return True


def a_completed_request_gets_exactly_its_contents_bytes(trial):
    catalogue = trial.catalogue
    for row in trial.requests:
        size, chunks = catalogue.size(row["content"]), catalogue.chunks[row["content"]]
        assert row["status"] != "corrupt"
        assert sum(row[source] for source in SOURCES) == chunks * row["done"], row
        assert row["hit_bytes"] == size if row["cache"] == chunks else row["hit_bytes"] < size or not size, row
    assert trial.summary.bytes.delivered == sum(catalogue.size(row["content"]) for row in trial.measured if row["done"])
    if catalogue.sizes and not catalogue.whole:
        assert trial.summary.bytes.payload <= trial.summary.packets.data * min(
            max(catalogue.sizes), catalogue.chunk_size
        )
    return True


def a_failed_request_raises_no_ratio(trial):
    failed = [row for row in trial.measured if not row["done"] and not row["at_origin"]]
    assert not _total(failed, "hit_bytes") + _total(failed, "cache")
    if failed and (asked := trial.summary.bytes.asked):
        served = 1 - _total(failed, "asked_bytes") / asked + 1e-9
        assert trial.summary.hit_ratio <= served
        assert trial.summary.origin_offload <= served
    return bool(failed)


def a_request_at_its_origin_is_counted_by_itself(trial):
    local = [row for row in trial.requests if row["at_origin"]]
    assert not sum(_total(local, column) for column in ("cache", "origin", "shared", "hops", "asked_bytes"))
    assert _total(trial.requests, "local") == _total(local, "local")
    return bool(local)


def a_content_that_nobody_else_has_asked_for_is_no_hit(trial):
    """Only a fixed placement and a learned policy fetch ahead of any request."""
    if any(entry["use"] == "static" or entry["use"].endswith(":Linear") for entry in trial.strategies):
        return False
    rows = trial.by_content.values()
    alone = [first for first, *others in rows if not others or others[0]["issued_s"] > first["ended_s"]]
    if trial.experiment.has_planner:  # It also hears of the requests at an origin.
        local = [(row["content"], row["issued_s"]) for row in trial.requests if row["at_origin"]]
        alone = [row for row in alone if not any(n == row["content"] and at < row["issued_s"] for n, at in local)]
    assert [row for row in alone if row["cache"]] == []
    return bool(alone)


def once_everything_is_cached_every_request_hits(trial):
    """That is when origins have sent their last byte, and what they sent is no longer on its way or lingering."""
    final = trial.looks[-1]
    settled = [look.time for look in trial.looks if look.originated == final.originated and not look.pending]
    if not settled:
        return False
    since = settled[0] + (2 if trial.summary.linger_peak else 0)
    later = [row for rows in trial.by_content.values() for row in rows if since < row["issued_s"]]
    later = [row for row in later if row["done"] and row["ended_s"] < final.time]
    assert [row for row in later if row["origin"] or row["shared"]] == []
    return len(later) > 5


def no_router_holds_more_than_its_cache(trial):
    assert [look for look in trial.looks if look.overfull] == []
    return True


def without_caches_nothing_hits(trial):
    if trial.experiment.events or any(node.has_cache for node in trial.network.routers.values()):
        return False
    assert not _total(trial.requests, "cache")
    assert not trial.summary.linger_peak
    return True


def without_caches_nothing_costs_less_than_none(trial):
    """Its default routes must be the cheapest, and no two requests may overlap, since those can share links."""
    if not trial.is_flawless or any(node.has_cache for node in trial.network.routers.values()):
        return False
    if trial.requests_overlap or trial.experiment.workload.reacts or not all(row["done"] for row in trial.requests):
        return False
    plain = {"strategies": {"it": {"use": "none"}}, "topology.routing": {"metric": "cost"}, "warmup": "0s"}
    if not trial.whole_objects:
        plain["transport"] = {"use": "fixed", "least_timeout": "5s"}
    rival = trial.with_values(plain)
    assert trial.total_cost >= 0.98 * rival.total_cost
    return True


def a_chunk_from_an_origin_takes_the_round_trip_to_it(trial):
    delay = trial.distances(lambda link: max(link.delay - link.jitter, 0))
    fetched = [row for row in trial.requests if row["origin"]]
    for row in fetched:
        router, origins = row["router"], trial.catalogue.origins(row["content"])
        assert row["delay_ms"] >= 1000 * min(delay[router][each] + delay[each][router] for each in origins) - 1e-3, row
    return bool(fetched)


def chunks_from_origins_were_sent_and_paid_for(trial):
    cost = trial.distances(lambda link: link.cost)
    least = sum(
        row["origin"] * min(cost[origin][row["router"]] for origin in trial.catalogue.origins(row["content"]))
        for row in trial.requests
    )
    assert trial.total_cost >= least * (1 - 1e-9)
    if not trial.experiment.warmup and not trial.whole_objects:
        sent = _total(trial.result.rows("routers"), "originated")
        assert trial.summary.served.origin + trial.summary.served.local <= sent
    return True


def link_cost_is_not_under_the_bound(trial):
    """The bound is for the expected requests, so a short run may miss it by four standard errors."""
    summary = trial.summary
    if summary.completion_ratio != 1 or summary.requests.issued < 50 or len(trial.catalogue.contents) > 100:
        return False
    if (
        summary.merged_interests > 0.02 * summary.requests.issued
        or (bound := bound_of(trial.experiment)).kind != "bound"
    ):
        return False
    cost = trial.distances(lambda link: link.cost / (1 - link.loss), filling=False)
    dearest = max(trial.catalogue.chunks) * max(
        each for own in cost.values() for each in own.values() if each < math.inf
    )
    assert summary.link_cost >= bound.link_cost - 4 * math.sqrt(dearest * bound.link_cost / summary.requests.issued)
    return bound.link_cost > 0


def one_lru_cache_hits_as_a_plain_lru_does(trial):
    catalogue, caches = trial.catalogue, [name for name, node in trial.network.routers.items() if node.has_cache]
    entry = trial.strategies[0]
    is_lru = entry["use"] == "lce" and entry.get("eviction", {"use": "lru"}) == {"use": "lru"}
    if not (trial.is_flawless and is_lru and len(caches) == 1) or catalogue.changes:
        return False
    rows = [row for row in trial.requests if not row["at_origin"]]
    if {row["router"] for row in rows} != set(caches):
        return False
    node, held, busy_until = trial.network.routers[caches[0]], OrderedDict(), -1
    for row in rows:
        if row["issued_s"] <= busy_until:  # From here on, the order in which Data arrives would matter.
            break
        content, busy_until = row["content"], row["ended_s"] + 1e-5
        assert bool(row["cache"]) == (content in held), row
        held[content] = max(catalogue.size(content), 1)
        held.move_to_end(content)
        if held[content] > (capacity := node.cache * catalogue.chunk_size + node.spare_bytes):
            del held[content]
        while sum(held.values()) > capacity:
            held.popitem(last=False)
    return True


def a_host_without_a_cache_sends_only_the_data_that_it_originates(trial):
    """A link that repairs sends an origin's Data more than once, and `multicast` pushes a consumer's own copy."""
    if any(entry.get("routing") == "multicast" for entry in trial.strategies):
        return False
    resized = {event.router for event in trial.experiment.events if isinstance(event, CacheChange)}
    hosts = [name for name in trial.network.hosts - resized if not trial.network.routers[name].has_cache]
    stations = trial.fabric.stations
    for host in hosts:
        wires, originated = stations[host].wires, stations[host].router.counts().originated
        if not originated or all(wire.repair is None for wire in wires):
            assert sum(wire.data for wire in wires) <= originated, host
    return any(len(trial.network.neighbours[host]) > 1 for host in hosts)


def a_plan_takes_time(trial):
    planned = trial.summary.control.plans and trial.data.get("controller", {}).get("plan_time") != "0s"
    assert not planned or trial.summary.control.plan_seconds > 0
    return bool(planned)


def the_stored_scenario_gives_the_same_bytes(trial):
    """It doubles a draw's time, so it takes every fourth."""
    if trial.data.get("seed", 0) % 4 or trial.data.get("controller", {}).get("plan_time") == "measured":
        return False
    (again,) = cachebed.run(trial.result.folder / "scenario.yaml", backend="sim")
    for table in ("summary.json", *(path.name for path in trial.result.folder.glob("*.csv"))):
        # A trial collects its requests in steps, and so writes them in another order.
        ours, theirs = (sorted((run.folder / table).read_bytes().splitlines()) for run in (trial.result, again))
        assert ours == theirs, table
    return True


def _is_orderly(trial):
    """Return whether the links are idle, and each request has ended before the next begins."""
    entry = trial.strategies[0]
    timed = entry.get("eviction", {}).get("use") == "ttl" or entry.get("eviction", {}).get("history")
    if not trial.is_flawless or entry["use"] not in REPEATABLE or timed or trial.catalogue.lifetimes:
        return False
    return not (trial.summary.transport.retransmissions or trial.catalogue.changes or trial.experiment.workload.reacts)


def _assert_same_hits_and_cost(trial, twin):
    """Compare the requests up to the first that overlaps another in either run."""
    busy_until = -1
    for ours, theirs in zip(trial.requests, twin.requests, strict=True):
        if ours["issued_s"] <= busy_until:
            return True
        busy_until = max(ours["ended_s"], theirs["ended_s"]) + 1e-5
        following = trial.requests[ours["request"] :][:1]
        if not following or following[0]["issued_s"] > busy_until:
            columns = (*SOURCES, "hops", "hit_bytes")
            assert [ours[column] for column in columns] == [theirs[column] for column in columns], ours
    assert twin.total_cost == pytest.approx(trial.total_cost)
    return True


def whole_objects_agree_with_chunks(trial):
    if not trial.whole_objects or not _is_orderly(trial):
        return False
    # Sizes that are given in bytes make both count their caches in bytes.
    twin = trial.with_values({"catalogue.granularity": "chunk", "transport": "fixed"})
    same_caches = twin.catalogue.sizes or trial.network.routers == twin.network.routers
    return same_caches and _assert_same_hits_and_cost(trial, twin)


def control_inside_the_network_agrees_with_control_outside_it(trial):
    if not trial.summary.control.at or not _is_orderly(trial):
        return False
    outside = {
        key: value for key, value in trial.data["controller"].items() if key not in ("at", "planning", "heartbeat")
    }
    return _assert_same_hits_and_cost(trial, trial.with_values({"controller": outside}))


def no_request_fails_on_flawless_links(trial):
    if trial.is_flawless:
        assert [row for row in trial.requests if row["status"] not in ("completed", "refused")] == []
    return trial.is_flawless


def no_chunk_is_asked_for_again_without_a_nack_on_flawless_links(trial):
    if trial.is_flawless:
        seconds = list(trial.result.rows("seconds"))
        assert _total(seconds, "retransmissions") <= _total(seconds, "nacks")
    return trial.is_flawless


def no_request_takes_over_a_few_round_trips_on_flawless_links(trial):
    """The longest path is at most all links. Admission control holds requests on purpose."""
    if not trial.is_flawless or any(entry.get("weight") for entry in trial.strategies):
        return False
    controller = trial.experiment.controller
    longest = sum(link.delay for link in trial.network.links.values())
    queues = controller.capacity or any(node.switch.installs for node in trial.network.routers.values())
    if queues and trial.longest_hold > 0.2:  # Requests then queue for their window, behind those that wait for routes.
        return False
    asking = trial.longest_hold if queues else 2 * controller.longest_delay
    longest += len(trial.network.names) * asking * controller.reactive
    for row in trial.requests:
        assert row["delay_ms"] / 1000 <= (3 + trial.catalogue.messages(row["content"])) * longest + 0.01, row
    return True


def every_request_completes_while_a_controller_lives(trial):
    events, conditions = trial.experiment.events, trial.experiment.conditions()
    if not events or not all(isinstance(event, ControllerState) for event in events) or trial.experiment.failures:
        return False
    for event in events:
        if not (conditions := event.applied(conditions)).controllers_up:
            return False
    is_patient = all(policy.retries is None for policy in trial.experiment.workload.policies)
    if not trial.has_flawless_links or trial.is_overloaded or not is_patient:
        return False
    assert [row for row in trial.requests if row["status"] not in ("completed", "refused")] == []
    return True


def no_table_holds_more_than_its_size(trial):
    assert trial.watch.overfull() == []
    return any(node.switch.entries for node in trial.network.routers.values())


def the_peak_of_entries_is_that_of_the_fullest_table(trial):
    """A controller counts an entry from when it sends it until it hears that it has gone."""
    real, told, watch = max(trial.watch.peaks.values()), trial.summary.control.entries_peak, trial.watch
    assert real <= told <= max(node.switch.entries or math.inf for node in trial.network.routers.values())
    under_way = any(router._under_way for core in watch.cores.values() for router in core.routers.values())
    if trial.is_calm and not (under_way or trial.last_counts.routes_expired or watch.sent[messages.Demoted]):
        assert told == real
    return True


def only_a_planner_that_ignores_the_tables_size_has_entries_refused(trial):
    """That planner gets a warning."""
    refused = trial.summary.control.entries_refused
    assert refused == trial.watch.sent[messages.TableFull]
    if all(entry["use"] in ("mincost", "nccm") for entry in trial.strategies):
        assert not refused
    assert not refused or any("ignores the size of flow tables" in warning for warning in trial.summary.warnings)
    return refused > 0


def no_switch_ever_has_two_masters(trial):
    assert trial.watch.most_masters <= 1
    return trial.watch.sent[messages.Demoted] > 0


def the_control_bytes_add_up(trial):
    summary, seen = trial.summary, trial.watch.bytes
    kinds = dict(summary.overhead.control_bytes)
    assert min(kinds.values()) >= 0
    assert sum(kinds.values()) == summary.bytes.control_up + summary.bytes.control_down
    assert 0 <= summary.bytes.control_peers <= summary.bytes.control_links
    assert len(trial.experiment.controller.at) > 1 or not summary.bytes.control_peers + kinds["role"]
    if trial.experiment.warmup or not trial.is_calm:
        return False
    frames = kinds["report"] + kinds["update"] + kinds["acknowledgement"] + kinds["inventory"] + kinds["invalidation"]
    assert frames == seen[messages.PacketIn] + seen[messages.PacketOut]
    assert kinds["flow_mod"] == seen[messages.FlowMods]
    assert kinds["route_miss"] == seen[messages.RouteMiss] + seen[messages.Release]
    assert kinds["table_notice"] == seen[messages.FlowRemoved] + seen[messages.TableFull]
    assert kinds["connection"] == seen[messages.Table] + seen[messages.TableRequest]
    assert sum(kinds.values()) == seen.total()
    return True


def a_controllers_queue_is_bounded(trial):
    assert trial.watch.longest_queue <= trial.watch.allowed_queue()
    return trial.last_counts.reports_replaced + trial.last_counts.misses_dropped > 0


def control_settles(trial):
    """It runs the network on, so it comes last."""
    assert trial.watch.settle() == []
    return no_table_holds_more_than_its_size(trial) and no_switch_ever_has_two_masters(trial)


LAWS = (
    *app_rules.LAWS,
    the_tables_add_up_to_the_summary,
    the_ratios_follow_from_the_requests,
    a_completed_request_gets_exactly_its_contents_bytes,
    a_failed_request_raises_no_ratio,
    a_request_at_its_origin_is_counted_by_itself,
    a_content_that_nobody_else_has_asked_for_is_no_hit,
    once_everything_is_cached_every_request_hits,
    no_router_holds_more_than_its_cache,
    without_caches_nothing_hits,
    without_caches_nothing_costs_less_than_none,
    a_chunk_from_an_origin_takes_the_round_trip_to_it,
    chunks_from_origins_were_sent_and_paid_for,
    link_cost_is_not_under_the_bound,
    one_lru_cache_hits_as_a_plain_lru_does,
    a_host_without_a_cache_sends_only_the_data_that_it_originates,
    a_plan_takes_time,
    the_stored_scenario_gives_the_same_bytes,
    whole_objects_agree_with_chunks,
    control_inside_the_network_agrees_with_control_outside_it,
    no_request_fails_on_flawless_links,
    no_chunk_is_asked_for_again_without_a_nack_on_flawless_links,
    no_request_takes_over_a_few_round_trips_on_flawless_links,
    every_request_completes_while_a_controller_lives,
    no_table_holds_more_than_its_size,
    the_peak_of_entries_is_that_of_the_fullest_table,
    only_a_planner_that_ignores_the_tables_size_has_entries_refused,
    no_switch_ever_has_two_masters,
    the_control_bytes_add_up,
    a_controllers_queue_is_bounded,
    control_settles,
)
