import pytest
from harness import example, summary

import cachebed
from cachebed.capture.counts import count_capture

pytestmark = pytest.mark.emulation


def test_control_crosses_real_links_round_a_failure_as_in_simulation():
    changes = {"duration": "6s", "warmup": "0.7s", "topology.link": {"rate": "10Mbit", "delay": "5ms"}}
    scenario = example("ring", changes | {"controller.at": "a", "events": [{"at": "2.2s", "link_down": ["a", "b"]}]})
    (result,) = cachebed.run(scenario, backend="emu", strategies=["lce"], capture=True)
    real, twin = result.summary, summary(scenario, "lce")
    assert real.completion_ratio == 1
    assert real.fidelity.unplanned_drops == 0
    assert real.overhead.reports_per_second == pytest.approx(twin.overhead.reports_per_second, rel=0.05)
    assert real.bytes.control_links == pytest.approx(twin.bytes.control_links, rel=0.15)
    assert sum(row["control_bytes"] for row in result.rows("links")) == real.bytes.control_links
    captured = count_capture(result.folder / "links.pcap")["bytes"]["control_links"]
    assert captured == pytest.approx(real.bytes.control_links, rel=0.02)
