"""What the control plane counts."""

from dataclasses import dataclass, field

from controller.core import messages
from dataplane.control.channel import HEADER_BYTES
from dataplane.control.messages import is_notice
from dataplane.core.metrics import Metrics


@dataclass(slots=True)
class ControlCounts:
    """OpenFlow messages and their bytes, without TCP; and plans."""

    packet_in: int = 0
    packet_out: int = 0
    flow_mod: int = 0
    bytes_up: int = 0
    bytes_down: int = 0
    plans: int = 0
    plan_seconds: float = 0.0
    """In all, from asking for each plan until it arrived, on the run's clock."""
    planner_seconds: float = field(default=0.0, compare=False)
    """What the planner really took for them, which no two runs share."""
    reports: int = 0
    installs: int = 0
    """Times that a router came to hold what a plan changed in it."""
    install_seconds: float = 0.0
    """In all, from the sending of each such plan's newest report."""
    handled: int = 0
    """Messages that a controller took into its queue."""
    queue_seconds: float = 0.0
    """In all, until a controller began to handle each."""
    reports_replaced: int = 0
    misses_dropped: int = 0
    entries_refused: int = 0
    routes_expired: int = 0
    routes_evicted: int = 0
    failovers: int = 0
    """Times that a switch got a new master because its own had died."""
    failover_seconds: float = 0.0
    """In all, from each such death until the new master had read the switch's table."""
    metrics: Metrics = field(default_factory=Metrics)
    """What planners counted. It is replaced and never changed, so that copies of these counts may share it."""
    # Parts of `bytes_up` and `bytes_down`. The rest is what a switch and the controller say on connecting.
    report_bytes: int = 0
    inventory_bytes: int = 0
    update_bytes: int = 0
    acknowledgement_bytes: int = 0
    flow_mod_bytes: int = 0
    route_miss_bytes: int = 0
    port_status_bytes: int = 0
    table_notice_bytes: int = 0
    role_bytes: int = 0
    invalidation_bytes: int = 0
    # What the user's own applications sent, and what the switches sent because of them. None of it is counted above.
    app_messages_up: int = 0
    app_messages_down: int = 0
    app_bytes_up: int = 0
    app_bytes_down: int = 0

    def planned(self, waited: float, really: float) -> None:
        """Book a plan that arrived after `waited` seconds, and that the planner `really` took so long to make."""
        self.plans += 1
        self.plan_seconds += waited
        self.planner_seconds += really

    def from_switch(self, message: messages.FromSwitch, size: int, agent_known: bool) -> None:
        """Until a controller knows an agent's entries, the agent sends it only its inventory."""
        self.bytes_up += size
        self.packet_in += isinstance(message, messages.PacketIn | messages.RouteMiss)
        if isinstance(message, messages.PacketIn):
            if len(message.frame) <= HEADER_BYTES:
                self.acknowledgement_bytes += size
            elif is_notice(message.frame[HEADER_BYTES:]):
                self.invalidation_bytes += size
            elif agent_known:
                self.report_bytes += size
            else:
                self.inventory_bytes += size
        elif isinstance(message, messages.RouteMiss):
            self.route_miss_bytes += size
        elif isinstance(message, messages.PortStatus):
            self.port_status_bytes += size
        elif isinstance(message, messages.FlowRemoved | messages.TableFull):
            self.table_notice_bytes += size
            self.entries_refused += isinstance(message, messages.TableFull)
            self.routes_expired += isinstance(message, messages.FlowRemoved) and message.expired
        elif not isinstance(message, messages.Table):
            self.role_bytes += size

    def to_switch(self, message: messages.ToSwitch, size: int) -> None:
        self.bytes_down += size
        self.packet_out += isinstance(message, messages.PacketOut | messages.Release)
        if isinstance(message, messages.PacketOut):
            if len(message.frame) <= HEADER_BYTES:
                self.acknowledgement_bytes += size
            elif is_notice(message.frame[HEADER_BYTES:]):
                self.invalidation_bytes += size
            else:
                self.update_bytes += size
        elif isinstance(message, messages.FlowMods):
            self.flow_mod += message.count
            self.flow_mod_bytes += size
        elif isinstance(message, messages.Release):
            self.route_miss_bytes += size
        elif isinstance(message, messages.RoleRequest):
            self.role_bytes += size
