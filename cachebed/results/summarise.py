"""From a run's counts to its summary, and to the reasons not to trust it."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from pathlib import PurePath
from typing import Any

from cachebed.results import congestion, video, whole_objects
from cachebed.results import summary as records
from cachebed.results.fidelity import judge, warning
from cachebed.results.overhead import account
from cachebed.results.tally import COLUMNS, SOURCES, Percentiles, Tally
from cachebed.runs.events import ControllerState
from cachebed.runs.experiment import Experiment
from cachebed.runs.measurements import LinkCounts, Measurements, since, total
from controller.core.counts import ControlCounts
from dataplane.core.counts import RouterCounts
from dataplane.core.outcomes import COMPLETED, CORRUPT, REFUSED
from dataplane.plugins.triggers import undecided

_FILLED = 0.8
"""Caches count as still filling if, after the warm-up, they held less than this share of their final load."""


def summarise(
    experiment: Experiment, backend: records.Backend, parameters: Mapping[str, Any], tally: Tally, run: Measurements
) -> records.Summary:
    traffic = since(run.start.traffic, run.end.traffic)
    control = since(run.start.control, run.end.control)
    links = since(*(total(LinkCounts, snapshot.links.values()) for snapshot in (run.start, run.end)))
    issued, completed = int(tally.total("issued")), tally.statuses[COMPLETED]
    served = {source: int(tally.total(source)) for source in SOURCES}
    chunk_size = experiment.catalogue.chunk_size
    payload = traffic.data * chunk_size + traffic.extra_payload
    routers = since(*(total(RouterCounts, snapshot.routers.values()) for snapshot in (run.start, run.end)))
    asked, hit, delivered = (round(tally.total(f"{kind}_bytes")) for kind in ("asked", "hit", "delivered"))
    saved = round(tally.saved_hops, 6)
    seconds = round(experiment.duration - experiment.warmup, 9)
    mean_delay = _ratio(tally.total("delay_ns") / 1e9, completed)
    fidelity = judge(run.timing, mean_delay, experiment.dilation) if run.timing else None
    timed_plans = backend == "emu" or experiment.controller.plan_time == "measured"
    sites = experiment.controller.at
    ever = run.end.control  # A refusal or a failover in the warm-up shapes the measured time too.
    viewers = video.viewers_of(experiment, run)
    return records.Summary(
        backend=backend,
        strategy=experiment.label,
        seed=experiment.seed,
        parameters=dict(parameters),
        measured_seconds=seconds,
        requests=records.Requests(
            issued=issued,
            completed=completed,
            failed=issued - completed - tally.statuses[REFUSED],
            refused=tally.statuses[REFUSED],
            corrupt=tally.statuses[CORRUPT],
            local=tally.local,
            flooded=tally.flooded,
        ),
        completion_ratio=_ratio(completed, issued),
        served=records.Served(**served),
        hit_ratio=_ratio(hit, asked),
        request_hit_ratio=_ratio(tally.wholly_cached, issued - tally.local),
        origin_offload=_ratio(delivered - routers.originated_bytes, asked),
        stale_ratio=_ratio(tally.total("stale"), completed),
        delay_ms=_delay(mean_delay, tally.delays),
        link_cost=_ratio(traffic.link_cost, issued),
        link_cost_per_chunk=_ratio(traffic.link_cost, tally.completed_chunks),
        cache_cost=sum(
            node.cache_cost * run.end.routers[name].cached_chunks for name, node in experiment.network.routers.items()
        ),
        linger_peak=max(counts.linger_peak for counts in run.end.routers.values()),
        merged_interests=routers.merged,
        traffic_savings=saved,
        traffic_savings_ratio=_ratio(saved, tally.origin_hops),
        caching_gain=_ratio(saved, issued),
        packets=records.Packets(
            interest=traffic.interests,
            data=traffic.data,
            nack=traffic.nacks,
            lost=max(links.lost, 0),
            overflow=links.overflow,
            ack=traffic.acks,
            control=traffic.parcels,
        ),
        bytes=records.Bytes(
            interest=traffic.interest_bytes,
            nack=traffic.nack_bytes,
            data_header=traffic.data_bytes - traffic.coefficient_bytes - payload,
            coefficients=traffic.coefficient_bytes,
            payload=payload,
            total=traffic.bytes,
            fill=traffic.fill_bytes,
            signals=traffic.signal_bytes,
            warmup_fill=run.start.traffic.fill_bytes,
            control_up=control.bytes_up,
            control_down=control.bytes_down,
            origin=routers.originated_bytes,
            delivered=delivered,
            ack=traffic.ack_bytes,
            repair=traffic.repair_bytes,
            control_links=traffic.parcel_bytes,
            control_peers=traffic.peer_bytes,
            asked=asked,
            hit=hit,
        ),
        transport=records.TransportCounts(
            use=PurePath(experiment.spec.transport["use"]).name,
            retransmissions=routers.retransmissions,
            spurious=routers.spurious,
        ),
        control=records.Control(
            **asdict(replace(control, entries_refused=ever.entries_refused)),
            warmup_flow_mod=run.start.control.flow_mod,
            at=list(sites) if len(sites) > 1 else next(iter(sites), None),
            has_planner=experiment.has_planner,
            distance_ms=_milliseconds(experiment.controller.mean_distance),
            queue_ms=_milliseconds(_ratio(control.queue_seconds, control.handled)),
            entries_peak=run.entries_peak,
            failover_ms=_milliseconds(_ratio(ever.failover_seconds, ever.failovers)),
        ),
        overhead=account(control, run.usage, seconds, routers.reports_put_off, timed_plans),
        parts=tuple(_parts(experiment, tally)),
        video=video.figures(viewers, experiment.warmup),
        metrics=dict(sorted((routers.metrics + control.metrics).items())),
        fidelity=fidelity,
        warnings=(
            *experiment.warnings,
            *_doubts(experiment, tally, run, fidelity),
            *congestion.doubts(experiment, tally, traffic, routers, links),
            *whole_objects.doubts(experiment, tally, run, routers.merged),
            *video.doubts(viewers, experiment.warmup),
            *_late_reports(experiment, routers.reports_put_off),
            *_overload(experiment, control),
            *run.warnings,
        ),
    )


def _parts(experiment: Experiment, tally: Tally) -> Iterator[records.PartFigures]:
    for part, column, delays in zip(experiment.workload.parts, tally.by_part.T, tally.part_delays, strict=False):
        sums = dict(zip(COLUMNS, column.tolist(), strict=True))
        yield records.PartFigures(
            name=part.title,
            issued=int(sums["issued"]),
            completed=int(sums["completed"]),
            completion_ratio=_ratio(sums["completed"], sums["issued"]),
            hit_ratio=_ratio(sums["hit_bytes"], sums["asked_bytes"]),
            stale_ratio=_ratio(sums["stale"], sums["completed"]),
            delay_ms=_delay(_ratio(sums["delay_ns"] / 1e9, sums["completed"]), delays),
        )


def _delay(mean: float | None, delays: Percentiles) -> records.Delay:
    ranks = {f"p{rank}": _milliseconds(delays.at(rank / 100)) for rank in (50, 95, 99)}
    return records.Delay(mean=_milliseconds(mean), **ranks)


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None


def _milliseconds(seconds: float | None) -> float | None:
    return None if seconds is None else round(1000 * seconds, 6)


def _late_reports(experiment: Experiment, put_off: int) -> Iterator[str]:
    """That a dead controller hears nothing needs no warning."""
    if put_off and not any(isinstance(event, ControllerState) for event in experiment.events):
        yield (
            f"Reports did not keep their period: {put_off:,} were put off while a router could not get through to the "
            "controller. Their counts came later, so control looks cheaper than the period suggests."
        )


def _overload(experiment: Experiment, control: ControlCounts) -> Iterator[str]:
    if control.reports_replaced or control.misses_dropped:
        lost = {
            "reports were replaced by newer ones in its queue": control.reports_replaced,
            "route misses were dropped": control.misses_dropped,
        }
        yield (
            f"A controller was overloaded at its capacity of {experiment.controller.capacity:g} messages a second: "
            f"{' and '.join(f'{count:,} {what}' for what, count in lost.items() if count)}."
        )


def _doubts(
    experiment: Experiment, tally: Tally, run: Measurements, fidelity: records.Fidelity | None
) -> Iterator[str]:
    if run.timing and fidelity and not fidelity.ok:
        yield warning(fidelity, run.timing)
    if experiment.serves_outside and experiment.dilation > 1:
        yield f"Outside applications kept real time, so to them the network was {experiment.dilation:g} times slower."
    yield from undecided(total(RouterCounts, run.end.routers.values()).verdicts)
    issued = tally.statuses.total()
    if not issued:
        yield "No request was issued after the warm-up."
    if failures := {status: count for status, count in tally.statuses.items() if status not in (COMPLETED, REFUSED)}:
        reasons = ", ".join(f"{count} {status}" for status, count in sorted(failures.items()))
        yield f"{sum(failures.values())} of {issued} requests failed ({reasons}), which flatters delay and cost."
    if refused := tally.statuses[REFUSED]:
        yield f"{refused} of {issued} requests were refused by admission control, which flatters delay and cost."
    before, after = (sum(counts.cached_chunks for counts in at.routers.values()) for at in (run.start, run.end))
    if before < _FILLED * after:
        yield f"The caches were still filling: {before} chunks after the warm-up, {after} at the end. Warm up longer."
    catalogue = experiment.catalogue
    largest = max(map(catalogue.capacity, experiment.network.routers.values()))
    if not after and 0 < largest < min(catalogue.rooms[1:]):
        yield "Every content is longer than the largest cache, so no cache can hold one whole."
    if experiment.controller.planner is not None:
        if run.first_plan is None:
            yield "No plan was installed, so the routers ran on default routes without planned caches."
        elif run.first_plan > experiment.warmup + experiment.controller.report_period:
            yield f"No plan was installed until {run.first_plan:.1f} s, which is after the warm-up."
