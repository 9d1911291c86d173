"""The summary of a run, as docs/results.md defines it. A value that nothing was measured for is None.

A key that results of an earlier release lack has a default.
"""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from cachebed.results.overhead import Overhead

FORMAT = 2
"""Format 1 has the same files. It counted hits and bytes in ways that CHANGELOG.md lists, and lacks some keys."""
READABLE_FORMATS = (1, FORMAT)
Backend = Literal["emu", "sim"]


class Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class Requests(Record):
    issued: int
    completed: int
    failed: int
    refused: int
    corrupt: int
    local: int
    flooded: int


class Served(Record):
    cache: int
    origin: int
    shared: int
    local: int = 0


class Delay(Record):
    mean: float | None
    p50: float | None
    p95: float | None
    p99: float | None


class Packets(Record):
    interest: int
    data: int
    nack: int
    lost: int
    overflow: int
    ack: int = 0
    control: int = 0


class Bytes(Record):
    interest: int
    nack: int
    data_header: int
    coefficients: int
    payload: int
    total: int
    fill: int
    signals: int
    warmup_fill: int
    control_up: int
    control_down: int
    origin: int
    delivered: int
    ack: int = 0
    repair: int = 0
    control_links: int = 0
    control_peers: int = 0
    asked: int | None = None
    hit: int | None = None


class TransportCounts(Record):
    use: str
    retransmissions: int
    spurious: int


class Control(Record):
    packet_in: int
    packet_out: int
    flow_mod: int
    warmup_flow_mod: int
    plans: int
    plan_seconds: float
    at: str | list[str] | None = None
    has_planner: bool | None = None
    distance_ms: float | None = None
    queue_ms: float | None = None
    reports_replaced: int = 0
    misses_dropped: int = 0
    entries_peak: int | None = None
    entries_refused: int = 0
    routes_expired: int = 0
    routes_evicted: int = 0
    failover_ms: float | None = None


class Fidelity(Record):
    lag_p99_ms: float
    unplanned_drops: int
    ok: bool
    startup_seconds: float
    dilation: float = 1.0
    delay_error: float | None = None


class Recovery(Record):
    """Times are seconds. One is None if its series had not settled by the next event, or by the end."""

    at: float
    event: str
    seconds: float | None = None
    """The longer of the next two."""
    link_cost_seconds: float | None = None
    completion_seconds: float | None = None
    link_cost_before: float | None = None
    link_cost_after: float | None = None
    completion_after: float | None = None
    delay_seconds: float | None = None
    delay_ms_before: float | None = None
    delay_ms_after: float | None = None


class PartFigures(Record):
    """Those of the summary, for the requests of one part of the workload."""

    name: str
    issued: int
    completed: int
    completion_ratio: float | None
    hit_ratio: float | None
    stale_ratio: float | None
    delay_ms: Delay


class VideoFigures(Record):
    """Means over the viewers, as docs/video.md defines them."""

    viewers: int
    bitrate_bps: float | None
    stall_share: float | None
    startup_ms: float | None
    switches_per_minute: float | None


class Summary(Record):
    format: int = FORMAT
    backend: Backend
    strategy: str
    seed: int
    parameters: dict[str, Any]
    measured_seconds: float
    requests: Requests
    completion_ratio: float | None
    served: Served
    hit_ratio: float | None
    request_hit_ratio: float | None
    origin_offload: float | None = None
    stale_ratio: float | None = None
    delay_ms: Delay
    link_cost: float | None
    link_cost_per_chunk: float | None
    cache_cost: float | None = None
    linger_peak: int = 0
    merged_interests: int | None = None
    traffic_savings: float
    traffic_savings_ratio: float | None
    caching_gain: float | None
    packets: Packets
    bytes: Bytes
    transport: TransportCounts | None = None
    control: Control
    overhead: Overhead
    recovery: tuple[Recovery, ...] = ()
    parts: tuple[PartFigures, ...] = ()
    video: VideoFigures | None = None
    metrics: dict[str, int | float] = {}
    fidelity: Fidelity | None
    warnings: tuple[str, ...]

    @property
    def control_bytes(self) -> int:
        """What control cost: its bytes on links if the controller is inside the network, or else its messages."""
        return self.bytes.control_links if self.control.at else self.bytes.control_up + self.bytes.control_down

    @property
    def needed_control_bytes(self) -> int:
        """The part of `control_bytes` that its strategy could not do without."""
        has_planner = self.control.plans > 0 if self.control.has_planner is None else self.control.has_planner
        peers = self.bytes.control_peers  # Without a planner these are heartbeats, which are needed all the same.
        return peers + round((self.control_bytes - peers) * self.overhead.control_bytes.needed_share(has_planner))

    def to_dict(self) -> dict[str, Any]:
        """Return what `summary.json` holds."""
        return self.model_dump(mode="json")
