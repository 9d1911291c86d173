"""Open vSwitch's own limits and roles, beside the simulator's."""

import pytest
from harness import LONG_LINKS, line, small, summary

import cachebed

pytestmark = pytest.mark.emulation


def test_a_full_table_refuses_a_shared_entry_routes_and_a_second_controller_takes_over():
    class Far(cachebed.Planner):
        """Leads the Interests for 12 contents to a cache at the end of a spur."""

        ranked: bool = False

        def plan(self, view):
            plan = cachebed.serve_nearest(view, {"far": dict.fromkeys(range(4, 16), 1)})
            hops = {"c1": dict.fromkeys(range(4, 16), "far")}
            return cachebed.Plan(plan.cache, hops, savings={} if self.ranked else None)

    changes = {"topology.links": [*line("user", "c1", "server"), *line("c1", "far")], "topology.cache": 12}
    changes |= {"topology.routers": {"c1": {"switch": {"entries": 9 + 2}}}, "workload.rate": 40, "duration": "5s"}
    changes |= {"controller": {"at": ["user", "server"], "heartbeat": "400ms", "report_period": "250ms"}}
    changes |= {"strategies": {"careless": {"use": Far}, "ranked": {"use": Far, "ranked": True}}}
    events = [{"at": "0.8s", "strategy": "ranked"}, {"at": "2s", "controller_down": "user"}]
    scenario = small(changes | LONG_LINKS | {"events": events, "warmup": "1.2s"})
    real, twin = (summary(scenario, "careless", backend=backend) for backend in ("emu", "sim"))
    assert (real.control.entries_refused, real.control.entries_peak) == (twin.control.entries_refused, 11) == (10, 11)
    assert (real.completion_ratio, real.packets.nack, real.hit_ratio) == (1, 0, pytest.approx(twin.hit_ratio, abs=0.02))
    assert twin.hit_ratio > 0.4
    assert real.control.failover_ms == pytest.approx(twin.control.failover_ms, rel=0.15)
    assert real.bytes.control_links == pytest.approx(twin.bytes.control_links, rel=0.15)
