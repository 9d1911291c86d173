"""`controller.apps`, with real switches."""

import re

import pytest
from harness import EXAMPLES, small

import cachebed

CARELESS = """\
from ryu.app import simple_switch_13
from ryu.controller import ofp_event
from ryu.controller.handler import CONFIG_DISPATCHER, MAIN_DISPATCHER, set_ev_cls

class Careless(simple_switch_13.SimpleSwitch13):
    @set_ev_cls(ofp_event.EventOFPSwitchFeatures, CONFIG_DISPATCHER)
    def on_features(self, ev):
        dp = ev.msg.datapath
        parser, of = dp.ofproto_parser, dp.ofproto
        self.add_flow(dp, 0, parser.OFPMatch(), [parser.OFPActionOutput(of.OFPP_CONTROLLER)])
        dp.send_msg(parser.OFPFlowMod(dp, table_id=3, priority=0, instructions=[parser.OFPInstructionGotoTable(4)]))
        dp.send_msg(parser.OFPFlowMod(dp, table_id=3, instructions=[parser.OFPInstructionGotoTable(1)]))

    @set_ev_cls(ofp_event.EventOFPPacketIn, MAIN_DISPATCHER)
    def on_packet(self, ev):
        dp = ev.msg.datapath
        dp.send_msg(dp.ofproto_parser.OFPFlowStatsRequest(dp, table_id=3))

    @set_ev_cls(ofp_event.EventOFPFlowStatsReply, MAIN_DISPATCHER)
    def on_flows(self, ev):
        print("tables", [flow.table_id for flow in ev.msg.body])
"""


def test_a_simulation_and_a_file_that_does_not_compile_are_refused(tmp_path):
    (app := tmp_path / "app.py").write_text("import ryu\n")
    with pytest.raises(cachebed.InputError, match=r"controller\.apps: .*--backend emu"):
        cachebed.run(small({"controller.apps": [str(app)]}), backend="sim")
    app.write_text("import ryu\nprint 'from Python 2'\n")
    with pytest.raises(cachebed.InputError, match=r"app\.py, line 2: SyntaxError"):
        small({"controller.apps": [str(app)]})


@pytest.mark.emulation
def test_a_ryu_monitor_agrees_with_the_links_table_and_a_careless_application_does_no_harm(tmp_path):
    monitor = (EXAMPLES / "ryu/port_monitor.py").read_text().replace("PERIOD = 1", "PERIOD = 0.05")
    (tmp_path / "monitor.py").write_text(monitor)
    (tmp_path / "controller.py").write_text(CARELESS)
    apps = [str(tmp_path / name) for name in ("monitor.py", "controller.py")]
    scenario = small({"duration": "1s", "controller.apps": apps, "topology.link.loss": "5%", "workload.rate": 100})
    (result,) = cachebed.run(scenario, dilation=1)
    summary, log = result.summary, (result.folder / "apps.log").read_text()

    said = re.findall(r"switch (\d+) port (\d+): (\d+) frames, (\d+) bytes", log)
    last = {(int(switch), int(port)): (int(frames), int(size)) for switch, port, frames, size in said}
    counted = {(row["source"], row["target"]): last[row["datapath"], row["port"]] for row in result.rows("ports")}
    assert counted == {(row["source"], row["target"]): (row["frames"], row["bytes"]) for row in result.rows("links")}

    assert summary.completion_ratio == 1
    assert set(re.findall("tables .*", log)) == {"tables [3]"}
    warnings = "\n".join(summary.warnings)
    assert "controller.py, line 10: not sent: a flow-mod in table 0" in warnings
    assert "controller.py, line 12: a switch refused this message: OFPET_BAD_INSTRUCTION" in warnings
    theirs = summary.overhead.apps
    assert theirs.messages_up == pytest.approx(theirs.messages_down, abs=12)
    assert theirs.bytes_up > 10 * summary.bytes.control_up
    assert summary.overhead.control_bytes.connection == 0
